"""The projection kernel: one train's vessel run forward, day by day, for a whole ensemble.

The equations are those of `vessel.py` (van Rooij 2022, section 6.1). Here they are
compiled, in single precision, with the members side by side so that the processor advances
eight or more at once. The compiled code releases the GIL: run trains on threads to use more cores.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numba
import numpy as np
from numpy.typing import ArrayLike, NDArray

from twin.membranes.fouling.vessel import WEAR_AFTER_C3

Floats = NDArray[np.float32]

RUNNING, STANDBY, PRESERVED = 0, 1, 2
NEW = -1
# Wear grows faster than linearly, so a neglected vessel would overflow; none survives this much.
# Not imported from `vessel`, as numba's cache would miss a change made there.
MOST_WEAR = 1e4

f32 = np.float32


@dataclass(frozen=True)
class Vessels:
    """One train's ensemble on the eve of a projection.

    `wear` is (sockets,) or (members, sockets). `alpha`, `gamma` and `clean_npd_bar` are each a
    number or (members,). `shares` is each socket's share of the clean NPD, summing to 1.
    """

    wear: ArrayLike
    alpha: ArrayLike
    gamma: ArrayLike
    clean_npd_bar: ArrayLike
    recovery: float
    shares: ArrayLike

    @cached_property
    def _terms(self) -> tuple[Floats, Floats, Floats]:
        """The fall in fouling, the exponent on trailing wear, and bar per unit of wear."""
        alpha, gamma, clean = (
            np.reshape(each, (1, -1)) for each in (self.alpha, self.gamma, self.clean_npd_bar)
        )
        shares = np.reshape(self.shares, (-1, 1))
        decay = alpha ** np.arange(len(shares))[:, None]
        return decay.astype(f32), (gamma * self.recovery).astype(f32), (clean * shares).astype(f32)


class Work(NamedTuple):
    """Maintenance on one day, counted from 0. Build it with `cleaning`, `permutation` or `c3`."""

    day: int
    delta: ArrayLike = 0.0
    sources: tuple[int, ...] | None = None
    new_wear: float = 1.0


class Run(NamedTuple):
    """`npd_bar` is (days, members); `wear`, at the end, (members, sockets); `socket_wear`
    (socket days, sockets, members)."""

    npd_bar: Floats
    wear: Floats
    socket_wear: Floats


def cleaning(day: int, delta: ArrayLike) -> Work:
    """Remove the share `delta`, a number or (members,), of every element's wear."""
    return Work(day, delta=delta)


def permutation(day: int, sources: Sequence[int | None]) -> Work:
    """Give each socket the element from socket `sources[i]` (from 0); None or NEW is a new one."""
    return Work(day, sources=tuple(NEW if source is None else source for source in sources))


def c3(day: int, sockets: int) -> Work:
    """Clean the lead element off site and return it at the tail."""
    return Work(day, sources=(*range(1, sockets), NEW), new_wear=WEAR_AFTER_C3)


def project(
    vessels: Vessels,
    kappa: ArrayLike,
    work: Sequence[Work] = (),
    *,
    modes: ArrayLike | None = None,
    socket_days: ArrayLike = (),
    wear: ArrayLike | None = None,
) -> Run:
    """Run the ensemble through `kappa`, the feed-water severity shaped (days, members).

    A day with work adds no wear; work on one day is done in the order given, and work outside the
    days is ignored. `modes` marks each day RUNNING (the default), STANDBY (no recovery, so
    trailing elements do not pull) or PRESERVED (no wear). Each socket's wear is kept for the
    rising `socket_days`. Values are those at the end of each day. To carry on from an earlier
    run, give its `wear`.
    """
    kappa = np.require(kappa, f32, ["C", "W"])  # one signature, so one entry in the cache
    days, members = kappa.shape
    sockets = np.size(vessels.shares)

    def by_socket(values: ArrayLike) -> Floats:
        full = np.empty((sockets, members), f32)
        full[:] = values
        return full

    decay, pull, bar_per_wear = map(by_socket, vessels._terms)
    day_modes = np.zeros(days, np.int8) if modes is None else np.array(modes, dtype=np.int8)
    kept_days = np.array(socket_days, dtype=np.int64)
    if day_modes.shape != (days,):
        raise ValueError(f"modes must have one entry for each of the {days} days")
    if len(kept_days) and not (np.diff(kept_days, prepend=-1, append=days) > 0).all():
        raise ValueError(f"socket_days must rise, and lie within the {days} days")

    run = Run(
        npd_bar=np.empty((days, members), f32),
        wear=by_socket(np.atleast_2d(vessels.wear if wear is None else wear).T),
        socket_wear=np.empty((len(kept_days), sockets, members), f32),
    )
    _advance(
        run.wear,
        kappa,
        decay,
        pull[0],
        bar_per_wear,
        day_modes,
        *_work_arrays(work, days, members, sockets),
        kept_days,
        run.npd_bar,
        run.socket_wear,
    )
    return run._replace(wear=run.wear.T)


