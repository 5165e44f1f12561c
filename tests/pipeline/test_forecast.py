"""Forecasts, their scores and the next work, as a user meets them."""

import io
from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.membranes.plants import day, sawtooth, write_plant
from tests.support import assert_same_tables, copy_plant
from twin.findings import digest
from twin.membranes.events.assess import assess
from twin.membranes.measures import MEASURES, Measure
from twin.membranes.state import history as history_module
from twin.membranes.state.history import learn_states
from twin.pipeline.fit.records import train_record
from twin.pipeline.job import Job
from twin.pipeline.plan import BY_NAME, STEPS
from twin.pipeline.refresh import refresh
from twin.pipeline.step import upstream
from twin.planning.advice.next_work import assess_needs
from twin.stats.checkpoints import Checkpoints

DAYS = 260
KEPT = Checkpoints()
NPD = sawtooth(DAYS, [(120, 0.5), (200, 0.7)])
NPD[[70, 150, 151]] *= 1.4
LIMITS = "[limits]\nwarning_npd_bar = 1.15\ncritical_npd_bar = 1.5\n"


def needed_by(step):
    return {step.name}.union(*(needed_by(each) for each in upstream(step, STEPS)))


def forecast_tables(folder, until=None):
    assert not refresh(folder, until, only=needed_by(BY_NAME["advice"])).failures
    names = (*BY_NAME["state"].writes, "forecasts", "next_work")
    return {name: Job.open(folder).table(name) for name in names}


def records_of(folder):
    job = Job.open(folder)
    return {train.name: train_record(job, train) for train in job.plant.trains}


def plant_of(folder, days=DAYS):
    orders = [("A", day(120), "CIP", "closed")] if days > 120 else []
    return write_plant(Path(folder), {"A": NPD[:days]}, orders, LIMITS)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """A plant, and the forecaster that its backtest uses."""
    folder = plant_of(tmp_path_factory.mktemp("whole"))
    forecast_tables(folder)
    (history,) = learn_states(assess(records_of(folder)["A"]))
    return folder, history.forecaster


@pytest.mark.slow
@settings(max_examples=3)
@given(st.integers(30, DAYS - 1))
@example(151)  # in a spike
@example(201)  # just after a fall that later days will confirm as a cleaning
def test_no_forecast_looks_ahead(whole, last):
    folder, forecaster = whole
    with TemporaryDirectory() as scratch:
        cut = forecast_tables(plant_of(scratch, last + 1))
    assert_same_tables(forecast_tables(folder, day(last)), cut)
    published = cut["forecasts"].sort_values("day")[["p05", "p50", "p95"]].to_numpy()[:90]
    np.testing.assert_allclose(published.T, forecaster.band([last], np.arange(1, 91))[:, 0])


@pytest.mark.slow
def test_no_forecast_looks_ahead_on_the_real_reuse_plant(refreshed, plant_copy, tmp_path):
    """Here readings are normalised too, against references that later days must not move."""
    last = date(2020, 9, 4)  # two days after a cleaning that no log tells of
    full = plant_copy("reuse")
    cut = copy_plant(full, tmp_path / "cut")
    for export in (cut / "historian").glob("*.csv"):
        rows = pd.read_csv(export, dtype=str)
        rows[pd.to_datetime(rows.iloc[:, 0]).dt.date <= last].to_csv(export, index=False)
    tables = forecast_tables(cut)
    assert_same_tables(forecast_tables(full, last), tables)
    for name, record in records_of(refreshed("reuse")).items():
        for each in learn_states(assess(record)):
            key = name, each.trend.stage, each.trend.measure.name
            own = tables["forecasts"].query("train == @key[0] and stage == @key[1]")
            own = own[own["measure"] == key[2]].sort_values("day")[["p05", "p50", "p95"]]
            band = each.forecaster.band([record.index(last)], np.arange(1, 31))[:, 0]
            np.testing.assert_allclose(own[:30].T, band, rtol=1e-6, err_msg=str(key))


@pytest.mark.slow
def test_scores_follow_new_days_with_no_past_origin_fitted_again(tmp_path, whole, monkeypatch):
    earlier = forecast_tables(plant_of(tmp_path, 180))["forecast_scores"]
    monkeypatch.setattr(history_module, "learn", learn := Mock(wraps=history_module.learn))
    later = forecast_tables(plant_of(tmp_path))
    assert later["forecast_scores"]["origins"].max() > earlier["origins"].max()
    assert learn.call_count == 1  # which today's forecast needs anyway
    assert_same_tables(later, forecast_tables(whole[0]))


