"""How far the water has warmed or cooled, where its temperature is not measured.

Temperature moves the permeability and the salt passage of every stage together, slowly, and back
again within a year. Fouling does not. So a change counts as the season only as far as most of
those measures share it, only as fast as water warms, and only since the same day of the year.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from twin.membranes.events.course import Course, Run
from twin.stats.arrays import Array

YEAR_DAYS = 365
FASTEST_DEGC_A_DAY = 0.12  # the steepest part of a yearly swing of 7 degC either way
SMOOTHING_READINGS = 5
CLEANINGS_MOVE = 0.2


def thermometers(courses: Sequence[Course]) -> Array:
    """The temperature that each measure would imply if nothing else moved it, from no particular
    zero, shaped (measures, days). The steps that work made are taken out."""
    rows = []
    for course in courses:
        if course.measure.relative and course.measure.change_per_degc > 0:
            logs = np.log(course.values)
            for run in course.runs:
                # What a cleaning moves as much as a season would, fouling moves too.
                if run.after.value / run.before.value > 1 + CLEANINGS_MOVE and not _renews(run):
                    logs[run.first :] = np.nan
                logs[run.first :] -= np.nan_to_num(np.log(run.after.value / run.before.value))
            read = pd.Series(logs).dropna().rolling(SMOOTHING_READINGS, 1).median()
            rows.append(read.reindex(range(len(logs))) / course.measure.change_per_degc)
    return np.array(rows, dtype=float)


def _renews(run: Run) -> bool:
    return bool(run.event and run.event.replaces)


def warming_degc(implied: Array, first: int, end: int) -> Array:
    """For the days `first` to before `end`, the change in temperature since the first."""
    known = pd.DataFrame(implied[:, first:end].T)
    days = np.flatnonzero(known.notna().any(axis=1))
    level = known.ffill().bfill().dropna(axis=1).to_numpy()
    if not len(days):
        return np.zeros(end - first)
    since = level[days] - level[days - days % YEAR_DAYS]
    # A vote for no change breaks ties, unless one measure is all that there is.
    votes = np.column_stack([since, np.zeros(len(days))]) if since.shape[1] > 1 else since
    warming, now = np.zeros(end - first), 0.0
    reach = FASTEST_DEGC_A_DAY * np.diff(days, prepend=days[0])
    for day, shared, most in zip(days, np.median(votes, axis=1), reach, strict=True):
        now += min(max(shared - now, -most), most)
        warming[day:] = now
    return warming
