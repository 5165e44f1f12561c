"""A pump's days, each judged against a baseline that was learned before it."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from twin.findings.episodes import robust_sd
from twin.pumps.performance import Baseline, Curve, SpeedFit, learn_envelope

# While the first year is being learned, the baseline is renewed after this many running days.
LEARNING_DAYS = (14, 45, 120)
MIN_HOURS_A_DAY = 4
_NOISE_SDS = 4
_DEVIATIONS = ["flow_deviation", "power_deviation", "efficiency_deviation"]


@dataclass(frozen=True)
class PumpRecord:
    """Running hours, as `twin.pumps.performance` has them plus `day`; a column for each point.

    Vibration is in mm/s, or in m/s2 if it `is_acceleration`.
    """

    hours: pd.DataFrame
    vibration: pd.DataFrame
    curve: Curve | None = None
    density_kg_m3: float = 1025
    is_acceleration: bool = False

    def on(self, days: pd.Index) -> "PumpRecord":
        chosen = self.hours["day"].isin(days)
        return replace(self, hours=self.hours[chosen], vibration=self.vibration[chosen])

    def daily(self, values: pd.DataFrame) -> pd.DataFrame:
        """Each day's median, where it rests on enough hours."""
        by_day = values.groupby(self.hours["day"])
        return by_day.median().where(by_day.count() >= MIN_HOURS_A_DAY)


@dataclass(frozen=True)
class PumpLimits:
    efficiency_loss: float = 0.02
    flow_loss: float = 0.10
    vibration_excess_mm_s: float = 0.2
    acceleration_rise: float = 0.25


@dataclass(frozen=True)
class HealthyPump:
    """What was learned from the healthy `days`."""

    days: pd.Index
    baseline: Baseline | None
    envelopes: dict[str, SpeedFit]

    @classmethod
    def learn(cls, record: PumpRecord, days: pd.Index) -> "HealthyPump":
        healthy = record.on(days)
        speed = healthy.hours["speed_hz"]
        fits = {str(name): learn_envelope(speed, each) for name, each in healthy.vibration.items()}
        baseline = Baseline.learn(healthy.hours, record.curve, record.density_kg_m3)
        return cls(days, baseline, {name: fit for name, fit in fits.items() if fit})

    def performance(self, record: PumpRecord) -> pd.DataFrame:
        """Daily deviations, and `wasted_kwh`."""
        if self.baseline is None:
            days = record.hours["day"].unique()
            return pd.DataFrame(np.nan, days, [*_DEVIATIONS, "wasted_kwh"])
        daily = record.daily(self.baseline.deviations(record.hours))
        wasted_kwh = daily.pop("wasted_kw") * record.hours.groupby("day").size()
        return daily.assign(wasted_kwh=wasted_kwh)

    def excess(self, record: PumpRecord) -> pd.DataFrame:
        """Daily vibration above the envelope, by point.

        An acceleration depends on its sensor's band and mounting, so no level of it is good or bad
        in itself: its excess is a share of the envelope.
        """
        speed, above = record.hours["speed_hz"], {}
        for name, fit in self.envelopes.items():
            envelope = fit(speed)
            scale = np.where(envelope > 0, envelope, np.nan) if record.is_acceleration else 1
            above[name] = (record.vibration[name] - envelope) / scale
        return record.daily(pd.DataFrame(above, speed.index, record.vibration.columns, float))


def assess(
    record: PumpRecord, first: date | None, last: date | None, limits: PumpLimits
) -> tuple[HealthyPump, pd.DataFrame]:
    """Learn the healthy pump, and give each day's signs of wear beside their limits.

    A period with a `last` day is taken as healthy. Otherwise the year from `first` is learned in
    steps, each judged by the steps before, so that a fault in that year is reported and is left
    out of the baseline.
    """
    counts = record.hours.groupby("day").size()
    days = counts.index[counts >= MIN_HOURS_A_DAY]
    period = days if first is None else days[days >= pd.Timestamp(first)]
    if last is not None or len(period) <= LEARNING_DAYS[0]:
        period = period if last is None else period[period <= pd.Timestamp(last)]
        healthy = HealthyPump.learn(record, period)
        judged = days.difference(period) if len(period) >= LEARNING_DAYS[0] else days[:0]
        return healthy, _signs(healthy, record, judged, limits)

    year = max((period < period[0] + pd.Timedelta(days=365)).sum(), LEARNING_DAYS[0])
    steps = [step for step in LEARNING_DAYS if step < year] + [year]
    trusted, signs = period[: steps[0]], []
    for start, stop in zip(steps, [*steps[1:], None], strict=True):
        healthy = HealthyPump.learn(record, trusted)
        found = _signs(healthy, record, period[start:stop], limits)
        signs.append(found)
        doubtful = (found["loss"] > found["loss_limit"] / 2) | (
            found["excess"] > found["excess_limit"] / 2
        )
        trusted = trusted.union(found.index[~doubtful])
    return healthy, pd.concat(signs)


def _signs(
    healthy: HealthyPump, record: PumpRecord, days: pd.Index, limits: PumpLimits
) -> pd.DataFrame:
    """`loss` is of efficiency, or of flow if power is not measured. A noisy pump's limits widen.

    `excess` is as `HealthyPump.excess` has it, at the worst point.
    """
    before, now = record.on(healthy.days), record.on(days)
    usual, found = healthy.performance(before), healthy.performance(now).reindex(days)
    by_power = usual["efficiency_deviation"].notna().any()
    measure = "efficiency_deviation" if by_power else "flow_deviation"
    offset = 0 if by_power or usual[measure].isna().all() else usual[measure].median()
    loss_limit = limits.efficiency_loss if by_power else limits.flow_loss
    # A resonance at one speed pokes through a quadratic envelope even on a healthy pump.
    poking = np.fmax(healthy.excess(before).max(axis=1).quantile(0.99), 0)
    excess = healthy.excess(now).reindex(days).dropna(how="all")
    least = limits.acceleration_rise if record.is_acceleration else limits.vibration_excess_mm_s
    highest = now.daily(now.vibration).max(axis=1)
    return found.assign(
        measure="efficiency" if by_power else "flow",
        loss=offset - found[measure],
        loss_limit=max(loss_limit, _NOISE_SDS * robust_sd(usual[measure])),
        excess=excess.max(axis=1),
        excess_mm_s=np.nan if record.is_acceleration else excess.max(axis=1),
        excess_limit=least + poking,
        point=excess.idxmax(axis=1) if len(excess) else None,
        vibration_mm_s=np.nan if record.is_acceleration else highest,
        acceleration_m_s2=highest if record.is_acceleration else np.nan,
    )
