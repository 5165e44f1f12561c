"""A train's membranes as they are on one day, and as a what-if would leave them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from twin.errors import SettingsError, UserError
from twin.membranes.measures import PERMEABILITY
from twin.operation.asked import Asked
from twin.operation.learning import CHANGE_SD, Learnt, size_of_change
from twin.operation.record import OperatingRecord, range_of
from twin.physics import sheets
from twin.physics.balances import concentrate_salinity
from twin.physics.points import Points, Running
from twin.physics.train import Duty, Membranes, Operation, operate
from twin.physics.water import osmotic_pressure_bar
from twin.stats.arrays import Array

MEMBERS = 100
SIZE_PER_DEGC = 0.04  # membranes depart from the makers' correction by up to 1 % a degree
# Of the logs of NPD, A and B, for elements known by their sheet. Makers allow 15 % in flow, and a
# plant's salts pass otherwise than the test's.
SHEET_SD = np.array([0.15, 0.08, 0.35])
LEAST_LEFT = 0.1  # of a resistance, however much work is thought to remove
# Standard normal draws, stratified and fixed, so that an interval does not flicker: for the model's
# error, a cleaning's effect and new elements, by measure.
_ORDER = np.random.default_rng(0).permuted(np.tile(np.arange(MEMBERS), (3, 3, 1)), axis=-1)
_DRAWS = ndtri((_ORDER + 0.5) / MEMBERS)


class Relief(NamedTuple):
    """The share of today's NPD, resistance (1 / A) and B that goes, shaped (3, stages)."""

    share: Array
    sd: Array


class FoulingToday(NamedTuple):
    """From the stages' state. `per_degc` is how the logs of the three move with temperature, beyond
    the usual corrections."""

    cleaning: Relief
    replacement: Relief
    per_degc: Array


