"""Which columns belong to which train."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from twin.guess.worksheet import Headed, median, running_rows, upper_level

Keys = dict[Headed, tuple[str, tuple]]


@dataclass(frozen=True)
class TrainColumns:
    """`id` is as the headings give it, and `word` what they call a train."""

    id: str
    word: str
    columns: list[Headed]
    doubts: tuple[str, ...] = ()
    on_concentrate: bool = False

    @property
    def feed_water(self) -> str | None:
        return "concentrate" if self.on_concentrate else "permeate" if "pass" in self.id else None


def group_columns(columns: list[Headed]) -> tuple[list[TrainColumns], list[Headed]]:
    """The trains' columns, and those of no one train.

    Filters and pumps have numbers of their own, so their meters join trains but found none.
    """
    aside = [
        each for each in columns if each.heading.equipment and each.heading.stream != "concentrate"
    ]
    groups, rest = _grouped([each for each in columns if each not in aside])
    for each in aside:
        heading = each.heading
        names = {heading.train} if heading.train else {word.upper() for word in each.strange}
        own = [g for g in groups if g.id in names or (len(groups) == 1 and not heading.train)]
        own = own or [g for g in groups[:1] if g.id == "" and heading.train is None]
        (own[0].columns if own else rest).append(each)
    return groups, rest


def _grouped(columns: list[Headed]) -> tuple[list[TrainColumns], list[Headed]]:
    by_train: dict[str | None, list[Headed]] = defaultdict(list)
    for each in columns:
        by_train[each.heading.train].append(each)
    rest = by_train.pop(None, [])
    _fold_in_banks(by_train)
    groups = [TrainColumns(str(id), own[0].heading.train_word, own) for id, own in by_train.items()]
    if len(groups) == 1 and not _could_be_train(groups[0].columns):
        groups, rest = [replace(groups[0], columns=columns)], []
    elif not groups or all(group.id.startswith("pass") for group in groups):
        groups, rest = [TrainColumns("", "", rest), *groups], []
    elif staged := [each for each in rest if each.heading.stage > 1]:
        if len(groups) == 1:
            groups = [replace(groups[0], columns=groups[0].columns + staged)]
        elif _could_be_train(staged):
            groups.append(
                _as_own_train(TrainColumns("", "", staged), min(c.heading.stage for c in staged))
            )
    trains = []
    for group in groups:
        parts, shared = _split_by_ids(group)
        trains += [train for part in parts for train in _split_by_stages(part)]
        rest += shared
    return trains, rest


def _fold_in_banks(by_train: dict[str | None, list[Headed]]) -> None:
    """In "Unit 1 rack 2", a rack that is no train by itself is a stage of a unit that is."""
    for id, own in list(by_train.items()):
        train, _, number = str(id).rpartition("-")
        is_part = number in ("1", "2", "3") and _could_be_train(by_train.get(train, []))
        if is_part and not _could_be_train(own):
            del by_train[id]
            by_train[train] += [
                replace(
                    each, heading=replace(each.heading, stage=each.heading.stage or int(number))
                )
                for each in own
            ]


def _could_be_train(columns: list[Headed]) -> bool:
    count = Counter(each.heading.quantity for each in columns)
    return count["npd"] > 0 or (
        count["flow"] + min(count["recovery"], 1) > 1 and count["pressure"] + count["drop"] > 0
    )


def _split_by_ids(group: TrainColumns) -> tuple[list[TrainColumns], list[Headed]]:
    """Find trains that only a number or letter tells apart, as in FT-101 and FT-201.

    Like trains have like meters, which read alike.
    """
    splits = [split for keys in _ways_to_split(group.columns) if (split := _judged(keys))]
    if not splits:
        return [group], []
    _, parts, is_sure = max(splits, key=lambda split: split[0])
    doubts = (
        "only a number, letter or name in the tags sets this train apart: it might be a stage",
    )
    sure = is_sure and not _in_series(list(parts.values()))
    used = {each for own in parts.values() for each in own}
    return [
        replace(
            group,
            id=f"{group.id}-{id}".strip("-").upper(),
            columns=own,
            doubts=() if sure else doubts,
        )
        for id, own in parts.items()
    ], [each for each in group.columns if each not in used]


def _judged(keys: Keys) -> tuple[int, dict[str, list[Headed]], bool] | None:
    """A score, the trains' columns, and whether they are surely no stages; None if no trains."""
    parts: dict[str, list[Headed]] = defaultdict(list)
    for each, (id, _) in keys.items():
        parts[id].append(each)
    parts = {id: own for id, own in parts.items() if _could_be_train(own)}
    twins: dict[tuple, list[float]] = defaultdict(list)
    for own in parts.values():
        seen = Counter[tuple]()
        for each in own:  # a meter's twins are in the other parts
            heading = each.heading
            kind = heading.quantity, heading.stream, heading.stage, keys[each][1]
            seen[kind] += 1
            twins[*kind, seen[kind]].append(upper_level(each.column.values))
    twins = {kind: levels for kind, levels in twins.items() if len(levels) > 1}
    alike = sum(len(levels) for levels in twins.values() if max(levels) < 1.6 * min(levels))
    named = sum(len(levels) for kind, levels in twins.items() if kind[1])
    count = sum(map(len, parts.values()))
    paired = sum(map(len, twins.values())) >= 0.9 * count
    if len(parts) < 2 or max(alike, named) < (0.4 if paired else 0.6) * count:
        return None
    # Stages differ in flow by half or so, where trains of one plant seldom do.
    flows = [max(each) < 1.3 * min(each) for kind, each in twins.items() if kind[0] == "flow"]
    return alike + named, parts, alike >= 0.9 * count or (paired and all(flows or [False]))


