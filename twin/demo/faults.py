"""Faults to plant in a simulated plant."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import cycle

import numpy as np
import pandas as pd

# kind: (usual size, usual length in days). All but salt_drift share the name of their finding.
KINDS = {
    "sensor_stuck": (0.0, 5),  # the train's dp repeats one value
    "sensor_spike": (2.0, 1),  # the train's dp reads this share too high, for one hour
    "flow_imbalance": (0.12, 15),  # the feed flow meter reads this share too high
    "salt_drift": (0.4, 120),  # oxidation: salt passage creeps up, by this share at the end
    "permeate_flow": (0.18, 40),  # permeability falls steadily, by this share at the end
    "salt_passage": (0.6, 20),  # a seal leak: salt passage steps up by this share
    "data_gap": (0.0, 3),  # the historian records nothing
    "pump_efficiency": (0.07, 240),  # efficiency falls steadily, by this share at the end
    "pump_vibration": (2.5, 60),  # vibration rises steadily, by this many mm/s at the end
    "fouling_rate": (0.012, 90),  # one train's kappa is this much above the others'
    "weak_cleaning": (0.03, 300),  # the delta of the first logged cleaning in the span
}


@dataclass(frozen=True)
class Fault:
    """A fault on a train, a pump or "plant", from `started` to `ended` inclusive."""

    kind: str
    asset: str
    started: date
    ended: date
    size: float = 0.0
    stage: int = 1

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise ValueError(f"Unknown fault {self.kind!r}; the kinds are {', '.join(KINDS)}.")

    def covers(self, days: pd.DatetimeIndex) -> np.ndarray:
        return (days >= pd.Timestamp(self.started)) & (days <= pd.Timestamp(self.ended))


def fault_sizes(
    faults: Iterable[Fault], kind: str, asset: str, days: pd.DatetimeIndex, growing: bool = False
) -> np.ndarray:
    """The size of one kind of fault on one asset on each of `days`; zero where there is none."""
    sizes = np.zeros(len(days))
    for fault in faults:
        if (fault.kind, fault.asset) == (kind, asset):
            elapsed = (days - pd.Timestamp(fault.started)).days.to_numpy() + 1
            progress = elapsed / ((fault.ended - fault.started).days + 1) if growing else 1
            sizes += fault.covers(days) * fault.size * progress
    return sizes


def draw_faults(
    seed: int,
    trains: Sequence[str],
    pumps: Sequence[str],
    first: date,
    last: date,
    kinds: Iterable[str] = tuple(KINDS),
) -> list[Fault]:
    """One fault of each kind between two days, of random size, on different assets if possible."""
    rng = np.random.default_rng([seed, 1])
    next_train, next_pump = cycle(rng.permutation(trains)), cycle(rng.permutation(pumps))
    span = (last - first).days + 1
    faults = []
    for kind in kinds:
        turn = next_pump if kind.startswith("pump") else next_train
        asset = "plant" if kind == "data_gap" else next(turn, None)
        if asset is None:
            continue
        size, days = KINDS[kind]
        days = min(span, round(days * rng.uniform(0.75, 1.25)))
        started = first + timedelta(int(rng.integers(span - days + 1)))
        ended = started + timedelta(days - 1)
        faults.append(Fault(kind, str(asset), started, ended, size * rng.uniform(0.7, 1.3)))
    return faults
