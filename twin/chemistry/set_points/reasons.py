"""A choice of set-points as rows of `set_points`, in an engineer's words."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from twin.chemistry.minerals import REMEDIES, points
from twin.chemistry.set_points.choice import COST, THE_RECORD, UNCERTAINTY, Pick, SetPointOptions
from twin.chemistry.set_points.costs import DailyCosts
from twin.findings.finding import listed
from twin.stats.arrays import Array

TRIAL_WEEKS = 4
_PARTS = {
    "water": ("feed_water", "concentrate", "chemicals"),
    "energy": ("energy",),
    "cleanings": ("cleanings",),
    "element life": ("element_life",),
}


@dataclass(frozen=True)
class Reasons:
    """`limits` has each mineral's limit in words; `notes` are said of any advice."""

    options: SetPointOptions
    costs: DailyCosts
    currency: str
    limits: dict[str, str]
    notes: tuple[str, ...] = ()

    def recovery_row(self, pick: Pick) -> dict[str, Any]:
        options = self.options
        limited_by = options.limited_by(pick)
        row = {"setting": "recovery", "current": options.current, "limited_by": limited_by}
        if pick.recovery == options.today.recovery:
            sentences = [f"Keep {points(options.current)}.", self._why_not(pick, limited_by)]
            return row | {"is_trial": False, "reason": " ".join([*sentences, *self.notes])}
        advised, saving = options.recovery[pick.recovery], options.saving[options.room.now]
        is_trial = not options.is_on_record[pick.recovery]
        verb = "Try" if is_trial else "Raise" if advised > options.current else "Lower"
        move = (
            f"a recovery of {points(advised)} for {TRIAL_WEEKS} weeks, in place of"
            if is_trial
            else f"the recovery to {points(advised)}, from"
        )
        sentences = [
            f"{verb} {move} {points(options.current)}.",
            self._saving(saving[pick.recovery], pick),
            *self._cleanings(pick),
            self._bound(pick, limited_by),
            *(self._watch(advised) if is_trial else ()),
            *self.notes,
        ]
        reason = " ".join(filter(None, sentences))
        return row | _saved(saving[pick.recovery]) | _advised(advised, is_trial, reason)

    def ph_row(self, pick: Pick, acid: str, doses_mg_l: Array, is_shared: bool) -> dict[str, Any]:
        room = self.options.room
        mineral, current = str(room.minerals[pick.ph]), room.feed_ph[room.now]
        row = {"setting": "feed_ph", "current": current}
        if pick.ph == room.now:
            reason = f"Keep pH {current:.1f}. No other dose of {acid} clearly pays."
            return row | {"limited_by": COST, "is_trial": False, "reason": reason}
        advised, saving = room.feed_ph[pick.ph], self.options.saving[:, pick.recovery]
        dose = f"about {doses_mg_l[pick.ph]:.0f} mg/L of {acid}, from {doses_mg_l[room.now]:.0f}"
        saved = saving[pick.ph] - saving[room.now]
        gain = (
            f"That saves {saved[0]:,.0f} {self.currency} a day of acid."
            if advised > current
            else f"That costs {-saved[0]:,.0f} {self.currency} a day, and allows the recovery."
        )
        reason = (
            f"Try pH {advised:.1f} for {TRIAL_WEEKS} weeks, in place of {current:.1f}: {dose}. "
            f"{gain} Watch the last stage's permeability, and the permeate's pH and conductivity."
        )
        reason += " Trains that share a dosing point need the lowest of their pHs." * is_shared
        limited_by = mineral if self.options.limited_by(pick) == mineral else THE_RECORD
        return row | {"limited_by": limited_by} | _saved(saved) | _advised(advised, True, reason)

    def _saving(self, saving: Array, pick: Pick) -> str:
        low, high = np.quantile(saving, [0.05, 0.95])
        if low <= 0:
            return (
                "The last stage scales, and a mineral is past its limit. The record cannot show "
                f"what this saves: between {low:,.0f} and {high:,.0f} {self.currency} a day."
            )
        now, changes = self.options.today.recovery, []
        for words, names in _PARTS.items():
            part = np.sum([self.costs.parts[name].mean(axis=1) for name in names], axis=0)
            changes.append((part[pick.recovery] - part[now], words))
        said = [
            f"{abs(change):,.0f} {'more' if change > 0 else 'less'} on {words}"
            for change, words in sorted(changes)
            if abs(change) >= max(0.5, 0.03 * saving.mean())
        ]
        band = f" (90 %: {low:,.0f} to {high:,.0f})" * (round(low) != round(high))
        parts = f": {listed(said)}" if said else ""
        return f"That should save {saving.mean():,.0f} {self.currency} a day{band}{parts}."

    def _cleanings(self, pick: Pick) -> Iterator[str]:
        days = np.median(self.costs.days_between_cleanings[-1], axis=-1)
        now, then = days[self.options.today.recovery], days[pick.recovery]
        if abs(np.log(then / now)) > 0.15 and min(now, then) < 730:
            which = "The last stage" if len(self.costs.days_between_cleanings) > 1 else "It"
            yield f"{which} would be cleaned every {then:,.0f} days, against {now:,.0f}."

    def _bound(self, pick: Pick, limited_by: str) -> str:
        room, (low, high) = self.options.room, self.options.on_record
        if limited_by in REMEDIES:
            highest = room.max_recovery[pick.ph]
            where = f"reaches {self.limits[limited_by]} at {points(highest)}"
            where = (
                where if highest > 0.05 else f"is past {self.limits[limited_by]} at any recovery"
            )
            return f"{REMEDIES[limited_by].words.capitalize()} {where}."
        if limited_by == THE_RECORD:
            span = points(low) if high - low < 0.01 else f"{points(low)} to {points(high)}"
            why = "" if room.allows_trial else " A full water analysis would allow a trial higher."
            return f"The record has only recoveries of {span}.{why}"
        if limited_by in (COST, UNCERTAINTY):
            return ""
        return f"A further step is barred by {limited_by}."

    def _why_not(self, pick: Pick, limited_by: str) -> str:
        if self.options.is_past_limit and limited_by in REMEDIES:
            return f"{self._bound(pick, limited_by)} But no saving from running lower is clear."
        if limited_by == UNCERTAINTY:
            return "No other recovery saves enough to be told from none."
        return self._bound(pick, limited_by) or "It costs least."

    def _watch(self, advised: float) -> Iterator[str]:
        if advised > self.options.current:
            yield (
                "The saving holds only if no new scale starts. "
                "Watch the last stage's permeability and salt passage, and the permeate's "
                "conductivity; go back if that permeability falls 5 % in the trial. Have the "
                "antiscalant's dose confirmed first."
            )
        else:
            yield "Watch whether the last stage's permeability falls more slowly than before."


def _saved(draws: Array) -> dict[str, float]:
    low, high = np.quantile(draws, [0.05, 0.95])
    return {"saving_per_day": draws.mean(), "saving_low": low, "saving_high": high}


def _advised(value: float, is_trial: bool, reason: str) -> dict[str, Any]:
    return {"advised": value, "is_trial": is_trial, "reason": reason}