def _in_series(parts: list[list[Headed]]) -> bool:
    """Whether one part's feed pressure is another's concentrate pressure."""

    def gauges(columns: list[Headed], stream: str) -> list[np.ndarray]:
        wanted = ("pressure", stream)
        return [
            c.column.values for c in columns if (c.heading.quantity, c.heading.stream) == wanted
        ]

    return any(
        median(abs(outlet - inlet)) < 0.003 * upper_level(inlet)
        for one, other in pairwise(parts)
        for outlet in gauges(one, "concentrate")
        for inlet in gauges(other, "feed")
    )


def _ways_to_split(columns: list[Headed]) -> Iterator[Keys]:
    """Each column's train, and the rest of its ids, by one id or by some digits of one."""
    for place in (0, -1):  # or by a name, as in "North feed flow"
        named = [each for each in columns if each.strange]
        yield {each: (each.strange[place], each.heading.ids) for each in named}
    for place in (0, 1, 2, -1, -2):
        for digits in (slice(None), slice(0, 1), slice(0, 2), slice(1, 2), slice(-1, None)):
            keys = {}
            for each in columns:
                ids = list(each.heading.ids)
                if -len(ids) <= place < len(ids) and (id := ids[place][digits]):
                    letters = list(ids[place])
                    del letters[digits]
                    ids[place] = "".join(letters)
                    keys[each] = id, tuple(ids)
            yield keys


def _split_by_stages(group: TrainColumns) -> list[TrainColumns]:
    """A stage that runs while the one before it stands is fed by others too: a train of its own."""
    for stage in sorted({each.heading.stage for each in group.columns} - {0, 1}):
        later = [each for each in group.columns if each.heading.stage >= stage]
        earlier = [each for each in group.columns if each.heading.stage < stage]
        if not (_could_be_train(later) and _could_be_train(earlier)):
            continue
        flows = [each.column.values for each in earlier if each.heading.quantity == "flow"]
        runs = running_rows(later) & np.isfinite(flows).any(axis=0)
        if (runs & ~running_rows(earlier)).sum() > max(0.02 * runs.sum(), 3):
            own = _as_own_train(replace(group, columns=later), stage)
            return [replace(group, columns=earlier), *_split_by_stages(own)]
    return [group]


def _as_own_train(group: TrainColumns, first: int) -> TrainColumns:
    columns = [
        replace(each, heading=replace(each.heading, stage=each.heading.stage - first + 1))
        for each in group.columns
    ]
    doubt = f"stage {first} does not run with the stage before it, so it is a train of its own"
    return TrainColumns(f"{group.id} stage {first}".strip(), group.word, columns, (doubt,), True)
