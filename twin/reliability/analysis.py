"""The engine's answers as tables: indices, curves, what to fix first, sweeps and comparisons."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import accumulate, product

import numpy as np
import pandas as pd

from twin.reliability import transient
from twin.reliability.design import MAX_RATE_PER_DAY, MAX_UNITS, PLANT, Design, Floats, Subsystem
from twin.reliability.frozen import TooLargeError, frozen_availability
from twin.reliability.steady import (
    SteadyState,
    dependability,
    dependability_ratio,
    expected_capacity,
    in_series,
    mttf_days,
    profit_per_day,
    state_probabilities,
    steady_state,
)

DAYS_PER_YEAR = 365.25
_HOURS_PER_YEAR = 24 * DAYS_PER_YEAR
CURVES = {
    "reliability": transient.reliability,
    "reliability_with_repair": transient.reliability_with_repair,
    "all_units_reliability": transient.all_units_reliability,
    "maintainability": transient.maintainability,
    "availability": transient.availability,
}
_CHANGES = {
    "spare": "one more unit",
    "crew": "one more crew",
    "repair": "halve repair time",
}


def indices(design: Design) -> pd.DataFrame:
    """Long-run indices: a row for each subsystem on its own, then one for the plant."""
    rows = [
        {"subsystem": s.name, "units": s.units, "required": s.required, "standby": s.standby}
        | {"crews": s.crews, "runs_short": s.runs_short}
        | _long_run(s, design)
        | {"mttf_days": mttf_days(s), "dependability": dependability(dependability_ratio(s))}
        | {"dependability_ratio": dependability_ratio(s)}
        for s in design.subsystems
    ]
    frame = pd.DataFrame([*rows, {"subsystem": PLANT} | _plant_indices(design)])
    return frame.astype(dict.fromkeys(("units", "required", "crews"), "Int64"))


def states(design: Design) -> pd.DataFrame:
    """Long-run probability of each number of failed units, for each subsystem on its own."""
    frames = []
    for subsystem in design.subsystems:
        shares = state_probabilities(subsystem)
        failed = np.arange(len(shares))
        columns = {"failed_units": failed, "up": failed <= subsystem.spares}
        columns |= {"capacity": subsystem.capacity(failed), "probability": np.array(shares)}
        frames.append(pd.DataFrame({"subsystem": subsystem.name, **columns}))
    return pd.concat(frames, ignore_index=True)


def curves(design: Design, days: Iterable[float] = range(101)) -> pd.DataFrame:
    """The five curves of each subsystem and of the plant, from a start with all units up.

    Where a frozen plant's joint chain is too large, its availability is NaN and the result's
    `attrs["left_out"]` says why.
    """
    times = _times(days)
    parts = {
        s.name: {name: curve(s, times) for name, curve in CURVES.items()} for s in design.subsystems
    }
    plant = {name: np.prod([part[name] for part in parts.values()], axis=0) for name in CURVES}
    notes = {}
    if design.while_down == "frozen":
        try:
            plant["availability"] = frozen_availability(design, times)
        except TooLargeError as reason:
            plant["availability"] = np.full(len(times), np.nan)
            notes["left_out"] = f"The frozen plant's availability over time is left out: {reason}."
    parts[PLANT] = plant
    frame = pd.DataFrame(
        {"subsystem": np.repeat(list(parts), len(times)), "days": np.tile(times, len(parts))}
        | {name: np.concatenate([part[name] for part in parts.values()]) for name in CURVES}
    )
    frame.attrs.update(notes)
    return frame


def ranking(design: Design) -> pd.DataFrame:
    """Subsystems by their share of downtime, with the plant downtime that each change saves."""
    parts = [steady_state(s) for s in design.subsystems]

    def join(*some: SteadyState) -> SteadyState:
        return in_series(some, design.while_down)

    before = list(accumulate(parts, join, initial=join()))
    after = list(accumulate(reversed(parts), join, initial=join()))[::-1]
    odds = np.minimum([part.odds_down for part in parts], 1e300)
    shares = odds / (odds.sum() or 1.0)
    rows = []
    for place, subsystem in enumerate(design.subsystems):
        others = join(before[place], after[place + 1])
        gains = {
            change: _saved(parts[place], steady_state(better), others, design) * _HOURS_PER_YEAR
            for change, better in _improvements(subsystem).items()
        }
        best = max(gains, key=gains.__getitem__)
        rows.append(
            {
                "subsystem": subsystem.name,
                "downtime_share": shares[place],
                "downtime_hours_per_year": shares[place]
                * after[0].unavailability
                * _HOURS_PER_YEAR,
                **{f"{change}_gain_hours_per_year": gain for change, gain in gains.items()},
                "best_change": _CHANGES[best] if gains[best] > 0 else None,
                "best_gain_per_year": gains[best] / 24 * _cost_of_a_day_down(design),
            }
        )
    frame = pd.DataFrame(rows).sort_values("downtime_share", ascending=False, kind="stable")
    frame.insert(0, "rank", np.arange(1, len(frame) + 1))
    return frame.reset_index(drop=True)


def sweep(
    design: Design,
    subsystem: str,
    failures_per_day: Iterable[float] | None = None,
    repairs_per_day: Iterable[float] | None = None,
    days: Iterable[float] = (10,),
) -> pd.DataFrame:
    """The plant's figures at each pair of one subsystem's rates, and its reliability at `days`."""
    swept, times = design.subsystem(subsystem), _times(days)
    others = _reliability([s for s in design.subsystems if s is not swept], times)
    rows = []
    for failures, repairs in product(
        [swept.failures_per_day] if failures_per_day is None else failures_per_day,
        [swept.repairs_per_day] if repairs_per_day is None else repairs_per_day,
    ):
        rates = {"failures_per_day": failures, "repairs_per_day": repairs}
        trial = design.changed(subsystem, **rates)
        own = _reliability([trial.subsystem(subsystem)], times)
        rows.append(
            {"subsystem": swept.name, **rates}
            | _long_run(trial, trial)
            | {name: own[name] * others[name] for name in own}
        )
    return pd.DataFrame(rows)


def compare(designs: Mapping[str, Design], days: Iterable[float] = (10,)) -> pd.DataFrame:
    """The plant's indices, and its reliability at `days`, for each named design."""
    times = _times(days)
    return pd.DataFrame(
        {"design": name} | _plant_indices(design) | _reliability(design.subsystems, times)
        for name, design in designs.items()
    )


