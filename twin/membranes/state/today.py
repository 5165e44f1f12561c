"""A measure's state on the record's last day: all that the simulator needs of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from twin.membranes.events.condition import Trend
from twin.membranes.state import kalman
from twin.membranes.state.deposit import THICK, THIN, Deposit
from twin.membranes.state.history import StateHistory
from twin.membranes.state.kalman import LASTING, LOOSE
from twin.membranes.state.trace import YEAR_DAYS
from twin.stats.arrays import Array
from twin.stats.estimate import Z90, Estimate

RUN_DAYS = 90  # for which the present run follows its own forecast: the furthest that is scored
PERIOD_DAYS = 60  # growth is averaged, and later drawn, so many days at a time
MEMORY_DAYS = 3 * YEAR_DAYS  # of the usual growth: several seasons, but not an older pretreatment
UNSEEN_SPREAD = 0.4  # of growth from one period to the next, until the record shows its own
LEAST_CLEANINGS = 3  # with fewer, what cleanings do is mostly the prior's word
FURTHEST_DAYS = 10 * YEAR_DAYS
DRAWS = 400
FICKLE_FEEDBACK = (-1.0, 5.5)  # the filters' bounds, but noise alone can look like levelling off
ESTIMATES = ("growth_per_day", "share", "removed", "ageing_per_year", "ageing_per_cleaning")
NO_AGEING = Estimate(0.0, 0.0, 0.0, "only fouling moves this measure", "assumption")


@dataclass(frozen=True, eq=False)
class FoulingState:
    """One measure of one stage, in the terms of `deposit.py`. Burdens are against `baseline`, which
    is in the measure's unit, and leave out today's `response`, a share.
    `regrown` is the burden gained since the last work.

    `growth_per_day` is the usual one, which was seen at `usual_loose`; `growth_spread` the standard
    deviation of its logarithm from one period to the next. `share` of it lasts, and the part
    `hardened` of that does so by lying. `days_left` is until a cleaned stage no longer meets its
    limit: infinite beyond ten years, and None where it would rest on defaults. `wave_sin` and
    `wave_cos` are the usual year's response, and `noise` a reading's error, as a share.

    `run_forecast` is the band of the readings, shaped (3, days), from today until RUN_DAYS later;
    None if they cannot be forecast. The record bears forecasts out for `horizon_days`.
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
    loose_sd: float = 0.0
    regrown: float = 0.0
    usual_loose: float = THIN
    feedback: float = 0.0
    hardened: float = 0.0
    response: float = 0.0
    wave_sin: float = 0.0
    wave_cos: float = 0.0
    noise: float = 0.0
    horizon_days: int = RUN_DAYS
    run_forecast: Array | None = None

    def from_clean(self, worse: int) -> "FoulingState":
        """With no negative part. A stage that has been cleaner than its baseline is held against
        that level, and salt passage that a deposit hides is counted."""
        clean, loose = 1 + min(self.lasting_burden, 0), max(self.burden - self.lasting_burden, 0)
        lasting = max(self.lasting_burden, 0)
        baseline = self.baseline * clean**worse
        return replace(
            self, baseline=baseline, burden=lasting + loose / clean, lasting_burden=lasting
        )


def states_today(histories: Sequence[StateHistory]) -> dict[tuple[int, str], FoulingState]:
    """By stage and measure."""
    found = {(x.trend.stage, x.trend.measure.name): _state_today(x) for x in histories}
    return {key: state for key, state in found.items() if state}


def _state_today(history: StateHistory) -> FoulingState | None:
    """None until the present elements have a baseline."""
    trend, deposit, forecaster = history.trend, history.deposit, history.forecaster
    if deposit is None or not trend.runs[-1].baseline > 0:
        return None
    cleanings = [run for run in trend.runs if run.event and run.event.acts_as_cleaning]
    count = int(sum(np.isfinite(run.before.value + run.after.value) for run in cleanings))
    now, today = deposit.states[-1], [len(deposit.states) - 1]
    growth, spread, usual_loose = _usual_growth(deposit, trend.measure.ages)
    draws = _draws(deposit)
    lying_days = min(usual_loose / max(growth.value, 1e-9), YEAR_DAYS)
    by_lying = np.maximum(now[kalman.HARDENING] * lying_days, 0)
    share = draws[kalman.SHARE] + draws[kalman.HARDENING] * lying_days

    def summary(values: Array, most: float = np.inf) -> Estimate:
        low, value, high = np.quantile(values.clip(0, most), [0.05, 0.5, 0.95], method="nearest")
        if count < LEAST_CLEANINGS:
            few = f"mostly a default: under {LEAST_CLEANINGS} cleanings with readings on both sides"
            return Estimate(float(value), float(low), float(high), few, "default")
        basis = f"the levels restored by {count} cleanings"
        return Estimate(float(value), float(low), float(high), basis)

    days_left = None
    if count >= LEAST_CLEANINGS:
        run_days = deposit.grew.sum() / (count + 1)
        days_left = summary(_days_left(trend, draws, share, growth.value, run_days))
    since = trend.runs[-1].first + np.flatnonzero(deposit.grew[trend.runs[-1].first :])
    regrown = (deposit.fouled[-1] - deposit.fouled[since[0] - 1]).sum() if len(since) else 0
    can_forecast = forecaster.can_forecast(today)[0]
    return FoulingState(
        count,
        trend.runs[-1].baseline,
        burden=float(now[LOOSE] + now[LASTING]),
        lasting_burden=float(now[LASTING]),
        growth_per_day=growth,
        growth_spread=spread,
        share=summary(share, 1),
        removed=summary(1 - draws[kalman.LEFT], 1),
        ageing_per_year=summary(draws[kalman.AGEING] * YEAR_DAYS)
        if trend.measure.ages
        else NO_AGEING,
        ageing_per_cleaning=summary(draws[kalman.HARM]) if trend.measure.ages else NO_AGEING,
        days_left=days_left,
        loose_sd=float(np.sqrt(max(deposit.variances[-1, LOOSE], 0))),
        regrown=float(regrown),
        usual_loose=usual_loose,
        feedback=0.0 if trend.measure.ages else _feedback(deposit),
        hardened=float(by_lying / max(by_lying + now[kalman.SHARE], 1e-9)),
        response=float(np.expm1(deposit.response[-1])),
        wave_sin=float(forecaster.response.wave[-1, 0]),
        wave_cos=float(forecaster.response.wave[-1, 1]),
        noise=deposit.noise,
        horizon_days=forecaster.horizon_days,
        run_forecast=forecaster.band(today, np.arange(RUN_DAYS + 1))[:, 0]
        if can_forecast
        else None,
    )


