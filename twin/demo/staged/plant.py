"""A whole simulated brackish plant, written as the files that a real one would export."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import cycle
from pathlib import Path

import numpy as np
import pandas as pd

from twin.demo.faults import Fault
from twin.demo.historian import write_exports
from twin.demo.instruments import Instrument, production_tags, pump_tags, when_running
from twin.demo.membranes import days_ending
from twin.demo.operation import RUNNING, PlantedOperation, season, simulate_operation, wander
from twin.demo.pumps import FEED_PUMPS
from twin.demo.staged import set_points
from twin.demo.staged.fouling import FOULANTS, RESISTANCE, Fouling, simulate_fouling
from twin.demo.staged.settings import PERMEATE_MG_L_PER_US, TDS_PER_CONDUCTIVITY, staged_plant_toml
from twin.demo.staged.vessels import (
    NEW_A_LMH_BAR,
    PERMEATE_BAR,
    Streams,
    TrainFeed,
    TrainLayout,
    pressure_needed_bar,
    run_train,
)
from twin.demo.water_quality import pretreatment_tags
from twin.demo.work_orders import HOUR, OrderRow, work_period, write_work_orders

CLEANING_WORDS = {
    "acid": ("Citric acid CIP", "Low pH cleaning"),
    "alkaline": ("Caustic CIP", "High pH cleaning"),
}
TWO_STAGES = TrainLayout()


@dataclass(frozen=True)
class StagedTruth:
    """What the files were made from. The frames have each day's set point, running or not."""

    fouling: Fouling
    stages: pd.DataFrame  # train, stage, day, permeability_lmh_bar, recovery
    energy: pd.DataFrame  # train, day, power_kw, fouling_kw
    feed_mg_l: pd.Series  # by day


def write_staged_plant(
    folder: Path,
    seed: int = 0,
    trains: int = 4,
    pumps: int = 3,
    years: float = 4,
    end: date = date(2025, 12, 31),
    layout: TrainLayout = TWO_STAGES,
    foulants: Sequence[str] = tuple(FOULANTS),
    faults: Sequence[Fault] = (),
    name: str = "Simulated brackish plant",
    pretreatment: bool = False,
    recoveries: Mapping[str, Sequence[float]] | None = None,
) -> StagedTruth:
    """Write plant.toml, hourly exports and work orders. The trains take `foulants` in turn.

    With `recoveries`, each train's operators go through its list, scale follows the recovery, and
    the plant has a laboratory and prices for its water.
    """
    fouling_rng, operation_rng, signal_rng, noise_rng, order_rng = np.random.default_rng(
        [seed, 4]
    ).spawn(5)
    by_train = dict(zip((f"RO-{i + 1}" for i in range(trains)), cycle(foulants)))
    days = days_ending(end, years)
    chemistry_rng = np.random.default_rng([seed, 5])
    run_at = set_points.recoveries_run(recoveries or {}, len(days), chemistry_rng)
    paces = {t: set_points.scale_pace(r, days) for t, r in run_at.items() if by_train[t] == "scale"}
    fouling = simulate_fouling(days, by_train, len(layout.vessels), faults, fouling_rng, paces)
    operation = simulate_operation(
        fouling, FEED_PUMPS.names(pumps), layout.permeate_m3h, operation_rng
    )
    tags, truth = _run(layout, fouling, operation, run_at, signal_rng)
    tags |= pump_tags(FEED_PUMPS, days, operation, faults, signal_rng)
    if pretreatment:
        tags |= pretreatment_tags(operation.hours, faults, seed)

    write_exports(folder / "historian", operation.hours, tags, faults, 60, noise_rng)
    write_work_orders(folder, _membrane_orders(fouling, order_rng), fouling, operation, order_rng)
    settings = staged_plant_toml(name, layout, fouling, operation.pumps, bool(recoveries))
    if recoveries:
        mg_l = truth.feed_mg_l
        path = folder / set_points.LAB_FILE
        set_points.write_lab_results(path, mg_l, mg_l / TDS_PER_CONDUCTIVITY, chemistry_rng)
    (folder / "plant.toml").write_text(settings, encoding="utf-8")
    return truth


