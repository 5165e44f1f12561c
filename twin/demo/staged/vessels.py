"""Water and salt through the stages of a train, for many moments at once.

Stated otherwise than in `twin.physics`, so that the twin is not tested on its own assumptions:
film theory with a mass transfer that follows the crossflow, one Arrhenius law for water and a
steeper one for salt, and an ideal solution.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

ELEMENT_AREA_M2 = 37.0
FLOW_EXPONENT = 1.6
PUMP_EFFICIENCY = 0.8
SUCTION_BAR = 2.5
PERMEATE_BAR = 0.6
NEW_A_LMH_BAR, NEW_B_LMH = 3.2, 0.13
OSMOTIC_BAR_PER_G_L = 0.73
ELEMENT_DROP_BAR, MASS_TRANSFER_LMH = 0.22, 230.0  # both at this flow through a vessel:
VESSEL_FLOW_M3H = 8.0


@dataclass(frozen=True)
class TrainLayout:
    """`vessels` is by stage. A booster, unless its lift is 0, feeds the last stage."""

    vessels: tuple[int, ...] = (24, 12)
    elements: int = 7
    recovery: float = 0.78
    flux_lmh: float = 22.0
    booster_bar: float = 2.5
    feed_mg_l: float = 2600.0

    @property
    def permeate_m3h(self) -> float:
        return self.flux_lmh * sum(self.vessels) * self.elements * ELEMENT_AREA_M2 / 1000


class TrainFeed(NamedTuple):
    flow_m3h: np.ndarray
    mg_l: np.ndarray
    temperature_c: np.ndarray


class Streams(NamedTuple):
    """Each is shaped (stages, moments)."""

    feed_m3h: np.ndarray
    feed_bar: np.ndarray
    concentrate_bar: np.ndarray
    concentrate_mg_l: np.ndarray
    permeate_m3h: np.ndarray
    permeate_mg_l: np.ndarray

    @property
    def power_kw(self) -> np.ndarray:
        inlet_bar = np.insert(self.concentrate_bar[:-1], 0, SUCTION_BAR, axis=0)
        return (self.feed_m3h * (self.feed_bar - inlet_bar)).sum(axis=0) / 36 / PUMP_EFFICIENCY


def run_train(
    layout: TrainLayout, feed: TrainFeed, feed_bar: np.ndarray, burdens: np.ndarray
) -> Streams:
    """`burdens` is shaped (3, stages, moments): of friction, resistance and salt; 0 when new."""
    kelvin = feed.temperature_c + 273.15
    warmth = np.exp(2900 * (1 / 298.15 - 1 / kelvin))
    thinness = np.exp(1950 * (1 / 298.15 - 1 / kelvin))
    bar_per_mg_l = OSMOTIC_BAR_PER_G_L / 1000 * kelvin / 298.15
    flow_m3h, mg_l, bar = feed.flow_m3h, feed.mg_l, feed_bar
    stages = []
    for stage, vessels in enumerate(layout.vessels):
        friction, resistance, salt = 1 + burdens[:, stage]
        a, b = NEW_A_LMH_BAR * warmth / resistance, NEW_B_LMH * warmth**1.1 * salt
        drop_bar = ELEMENT_DROP_BAR * friction * thinness ** (FLOW_EXPONENT - 2)
        bar = bar + layout.booster_bar * (0 < stage == len(layout.vessels) - 1)
        fed_m3h, fed_mg_l, fed_bar = flow_m3h, mg_l, bar
        as_m3h = vessels * ELEMENT_AREA_M2 / 1000
        flux = np.zeros_like(bar) + layout.flux_lmh
        for _ in range(layout.elements):
            crossflow = (flow_m3h - flux * as_m3h / 2) / vessels / VESSEL_FLOW_M3H
            lost_bar = drop_bar * crossflow**FLOW_EXPONENT
            transfer_lmh = MASS_TRANSFER_LMH * np.sqrt(crossflow) * thinness**0.5
            for _ in range(3):  # Newton's method, from the flux of the element before
                middle_m3h = flow_m3h - flux * as_m3h / 2
                wall_mg_l = mg_l * flow_m3h / middle_m3h * np.exp(flux / transfer_lmh)
                passing_mg_l = wall_mg_l * b / (flux + b)
                osmotic_bar = bar_per_mg_l * (wall_mg_l - passing_mg_l)
                error = a * (bar - lost_bar / 2 - PERMEATE_BAR - osmotic_bar) - flux
                slope = 1 + a * osmotic_bar * (1 / transfer_lmh + as_m3h / 2 / middle_m3h)
                flux = np.clip(flux + error / slope, 0.3, 0.4 * flow_m3h / as_m3h)
            left_m3h = flow_m3h - flux * as_m3h
            mg_l = (mg_l * flow_m3h - passing_mg_l * flux * as_m3h) / left_m3h
            flow_m3h, bar = left_m3h, bar - lost_bar
        made_m3h = fed_m3h - flow_m3h
        made_mg_l = (fed_m3h * fed_mg_l - flow_m3h * mg_l) / made_m3h
        stages.append((fed_m3h, fed_bar, bar, mg_l, made_m3h, made_mg_l))
    return Streams(*np.array(stages).swapaxes(0, 1))


def pressure_needed_bar(
    layout: TrainLayout,
    feed: TrainFeed,
    burdens: np.ndarray,
    recovery: np.ndarray | float | None = None,
) -> np.ndarray:
    """The feed pressure that gives this recovery, or else the layout's, by bisection."""
    wanted_m3h = (layout.recovery if recovery is None else recovery) * feed.flow_m3h
    low, high = np.zeros_like(feed.mg_l) + SUCTION_BAR, np.zeros_like(feed.mg_l) + 41
    for _ in range(16):
        middle = (low + high) / 2
        made_m3h = run_train(layout, feed, middle, burdens).permeate_m3h.sum(axis=0)
        short = made_m3h < wanted_m3h
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return (low + high) / 2