def _long_run(system: Subsystem | Design, design: Design) -> dict[str, float]:
    state = steady_state(system)
    return {
        "availability": state.availability,
        "unavailability": state.unavailability,
        "all_units_up": state.all_units_up,
        "expected_capacity": expected_capacity(system),
        "profit_per_day": profit_per_day(state, design),
        "mtbf_days": state.mtbf_days,
        "mttr_days": state.mttr_days,
    }


def _plant_indices(design: Design) -> dict[str, float]:
    return _long_run(design, design) | {
        "mttf_days": transient.series_mttf_days(design.subsystems),
        "dependability": math.prod(
            dependability(dependability_ratio(s)) for s in design.subsystems
        ),
    }


def _reliability(subsystems: Iterable[Subsystem], times: Floats) -> dict[str, float]:
    figures: dict[str, float] = {}
    for name in ("reliability", "reliability_with_repair"):
        chance = math.prod((CURVES[name](s, times) for s in subsystems), start=np.ones(len(times)))
        figures |= {f"{name}_{t:g}_days": value for t, value in zip(times, chance, strict=True)}
    return figures


def _improvements(subsystem: Subsystem) -> dict[str, Subsystem]:
    faster = min(2 * subsystem.repairs_per_day, MAX_RATE_PER_DAY)
    return {
        "spare": replace(subsystem, units=min(subsystem.units + 1, MAX_UNITS)),
        "crew": replace(subsystem, crews=subsystem.crews + 1),
        "repair": replace(subsystem, repairs_per_day=faster),
    }


def _saved(old: SteadyState, new: SteadyState, others: SteadyState, design: Design) -> float:
    """Fall in plant unavailability, from the subsystem's own fall so that tiny ones survive."""
    fall = old.unavailability - new.unavailability
    if design.while_down == "independent" or others.availability == 0:
        return fall * others.availability
    possible = [others.availability + others.unavailability * s.availability for s in (old, new)]
    return fall * math.prod(others.availability / share for share in possible)


def _cost_of_a_day_down(design: Design) -> float:
    if design.revenue_per_day is None:
        return math.nan
    return design.revenue_per_day + design.full_repair_cost_per_day


def _times(days: Iterable[float]) -> Floats:
    times = np.array(list(days), dtype=float)
    if not np.all((times >= 0) & (times <= 1e9)):
        raise ValueError("Times must be from 0 to a billion days.")
    return times