def _work_arrays(
    work: Sequence[Work], days: int, members: int, sockets: int
) -> tuple[NDArray[np.int64], Floats, NDArray[np.int64], Floats]:
    due = sorted((job for job in work if 0 <= job.day < days), key=lambda job: job.day)
    deltas = np.empty((len(due), members), f32)
    sources = np.empty((len(due), sockets), np.int64)
    sources[:] = np.arange(sockets)
    for row, job in enumerate(due):
        deltas[row] = job.delta
        if job.sources is not None:
            # Compiled code checks no bounds.
            if len(job.sources) != sockets or not all(NEW <= s < sockets for s in job.sources):
                raise ValueError(f"{job.sources} is no layout for a vessel of {sockets} sockets")
            sources[row] = job.sources
    work_days = np.array([job.day for job in due], dtype=np.int64)
    return work_days, deltas, sources, np.array([job.new_wear for job in due], dtype=f32)


def _compiled(function: Callable[..., Any]) -> Any:
    options: dict[str, Any] = {"nogil": True, "fastmath": True, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # Nowhere to write the cache: compile once in each process instead.
        return numba.njit(**options)(function)


# The C library's logarithm and exponential cannot be vectorised. These two can, and are right to
# 3e-6: a float's exponent bits hold the whole part, and a least-squares polynomial gives the rest.
@_compiled
def _log2(base: Any) -> Any:
    bits = f32(base).view(np.int32)
    whole = np.int32(np.int32(bits - 0x3F3504F3) >> 23)
    m = np.int32(bits - np.int32(whole << 23)).view(f32) - f32(1)  # 1 + m is in [0.707, 1.414)
    series = f32(-0.2052983) * m + f32(0.3220855)
    series = (
        ((series * m + f32(-0.3677040)) * m + f32(0.4793244)) * m + f32(-0.7211225)
    ) * m + f32(1.4427158)
    return f32(whole) + series * m


@_compiled
def _exp2(y: Any) -> Any:
    rounded = np.rint(y)
    r = y - rounded
    rest = (
        ((f32(0.0096722) * r + f32(0.0559220)) * r + f32(0.2402223)) * r + f32(0.6931210)
    ) * r + f32(1)
    return np.int32(f32(rest).view(np.int32) + np.int32(np.int32(rounded) << 23)).view(f32)


@_compiled
def _advance(
    wear: Floats,
    kappa: Floats,
    decay: Floats,
    pull: Floats,
    bar_per_wear: Floats,
    modes: NDArray[np.int8],
    work_days: NDArray[np.int64],
    deltas: Floats,
    sources: NDArray[np.int64],
    new_wear: Floats,
    socket_days: NDArray[np.int64],
    npd_bar: Floats,
    socket_wear: Floats,
) -> None:
    # Plain loops throughout: array expressions take several times longer to compile.
    sockets, members = wear.shape
    before = np.empty((sockets, members), f32)
    behind, log_factor = np.empty(members, f32), np.empty(members, f32)
    one, most = f32(1), f32(MOST_WEAR)
    job = kept = 0
    for day in range(len(kappa)):
        wears = modes[day] != PRESERVED
        while job < len(work_days) and work_days[job] == day:
            for i in range(sockets):
                for m in range(members):
                    before[i, m] = max(wear[i, m] - deltas[job, m] * (wear[i, m] - one), one)
            for i in range(sockets):
                source = sources[job, i]
                for m in range(members):
                    wear[i, m] = new_wear[job] if source == NEW else before[source, m]
            wears = False
            job += 1
        if wears:
            running = f32(modes[day] == RUNNING)
            tail = sockets - 1
            for m in range(members):
                behind[m] = wear[tail, m]
                wear[tail, m] = min(max(behind[m] + kappa[day, m] * decay[tail, m], one), most)
            for count in range(1, sockets):
                i, share = tail - count, one / f32(count)
                # Two short loops overlap better in the processor than one long one.
                for m in range(members):
                    log_factor[m] = _log2(behind[m] * share) * pull[m] * running
                    behind[m] += wear[i, m]
                for m in range(members):
                    growth = kappa[day, m] * decay[i, m] * _exp2(log_factor[m])
                    wear[i, m] = min(max(wear[i, m] + growth, one), most)
        for m in range(members):
            npd_bar[day, m] = 0
        for i in range(sockets):
            for m in range(members):
                npd_bar[day, m] += bar_per_wear[i, m] * wear[i, m]
        if kept < len(socket_days) and socket_days[kept] == day:
            for i in range(sockets):
                for m in range(members):
                    socket_wear[kept, i, m] = wear[i, m]
            kept += 1
