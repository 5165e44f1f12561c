"""Oracles: the sulfate plant's truth, the reuse plant's own readings, and a plain march."""

import io

import numpy as np
import pandas as pd
import pytest

from tests.physics import plain
from twin import open_plant
from twin.errors import SettingsError, UserError
from twin.pipeline.job import Job
from twin.pipeline.operation.what_if import Operations
from twin.pipeline.refresh import refresh
from twin.plant import load_plant

pytestmark = pytest.mark.slow

DUTY = ["permeate_m3h", "recovery", "temperature_c", "feed_conductivity_us_cm"]
TWO_PASSES = """
name = "Two passes"
timezone = "UTC"
simulated = true
sources = [{ name = "log", kind = "files", path = "log.csv" }]
costs = { energy_per_kwh = 0.1, element = 500, permutation_labour = 1000 }

[[elements]]
name = "LE-400"
area_m2 = 37
permeate_m3_d = 44
rejection = 99.3
test_bar = 10.3
test_nacl_mg_l = 2000
test_recovery = 15
price = 700
warranty = { years = 3, min_flow_share = 0.7 }

[[trains]]
name = "First"
vessels = 4
elements = 6
element = "le-400"
commissioned = 2024-01-01
tds_per_conductivity = 0.5
[trains.signals]
permeate_flow = { tag = "First permeate_flow", unit = "m3/h" }
concentrate_flow = { tag = "First concentrate_flow", unit = "m3/h" }
recycle_flow = { tag = "First recycle_flow", unit = "m3/h" }
feed_pressure = { tag = "First feed_pressure", unit = "bar" }
dp = { tag = "First dp", unit = "bar" }
feed_conductivity = { tag = "First feed_conductivity", unit = "uS/cm" }
permeate_conductivity = { tag = "First permeate_conductivity", unit = "uS/cm" }

[[trains]]
name = "Second"
vessels = 3
elements = 6
fed_by = { trains = ["first"], stream = "permeate" }
[trains.signals]
permeate_flow = { tag = "Second permeate_flow", unit = "m3/h" }
concentrate_flow = { tag = "Second concentrate_flow", unit = "m3/h" }
feed_pressure = { tag = "Second feed_pressure", unit = "bar" }
dp = { tag = "Second dp", unit = "bar" }
permeate_conductivity = { tag = "Second permeate_conductivity", unit = "uS/cm" }
"""


def two_passes(permeate_m3h, tds_mg_l):
    first = plain.solve([4], permeate_m3h, 0.75, tds_mg_l, recycle=15)
    second = plain.solve([3], 0.7 * permeate_m3h, 0.7, 0.5 * first["permeate_conductivity"])
    return {"First": first, "Second": second}


def test_every_what_if_of_the_sulfate_plant_is_met(refreshed, shared):
    plant = open_plant(refreshed("sulfate"))
    truth = pd.read_csv(shared / "plants" / "sulfate" / "truth" / "what_ifs.csv")
    rows = [plant.what_if(row.train, **row[DUTY]).iloc[-1] for _, row in truth.iterrows()]
    found = pd.DataFrame(rows).reset_index(drop=True)
    assert found["stage"].isna().all()
    tolerances = {"feed_pressure_bar": 0.035, "dp_bar": 0.08, "permeate_conductivity_us_cm": 0.08}
    for name, tolerance in (tolerances | {"power_kw": 0.05}).items():
        np.testing.assert_allclose(found[name], truth[name], rtol=tolerance)
        assert truth[name].between(found[f"{name}_low"], found[f"{name}_high"]).mean() >= 0.9


def test_the_reuse_plants_real_changes_are_foreseen(refreshed, query):
    scores = query(refreshed("reuse"), "FROM what_if_scores").set_index(["quantity", "train"])
    assert (scores.loc["feed_pressure_bar", "error"] < 0.04).all()
    assert (scores.loc["permeate_conductivity_us_cm", "error"] < 0.1).all()
    third = scores.xs("Third stage", level="train")
    assert (third["changes"] > 70).all() and (third["error"] < third["error_if_held"] / 3).all()


def test_a_past_day_uses_nothing_later(refreshed):
    job, day = Job.open(refreshed("sulfate")), pd.Timestamp("2023-05-31")

    def known_then(name, train):
        rows = job.table(name, train)
        return rows[rows["day"] <= day] if "day" in rows else rows

    then = Operations(job.plant, known_then)
    expected = then.what_if("RO-1", then.asked(recovery=0.7, after="cleaning")).frame()
    found = open_plant(job.folder).what_if("ro-1", "2023-05-31", recovery=70, after="cleaning")
    pd.testing.assert_frame_equal(found, expected)
    with pytest.raises(UserError, match="no running day up to 2020-01-01"):
        open_plant(job.folder).what_if("RO-1", "2020-01-01")


