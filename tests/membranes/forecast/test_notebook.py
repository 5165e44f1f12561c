"""The notebook's functions, on a planted rate and on frames as people make them."""

import numpy as np
import pandas as pd
import pytest

from tests.membranes.forecast.stages import FIRST_DAY, day, noisy
from twin import backtest, fit, forecast

FLOW = "permeability_lmh_bar"


@pytest.fixture
def daily():
    burden = 0.002 * (np.arange(450) % 100)
    days = pd.date_range(FIRST_DAY, periods=450, tz="Europe/Madrid")
    return pd.DataFrame({"permeability_lmh_bar": noisy(3 / (1 + burden))}, index=days)


def test_the_notebook_fits_forecasts_and_backtests_a_frame(daily):
    events = pd.DataFrame({"day": [str(day(n)) for n in (100, 200, 300, 400)]})
    (fitted,) = fit(daily, events).itertuples()
    assert fitted.cleanings == 4 and fitted.growth_per_day == pytest.approx(0.002, rel=0.1)
    last = forecast(daily, events, days=30).iloc[-1]
    assert last["day"] == pd.Timestamp(day(479))
    assert last["p50"] == pytest.approx(3 / (1 + 0.002 * 79), rel=0.01)
    errors = backtest(daily, events).query("horizon_days == 30").set_index("method")["mae"]
    assert errors["twin"] < 0.5 * errors["persistence"]


@pytest.mark.parametrize(
    "spelt",
    [
        lambda d: d[::-1],
        lambda d: d[FLOW],
        lambda d: d.astype(str),
        lambda d: d.astype("Float64"),
        lambda d: d.set_axis(d.index.date),
        lambda d: d.set_axis(d.index.strftime("%Y-%m-%d")),
        lambda d: d.tz_localize(None).to_period("D"),
        lambda d: d.reset_index(names="day").assign(stage=1, train="A").set_index(["train", "day"]),
    ],
)
def test_a_frame_reads_the_same_however_it_is_kept(daily, spelt):
    pd.testing.assert_frame_equal(forecast(spelt(daily)), forecast(daily))


@pytest.mark.parametrize("bad", ["I/O Timeout", np.inf, -1.0])
def test_a_bad_reading_is_a_gap(daily, bad):
    good = daily[FLOW] > 2.52
    found = forecast(daily.astype(object).where(good, bad, axis=0))
    pd.testing.assert_frame_equal(found, forecast(daily.where(good, axis=0)))


def test_events_are_those_of_the_train_in_any_letter_case(daily):
    events = pd.DataFrame({"train": ["A", "B"], "day": [day(100), day(449)], "action": "c1"})
    found = forecast(daily.assign(train="A"), events)
    pd.testing.assert_frame_equal(found, forecast(daily, pd.DataFrame({"day": [day(100)]})))
    pd.testing.assert_frame_equal(forecast(daily, events[:0]), forecast(daily))


@pytest.mark.parametrize(
    ("spoilt", "words"),
    [
        (lambda d: None, "pandas DataFrame"),
        (lambda d: d.set_axis(["flow"], axis=1), FLOW),
        (lambda d: d * np.nan, "numbers above 0"),
        (lambda d: d.assign(**{FLOW: "2,9"}), '"2,9"'),
        (lambda d: d.reset_index(drop=True), "Index the frame by date"),
        (lambda d: d.set_axis(d.index.strftime("%d/%m/%Y")), '"01/01/2022"'),
        (lambda d: d.set_axis([day(-(10**5)), *d.index.date[1:]]), "Check its dates"),
        (lambda d: pd.concat([d, d]), "a day twice"),
        (lambda d: pd.concat([d, d], axis=1), "two columns"),
        (lambda d: d.assign(stage=0), "from 1"),
        (lambda d: d.assign(train=np.arange(len(d)) // 300), "2 trains"),
        (lambda d: d[:3], "7 readings"),
    ],
)
def test_it_says_what_is_wrong_with_the_days(daily, spoilt, words):
    with pytest.raises(ValueError, match=words):
        forecast(spoilt(daily))


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ({"action": "wash"}, '"wash"'),
        ({"day": "soon"}, '"soon"'),
        ({"ended": day(1)}, "ended before"),
        ({"stage": 3}, 'stage "3"'),
        ({"action": "permutation", "layout": "1x3"}, "1x3"),
    ],
)
def test_it_says_what_is_wrong_with_the_events(daily, wrong, words):
    with pytest.raises(ValueError, match=words):
        fit(daily, pd.DataFrame([{"day": day(5)} | wrong]))


@pytest.mark.parametrize("days", [0, 2.5, "3", 366])
def test_the_days_ahead_are_a_whole_number_within_a_year(daily, days):
    with pytest.raises(ValueError, match="whole number"):
        forecast(daily, days=days)
