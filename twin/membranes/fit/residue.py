"""What cleanings leave behind, from the levels that successive cleanings restore.

A measure's burden (see `Measure.burden`) is loose or lasting. Each day it grows, and `share` of the
growth is lasting; a cleaning takes away `removed` of the loose part. So at each cleaning

    after = (1 - removed) * before + removed * lasting
    lasting = share * all growth so far + ageing_per_year * years + ageing_per_cleaning * cleanings

which is linear in its unknowns. They are fitted by least squares with weak normal priors.

A deposit can hide salt passage, which a cleaning then raises. Where cleanings usually raise a
measure that ages, it has no loose part, and the level after each is all lasting.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from twin.membranes.events.condition import Condition, Run, Trend
from twin.membranes.events.record import Event
from twin.membranes.fouling.causes import OXIDATION
from twin.membranes.fouling.diagnosis import Diagnosis
from twin.stats.arrays import Array
from twin.stats.estimate import Z90, Estimate

LEAST_CLEANINGS = 3
YEAR_DAYS = 365
FURTHEST_DAYS = 10 * YEAR_DAYS
LEVEL_READINGS = 5
DRAWS = 400
BASELINE_SD = 0.03  # how far from clean the first steady spell may have been
RUN_SCATTER = 0.015  # of the burden after a cleaning, until the stage's own cleanings say
DEFAULT_RATE_SPREAD = 0.4
ESTIMATES = ("growth_per_day", "share", "removed", "ageing_per_year", "ageing_per_cleaning")

_FEW = f"a default: under {LEAST_CLEANINGS} cleanings with readings on both sides"
DEFAULT_SHARE = Estimate(0.05, 0.01, 0.15, _FEW, "default")
DEFAULT_REMOVED = Estimate(0.8, 0.5, 1.0, _FEW, "default")
DEFAULT_AGEING_PER_YEAR = Estimate(0.07, 0.0, 0.15, _FEW, "default")
DEFAULT_AGEING_PER_CLEANING = Estimate(0.005, 0.0, 0.015, _FEW, "default")
NO_AGEING = Estimate(0.0, 0.0, 0.0, "only fouling moves this measure", "assumption")
_HIDDEN = "cleanings raise this measure, so none of it is taken as fouling"
NO_SHARE = Estimate(0.0, 0.0, 0.0, _HIDDEN, "assumption")
NOTHING_LEFT = Estimate(1.0, 1.0, 1.0, _HIDDEN, "assumption")


@dataclass(frozen=True)
class Residue:
    """One measure of one stage. Burdens are against `baseline`, which is in the measure's unit.

    `growth_spread` is the standard deviation of the growth rate's logarithm, from run to run.
    `days_left` is until a cleaned stage no longer meets its limit: infinite beyond ten years, and
    None where it would rest on defaults.
    """

    cleanings: int
    baseline: float
    burden: float
    lasting_burden: float
    growth_per_day: Estimate
    growth_spread: float
    share: Estimate
    removed: Estimate
    ageing_per_year: Estimate
    ageing_per_cleaning: Estimate
    days_left: Estimate | None = None


Residues = Mapping[tuple[int, str], Residue]  # by stage and measure


@dataclass(frozen=True, eq=False)
class _Service:
    """What a stage's elements have been through. A `wear` is (growth, years, cleanings).

    `before`, `after` and `wear` are by measured cleaning; `grown` and `days` by measured run.
    None of them holds what sudden faults added. `damage` is the part of that which lasts.
    """

    before: Array
    after: Array
    wear: Array
    grown: Array
    days: Array
    burden_now: float
    wear_now: Array
    damage: float


def fit_residues(condition: Condition, diagnoses: Sequence[Diagnosis] = ()) -> Residues:
    """Of each measure that has a baseline."""
    return {
        key: fit_residue(trend, diagnoses)
        for key, trend in condition.trends.items()
        if trend.runs[-1].baseline > 0
    }


def fit_residue(trend: Trend, diagnoses: Sequence[Diagnosis] = ()) -> Residue:
    """With under three measured cleanings, only the growth is fitted and the rest are defaults.

    The sudden faults among `diagnoses` are kept out of the rates of a measure that ages.
    """
    ages = trend.measure.ages
    faults = [d for d in diagnoses if ages and d.sudden and d.stage in (None, trend.stage)]
    service = _service(trend, faults)
    cleanings = len(service.after)
    days_left = None
    if cleanings < LEAST_CLEANINGS:
        share, removed = DEFAULT_SHARE, DEFAULT_REMOVED
        yearly, each = DEFAULT_AGEING_PER_YEAR, DEFAULT_AGEING_PER_CLEANING
    else:
        is_hidden = ages and bool(np.median(service.before - service.after) < -RUN_SCATTER)
        draws = _posterior(service, ages, is_hidden)
        basis = f"the levels restored by {cleanings} cleanings"
        removed, share, yearly, each = (_summary(column, basis) for column in draws.T[1:])
        days_left = _summary(_days_left(trend, service, draws), basis)
        if is_hidden:
            share, removed = NO_SHARE, NOTHING_LEFT
    if not ages:
        yearly = each = NO_AGEING
    growth, spread = _growth(service, yearly.value / YEAR_DAYS)
    lasting = service.damage + service.wear_now @ [share.value, yearly.value, each.value]
    return Residue(
        cleanings=cleanings,
        baseline=trend.runs[-1].baseline,
        burden=service.burden_now,
        lasting_burden=float(np.clip(lasting, 0, max(service.burden_now, 0))),
        growth_per_day=growth,
        growth_spread=spread,
        share=share,
        removed=removed,
        ageing_per_year=yearly,
        ageing_per_cleaning=each,
        days_left=days_left,
    )


def _service(trend: Trend, faults: Sequence[Diagnosis]) -> _Service:
    wear, burden = np.zeros(3), 0.0
    harm = np.zeros(2)  # from faults that can be mended, and from those that cannot
    cleanings, runs = [], []
    for run, following in zip(trend.runs, [*trend.runs[1:], None], strict=True):
        before, after = trend.measure.burden([run.before.value, run.after.value], run.baseline)
        if run.event and run.event.acts_as_cleaning:
            wear[2] += 1
            if np.isfinite(before + after):
                cleanings.append([before - harm.sum(), after - harm.sum(), *wear])
        elif run.event:
            wear *= 1 - _renewed(run.event)
            harm *= 1 - _renewed(run.event)
        level = following.before.value if following else _last_level(trend, run)
        end = float(trend.measure.burden(level, run.baseline))
        days = run.end - run.first
        wear[1] += days / YEAR_DAYS
        own = [f for f in faults if any(run.first <= day < run.end for day in (f.first, f.last))]
        own = [f for f in own if f.first >= run.first or f.cause != OXIDATION]
        if own and np.isfinite(end - after):
            harm[int(any(each.cause == OXIDATION for each in own))] += max(end - after, 0)
        elif np.isfinite(end - after):
            wear[0] += end - after
            runs.append([end - after, days])
        burden = next((each for each in (end, after) if np.isfinite(each)), burden)
    table = np.reshape(cleanings, (-1, 5))
    grown, lengths = np.reshape(runs, (-1, 2)).T
    return _Service(
        table[:, 0], table[:, 1], table[:, 2:], grown, lengths, float(burden), wear, harm[1]
    )


def _renewed(event: Event) -> float:
    """The share of the elements that the work made new."""
    return event.layout.count("N") / len(event.layout) if event.layout else float(event.replaces)


def _last_level(trend: Trend, run: Run) -> float:
    values = trend.values[run.first : run.end]
    last = values[np.isfinite(values)][-LEVEL_READINGS:]
    return float(np.median(last)) if len(last) else np.nan


def _posterior(service: _Service, ages: bool, is_hidden: bool) -> Array:
    """Draws of (the baseline's own burden, removed, share, ageing a year, ageing a cleaning)."""
    # Where age and fouling both leave a mark, they rise together; age is given the benefit.
    prior = np.array([0, 0.2, 0.04, 0.05 * ages, 0.004 * ages])
    sd = np.array([BASELINE_SD, 0.3, *((0.04, 0.2, 0.005) if ages else (0.25, 1e-9, 1e-9))])
    if is_hidden:
        prior[1:3], sd[1:3] = 0, 1e-9
    design = np.column_stack([np.ones_like(service.before), service.before, service.wear]) * sd
    surprise = service.after - design @ (prior / sd)
    scatter, freedom = RUN_SCATTER, len(surprise) - 1.0
    for _ in range(6):
        covariance = np.linalg.inv(design.T @ design / scatter**2 + np.eye(len(sd)))
        shift = covariance @ design.T @ surprise / scatter**2
        misfit = surprise - design @ shift
        freedom = len(surprise) + 1 - (len(sd) - np.trace(covariance))
        scatter = np.sqrt((misfit @ misfit + RUN_SCATTER**2) / freedom)
    normal = np.random.default_rng(0).standard_normal((DRAWS // 2, len(sd)))
    spread = np.vstack([normal, -normal]) @ np.linalg.cholesky(covariance).T
    offset, left, *lasting = (prior + sd * (shift + spread * stdtrit(freedom, 0.95) / Z90)).T
    removed = np.clip(1 - left, 0.05, None)
    share, yearly, each = np.maximum(lasting / removed, 0)
    return np.column_stack([offset / removed, *np.minimum([removed, share], 1), yearly, each])


def _days_left(trend: Trend, service: _Service, draws: Array) -> Array:
    """If fouling and cleaning go on as they have, and no element is replaced."""
    measure, baseline = trend.measure, trend.runs[-1].baseline
    # A limit that is a share moves with each cleaning, so the critical one is held to the baseline.
    limit = measure.limit_value(trend.limits[measure.relative], baseline)
    offset, removed, per_wear = draws[:, 0], draws[:, 1], draws[:, 2:]
    lasting = service.damage + offset + per_wear @ service.wear_now
    loose = service.before[:, None] - offset - service.wear @ per_wear.T
    cleaned = lasting + (1 - removed) * np.maximum(loose[-LEAST_CLEANINGS:].mean(axis=0), 0)
    # Ageing need not be even: where the last cleanings all missed the fit, they are believed.
    misfit = (service.after[:, None] - service.before[:, None] + removed * loose)[-LEAST_CLEANINGS:]
    if service.wear_now[1] >= service.wear[-LEAST_CLEANINGS:, 1].max():  # on the same elements
        cleaned += np.clip(0, misfit.min(axis=0), misfit.max(axis=0))
    days = max(service.days.sum(), 1)
    daily = per_wear @ [service.grown.sum() / days, 1 / YEAR_DAYS, len(service.after) / days]
    left = np.maximum(measure.burden(limit, baseline) - cleaned, 0) / np.maximum(daily, 1e-12)
    return np.where(left > FURTHEST_DAYS, np.inf, left)


def _growth(service: _Service, ageing_per_day: float) -> tuple[Estimate, float]:
    """The mean rate over all runs, with the error of a ratio of sums, and its spread among them."""
    grown, days = service.grown - ageing_per_day * service.days, service.days
    if not len(days):
        return Estimate(0, 0, 0, "no growth has been seen yet", "default"), DEFAULT_RATE_SPREAD
    rate, runs = grown.sum() / days.sum(), len(days)
    unseen = np.hypot(DEFAULT_RATE_SPREAD * rate * days.mean(), RUN_SCATTER / 2)
    scatter = np.sqrt((np.sum((grown - rate * days) ** 2) + unseen**2) / runs)
    sd = scatter * np.sqrt(runs) / days.sum() * stdtrit(runs + 1, 0.95) / Z90
    variation = min(scatter / max(rate * days.mean(), 1e-9), 1)
    basis = f"{days.sum():.0f} days, in {runs} run{'s' * (runs > 1)} between cleanings"
    return Estimate.normal(rate, sd, basis), float(np.sqrt(np.log1p(variation**2)))


def _summary(draws: Array, basis: str) -> Estimate:
    low, value, high = map(float, np.quantile(draws, [0.05, 0.5, 0.95], method="nearest"))
    return Estimate(value, low, high, basis)
