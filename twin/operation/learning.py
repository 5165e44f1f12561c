"""What a train's changes of set-point teach the forward model, and how well it foresaw them.

Membranes calibrated on one day fit it whatever is assumed of the water's osmotic pressure, and of
how the drop grows with flow. Only a change of duty tells those two. Each change is predicted from
the day before, with what the changes before it had taught.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from twin.operation.record import OperatingRecord
from twin.physics.points import Running
from twin.physics.train import Values, operate
from twin.stats.arrays import Array
from twin.stats.estimate import Z90

LEAST_CHANGE = 0.1  # of the permeate flow, or of the concentrate's share of the feed
STEADY = 0.02
RATIOS = np.exp(np.linspace(-0.6, 0.3, 7))  # tried for the osmotic pressure; 1 is among them
EXPONENT_SD = 0.15  # makers use 1.4 to 1.7
# Standard deviations of the logs of NPD, A and B. The first is a usual day's noise. The second is
# for each unit of a change's size, and about that of WaterTAP's other duties.
DAILY_SD = np.array([0.02, 0.015, 0.02])
CHANGE_SD = np.array([0.12, 0.1, 0.15])
PRIOR_CHANGES = 5  # the weight of those, against what the record shows
MOST_STEADY_DAYS = 90
MOST_CHANGES = 400  # the latest; a train that follows the sun changes every day
QUANTITIES = ("feed_pressure_bar", "dp_bar", "permeate_conductivity_us_cm")


class ChangeScore(NamedTuple):
    """Median relative errors: the model's, and that of the day before's reading."""

    changes: int
    error: float
    error_if_held: float


@dataclass(frozen=True, eq=False)
class Learnt:
    """`daily_sd` and `change_sd` are as DAILY_SD and CHANGE_SD, from this train's record."""

    osmotic_ratio: float
    flow_exponent: float
    daily_sd: Array
    change_sd: Array
    scores: dict[str, ChangeScore]


def size_of_change(flow_ratio: Values, before: Values, after: Values) -> Array:
    """From the ratio of the permeate flows and the two recoveries. Half the flow is 0.7."""
    return np.hypot(np.log(flow_ratio), np.log((1 - after) / (1 - before)))


def learn(record: OperatingRecord, worked: pd.DatetimeIndex, osmotic_sd: float) -> Learnt:
    """`worked` has the days of work on the membranes, across which nothing is compared.
    `osmotic_sd` is how far the water's osmotic pressure may be from that assumed, as a log."""
    days, flow, recovery = record.days, record.permeate_m3h, record.recovery
    untouched = ~days.isin(worked)
    follows = (np.diff(days) == pd.Timedelta(days=1)) & untouched[1:] & untouched[:-1]
    size = size_of_change(flow[1:] / flow[:-1], recovery[:-1], recovery[1:])
    after = 1 + np.flatnonzero(follows & (size >= LEAST_CHANGE))[-MOST_CHANGES:]
    steady = 1 + np.flatnonzero(follows & (size < STEADY))[-MOST_STEADY_DAYS:]

    with np.errstate(all="ignore"):
        exponents = _exponents(record, after)
        errors = np.array([_errors(record, after, ratio, exponents[:-1]) for ratio in RATIOS])
        ratios = _osmotic_ratios(errors[:, 0], osmotic_sd)
        foreseen = _at(ratios[:-1], errors)
        held = np.log(_readings(record, after - 1) / _readings(record, after))
        ratio, exponent = float(ratios[-1]), float(exponents[-1])
        daily_sd = _spread(_moves(record, steady, ratio, exponent), DAILY_SD)
        moves = _moves(record, after, ratio, exponent)
        beyond_noise = np.sqrt(np.maximum(moves**2 - daily_sd[:, None] ** 2, 0))
        change_sd = _spread(beyond_noise / size[after - 1], CHANGE_SD)

    scores = {}
    for name, own, naive in zip(QUANTITIES, foreseen, held, strict=True):
        # A change that ran, and that the model would have refused, counts as a miss.
        if (read := np.isfinite(naive)).any():
            both = np.nan_to_num(abs(np.expm1([own[read], naive[read]])), nan=1.0)
            scores[name] = ChangeScore(int(read.sum()), *np.median(both, axis=1).tolist())
    return Learnt(ratio, exponent, daily_sd, change_sd, scores)


