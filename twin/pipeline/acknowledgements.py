"""Acknowledge a finding, or take that back."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from twin.errors import UserError
from twin.pipeline.finding_history import AS_SEEN, acknowledgement_path
from twin.pipeline.finding_history import last_data_day as last_data_day
from twin.pipeline.finding_history import with_acknowledgements as with_acknowledgements
from twin.pipeline.refresh import republish
from twin.store.files import read_json, write_json
from twin.store.warehouse import query

MAX_NOTE_CHARACTERS = 4000


def acknowledge(folder: Path | str, finding_id: str, note: str = "") -> None:
    """Record that a person has seen a finding, and publish that."""
    if len(note) > MAX_NOTE_CHARACTERS:
        raise UserError(f"The note is over {MAX_NOTE_CHARACTERS} characters long. Shorten it.")
    finding = _published(folder, finding_id)
    path = acknowledgement_path(folder, finding["id"])
    note = note.strip().encode(errors="replace").decode() or read_json(path, {}).get("note")
    write_json(path, finding | {"at": datetime.now(UTC), "note": note})
    _republish(folder)


def withdraw(folder: Path | str, finding_id: str) -> None:
    """Take back an acknowledgement and its note."""
    acknowledgement_path(folder, _published(folder, finding_id)["id"]).unlink(missing_ok=True)
    _republish(folder)


def _published(folder: Path | str, finding_id: str) -> dict[str, Any]:
    sql = f"SELECT {', '.join(AS_SEEN)} FROM findings WHERE id = ?"
    found = query(folder, sql, [finding_id.strip().lower()])
    if found.empty:
        raise UserError(f'There is no finding "{finding_id}". `rotwin findings` lists the ids.')
    return found.astype(object).where(found.notna(), None).iloc[0].to_dict()


def _republish(folder: Path | str) -> None:
    try:
        republish(folder)
    except UserError as error:
        raise UserError(f"Saved, but it will show only after the next refresh. {error}") from None
