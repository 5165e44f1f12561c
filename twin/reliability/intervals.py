"""The doubt in measured rates, carried into the long-run indices and the curves."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from twin.reliability import transient
from twin.reliability.analysis import CURVES
from twin.reliability.design import MAX_RATE_PER_DAY, PLANT, Design, Floats, Subsystem
from twin.reliability.rates import TAIL, RateEvidence, gamma_quantile
from twin.reliability.steady import (
    dependability,
    dependability_ratio,
    in_series,
    mttf_days,
    profit_per_day,
    steady_state,
)

T = TypeVar("T")
MOST_STATES = 60
_QUANTILES = (np.arange(400) + 0.5) / 400
_DRAWN = ("mtbf_days", "mttr_days", "profit_per_day", "mttf_days", "dependability")


def index_intervals(
    design: Design, evidence: Mapping[str, RateEvidence], rng: np.random.Generator
) -> pd.DataFrame:
    """The 90 % limits of the long-run indices, by subsystem and for the plant.

    They are NaN where all rates are given, and for an MTTR that rests on an assumed repair time.
    """
    figures = ("availability", *_DRAWN)
    columns = [f"{figure}_{end}" for figure in figures for end in ("low", "high")]
    rows = {name: [*ends] for name, ends in availability_intervals(design, evidence, rng).items()}
    if rows:
        # Leaning each way, as Garwood's limits do, also bounds a subsystem that never failed.
        leanings = [_index_limits(_draws(design, evidence, rng, w), design) for w in (True, False)]
        for name, row in rows.items():
            limits = np.concatenate([leaning[name] for leaning in leanings])
            row.extend(np.stack([np.fmin.reduce(limits), np.fmax.reduce(limits)], axis=1).ravel())
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns, dtype=float)
    if assumed := [n for n in rows if n in evidence and not evidence[n].repairs_measured]:
        table.loc[[*assumed, PLANT], ["mttr_days_low", "mttr_days_high"]] = np.nan
    return table


def curve_intervals(
    design: Design, evidence: Mapping[str, RateEvidence], days: Floats, rng: np.random.Generator
) -> pd.DataFrame:
    """The 90 % limits of each curve at each time, for each measured subsystem and the plant.

    They are NaN for a maintainability that rests on an assumed repair time, for a frozen plant's
    availability, and for the two curves with repairs of a chain of over MOST_STATES states.
    """
    measured = [s.name for s in design.subsystems if s.name in evidence]
    limits: dict[str, dict[str, Floats]] = {name: {} for name in (*measured, PLANT)}
    for worst in (True, False) if measured else ():
        plant: dict[str, Floats] = dict.fromkeys(CURVES, np.ones((1, len(days))))
        for name, subsystems in _draws(design, evidence, rng, worst).items():
            own = _curves_of(subsystems, days)
            if name in evidence and not evidence[name].repairs_measured:
                own["maintainability"] = own["maintainability"] * np.nan
            plant = {curve: plant[curve] * own[curve] for curve in CURVES}
            if name in evidence:
                limits[name] |= _one_end(own, worst)
        if design.while_down == "frozen":
            plant["availability"] = plant["availability"] * np.nan
        limits[PLANT] |= _one_end(plant, worst)
    return pd.concat(
        pd.DataFrame({"subsystem": name, "days": days} | ends) for name, ends in limits.items()
    )


def _one_end(curves: Mapping[str, Floats], worst: bool) -> dict[str, Floats]:
    end = "low" if worst else "high"
    return {f"{name}_{end}": _ends(draws)[int(not worst)] for name, draws in curves.items()}


def availability_intervals(
    design: Design, evidence: Mapping[str, RateEvidence], rng: np.random.Generator
) -> dict[str, tuple[float, float]]:
    """90 % intervals for each measured subsystem, and for the plant if there is one.

    A subsystem's availability falls as failure rate / repair rate rises, and that ratio has an F
    distribution, so its limits carry over exactly. The plant's come from draws of those ratios.
    """
    measured = [s for s in design.subsystems if s.name in evidence]
    if not measured:
        return {}
    intervals = {
        s.name: (
            float(1 / (1 + _odds_down(s, evidence[s.name], np.array([1 - TAIL]), True)[0])),
            float(1 / (1 + _odds_down(s, evidence[s.name], np.array([TAIL]), False)[0])),
        )
        for s in measured
    }
    limits = []
    for worst in (True, False):
        draws = np.array(
            [
                rng.permutation(np.tile(_odds_down(s, evidence[s.name], _QUANTILES, worst), 25))
                if s.name in evidence
                else np.full(25 * len(_QUANTILES), steady_state(s).odds_down)
                for s in design.subsystems
            ]
        )
        frozen = design.while_down == "frozen"
        up = 1 / (1 + draws.sum(axis=0)) if frozen else np.prod(1 / (1 + draws), axis=0)
        weakest = min(interval[0 if worst else 1] for interval in intervals.values())
        limits.append(min(float(np.quantile(up, TAIL if worst else 1 - TAIL)), weakest))
    return intervals | {PLANT: (limits[0], limits[1])}


def _odds_down(
    subsystem: Subsystem, evidence: RateEvidence, quantiles: Floats, worst: bool
) -> Floats:
    """Odds of being down at quantiles of the rates' ratio, leaning to the worst or the best."""
    failures = evidence.failures + worst
    if evidence.repairs_per_day is None or failures == 0:
        rates = gamma_quantile(failures, quantiles) / evidence.running_days
    else:
        repairs = evidence.repairs + (evidence.open_repairs > 0 and not worst)
        share = special.betaincinv(failures, repairs, quantiles)
        ratio = share / (1 - share) * evidence.repair_days / evidence.running_days
        rates = ratio * subsystem.repairs_per_day
    return np.array(
        [
            steady_state(replace(subsystem, failures_per_day=rate)).odds_down
            for rate in np.minimum(rates, MAX_RATE_PER_DAY).tolist()
        ]
    )


