"""Findings on a train's sensors, its missing signals and its NPD limits."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from twin.findings.finding import Finding, Severity
from twin.pipeline.job import Job
from twin.plant import Pump, Signal, Train
from twin.plant.signals import PressureDrop
from twin.plant.units import UNITS
from twin.stats.sensors import episodes

EPISODES_APART_DAYS = 14  # a fault that is back sooner is the same episode
SPIKY_DAY_HOURS = 3
SILENT_DAY_HOURS = 12
UNBALANCED_DAY_HOURS = 6
BALANCES = ("flows", "pressures", "salt")
Episode = tuple[date, date | None, pd.DataFrame]


def train_findings(
    job: Job, train: Train, daily: pd.DataFrame, checks: dict[str, pd.DataFrame]
) -> list[Finding]:
    daily = daily if "npd_bar" in daily else daily.assign(npd_bar=np.nan)
    findings = [*_missing_signals(train, daily), *_limits(job, train, daily["npd_bar"].dropna())]
    signals = train.measured
    if "dp" in checks and "dp" not in signals:
        signals["dp"] = PressureDrop(tag=("feed less concentrate pressure",), unit="bar")
    for name, signal in signals.items():
        findings += sensor_faults(job, train, name, signal, checks[name])
    if "flows" in checks:
        findings += _imbalances(job, train, checks["flows"])
    tags = {name: signal.tags for name, signal in train.measured.items()}
    tags |= {"state": train.signals.state.tags} if train.signals.state else {}
    names = list(tags)
    read = pd.DataFrame({name: checks[name]["hours_read"] for name in names})
    return [*findings, *silences(train.name, tags, read, daily["hours_running"])]


def balance_limit(job: Job, name: str) -> float:
    return {"flows": job.plant.sensors.flow_imbalance_share, "pressures": 0.05, "salt": 0.3}[name]


def _episodes(judged: pd.DataFrame, faulty: pd.Series, still: bool = True) -> Iterator[Episode]:
    """Group the faulty days among those judged. `still` is false if the fault has cleared."""
    positions = np.flatnonzero(faulty.loc[judged.index])
    for first, last in episodes(positions, positions, EPISODES_APART_DAYS):
        days = judged.iloc[positions[first : last + 1]]
        is_open = still and positions[last] == len(judged) - 1
        yield days.index[0].date(), None if is_open else days.index[-1].date(), days


def sensor_faults(
    job: Job, asset: Train | Pump, name: str, signal: Signal, check: pd.DataFrame
) -> Iterator[Finding]:
    judged = check[check["hours_checked"] > 0]
    still = bool(len(judged) and judged["suspect_at_end"].iloc[-1])
    sensor = (
        f"The {name.replace('_', ' ').replace('dp', 'pressure drop')} ({' + '.join(signal.tags)})"
    )
    scale, offset = UNITS[signal.quantity][signal.unit]

    def shown(value: float) -> str:
        return f"{(value - offset) / scale:.5g} {signal.unit}"

    def finding(
        kind: str, episode: Episode, what: str, advice: str, value: float, threshold: float
    ) -> Finding:
        severity: Severity = "info" if kind == "sensor_spike" else "warning"
        message = f"{sensor} {what}. Those hours are left out."
        return Finding(
            asset.name, kind, severity, *episode[:2], message, advice, value, threshold, topic=name
        )

    for episode in _episodes(judged, check["hours_stuck"] > 0, still):
        hours, value = episode[2]["hours_stuck"].sum(), episode[2]["suspect_value"].median()
        what = f"was stuck at {shown(value)} for {hours:.0f} running hours"
        advice = (
            "Check the transmitter, its lines and its historian tag. If it is a setpoint, or too "
            f"coarse to change daily, set may_be_constant = true on {name} in plant.toml."
        )
        yield finding("sensor_stuck", episode, what, advice, hours, job.plant.sensors.stuck_hours)

    low, high = signal.valid_range
    for episode in _episodes(judged, check["hours_out_of_range"] > 0, still):
        hours, value = episode[2]["hours_out_of_range"].sum(), episode[2]["suspect_value"].iloc[-1]
        side, limit = ("above", high) if value > high else ("below", low)
        what = (
            f"was out of range in {hours:.0f} running hours: {shown(value)}, {side} {shown(limit)}"
        )
        advice = f"Check the transmitter, and the unit, min and max of {name} in plant.toml."
        yield finding("sensor_out_of_range", episode, what, advice, value, limit)

    for episode in _episodes(judged, check["hours_spiking"] >= SPIKY_DAY_HOURS):
        hours = episode[2]["hours_spiking"].sum()
        what = (
            f"jumped by over {job.plant.sensors.spike_share:.0%} and back in {hours:.0f} hours, "
            "while the other signals stayed steady"
        )
        advice = "Check the wiring, and the sensing lines for air."
        yield finding("sensor_spike", episode, what, advice, hours, SPIKY_DAY_HOURS)


def _imbalances(job: Job, train: Train, check: pd.DataFrame) -> Iterator[Finding]:
    limit = job.plant.sensors.flow_imbalance_share
    unbalanced = check["hours_out_of_range"] >= UNBALANCED_DAY_HOURS
    for started, ended, days in _episodes(check[check["hours_checked"] > 0], unbalanced):
        share = abs(days["suspect_value"].median())
        message = (
            f"Permeate plus concentrate differs from the feed flow by {share:.0%} "
            f"(limit {limit:.0%}). Those hours are left out."
        )
        advice = "Calibrate the flow meters, or keep only the two that you trust in plant.toml."
        yield Finding(
            train.name, "flow_imbalance", "warning", started, ended, message, advice, share, limit
        )


def silences(
    asset: str, tags: dict[str, tuple[str, ...]], read: pd.DataFrame, hours_running: pd.Series
) -> Iterator[Finding]:
    """A signal with no good reading on days when the others have them. `read` counts hours."""
    in_service = ~(hours_running < SILENT_DAY_HOURS)
    judged = read[in_service & (read.max(axis=1) >= SILENT_DAY_HOURS)]
    for name in tags:
        for started, ended, days in _episodes(judged, read[name] == 0):
            signal = f"{name} ({' + '.join(tags[name])})"
            message = f"The signal {signal} had no good reading on {len(days)} day(s)."
            advice = "Check the transmitter and its historian tag, and that exports include it."
            yield Finding(
                asset, "sensor_silent", "warning", started, ended, message, advice, topic=name
            )


def _limits(job: Job, train: Train, npd_bar: pd.Series) -> Iterator[Finding]:
    """One episode for each spell over the warning limit, graded by its peak once closed."""
    limits = job.plant.limits
    npd_bar = npd_bar.asfreq("D") if len(npd_bar) else npd_bar  # a long gap parts two spells
    for started, ended, days in _episodes(npd_bar.to_frame(), npd_bar > limits.warning_npd_bar):
        if len(days) == 1 and days["npd_bar"].item() <= limits.critical_npd_bar:
            continue  # one day may be a spike
        level = days["npd_bar"].max() if ended else npd_bar.iloc[-1]
        severity: Severity = "critical" if level > limits.critical_npd_bar else "warning"
        limit = limits.critical_npd_bar if severity == "critical" else limits.warning_npd_bar
        verb = "reached" if ended else "is"
        message = f"NPD {verb} {level:.2f} bar, over the {severity} limit of {limit:g} bar."
        if ended is None:
            advice = (
                "Clean the train. If cleaning no longer brings NPD down, replace lead elements."
            )
        else:
            advice = "NPD is back under the limit. Look for damage when a vessel is next opened."
        yield Finding(
            train.name, "npd_limit", severity, started, ended, message, advice, level, limit
        )


def _missing_signals(train: Train, daily: pd.DataFrame) -> Iterator[Finding]:
    def note(topic: str, message: str, advice: str, severity: Severity = "info") -> Finding:
        return Finding(
            train.name, "missing_signal", severity, None, None, message, advice, topic=topic
        )

    given = train.signals.measured.keys()
    if daily["npd_bar"].isna().all():
        advice = "Run `rotwin check`, and look at the units, state codes and sensor findings."
        yield note("npd", "There is no NPD: no running hour has sound readings.", advice, "warning")
    if "npd" not in given and "temperature" not in given:
        message = "There is no temperature, so NPD is not corrected for viscosity (1.4 % per degC)."
        yield note("temperature", message, "Add a temperature signal to the train in plant.toml.")
    needs = {
        "normalised_permeate_m3h": ("permeate flow", ["feed_pressure", "feed_conductivity"]),
        "normalised_salt_passage": ("salt passage", ["feed_conductivity", "permeate_conductivity"]),
    }
    absent = [need for column, need in needs.items() if column not in daily]
    if absent:
        lacking = sorted({signal for _, signals in absent for signal in signals} - given)
        if "npd" in given:
            lacking = ["dp", "two flows", *lacking]
        message = f"Normalised {' and '.join(figure for figure, _ in absent)} cannot be computed."
        yield note("figures", message, f"Add {', '.join(lacking)} to the train's signals.")