def _days_left(trend: Trend, draws: Array, share: Array, growth: float, run_days: float) -> Array:
    """If fouling and cleaning go on as they have, and no element is replaced."""
    measure, baseline = trend.measure, trend.runs[-1].baseline
    # A limit that is a share moves with each cleaning, so the critical one is held to the baseline.
    limit = measure.limit_value(trend.limits[measure.relative], baseline)
    left = draws[kalman.LEFT].clip(0, 0.9)
    cleaned = draws[LASTING] + left / (1 - left) * growth * run_days * (1 - share)
    daily = share * growth + draws[kalman.AGEING] + draws[kalman.HARM] / run_days
    days = np.maximum(measure.burden(limit, baseline) - cleaned, 0) / np.maximum(daily, 1e-12)
    return np.where(days > FURTHEST_DAYS, np.inf, days)


def _draws(deposit: Deposit) -> Array:
    """Of the last day's states, shaped (states, draws), in mirrored pairs."""
    variances, axes = np.linalg.eigh(deposit.covariance)
    root = (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T
    spread = root @ np.random.default_rng(0).standard_normal((kalman.SIZE, DRAWS // 2))
    return deposit.states[-1, :, None] + np.hstack([spread, -spread])


def _feedback(deposit: Deposit) -> float:
    """The filters'. For the fickle ones, which have none, a line through growth against thickness
    stands in: a stage that scales may run away in weeks, and yet be slow to start."""
    days, found = np.flatnonzero(deposit.grew), deposit.states[-1, kalman.FEEDBACK]
    depth = (deposit.fouled[days - 1, LOOSE] - THIN) / (deposit.fouled[days - 1, LOOSE] + THICK)
    if len(days) >= YEAR_DAYS and np.ptp(depth) > THIN:
        grown = (deposit.fouled[days] - deposit.fouled[days - 1]).sum(axis=1)
        slope, rate = np.polyfit(depth, grown, 1)
        found += deposit.fickle * np.clip(slope / max(rate, 1e-9), *FICKLE_FEEDBACK)
    return float(found)


def _usual_growth(deposit: Deposit, ages: bool) -> tuple[Estimate, float, float]:
    """The mean of what the state has gained a day, with the error of a ratio of sums; its spread
    among periods; and the usual loose part. What ages lasts, and is not counted."""
    if not len(days := np.flatnonzero(deposit.grew)):
        return Estimate(0, 0, 0, "no growth has been seen yet", "default"), UNSEEN_SPREAD, THIN
    fouled = deposit.fouled[:, LOOSE] if ages else deposit.fouled.sum(axis=1)
    period = np.arange(len(days))[::-1] // PERIOD_DAYS
    grown, length = np.bincount(period, fouled[days] - fouled[days - 1]), np.bincount(period)
    weight = np.exp(-np.arange(len(length)) * PERIOD_DAYS / MEMORY_DAYS)
    rate, periods = weight @ grown / (weight @ length), len(days) / PERIOD_DAYS
    usual = max(rate, 0) * length.mean()
    unseen = np.hypot(UNSEEN_SPREAD * usual, deposit.noise)
    scatter = np.sqrt((weight @ (grown - rate * length) ** 2 + unseen**2) / weight.sum())
    sd = scatter * np.sqrt(weight @ weight) / (weight @ length) * stdtrit(periods + 2, 0.95) / Z90
    variation = min(scatter / max(usual, 1e-9), 1)
    # Feedback is linear in this reciprocal, so the mean growth is that at its mean.
    loose = 1 / np.average(
        1 / (THICK + np.abs(deposit.fouled[days, LOOSE])), weights=weight[period]
    )
    return (
        Estimate.normal(float(rate), sd, f"{len(days)} days between cleanings"),
        float(np.sqrt(np.log1p(variation**2))),
        float(max(loose - THICK, 1e-3)),
    )
