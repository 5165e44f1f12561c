import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from twin.stats.rolling import fading_sum, median_within, recent_median

# Few distinct values, so that ties and gaps are common.
READINGS = st.lists(st.sampled_from([np.nan, -2.5, 0.0, 1.0, 1.5, 7.0]), max_size=40)


@given(READINGS, st.integers(1, 9), st.integers(1, 9))
def test_the_recent_median_is_that_of_pandas(values, readings, least):
    least = min(least, readings)
    expected = pd.Series(values, dtype=float).rolling(readings, least).median()
    assert_allclose(recent_median(values, readings, least), expected)


@given(READINGS, st.integers(1, 12), st.randoms())
def test_the_median_within_days_is_that_of_pandas(values, span_days, random):
    days = np.cumsum([random.randint(1, 5) for _ in values], dtype=np.intp)
    series = pd.Series(values, pd.to_timedelta(days, "D"), float)
    expected = series.rolling(f"{span_days}D", 2).median()
    assert_allclose(median_within(values, days, span_days, least=2), expected)


def test_a_fading_sum_is_scipys_first_order_filter_and_leaves_its_input_alone():
    values = np.random.default_rng(0).normal(size=(50, 3, 2))
    expected = lfilter([1], [1, -0.9], values, axis=0)
    assert_allclose(fading_sum(values, 0.9), expected)
    assert_allclose(fading_sum(values[:, 0, 0], 0.9), expected[:, 0, 0])
