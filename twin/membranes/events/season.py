"""How far the water has warmed or cooled, where its temperature is not measured.

Temperature moves the permeability and the salt passage of every stage together, slowly, and back
again within a year. Fouling does not. So a change counts as the season only as far as most of
those measures share it, only as fast as water warms, and only since the same day of the year.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise

import numpy as np
from scipy.ndimage import maximum_filter1d

from twin.membranes.events.condition import Run, Trend
from twin.membranes.measures import PERMEABILITY, SALT
from twin.stats.arrays import Array, carried_forward, runs
from twin.stats.rolling import recent_median

YEAR_DAYS = 365
SEASON_DAYS = 30  # either side of a day of the year: a season comes this much early or late
YEARLY_SWING_DEGC = 14  # from winter to summer, of a temperate surface water
FASTEST_DEGC_A_DAY = 0.12  # the steepest part of that swing
FASTEST_SHARED_DEGC_A_DAY = 0.25  # if several stages agree, it is no scale
SMOOTHING_READINGS = 5
CLEANINGS_MOVE = 0.2  # what 7 degC does to permeability
# Salt passage follows the temperature more steeply than water does, by how much the make decides.
SALT_MARGIN = 0.2
SHARED_LOSS_MARGIN = 0.05  # the vote errs towards no change, by up to about 2 degC


def with_season(trends: Mapping[tuple[int, str], Trend]) -> Mapping[tuple[int, str], Trend]:
    """A train's trends, each with its `season` and `season_margin`."""
    blind = next((trend.uncorrected for trend in trends.values()), np.zeros(0, bool))
    if not (blind.any() and len(implied := _thermometers(list(trends.values())))):
        return trends
    warming = cache(partial(_warming_degc, implied))
    found = {}
    for key, trend in trends.items():
        degc = np.zeros(len(blind))
        for first, end in runs(blind):
            cuts = [first, *(day for day in trend.resets if first < day < end), end]
            degc[first:end] = np.concatenate([warming(*span) for span in pairwise(cuts)])
            # A level taken with no temperature is off by that day's season until the next is taken.
            if end < len(blind) and len(cuts) > 2:
                until = min((day for day in trend.resets if day >= end), default=len(blind))
                degc[end:until] -= warming(first, end)[cuts[-2] - first]
        found[key] = replace(trend, season=np.exp(trend.measure.change_per_degc * degc))
    flows = [trend for trend in found.values() if trend.measure == PERMEABILITY]
    margins = {SALT.name: SALT_MARGIN, PERMEABILITY.name: _shared_loss(flows)}
    return {
        k: replace(t, season_margin=np.where(blind, margins.get(k[1], 0), 0))
        for k, t in found.items()
    }


def _shared_loss(flows: Sequence[Trend]) -> Array | float:
    """By day, as much of a loss that all stages share as may still be the season's."""
    if len(flows) < 2:
        return 0.0
    least = np.min([t.measure.change(t.values, t.cleaned * t.season) for t in flows], axis=0)
    read = np.isfinite(least)
    least[read] = maximum_filter1d(
        least[read], SMOOTHING_READINGS, mode="nearest", origin=SMOOTHING_READINGS // 2
    )
    return np.nan_to_num(carried_forward(least)).clip(0, SHARED_LOSS_MARGIN)


def _thermometers(trends: Sequence[Trend]) -> Array:
    """The temperature that each measure would imply if nothing else moved it, from no particular
    zero, shaped (measures, days). The steps that work made are taken out."""
    rows = []
    for trend in trends:
        if trend.measure.relative and trend.measure.change_per_degc > 0:
            logs = np.log(trend.values)
            for run in trend.runs:
                # What a cleaning moves as much as a season would, fouling moves too.
                if run.after.value / run.before.value > 1 + CLEANINGS_MOVE and not _renews(run):
                    logs[run.first :] = np.nan
                logs[run.first :] -= np.nan_to_num(np.log(run.after.value / run.before.value))
            read = np.isfinite(logs)
            logs[read] = recent_median(logs[read], SMOOTHING_READINGS, 1)
            rows.append(logs / trend.measure.change_per_degc)
    return np.array(rows, dtype=float)


def _renews(run: Run) -> bool:
    return bool(run.event and run.event.replaces)


def _warming_degc(implied: Array, first: int, end: int) -> Array:
    """For the days `first` to before `end`, the change in temperature since the first."""
    known = np.isfinite(implied[:, first:end])
    days = np.flatnonzero(known.any(axis=0))
    if not len(days):
        return np.zeros(end - first)
    rows = implied[known.any(axis=1), first:end]
    level = np.transpose([carried_forward(carried_forward(row)[::-1])[::-1] for row in rows])
    since = level[days] - level[days - (days - days[0]) % YEAR_DAYS]
    # A vote for no change breaks ties, unless one measure is all that there is.
    votes = np.column_stack([since, np.zeros(len(days))]) if since.shape[1] > 1 else since
    warming, now = np.full(end - first, np.nan), 0.0
    fastest = FASTEST_SHARED_DEGC_A_DAY if since.shape[1] > 2 else FASTEST_DEGC_A_DAY
    reach = fastest * np.diff(days, prepend=days[0])
    for day, shared, most in np.transpose([days, np.median(votes, axis=1), reach]).tolist():
        now += min(max(shared - now, -most), most)
        warming[int(day)] = now
    return np.nan_to_num(carried_forward(warming))