def test_the_command_answers_or_says_what_stops_it(refreshed, rotwin):
    folder = refreshed("sulfate")
    said = rotwin("what-if", folder, "--train", "RO-1", "--recovery", "88%").stdout
    assert "(simulated data)" in said and "A recovery of 88 % is outside RO-1's record" in said
    assert "changes of set-point" in said and "nan" not in said
    for command in (["what-if", folder, "--train", "RO-1"], ["project", folder]):
        refused = rotwin(*command, "--recovery", 97)
        assert refused.exit_code == 1 and "osmotic pressure" in refused.stderr
    assert rotwin("what-if", folder, "--train", "RO-1", "--as-of", "May").exit_code == 2

    both = sum(open_plant(folder).what_if(f"RO-{n}").permeate_m3h.iloc[-1] for n in (1, 2))
    result = rotwin("what-if", folder, "--without", "RO-1", "--format", "csv")
    other = pd.read_csv(io.StringIO(result.stdout)).iloc[-1]
    assert (other.train, other.permeate_m3h) == ("RO-2", pytest.approx(both))
    assert "Within the design guides they fall" in result.stderr


def test_cold_water_lowers_the_most_that_a_train_can_make(refreshed, query):
    rows = query(refreshed("sulfate"), "FROM train_capacity").set_index(["period", "train"])
    now, winter = rows.loc["this month"], rows.loc["next winter"]
    assert (winter.temperature_c < now.temperature_c).all() and (winter.month > now.month).all()
    assert (winter.most_m3h < now.most_m3h).all()
    assert rows.most_m3h.between(rows.most_low_m3h, rows.most_high_m3h).all()


def test_a_change_in_a_first_pass_with_recycle_reaches_the_second(tmp_path, query):
    (tmp_path / "plant.toml").write_text(TWO_PASSES)
    days = [two_passes(20 + 0.01 * day, 1500 + day) for day in range(2)] * 10
    log = pd.DataFrame([{f"{t} {n}": v for t in day for n, v in day[t].items()} for day in days])
    log.set_index(pd.date_range("2024-01-01", periods=20, name="day")).to_csv(tmp_path / "log.csv")
    assert refresh(tmp_path).failures == []
    found = query(tmp_path, "SELECT permeability_lmh_bar, salt_permeability_lmh FROM stage_daily")
    np.testing.assert_allclose(found, [[plain.A, plain.B]] * 40, rtol=0.005)

    rows = open_plant(tmp_path).what_if("First", permeate_m3h=24, feed_conductivity_us_cm=5000)
    rows = rows[rows["stage"].isna()].set_index("train")
    true = pd.DataFrame(two_passes(24, 2500)).T
    np.testing.assert_allclose(
        rows[["permeate_m3h", "feed_pressure_bar", "permeate_conductivity_us_cm"]],
        true[["permeate_flow", "feed_pressure", "permeate_conductivity"]],
        rtol=0.005,
    )
    # By hand, the sheet makes 49.5 L/m2/h on about 8.1 bar: twice the planted permeability.
    sheet = query(tmp_path, "FROM data_sheet_comparison").iloc[0]
    assert (sheet.flow_share, sheet.warranty) == (pytest.approx(0.49, abs=0.02), "not met")
    new = query(tmp_path, "FROM element_paybacks WHERE train = 'First' AND element = 'LE-400'")
    assert new.price.item() == 24 * 700 + 1000 and 0 < new.payback_years.item() < 10


@pytest.mark.parametrize(
    ("right", "wrong", "words"),
    [
        ('["first"]', '["Frist"]', 'no train "Frist". Did you mean "First"'),
        ('["first"]', '["Second"]', "would feed itself"),
        ('"le-400"', '"XLE"', r"not in \[\[elements\]\]"),
        ("test_nacl_mg_l = 2000", "test_nacl_mg_l = 32000", "osmotic pressure"),
    ],
)
def test_a_mistake_in_the_settings_is_named(tmp_path, right, wrong, words):
    (tmp_path / "plant.toml").write_text(TWO_PASSES.replace(right, wrong))
    with pytest.raises(SettingsError, match=words):
        load_plant(tmp_path)
