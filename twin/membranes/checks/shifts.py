"""Steps and drifts in a train's normalised salt passage and permeate flow."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from twin.findings.episodes import Episode, find_episodes
from twin.findings.finding import Finding

NEW_NORMAL_DAYS = 180
_RECENT_DAYS, _LONG_DAYS, _MIN_DAYS = 10, 180, 5
_DRIFT_CONFIRM_DAYS, _CLEAR_DAYS = 5, 3
_NOISE_SDS = 5


@dataclass(frozen=True)
class Shift:
    """`episode` holds the change, as a share of the level `before`."""

    episode: Episode
    sudden: bool
    before: float
    threshold: float
    accepted: bool  # it lasted so long that it is now taken as normal

    @property
    def summary(self) -> str:
        lasting = f" After {NEW_NORMAL_DAYS} days this was taken as the new normal." * self.accepted
        return f"(threshold {self.threshold * 100:.0f} %).{lasting}"


def find_shifts(
    values: pd.Series, direction: int, step: float, drift: float, confirm_days: int
) -> list[Shift]:
    """Rises (`direction` 1) or falls (-1) from the last ten days' or the last half-year's median.

    The level is frozen while a shift lasts, and a shift's days stay out of later levels.
    """
    values = values[values > 0]
    shifts: list[Shift] = []
    after = None
    while len(values) and (shift := _next(values, after, direction, step, drift, confirm_days)):
        shifts.append(shift)
        days = shift.episode.values.index
        if shift.episode.is_open:
            break
        values = values.loc[days[-_RECENT_DAYS:][0] :] if shift.accepted else values.drop(days)
        after = days[-1]
    return shifts


def salt_passage_findings(train: str, shifts: list[Shift]) -> list[Finding]:
    step = (
        "A sudden rise points to a leaking O-ring or interconnector, or a damaged element. Check "
        "the conductivity meter against a sample, then profile the vessels and probe the worst."
    )
    drift = (
        "A steady rise points to oxidation or scaling. Check the conductivity meter against a "
        "sample, then the dechlorination and antiscalant dosing, and profile the vessels."
    )
    return [
        _finding(
            train,
            "salt_passage",
            shift,
            f"Normalised salt passage {'stepped' if shift.sudden else 'drifted'} up by "
            f"{shift.episode.level * 100:.0f} %, from {shift.before * 100:.2f} % to "
            f"{shift.before * (1 + shift.episode.level) * 100:.2f} % {shift.summary}",
            step if shift.sudden else drift,
        )
        for shift in shifts
    ]


def permeate_flow_findings(train: str, shifts: list[Shift]) -> list[Finding]:
    return [
        _finding(
            train,
            "permeate_flow",
            shift,
            f"Normalised permeate flow fell {'suddenly' if shift.sudden else 'gradually'} by "
            f"{shift.episode.level * 100:.0f} %, from {shift.before:.0f} to "
            f"{shift.before * (1 - shift.episode.level):.0f} m3/h {shift.summary}",
            "Check the permeate flow meter, the feed pressure and conductivity, and that no "
            "vessel is valved off. If they are right, the membranes are fouled or scaled: look at "
            "the pretreatment and dosing, and plan a cleaning.",
        )
        for shift in shifts
    ]


def _finding(train: str, kind: str, shift: Shift, message: str, advice: str) -> Finding:
    episode = shift.episode
    return Finding(
        train,
        kind,
        "warning",
        episode.started,
        episode.ended,
        message,
        advice,
        episode.level,
        shift.threshold,
    )


def _next(
    values: pd.Series,
    after: pd.Timestamp | None,
    direction: int,
    step: float,
    drift: float,
    confirm_days: int,
) -> Shift | None:
    # The median jump between days is 0.95 standard deviations of white noise.
    noise = np.log(values).diff().abs().rolling(60, min_periods=_MIN_DAYS - 1).median().shift()
    tests = (
        (True, values.rolling(_RECENT_DAYS, _MIN_DAYS).median().shift(), step, confirm_days),
        (False, values.rolling(f"{_LONG_DAYS}D", 20).median().shift(), drift, _DRIFT_CONFIRM_DAYS),
    )
    found = []
    for sudden, level, setting, days in tests:
        threshold = (_NOISE_SDS * noise).clip(lower=setting)
        ahead = pd.concat([values.shift(-each) for each in range(days)], axis=1)
        least = (direction * (ahead.div(level, axis=0) - 1)).min(axis=1, skipna=False)
        passed = least >= threshold
        if after is not None:
            passed &= values.index > after
        if passed.any():
            first = int(passed.argmax())
            found.append((first + days, first, sudden, level.iloc[first], threshold.iloc[first]))
    if not found:
        return None
    _, first, sudden, before, limit = min(found)  # whichever was confirmed first
    change = direction * (values.iloc[first:] / before - 1)
    episode = find_episodes(change, limit, 1, _CLEAR_DAYS)[0]
    last = change.index[0] + pd.Timedelta(days=NEW_NORMAL_DAYS)
    if accepted := episode.values.index[-1] > last:
        episode = Episode(episode.values.loc[:last], is_open=False)
    return Shift(episode, sudden, float(before), float(limit), accepted)
