"""What drives fouling, and the advice on set-points. The oracles are planted: plants whose fouling
follows other laws than the twin's, and the simulated sulfate plant with its true costs."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import twin
from tests.benchmarks.bench_set_points import NEEDED
from tests.benchmarks.set_point_plants import write_plant
from tests.support import copy_plant
from twin.chemistry.drivers.effects import effects_of, loses_recovery
from twin.chemistry.drivers.regression import fit_drivers
from twin.chemistry.drivers.stretches import StageDays, stretches_of
from twin.chemistry.set_points.choice import TRIAL, Room, SetPointOptions, recoveries_about
from twin.pipeline.refresh import refresh

DAY = np.arange(1000)
WARMTH = 20 + 6 * np.sin(2 * np.pi * DAY / 365.25)


def learnt(set_to, growth_at, sag=0.0, degrees=WARMTH, seed=0):
    """A stage that is cleaned at a burden of 0.25, and loses `sag` of it as recovery."""
    rng, burden, run = np.random.default_rng(seed), np.zeros(len(DAY)), np.zeros(len(DAY), int)
    spells = np.exp(0.3 * rng.standard_normal(40)).repeat(25)
    for day in DAY[1:]:
        cleaned = burden[day - 1] > 0.25
        burden[day] = 0 if cleaned else burden[day - 1] + growth_at(day) * spells[day]
        run[day] = run[day - 1] + cleaned
    recovery, flat = set_to - sag * burden, np.ones(len(DAY))
    read = burden + 0.003 * rng.standard_normal(len(DAY))
    days = StageDays(DAY, run, 24 * flat, read, recovery, 1 / (1 - recovery), flat, flat, degrees)
    fit = fit_drivers([stretches_of(days)], rng)
    return {each.driver: each for each in effects_of(fit)}, fit


def test_planted_effects_are_found_with_their_intervals():
    recovery = np.random.default_rng(0).choice([0.7, 0.74, 0.78], 20).repeat(50)
    growth = 0.003 * (0.26 / (1 - recovery)) ** 3 * np.exp(0.05 * (WARMTH - 20))
    plants = [learnt(recovery, growth.__getitem__, seed=seed)[0] for seed in range(8)]
    for name, planted in (("wall_concentration", 3), ("temperature", 0.05)):
        effect, low, high = np.array([found[name][1:4] for found in plants]).T
        assert effect.mean() == pytest.approx(planted, rel=0.2)
        assert ((low < planted) & (planted < high)).sum() >= 5 and (low > 0).sum() >= 6
    assert np.isnan(plants[0]["flux"].effect) and "hardly varied" in plants[0]["flux"].rests_on


@pytest.mark.parametrize("degrees", [WARMTH, WARMTH * np.nan])
def test_warmth_does_not_pass_for_recovery(degrees):
    """Growth that starts at a temperature looks just like an onset of scale."""
    growth = 0.001 * (1 + (np.maximum(WARMTH - 20, 0) / 2) ** 1.7)
    found, fit = learnt(0.75 + 0.005 * (WARMTH - 20), growth.__getitem__, degrees=degrees)
    assert not (fit.has_onset or found["wall_concentration"].effect_low > 0)
    assert "moved with" in found["wall_concentration"].rests_on


def test_recovery_lost_to_fouling_is_not_taken_for_a_cause():
    found, fit = learnt(np.full(len(DAY), 0.78), lambda d: 0.006, sag=0.25)
    wall = found["wall_concentration"]
    assert loses_recovery(fit.stretches)
    assert not (wall.effect_low > 0 or wall.effect_high < 0)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.floats(0.6, 0.85), st.floats(0, 0.08), st.floats(0, 0.08), st.floats(0.6, 0.95),
    st.floats(0.6, 0.9), st.booleans(),
)  # fmt: skip
def test_advice_stays_within_the_limit_and_the_evidence(now, below, above, highest, cheapest, full):
    record = now - below, now + above
    recovery = recoveries_about(now, record)
    spread = np.linspace(0.5, 1.5, 50)
    cost = 700 + 20_000 * (recovery[:, None] - cheapest) ** 2 * spread
    room = Room(np.array([7.0]), 0, np.array(["gypsum"]), np.array([highest]), np.zeros(1), full)
    options = SetPointOptions(recovery, now, cost, np.ones(len(recovery)), record, {}, room)
    advised = recovery[options.best().recovery]
    assert abs(advised - cheapest) <= abs(now - cheapest)
    assert advised <= max(highest, now)
    assert record[0] - TRIAL - 0.005 < advised < record[1] + TRIAL * full + 0.005


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "lab", "opening"),
    [("gentle", True, "Try a recovery of"), ("gentle", False, "Keep"), ("warmth", True, "")],
)
def test_a_gentle_plant_is_told_to_try_higher_and_a_warm_one_not_to_go_lower(
    tmp_path, query, kind, lab, opening
):
    planted = write_plant(tmp_path, kind, 0, lab)
    assert not refresh(tmp_path, only=NEEDED).failures
    row = query(tmp_path, "FROM set_points").iloc[0]
    assert row["reason"].startswith(opening)
    assert not row["advised"] < row["current"]
    if opening.startswith("Try"):
        assert row["is_trial"] and 0.02 <= row["advised"] - row["current"] <= 0.035
        assert "Watch" in row["reason"]
        saved = planted.cost(row["current"]) - planted.cost(row["advised"])
        assert row["saving_per_day"] == pytest.approx(saved, rel=0.2)
    elif opening:
        assert pd.isna(row["advised"]) and "water analysis would allow" in row["reason"]


@pytest.fixture(scope="module")
def sulfate(refreshed, tmp_path_factory):
    folder = copy_plant(refreshed("sulfate"), tmp_path_factory.mktemp("chemistry") / "sulfate")
    priced = (folder / "with-chemistry.toml").read_text()
    lab = '[[sources]]\nname = "lab"\nkind = "lab"\npath = "lab.csv"\n'
    (folder / "plant.toml").write_text(priced.replace(lab, ""))
    assert not refresh(folder, only={"cycles", "set_points"}).failures
    without_lab = twin.open_plant(folder).table("set_points")
    (folder / "plant.toml").write_text(priced)
    assert not refresh(folder, only=NEEDED | {"membranes"}).failures
    return twin.open_plant(folder), without_lab


@pytest.mark.slow
@pytest.mark.xdist_group("sulfate with chemistry")
class TestSulfatePlant:
    def test_the_advice_wins_most_of_the_true_saving(self, sulfate):
        plant, without_lab = sulfate
        truth = pd.read_csv(plant.folder / "truth/cost_by_recovery.csv")
        for rows in (plant.table("set_points"), without_lab):
            now, then = (np.interp(rows[c], *truth.to_numpy().T) for c in ("current", "advised"))
            assert len(rows) == 2 and (rows["saving_low"] > 0).all()
            assert ((now - then) / (now - truth["cost_per_day"].min()) >= 0.75).all()
        assert set(plant.table("set_points")["limited_by"]) == {"gypsum"}

    def test_the_analysis_corrects_permeability_and_names_the_scale(self, sulfate):
        plant, _ = sulfate
        errors = plant.sql(
            "SELECT quantile_cont(abs(m.permeability_lmh_bar / t.permeability_lmh_bar - 1), 0.9) e "
            "FROM stage_measures m JOIN read_csv(?) t USING (train, stage, day) GROUP BY stage",
            str(plant.folder / "truth/stages.csv"),
        )
        assert len(errors) == 2 and errors["e"].max() < 0.035
        scale = plant.sql("FROM diagnoses WHERE cause = 'scale'")
        assert set(scale["mineral"]) == {"gypsum"} and "EDTA" in scale["advice"].iloc[-1]
        found = plant.sql("SELECT asset, topic FROM findings WHERE kind = 'scaling' ORDER BY 1")
        assert found.to_numpy().tolist() == [["RO-1", "gypsum"], ["RO-2", "gypsum"]]

    def test_the_command_and_the_what_if_agree_with_the_table(self, sulfate, rotwin):
        plant, _ = sulfate

        def asked(*options):
            result = rotwin(
                "scaling", plant.folder, "--train", "ro-1", "--format", "json", *options
            )
            return pd.DataFrame(json.loads(result.stdout)).set_index("mineral")

        stored = plant.sql("FROM scaling_daily WHERE train = 'RO-1' AND day = '2024-10-31'")
        stored = stored.set_index("mineral")["wall_saturation_index"]
        assert asked()["wall_saturation_index"].to_dict() == pytest.approx(stored.to_dict())
        lower = asked("--recovery", 75, "--ph", 6.5)
        assert (lower["wall_saturation_index"] < stored[lower.index]).all()
        assert 20 < lower["acid_mg_l"].iloc[0] < 40  # 4.6 mmol/L of carbon, an eighth more as CO2
        what_if = plant.what_if("RO-1", recovery=0.75, ph=6.5)
        gypsum = lower.loc["gypsum", "wall_saturation_index"]
        assert what_if["gypsum_wall_index"].iloc[-1] == pytest.approx(gypsum)
        tail = what_if.iloc[1]
        assert 20 < tail["days_between_cleanings_now"] < 50  # its last two runs took 36 and 35
        assert tail["days_between_cleanings_low"] > 3 * tail["days_between_cleanings_now"]
        assert "gypsum" in rotwin("scaling", plant.folder).stdout
        assert rotwin("scaling", plant.folder, "--recovery", 120).exit_code == 2


@pytest.mark.slow
def test_the_real_third_stage_fouls_faster_at_a_higher_recovery_which_it_then_loses(refreshed):
    """Its plot shows it set to 51 %, and sinking to under 40 % in each run of 2021."""
    plant = twin.open_plant(refreshed("reuse"))
    wall = plant.sql("FROM fouling_drivers WHERE train = 'Third stage' AND driver LIKE 'wall%'")
    assert wall["effect_low"].item() > 0 and "loses recovery" in wall["rests_on"].item()
    advice = plant.sql("FROM set_points WHERE train = 'Third stage'")
    assert advice["current"].item() == pytest.approx(0.51, abs=0.015)
