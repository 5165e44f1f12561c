"""Simulated plants whose fouling follows other laws than the twin's, and their true daily cost.

The hydraulics are the demo's, which share no code with the twin.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from twin.demo.operation import season, wander
from twin.demo.staged.vessels import TrainFeed, TrainLayout, pressure_needed_bar, run_train

KINDS = ("gentle", "hidden onset", "warmth", "warmth, unmetered", "onset", "fixed pressure")
LAYOUT = TrainLayout(vessels=(20, 10), booster_bar=0, feed_mg_l=1500, flux_lmh=23)
DAYS, CLEANED_AT, CLEANING = 900, 0.176, 2400
KWH, FEED, CONCENTRATE = 0.12, 0.06, 0.1
SETTINGS = f"""
name = "Set-points"
timezone = "UTC"
simulated = true
[[sources]]
name = "log"
kind = "files"
path = "log.csv"
LAB
[costs]
C1 = {CLEANING}
energy_per_kwh = {KWH}
feed_per_m3 = {FEED}
concentrate_per_m3 = {CONCENTRATE}
[[trains]]
name = "RO"
elements = 7
flow_exponent = 1.6
energy = {{ suction_bar = 2.5 }}
signals.feed_pressure = {{ tag = "PF", unit = "bar" }}
signals.permeate_pressure = {{ tag = "PP", unit = "bar" }}
signals.permeate_flow = {{ tag = "QP", unit = "m3/h" }}
signals.concentrate_flow = {{ tag = "QC", unit = "m3/h" }}
signals.feed_conductivity = {{ tag = "CF", unit = "uS/cm" }}
signals.permeate_conductivity = {{ tag = "CP", unit = "uS/cm" }}
THERMOMETER
[[trains.stages]]
vessels = 20
signals.concentrate_pressure = {{ tag = "P1", unit = "bar" }}
[[trains.stages]]
vessels = 10
signals.concentrate_pressure = {{ tag = "P2", unit = "bar" }}
signals.permeate_flow = {{ tag = "Q2", unit = "m3/h" }}
"""
LAB = '[[sources]]\nname = "lab"\nkind = "lab"\npath = "lab.csv"'
# Calcite reaches its typical limit near 87 %.
ANALYSIS = """Date,Ca,Mg,Na,Cl,SO4,Alkalinity as CaCO3,Silica as SiO2,Ba,Sr,pH
,mg/L,mg/L,mg/L,mg/L,mg/L,mg/L,mg/L,mg/L,mg/L,
2022-03-15,70,25,440,700,110,125,14,0.02,0.5,7.2
"""


@dataclass(frozen=True)
class Planted:
    kind: str
    base: float  # the last stage's growth a day, away from any onset
    onset: float
    steepness: float
    recovery: np.ndarray
    temperature_c: np.ndarray
    mg_l: np.ndarray

    def growth(self, recovery, day):
        """By stage. Scale follows a logistic curve of the brine, and warmth has a threshold."""
        degrees, brine = self.temperature_c[day], self.mg_l[day] / (1 - recovery)
        excess = np.log(brine * (1 - self.onset) / LAYOUT.feed_mg_l)
        scale = 0.02 / (1 + np.exp(3 - self.steepness * excess))
        if self.kind.startswith("warmth"):
            warmth = 1 + (np.maximum(degrees - 18, 0) / 3.5) ** 1.7
            return np.array([1, 1]) * self.base * warmth
        return np.array([3e-4, self.base + scale * (self.kind != "fixed pressure")])

    def cost(self, recovery):
        """A day's, on the last day's feed, with each stage cleaned at its cheapest interval."""

        def kw(resistance):
            feed = TrainFeed(
                np.array([LAYOUT.permeate_m3h / recovery]), self.mg_l[-1:], self.temperature_c[-1:]
            )
            burdens = np.zeros((3, 2, 1))
            burdens[1, :, 0] = resistance
            bar = pressure_needed_bar(LAYOUT, feed, burdens, recovery)
            return run_train(LAYOUT, feed, bar, burdens).power_kw[0]

        made, clean = 24 * LAYOUT.permeate_m3h, kw([0, 0])
        total = 24 * KWH * clean + made / recovery * (FEED + CONCENTRATE * (1 - recovery))
        depths = np.linspace(0.01, CLEANED_AT, 40)
        for stage, (growth, share) in enumerate(
            zip(self.growth(recovery, -1), (2, 1), strict=True)
        ):
            energy = 24 * KWH * (kw(0.1 * (np.arange(2) == stage)) - clean) / 0.1
            total += np.min(CLEANING * share / 3 * growth / depths + energy * depths / 2)
        return total


def write_plant(folder, kind, seed, lab=True):
    """One two-stage train, logged daily until a day in August. No cleaning is logged."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    days = pd.date_range(end="2024-08-20", periods=DAYS)
    warm = season(days, 220)
    low = rng.uniform(0.68, 0.74)
    onset = {"hidden onset": low + 0.02, "onset": rng.uniform(0.77, 0.82)}.get(kind, 0.9)
    recovery = np.full(DAYS, low if kind in ("gentle", "hidden onset") else 0.78)
    if kind.startswith("warmth"):
        recovery = np.where(warm > rng.uniform(-0.2, 0.4), low + 0.06, low)
    elif kind == "onset":
        lengths = rng.integers(40, 120, 30)
        recovery = rng.choice([0.72, 0.75, 0.78, 0.8, 0.82], 30).repeat(lengths)[::-1][-DAYS:]
    planted = Planted(
        kind,
        rng.uniform(3e-4, 1e-3) * (5 if kind == "fixed pressure" else 1),
        onset,
        rng.uniform(15, 35),
        recovery,
        20 + 6 * warm + 0.7 * wander(rng, DAYS, 8),
        LAYOUT.feed_mg_l * (1 + 0.025 * wander(rng, DAYS, 40)),
    )
    pace = np.exp((0.6 if kind == "fixed pressure" else 0.3) * wander(rng, DAYS, 25))
    burdens, loose, lasting = np.zeros((3, 2, DAYS)), np.zeros(2), np.zeros(2)
    for day in range(DAYS):
        loose = np.where(loose > CLEANED_AT * rng.uniform(0.95, 1.3), 0.08 * loose, loose)
        grown = planted.growth(recovery[day], day) * pace[day]
        loose, lasting = loose + 0.98 * grown, lasting + 0.02 * grown
        burdens[:, :, day] = np.outer([0.2, 1, 1], loose + lasting)
    flow = LAYOUT.permeate_m3h / recovery
    if kind == "fixed pressure":  # the feed flow is held, and the permeate gives way
        recovery = recovery * (1 - 0.25 * burdens[1, 1])
    _write_log(folder, days, recovery, flow, planted, burdens, rng)
    thermometer = 'signals.temperature = { tag = "T", unit = "degC" }' * ("unmetered" not in kind)
    settings = SETTINGS.replace("LAB", LAB * lab).replace("THERMOMETER", thermometer)
    (folder / "plant.toml").write_text(settings)
    (folder / "lab.csv").write_text(ANALYSIS)
    return planted


def _write_log(folder, days, recovery, flow_m3h, planted, burdens, rng):
    feed = TrainFeed(flow_m3h, planted.mg_l, planted.temperature_c)
    run = run_train(LAYOUT, feed, pressure_needed_bar(LAYOUT, feed, burdens, recovery), burdens)
    made = run.permeate_m3h.sum(axis=0)
    true = {
        "PF": run.feed_bar[0],
        "P1": run.concentrate_bar[0],
        "P2": run.concentrate_bar[1],
        "PP": 0.6,
        "QP": made,
        "Q2": run.permeate_m3h[1],
        "QC": flow_m3h - made,
        "CF": planted.mg_l / 0.55,
        "CP": (run.permeate_m3h * run.permeate_mg_l).sum(axis=0) / made / 0.5,
        "T": planted.temperature_c,
    }
    log = pd.DataFrame(true, days.rename("time"))
    folder.mkdir(parents=True, exist_ok=True)
    (log * (1 + 0.002 * rng.standard_normal(log.shape))).round(3).to_csv(folder / "log.csv")
