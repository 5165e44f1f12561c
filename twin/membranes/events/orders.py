"""From work orders to maintenance events: what each order was, and which belong together."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import date
from functools import lru_cache

from twin.membranes.actions import (
    ACTIONS,
    CLEANINGS,
    PERMUTATION,
    PRESERVATION,
    REPLACEMENT,
    SOAKED_CLEANING,
    STANDARD_CLEANING,
)
from twin.membranes.events.descriptions import (
    PRECEDENCE,
    SOAK,
    Work,
    chemistry_in,
    says_not_done,
    stages_in,
    work_in,
)
from twin.membranes.events.record import Event, Verdict
from twin.membranes.events.vocabulary import LAST, MOST_CHARACTERS, Word, vocabulary_with
from twin.membranes.layout import format_layout, parse_layout

SOAK_TO_CLEANING_DAYS = 3
LONGEST_CLEANING_DAYS = 10  # an order that stays open for longer must not swallow the next one
WITNESS_DAYS = 3
# With no colon only a code counts, so that "recipe as usual" names none.
_RECIPE = re.compile(
    r"\b(?i:recipe|rezept(?:ur)?|receta|recette|ricetta|recept|receita)"
    r"(?: ?[:=] *((?:[^;,.()\n]|(?<=\d)[.,](?=\d))+)| #?([A-Z]|[\w-]*\d[\w-]*)(?![\w-]))"
)


@dataclass(frozen=True)
class Order:
    """A work order that was carried out on a train. Its texts are as logged."""

    number: str
    day: date
    ended: date
    description: str = ""
    action: str = ""
    layout: str = ""
    stage: str = ""
    chemistry: str = ""
    work_done: str = ""
    remarks: str = ""
    type: str = ""
    recipe: str = ""


TEXTS = tuple(each.name for each in fields(Order))[3:]


@dataclass(frozen=True)
class Wording:
    """A plant's own `patterns` replace the built-in reading of their action, and `ignore` among
    them wins over all. Its `words`, by role, join the vocabulary."""

    patterns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    words: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    def words_of(self, text: str) -> list[Word]:
        return vocabulary_with(tuple(self.words.items())).words(text) if text else []

    def work_in(self, text: str) -> Work:
        work = _work_by_words(text[:MOST_CHARACTERS], tuple(self.words.items()))
        if not self.patterns:
            return work
        text = " ".join(text[:MOST_CHARACTERS].split())
        spellings = {text, re.sub(r"[_\u2010-\u2015]", " ", text)}  # a word ends at these too
        found = {
            action
            for action, expressions in self.patterns.items()
            if any(re.search(e, each, re.IGNORECASE) for e in expressions for each in spellings)
        }
        if "ignore" in found or (work.denied and "ignore" not in self.patterns):
            return Work(denied=True)
        replaced = self.patterns.keys() - found
        if PERMUTATION.name in replaced:
            replaced.add(REPLACEMENT.name)
        if work.action and work.action not in replaced and not (work.doubt and found):
            found.add(work.action)
        elif not found:
            return Work()
        else:
            work = replace(work, doubt="")
        if {SOAK, STANDARD_CLEANING.name} <= found:
            found.add(SOAKED_CLEANING.name)
        return replace(work, action=min(found, key=PRECEDENCE.index))


BUILT_IN = Wording()


@lru_cache(maxsize=10_000)  # planned work repeats its texts
def _work_by_words(text: str, own: tuple[tuple[str, tuple[str, ...]], ...]) -> Work:
    return work_in(Wording(words=dict(own)).words_of(text))


def events_of(order: Order, elements: Sequence[int], wording: Wording = BUILT_IN) -> list[Event]:
    """What an order did to a train whose stages have so many `elements` a vessel.

    No event, one, or one for each stage that it names. A doubtful one quotes the order and says
    why in its evidence. An impossible layout raises ValueError.
    """
    work = _work_ordered(order, wording)
    if work.action is None:
        return []
    action, doubt = work.action, work.doubt
    named = _stages_in_cell(wording.words_of(order.stage)) or work.stages
    stages = sorted({len(elements) if stage == LAST else stage for stage in named})
    if len(elements) == 1:  # the twin of a train without stages cannot renew a part of itself
        is_part = action == REPLACEMENT.name and named and not action_named(order.action)
        action, stages = PERMUTATION.name if is_part else action, []
    elif not all(1 <= stage <= len(elements) for stage in stages):
        doubt, stages = f"the train has {len(elements)} stages", []
    if action == REPLACEMENT.name and layout_described(order.description, elements[0]):
        action = PERMUTATION.name
    chemistry = chemistry_in(wording.words_of(order.chemistry)) or work.chemistry
    text = " ".join((order.description or order.action or order.type).split())[:80]
    event = Event(
        order.day,
        max(order.day, order.ended),
        action,
        evidence=f'{order.number} "{text}" ({doubt})' if doubt else order.number,
        chemistry=chemistry if action in CLEANINGS else None,
        doubtful=bool(doubt),
        recipe=_recipe(order) if action in (*CLEANINGS, SOAK) else None,
    )
    events = [replace(event, stage=stage) for stage in stages]
    events = events if 0 < len(stages) < len(elements) else [event]
    if action != PERMUTATION.name:
        return events
    return [replace(e, layout=_layout(order, elements[(e.stage or 1) - 1])) for e in events]


def _work_ordered(order: Order, wording: Wording) -> Work:
    """The first of its cells that tells what an order was; the others may add stage and agent."""
    if order.action.strip().lower() == "none":
        return Work()
    told = [wording.work_in(text) for text in (order.action, order.description, order.work_done)]
    hints = [wording.work_in(text) for text in (order.type, order.remarks)]
    if action := action_named(order.action) or (order.layout.strip() and PERMUTATION.name):
        work = Work(action)
    elif found := [work for work in told if work.action]:
        work = min(found, key=lambda work: bool(work.doubt))
        if work.doubt and any(hint.action == work.action and not hint.doubt for hint in hints):
            work = replace(work, doubt="")
        if any(says_not_done(wording.words_of(text)) for text in (order.work_done, order.remarks)):
            work = replace(work, doubt="its remarks say that it was not carried out")
    elif any(work.denied for work in told):
        return Work()
    else:  # a type "CIP" may be a capital improvement, and a remark may be about other work
        work = next((hint for hint in hints if hint.action), Work())
        if order.description or order.work_done:
            work = replace(work, doubt="only its type or remarks name the work")
    more = [each for each in (work, *told, *hints) if each.action]
    return replace(
        work,
        stages=next((each.stages for each in more if each.stages), ()),
        chemistry=next((each.chemistry for each in more if each.chemistry), None),
    )


def _stages_in_cell(words: Sequence[Word]) -> tuple[int, ...]:
    return stages_in(words) or stages_in([Word("stage"), *words])


def _layout(order: Order, elements: int) -> str | None:
    if order.layout.strip():
        return format_layout(parse_layout(order.layout.strip(), elements))
    return layout_described(f"{order.description} {order.work_done}", elements)


def _recipe(order: Order) -> str | None:
    """Its own cell, or else "recipe: Citric 2 %" or "recipe B2" in its texts."""
    texts = (order.description, order.work_done, order.remarks)
    found = (_RECIPE.search(text[:MOST_CHARACTERS]) for text in texts)
    name = order.recipe or next((each[1] or each[2] for each in found if each), "")
    return " ".join(name.split()) or None


def action_named(text: str) -> str | None:
    """The action that an `action` cell names exactly, in any letter case."""
    return next((name for name in (*ACTIONS, SOAK) if name.lower() == text.strip().lower()), None)


def action_described(text: str, patterns: Mapping[str, Sequence[str]] | None = None) -> str | None:
    """The action that free text describes beyond doubt, or None."""
    work = Wording(patterns or {}).work_in(text)
    return None if work.doubt else work.action


def layout_described(text: str, elements: int) -> str | None:
    """A layout that stands as a word of its own. Digits alone might be any other number."""
    words = r"\b(?=\d*N)([1-9N]{3,9})\b|\blayout\W+([1-9]{3,9})\b"
    for found in re.findall(words, text[:MOST_CHARACTERS].replace("_", " "), re.IGNORECASE):
        word = "".join(found)
        if len(word) == elements:
            return format_layout(parse_layout(word, elements))
    return None


def witnessed(
    doubtful: Sequence[Event],
    detected: Sequence[Event],
    logged: Sequence[Event],
    verdicts: Sequence[Verdict],
) -> tuple[list[Event], list[Event]]:
    """The `detected` events with the doubtful orders that stand, and the orders left undecided.

    An order stands if the readings show a recovery at it, which it then explains, or if a person
    confirmed it. A dismissal, or a sure order for the same days, leaves nothing to decide.
    """
    events, undecided = list(detected), []
    for order in sorted(doubtful, key=lambda each: (each.day, each.evidence)):
        words = [v for v in verdicts if order.is_near(v.day, v.day, WITNESS_DAYS)]
        explained = [*logged, *(e for e in events if e.origin == "logged")]
        if any(not v.confirmed for v in words) or any(_is_at(e, order) for e in explained):
            continue
        seen = [e for e in events if _is_at(e, order)]
        if not seen and not words:
            undecided.append(order)
            continue
        action = next((v.action for v in words if v.action), order.action)
        sure = replace(order, action=action, doubtful=False, confirmed=bool(words))
        events = [e for e in events if e not in seen]
        events += [
            replace(sure, stage=order.stage or e.stage, evidence=f"{order.evidence}; {e.evidence}")
            for e in seen
        ] or [sure]
    return events, undecided


def _is_at(event: Event, order: Event) -> bool:
    on_stage = order.stage is None or event.is_on(order.stage)
    return event.restores and on_stage and event.is_near(order.day, order.ended, WITNESS_DAYS)


def merge_orders(orders: Iterable[Event]) -> list[Event]:
    """One event for each job on a stage, however many orders it was logged in.

    A soak and the cleaning after it are a soaked cleaning; a soak alone only preserves. Like
    orders on the same or adjacent days are one. Doubtful orders pass through as they are.
    """
    events: list[Event] = []
    for order in sorted(orders, key=_in_sequence):
        for position in reversed(range(len(events))):
            earlier = events[position]
            if action := _joint_action(earlier, order):
                events[position] = _joined(earlier, order, action)
                break
        else:
            events.append(order)
    return [replace(e, action=PRESERVATION.name) if e.action == SOAK else e for e in events]


def _in_sequence(order: Event) -> tuple:
    return order.day, order.action != SOAK, order.ended, order.action, order.stage or 0


def _joined(earlier: Event, later: Event, action: str) -> Event:
    chemistries = {each.chemistry for each in (earlier, later) if each.action != SOAK}
    recipes = [*(earlier.recipe or "").split(" + "), later.recipe]
    return replace(
        earlier,
        action=action,
        ended=max(earlier.ended, later.ended),
        layout=earlier.layout or later.layout,
        stage=later.stage,
        chemistry=chemistries.pop() if len(chemistries) == 1 else None,
        recipe=" + ".join(dict.fromkeys(filter(None, recipes))) or None,
        evidence=", ".join(filter(None, [earlier.evidence, later.evidence])),
    )


def _joint_action(earlier: Event, later: Event) -> str | None:
    soaks_all = earlier.action == SOAK and earlier.stage is None
    if earlier.doubtful or later.doubtful or (earlier.stage != later.stage and not soaks_all):
        return None
    washes = {*CLEANINGS, SOAK}
    apart = (later.day - earlier.ended).days
    actions = {earlier.action, later.action}
    if later.action in washes and earlier.action != SOAK:
        apart = max(apart, (later.day - earlier.day).days - LONGEST_CLEANING_DAYS)
    if earlier.action == SOAK and later.action in CLEANINGS:
        return SOAKED_CLEANING.name if apart <= SOAK_TO_CLEANING_DAYS else None
    if apart > 1:
        return None
    if len(actions) == 1:
        two_layouts = earlier.layout and later.layout and earlier.layout != later.layout
        return None if two_layouts else earlier.action
    return SOAKED_CLEANING.name if actions <= washes else None
