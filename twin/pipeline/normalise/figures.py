"""A train's reference conditions and normalised figures, from its sound hourly readings."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from twin.membranes.normalise import lumped as physics
from twin.plant import Train

STEADY_WEEK_HOURS = 7 * 24
LEAST_FLOW_SHARE = 0.25  # of the reference; below it the correction would only magnify noise
ASSUMED_C = 25.0  # for the osmotic pressure, when no temperature is measured


@dataclass(frozen=True)
class Conditions:
    """NaN where the signals do not give a figure. `settled` is None while it may still change."""

    feed_flow_m3h: float
    concentrate_flow_m3h: float
    temperature_c: float
    driving_pressure_bar: float
    tds_per_conductivity: float
    settled: str | None


def reference_conditions(train: Train, sound: pd.DataFrame, days: pd.DatetimeIndex) -> Conditions:
    """What the settings give; the rest are medians over the first week of sound running hours."""
    last_hours: list[int | None] = []

    def first_week(values: pd.Series | None, given: float | None = None) -> float:
        if given is not None or values is None:
            return np.nan if given is None else given
        week = values.dropna().iloc[:STEADY_WEEK_HOURS]
        last_hours.append(week.index[-1] if len(week) == STEADY_WEEK_HOURS else None)
        return float(week.median()) if len(week) else np.nan

    given = train.reference
    feed = first_week(sound.get("feed_flow"), given.feed_flow_m3h)
    concentrate = first_week(sound.get("concentrate_flow"), given.concentrate_flow_m3h)
    temperature = first_week(sound.get("temperature"), given.temperature_c)
    tds, driving = np.nan, np.nan
    if gives_permeate_flow(sound):
        salinity = first_week(sound["feed_conductivity"])
        tds = train.tds_per_conductivity or physics.default_tds_per_conductivity(salinity)
        # The pressure at which the first week's membranes would give the reference flow.
        needed = _driving_pressure(sound, tds) * (feed - concentrate) / sound["permeate_flow"]
        driving = first_week(needed / _tcf_ratio(sound, temperature))
    known = [hour for hour in last_hours if hour is not None]
    complete = len(known) == len(last_hours) and len(days)
    settled = f"{days[max(known, default=0)]:%Y-%m-%d}" if complete else None
    return Conditions(feed, concentrate, temperature, driving, tds, settled)


def gives_permeate_flow(sound: pd.DataFrame) -> bool:
    return {"feed_pressure", "dp", "feed_conductivity", "feed_flow", "permeate_flow"} <= set(sound)


def hourly_figures(train: Train, sound: pd.DataFrame, reference: Conditions) -> pd.DataFrame:
    """The columns of train_daily that are means, by hour."""
    figures = pd.DataFrame(index=sound.index)
    figures["temperature_c"] = sound.get("temperature", np.nan)
    figures["dp_bar"] = sound.get("dp", np.nan)
    has_flows = {"feed_flow", "permeate_flow"} <= set(sound)
    recovery = _recovery(sound) if has_flows else np.nan
    figures["recovery"] = sound.get("recovery", recovery)
    figures["npd_bar"] = sound["npd"] if "npd" in sound else _npd(train, sound, reference)
    figures["npd_bar"] = figures["npd_bar"].where(figures["npd_bar"] > 0)
    figures["dp_bar"] = figures["dp_bar"].where(figures["npd_bar"].notna())

    tcf_ratio = _tcf_ratio(sound, reference.temperature_c)
    if gives_permeate_flow(sound):
        driving = _driving_pressure(sound, reference.tds_per_conductivity)
        figures["normalised_permeate_m3h"] = physics.normalised_permeate_m3h(
            sound["permeate_flow"], reference.driving_pressure_bar / driving, tcf_ratio
        )
    if has_flows and {"feed_conductivity", "permeate_conductivity"} <= set(sound):
        feed_side = sound["feed_conductivity"] * physics.concentration_factor(recovery)
        figures["normalised_salt_passage"] = physics.normalised_salt_passage(
            sound["permeate_conductivity"] / feed_side.where(feed_side > 0),
            (reference.feed_flow_m3h - reference.concentrate_flow_m3h) / sound["permeate_flow"],
            tcf_ratio,
        )
    return figures


def _npd(train: Train, sound: pd.DataFrame, reference: Conditions) -> np.ndarray:
    flow = (sound["feed_flow"] + sound["concentrate_flow"]).where(_recovery(sound).notna())
    reference_flow = reference.feed_flow_m3h + reference.concentrate_flow_m3h
    flow_ratio = reference_flow / flow.where(flow >= LEAST_FLOW_SHARE * reference_flow)
    viscosity_ratio: physics.Values = 1.0
    if "temperature" in sound:
        viscosity = physics.viscosity_mpa_s
        viscosity_ratio = viscosity(reference.temperature_c) / viscosity(sound["temperature"])
    return physics.normalised_dp_bar(sound["dp"], flow_ratio, viscosity_ratio, train.flow_exponent)


def _recovery(sound: pd.DataFrame) -> pd.Series:
    recovery = sound["permeate_flow"] / sound["feed_flow"]
    return recovery.where((recovery > 0) & (recovery < 1))


def _tcf_ratio(sound: pd.DataFrame, reference_c: float) -> physics.Values:
    if "temperature" not in sound:
        return 1.0
    correction = physics.temperature_correction
    return correction(reference_c) / correction(sound["temperature"])


def _driving_pressure(sound: pd.DataFrame, tds_per_conductivity: float) -> pd.Series:
    feed_tds = sound["feed_conductivity"] * tds_per_conductivity
    osmotic = physics.osmotic_pressure_bar(
        feed_tds * physics.concentration_factor(_recovery(sound)),
        sound.get("temperature", ASSUMED_C),
    )
    permeate = sound.get("permeate_pressure", 0.0)
    driving = physics.driving_pressure_bar(sound["feed_pressure"], sound["dp"], permeate, osmotic)
    return pd.Series(driving, index=sound.index).where(lambda bar: bar > 0)
