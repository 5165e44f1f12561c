"""What a refresh changed, in a few sentences."""

from dataclasses import dataclass
from datetime import date
from typing import Self

from app import words
from app.view import View

MOST_TRAINS = 3


@dataclass(frozen=True)
class Answers:
    """The answers that a person would notice a change in."""

    last_day: date | None
    measured_days: int
    events: int
    warnings: frozenset[str]
    next_work: dict[str, str]

    @classmethod
    def of(cls, view: View) -> Self:
        work = view.sql("SELECT train, action FROM next_work ORDER BY rank")
        waiting = view.sql("SELECT id FROM findings WHERE ended IS NULL AND severity != 'info'")
        counts = view.sql(
            "SELECT (SELECT count(DISTINCT (train, day)) FROM stage_daily "
            "WHERE coalesce(npd_bar, permeability_lmh_bar) IS NOT NULL) AS days, "
            "(SELECT count(*) FROM maintenance_events) AS events"
        )
        actions = dict(zip(work.train, work.action, strict=True))
        days, events = map(int, counts.iloc[0])
        return cls(view.last_day, days, events, frozenset(waiting.id), actions)


def changes(before: Answers, after: Answers) -> str:
    said = []
    if after.last_day and after.last_day != before.last_day:
        said.append(f"The data now ends on {words.day(after.last_day)}.")
    for more, thing, verb in (
        (after.measured_days - before.measured_days, "train-day", "measured"),
        (after.events - before.events, "job", "on record"),
    ):
        if more:
            said.append(f"{words.count(abs(more), thing)} {'more' if more > 0 else 'less'} {verb}.")
    if new := after.warnings - before.warnings:
        said.append(f"{words.count(len(new), 'new warning')}.")
    if gone := before.warnings - after.warnings:
        said.append(f"{words.count(len(gone), 'warning')} cleared.")
    changed = [t for t, action in after.next_work.items() if before.next_work.get(t) != action]
    for train in changed[:MOST_TRAINS]:
        said.append(f"Next for {train}: {words.with_days(after.next_work[train])}.")
    if len(changed) > MOST_TRAINS:
        said.append(f"The advice changed for {words.count(len(changed), 'train')} in all.")
    return " ".join(said) or "No answer changed."
