"""What the record tells of each driver, and where it cannot tell."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from twin.chemistry.drivers.law import Stress
from twin.chemistry.drivers.regression import PRIORS, DriverFit
from twin.chemistry.drivers.stretches import Stretches
from twin.stats.arrays import Array

FEWEST_STRETCHES = 8
LEARNT = 0.65  # of the prior's spread: with more left, the figure would be mostly the prior's
LOST_RECOVERY = 0.05  # for each unit of log permeability lost; a fixed pressure gives 0.1 to 0.4
TOGETHER = 0.7  # a correlation from which two drivers are said to move together


class Driver(NamedTuple):
    words: str
    least_range: float  # from its 5th to its 95th percentile; less is the instruments' doing


DRIVERS = {
    "wall_concentration": Driver("concentration at the wall", 0.06),
    "flux": Driver("flux", 0.08),
    "temperature": Driver("temperature", 2.0),
}


class DriverEffect(NamedTuple):
    """The slope of log growth over the driver's range on record. NaN where it cannot be told."""

    driver: str
    effect: float
    effect_low: float
    effect_high: float
    rests_on: str


def why_unfitted(trains: Sequence[Stretches]) -> str | None:
    growth, days = (np.concatenate([getattr(t, n) for t in trains]) for n in ("growth", "days"))
    if len(growth) < FEWEST_STRETCHES:
        return (
            f"Too little is on record: {len(growth)} stretches of steady running with a "
            f"permeability, of the {FEWEST_STRETCHES} needed."
        )
    if np.average(growth, weights=days) <= 2 * growth.std() / np.sqrt(len(growth)):
        return "This stage has lost no measurable permeability between cleanings."
    return None


def effects_of(fit: DriverFit) -> Iterator[DriverEffect]:
    data, law = fit.stretches, fit.laws[0]
    values = np.array([data.log_wall, data.log_flux, data.temperature_c])
    trains = f" of {len(fit.laws)} like trains" * (len(fit.laws) > 1)
    record = f"It rests on {len(data.day)} stretches ({data.days.sum():,.0f} days){trains}."
    for i, ((name, driver), (_, prior_sd)) in enumerate(
        zip(DRIVERS.items(), PRIORS.values(), strict=True)
    ):
        ends = np.tile(law.centre[:, None], 2)
        ends[i] = np.quantile(values[i], [0.05, 0.95])
        width = ends[i, 1] - ends[i, 0]
        if not width >= driver.least_range:
            why = "is not measured" if np.isnan(width) else "has hardly varied"
            yield _untold(name, f"The record cannot tell: {driver.words} {why}.")
            continue
        slopes = np.diff(np.log(law.factor(Stress(*ends))), axis=0)[0] / width
        low, middle, high = np.quantile(slopes, [0.05, 0.5, 0.95])
        partner = _moves_with(values, i, data.day)
        if slopes.std() > LEARNT * prior_sd and low <= 0 <= high:
            why = f"that of {partner}, which moved with it" if partner else "chance"
            yield _untold(name, f"The record cannot tell the effect of {driver.words} from {why}.")
            continue
        if high < 0 and name != "temperature":
            why = (
                "it went with slower fouling, and is more likely to follow from it than to cause it"
            )
            yield _untold(
                name, f"The record cannot tell the effect of higher {driver.words}: {why}."
            )
            continue
        sentences = [_in_words(name, ends[i], np.exp(np.array([low, middle, high]) * width))]
        if partner:
            sentences.append(f"It moved with {partner}, and the two are hard to tell apart.")
        if i == 0:
            sentences += _of_concentration(fit)
        yield DriverEffect(name, middle, low, high, " ".join([*sentences, record]))


def _untold(driver: str, why: str) -> DriverEffect:
    return DriverEffect(driver, np.nan, np.nan, np.nan, why)


def _moves_with(values: Array, i: int, day: Array) -> str | None:
    """The other driver, or the season, that explains most of this one."""
    angle = 2 * np.pi * day / 365.25
    others = {d.words: [values[j]] for j, d in enumerate(DRIVERS.values()) if j != i}
    if np.isnan(values[2]).any():
        others["temperature"] = []
        others["the season"] = [np.sin(angle), np.cos(angle)]
    own, explained = values[i] - values[i].mean(), {}
    for words, columns in others.items():
        design = np.column_stack([np.ones(len(own)), *columns])
        explained[words] = (design @ np.linalg.lstsq(design, own)[0]).std() / own.std()
    best = max(explained, key=explained.__getitem__)
    return best if explained[best] >= TOGETHER else None


def _in_words(name: str, ends: Array, times: Array) -> str:
    if name == "temperature":
        span = f"at {ends[1]:.0f} °C as at {ends[0]:.0f} °C"
    else:
        span = f"with {np.expm1(np.ptp(ends)):.0%} more {DRIVERS[name].words}"
    low, middle, high = (f"{each:.0f}" if each >= 10 else f"{each:.2g}" for each in times)
    if times[0] <= 1 <= times[2]:
        return f"No clear effect: fouling grew {low} to {high} times as fast {span}."
    return f"Fouling grew {middle} times as fast ({low} to {high}) {span}."


def _of_concentration(fit: DriverFit) -> Iterator[str]:
    if fit.has_onset:
        yield "It rises steeply past an onset, as scale does."
    if loses_recovery(fit.stretches):
        yield "The train also loses recovery as it fouls; that is an effect, and is allowed for."


def loses_recovery(data: Stretches) -> bool:
    """Whether recovery falls, the more where fouling is fast or thick, as at a fixed pressure."""
    fouled, lost = data.growth / data.level, -data.recovery_drift
    if lost @ data.days <= LOST_RECOVERY * abs(fouled @ data.days) or len(lost) < FEWEST_STRETCHES:
        return False
    pairs = (fouled, lost), (np.log1p(data.loose), -data.recovery)
    return any(min(x.std(), y.std()) > 0 and np.corrcoef(x, y)[0, 1] > 0.35 for x, y in pairs)