@dataclass(frozen=True, eq=False)
class TrainModel:
    """The record ends on the day that what-ifs start from. `is_sized` is false where the number of
    vessels is not known, and so neither are a vessel's flows."""

    name: str
    record: OperatingRecord
    learnt: Learnt
    fouling: FoulingToday | None = None
    has_temperature: bool = True
    is_sized: bool = True

    @property
    def day(self) -> pd.Timestamp:
        return self.record.days[-1]

    @cached_property
    def running(self) -> Running:
        return self.record.running(-1, self.learnt.osmotic_ratio, self.learnt.flow_exponent)

    @cached_property
    def now(self) -> Operation:
        return operate(*self.running)

    @cached_property
    def most_pinch(self) -> float:
        """The highest that the brine's osmotic pressure has been, over the pressure at the tail."""
        own = Points(*(each[-1] for each in self.record.points))
        passing, recovery = np.nan_to_num(own.permeate_tds_mg_l), own.permeate_m3h / own.feed_m3h
        brine = concentrate_salinity(own.feed_tds_mg_l, passing, recovery)
        osmotic = osmotic_pressure_bar(brine, own.temperature_c, self.running.duty.water)
        by_day = osmotic / (own.feed_bar - own.dp_bar - own.permeate_bar)
        return max(range_of(by_day)[1], float(self.now.concentrate_osmotic_bar / self.now.tail_bar))

    @cached_property
    def _as_normalised(self) -> Array:
        """The resistances on the water that normalising assumes, which the state rests on."""
        return _resistances(self.record.running(-1).membranes)

    def run(self, asked: Asked, relief: Relief | None = None) -> Operation:
        """`asked` may hold arrays of one shape. `relief` stands in for the work that it names."""
        return operate(self._membranes(asked, relief, np.zeros((2, 3, 1))), self._duty(asked))

    def members(self, asked: Asked, run: Operation, relief: Relief | None = None) -> Operation:
        """The likely outcomes about `run`. Their spread is that of the train's own past errors,
        and grows with the size of the change."""
        now, then = self.running.duty, run.duty
        size = size_of_change(run.permeate_m3h / self.now.permeate_m3h, now.recovery, then.recovery)
        warming = np.subtract(then.temperature_c, now.temperature_c)
        saltier = np.log(np.divide(then.feed_tds_mg_l, now.feed_tds_mg_l))
        unscored = np.hypot(saltier, SIZE_PER_DEGC * warming) * CHANGE_SD
        sd = np.sqrt(self.learnt.daily_sd**2 + (size * self.learnt.change_sd) ** 2 + unscored**2)
        work = _DRAWS[1 if asked.after == "cleaning" else 2]
        draws = np.array([_DRAWS[0] * np.nan_to_num(sd)[:, None], work])
        return operate(self._membranes(asked, relief, draws), then)

    def _duty(self, asked: Asked) -> Duty:
        duty = self.running.duty
        given = {
            name: getattr(asked, name)
            for name in ("permeate_m3h", "recovery", "temperature_c", "recycle_m3h")
            if getattr(asked, name) is not None
        }
        if asked.feed_conductivity_us_cm is not None:
            given["feed_tds_mg_l"] = asked.feed_conductivity_us_cm * duty.water.tds_per_conductivity
        if asked.feed_pressure_bar is not None:
            given |= {"permeate_m3h": None, "feed_bar": asked.feed_pressure_bar}
        if asked.element and asked.element.max_bar:
            given["max_feed_bar"] = min(duty.max_feed_bar, asked.element.max_bar)
        return duty._replace(**given)

    def _membranes(self, asked: Asked, relief: Relief | None, draws: Array) -> Membranes:
        today, count = self.running.membranes, len(self.record.banks)
        if asked.stage is not None and asked.stage not in range(1, count + 1):
            raise SettingsError(
                f"{self.name} has no stage {asked.stage}. Its stages are 1 to {count}."
            )
        chosen = np.arange(1, count + 1) == (asked.stage or np.arange(1, count + 1))
        values = _resistances(today)[..., None]
        if relief := relief or self._relief(asked):
            share = chosen[:, None] * (
                relief.share[..., None] + relief.sd[..., None] * draws[1][:, None]
            )
            # An error in the assumed water adds to a resistance, so the amount that goes holds
            # where its share would not.
            gone = share * self._as_normalised[..., None]
            values = np.maximum(values - gone, LEAST_LEFT * values)
        if self.fouling and asked.temperature_c is not None:
            warming = np.subtract(asked.temperature_c, self.running.duty.temperature_c)
            values = values * np.exp(self._per_degc(self.fouling)[..., None] * warming)
        banks = today.banks
        if asked.element:
            a, b = self._of_sheet(asked.element.name, asked.element.sheet)
            fitted = np.array(np.broadcast_arrays(values[0], 1 / a, b))
            fitted = fitted * np.exp(SHEET_SD[:, None] * draws[1])[:, None]
            values = np.where(chosen[:, None], fitted, values)
            area = asked.element.sheet.area_m2
            banks = tuple(
                bank._replace(element_area_m2=area) if is_new else bank
                for bank, is_new in zip(banks, chosen, strict=True)
            )
        values = values * np.exp(draws[0])[:, None]
        npd, resistance, salt = values[..., 0] if values.shape[-1] == 1 else values
        return today._replace(
            banks=banks,
            npd_bar=npd,
            permeability_lmh_bar=1 / resistance,
            salt_permeability_lmh=salt,
        )

    def _per_degc(self, fouling: FoulingToday) -> Array:
        """Less the part that is only the assumed water's error, which normalising scales by the
        makers' correction."""
        missed = _resistances(self.running.membranes)[1] / self._as_normalised[1] - 1
        found = fouling.per_degc.astype(float)
        ends = np.sort([found[1], 0 * missed], axis=0)
        found[1] = np.clip(found[1] + abs(PERMEABILITY.change_per_degc) * missed, *ends)
        return found

    def _relief(self, asked: Asked) -> Relief | None:
        if self.fouling:
            if asked.after == "cleaning":
                return self.fouling.cleaning
            return self.fouling.replacement if asked.after or asked.element else None
        if asked.after and not asked.element:
            raise UserError(
                f"What a {asked.after} would do to {self.name} is not known for "
                f"{self.day:%Y-%m-%d}: its fouling had no baseline yet. Ask for a later day."
            )
        return None

    def _of_sheet(self, name: str, sheet: sheets.DataSheet) -> tuple[float, float]:
        if not self.is_sized:
            raise SettingsError(
                f"A data sheet says nothing of {self.name} without its number of vessels. "
                "Set vessels on the train in plant.toml."
            )
        a, b = sheets.permeabilities(sheet)
        if not np.isfinite(a + b):
            raise SettingsError(
                f'No membrane would do what the data sheet of "{name}" says. Check its figures '
                "and their units."
            )
        return a, b


def _resistances(membranes: Membranes) -> Array:
    """NPD, 1 / A and B: the three that fouling raises."""
    a = np.asarray(membranes.permeability_lmh_bar)
    return np.array([membranes.npd_bar, 1 / a, membranes.salt_permeability_lmh])
