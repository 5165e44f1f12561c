"""The twin through the refresh, on a published week, a planted truth and two real plants."""

import io
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.membranes.plants import refit
from tests.support import copy_plant
from twin.membranes.fit.effects import build_history
from twin.membranes.fit.plant import fit_plant
from twin.pipeline.fit.orders import logged_work
from twin.pipeline.fit.records import Inputs
from twin.pipeline.job import Job

pytestmark = [pytest.mark.xdist_group("twin"), pytest.mark.slow]

REMOVED = {
    "weighings": r'\[\[sources\]\]\nname = "weighings"\n.*\n.*\n',
    "cleaning code": r"cleaning = \[12\], ",
}


@pytest.fixture(scope="module")
def expected(shared):
    def read(name, plant="simulated/truth"):
        table = pd.read_csv(shared / "plants" / plant / f"{name}.csv")
        dates = table.columns.intersection(["day", "started", "ended"])
        return table.assign(**{column: pd.to_datetime(table[column]) for column in dates})

    return read


@pytest.fixture(scope="module", params=[None, *REMOVED], ids=lambda each: f"without {each}")
def simulated(request, refreshed, tmp_path_factory):
    """The simulated plant, and what was taken out of its settings."""
    if request.param is None:
        return refreshed("simulated"), None
    folder = copy_plant(refreshed("simulated"), tmp_path_factory.mktemp("twin") / "plant")
    text, changes = re.subn(REMOVED[request.param], "", (folder / "plant.toml").read_text())
    (folder / "plant.toml").write_text(text)
    assert changes == 1 and refit(folder) == []
    return folder, request.param


def test_the_published_week_of_van_rooijs_figure_7_9(refreshed, query, expected):
    folder = refreshed("carlsbad-first-week")
    week = expected("expected_wear", folder.name)
    sockets = expected("expected_first_day_sockets", folder.name)
    kappa = query(folder, "SELECT kappa FROM twin_daily ORDER BY day")["kappa"]
    wear = query(folder, "SELECT wear FROM element_wear WHERE socket = 1 ORDER BY day")["wear"]
    npd = query(folder, "SELECT npd_bar FROM element_wear ORDER BY day, socket LIMIT 8")["npd_bar"]
    assert list(kappa) == pytest.approx(list(week["kappa"]), abs=0.0005)
    assert list(wear) == pytest.approx(list(week["wear_socket_1"]), abs=0.001)
    assert list(npd) == pytest.approx(list(sockets["npd_bar"]), abs=0.0003)


def test_logged_events_are_the_planted_ones(refreshed, query, expected):
    true = expected("events").query("logged")
    sql = "FROM maintenance_events WHERE origin = 'logged' ORDER BY train, day"
    found = query(refreshed("simulated"), sql)
    assert (
        found[["train", "day", "action", "layout"]].fillna({"layout": ""}).to_numpy().tolist()
        == true[["train", "day", "kind", "layout"]].fillna({"layout": ""}).to_numpy().tolist()
    )
    errors = np.abs(found["delta"].to_numpy() - true["delta"].to_numpy())
    assert np.median(errors[true["delta"].notna()]) < 0.03


def test_alpha_and_wear_are_the_planted_ones(simulated, query, expected):
    folder, removed = simulated
    alpha = query(folder, "FROM twin_parameters WHERE parameter = 'alpha' ORDER BY train")
    assert list(alpha["value"]) == pytest.approx(list(expected("parameters")["alpha"]), abs=0.03)
    assert alpha["basis"].str.contains("weighing").sum() == (0 if removed == "weighings" else 3)
    wear = query(folder, "FROM element_wear WHERE day = '2025-12-31' ORDER BY train, socket")
    assert list(wear["wear"]) == pytest.approx(list(expected("wear")["wear"]), rel=0.05)


def test_blooms_are_the_planted_ones(simulated, query, expected):
    found, true = query(simulated[0], "FROM blooms ORDER BY started"), expected("blooms")
    assert len(found) == len(true)
    assert (found["started"] - true["started"]).dt.days.abs().max() <= 10


def test_unlogged_cleanings_are_the_planted_ones(simulated, query, expected):
    folder, removed = simulated

    def pairs(table):
        return set(zip(table["train"], table["day"], strict=True))

    true = expected("events").query("not logged")
    due = true.query("npd_drop >= 0.05") if removed == "cleaning code" else true
    found = pairs(query(folder, "FROM maintenance_events WHERE origin = 'detected'"))
    assert set() < pairs(due) <= found <= pairs(true)
    told = "SELECT asset AS train, started AS day FROM findings WHERE kind = 'unlogged_cleaning'"
    assert pairs(query(folder, told)) == found


def test_santa_barbaras_december_fall_is_detected(refreshed, query):
    (event,) = query(refreshed("santa-barbara"), "FROM maintenance_events").itertuples()
    assert event.origin == "detected"
    assert pd.Timestamp("2023-12-18") <= event.day <= event.ended <= pd.Timestamp("2023-12-24")
    assert 1 - event.npd_after_bar / event.npd_before_bar == pytest.approx(0.10, abs=0.01)


def test_swro_dailys_early_spike_is_no_cleaning_and_moves_nothing(refreshed, query):
    folder = refreshed("swro-daily")
    assert set(query(folder, "FROM maintenance_events")["origin"]) == {"logged"}
    job, histories = Job.open(folder), []
    for train in job.plant.trains:
        record = Inputs(job, ()).record(train, logged_work(job, train))
        spiked = (np.arange(len(record.npd_bar)) < 60) & (record.npd_bar > 1.02)
        histories.append(
            build_history(replace(record, npd_bar=np.where(spiked, np.nan, record.npd_bar)))
        )
    without = fit_plant(histories).plant
    for row in query(folder, "FROM twin_parameters").itertuples():
        estimate = without.trains[row.train].parameters[row.parameter]
        assert row.value == pytest.approx(estimate.value, abs=0.25 * estimate.sd), row


def test_swro_dailys_backtest_holds_up_to_30_days(refreshed, rotwin, tmp_path):
    folder = copy_plant(refreshed("swro-daily"), tmp_path / "plant")
    table = pd.read_csv(io.StringIO(rotwin("backtest", folder, "--format", "csv").stdout))
    assert len(table) == 2 * 5 * 3
    month = table.query("horizon_days == 30").set_index(["method", "train"])
    assert (month.loc["seasonal", "coverage"] >= 0.75).all()
    assert (month.loc["seasonal", "mae_bar"] <= 1.1 * month.loc["persistence", "mae_bar"]).all()
