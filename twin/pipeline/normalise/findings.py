"""Findings on one instrument, or one balance, from its daily counts of suspect hours."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from twin.findings.finding import Finding, Severity
from twin.pipeline.job import Job
from twin.plant import Pump, Signal, Train
from twin.plant.units import UNITS
from twin.stats.sensors import episodes

EPISODES_APART_DAYS = 14  # a fault that is back sooner is the same episode
SPIKY_DAY_HOURS = 3
SILENT_DAY_HOURS = 12
UNBALANCED_DAY_HOURS = 6
LASTING_READINGS = 3  # a fault of fewer, on days that follow one another, is only noted


class Balance(NamedTuple):
    kind: str
    limit: float | None  # None for the setting flow_imbalance_share
    message: str
    advice: str


BALANCES = {
    "flows": Balance(
        "flow_imbalance",
        None,
        "The flow meters disagree by {share:.0%} of the feed flow (limit {limit:.0%}). "
        "Those hours are left out.",
        "Calibrate the flow meters, or keep only those that you trust in plant.toml.",
    ),
    "pressures": Balance(
        "pressure_mismatch",
        0.02,
        "The pressure transmitters disagree by {share:.0%} of the feed pressure (limit "
        "{limit:.0%}). A metered pressure drop is believed before a difference of pressures.",
        "Check the transmitters' zeros and sensing lines.",
    ),
    # Conductivity rises more slowly than salinity, which alone can make a mismatch of 15 %.
    "salt": Balance(
        "salt_imbalance",
        0.3,
        "A conductivity is {share:.0%} off the salt balance (limit {limit:.0%}). The meter "
        "nearest the feed is believed.",
        "Check the conductivity meters against samples. If they are right, check the flow meters.",
    ),
}


class FaultySpell(NamedTuple):
    """`days` are the faulty ones. `unbroken` numbers their runs of one judged day after another."""

    started: date
    ended: date | None
    days: pd.DataFrame
    unbroken: np.ndarray

    def severity(self, hours: pd.Series | float, step_hours: int) -> Severity:
        longest = np.bincount(self.unbroken, np.broadcast_to(hours, len(self.days))).max()
        return "warning" if longest >= LASTING_READINGS * step_hours else "info"


def balance_limit(job: Job, name: str) -> float:
    return BALANCES[name].limit or job.plant.sensors.flow_imbalance_share


def faulty_spells(
    judged: pd.DataFrame, faulty: pd.Series, still: bool = True
) -> Iterator[FaultySpell]:
    """Group the faulty days among those judged. `still` is false if the fault has cleared."""
    positions = np.flatnonzero(faulty.loc[judged.index]) if faulty.any() else np.zeros(0, int)
    for first, last in episodes(positions, positions, EPISODES_APART_DAYS):
        own = positions[first : last + 1]
        days = judged.iloc[own]
        ended = None if still and own[-1] == len(judged) - 1 else days.index[-1].date()
        yield FaultySpell(days.index[0].date(), ended, days, own - own[0] - np.arange(len(own)))


def _in_words(name: str) -> str:
    return (
        name.replace("_", " ")
        .replace("dp", "pressure drop")
        .replace("tds", "TDS")
        .replace("toc", "TOC")
    )


def sensor_faults(
    job: Job, asset: Train | Pump, name: str, signal: Signal, check: pd.DataFrame, step: int = 1
) -> Iterator[Finding]:
    """`step` is the hours between readings."""
    judged = check[check["hours_checked"] > 0]
    still = bool(len(judged) and judged["suspect_at_end"].iloc[-1])
    scale, offset = UNITS[signal.quantity][signal.unit]
    is_salt = signal.quantity in ("conductivity", "tds")

    def shown(value: float) -> str:
        return f"{(value - offset) / scale:.5g} {signal.unit}"

    def finding(
        kind: str, severity: Severity, spell: FaultySpell, what: str, advice: str, *figures: float
    ) -> Finding:
        words, tags = _in_words(name), " + ".join(signal.tags)
        subject = tags if words in tags.lower() else f"{words} ({tags})"
        message = f"The {subject} {what}. Those hours are left out"
        if is_salt and "permeate" not in name:
            message += "; permeability rests on another meter, or on the last salinity known"
        value, threshold = figures
        dates = spell.started, spell.ended
        return Finding(
            asset.name, kind, severity, *dates, f"{message}.", advice, value, threshold, name
        )

    stuck = list(faulty_spells(judged, check["hours_stuck"] > 0, still))
    for spell in stuck:
        hours, value = spell.days["hours_stuck"].sum(), spell.days["suspect_value"].median()
        what = f"was stuck at {shown(value)} for {hours:.0f} running hours"
        advice = (
            "Check the transmitter, its lines and its historian tag. If it is a setpoint, or too "
            f"coarse to change daily, set may_be_constant = true on {name} in plant.toml."
        )
        patience = job.plant.sensors.stuck_hours
        yield finding("sensor_stuck", "warning", spell, what, advice, hours, patience)

    low, high = signal.valid_range
    for spell in faulty_spells(judged, check["hours_out_of_range"] > 0, still):
        hours, value = spell.days["hours_out_of_range"], spell.days["suspect_value"].iloc[-1]
        side, limit = ("above", high) if value > high else ("below", low)
        why = f"{side} {shown(limit)}"
        advice = f"Check the transmitter, and the unit, min and max of {name} in plant.toml."
        if low <= value <= high and is_salt:
            too_salty = "permeate" in name and value > 0
            why, limit = "saltier than its feed" if too_salty else "next to nothing", np.nan
            advice = "Check the meter against a sample, and that its sample line flows."
        elif low <= value <= high:
            if any(x.started <= spell.started <= (x.ended or spell.started) for x in stuck):
                continue  # one broken transmitter is one finding
            why, limit, value = "which stands for no reading", np.nan, offset
            advice = f"Check the meter and the log. If 0 is real, set min on {name} in plant.toml."
        what = f"was out of range in {hours.sum():.0f} running hours: {shown(value)}, {why}"
        severity = spell.severity(hours, step)
        yield finding("sensor_out_of_range", severity, spell, what, advice, value, limit)

    for spell in faulty_spells(judged, check["hours_spiking"] >= SPIKY_DAY_HOURS):
        hours = spell.days["hours_spiking"].sum()
        what = (
            f"jumped by over {job.plant.sensors.spike_share:.0%} and back in {hours:.0f} hours, "
            "while the other signals stayed steady"
        )
        advice = "Check the wiring, and the sensing lines for air."
        yield finding("sensor_spike", "info", spell, what, advice, hours, SPIKY_DAY_HOURS)


def imbalances(
    job: Job, train: Train, name: str, check: pd.DataFrame, step: int
) -> Iterator[Finding]:
    """Redundant meters that disagree."""
    balance, limit = BALANCES[name], balance_limit(job, name)
    unbalanced = check["hours_out_of_range"] >= UNBALANCED_DAY_HOURS
    for spell in faulty_spells(check[check["hours_checked"] > 0], unbalanced):
        share = spell.days["suspect_value"].median()
        yield Finding(
            train.name,
            balance.kind,
            spell.severity(spell.days["hours_out_of_range"], step),
            spell.started,
            spell.ended,
            balance.message.format(share=share, limit=limit),
            balance.advice,
            share,
            limit,
        )


def silences(
    asset: str,
    tags: dict[str, tuple[str, ...]],
    read: pd.DataFrame,
    hours_running: pd.Series,
    logging: pd.DataFrame | None = None,
    step: int = 1,
) -> Iterator[Finding]:
    """A signal with no good reading on days when its source went on logging.

    `read` counts each signal's hours. `logging` marks those days, by signal; by default they are
    the days on which another of the unit's signals was read.
    """
    in_service = ~(hours_running < SILENT_DAY_HOURS)
    others_read = read.max(axis=1) >= SILENT_DAY_HOURS
    for name in tags:
        judged = in_service & (others_read if logging is None else logging[name])
        if not (silent := judged & (read[name] == 0)).any():
            continue
        for spell in faulty_spells(read[judged], silent):
            signal = f"{name} ({' + '.join(tags[name])})"
            message = f"The signal {signal} had no good reading on {len(spell.days)} day(s)."
            advice = "Check the transmitter and its historian tag, and that exports include it."
            # A meter that was fitted later, or a unit that is not logged while it is off.
            harmless = not read[name][: spell.days.index[0]].any() or not spell.days.any(axis=None)
            severity = "info" if harmless and spell.ended else spell.severity(24, step)
            dates = spell.started, spell.ended
            yield Finding(asset, "sensor_silent", severity, *dates, message, advice, topic=name)
