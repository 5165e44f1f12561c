"""Findings from a pump's signs of wear, each read in the light of the other."""

import pandas as pd

from twin.findings.episodes import Episode, find_episodes
from twin.findings.finding import Finding

_CONFIRM_DAYS, _CLEAR_DAYS = 3, 7


def pump_findings(pump: str, signs: pd.DataFrame, critical_mm_s: float) -> list[Finding]:
    """`signs` comes from `twin.pumps.health.assess`."""
    losses = find_episodes(signs["loss"], signs["loss_limit"], _CONFIRM_DAYS, _CLEAR_DAYS)
    shakes = find_episodes(signs["excess"], signs["excess_limit"], _CONFIRM_DAYS, _CLEAR_DAYS)
    return [
        *(_efficiency(pump, episode, signs) for episode in losses),
        *(_vibration(pump, episode, signs, critical_mm_s) for episode in shakes),
    ]


def _efficiency(pump: str, episode: Episode, signs: pd.DataFrame) -> Finding:
    first = signs.loc[episode.values.index[0]]
    message = (
        f"{first['measure'].capitalize()} has fallen by up to {episode.level * 100:.1f} % from "
        f"the healthy pump's at the same speed and head "
        f"(threshold {first['loss_limit'] * 100:.1f} %)."
    )
    if len(wasted := episode.of(signs["wasted_kwh"])):
        message += (
            f" It has wasted about {_rounded(wasted.sum())} kWh, "
            f"lately {_rounded(wasted.tail(7).mean())} kWh a running day."
        )
    shaking = _also(episode, signs["excess"] / signs["excess_limit"])
    if shaking is not None:
        message += " Vibration is up too." if shaking else " Vibration is normal."
    advice = (
        "Wear inside the pump (wear rings, impeller) is more likely than a bearing. Check the "
        "flow, pressure and power instruments and any bypass valve first, then weigh an overhaul "
        "against the energy lost."
    )
    return _finding(pump, "pump_efficiency", episode, message, advice, first["loss_limit"])


def _vibration(pump: str, episode: Episode, signs: pd.DataFrame, critical_mm_s: float) -> Finding:
    limit = signs["excess_limit"][episode.values.index[0]]
    point = signs["point"][episode.values.idxmax()]
    reading, acceleration = (
        Episode(episode.of(signs[name]), episode.is_open).level if signs[name].any() else 0.0
        for name in ("vibration_mm_s", "acceleration_m_s2")
    )
    if acceleration:
        message = (
            f"Vibration at {point} has reached {acceleration:.3g} m/s2, "
            f"{episode.level * 100:.0f} % above the healthy envelope for its speed "
            f"(threshold {limit * 100:.0f} %)."
        )
    else:
        message = (
            f"Vibration at {point} has reached {reading:.1f} mm/s, {episode.level:.2f} mm/s above "
            f"the healthy envelope for its speed (threshold {limit:.2f} mm/s)."
        )
    if critical := reading >= critical_mm_s:
        message += f" That is past the critical level of {critical_mm_s:g} mm/s."
    worn = _also(episode, signs["loss"] / signs["loss_limit"])
    if worn is None:
        advice = (
            "With no figure for performance, bearings cannot be told from wear inside the pump. "
            "Take a vibration spectrum, and check the bearings and the alignment."
        )
    elif worn:
        message += " Performance is down too."
        advice = (
            "Wear or damage inside the pump is the likely cause. Take a vibration spectrum, check "
            "the suction for cavitation, and plan an inspection of the impeller and wear rings."
        )
    else:
        message += " Performance is sound."
        advice = (
            "Bearings are the likely cause, so the pump need not be opened yet. Take a vibration "
            "spectrum, and check lubrication, alignment and the holding-down bolts."
        )
    return _finding(pump, "pump_vibration", episode, message, advice, limit, critical)


def _finding(
    pump: str,
    kind: str,
    episode: Episode,
    message: str,
    advice: str,
    limit: float,
    critical: bool = False,
) -> Finding:
    return Finding(
        pump,
        kind,
        "critical" if critical else "warning",
        episode.started,
        episode.ended,
        message,
        advice,
        episode.level,
        float(limit),
    )


def _also(episode: Episode, share_of_limit: pd.Series) -> bool | None:
    """Whether the other sign was raised in the episode's last week; None if it is unknown."""
    recent = episode.of(share_of_limit).tail(7)
    return bool(recent.median() >= 0.75) if len(recent) else None


def _rounded(value: float) -> str:
    return f"{float(f'{value:.2g}'):,.0f}"