def _run(
    layout: TrainLayout,
    fouling: Fouling,
    operation: PlantedOperation,
    run_at: Mapping[str, np.ndarray],
    rng: np.random.Generator,
) -> tuple[dict[str, Instrument], StagedTruth]:
    """Each day's feed flow follows demand, and its pressure is set to hold the recovery."""
    days, day, count = fouling.days, operation.day, len(operation.hours)
    share = operation.demand_m3h[np.searchsorted(day, range(len(days)))] / layout.permeate_m3h
    load = (share / (fouling.state == "running").sum(axis=1).clip(1)).clip(0.8, 1.03)
    daily = TrainFeed(
        load * layout.permeate_m3h / layout.recovery,
        layout.feed_mg_l * (set_points.seasonal_salinity(days) + 0.02 * wander(rng, len(days), 20)),
        20 + 5 * season(days, 225) + 0.7 * wander(rng, len(days), 8),
    )
    afternoon = np.cos(2 * np.pi * (operation.hours.hour.to_numpy() - 15) / 24)
    mg_l, temperature_c = daily.mg_l[day], daily.temperature_c[day] + 0.3 * afternoon
    tags = {
        "FEED_TEMP": Instrument(temperature_c, 0.002, 2),
        "FEED_COND": Instrument(mg_l / TDS_PER_CONDUCTIVITY, 0.003),
    }
    new = np.zeros_like(fouling.burdens[0])
    stages, energy, made_m3h = {}, {}, np.zeros(count)
    for index, (train, burdens) in enumerate(zip(fouling.trains, fouling.burdens, strict=True)):
        recovery = run_at.get(train, layout.recovery)
        daily = daily._replace(flow_m3h=load * layout.permeate_m3h / recovery)
        new_bar, feed_bar = (
            pressure_needed_bar(layout, daily, b, recovery) for b in (new, burdens)
        )
        new_kw = run_train(layout, daily, new_bar, new).power_kw
        feed_m3h = daily.flow_m3h[day] * (1 + 0.004 * wander(rng, count, 12))
        hourly = run_train(
            layout, TrainFeed(feed_m3h, mg_l, temperature_c), feed_bar[day], burdens[:, :, day]
        )
        state = operation.train_state[:, index]
        tags |= when_running(train, _meters(hourly), state)
        made_m3h += hourly.permeate_m3h.sum(axis=0) * (state == RUNNING)

        true = run_train(layout, daily, feed_bar, burdens)
        power = {"power_kw": true.power_kw, "fouling_kw": true.power_kw - new_kw}
        energy[train] = pd.DataFrame(power, days)
        for stage, resistance in enumerate(burdens[RESISTANCE]):
            figures = {
                "permeability_lmh_bar": NEW_A_LMH_BAR / (1 + resistance),
                "recovery": true.permeate_m3h[stage] / true.feed_m3h[stage],
            }
            stages[train, stage + 1] = pd.DataFrame(figures, days)
    return tags | production_tags(operation, made_m3h), StagedTruth(
        fouling,
        pd.concat(stages, names=["train", "stage", "day"]).reset_index(),
        pd.concat(energy, names=["train", "day"]).reset_index(),
        pd.Series(daily.mg_l, days),
    )


def _meters(streams: Streams) -> dict[str, Instrument]:
    made_m3h = streams.permeate_m3h.sum(axis=0)
    meters = {
        "QP": Instrument(made_m3h, 0.004, 1),
        "QC": Instrument(streams.feed_m3h[0] - made_m3h, 0.004, 1),
        "PP": Instrument(np.full_like(made_m3h, PERMEATE_BAR), 0.02, 2),
        "KW": Instrument(streams.power_kw, 0.006, 1),
    }
    for i, permeate_mg_l in enumerate(streams.permeate_mg_l):
        meters |= {
            f"S{i + 1}_PF": Instrument(streams.feed_bar[i], 0.002, 2),
            f"S{i + 1}_PC": Instrument(streams.concentrate_bar[i], 0.002, 2),
            f"S{i + 1}_COND": Instrument(permeate_mg_l / PERMEATE_MG_L_PER_US, 0.01, 1),
        }
        if i:  # the first stage's follows from the balance
            meters[f"S{i + 1}_QP"] = Instrument(streams.permeate_m3h[i], 0.004, 1)
    return meters


def _membrane_orders(fouling: Fouling, rng: np.random.Generator) -> list[OrderRow]:
    orders = []
    for event in fouling.events[fouling.events["logged"]].to_dict("records"):
        where = "all stages" if pd.isna(event["stage"]) else f"stage {event['stage']}"
        if event["action"] == "replacement":
            words, last_day, labour_hours = "Replace all membranes", event["day"] + 24 * HOUR, 50
        else:
            words = str(rng.choice(CLEANING_WORDS[event["chemistry"]]))
            last_day, labour_hours = event["day"], 10
        period = work_period(event["day"], last_day)
        orders.append(OrderRow(event["train"], "PM", f"{words}, {where}", *period, labour_hours))
    return orders
