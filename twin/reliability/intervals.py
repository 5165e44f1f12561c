"""The doubt in measured rates, carried into the long-run indices."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from twin.reliability.design import MAX_RATE_PER_DAY, PLANT, Design, Floats, Subsystem
from twin.reliability.rates import TAIL, RateEvidence, gamma_quantile
from twin.reliability.steady import SteadyState, in_series, profit_per_day, steady_state

_QUANTILES = (np.arange(400) + 0.5) / 400
_DRAWN = ("mtbf_days", "mttr_days", "profit_per_day")


def index_intervals(
    design: Design, evidence: Mapping[str, RateEvidence], rng: np.random.Generator
) -> pd.DataFrame:
    """The 90 % limits of availability, MTBF, MTTR and profit, by subsystem and for the plant.

    They are NaN where all rates are given, and for an MTTR that rests on an assumed repair time.
    """
    figures = ("availability", *_DRAWN)
    columns = [f"{figure}_{end}" for figure in figures for end in ("low", "high")]
    rows = {name: [*ends] for name, ends in availability_intervals(design, evidence, rng).items()}
    if rows:
        # Leaning each way, as Garwood's limits do, also bounds a subsystem that never failed.
        leanings = [_draw_states(design, evidence, rng, worst) for worst in (True, False)]
        for name, row in rows.items():
            limits = np.concatenate([_limits(states[name], design) for states in leanings])
            row.extend(np.stack([np.fmin.reduce(limits), np.fmax.reduce(limits)], axis=1).ravel())
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns, dtype=float)
    if assumed := [n for n in rows if n in evidence and evidence[n].repairs_per_day is None]:
        table.loc[[*assumed, PLANT], ["mttr_days_low", "mttr_days_high"]] = np.nan
    return table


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


def _draw_states(
    design: Design, evidence: Mapping[str, RateEvidence], rng: np.random.Generator, worst: bool
) -> dict[str, list[SteadyState]]:
    """The long run of each subsystem and of the plant, at each draw of the measured rates."""
    states = {}
    for subsystem in design.subsystems:
        if (seen := evidence.get(subsystem.name)) is None:
            states[subsystem.name] = [steady_state(subsystem)] * len(_QUANTILES)
            continue
        failures = gamma_quantile(seen.failures + worst, _QUANTILES) / seen.running_days
        repairs = np.full(len(_QUANTILES), subsystem.repairs_per_day, dtype=float)
        if seen.repairs_per_day is not None:
            count = seen.repairs + (seen.open_repairs > 0 and not worst)
            repairs = gamma_quantile(count, _QUANTILES) / seen.repair_days
        rates = np.minimum(rng.permuted([failures, repairs], axis=1), MAX_RATE_PER_DAY)
        states[subsystem.name] = [
            steady_state(replace(subsystem, failures_per_day=failure, repairs_per_day=repair))
            for failure, repair in rates.T.tolist()
        ]
    plant = [in_series(parts, design.while_down) for parts in zip(*states.values(), strict=True)]
    return states | {PLANT: plant}


def _limits(states: list[SteadyState], design: Design) -> Floats:
    drawn = [(state.mtbf_days, state.mttr_days, profit_per_day(state, design)) for state in states]
    # An MTBF may be infinite, so there is no interpolating between draws.
    return np.quantile(drawn, [TAIL, 1 - TAIL], axis=0, method="nearest")