@pytest.mark.slow
def test_a_made_up_measure_is_forecast_and_scored(plant_copy, query, monkeypatch):
    flux = Measure("flux", "flux_lmh", "flux", "L/m²/h", -1, "flux_loss", 0.2, 0.4)
    monkeypatch.setitem(MEASURES, flux.name, flux)
    folder = plant_copy("santa-barbara")
    assert not refresh(folder).failures
    ahead = query(folder, "FROM forecasts WHERE measure = 'flux' AND p05 < p50 AND p50 < p95")
    latest = query(folder, "SELECT arg_max(flux_lmh, day) FROM stage_daily").iloc[0, 0]
    assert len(ahead) >= 90 and ahead["p50"].median() == pytest.approx(latest, rel=0.1)
    scores = query(folder, "FROM forecast_scores WHERE measure = 'flux' AND mae > 0")
    assert set(scores["method"]) == {"twin", "persistence"}


EVEN_PLANT = """
name = "Even"
timezone = "UTC"
simulated = true
sources = [{{ name = "log", kind = "files", path = "log.csv" }}]
costs = {{ C1 = {price}, energy_per_kwh = 0.15 }}
limits = {{ warning_flow_loss = 0.3, critical_flow_loss = 0.4 }}

[[trains]]
name = "A"
vessels = 30
elements = 7

[trains.signals]
feed_pressure = {{ tag = "feed", unit = "bar" }}
concentrate_pressure = {{ tag = "brine", unit = "bar" }}
feed_flow = {{ tag = "in", unit = "m3/h" }}
permeate_flow = {{ tag = "out", unit = "m3/h" }}
feed_conductivity = {{ tag = "salt", unit = "uS/cm" }}
temperature = {{ tag = "warmth", unit = "degC" }}
"""


