"""What a finding keeps from one refresh to the next: its id, and a person's acknowledgement."""

from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

import pandas as pd

from twin.errors import UserError
from twin.findings.identity import Span, earlier_ids, severity_rank
from twin.store.files import read_json, safe_name, write_json
from twin.store.layout import STORE
from twin.store.results import read_results
from twin.store.warehouse import query

MAX_NOTE_CHARACTERS = 4000
_AS_SEEN = ("id", "asset", "kind", "topic", "severity", "message", "advice", "value", "threshold")


def acknowledge(folder: Path | str, finding_id: str, note: str = "") -> None:
    """Record that a person has seen a finding, and publish that."""
    if len(note) > MAX_NOTE_CHARACTERS:
        raise UserError(f"The note is over {MAX_NOTE_CHARACTERS} characters long. Shorten it.")
    finding = _published(folder, finding_id)
    path = _path(folder, finding["id"])
    note = note.strip().encode(errors="replace").decode() or read_json(path, {}).get("note")
    write_json(path, finding | {"at": datetime.now(UTC), "note": note})
    _republish(folder)


def withdraw(folder: Path | str, finding_id: str) -> None:
    """Take back an acknowledgement and its note."""
    _path(folder, _published(folder, finding_id)["id"]).unlink(missing_ok=True)
    _republish(folder)


def with_acknowledgements(folder: Path | str, findings: pd.DataFrame) -> pd.DataFrame:
    """Give findings the ids that they were first published under, `acknowledged_at` and `note`.

    A finding that has grown more severe since it was acknowledged needs another look: it keeps
    its note but counts as not acknowledged. The caller holds the writer's lock.
    """
    files = sorted((Path(folder) / STORE / "acknowledgements").glob("*.json"))
    saved = pd.DataFrame(filter(None, map(read_json, files)), columns=[*_AS_SEEN, "at", "note"])
    ids, episodes = _lasting_ids(folder, findings)
    findings = findings.assign(id=ids)
    if episodes is not None:
        gone = saved[~saved["id"].isin(ids)]
        if len(kept := gone[gone["id"].isin(episodes)]):
            findings = pd.concat([findings, _as_closed(kept, episodes)], ignore_index=True)
        # A standing note has one id for ever. Should it come back, nobody has seen it yet.
        for each in gone["id"][~gone["id"].isin(episodes) & gone["at"].notna()]:
            write_json(_path(folder, each), read_json(_path(folder, each), {}) | {"at": None})
    saved = saved.set_index("id").reindex(findings["id"]).set_axis(findings.index)
    stands = severity_rank(findings["severity"]) <= severity_rank(saved["severity"])
    at = pd.to_datetime(saved["at"].where(stands), utc=True, format="ISO8601")
    return findings.assign(acknowledged_at=at, note=saved["note"])


def last_data_day(folder: Path | str) -> date | None:
    return _plant_info(folder).get("last_day")


def _plant_info(folder: Path | str) -> dict[str, Any]:
    return next(iter(read_results(Path(folder) / STORE, "plant_info").to_pylist()), {})


def _lasting_ids(
    folder: Path | str, findings: pd.DataFrame
) -> tuple[pd.Series, dict[str, Span] | None]:
    """Each finding's first id, and all episodes ever published; None for a look at the past."""
    path, info = Path(folder) / STORE / "finding_ids.json", _plant_info(folder)
    on_file = read_json(path, {"day": str(date.min), "episodes": {}})
    earlier = {
        old_id: Span(asset, kind, topic, date.fromisoformat(first), date.fromisoformat(last), still)
        for old_id, (asset, kind, topic, first, last, still) in on_file["episodes"].items()
    }
    today = info.get("last_day") or date.min
    now = {}
    for row in findings.dropna(subset="started").fillna({"topic": ""}).itertuples():
        first, is_open = row.started.date(), pd.isna(row.ended)
        last = max(first, today) if is_open else row.ended.date()
        now[row.id] = Span(row.asset, row.kind, row.topic, first, last, is_open)
    matches = earlier_ids(now, earlier)
    ids = findings["id"].map(lambda new_id: matches.get(new_id, new_id))
    if info.get("until_day") and today < date.fromisoformat(on_file["day"]):
        return ids, None
    episodes = earlier | {matches.get(new_id, new_id): span for new_id, span in now.items()}
    write_json(path, {"day": today, "episodes": episodes})
    return ids, episodes


def _as_closed(acknowledged: pd.DataFrame, episodes: dict[str, Span]) -> pd.DataFrame:
    """A finding that no check raises any longer keeps its row if a person has acknowledged it."""
    spans = [episodes[each] for each in acknowledged["id"]]
    rows = acknowledged[list(_AS_SEEN)].astype({"value": float, "threshold": float})
    return rows.assign(
        started=pd.to_datetime([span.first for span in spans]),
        ended=pd.to_datetime([span.last for span in spans]),
    )


def _path(folder: Path | str, finding_id: str) -> Path:
    return Path(folder) / STORE / "acknowledgements" / f"{safe_name(finding_id)}.json"


def _published(folder: Path | str, finding_id: str) -> dict[str, Any]:
    sql = f"SELECT {', '.join(_AS_SEEN)} FROM findings WHERE id = ?"
    found = query(folder, sql, [finding_id.strip().lower()])
    if found.empty:
        raise UserError(f'There is no finding "{finding_id}". `rotwin findings` lists the ids.')
    return found.astype(object).where(found.notna(), None).iloc[0].to_dict()


def _republish(folder: Path | str) -> None:
    from twin.pipeline.refresh import republish  # publishing imports this module

    try:
        republish(folder)
    except UserError as error:
        raise UserError(f"Saved, but it will show only after the next refresh. {error}") from None