def _draws(
    design: Design, evidence: Mapping[str, RateEvidence], rng: np.random.Generator, worst: bool
) -> dict[str, list[Subsystem]]:
    """Each subsystem at each draw of its measured rates; just itself where they are given."""
    draws = {}
    for subsystem in design.subsystems:
        if (seen := evidence.get(subsystem.name)) is None:
            draws[subsystem.name] = [subsystem]
            continue
        failures = gamma_quantile(seen.failures + worst, _QUANTILES) / seen.running_days
        repairs = np.full(len(_QUANTILES), subsystem.repairs_per_day, dtype=float)
        if seen.repairs_per_day is not None:
            count = seen.repairs + (seen.open_repairs > 0 and not worst)
            repairs = gamma_quantile(count, _QUANTILES) / seen.repair_days
        rates = np.minimum(rng.permuted([failures, repairs], axis=1), MAX_RATE_PER_DAY)
        draws[subsystem.name] = [
            replace(subsystem, failures_per_day=failure, repairs_per_day=repair)
            for failure, repair in rates.T.tolist()
        ]
    return draws


def _index_limits(draws: Mapping[str, list[Subsystem]], design: Design) -> dict[str, Floats]:
    """For each subsystem and the plant, the lower and the upper limit of each of `_DRAWN`."""

    def of_each(figure: Callable[[Subsystem], T]) -> list[list[T]]:
        return [list(map(figure, own)) * (len(_QUANTILES) // len(own)) for own in draws.values()]

    states = of_each(steady_state)
    states.append([in_series(parts, design.while_down) for parts in zip(*states, strict=True)])
    mttf = np.array(of_each(mttf_days))
    dependable = np.array(of_each(lambda each: dependability(dependability_ratio(each))))
    dependable = np.vstack([dependable, dependable.prod(axis=0)])
    # The plant's MTTF is slow to work out. Its draws are ranked by their total rate of outages,
    # and only the two at the limits are solved.
    ranked = np.argsort(-(1 / mttf).sum(axis=0), kind="stable")
    plant_mttf = [
        transient.series_mttf_days([own[draw % len(own)] for own in draws.values()])
        for draw in ranked[_ends(np.arange(len(ranked))).astype(int)]
    ]
    return {
        name: np.column_stack(
            [
                _ends([(s.mtbf_days, s.mttr_days, profit_per_day(s, design)) for s in states[i]]),
                plant_mttf if name == PLANT else _ends(mttf[i]),
                _ends(dependable[i]),
            ]
        )
        for i, name in enumerate([*draws, PLANT])
    }


def _curves_of(subsystems: list[Subsystem], days: Floats) -> dict[str, Floats]:
    """Each curve, with a row for each draw."""
    plain = ("reliability", "all_units_reliability", "maintainability")
    found = {name: np.array([CURVES[name](each, days) for each in subsystems]) for name in plain}
    if len(subsystems) == 1 or len(subsystems[0].working()) <= MOST_STATES:
        return found | transient.of_many(subsystems, days)
    return dict.fromkeys(CURVES, np.full((1, len(days)), np.nan)) | found


def _ends(draws: ArrayLike) -> Floats:
    # An MTBF may be infinite, so there is no interpolating between draws.
    return np.quantile(np.asarray(draws), [TAIL, 1 - TAIL], axis=0, method="nearest")
