"""One cause is one finding: a sensor that trains share, or a logger that takes many with it."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from twin.findings.finding import Finding, listed

MOST_NAMED = 6
# What several signals do together when the fault lies in what logs them.
TOGETHER = {
    "sensor_silent": (
        "had no good reading",
        "Look for one cause: a logger or input card, its power or link, or the export.",
    ),
    "sensor_stuck": (
        "froze",
        "Look for one cause: a link that is down, while the historian repeats its last values.",
    ),
}


class SensorFinding(NamedTuple):
    finding: Finding
    tags: tuple[str, ...]  # none for what is worked out from several signals


def one_for_each_cause(found: Iterable[SensorFinding]) -> Iterator[Finding]:
    groups: dict[str, list[list[SensorFinding]]] = {}
    for each in sorted(found, key=lambda each: _span(each.finding)):
        of_kind = groups.setdefault(each.finding.kind, [])
        group = next((g for g in reversed(of_kind) if any(_alike(each, o) for o in g)), None)
        if group is None:
            of_kind.append([each])
        else:
            group.append(each)
    return (_merged(group) for of_kind in groups.values() for group in of_kind)


def _span(finding: Finding) -> tuple[date, date]:
    return finding.started or date.min, finding.ended or date.max


def _alike(later: SensorFinding, earlier: SensorFinding) -> bool:
    (start, end), (earlier_start, earlier_end) = _span(later.finding), _span(earlier.finding)
    if later.tags and later.tags == earlier.tags and start <= earlier_end:
        return True
    together = (start - earlier_start).days <= 1 and abs(end - earlier_end).days <= 1
    return together and later.finding.kind in TOGETHER


def _merged(group: list[SensorFinding]) -> Finding:
    findings = [each.finding for each in group]
    trains = sorted({finding.asset for finding in findings})
    warnings = [finding for finding in findings if finding.severity != "info"]
    last = max(_span(finding)[1] for finding in findings)
    merged = replace(
        (warnings or findings)[0],
        asset=trains[0] if len(trains) == 1 else "plant",
        started=findings[0].started,
        ended=None if last == date.max else last,
    )
    sensors = list(dict.fromkeys(" + ".join(each.tags) for each in group))
    if len(sensors) > 1:
        what, advice = TOGETHER[merged.kind]
        message = f"{len(sensors)} signals of {_some(trains)} {what} together: {_some(sensors)}."
        return replace(
            merged,
            message=message,
            advice=advice,
            value=None,
            threshold=None,
            topic=_topic(trains, "logger"),
        )
    if len(trains) > 1:
        return replace(merged, message=f"{_some(trains)}: {merged.message}", topic=sensors[0])
    return merged


def _topic(trains: list[str], cause: str) -> str:
    return cause if len(trains) == 1 else f"{cause} {trains[0]}"


def _some(names: list[str]) -> str:
    if len(names) <= MOST_NAMED:
        return listed(names)
    return listed([*names[: MOST_NAMED - 1], f"{len(names) - MOST_NAMED + 1} more"])
