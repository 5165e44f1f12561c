"""What a person should know of the work on a train: what was not logged, or not clearly."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np

from twin.findings.finding import Finding, listed
from twin.membranes.actions import ACTIONS, CORRECTION, PERMUTATION
from twin.membranes.events.condition import Condition
from twin.membranes.events.detection import Sign
from twin.membranes.events.record import Event, TrainRecord
from twin.membranes.layout import example_layout
from twin.stats.pooling import counted

OPEN_FOR_DAYS = 60
MOST_LISTED = 10

Row = Mapping[str, Any]


def findings(condition: Condition, events: Sequence[Row], elements: int) -> list[Finding]:
    """`events` are the train's rows of maintenance_events."""
    record = condition.record
    found = [_false_sign(record, sign) for sign in condition.false_signs]
    found += _changed_tags(condition)
    for event in events:
        if event["origin"] == "detected" and not event["confirmed"]:
            found.append(_unlogged(record, event))
        elif event["action"] == PERMUTATION.name and not event["layout"]:
            found.append(_missing_layout(record, event, elements))
    return found


def _ended(record: TrainRecord, day: date) -> date | None:
    return None if (record.last_day - day).days <= OPEN_FOR_DAYS else day


def _topic(stage: int | None) -> str:
    return f"stage {stage}" if stage else ""


def _unlogged(record: TrainRecord, event: Row) -> Finding:
    message = f"No work order explains {event['evidence']} on {event['day']}"
    before, after = event["npd_before_bar"], event["npd_after_bar"]
    if before - after >= 0.005:
        message += f"; NPD went from {before:.2f} to {after:.2f} bar"
    kind = ACTIONS[event["action"]]
    taken = "cleaning" if kind == CORRECTION else kind.words if kind.delta else kind.words.lower()
    return Finding(
        record.name,
        "unlogged_cleaning",
        "info",
        event["day"],
        _ended(record, event["ended"]),
        f"{message}. The twin takes it as a {taken}.",
        "Log it as a work order, or confirm or dismiss it, in the app or by `rotwin cleanings`.",
        None if np.isnan(event["delta"]) else event["delta"],
        topic=_topic(event["stage"]),
    )


def _missing_layout(record: TrainRecord, event: Row, elements: int) -> Finding:
    return Finding(
        record.name,
        "missing_layout",
        "info",
        event["day"],
        None,
        f"The permutation of {event['day']} has no layout. The twin takes it as a cleaning, "
        "so the elements' wear and ages are uncertain from then on.",
        f"Give work order {event['evidence']} a `layout`, such as {example_layout(elements)}.",
        topic=_topic(event["stage"]),
    )


def _false_sign(record: TrainRecord, sign: Sign) -> Finding:
    day = record.day(sign.recovery.after)
    where = f" in stage {sign.stage}" * (len(record.stages) > 1)
    return Finding(
        record.name,
        "unexplained_step",
        "info",
        day,
        _ended(record, day),
        f"There was {sign.words}{where} on {day}. It is not taken as a cleaning, as "
        f"{sign.objection}.",
        "Ask whether a transmitter was zeroed or changed then. If it was a cleaning, confirm it "
        "by `rotwin cleanings`.",
        sign.recovery.share,
        topic=f"stage {sign.stage} {sign.measure.name}",
    )


def _changed_tags(condition: Condition) -> Iterator[Finding]:
    record = condition.record
    for day, factor in {day: f for (_, day), f in condition.changed_tags.items()}.items():
        yield Finding(
            record.name,
            "changed_tag",
            "warning",
            record.day(day),
            _ended(record, record.day(day)),
            f"On {record.day(day)} the flows jumped with no stop, and permeability went to "
            f"{factor:.2g} times its level. That is taken as a changed tag or unit, not as work: "
            "the limits move with it, and it clears no warning.",
            "Check the flow meters' tags and units. If it was work on the membranes, log it.",
            factor,
        )


def doubtful_orders(train: str, undecided: Sequence[Event]) -> list[Finding]:
    if not undecided:
        return []
    orders = sorted(undecided, key=lambda order: order.day)
    others = ", among others" * (len(orders) > MOST_LISTED)
    latest = listed(f"{order.evidence} on {order.day}" for order in orders[-MOST_LISTED:])
    message = (
        f"{counted(len(orders), 'work order')} may or may not have been work on the membranes, and "
        f"no readings show a recovery then. Not counted{others}: {latest}."
    )
    advice = "List them with `rotwin cleanings`, and confirm or dismiss each by its train and day."
    return [Finding(train, "doubtful_orders", "info", None, None, message, advice, len(orders))]