def _readings(record: OperatingRecord, days: np.ndarray) -> Array:
    """The QUANTITIES as they were read; the last in any unit."""
    points = record.points
    salt = (points.permeate_m3h * points.permeate_tds_mg_l).sum(axis=0) / record.permeate_m3h
    drop = (points.dp_bar + 0 * points.npd_bar).sum(axis=0)
    return np.array([points.feed_bar[0], drop, np.where(salt > 0, salt, np.nan)])[:, days]


def _errors(record: OperatingRecord, after: np.ndarray, ratio: float, exponents: Array) -> Array:
    """Log errors of the QUANTITIES. The model is told what a user tells it: not the boosters' lift
    or the permeate's pressure."""
    membranes, before = record.running(after - 1, ratio, exponents)
    told = record.running(after).duty
    duty = told._replace(
        water=before.water, permeate_bar=before.permeate_bar, lift_bar=before.lift_bar
    )
    run = operate(membranes, duty)
    found = [run.feed_bar, run.stages.dp_bar.sum(axis=0), run.permeate_tds_mg_l]
    return np.log(found / _readings(record, after))


def _exponents(record: OperatingRecord, after: np.ndarray) -> Array:
    """Before each change and after the last: the flow exponent that would keep the NPD level."""
    points = record.points
    flow = np.log(2 * points.feed_m3h - points.permeate_m3h)
    x, y = (each[:, after] - each[:, after - 1] for each in (flow, np.log(points.npd_bar)))
    known = np.isfinite(y) & (abs(y) < abs(x) + 5 * DAILY_SD[0])
    x, y = np.where(known, [x, y], 0)
    prior = (2 * DAILY_SD[0] / EXPONENT_SD) ** 2  # two days' noise, and some misfit
    slope = (x * y).sum(axis=0).cumsum() / ((x * x).sum(axis=0).cumsum() + prior)
    return np.clip(record.flow_exponent + np.append(0, slope), 1, 2)


def _osmotic_ratios(pressure_errors: Array, prior_sd: float) -> Array:
    """Likewise the ratio's posterior mean, from the errors at each of RATIOS. The likelihood is
    Student's, since a stop or an unlogged cleaning may come with a change."""
    logs = np.linspace(np.log(RATIOS[0]), np.log(RATIOS[-1]), 91)
    errors = np.array([np.interp(logs, np.log(RATIOS), each) for each in pressure_errors.T])
    errors = errors.reshape(-1, len(logs))
    misfit = 2.5 * np.log1p((errors / (DAILY_SD[1] / 2)) ** 2 / 4)
    misfit[np.isnan(misfit).any(axis=1)] = 0
    total = np.vstack([0 * logs, misfit.cumsum(axis=0)]) + (logs / prior_sd) ** 2 / 2
    weights = np.exp(total.min(axis=1, keepdims=True) - total)
    found = np.exp(weights @ logs / weights.sum(axis=1))
    return np.append(1.0, found[1:])


def _at(ratios: Array, errors: Array) -> Array:
    """Each change's errors at its own ratio, from those at RATIOS."""
    place = np.interp(np.log(ratios), np.log(RATIOS), np.arange(len(RATIOS)))
    weights = np.maximum(1 - abs(np.arange(len(RATIOS))[:, None] - place), 0)[:, None]
    return np.where(weights > 0, weights * errors, 0).sum(axis=0)


def _moves(record: OperatingRecord, days: np.ndarray, ratio: float, exponent: float) -> Array:
    """How the logs of NPD, A and B seem to have moved overnight, as means over the stages."""

    def logs(running: Running) -> Array:
        a, b, npd, reference = np.array(running.membranes[1:5])
        return np.log([npd / reference**exponent, a, b])

    before, now = (logs(record.running(each, ratio, exponent)) for each in (days - 1, days))
    shares = record.points.permeate_m3h[:, days] / record.permeate_m3h[days]
    return ((now - before) * shares).sum(axis=1)


def _spread(moves: Array, prior: Array) -> Array:
    """By row: the standard deviation whose 90 % band holds 90 % of them, drawn to the prior's."""
    found = []
    for row, usual in zip(moves, prior, strict=True):
        known = abs(row[np.isfinite(row)])
        own = np.quantile(known, 0.9) / Z90 if len(known) else 0.0
        found.append(np.average([own**2, usual**2], weights=[len(known), PRIOR_CHANGES]))
    return np.sqrt(found)
