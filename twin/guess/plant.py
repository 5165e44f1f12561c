"""All the trains of an export."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from twin.guess.grouping import TrainColumns, group_columns
from twin.guess.headings import Heading, Lexicon, read_heading
from twin.guess.laws import SALT
from twin.guess.results import Column, PlantGuess, TrainGuess
from twin.guess.site_words import by_place, by_spelling, in_every_heading
from twin.guess.states import guess_state
from twin.guess.train import is_enough, npd_allowance_bar, signals_of, vessels_of, work_out
from twin.guess.worksheet import NOT_NEEDED, Headed, Worksheet, running_rows, upper_level
from twin.plant.base import name_key

_MOST_PASSES = 3


class _Attempt(NamedTuple):
    plant: PlantGuess
    sheets: list[Worksheet]

    @property
    def cost(self) -> float:
        return sum(sheet.cost for sheet in self.sheets)


def guess_plant(columns: Sequence[Column], assets: Sequence[str] = ()) -> PlantGuess:
    """`assets` are what work orders call the plant's equipment, and give the trains' aliases."""
    usual, other = (_headings(columns, stream_first, {}) for stream_first in (False, True))
    lexicon = by_spelling(usual) | in_every_heading(usual)
    # PF may be a feed pressure or a permeate flow.
    tried = {first: _attempt(columns, first, lexicon) for first in sorted({False, usual != other})}
    stream_first = min(tried, key=lambda first: round(tried[first].cost))
    best = tried[stream_first]
    for _ in range(_MOST_PASSES):
        if learnt := by_place(best.sheets):
            lexicon |= learnt
            best = _attempt(columns, stream_first, lexicon)
    found = best.plant.trains
    aliases = aliases_among([train.name for train in found], assets)
    trains = [replace(train, aliases=own) for train, own in zip(found, aliases, strict=True)]
    return replace(best.plant, trains=trains)


def _headings(columns: Sequence[Column], stream_first: bool, lexicon: Lexicon) -> list[Heading]:
    def read(column: Column) -> Heading:
        own = column.tag.removeprefix(f"{column.train}.")
        heading = read_heading(own, column.unit, stream_first, lexicon)
        if column.train is None:
            return heading
        second_pass = re.search(r" ?pass \d+$", heading.train or "")
        train = column.train + (f" {second_pass[0].strip()}" if second_pass else "")
        return replace(heading, train=train, train_word="file")

    return [read(column) for column in columns]


def _headed(columns: Sequence[Column], stream_first: bool, lexicon: Lexicon) -> list[Headed]:
    """A word that most useful headings share, such as the site's name, needs no explaining."""
    headings = _headings(columns, stream_first, lexicon)
    useful = [heading for heading in headings if heading.quantity and not heading.equipment]
    counts = Counter(word for heading in useful for word in set(heading.unknown))
    common = {word for word, count in counts.items() if count >= max(0.7 * len(useful), 3)}
    headed = [
        Headed(column, heading, tuple(word for word in heading.unknown if word not in common))
        for column, heading in zip(columns, headings, strict=True)
    ]
    gauges = [upper_level(c.column.values) for c in headed if c.heading.quantity == "pressure"]
    return [_with_a_quantity(each, max(gauges, default=0)) for each in headed]


def _with_a_quantity(each: Headed, highest_gauge: float) -> Headed:
    """A heading such as "2nd Stage Feed" names only a stream. Its level tells what it measures."""
    heading = each.heading
    only = {"used", "filler", "ro", "train", "interstage", heading.stream}
    if heading.quantity or heading.unit or not heading.stream or not heading.meanings <= only:
        return each
    is_high = 0.5 * highest_gauge < upper_level(each.column.values) < 1.5 * highest_gauge
    quantity = "pressure" if is_high and heading.stream != "permeate" else "flow"
    return replace(each, heading=replace(heading, quantity=quantity, vague=True))


def _attempt(export: Sequence[Column], stream_first: bool, lexicon: Lexicon) -> _Attempt:
    columns = _headed(export, stream_first, lexicon)
    groups, rest = group_columns([each for each in columns if each.heading.quantity])
    reasons = {each.column.tag: NOT_NEEDED + each.heading.fault for each in columns}
    for each in columns:
        if each.heading.quantity == "state":
            reasons[each.column.tag] = NOT_NEEDED + "it does not tell when a train runs"
    for each in rest:
        reasons[each.column.tag] = (
            NOT_NEEDED * bool(each.heading.equipment) + "it is of no one train"
        )
    shared = [each for each in rest if _serves_all(each)]
    strays = [c.column.tag for c in rest if c.heading.stage and c not in shared]
    doubts = tuple(f"{tag} is of a stage, but of no train that was found" for tag in strays[:1])
    warmth = [c for group in groups for c in group.columns if c.heading.quantity == "temperature"]
    salts = [each for each in rest if each.heading.quantity == "conductivity"]
    fresh = [c.column.tag for c in salts if c.heading.stream == "permeate" and len(salts) == 1]
    trains, sheets = [], []
    for group in (group for group in groups if group.columns):
        usable = [c for c in shared if not group.feed_water or c.heading.quantity == "temperature"]
        usable += warmth[: group.on_concentrate]
        sheet = work_out([*dict.fromkeys(group.columns + usable)], running_rows(group.columns))
        reasons |= sheet.left_out
        if fresh and SALT in sheet.placed and not sheet.of("permeate_conductivity"):
            sheet.placed[SALT].doubt(f"{fresh[0]} is of all trains, which is likelier of a feed")
        if is_enough(sheet):
            trains.append(_train(group, sheet, doubts))
            sheets.append(sheet)
        else:
            lacking = "its train lacks a pressure, or two flows"
            reasons |= {tag: lacking for meter in sheet.placed.values() for tag in meter.tags}
    used = {tag for train in trains for signal in train.signals.values() for tag in signal.tags}
    used |= {train.state.tag for train in trains if train.state}
    left_over = {tag: why for tag, why in reasons.items() if tag not in used}
    return _Attempt(PlantGuess(trains, left_over), sheets)


def _train(group: TrainColumns, sheet: Worksheet, doubts: tuple[str, ...]) -> TrainGuess:
    running = running_rows(group.columns)
    states = (each.column for each in group.columns if each.heading.quantity == "state")
    state = next(filter(None, (guess_state(column, running) for column in states)), None)
    return TrainGuess(
        *(_name(group), sheet.seawater, vessels_of(sheet)),
        signals=signals_of(sheet, state is not None),
        state=state,
        feed_water=group.feed_water,
        doubts=(*group.doubts, *sheet.doubts, *doubts),
        npd_allowance_bar=npd_allowance_bar(sheet),
        feed_includes_recycle=any(meter.has_recycle for meter in sheet.placed.values()),
    )


def _serves_all(each: Headed) -> bool:
    """The feed's temperature, salt and pH are often metered once for the plant."""
    heading = each.heading
    is_of_feed = heading.stream in ("feed", None) or bool(heading.equipment)
    salts = ("conductivity", "tds", "analyser", "ph")
    return heading.quantity == "temperature" or (heading.quantity in salts and is_of_feed)


def _name(group: TrainColumns) -> str:
    if group.word == "file":
        return group.id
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
