"""The samplers against their definitions, and the forecasts against simulated futures."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from scipy import stats

from tests.benchmarks.bench_twin import summary, trial
from tests.membranes.plants import FIRST_DAY, day, record_of, records_of, sawtooth
from twin.demo import simulate_membranes
from twin.membranes import defaults
from twin.membranes.events.record import Event, Verdict, Weighing
from twin.membranes.feed_water import samplers
from twin.membranes.feed_water.severity import fit_feed
from twin.membranes.fit.effects import build_history
from twin.membranes.fit.ensemble import METHODS, FoulingChange, draw
from twin.membranes.fit.plant import fit_plant
from twin.planning.futures.backtest import backtest, forecast, known_maintenance, scores
from twin.stats.weibull import Weibull


@pytest.fixture(scope="module")
def records():
    return records_of(simulate_membranes(seed=3, trains=2, years=3))


@pytest.fixture(scope="module")
def fitted(records):
    return fit_plant([build_history(record) for record in records]).plant


def next_year(fitted, method, members=200, seed=0, **options):
    return draw(fitted, method, fitted.last_day + timedelta(days=1), 365, members, seed, **options)


def test_the_bootstrap_draws_each_day_from_that_day_of_the_year():
    ramp = np.arange(730) % 365 * 1e-5
    feed = fit_feed(FIRST_DAY, np.stack([ramp, ramp + 0.01]))
    drawn = samplers.bootstrap(feed, day(730), 300, 50, np.random.default_rng(0), (-2, 8))
    for ahead in (10, 200):  # the mean over (-2, 8) lies three days on
        expected = (ahead + 3) * 1e-5 + np.array([0, 0.01])
        assert np.unique(drawn[ahead]) == pytest.approx(expected)


def test_weibull_blooms_start_as_scipys_weibull_says():
    feed = fit_feed(day(358), np.full((1, 7), np.nan))
    drawn = samplers.weibull(feed, day(365), 365, 2000, np.random.default_rng(0))
    starts = np.diff(drawn, axis=0).argmax(axis=0) + 0.5
    published = defaults.FEED_WEIBULLS["bloom_start_day"]
    assert (
        stats.kstest(starts, stats.weibull_min(published.shape, 0, published.scale).cdf)[0] < 0.04
    )
    assert drawn[0].mean() == pytest.approx(0.0017, rel=0.03)


def test_a_weibull_by_moments_has_those_moments_in_scipy():
    found = Weibull.from_moments(0.3, 0.12)
    assert stats.weibull_min(found.shape, 0, found.scale).stats() == pytest.approx((0.3, 0.12**2))


def test_seasonal_years_keep_the_season_but_go_beyond_the_record(fitted):
    kappa = next_year(fitted, "seasonal").trains["RO-01"].kappa()
    recorded = fitted.feed.smooth[-1095:].reshape(3, 365)
    low, high = np.quantile(kappa.sum(axis=0), [0.05, 0.95])
    assert low < recorded.sum(axis=1).min() and recorded.sum(axis=1).max() < high
    assert np.corrcoef(kappa.mean(axis=1), recorded.mean(axis=0))[0, 1] > 0.8


def test_a_bloom_grows_less_likely_with_each_quiet_year():
    def chance(days):
        fitted = fit_plant([build_history(record_of(sawtooth(days, rate=0.0003)))]).plant
        return (next_year(fitted, "seasonal").trains["A"].kappa().max(axis=0) > 0.01).mean()

    assert 0.55 > chance(100) > chance(400) > chance(800) > 0.02 > chance(1500)


def test_trains_share_their_water_and_a_seed_fixes_the_draws(fitted):
    def totals(name, **options):
        return next_year(fitted, "seasonal", **options).trains[name].kappa().sum(axis=0)

    assert np.corrcoef(totals("RO-01"), totals("RO-02"))[0, 1] > 0.9
    assert (totals("RO-01") == totals("RO-01")).all()
    assert (totals("RO-01") != totals("RO-01", seed=1)).all()
    harsher = totals("RO-01", what_if=FoulingChange(severity=2))
    assert harsher == pytest.approx(2 * totals("RO-01"), rel=1e-4)


def test_an_unknown_method_is_refused(fitted):
    with pytest.raises(ValueError, match="seasonal, bootstrap, weibull"):
        next_year(fitted, "magic")


def test_data_after_the_origin_cannot_change_a_forecast(records):
    known = 800
    origin = records[0].day(known - 1)
    later = origin + timedelta(days=1)
    work = {record.name: known_maintenance(record) for record in records}

    def spoilt(record, first):
        spoil = np.arange(len(record.npd_bar)) >= first
        return replace(
            record,
            npd_bar=np.where(spoil, 3, record.npd_bar),
            hours_running=np.where(spoil, 0, record.hours_running),
            hours_cleaning=np.where(spoil, 9, record.hours_cleaning),
            recovery=np.where(spoil, 0.3, record.recovery),
            orders=(*record.orders, Event(later, later, "permutation", "8765432N")),
            weighings=(*record.weighings, Weighing(later, np.arange(8.0))),
            verdicts=(Verdict(later, True),),
        )

    def bands(given, blooms=()):
        return forecast(given, origin, work, 90, 40, 0, blooms)

    sound = bands(records)
    after = bands([spoilt(record, known) for record in records], [(later, later)])
    before = bands([spoilt(record, known - 10) for record in records])
    assert {method for _, method in sound} == {*METHODS, "persistence", "trend"}
    for key, band in sound.items():
        np.testing.assert_array_equal(after[key], band)
        assert not np.array_equal(before[key][1], band[1])


def test_scores_by_hand():
    band = np.array([[1.0] * 3, [1.1] * 3, [1.3] * 3])
    error, held, score = scores(band, np.array([1.2, 0.9, 1.5]))
    assert error == pytest.approx([0.1, 0.2, 0.4])
    assert held.tolist() == [1, 0, 0]
    assert score == pytest.approx([0.3, 0.3 + 20 * 0.1, 0.3 + 20 * 0.2])


def test_naive_errors_on_a_straight_line_have_their_closed_form():
    table = backtest([record_of(sawtooth(130, noise=0))], 20, 0).set_index(
        ["method", "horizon_days"]
    )
    assert set(table.index.get_level_values("horizon_days")) == {30, 90}
    for days in (30, 90):
        assert table.loc[("persistence", days), "mae_bar"] == pytest.approx(0.001 * (days + 1) / 2)
        assert table.loc[("trend", days), "mae_bar"] == pytest.approx(0, abs=1e-9)


@pytest.mark.slow
def test_the_seasonal_band_is_honest_on_plants_unlike_carlsbad():
    """The benchmark in small: 24 plants of two trains."""
    forecasts, estimates, detections = summary([trial(n, 2, members=100) for n in range(24)])
    seasonal, naive = forecasts.loc["seasonal"], forecasts.loc[["persistence", "trend"]]
    assert 0.80 <= seasonal["coverage"] <= 0.95
    assert seasonal["interval_score"] < forecasts.loc["bootstrap", "interval_score"]
    for error in ("error_to_90", "error_at_90", "error_to_365", "error_at_365"):
        assert seasonal[error] < naive[error].min()
    assert (estimates["coverage"].dropna() >= 0.8).all()
    assert (detections["found"] >= 0.95 * detections["planted"]).all()
    assert detections["false"].sum() <= 1
