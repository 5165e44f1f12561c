"""What each instrument of the simulated plant would read, hour by hour, were it perfect."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from twin.demo.faults import Fault, fault_sizes
from twin.demo.membranes import RECOVERY, PlantedMembranes
from twin.demo.operation import RUNNING, TRAIN_PERMEATE_M3H, PlantedOperation, season, wander
from twin.demo.pumps import BOOSTER_PUMPS, CURVE_SPEED_HZ, PumpSet

REFERENCE_FEED_M3H = round(TRAIN_PERMEATE_M3H / RECOVERY, 1)
REFERENCE_CONCENTRATE_M3H = round(REFERENCE_FEED_M3H - TRAIN_PERMEATE_M3H, 1)
REFERENCE_TEMPERATURE_C = 20


@dataclass(frozen=True)
class Instrument:
    """A tag's true hourly values, its noise as a share of the value, and the decimals it logs."""

    values: np.ndarray
    noise: float = 0.0
    decimals: int = 0


def tag_prefix(asset: str) -> str:
    return asset.replace("-", "")


def simulate_instruments(
    membranes: PlantedMembranes,
    operation: PlantedOperation,
    faults: Sequence[Fault],
    rng: np.random.Generator,
) -> dict[str, Instrument]:
    """Every tag of the historian, by name."""
    count, day = len(operation.hours), operation.day
    afternoon = np.cos(2 * np.pi * (operation.hours.hour.to_numpy() - 15) / 24)
    temperature_c = 18.5 + 3.5 * season(membranes.days, 225)[day] + 0.4 * afternoon
    temperature_c += 0.8 * wander(rng, count, 200)
    conductivity = 50_500 + 250 * wander(rng, count, 400)
    tags = {
        "SW_TEMP": Instrument(temperature_c, 0.002, 2),
        "SW_COND": Instrument(conductivity / 1000, 0.001, 2),
    }

    running = operation.train_state == RUNNING
    share = operation.demand_m3h / np.maximum(running.sum(axis=1), 1)
    setpoint_m3h = share.clip(0.75 * TRAIN_PERMEATE_M3H, 1.03 * TRAIN_PERMEATE_M3H)
    for index, train in enumerate(membranes.trains):
        fault = partial(fault_sizes, faults, asset=train, days=membranes.days)
        signals = _train(
            npd_bar=membranes.npd_bar[day, index],
            clean_npd_bar=membranes.npd_bar[0, index],
            permeate_m3h=setpoint_m3h * (1 + 0.01 * wander(rng, count, 48)),
            temperature_c=temperature_c,
            conductivity=conductivity,
            leak=(fault("salt_passage") + fault("salt_drift", growing=True))[day],
            blocked=fault("permeate_flow", growing=True)[day],
            rng=rng,
        )
        signals["DP"].values[:] *= 1 + fault("sensor_spike")[day] * (operation.hours.hour == 12)
        signals["QF"].values[:] *= 1 + fault("flow_imbalance")[day]
        tags |= when_running(train, signals, operation.train_state[:, index])

    tags |= pump_tags(BOOSTER_PUMPS, membranes.days, operation, faults, rng)
    return tags | production_tags(operation, setpoint_m3h * running.sum(axis=1))


def pump_tags(
    pumps: PumpSet,
    days: pd.DatetimeIndex,
    operation: PlantedOperation,
    faults: Sequence[Fault],
    rng: np.random.Generator,
) -> dict[str, Instrument]:
    tags: dict[str, Instrument] = {}
    day = operation.day
    for index, pump in enumerate(operation.pumps):
        loss = fault_sizes(faults, "pump_efficiency", pump, days, growing=True)
        shaking = fault_sizes(faults, "pump_vibration", pump, days, growing=True)
        speed_hz = rng.uniform(48, 58, len(days))
        signals = _pump(pumps, speed_hz[day], loss[day], shaking[day], rng)
        tags |= when_running(pump, signals, operation.pump_state[:, index])
    return tags


def production_tags(operation: PlantedOperation, made_m3h: np.ndarray) -> dict[str, Instrument]:
    return {
        "DEMAND": Instrument(operation.demand_m3h),
        "DELIVERED": Instrument(np.minimum(made_m3h, operation.demand_m3h), 0.003),
    }


