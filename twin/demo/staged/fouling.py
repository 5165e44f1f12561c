"""What fouls each train's stages, day by day, and what the operators do about it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from twin.demo.faults import Fault, fault_sizes
from twin.demo.operation import season, wander

FRICTION, RESISTANCE, SALT = range(3)
RESIDUE_SHARE = 0.07  # of all growth: no cleaning removes it
SALT_PER_CLEANING, SALT_PER_YEAR = 0.006, 0.03
UNLOGGED_EVERY = 5
REPLACED_AT = 0.16  # a stage's residual resistance
QUIET_END_DAYS = 30  # with no work, so that the last day has something due
EVENT_COLUMNS = ["train", "stage", "day", "action", "chemistry", "logged"]


@dataclass(frozen=True)
class Foulant:
    """Daily growth of friction, resistance and salt passage, in the first stage and the last.

    `summer` is the share by which it grows faster in August; `stage` is the one that is cleaned,
    counted as in Python, or None for all.
    """

    first: tuple[float, float, float]
    last: tuple[float, float, float]
    chemistry: str
    summer: float = 0.0
    stage: int | None = None


FOULANTS = {
    "scale": Foulant((1e-4, 1e-4, 0), (8e-4, 2.1e-3, 2.2e-3), "acid", 0.2, stage=-1),
    "biofouling": Foulant((4.5e-3, 6e-4, 0), (5e-4, 2e-4, 0), "alkaline", 0.6),
    "organics": Foulant((5e-5, 1.1e-3, 0), (5e-5, 1.1e-3, 0), "alkaline", -0.2),
    "colloids": Foulant((1.6e-3, 1.3e-3, 5e-4), (1e-4, 2e-4, 0), "alkaline", -0.3),
}


@dataclass(frozen=True)
class Fouling:
    """What truly happened. `burdens` is shaped (trains, 3, stages, days), and is 0 when new."""

    days: pd.DatetimeIndex
    foulants: dict[str, str]  # by train
    burdens: np.ndarray
    state: np.ndarray  # (days, trains): "running", "standby", "C1" or "replacement"
    events: pd.DataFrame  # EVENT_COLUMNS; stages count from 1, and a missing one is all

    @property
    def trains(self) -> list[str]:
        return list(self.foulants)


def simulate_fouling(
    days: pd.DatetimeIndex,
    foulants: dict[str, str],
    stages: int,
    faults: Sequence[Fault],
    rng: np.random.Generator,
    paces: Mapping[str, np.ndarray],
) -> Fouling:
    """`paces` are factors, by train and day, on the last stage's growth."""
    state = np.full((len(days), len(foulants)), "running", dtype="U11")
    burdens, rows = [], []
    for index, (train, name) in enumerate(foulants.items()):
        last_pace = paces.get(train, np.ones(len(days)))
        own, work = _life(days, FOULANTS[name], stages, state[:, index], last_pace, rng)
        for fault in faults:
            own[:, fault.stage - 1] = _damaged(own[:, fault.stage - 1], fault, train, days)
        burdens.append(own)
        rows += [(train, *row) for row in work]
    events = pd.DataFrame(rows, columns=EVENT_COLUMNS).astype({"stage": "Int64", "logged": bool})
    if stages == 1:
        events["stage"] = pd.NA
    return Fouling(days, foulants, np.array(burdens), state, events)


def _life(
    days: pd.DatetimeIndex,
    foulant: Foulant,
    stages: int,
    state: np.ndarray,
    last_pace: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, list[tuple[object, ...]]]:
    """One train's burdens and work. Marks its days off in `state`."""
    along = np.linspace(0, 1, stages) ** (3 if foulant.stage else 0.3)
    growth = np.outer(foulant.first, 1 - along) + np.outer(foulant.last, along)
    pace = (1 + foulant.summer * season(days, 225)) * np.exp(0.25 * wander(rng, len(days), 30))
    pace = np.outer(pace, np.ones(stages))
    pace[:, -1] *= last_pace
    loose, residue = np.zeros((2, 3, stages))
    burdens = np.empty((3, stages, len(days)))
    work: list[tuple[object, ...]] = []
    patience, cleanings = rng.uniform(0.8, 1.2), 0
    for index, day in enumerate(days):
        due = max(loose[FRICTION].max() / 0.5, loose[RESISTANCE].max() / 0.19) > patience
        if due and index < len(days) - QUIET_END_DAYS:
            worst = int(residue[RESISTANCE].argmax())
            if residue[RESISTANCE, worst] > REPLACED_AT:
                loose[:, worst] = residue[:, worst] = 0
                state[index : index + 2] = "replacement"
                work.append((worst + 1, day, "replacement", None, True))
            else:
                cleanings += 1
                stage = None if foulant.stage is None else range(stages)[foulant.stage]
                if cleanings % 4 == 0:  # now and then the other stages are taken along
                    stage = None
                cleaned = slice(None) if stage is None else stage
                loose[:, cleaned] *= rng.uniform(0.04, 0.16)
                residue[SALT, cleaned] += SALT_PER_CLEANING
                state[index] = "C1"
                logged = cleanings % UNLOGGED_EVERY != 3
                number = None if stage is None else stage + 1
                work.append((number, day, "cleaning", foulant.chemistry, logged))
            patience = rng.uniform(0.8, 1.2)
        elif state[index] == "running":
            loose += growth * pace[index] * (1 - RESIDUE_SHARE)
            residue += growth * pace[index] * RESIDUE_SHARE
            if 60 < index < len(days) - QUIET_END_DAYS and rng.random() < 2 / 365:
                state[index + 1 : index + rng.integers(3, 6)] = "standby"
        residue[SALT] += SALT_PER_YEAR / 365
        burdens[:, :, index] = loose + residue
    return burdens, work


def _damaged(burdens: np.ndarray, fault: Fault, train: str, days: pd.DatetimeIndex) -> np.ndarray:
    """A leak lasts until it is mended. Oxidation opens the membrane for good."""
    leak = fault_sizes([fault], "salt_passage", train, days)
    oxidised = np.maximum.accumulate(fault_sizes([fault], "salt_drift", train, days, growing=True))
    factors = np.array([np.ones(len(days)), 1 / (1 + oxidised / 5), 1 + leak + oxidised])
    return (1 + burdens) * factors - 1
