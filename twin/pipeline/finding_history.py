"""What a finding keeps from one refresh to the next: its id, and a person's acknowledgement."""

from collections.abc import Collection
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from twin.findings.identity import Span, earlier_ids, former_ids, renamed, severity_rank
from twin.store.files import read_json, safe_name, write_json
from twin.store.layout import STORE
from twin.store.names import Names
from twin.store.results import read_results

AS_SEEN = ("id", "asset", "kind", "topic", "severity", "message", "advice", "value", "threshold")


def with_acknowledgements(folder: Path | str, findings: pd.DataFrame) -> pd.DataFrame:
    """Give findings the ids that they were first published under, `acknowledged_at` and `note`.

    A finding that has grown more severe since it was acknowledged needs another look: it keeps
    its note but counts as not acknowledged. The caller holds the writer's lock.
    """
    files = sorted((Path(folder) / STORE / "acknowledgements").glob("*.json"))
    saved = pd.DataFrame(filter(None, map(read_json, files)), columns=[*AS_SEEN, "at", "note"])
    ids, episodes = _lasting_ids(folder, findings, set(saved["id"]))
    findings = findings.assign(id=ids)
    if episodes is not None:
        gone = saved[~saved["id"].isin(ids)]
        if len(kept := gone[gone["id"].isin(episodes)]):
            findings = pd.concat([findings, _as_closed(kept, episodes)], ignore_index=True)
        # A standing note has one id for ever. Should it come back, nobody has seen it yet.
        for each in gone["id"][~gone["id"].isin(episodes) & gone["at"].notna()]:
            path = acknowledgement_path(folder, each)
            write_json(path, read_json(path, {}) | {"at": None})
    saved = saved.set_index("id").reindex(findings["id"]).set_axis(findings.index)
    stands = severity_rank(findings["severity"]) <= severity_rank(saved["severity"])
    at = pd.to_datetime(saved["at"].where(stands), utc=True, format="ISO8601")
    return findings.assign(acknowledged_at=at, note=saved["note"])


def last_data_day(folder: Path | str) -> date | None:
    return _plant_info(folder).get("last_day")


def _plant_info(folder: Path | str) -> dict[str, Any]:
    return next(iter(read_results(Path(folder) / STORE, "plant_info").to_pylist()), {})


def _lasting_ids(
    folder: Path | str, findings: pd.DataFrame, acknowledged: Collection[str]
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
    names = Names.read(Path(folder) / STORE)
    former = names.former | names.aliases
    if moved := renamed(earlier, former, set(findings["asset"])):
        # An alias may be added late, when the episodes were published under the new name too.
        alike = {span[:3] for span in moved.values()}
        again = {i for i, span in now.items() if span[:3] in alike and i not in acknowledged}
        earlier = {i: span for i, span in earlier.items() if i not in again} | moved
    if "notes" not in on_file:  # format 1 listed them only where they were seen or sent
        sent = map(read_json, (Path(folder) / STORE / "alerts").glob("*.json"))
        seen = [*acknowledged, *(each for state in sent for each in state["handled"])]
        on_file["notes"] = {each: each for each in sorted(seen) if each not in earlier}
    notes = _note_ids(findings, on_file["notes"], former, acknowledged)
    matches = earlier_ids(now, earlier) | notes
    ids = findings["id"].map(lambda new_id: matches.get(new_id, new_id))
    if info.get("until_day") and today < date.fromisoformat(on_file["day"]):
        return ids, None
    episodes = earlier | {matches.get(new_id, new_id): span for new_id, span in now.items()}
    write_json(path, {"day": today, "episodes": episodes, "notes": on_file["notes"] | notes})
    return ids, episodes


def _note_ids(
    findings: pd.DataFrame,
    earlier: dict[str, str],
    former: dict[str, list[str]],
    acknowledged: Collection[str],
) -> dict[str, str]:
    """For each standing note, the id that it was first given, under whatever names."""
    found: dict[str, str] = {}
    taken = {earlier.get(each, each) for each in findings["id"]}
    for row in findings[findings["started"].isna()].fillna({"topic": ""}).itertuples():
        others = former_ids(row.asset, row.kind, row.topic, former)
        ids = [earlier[each] for each in others if each in earlier and earlier[each] not in taken]
        ids = [earlier[row.id], *ids] if row.id in earlier else [*ids, row.id]
        found[row.id] = next((each for each in ids if each in acknowledged), ids[0])
        taken.add(found[row.id])
    return found


def _as_closed(acknowledged: pd.DataFrame, episodes: dict[str, Span]) -> pd.DataFrame:
    """A finding that no check raises any longer keeps its row if a person has acknowledged it."""
    spans = [episodes[each] for each in acknowledged["id"]]
    rows = acknowledged[list(AS_SEEN)].astype({"value": float, "threshold": float})
    return rows.assign(
        asset=[span.asset for span in spans],
        started=pd.to_datetime([span.first for span in spans]),
        ended=pd.to_datetime([span.last for span in spans]),
    )


def acknowledgement_path(folder: Path | str, finding_id: str) -> Path:
    return Path(folder) / STORE / "acknowledgements" / f"{safe_name(finding_id)}.json"
