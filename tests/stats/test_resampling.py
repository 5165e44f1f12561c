"""Oracle: the same signal written out minute by minute."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from twin.stats.resampling import HOUR, hourly_statistics, share_within

MINUTE = HOUR // 60
EDGES = np.arange(7) * HOUR


@given(
    st.dictionaries(st.integers(-200, 400), st.floats(-50, 50) | st.just(np.nan), max_size=25),
    st.integers(60, 300),
)
def test_hourly_statistics_equal_those_of_the_held_minutes(readings, hold_minutes):
    minutes = np.full(360, np.nan)
    for start, value in sorted(readings.items()):
        minutes[max(start, 0) :] = np.nan
        minutes[max(start, 0) : max(start + hold_minutes, 0)] = value
    expected = [
        [np.nanmean(hour), np.nanmin(hour), np.nanmax(hour)]
        if np.isfinite(hour).sum() >= 30
        else [np.nan] * 3
        for hour in minutes.reshape(6, 60)
    ]
    times = np.array(sorted(readings), dtype=np.int64)
    values = np.array([readings[time] for time in times])
    found = hourly_statistics(times * MINUTE, values, EDGES, hold_minutes * MINUTE)
    np.testing.assert_allclose(found.T, expected, atol=1e-9)


@given(st.dictionaries(st.integers(-200, 400), st.floats(-50, 50), max_size=25))
def test_lines_equal_numpys_interpolation(readings):
    times, values = np.array(sorted((readings | {-201: 0, 401: 1}).items())).T
    found = hourly_statistics(times.astype(int) * MINUTE, values, EDGES, 11 * HOUR, linear=True)
    hours = np.interp(np.arange(6)[:, None] * 60 + np.arange(61), times, values)
    expected = [np.trapezoid(hours) / 60, hours.min(axis=1), hours.max(axis=1)]
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_no_line_runs_to_a_bad_reading_or_across_a_gap():
    times, values = np.array([0, 1, 2, 5]) * HOUR, np.array([1, np.nan, 3, 9])
    found = hourly_statistics(times, values, EDGES, 2 * HOUR, linear=True)
    np.testing.assert_array_equal(found[0], [1, np.nan, 3, 3, np.nan, 9])


@given(st.sets(st.integers(-100, 500), max_size=12))
def test_shares_equal_the_count_of_minutes(cuts):
    cuts = np.array(sorted(cuts)[: len(cuts) // 2 * 2], dtype=np.int64)
    inside = np.searchsorted(cuts, np.arange(360), side="right") % 2
    found = share_within(cuts[::2] * MINUTE, cuts[1::2] * MINUTE, EDGES)
    np.testing.assert_allclose(found, inside.reshape(6, 60).mean(axis=1))
