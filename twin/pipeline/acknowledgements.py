"""Acknowledge a finding, or take that back."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from twin.errors import UserError
from twin.pipeline.finding_history import AS_SEEN, acknowledgement_path
from twin.pipeline.finding_history import last_data_day as last_data_day
from twin.pipeline.finding_history import with_acknowledgements as with_acknowledgements
from twin.pipeline.refresh import republish
from twin.store.files import read_json, write_json
from twin.store.lock import held
from twin.store.warehouse import query

MAX_NOTE_CHARACTERS = 4000


def acknowledge(folder: Path | str, finding_id: str, note: str = "", by: str = "") -> None:
    """Record that a person has seen a finding, and publish that. Earlier notes on it are kept."""
    if len(note) > MAX_NOTE_CHARACTERS:
        raise UserError(f"The note is over {MAX_NOTE_CHARACTERS} characters long. Shorten it.")
    finding = _published(folder, finding_id)
    path = acknowledgement_path(folder, finding["id"])
    zone = ZoneInfo(next(iter(query(folder, "FROM plant_info")["timezone"]), "UTC"))
    path.parent.mkdir(parents=True, exist_ok=True)
    with held(path.with_name("lock"), wait_seconds=10):  # two people may save at once
        saved, now = read_json(path, {}), datetime.now(UTC).isoformat()
        # A file of format 2 has its one note alone.
        notes = saved.get("notes") or [{"at": saved.get("at"), "note": saved.get("note")}]
        notes = [each for each in notes if each["note"]]
        note = note.strip().encode(errors="replace").decode()
        if note and not (notes and (notes[-1]["note"], notes[-1].get("by", "")) == (note, by)):
            notes.append({"at": now, "note": note, "by": by})
        write_json(path, finding | {"at": now, "note": _as_one(notes, zone), "notes": notes})
    _republish(folder)


def _as_one(notes: list[dict[str, Any]], zone: ZoneInfo) -> str | None:
    """A lone note as it is; several a line each, with the plant's time and any writer."""
    if len(notes) < 2:
        return notes[0]["note"] if notes else None
    lines = []
    for each in notes:
        at = each["at"] and f"{datetime.fromisoformat(each['at']).astimezone(zone):%Y-%m-%d %H:%M}"
        lines.append(f"{' '.join(filter(None, [at or 'Earlier', each.get('by')]))}: {each['note']}")
    return "\n".join(lines)


def withdraw(folder: Path | str, finding_id: str) -> None:
    """Take back an acknowledgement and its notes."""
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
