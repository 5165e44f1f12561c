"""All the trains of an export."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from twin.guess.grouping import TrainColumns, group_columns
from twin.guess.headings import Heading, Lexicon, read_heading
from twin.guess.results import Column, PlantGuess, TrainGuess
from twin.guess.site_words import by_spelling, by_trial, in_every_heading
from twin.guess.states import guess_state
from twin.guess.train import is_enough, signals_of, vessels_of, work_out
from twin.guess.worksheet import Headed, running_rows
from twin.plant.base import name_key

_TRIAL_ROWS = 400


def guess_plant(columns: Sequence[Column], assets: Sequence[str] = ()) -> PlantGuess:
    """`assets` are what work orders call the plant's equipment, and give the trains' aliases."""
    few = [_thinned(column) for column in columns]

    def score(lexicon: Lexicon, stream_first: bool) -> float:
        return _guess(_headed(few, stream_first, lexicon))[0]

    usual, other = (_headings(columns, stream_first, {}) for stream_first in (False, True))
    # PF may be a feed pressure or a permeate flow.
    stream_first = usual != other and score({}, True) > score({}, False)
    lexicon = by_spelling(usual) | in_every_heading(usual)
    headings = _headings(columns, stream_first, lexicon)
    lexicon = by_trial(headings, lexicon, partial(score, stream_first=stream_first))
    _, plant = _guess(_headed(columns, stream_first, lexicon))
    aliases = aliases_among([train.name for train in plant.trains], assets)
    trains = [replace(t, aliases=own) for t, own in zip(plant.trains, aliases, strict=True)]
    return replace(plant, trains=trains)


def _thinned(column: Column) -> Column:
    step = len(column.values) // _TRIAL_ROWS + 1
    return replace(column, values=column.values[::step], words=None)


def _headings(columns: Sequence[Column], stream_first: bool, lexicon: Lexicon) -> list[Heading]:
    return [read_heading(column.tag, column.unit, stream_first, lexicon) for column in columns]


def _headed(columns: Sequence[Column], stream_first: bool, lexicon: Lexicon) -> list[Headed]:
    """A word that most useful headings share, such as the site's name, needs no explaining."""
    headings = _headings(columns, stream_first, lexicon)
    useful = [heading for heading in headings if heading.quantity]
    counts = Counter(word for heading in useful for word in set(heading.unknown))
    common = {word for word, count in counts.items() if count >= max(0.7 * len(useful), 3)}
    return [
        Headed(column, heading, tuple(word for word in heading.unknown if word not in common))
        for column, heading in zip(columns, headings, strict=True)
    ]


def _guess(columns: list[Headed]) -> tuple[float, PlantGuess]:
    """With a score: the signals placed, less those thrown out, and a little for each doubt."""
    groups, rest = group_columns([each for each in columns if each.heading.quantity])
    shared = [each for each in rest if _serves_all(each)]
    reasons = {each.column.tag: each.heading.fault for each in columns}
    reasons |= {each.column.tag: "it is of no one train" for each in rest}
    strays = [each.column.tag for each in rest if each.heading.stage and not _serves_all(each)]
    doubts = tuple(f"{tag} is of a stage, but of no train that was found" for tag in strays[:1])
    trains, score = [], 0.0
    for group in (group for group in groups if group.columns):
        running = running_rows(group.columns)
        first = not (group.on_concentrate or "pass" in group.id)
        usable = [each for each in shared if first or each.heading.quantity == "temperature"]
        if group.on_concentrate:
            usable += [c for g in groups for c in g.columns if c.heading.quantity == "temperature"][
                :1
            ]
        sheet = work_out([*dict.fromkeys(group.columns + usable)], running)
        reasons |= sheet.left_out
        score -= sheet.contradictions
        if not is_enough(sheet):
            lacking = "its train lacks a pressure, or two flows"
            reasons |= {tag: lacking for meter in sheet.placed.values() for tag in meter.tags}
            continue
        score += sum(1 - 0.1 * len(meter.doubts) for meter in sheet.placed.values())
        states = (c.column for c in group.columns if c.heading.quantity == "state")
        state = next(filter(None, (guess_state(column, running) for column in states)), None)
        trains.append(
            TrainGuess(
                *(_name(group), sheet.seawater, vessels_of(sheet)),
                signals=signals_of(sheet, state is not None),
                state=state,
                feed_water="concentrate" if group.on_concentrate else None if first else "permeate",
                doubts=group.doubts + doubts,
            )
        )
    used = {tag for train in trains for signal in train.signals.values() for tag in signal.tags}
    used |= {train.state.tag for train in trains if train.state}
    return score, PlantGuess(trains, {tag: why for tag, why in reasons.items() if tag not in used})


def _serves_all(each: Headed) -> bool:
    """The feed's temperature and conductivity are often metered once for the plant."""
    heading = each.heading
    if heading.quantity == "temperature":
        return True
    return heading.quantity in ("conductivity", "analyser") and heading.stream in ("feed", None)


def _name(group: TrainColumns) -> str:
    if group.id.startswith(("stage", "pass")):
        return group.id.capitalize()
    if group.word in ("", "RO", "Tr", "Trn"):
        return f"RO-{group.id}".strip("-")
    return f"{group.word} {group.id}"


def aliases_among(names: Sequence[str], assets: Sequence[str]) -> list[tuple[str, ...]]:
    """An asset is a train if it has the train's id, and no words but those for a train."""

    def id_in(text: str) -> str | None:
        heading = read_heading(text)
        plain = {"ro", "train", "filler", "used", "number", "letter"}
        if heading.unknown or heading.meanings - plain or (heading.train and heading.ids):
            return None
        if heading.train is None and len(heading.ids) != 1:
            return None if heading.ids or not heading.meanings & {"ro", "train"} else ""
        return (heading.train or heading.ids[0]).upper().lstrip("0")

    ids = {asset: id_in(asset) for asset in assets}
    own = [None if re.search("stage|pass", name.lower()) else id_in(name) for name in names]
    only = {id for id in ids.values() if id is not None}
    taken = set(map(name_key, names))
    found = []
    for id in own:
        wanted = only if id == "" and len(only) == 1 else {id} - {None}
        aliases = []
        for asset in ids if own.count(id) == 1 else ():
            if ids[asset] in wanted and name_key(asset) not in taken:
                taken.add(name_key(asset))
                aliases.append(asset)
        found.append(tuple(aliases))
    return found
