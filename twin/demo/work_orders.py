"""The simulated CMMS: planned work and repairs in free text, among jobs that touch no membrane."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from twin.demo.membranes import PlantedMembranes
from twin.demo.operation import WORK_ENDS_HOUR, WORK_STARTS_HOUR, PlantedOperation, TrainDays

C1_WORDS = ("CIP high/low pH", "High and low pH cleaning", "RO CIP - high pH then low pH")
SOAK_WORDS = ("SBS soak", "Sodium bisulphite soak 24 h")
PERMUTATION_WORDS = ("Membrane replacement", "Replace and rotate elements")
TRAIN_REPAIRS = ("Leak at vessel end cap", "Concentrate valve actuator fault", "Coupling leak")
PUMP_REPAIRS = ("Mechanical seal leaking, pump tripped", "Drive tripped on overcurrent")
OTHER_JOBS = (  # type, description, status
    ("INSP", "Probe vessels for conductivity", "closed"),
    ("PM", "Clean sample panel and drain", "closed"),
    ("PM", "Calibrate pressure transmitters", "closed"),
    ("PM", "CIP high/low pH", "cancelled"),
)
HOUR = pd.Timedelta(hours=1)


class OrderRow(NamedTuple):
    asset: str
    type: str
    description: str
    started: pd.Timestamp
    finished: pd.Timestamp
    labour_hours: float
    layout: str = ""
    status: str = "closed"


def work_period(first: pd.Timestamp, last: pd.Timestamp) -> tuple[pd.Timestamp, pd.Timestamp]:
    return first + WORK_STARTS_HOUR * HOUR, last + WORK_ENDS_HOUR * HOUR


def membrane_orders(membranes: PlantedMembranes, rng: np.random.Generator) -> list[OrderRow]:
    """Of a seawater plant."""
    orders = []

    def planned(
        train: str,
        words: tuple[str, ...],
        span: tuple[pd.Timestamp, pd.Timestamp],
        labour_hours: float,
        layout: str = "",
    ) -> None:
        labour_hours *= rng.uniform(0.8, 1.2)
        orders.append(OrderRow(train, "PM", rng.choice(words), *span, labour_hours, layout))

    for event in membranes.events[membranes.events["logged"]].to_dict("records"):
        train = event["train"]
        started, finished = work_period(event["day"], event["ended"])
        if event["action"] == "permutation":
            planned(train, PERMUTATION_WORDS, (started, finished), 60, event["layout"])
            continue
        if event["action"] == "C2":
            planned(train, SOAK_WORDS, (started, started + 24 * HOUR), 3)
            started += 24 * HOUR
        planned(train, C1_WORDS, (started, finished), 10)
    return orders


def write_work_orders(
    folder: Path,
    on_membranes: list[OrderRow],
    plant: TrainDays,
    operation: PlantedOperation,
    rng: np.random.Generator,
) -> None:
    """With the repairs and other jobs; in local time, numbered in the order of their start."""
    rows = list(on_membranes)
    for failure in operation.failures.to_dict("records"):
        words = PUMP_REPAIRS if failure["asset"] in operation.pumps else TRAIN_REPAIRS
        started, finished = (failure[key].tz_localize(None) for key in ("started", "ended"))
        status = "in progress" if pd.isna(finished) else "closed"
        hours = (finished - started) / HOUR * rng.uniform(0.5, 1.2)
        text = rng.choice(words)
        rows.append(OrderRow(failure["asset"], "CM", text, started, finished, hours, status=status))

    for train in plant.trains:
        for day in rng.integers(len(plant.days), size=len(plant.days) // 180):
            started = plant.days[day] + 9 * HOUR
            kind, text, status = OTHER_JOBS[rng.integers(len(OTHER_JOBS))]
            hours = 0 if status == "cancelled" else 3
            rows.append(
                OrderRow(train, kind, text, started, started + 3 * HOUR, hours, status=status)
            )

    orders = pd.DataFrame(rows, columns=OrderRow._fields)
    orders = orders.sort_values(["started", "asset"], ignore_index=True)
    orders.insert(3, "status", orders.pop("status"))
    orders.insert(0, "work_order", [f"WO{10_001 + row}" for row in range(len(orders))])
    orders = orders.astype({"labour_hours": float}).round({"labour_hours": 1})
    orders.to_csv(folder / "work_orders.csv", index=False, date_format="%Y-%m-%d %H:%M")
