"""A pump against its curve and its healthy self (van Rooij 2022, chapter 9).

Frames of running hours have the columns speed_hz, flow_m3h, head_m and power_kw, with NaN for
what is not measured. A fixed-speed pump has one constant speed.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

GRAVITY_M_S2 = 9.80665
_MIN_HOURS_IN_BIN = 6
_CURVE_POINTS = 200


def head_m(suction_bar: pd.Series, discharge_bar: pd.Series, density_kg_m3: float) -> pd.Series:
    return 1e5 * (discharge_bar - suction_bar) / (density_kg_m3 * GRAVITY_M_S2)


def hydraulic_kw(flow_m3h: pd.Series, head_m: pd.Series, density_kg_m3: float) -> pd.Series:
    return flow_m3h * density_kg_m3 * GRAVITY_M_S2 * head_m / 3.6e6


@dataclass(frozen=True)
class Curve:
    """Head and efficiency at one speed, on a fine grid of flows; NaN where unknown."""

    speed_hz: float
    flow_m3h: np.ndarray
    head_m: np.ndarray
    efficiency: np.ndarray

    @classmethod
    def through(
        cls, speed_hz: float, flow_m3h: ArrayLike, head_m: ArrayLike, efficiency: ArrayLike
    ) -> "Curve":
        """Fit a maker's points, which are rounded: a quadratic, or a cubic from five points."""
        flow = np.asarray(flow_m3h, float)
        grid = np.linspace(flow[0], flow[-1], _CURVE_POINTS)
        degree = 2 if len(flow) < 5 else 3
        head, best = (
            Polynomial.fit(flow, np.asarray(y), degree)(grid) for y in (head_m, efficiency)
        )
        return cls(speed_hz, grid, head, best)

    def flow_at(self, head_m: pd.Series) -> np.ndarray:
        """The flow on the falling part of the curve; NaN beyond its ends."""
        if np.isnan(self.head_m).all():
            return np.full(len(head_m), np.nan)
        top = int(self.head_m.argmax())
        bottom = top + int(self.head_m[top:].argmin())
        heads, flows = (each[top : bottom + 1][::-1] for each in (self.head_m, self.flow_m3h))
        return np.interp(head_m, heads, flows, left=np.nan, right=np.nan)

    def efficiency_at(self, flow_m3h: pd.Series) -> np.ndarray:
        found = np.interp(flow_m3h, self.flow_m3h, self.efficiency, left=np.nan, right=np.nan)
        return np.where(found > 0.05, found, np.nan)


@dataclass(frozen=True)
class SpeedFit:
    """A healthy value against speed. It gives NaN at speeds that it has not seen."""

    polynomial: Polynomial
    bin_speeds_hz: np.ndarray
    range_hz: tuple[float, float]

    @classmethod
    def of(cls, speed_hz: pd.Series, values: pd.Series, quantile: float) -> "SpeedFit | None":
        """A quadratic through one quantile of each 1 Hz bin; None if no bin has enough hours."""
        hours = pd.DataFrame({"speed": speed_hz, "value": values}).dropna()
        hours["bin"] = hours["speed"].round()
        hours = hours[hours.groupby("bin")["value"].transform("size") >= _MIN_HOURS_IN_BIN]
        if hours.empty:
            return None
        bins = hours.groupby("bin")
        speeds, levels = bins["speed"].mean().to_numpy(), bins["value"].quantile(quantile)
        weights = np.sqrt(bins.size().clip(upper=200))
        domain = [speeds[0] - 1, speeds[-1] + 1]
        polynomial = Polynomial.fit(speeds, levels, min(2, len(speeds) - 1), domain, w=weights)
        return cls(polynomial, speeds, (hours["speed"].min(), hours["speed"].max()))

    def __call__(self, speed_hz: ArrayLike) -> np.ndarray:
        speed = np.asarray(speed_hz, float)
        inside = (speed >= self.range_hz[0] - 0.25) & (speed <= self.range_hz[1] + 0.25)
        near = np.abs(speed[:, None] - self.bin_speeds_hz).min(axis=1) <= 2
        return np.where(inside & near, self.polynomial(speed), np.nan)


def learn_envelope(speed_hz: pd.Series, vibration_mm_s: pd.Series) -> SpeedFit | None:
    """The upper edge of healthy vibration. The 99th percentile, as one knock sets a maximum."""
    return SpeedFit.of(speed_hz, vibration_mm_s, 0.99)


