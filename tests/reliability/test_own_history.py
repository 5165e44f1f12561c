"""Small plants whose history is written out here, so that every figure can be worked by hand."""

from datetime import date
from io import StringIO

import pandas as pd
import pytest

pytestmark = pytest.mark.slow

HEADER = 'name = "Test"\ntimezone = "UTC"\n'
HISTORIAN = '[[sources]]\nname = "historian"\nkind = "files"\npath = "states.csv"\n'
CMMS = '[[sources]]\nname = "cmms"\nkind = "work_orders"\npath = "orders.csv"\n'
PUMP = '[[pumps]]\nname = "P-1"\naliases = ["Pump 1"]\nsignals.state = {{ tag = "STS", {} }}\n'
FAILED_CODE, NO_FAILED_CODE = PUMP.format("running = 4, failed = 1"), PUMP.format("running = 4")
PUMPS = '[[subsystems]]\nname = "Pumps"\nassets = ["pump 1"]\n'
TANK = '[[subsystems]]\nname = "Tank"\nunits = 1\nfailures_per_day = 0.01\nrepairs_per_day = 1\n'
ORDERS = """work_order,asset,type,description,status,started,finished,labour_hours
1,P-1,CM,Seal,closed,2024-01-11 00:00,2024-01-13 00:00,6
2,Pump 1,CM,Seal: electrician,closed,2024-01-11 08:00,2024-01-11 20:00,2
3,P-1,PM,Service,closed,2024-01-21 00:00,2024-01-26 00:00,8
4,P-1,CM,Raised in error,cancelled,2024-02-01 00:00,2024-02-02 00:00,50
5,P-1,CM,Bearing,in progress,2024-04-07 00:00,,
"""
# Days from 1 January 2024, 100 in all: 90 running, 5 in service and 2 + 3 failed.
CODES = [(4, 10), (1, 2), (4, 8), (2, 5), (4, 72), (1, 3)]


@pytest.fixture
def plant(tmp_path, rotwin):
    def refreshed(*blocks, codes=CODES, orders=ORDERS, options=(), exit_code=0):
        values = [code for code, days in codes for _ in range(round(24 * days))]
        times = pd.date_range("2024-01-01", periods=len(values), freq="h", name="time")
        pd.DataFrame({"STS": values}, times).to_csv(tmp_path / "states.csv")
        (tmp_path / "orders.csv").write_text(orders)
        (tmp_path / "plant.toml").write_text(HEADER + "".join(blocks))
        result = rotwin("refresh", tmp_path, *options)
        assert result.exit_code == exit_code, result.stderr
        return result if exit_code else tmp_path

    return refreshed


def kinds(query, folder):
    return set(query(folder, "SELECT kind FROM findings")["kind"])


@pytest.mark.parametrize(
    ("pump", "origin"), [(FAILED_CODE, "state"), (NO_FAILED_CODE, "work_order")], ids=["1", "2"]
)
def test_states_and_orders_give_the_same_two_failures(plant, query, pump, origin):
    folder = plant(HISTORIAN, CMMS, pump, PUMPS)
    rates = query(folder, "SELECT * FROM failure_rates JOIN ramd_indices USING (subsystem)").iloc[0]
    assert (rates["failures"], rates["repairs"], rates["open_repairs"]) == (2, 1, 1)
    assert rates["running_days"] == pytest.approx(90)
    assert rates["repairs_per_day"] == pytest.approx(1 / 5, rel=0.01)
    assert rates["observed_availability"] == pytest.approx(0.95, abs=1e-3)
    assert query(folder, "SELECT origin FROM failures")["origin"].tolist() == [origin] * 2
    assert query(folder, "SELECT planned_hours FROM downtime_yearly").iloc[0, 0] == pytest.approx(
        120
    )
    grid = query(folder, "SELECT * FROM decision_grid WHERE period = 'all'").iloc[0]
    assert (grid["median_downtime_hours"], grid["strategy"]) == (48, "design out")
    labour = query(folder, "SELECT * FROM kpis WHERE indicator = 'failure_labour'").iloc[0]
    assert (labour["value"], labour["whole_year"]) == (50, False)
    assert labour["lost_days"] == pytest.approx(12.5 * 100 / 366)


@pytest.mark.parametrize("pump", [FAILED_CODE, NO_FAILED_CODE], ids=["state", "orders"])
def test_until_sees_a_repair_as_still_open(plant, query, pump):
    folder = plant(HISTORIAN, CMMS, pump, PUMPS, options=["--until", date(2024, 1, 11)])
    rates = query(folder, "SELECT * FROM failure_rates").iloc[0]
    assert (rates["failures"], rates["repairs"]) == (1, 0)
    assert rates["running_days"] == pytest.approx(10)
    assert rates["repair_days"] == pytest.approx(1, abs=0.05)
    assert "assumed_repair_time" in kinds(query, folder)


