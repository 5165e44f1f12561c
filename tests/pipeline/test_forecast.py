"""Forecasts, their scores and the next work, as a user meets them."""

import io
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.membranes.plants import day, sawtooth, write_plant
from tests.support import assert_same_tables
from twin.findings import digest
from twin.membranes.events.assess import assess
from twin.membranes.forecast.prospects import prospects
from twin.membranes.measures import MEASURES, PERMEABILITY
from twin.pipeline.fit.records import train_record
from twin.pipeline.job import Job
from twin.pipeline.plan import BY_NAME, STEPS
from twin.pipeline.refresh import refresh
from twin.pipeline.step import upstream

DAYS = 260
NPD = sawtooth(DAYS, [(120, 0.5), (200, 0.7)])
NPD[[70, 150, 151]] *= 1.4
LIMITS = "[limits]\nwarning_npd_bar = 1.15\ncritical_npd_bar = 1.5\n"


def needed_by(step):
    return {step.name}.union(*(needed_by(each) for each in upstream(step, STEPS)))


def forecast_tables(folder, until=None):
    assert not refresh(folder, until, only=needed_by(BY_NAME["forecast"])).failures
    return {name: Job.open(folder).table(name) for name in BY_NAME["forecast"].writes}


def plant_of(folder, days=DAYS):
    orders = [("A", day(120), "CIP", "closed")] if days > 120 else []
    return write_plant(Path(folder), {"A": NPD[:days]}, orders, LIMITS)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """A plant, and the forecaster that its backtest uses."""
    folder = plant_of(tmp_path_factory.mktemp("whole"))
    forecast_tables(folder)
    job = Job.open(folder)
    (prospect,) = prospects(assess(train_record(job, job.plant.trains[0])))
    return folder, prospect.forecaster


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


def test_a_made_up_measure_is_forecast_and_scored(refreshed, monkeypatch):
    flow = replace(PERMEABILITY, name="flow", column="normalised_permeate_m3h", words="flow")
    monkeypatch.setitem(MEASURES, "flow", flow)
    tables = BY_NAME["forecast"].run(Job.open(refreshed("santa-barbara")), "plant").tables
    assert len(tables["forecasts"].query("measure == 'flow' and p05 < p50 < p95")) >= 90
    assert set(tables["forecast_scores"].query("measure == 'flow'")["method"]) == {
        "twin",
        "persistence",
    }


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
    flow = month(query, refreshed("brackish")).loc["permeability"].loc[fouling]
    assert (flow["ratio"] <= 0.6).all() and flow["held"].between(0.8, 0.97).all()