@dataclass(frozen=True)
class Baseline:
    """What a healthy pump does. `drive` is measured efficiency over the curve's, by speed."""

    curve: Curve
    speeds: SpeedFit
    drive: SpeedFit | None
    density_kg_m3: float

    @classmethod
    def learn(
        cls, healthy: pd.DataFrame, curve: Curve | None, density_kg_m3: float
    ) -> "Baseline | None":
        """Learn the drive's losses, and the curve too if none is given. None without the data."""
        healthy = healthy.dropna(subset=["speed_hz", "flow_m3h", "head_m"])
        speeds = SpeedFit.of(healthy["speed_hz"], healthy["speed_hz"], 0.5)
        if speeds is None:
            return None
        curve = curve or _learn_curve(healthy, density_kg_m3)
        _, on_curve = _expected(curve, healthy)
        drive = SpeedFit.of(healthy["speed_hz"], efficiency(healthy, density_kg_m3) / on_curve, 0.5)
        return cls(curve, speeds, drive, density_kg_m3)

    def deviations(self, hours: pd.DataFrame) -> pd.DataFrame:
        """Measured / expected - 1 for flow, power and efficiency, and the power wasted in kW."""
        flow, on_curve = _expected(self.curve, hours)
        expected = on_curve * (self.drive(hours["speed_hz"]) if self.drive else np.nan)
        duty = hydraulic_kw(flow.fillna(hours["flow_m3h"]), hours["head_m"], self.density_kg_m3)
        lost = efficiency(hours, self.density_kg_m3) / expected - 1
        found = pd.DataFrame(
            {
                "flow_deviation": hours["flow_m3h"] / flow - 1,
                "power_deviation": hours["power_kw"] / (duty / expected) - 1,
                "efficiency_deviation": lost,
                "wasted_kw": -lost * hours["power_kw"],
            }
        )
        found[np.isnan(self.speeds(hours["speed_hz"]))] = np.nan
        return found


def efficiency(hours: pd.DataFrame, density_kg_m3: float) -> pd.Series:
    return hydraulic_kw(hours["flow_m3h"], hours["head_m"], density_kg_m3) / hours["power_kw"]


def at_speed(hours: pd.DataFrame, speed_hz: float) -> tuple[pd.Series, pd.Series]:
    """Flow and head moved to another speed by the affinity laws."""
    ratio = hours["speed_hz"] / speed_hz
    return hours["flow_m3h"] / ratio, hours["head_m"] / ratio**2


def _expected(curve: Curve, hours: pd.DataFrame) -> tuple[pd.Series, np.ndarray]:
    """The flow that the curve gives at the measured head, and the curve's efficiency there.

    Where the head says nothing of the flow, the efficiency is read at the measured flow.
    """
    measured, head = at_speed(hours, curve.speed_hz)
    flow = pd.Series(curve.flow_at(head), hours.index)
    return flow * hours["speed_hz"] / curve.speed_hz, curve.efficiency_at(flow.fillna(measured))


def _learn_curve(healthy: pd.DataFrame, density_kg_m3: float) -> Curve:
    """Fit the operating points. A pump held at one duty shows an efficiency but no curve."""
    speed_hz = float(np.round(healthy["speed_hz"].max()))
    flow, head = at_speed(healthy, speed_hz)
    low, high = flow.quantile([0.005, 0.995])
    usual = flow.between(low, high)
    flow, head, measured = flow[usual], head[usual], efficiency(healthy, density_kg_m3)[usual]
    # Wear moves the operating point, so the curve has to reach a little past what was seen.
    grid = np.linspace(0.85 * low, 1.15 * high, _CURVE_POINTS)
    unknown = np.full(_CURVE_POINTS, np.nan)
    spread = (high - low) / high
    traced = spread > 0.05 and head.std() > 0 and flow.corr(head) < -0.8
    degree = 0 if not traced else 2 if spread > 0.2 else 1

    def fitted(values: pd.Series) -> np.ndarray:
        known = values.notna()
        if known.sum() < _MIN_HOURS_IN_BIN:
            return unknown
        return Polynomial.fit(flow[known], values[known], degree, [grid[0], grid[-1]])(grid)

    return Curve(speed_hz, grid, fitted(head) if traced else unknown, fitted(measured))