def test_no_failures_give_an_upper_limit(plant, query):
    folder = plant(HISTORIAN, FAILED_CODE, PUMPS, "repairs_per_day = 0.5\n", codes=[(4, 100)])
    found = query(folder, "SELECT * FROM failure_rates JOIN ramd_indices USING (subsystem)").iloc[0]
    assert found["failures_per_day_high"] == pytest.approx(0.02996, rel=1e-3)
    assert found["availability_low"] == pytest.approx(0.5 / 0.52996, rel=1e-4)
    assert found["mtbf_days_low"] == pytest.approx(1 / 0.02996, rel=0.01)
    assert found[["mtbf_days", "mtbf_days_high", "mttr_days_low", "mttr_days_high"]].isna().all()


def test_work_orders_alone_are_enough_and_a_misspelt_asset_is_pointed_out(plant, query):
    folder = plant(
        CMMS, '[[subsystems]]\nname = "Pumps"\nassets = ["P-1", "Pmp 1"]\nrequired = 1\n'
    )
    rates = query(folder, "SELECT * FROM failure_rates").iloc[0]
    assert rates["failures"] == 2 and "running time assumed" in rates["basis"]
    advice = query(folder, "SELECT advice FROM findings WHERE kind = 'unknown_asset'")["advice"]
    assert 'Did you mean "Pump 1"' in advice.item()


def test_repairs_within_a_day_take_their_hours_or_the_stated_assumption(plant, query, rotwin):
    orders = """Asset,Type,Start,Finish,Hours
P-1,Breakdown,2024-01-11,2024-01-11,3
P-1,Breakdown,2024-02-11,2024-02-11,1:30
P-1,Breakdown,2024-03-11,2024-03-11,half a shift
P-1,Breakdown,2024-04-11,9999-12-31,
P-1,Routine,2024-04-13,2024-04-13,1
"""
    pumps = PUMPS.replace("pump 1", "P-1") + "[ramd]\nsame_day_repair_hours = 5\n"
    folder = plant(CMMS, pumps, orders=orders)

    hours = query(folder, "SELECT downtime_hours FROM failures ORDER BY started").iloc[:3, 0]
    assert hours.tolist() == pytest.approx([3, 1.5, 5])
    rates = query(folder, "SELECT failures, repairs, assumed_repairs FROM failure_rates")
    assert rates.iloc[0].tolist() == [4, 3, 1]
    assert {"assumed_repair_time", "rejected_rows"} <= kinds(query, folder)
    printed = rotwin("ramd", folder, "--show", "curves", "--format", "csv").stdout
    day = pd.read_csv(StringIO(printed)).iloc[10]
    assert day["reliability_low"] < day["reliability"] < day["reliability_high"]
    assert " to " in rotwin("ramd", folder, "--show", "curves").stdout


def test_with_no_record_of_failures_no_plant_figure_is_shown(plant, query, rotwin):
    folder = plant(HISTORIAN, NO_FAILED_CODE, PUMPS, TANK)
    assert query(folder, "SELECT subsystem FROM ramd_indices")["subsystem"].tolist() == ["Tank"]
    assert "no_failure_record" in kinds(query, folder)
    result = rotwin("ramd", folder, "--sweep", "Tank")
    assert result.exit_code == 1 and "no rates have been measured for Pumps" in result.stderr


def test_failures_that_bunch_up_late_raise_a_warning(plant, query):
    codes = [(4, 80), *[(1, 0.25), (4, 1.75)] * 10]
    folder = plant(HISTORIAN, FAILED_CODE, PUMPS, codes=codes)
    assert {"failure_trend", "failure_pattern"} <= kinds(query, folder)


def test_a_repair_that_ends_before_it_starts_is_reported_and_not_counted(plant, query):
    orders = ORDERS.replace("2024-01-13 00:00", "2024-01-09 00:00")
    folder = plant(HISTORIAN, CMMS, NO_FAILED_CODE, PUMPS, orders=orders)
    assert query(folder, "SELECT * FROM findings WHERE message LIKE '%before it starts%'").size
    hours = query(folder, "SELECT max(downtime_hours) FROM failures").iloc[0, 0]
    assert hours == pytest.approx(12)


def test_impossible_settings_are_all_reported_at_once(plant):
    wrong = TANK.replace("0.01", "-0.01") + "required = 2\n"
    both = PUMPS + "failures_per_day = 1\n[ramd]\ngrid_downtime_hours = [9, 3]\n"
    message = plant(wrong, both, exit_code=2).stderr
    assert 'subsystems["Tank"].required: is 2, but only 1 are installed' in message
    assert 'subsystems["Tank"].failures_per_day: is -0.01' in message
    assert 'subsystems["Pumps"].failures_per_day: is measured from the assets' in message
    assert "ramd.grid_downtime_hours: must be two numbers" in message


def test_one_unit_under_two_names_is_not_counted_twice(plant):
    twice = PUMPS.replace('"pump 1"', '"P-1", "Pump 1"')
    assert (
        "one unit under two of its names"
        in plant(HISTORIAN, FAILED_CODE, twice, exit_code=1).stderr
    )