@pytest.mark.slow
@pytest.mark.parametrize(("price", "days"), [(1500, 290), (3000, 60), (1500, 680)])
def test_where_pressure_climbs_evenly_the_cheapest_day_is_the_closed_form(tmp_path, price, days):
    """sqrt(2 F / a), with a from the pump's power: flow * lift / 36 / efficiency."""
    age = np.arange(4 * days) / 4 % 130
    feed = 12 + 0.015 * age
    log = {"feed": feed, "brine": feed - 1.5, "in": 300, "out": 180, "salt": 2000, "warmth": 20}
    log = pd.DataFrame(log, pd.date_range(day(0), periods=len(age), freq="6h", name="time"))
    (log * np.random.default_rng(0).normal(1, 0.002, log.shape)).to_csv(tmp_path / "log.csv")
    (tmp_path / "plant.toml").write_text(EVEN_PLANT.format(price=price), encoding="utf-8")
    tables = forecast_tables(tmp_path)
    (work,) = tables["next_work"].itertuples()
    # Until a cleaning has been seen, one is not taken to remove everything.
    removed = 1 if days > 130 else tables["residue"].set_index("measure")["removed"]["permeability"]
    growth = 300 * 0.015 / 36 / 0.8 * 24 * 0.15
    cycle = (work.cheapest_day.date() - day(days // 130 * 130)).days
    assert cycle == pytest.approx(np.sqrt(2 * price / growth), rel=0.1)  # the rate is damped
    assert work.cost_per_day == pytest.approx(removed * growth * age[-1], rel=0.15)
    week = 7 * removed * growth * (cycle + 3.5)
    assert work.cost_of_waiting_week == pytest.approx(week, rel=0.15)  # at that damped rate


def test_the_next_work_leads_the_command_line_and_the_digest(tmp_path, rotwin, query):
    npd = {"Sound": sawtooth(200, rate=0), "Silent": sawtooth(200, rate=0), "Foul": sawtooth(200)}
    npd["Silent"][150:] = np.nan
    folder = write_plant(tmp_path, npd, settings=LIMITS)
    assert "First in line: Foul" in rotwin("refresh", folder).stdout
    work = pd.read_csv(io.StringIO(rotwin("next", folder, "--format", "csv").stdout))
    assert work[["train", "status"]].to_numpy().tolist() == [
        ["Foul", "due"],
        ["Silent", "unknown"],
        ["Sound", "clear"],
    ]
    assert "1. Foul: Clean the train now" in rotwin("next", folder).stdout
    assert "Clean the train now" in rotwin("status", folder).stdout
    text = digest.body("Plant", query(folder, "FROM findings"), query(folder, "FROM next_work"))
    first = text.split("\n\n")[1]
    assert "1. Foul" in first and "2. Silent" in first and "Sound" not in first


def month(query, folder):
    scores = query(folder, "FROM forecast_scores WHERE horizon_days = 30")
    table = scores.pivot(index=["measure", "train", "stage"], columns="method")
    ratio = table["mae", "twin"] / table["mae", "persistence"]
    return pd.DataFrame({"ratio": ratio, "held": table["coverage", "twin"]})


@pytest.mark.slow
def test_on_the_real_plants_the_forecast_beats_persistence(refreshed, query):
    plants = [month(query, refreshed(name)) for name in ("reuse", "swro-daily", "santa-barbara")]
    flow, npd = plants[0].loc["permeability"], pd.concat([each.loc["npd"] for each in plants])
    assert len(flow) == 3 and flow["ratio"].mean() <= 0.95 and flow["ratio"].max() <= 1.1
    assert flow["held"].min() >= 0.75
    assert len(npd) == 6 and npd["ratio"].max() <= 1.05 and npd["ratio"].mean() < 1


@pytest.mark.slow
def test_on_the_simulated_brackish_plant_it_does_far_better(refreshed, query):
    fouling = [("RO-1", 2), ("RO-3", 1), ("RO-3", 2), ("RO-4", 1)]
    scores = month(query, refreshed("brackish"))
    # RO-2's biofouling shows in NPD; its permeability moves little beyond the noise.
    flow = scores.loc[[("npd", "RO-2", 1), *(("permeability", *each) for each in fouling)]]
    assert (flow["ratio"] <= 0.6).all() and flow["held"].between(0.8, 0.97).all()


def is_due_on(record, last):
    """The stage and measure that the advice names as due, from the data up to that day."""
    found = assess_needs(assess(record.until(last), KEPT), (), {})
    trend = found.first.trend
    return (trend.stage, trend.measure.name) if found.days_to_limit[1] == 0 else None


@pytest.mark.slow
def test_the_real_third_stage_is_due_before_its_cleanings_and_not_after(refreshed, shared):
    """Against the recoveries that were labelled, by a model, on a lumped permeability."""
    record = records_of(refreshed("reuse"))["Third stage"]
    labelled = pd.read_csv(shared / "plants/reuse/expected_recoveries.csv", parse_dates=[0, 1])
    days = pd.date_range(record.first_day, record.last_day)
    flow, checked = pd.Series(record.stages[0].values["permeability"], days).dropna(), 0
    for start, end in zip(
        labelled["first_day_after"], labelled["last_day_before"][1:], strict=False
    ):
        run = flow[start:end]
        for last in run.index[run.rolling(4).max() < 0.8 * run[:3].median()][::-3]:
            checked += 1
            assert is_due_on(record, last.date()) == (1, "permeability"), last
    assert checked >= 30
    for after in labelled["first_day_after"][labelled["permeability_after"] > 2.5]:
        for days in (0, 1, 3):
            assert is_due_on(record, after.date() + timedelta(days)) is None, (after, days)


@pytest.mark.slow
def test_one_stage_of_a_train_is_due_before_its_cleanings_and_not_after(refreshed, shared):
    """Against the simulator's true permeability."""
    record, truth = records_of(refreshed("brackish"))["RO-1"], shared / "plants/brackish/truth"
    stages, events = (
        pd.read_csv(truth / name, parse_dates=["day"]).query("train == 'RO-1' and stage == 2")
        for name in ("stages.csv", "events.csv")
    )
    flow, checked = stages.set_index("day")["permeability_lmh_bar"], 0
    for start, end in pairwise(events["day"]):
        run = flow[start + timedelta(1) : end - timedelta(1)]
        assert is_due_on(record, run.index[1].date()) is None, start
        if run.iloc[-1] < 0.83 * run.max():
            checked += 1
            assert is_due_on(record, run.index[-1].date()) == (2, "permeability"), end
    assert checked >= 5