def when_running(
    asset: str, signals: dict[str, Instrument], state: np.ndarray
) -> dict[str, Instrument]:
    prefix = tag_prefix(asset)
    tags = {
        f"{prefix}_{name}": Instrument(each.values * (state == RUNNING), each.noise, each.decimals)
        for name, each in signals.items()
    }
    return tags | {f"{prefix}_STS": Instrument(state)}


def _viscosity(temperature_c: np.ndarray | float) -> np.ndarray:
    return np.exp(-3.7188 + 578.919 / (temperature_c + 273.15 - 137.546))


def _permeability(temperature_c: np.ndarray | float) -> np.ndarray:
    activation = np.where(np.less(temperature_c, 25), 3020, 2640)
    return np.exp(activation * (1 / 298 - 1 / (273 + temperature_c)))


def _train(
    npd_bar: np.ndarray,
    clean_npd_bar: float,
    permeate_m3h: np.ndarray,
    temperature_c: np.ndarray,
    conductivity: np.ndarray,
    leak: np.ndarray,
    blocked: np.ndarray,
    rng: np.random.Generator,
) -> dict[str, Instrument]:
    """Normalising, run backwards: from the membranes' state to the day's conditions."""
    recovery = RECOVERY + 0.002 * wander(rng, len(npd_bar), 72)
    feed_m3h = permeate_m3h / recovery
    concentrate_m3h = feed_m3h - permeate_m3h
    crossflow = (feed_m3h + concentrate_m3h) / (REFERENCE_FEED_M3H + REFERENCE_CONCENTRATE_M3H)
    thickness = _viscosity(temperature_c) / _viscosity(REFERENCE_TEMPERATURE_C)
    dp_bar = npd_bar * crossflow**1.4 * thickness**0.6

    fouling_bar = npd_bar - clean_npd_bar
    warmth = _permeability(temperature_c) / _permeability(REFERENCE_TEMPERATURE_C)
    flux = permeate_m3h / TRAIN_PERMEATE_M3H
    brine = conductivity * -np.log(1 - recovery) / recovery
    osmotic_bar = (0.0117 * 0.68 * brine - 34) / 14.23 * (temperature_c + 320) / 345
    driving_bar = rng.uniform(21, 23) * flux / warmth * (1 + 0.025 * fouling_bar) / (1 - blocked)
    passage = rng.uniform(0.0052, 0.0058) * warmth / flux * (1 + 0.02 * fouling_bar) * (1 + leak)
    return {
        "DP": Instrument(dp_bar, 0.01, 3),
        "PF": Instrument(driving_bar + osmotic_bar + dp_bar / 2, 0.002, 2),
        "QF": Instrument(feed_m3h, 0.004),
        "QP": Instrument(permeate_m3h, 0.004, 1),
        "QC": Instrument(concentrate_m3h, 0.004, 1),
        "PCOND": Instrument(passage * brine, 0.01),
    }


def _pump(
    pumps: PumpSet,
    speed_hz: np.ndarray,
    loss: np.ndarray,
    shaking_mm_s: np.ndarray,
    rng: np.random.Generator,
) -> dict[str, Instrument]:
    """A pump on its curve by the affinity laws, behind a drive that is less efficient when slow."""
    speed = speed_hz / CURVE_SPEED_HZ
    curve_flow_m3h = (1550 + 70 * wander(rng, len(speed), 100)) * pumps.flow_scale
    flow_m3h = curve_flow_m3h * speed
    rise_bar = pumps.head_m(curve_flow_m3h) * speed**2 * pumps.density_kg_m3 * 9.80665 / 1e5
    efficiency = pumps.efficiency(curve_flow_m3h) * (0.86 + 0.09 * speed) * (1 - loss)
    suction_bar = 2.5 + 0.05 * wander(rng, len(speed), 24)
    return {
        "HZ": Instrument(speed_hz, 0, 2),
        "Q": Instrument(flow_m3h, 0.005),
        "PS": Instrument(suction_bar, 0.004, 2),
        "PD": Instrument(suction_bar + rise_bar, 0.002, 2),
        "KW": Instrument(flow_m3h * rise_bar / 36 / efficiency, 0.006, 1),
        "VIB": Instrument(rng.uniform(0.5, 0.8) + 2.1 * speed**2 + shaking_mm_s, 0.06, 2),
    }
