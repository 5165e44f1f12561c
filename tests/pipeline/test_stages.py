"""Staged trains, against the truth of two simulators that share no code with the twin."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import tomlkit

from tests.pipeline.test_normalise import normalised
from tests.support import copy_plant
from twin.demo import TrainLayout, write_staged_plant
from twin.pipeline.job import Job

THREE_STAGES = TrainLayout(
    (30, 15, 8), 6, recovery=0.85, flux_lmh=20, booster_bar=4, feed_mg_l=1500
)


def errors(folder, stages):
    """Of permeability, as a share of the truth, by day and stage."""
    index = ["train", "day", "stage"]
    found = Job.open(folder).table("stage_measures").set_index(index)["permeability_lmh_bar"]
    return (found / stages.set_index(index)["permeability_lmh_bar"] - 1).dropna().unstack()


def edit_train(folder, change):
    path = folder / "plant.toml"
    settings = tomlkit.parse(path.read_text()).unwrap()
    change(settings["trains"][0])
    path.write_text(tomlkit.dumps(settings))


def edit_exports(folder, change):
    for path in folder.glob("historian/*.csv"):
        change(pd.read_csv(path)).to_csv(path, index=False)


@pytest.fixture(scope="module")
def three_stages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stages")
    return folder, write_staged_plant(folder, trains=1, pumps=0, years=0.4, layout=THREE_STAGES)


@pytest.fixture
def scaling(three_stages, tmp_path):
    """A train whose boosted third stage scales, and its truth."""
    return copy_plant(three_stages[0], tmp_path / "plant"), three_stages[1]


@pytest.mark.slow
def test_the_brackish_plant_matches_its_true_permeability_and_energy(refreshed, query):
    folder = refreshed("brackish")
    stages, energy = (
        pd.read_csv(folder / "truth" / f"{name}.csv", parse_dates=["day"])
        for name in ("stages", "energy")
    )
    off = errors(folder, stages).stack().abs()
    assert len(off) > 0.95 * len(stages)
    assert off.median() < 0.02 and off.quantile(0.95) < 0.05

    days = energy.merge(query(folder, "FROM train_daily"), on=["train", "day"]).dropna(
        subset="power_kw_y"
    )
    assert len(days) > 0.95 * len(energy)
    assert (days["power_kw_y"] / days["power_kw_x"] - 1).abs().median() < 0.01
    missed_kwh = (days["fouling_kwh_y"] - days["fouling_kwh_x"]).abs()
    assert (missed_kwh / days["energy_kwh"]).median() < 0.015


def test_three_stages_and_a_booster_match_their_truth(scaling):
    folder, truth = scaling
    daily, findings = normalised(folder)
    off, energy = errors(folder, truth.stages), truth.energy.set_index("day")

    assert off.abs().median().max() < 0.04 and off.std().max() < 0.01
    assert (daily["modelled_power_kw"] / energy["power_kw"] - 1).abs().median() < 0.01
    fouling_kw = daily["fouling_kwh"] / daily["hours_running"]
    assert ((fouling_kw - energy["fouling_kw"]) / energy["power_kw"]).abs().max() < 0.015
    assert daily["fouling_cost"].tolist() == pytest.approx(0.14 * daily["fouling_kwh"], nan_ok=True)
    assert findings["kind"].tolist() == ["power_comparison"]


@pytest.mark.slow
def test_any_two_of_the_trains_flows_and_any_units_give_the_same(scaling):
    folder, truth = scaling
    edit_exports(folder, lambda rows: rows.eval("RO1_GPM = (RO1_QP + RO1_QC) * 4.402868"))
    edit_exports(folder, lambda rows: rows.eval("RO1_PSI = (RO1_S1_PF - RO1_S1_PC) * 14.50377"))
    normalised(folder)
    expected = errors(folder, truth.stages)
    tags = {"feed_flow": "GPM", "permeate_flow": "QP", "concentrate_flow": "QC"}
    for pair in list(combinations(tags, 2))[:2]:

        def meter(train, pair=pair):
            train["signals"] = {k: v for k, v in train["signals"].items() if k not in tags} | {
                name: {"tag": f"RO1_{tags[name]}", "unit": "gpm" if name == "feed_flow" else "m3/h"}
                for name in pair
            }
            train["stages"][0]["signals"].pop("concentrate_pressure", None)
            train["stages"][0]["signals"]["dp"] = {"tag": "RO1_PSI", "unit": "psi"}

        edit_train(folder, meter)
        normalised(folder)
        np.testing.assert_allclose(errors(folder, truth.stages), expected, atol=1e-4)


def test_stages_that_no_meter_tells_apart_share_a_figure_and_a_note(scaling):
    folder, truth = scaling
    edit_train(folder, lambda train: train["stages"][1]["signals"].pop("permeate_flow"))
    _, findings = normalised(folder)
    off = errors(folder, truth.stages)
    assert off.abs().median().max() < 0.04
    assert findings["message"].str.contains("stages 1 and 2 apart in permeability").sum() == 1


@pytest.mark.slow
@pytest.mark.parametrize(("booster_bar", "listed"), [(2.3, False), (0.5, True)])
def test_a_booster_with_no_meter_before_it_costs_only_one_npd(tmp_path, booster_bar, listed):
    """The stronger shows in the pressures, and makes up for the whole train's drop."""
    layout = TrainLayout(booster_bar=booster_bar)
    truth = write_staged_plant(tmp_path, trains=1, pumps=0, years=0.2, layout=layout)
    normalised(tmp_path)
    fully_metered = errors(tmp_path, truth.stages)

    def unmeter(train):
        del train["stages"][0]["signals"]["concentrate_pressure"], train["signals"]["state"]
        train["stages"][1]["booster"] = listed

    edit_train(tmp_path, unmeter)
    daily, findings = normalised(tmp_path)
    days = Job.open(tmp_path).table("stage_measures").groupby("stage").count()
    assert days["npd_bar"].tolist() == [0, 73] and days["permeability_lmh_bar"].tolist() == [73, 73]
    assert (errors(tmp_path, truth.stages) - fully_metered).abs().max().max() < 0.02
    assert (daily["modelled_power_kw"] / daily["power_kw"] - 1).abs().max() < 0.02
    assert sorted(findings["topic"]) == ["power", "stage_1_dp"]


