"""Simulated plants through the ordinary refresh, against the truth that they were made from."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from tests.conftest import DEMO_END
from tests.system.plants import files
from twin.demo import Fault, build_demo, write_plant


@pytest.fixture(scope="module")
def truth(tmp_path_factory):
    return build_demo(tmp_path_factory.mktemp("demo"), DEMO_END)


@pytest.mark.slow
def test_the_demo_normalises_to_its_true_npd(truth, refreshed, query):
    daily = query(refreshed("demo"), "SELECT train, day, npd_bar FROM train_daily")
    npd_bar = daily.pivot(index="day", columns="train", values="npd_bar")

    assert list(npd_bar) == [f"RO-{number:02d}" for number in range(1, 15)]
    assert npd_bar.index.tolist() == pd.date_range("2021-01-01", DEMO_END).tolist()
    assert np.nanmedian(abs(npd_bar.to_numpy() / truth.membranes.npd_bar - 1)) < 0.003
    assert np.isnan(npd_bar.to_numpy()[truth.membranes.state != "running"]).all()


@pytest.mark.slow
def test_the_demos_work_orders_give_its_logged_events(truth, refreshed, query):
    events = query(refreshed("demo"), "FROM maintenance_events WHERE origin = 'logged'")
    logged = truth.membranes.events.query("logged")

    def rows(frame):
        return frame[["train", "day", "action"]].assign(layout=frame["layout"].fillna(""))

    assert rows(events).to_numpy().tolist() == rows(logged).to_numpy().tolist()


@pytest.mark.slow
def test_the_demo_has_its_open_faults_on_show(truth, refreshed, query):
    findings = query(refreshed("demo"), "SELECT asset, kind FROM findings WHERE ended IS NULL")
    planted = {(fault.asset, fault.kind) for fault in truth.faults if fault.ended == DEMO_END}

    assert len(planted) == 4
    assert planted <= set(findings.itertuples(index=False, name=None))


def test_the_same_arguments_give_the_same_bytes(tmp_path):
    for name, seed in (("first", 1), ("again", 1), ("other", 2)):
        write_plant(tmp_path / name, seed, trains=2, years=0.3)
    first, again, other = (
        {path.name: content for path, content in files(tmp_path / name).items()}
        for name in ("first", "again", "other")
    )
    assert first == again != other


def test_steps_gaps_and_stuck_sensors_show_in_the_export(tmp_path):
    faults = [
        Fault("data_gap", "plant", date(2025, 11, 4), date(2025, 11, 5)),
        Fault("sensor_stuck", "RO-01", date(2025, 11, 7), date(2025, 11, 8)),
    ]
    truth = write_plant(
        tmp_path,
        trains=1,
        pumps=0,
        years=0.03,
        end=date(2025, 11, 10),
        faults=faults,
        step_minutes=10,
    )
    export = pd.concat(map(pd.read_csv, sorted(tmp_path.glob("historian/*"))))
    days = export.groupby(export["Timestamp"].str[5:10])["RO01_DP"]

    assert truth.readings == len(export) * (export.shape[1] - 1)
    assert days.size()[["11-01", "11-02"]].tolist() == [24 * 6, 25 * 6]  # daylight saving ends
    assert {"11-04", "11-05"}.isdisjoint(days.groups)
    assert days.nunique()[lambda count: count == 1].index.tolist() == ["11-07", "11-08"]
