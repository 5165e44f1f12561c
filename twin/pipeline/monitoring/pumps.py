"""The pumps step: each pump's days against its baseline."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from twin.findings.finding import Finding
from twin.pipeline.job import Job, Result
from twin.pipeline.monitoring.pump_hours import plant_days, read_pump
from twin.plant import Pump
from twin.pumps.checks import pump_findings
from twin.pumps.health import LEARNING_DAYS, HealthyPump, PumpLimits, PumpRecord, assess
from twin.pumps.performance import at_speed, efficiency

RECENT_DAYS = 7
FOR_EFFICIENCY = ("flow", "suction_pressure", "discharge_pressure", "power")
AS_ACCELERATION = {
    "vibration_mm_s": "acceleration_m_s2",
    "normalised_vibration_mm_s": "acceleration_rise",
    "envelope_mm_s": "envelope_m_s2",
}


def watch_pumps(job: Job, subject: str) -> Result:
    pumps = [pump for pump in job.plant.pumps if pump.signals.measured]
    if not pumps or (days := plant_days(job)).empty:
        return Result()
    given = job.plant.thresholds
    limits = PumpLimits(
        given.pump_efficiency_loss,
        given.pump_flow_loss,
        given.vibration_excess_mm_s,
        given.acceleration_rise,
    )
    tables, findings = defaultdict(list), []
    for pump in pumps:
        record, sensor_findings = read_pump(job, pump, days)
        findings += [*sensor_findings, *_missing_signals(pump)]
        if record.hours.empty:
            continue
        healthy, signs = assess(record, pump.healthy.first, pump.healthy.last, limits)
        findings += pump_findings(pump.name, signs, given.vibration_critical_mm_s)
        found = _tables(record, healthy)
        if all(finding.ended for finding in sensor_findings):  # or that one gives the reason
            findings += _no_verdict(pump, healthy, found["pump_daily"])
        for name, rows in found.items():
            if pump.signals.speed is None and not (name == "pump_curves" and pump.curve):
                rows = rows.assign(speed_hz=np.nan)
            if record.is_acceleration:
                rows = rows.rename(columns=AS_ACCELERATION)
            tables[name].append(rows.assign(pump=pump.name))
    return Result({name: pd.concat(parts) for name, parts in tables.items()}, findings)


def _tables(record: PumpRecord, healthy: HealthyPump) -> dict[str, pd.DataFrame]:
    hours = record.hours.assign(efficiency=efficiency(record.hours, record.density_kg_m3))
    curve = healthy.baseline.curve if healthy.baseline else record.curve
    if curve:
        hours["curve_flow_m3h"], hours["curve_head_m"] = at_speed(hours, curve.speed_hz)
    by_day = hours.groupby("day")
    vibration, excess = record.vibration.groupby(hours["day"]).mean(), healthy.excess(record)
    daily = by_day.mean().join(healthy.performance(record))
    daily = daily.assign(
        hours_running=by_day.size(),
        vibration_mm_s=vibration.max(axis=1),
        normalised_vibration_mm_s=excess.max(axis=1),
        healthy=daily.index.isin(healthy.days),
    )
    tables = {"pump_daily": daily.reset_index()}

    if curve:
        drive = healthy.baseline.drive if healthy.baseline else None
        losses = np.nanmedian(drive(drive.bin_speeds_hz)) if drive else 1
        points = {"flow_m3h": curve.flow_m3h, "head_m": curve.head_m}
        tables["pump_curves"] = (
            pd.DataFrame(points | {"efficiency": curve.efficiency * losses})
            .iloc[np.linspace(0, len(curve.flow_m3h) - 1, 40).astype(int)]
            .assign(speed_hz=curve.speed_hz, basis="maker" if record.curve else "learned")
        )
    if len(vibration.columns):
        tables["pump_vibration"] = pd.concat(
            daily[["speed_hz"]]
            .assign(point=name, vibration_mm_s=each, normalised_vibration_mm_s=excess[name])
            .dropna(subset="vibration_mm_s")
            for name, each in vibration.items()
        ).reset_index()
    if healthy.envelopes:
        tables["pump_envelopes"] = pd.concat(
            pd.DataFrame({"speed_hz": np.unique(np.linspace(*fit.range_hz, 25))})
            .assign(point=name)
            .pipe(lambda rows, fit=fit: rows.assign(envelope_mm_s=fit(rows["speed_hz"])))
            for name, fit in healthy.envelopes.items()
        )
    return tables


def _missing_signals(pump: Pump) -> Iterator[Finding]:
    if lacking := [name for name in FOR_EFFICIENCY if name not in pump.signals.measured]:
        message = "The pump's efficiency cannot be computed."
        advice = f"Add {', '.join(lacking)} to the pump's signals."
        yield Finding(pump.name, "missing_signal", "info", None, None, message, advice)


def _no_verdict(pump: Pump, healthy: HealthyPump, daily: pd.DataFrame) -> Iterator[Finding]:
    """Say so when silence does not mean that all is well."""
    recent = daily[daily["hours_running"] >= 12].tail(RECENT_DAYS)
    figures = {}
    if all(name in pump.signals.measured for name in FOR_EFFICIENCY):
        figures["efficiency"] = recent["efficiency_deviation"]
    if pump.signals.vibration:
        figures["vibration"] = recent["normalised_vibration_mm_s"]
    blind = [name for name, values in figures.items() if len(values) and values.isna().all()]
    if len(healthy.days) < LEARNING_DAYS[0]:
        message = (
            f"The pump is not judged yet: its healthy period has {len(healthy.days)} running "
            f"days of the {LEARNING_DAYS[0]} needed."
        )
        advice = "Let it run, or set healthy = { from = ..., to = ... } to a longer spell."
    elif "efficiency" in figures and not 0.1 < daily["efficiency"].median() < 1:
        share = daily["efficiency"].median()
        found = f"an efficiency of {share * 100:.3g} %" if share > 0 else "no head, flow or power"
        message = f"The pump's readings give {found}, which cannot be right."
        advice = "Check the tags and units of its flow, pressures and power with `rotwin check`."
    elif blind:
        message = (
            f"The pump's {' and '.join(blind)} in the last week cannot be judged: its speed or "
            "duty is outside its baseline."
        )
        advice = "If it is in good order, set healthy = { from = ..., to = ... } to take this in."
        advice += " Check that the curve covers its flow." * bool(pump.curve)
    else:
        return
    yield Finding(pump.name, "pump_baseline", "info", None, None, message, advice)