def test_with_no_pressure_drop_there_is_permeability_but_no_npd(tmp_path):
    layout = TrainLayout((10,), recovery=0.5)
    truth = write_staged_plant(tmp_path, 0, 1, 0, 0.3, layout=layout, foulants=["organics"])
    edit_train(tmp_path, lambda train: train["stages"][0]["signals"].pop("concentrate_pressure"))
    daily, findings = normalised(tmp_path)
    off = errors(tmp_path, truth.stages)[1]
    assert abs(off.median()) < 0.05 and off.max() - off.min() < 0.05
    assert daily["npd_bar"].isna().all() and "dp" in set(findings["topic"])


def test_metered_power_is_published_and_the_efficiency_that_would_match_it(scaling):
    folder, truth = scaling
    edit_train(folder, lambda train: train["energy"].update(pump_efficiency=0.9))
    daily, findings = normalised(folder)
    assert (daily["power_kw"] / truth.energy.set_index("day")["power_kw"] - 1).abs().median() < 0.01
    assert "pump_efficiency = 0.80 would match" in findings["advice"].item()


def test_a_baseline_sets_the_level_of_no_fouling_and_excluded_days_have_no_figures(scaling):
    folder, _ = scaling
    periods = {
        "baseline": {"from": "2025-09-10", "to": "2025-09-16"},
        "exclude": [{"from": "2025-12-01", "to": "2025-12-03"}],
    }
    edit_train(folder, lambda train: train.update(periods))
    daily, _ = normalised(folder)
    share = daily["fouling_kwh"] / daily["energy_kwh"]
    assert abs(share["2025-09-10":"2025-09-16"].median()) < 0.001 < -share.iloc[:7].median()
    assert daily.loc["2025-11-30":"2025-12-04", "npd_bar"].notna().tolist() == [1, 0, 0, 0, 1]


@pytest.mark.slow
def test_new_elements_are_the_baseline_of_foulings_energy_from_then_on(tmp_path):
    """The record starts with fouled elements, so against those the new ones would save energy."""
    layout = TrainLayout((10,), recovery=0.5)
    truth = write_staged_plant(tmp_path, 0, 1, 0, 7, layout=layout, foulants=["organics"])
    replaced = truth.fouling.events.query("action == 'replacement'")["day"].item()
    span = [str(replaced + pd.Timedelta(days=days)) for days in (-20, 70)]
    exports = sorted(tmp_path.glob("historian/*.csv"))
    rows = pd.concat(map(pd.read_csv, exports))
    for path in exports:
        path.unlink()
    rows[rows["Timestamp"].between(*span)].to_csv(exports[0], index=False)
    daily, _ = normalised(tmp_path)
    energy = truth.energy.set_index("day")
    fouling_kw = (daily["fouling_kwh"] / daily["hours_running"])[replaced:].dropna()
    missed = ((fouling_kw - energy["fouling_kw"]) / energy["power_kw"]).dropna()
    assert len(missed) > 50 and missed.abs().max() < 0.015
