"""Tell one train's fast fouling from a bloom, which all trains share.

`kappa` has a row for each day and a column for each train: the replay's severity, which already
allows for maintenance and for each train's own state. It is NaN on days that tell nothing.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from twin.findings.episodes import Episode, find_episodes
from twin.findings.finding import Finding
from twin.stats.rolling import recent_median

WINDOW_DAYS, _MIN_DAYS = 21, 10  # of a rate: about a bloom's length, and half of that read
_CLEAR_DAYS, _NOISE_SDS = 14, 5  # by judgement; scored by `make bench AREAS=findings`
_LEAST_KAPPA = 0.002  # about Carlsbad's quiet water: twice next to nothing is still nothing
_LEAST_WEAR = 0.1  # of the lead element: about 4 % of a clean train's NPD
_FEED_CAUSES = "the intake and the pretreatment (turbidity, silt density, coagulant dose)"
_OWN_CAUSES = "cartridge filters, dosing point, flushing after stops, flux and recovery"


def fouling_findings(
    kappa: pd.DataFrame, blooms: pd.DataFrame, quiet_kappa: float, ratio: float, bloom_ratio: float
) -> list[Finding]:
    """Trains that foul `ratio` times as fast as the others, and the rows of the table `blooms`."""
    others = median_of_others(kappa)
    findings = [
        _fast_train(str(train), episode, ratio)
        for train in kappa
        for episode in _faster(kappa[train], others[train], quiet_kappa, ratio)
    ]
    for bloom in blooms.itertuples():
        seen = kappa.loc[bloom.started : bloom.ended].count()
        running = list(seen.index[seen >= seen.max() / 2])
        found = _bloom(bloom, kappa.mean(axis=1), running, quiet_kappa, bloom_ratio)
        # A fast train that goes on fouling after the others have stopped is no new episode.
        if found and not any([f.asset] == running and _overlap(f, found) for f in findings):
            findings.append(found)
    return findings


def _fast_train(train: str, episode: Episode, ratio: float) -> Finding:
    times = 1 + episode.level
    return Finding(
        train,
        "fouling_rate",
        "warning",
        episode.started,
        episode.ended,
        f"The train {'has fouled' if episode.is_open else 'fouled'} up to {times:.1f} times as "
        f"fast as the others on the same feed water (threshold {ratio:g} times).",
        f"Look for a cause that is this train's alone: {_OWN_CAUSES}, or a drifting pressure "
        "transmitter.",
        times,
        ratio,
    )


def _bloom(
    bloom: Any, feed: pd.Series, running: list[str], quiet_kappa: float, ratio: float
) -> Finding | None:
    """`feed` is the mean kappa of the trains. None if the rise may be noise."""
    started = bloom.started.date()
    if bloom.origin == "recorded":
        ended = bloom.ended.date() if bloom.ended < feed.index[-1] else None
        message, advice = "A bloom is on record in plant.toml.", f"Watch {_FEED_CAUSES}."
        return Finding("plant", "bloom", "info", started, ended, message, advice)

    times = float(bloom.kappa / max(quiet_kappa, _LEAST_KAPPA / 2))
    wear = (feed - quiet_kappa)[bloom.started : bloom.ended + pd.Timedelta(days=_CLEAR_DAYS)].sum()
    noise = _weekly_noise(feed[: bloom.started]).tail(1).sum()  # 0 if not yet known
    if times < ratio or wear < _NOISE_SDS * noise:
        return None
    # The fitted end moves from day to day while a bloom lasts, so the readings close the finding.
    settled = max(bloom.ended, bloom.started + pd.Timedelta(days=WINDOW_DAYS))
    halfway = (bloom.kappa + quiet_kappa) / 2
    calm = _rate(feed)[settled:].loc[lambda rate: rate < halfway]
    ended = None
    if len(calm):  # the three-week rate lags: it ended where the wear beyond half-way peaked
        ended = (feed[bloom.started : calm.index[0]] - halfway).fillna(0).cumsum().idxmax().date()
    pace = f"about {times:.0f} times as fast as in quiet water (threshold {ratio:g} times)"
    if len(running) > 1:
        message = (
            f"The trains {'fouled' if ended else 'are fouling'} together, {pace}. That points to "
            "the feed water, such as an algal bloom."
        )
        then = ". Lower the flux if demand allows, and plan cleanings for afterwards."
    else:
        message = (
            f"Train {running[0]} {'fouled' if ended else 'is fouling'} {pace}. With no other train "
            "running to compare, this may be a bloom or a fault of its own."
        )
        then = f", then the train's {_OWN_CAUSES}."
    advice = f"Check {_FEED_CAUSES}{then}"
    return Finding("plant", "bloom", "warning", started, ended, message, advice, times, ratio)


def _overlap(one: Finding, other: Finding) -> bool:
    began = max(one.started or date.min, other.started or date.min)
    return began <= min(one.ended or date.max, other.ended or date.max)


def median_of_others(kappa: pd.DataFrame) -> pd.DataFrame:
    """For each day and train. One sort serves all: without a train, those above it move down."""
    values = kappa.to_numpy(float)
    ordered = np.sort(np.column_stack([values, np.full(len(values), np.nan)]))
    known = np.isfinite(values)
    others = known.sum(axis=1, keepdims=True) - known

    def at(place: np.ndarray) -> np.ndarray:
        below = values <= np.take_along_axis(ordered, place, 1)
        return np.take_along_axis(ordered, place + below, 1)

    middle = (at(np.maximum(others - 1, 0) // 2) + at(others // 2)) / 2
    return pd.DataFrame(middle, kappa.index, kappa.columns)


def _faster(
    own: pd.Series, others: pd.Series, quiet_kappa: float, ratio: float
) -> Iterator[Episode]:
    """Episodes of a high ratio that have also added up to more wear than noise can explain.

    While the train runs alone, quiet water stands in for the others, but can open no episode.
    """
    alone = others.rolling(7, min_periods=1).count() == 0
    others = others.mask(alone, quiet_kappa)
    # A step is no rate: it comes from a meter that was reset, or a valve that was moved.
    apart = (own - others).abs()
    usual = recent_median(apart, 60, least=1)
    own = own.mask((apart > _LEAST_WEAR) & (apart > 2 * _NOISE_SDS * usual))
    # Compared on the same days only, or a train that sat out a bloom would look slow.
    own, others = own.where(others.notna()), others.where(own.notna())
    pace = _rate(others).clip(lower=_LEAST_KAPPA)
    faster = (_rate(own) / pace - 1).where(own.notna()).dropna()
    if not (faster >= ratio - 1).any():
        return
    surplus = (own - others - (ratio - 1) * pace).mask(alone, 0)[faster.index]
    needed = (_NOISE_SDS * _weekly_noise(own - others)).clip(lower=_LEAST_WEAR).mask(alone)
    while len(surplus):
        total = surplus.cumsum()
        proven = total - total.cummin() >= needed[total.index]
        evidence = faster[total.index]
        evidence = evidence.where(proven, evidence.clip(upper=0.99 * (ratio - 1)))
        episodes = find_episodes(evidence, ratio - 1, confirm_days=3, clear_days=_CLEAR_DAYS)
        if not episodes:
            return
        # It is dated from when the rate passed the threshold, though proof came later.
        since, last = episodes[0].values.index[[0, -1]]
        slow = faster[total.index][:since].loc[lambda excess: excess < ratio - 1].index
        days = total.index[total.index > slow[-1]] if len(slow) else total.index
        yield replace(episodes[0], values=faster[days][:last])
        surplus = surplus[surplus.index > last]


def _rate(kappa: pd.Series) -> pd.Series:
    """Daily steps weighted by a parabola: the least-squares slope of their running sum."""
    position = np.arange(1, WINDOW_DAYS + 1)
    weights = position * (WINDOW_DAYS + 1.0 - position)
    summed, weight = (
        np.convolve(values, weights)[: len(kappa)] for values in (kappa.fillna(0), kappa.notna())
    )
    enough = kappa.rolling(WINDOW_DAYS, min_periods=1).count() >= _MIN_DAYS
    return summed / pd.Series(weight, kappa.index).where(enough)


def _weekly_noise(kappa: pd.Series) -> pd.Series:
    """The standard deviation of a week's sum, from how one week has differed from the next."""
    weeks = kappa.dropna().rolling(7).sum()
    return 1.4826 / np.sqrt(2) * weeks.diff(7).abs().rolling(120, min_periods=14).median()
