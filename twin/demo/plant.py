"""A whole simulated plant, written as the files that a real one would export."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from twin.demo.faults import Fault
from twin.demo.feed_water import CARLSBAD, Climate
from twin.demo.historian import write_exports
from twin.demo.instruments import simulate_instruments
from twin.demo.membranes import PlantedMembranes, simulate_membranes
from twin.demo.operation import TRAIN_PERMEATE_M3H, simulate_operation
from twin.demo.pumps import pump_names
from twin.demo.settings import plant_toml
from twin.demo.water_quality import pretreatment_tags
from twin.demo.work_orders import membrane_orders, write_work_orders


@dataclass(frozen=True)
class Truth:
    """What the files were made from, to hold the product's results against."""

    membranes: PlantedMembranes
    faults: list[Fault]  # a weak cleaning is narrowed to its own days
    failures: pd.DataFrame  # asset, started, ended
    readings: int


def write_plant(
    folder: Path,
    seed: int = 0,
    trains: int = 6,
    pumps: int = 3,
    years: float = 5,
    end: date = date(2025, 12, 31),
    climate: Climate = CARLSBAD,
    faults: Sequence[Fault] = (),
    step_minutes: int = 60,
    train_spread: float = 1.0,
    name: str = "Simulated seawater plant",
    residue_share: float = 0.0,
    pretreatment: bool = False,
) -> Truth:
    """Write plant.toml, historian exports, work orders and weighings into `folder`.

    The same arguments give the same bytes. The step changes only how often the historian logs.
    """
    if step_minutes < 1 or 60 % step_minutes:
        raise ValueError(f"step_minutes must divide an hour, and {step_minutes} does not.")
    operation_rng, signal_rng, noise_rng, order_rng = np.random.default_rng([seed, 3]).spawn(4)
    membranes = simulate_membranes(
        seed,
        trains,
        years,
        end,
        climate,
        faults,
        train_spread=train_spread,
        residue_share=residue_share,
    )
    operation = simulate_operation(membranes, pump_names(pumps), TRAIN_PERMEATE_M3H, operation_rng)
    tags = simulate_instruments(membranes, operation, faults, signal_rng)
    if pretreatment:
        tags |= pretreatment_tags(operation.hours, faults, seed)

    readings = write_exports(
        folder / "historian", operation.hours, tags, faults, step_minutes, noise_rng
    )
    orders = membrane_orders(membranes, order_rng)
    write_work_orders(folder, orders, membranes, operation, order_rng)
    membranes.weighings.to_csv(folder / "inspections.csv", index=False)
    settings = plant_toml(name, membranes, operation.pumps)
    (folder / "plant.toml").write_text(settings, encoding="utf-8")
    return Truth(membranes, _as_planted(faults, membranes.events), operation.failures, readings)


def _as_planted(faults: Sequence[Fault], events: pd.DataFrame) -> list[Fault]:
    planted = []
    for fault in faults:
        if fault.kind != "weak_cleaning":
            planted.append(fault)
            continue
        weak = events[(events["train"] == fault.asset) & (events["delta"] == fault.size)]
        for started, ended in zip(weak["day"], weak["ended"], strict=True):
            planted.append(replace(fault, started=started.date(), ended=ended.date()))
    return planted
