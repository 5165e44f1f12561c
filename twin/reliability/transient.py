"""How one subsystem, or a series of independent ones, behaves from a start with all units up."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from twin.reliability.design import Floats, Subsystem
from twin.reliability.steady import mttf_days

_NEGLIGIBLE = 1e-150  # its square is still a normal float, and subnormal arithmetic is slow
_SERIES_TERMS = 18  # the remainder is under 1e-21 at half a jump a step
_MEMORYLESS_DAYS = 1e15


def reliability(subsystem: Subsystem, days: Floats) -> Floats:
    """Chance of no outage by each time, if nothing is repaired."""
    exposure = subsystem.failures_per_day * days
    if subsystem.standby == "cold":
        return np.asarray(special.pdtr(subsystem.spares, subsystem.required * exposure))
    return np.asarray(special.bdtrc(subsystem.required - 1, subsystem.units, np.exp(-exposure)))


def all_units_reliability(subsystem: Subsystem, days: Floats) -> Floats:
    """Chance that no unit has failed by each time."""
    return np.exp(-subsystem.working()[0] * subsystem.failures_per_day * days)


def maintainability(subsystem: Subsystem, days: Floats) -> Floats:
    """Chance that one repair is finished by each time."""
    return -np.expm1(-subsystem.repairs_per_day * days)


def reliability_with_repair(subsystem: Subsystem, days: Floats) -> Floats:
    """Chance of no outage by each time, with failed spares being repaired."""
    return _chance_up(_until_outage(subsystem), subsystem.spares + 1, days)


def availability(subsystem: Subsystem, days: Floats) -> Floats:
    """Chance of being up at each time."""
    return _chance_up(generator(subsystem), subsystem.spares + 1, days)


def of_many(subsystems: Sequence[Subsystem], days: Floats) -> dict[str, Floats]:
    """The two curves with repairs, a row for each of subsystems that differ only in their rates."""
    up_states = subsystems[0].spares + 1
    chains = np.array([generator(subsystem) for subsystem in subsystems])
    until_outage = chains[:, : up_states + 1, : up_states + 1].copy()
    until_outage[:, -1] = 0.0
    return {
        "reliability_with_repair": _chance_up(until_outage, up_states, days),
        "availability": _chance_up(chains, up_states, days),
    }


def generator(subsystem: Subsystem) -> Floats:
    """Transition rates a day between numbers of failed units."""
    failure, repair = subsystem.rates()
    rates = np.diag(failure, 1) + np.diag(repair, -1)
    return rates - np.diag(rates.sum(axis=1))


def series_mttf_days(subsystems: Sequence[Subsystem]) -> float:
    """Mean time to the first outage of any subsystem: the area under their joint survival.

    The time scales can lie twenty orders apart, so the area is taken over spans that double.
    """
    means = [mttf_days(s) for s in subsystems]
    shortest = min(means)
    if shortest == math.inf or len(means) == 1:
        return shortest
    if shortest > _MEMORYLESS_DAYS:  # outages this rare come at a constant rate
        return 1 / sum(1 / mean for mean in means)
    chains = [_until_outage(s) for s, m in zip(subsystems, means, strict=True) if m < math.inf]
    first_span = 1 / sum(-chain.diagonal().min() for chain in chains)
    # These lives have a rising hazard, so under e^-40 of them outlast forty times their mean.
    spans = max(math.ceil(math.log2(40 * shortest / first_span)), 0) + 1
    survival = np.ones((spans, 65))
    for chain in chains:
        survival *= _survival_over_doubling_spans(chain, first_span, spans)
    boole = np.array([7, *[32, 12, 32, 14] * 15, 32, 12, 32, 7]) * 2 / 45 / 64
    widths = first_span * np.concatenate([[1.0], 2.0 ** np.arange(spans - 1)])
    return float(widths @ survival @ boole)


def _survival_over_doubling_spans(chain: Floats, first: float, spans: int) -> Floats:
    """Survival at 65 even times in each of [0, T], [T, 2T], [2T, 4T] and so on."""
    step = _transition(chain, first / 64)
    states = np.eye(1, len(chain))
    for _ in range(6):
        states, step = np.vstack([states, states @ step]), _square(step)
    states = np.vstack([states, step[0]])
    survival = [states[:, :-1].sum(axis=1)]
    for _ in range(spans - 1):
        later = _tidy(states @ step)
        survival.append(later[:, :-1].sum(axis=1))
        states, step = np.vstack([states[:-1], later])[::2], _square(step)
    return np.array(survival)


def _until_outage(subsystem: Subsystem) -> Floats:
    """The generator with the first down state made final."""
    size = subsystem.spares + 2
    chain = generator(subsystem)[:size, :size].copy()
    chain[-1] = 0.0
    return chain


def _chance_up(chain: Floats, up_states: int, days: Floats) -> Floats:
    """`chain` may be a stack of generators."""
    times, place = np.unique(days, return_inverse=True)
    gaps = np.diff(times, prepend=0.0)
    up = np.empty((*chain.shape[:-2], len(times)))
    step, step_days = np.broadcast_to(np.eye(chain.shape[-1]), chain.shape), 0.0
    state = step[..., :1, :]
    for column, gap in enumerate(gaps.tolist()):
        if abs(gap - step_days) > 1e-12 * gap:  # even steps share one matrix
            step, step_days = _transition(chain, gap), gap
        state = state @ step
        up[..., column] = state[..., 0, :up_states].sum(axis=-1)
    return np.minimum(up, 1.0)[..., place]


def _transition(chain: Floats, days: float) -> Floats:
    """exp(chain * days) by uniformisation and squaring.

    Unlike the Pade method of `scipy.linalg.expm` this never subtracts, so rare transitions keep
    their relative accuracy and none comes out negative.
    """
    identity = np.eye(chain.shape[-1])
    pace = -chain.min()  # of the diagonal, as no other rate is negative
    if pace * days == 0:
        return identity
    squarings = max(math.ceil(math.log2(pace * days)) + 1, 0)
    jumps = (chain + pace * identity) * (days / 2**squarings)
    step = identity
    for term in range(_SERIES_TERMS, 0, -1):
        step = identity + jumps @ step / term
    step = _tidy(step)
    for _ in range(squarings):
        step = _square(step)
    return step


def _square(step: Floats) -> Floats:
    return _tidy(step @ step)


def _tidy(rows: Floats) -> Floats:
    """Make each row sum to 1, so that rounding cannot compound."""
    rows /= rows.sum(axis=-1, keepdims=True)
    rows[rows < _NEGLIGIBLE] = 0.0
    return rows
