"""A pump's running hours, with suspect readings reported and left out."""

import numpy as np
import pandas as pd

from twin.findings.finding import Finding
from twin.pipeline.job import Job
from twin.pipeline.normalise.findings import sensor_faults, silences
from twin.pipeline.normalise.hours import stuck_after_hours
from twin.pipeline.signals import hourly, read_hours, running_hours
from twin.plant import Pump, Signal
from twin.pumps.health import PumpRecord
from twin.pumps.performance import Curve, head_m
from twin.stats import sensors

PERFORMANCE = ("speed", "flow", "suction_pressure", "discharge_pressure", "power")
NOMINAL_HZ = 60.0  # stands in where no speed is known; only ratios of speeds matter


def read_pump(job: Job, pump: Pump, days: pd.Series) -> tuple[PumpRecord, list[Finding]]:
    """`days` is the plant's day of each hour of the record."""
    several = len(pump.signals.vibration_points) > 1
    points = {
        f"vibration {tag}" if several else "vibration": each
        for tag, each in pump.signals.vibration_points.items()
    }
    signals = {n: s for n, s in pump.signals.measured.items() if n in PERFORMANCE} | points
    sound, findings = _sound_readings(job, pump, signals, days)
    given = sound.reindex(columns=PERFORMANCE)
    hours = pd.DataFrame(
        {
            "speed_hz": given["speed"],
            "flow_m3h": given["flow"],
            "head_m": head_m(
                given["suction_pressure"], given["discharge_pressure"], pump.density_kg_m3
            ),
            "power_kw": given["power"],
        }
    )
    if pump.signals.speed is None:
        hours["speed_hz"] = pump.curve.speed_hz if pump.curve else NOMINAL_HZ
    hours = hours.where(hours > 0).assign(day=days[hours.index])
    vibration = sound[list(points)].set_axis(list(pump.signals.vibration_points), axis=1)
    curve = Curve.through(**dict(pump.curve)) if pump.curve else None
    is_acceleration = any(each.is_acceleration for each in points.values())
    return PumpRecord(hours, vibration, curve, pump.density_kg_m3, is_acceleration), findings


def plant_days(job: Job) -> pd.Series:
    return hourly(job, {})["day"]


def _spikes(readings: dict[str, np.ndarray], share: float) -> dict[str, np.ndarray]:
    """Jumps in one signal alone. Power goes with the cube of speed, so a small move counts.

    Vibration is not checked: a jump may be real, and one does not move a day's median.
    """
    readings = {name: values for name, values in readings.items() if name in PERFORMANCE}
    moved = sum(sensors.spiking(values, share / 5, 1.0) for values in readings.values())
    return {name: sensors.spiking(v, share, 1.0) & (moved == 1) for name, v in readings.items()}


def _sound_readings(
    job: Job, pump: Pump, signals: dict[str, Signal], days: pd.Series
) -> tuple[pd.DataFrame, list[Finding]]:
    starts = days.index.as_unit("us").asi8
    raw = read_hours(job, signals, np.r_[starts, starts[-1] + 3_600_000_000])
    ran = running_hours(job, pump, days.to_frame()).to_numpy()
    outside = {name: ran & raw[name].outside(each.valid_range) for name, each in signals.items()}
    usable = {name: np.where(ran & ~outside[name], raw[name].mean, np.nan) for name in signals}
    spikes = _spikes(usable, job.plant.sensors.spike_share)

    sound, findings = {}, list[Finding]()
    for name, signal in signals.items():
        hours, stuck = raw[name], np.zeros_like(ran)
        if name != "speed" and not signal.may_be_constant:
            after = stuck_after_hours(job, list(signal.tags))
            stuck = sensors.stuck(usable[name], after, hours.low == hours.high)
        spiking = spikes.get(name, np.zeros_like(ran))
        suspect, checked = stuck | spiking | outside[name], ran & np.isfinite(hours.mean)
        sound[name] = np.where(suspect, np.nan, usable[name])
        if suspect.any():
            furthest = np.where(hours.high > signal.valid_range[1], hours.high, hours.low)
            by_day = pd.DataFrame(
                {
                    "hours_checked": checked,
                    "hours_stuck": stuck,
                    "hours_out_of_range": outside[name],
                    "hours_spiking": spiking,
                    "suspect_value": np.select(
                        [outside[name], suspect], [furthest, hours.mean], np.nan
                    ),
                    "suspect_at_end": np.where(checked, suspect, np.nan),
                }
            ).groupby(days.to_numpy())
            check = by_day.sum().filter(like="hours").join(by_day.last().filter(like="suspect"))
            findings += sensor_faults(job, pump, name, signal, check)
    read = pd.DataFrame({name: np.isfinite(hours.mean) for name, hours in raw.items()})
    read = read.assign(running=ran).groupby(days.to_numpy()).sum()
    running, tags = read.pop("running"), {name: each.tags for name, each in signals.items()}
    findings += silences(pump.name, tags, read, running)
    return pd.DataFrame(sound, days.index)[ran], findings
