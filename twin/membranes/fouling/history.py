"""One stage's history as the twin believes it: the readings, and each event's effect."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from twin.membranes.actions import CLEANINGS, OFF_SITE_CLEANING, cleaning_like
from twin.membranes.events.detection import break_days
from twin.membranes.events.record import Event, Record
from twin.membranes.fouling import vessel
from twin.membranes.layout import parse_layout
from twin.stats.arrays import Array
from twin.stats.estimate import Estimate
from twin.stats.levels import UNKNOWN, Level, Noise, level_at


@dataclass(frozen=True)
class Effect:
    """An event with the NPD either side. `delta` is NaN if it cannot be told from noise.

    `applied_delta` is what the replay removes: `delta`, or failing that the best guess.
    """

    event: Event
    before: Level = UNKNOWN
    after: Level = UNKNOWN
    fall_sd_bar: float = np.nan
    delta: float = np.nan
    delta_sd: float = np.nan
    applied_delta: float = 0.0
    delta_range: tuple[float, float] = (np.nan, np.nan)

    @classmethod
    def unmeasured(cls, event: Event) -> "Effect":
        usual = CLEANINGS[cleaning_like(event.action)].mean
        return cls(event, applied_delta=usual * event.acts_as_cleaning)

    @property
    def is_measured_cleaning(self) -> bool:
        return self.event.acts_as_cleaning and bool(
            np.isfinite(self.before.value - self.after.value)
        )

    @property
    def shows_new_elements(self) -> bool:
        return self.event.replaces and bool(np.isfinite(self.after.value))

    def delta_given(self, clean_npd_bar: ArrayLike) -> Array:
        """The fall in NPD as a share of what there was to remove."""
        fouling = np.maximum(self.before.value - np.asarray(clean_npd_bar), 1e-9)
        return np.clip((self.before.value - self.after.value) / fouling, 0, 1)

    def on_wear(self, wear: Array) -> Array:
        if self.event.acts_as_cleaning:
            return vessel.clean(wear, self.applied_delta)
        if self.event.replaces:
            return np.ones_like(wear)
        if self.event.layout:
            return vessel.permute(wear, parse_layout(self.event.layout, wear.shape[-1]))
        return vessel.lead_to_tail(wear) if self.event.action == OFF_SITE_CLEANING.name else wear

    def on_ages(self, ages: Array) -> Array:
        if self.event.replaces:
            return np.zeros_like(ages)
        if self.event.layout:
            return vessel.permute(ages, parse_layout(self.event.layout, len(ages)), new=0)
        return (
            vessel.lead_to_tail(ages, None) if self.event.action == OFF_SITE_CLEANING.name else ages
        )


@dataclass(frozen=True, eq=False)
class History:
    """`record` starts at the first believed reading; `npd_bar` holds only those believed."""

    record: Record
    npd_bar: Array
    ignored_days: int
    noise: Noise
    effects: tuple[Effect, ...]
    clean_npd: Estimate
    starts_new: bool
    recovery: Array

    @property
    def clean_npd_is_known(self) -> bool:
        renewed = any(each.shows_new_elements for each in self.effects)
        return self.starts_new or renewed or self.record.clean_npd_bar is not None

    @property
    def last_read(self) -> int:
        return int(np.flatnonzero(np.isfinite(self.npd_bar))[-1])

    @cached_property
    def breaks(self) -> list[int]:
        return break_days(self.record, [effect.event for effect in self.effects])

    @property
    def replayed(self) -> list[tuple[int, Effect]]:
        """The effects that change the wear after the first reading, each with its day."""
        dated = ((self.record.index(each.event.day), each) for each in self.effects)
        return [(day, each) for day, each in dated if day > 0 and each.event.restores]

    def level(self, day: int) -> Level:
        """The true NPD on a day, from the readings between the events either side of it."""
        first = max((each for each in self.breaks if each <= day), default=0)
        end = min((each for each in self.breaks if each > day), default=len(self.npd_bar))
        return level_at(self.npd_bar, day, first, end, self.noise)

    def idle(self) -> np.ndarray:
        """The days on which maintenance or preservation keeps the elements from wearing."""
        idle = np.zeros(len(self.npd_bar), bool)
        for effect in self.effects:
            first, last = (self.record.index(d) for d in (effect.event.day, effect.event.ended))
            idle[max(first, 0) : max(last + 1, 0)] = True
        return idle & np.isnan(self.npd_bar)
