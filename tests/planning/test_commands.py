import io
import json

import pandas as pd
import pytest

from tests.support import copy_plant
from twin.plant.policies import write_starter_policies

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("planning-commands")]


def frame(result):
    assert result.exit_code == 0, result.stderr
    return pd.read_csv(io.StringIO(result.stdout))


@pytest.fixture(scope="module")
def original(shared, rotwin, tmp_path_factory):
    """Real daily NPD of two trains of seven elements, with the starter policies."""
    folder = copy_plant(shared / "plants" / "swro-daily", tmp_path_factory.mktemp("p") / "plant")
    with (folder / "plant.toml").open("a") as settings:
        settings.write("\n[planning]\nhorizon_years = 1\nmax_risk = 0.02\n")
    write_starter_policies(folder)
    assert rotwin("refresh", folder).exit_code == 0
    return folder


@pytest.fixture
def plant(original, tmp_path):
    return copy_plant(original, tmp_path / "plant")


def test_project_prints_what_the_refresh_published(original, rotwin, query):
    asked = ["--policy", "Clean-Only", "--train", "b", "--format", "csv"]

    result = rotwin("project", original, *asked)

    stored = query(original, "FROM projections WHERE policy = 'clean-only' AND train = 'B'")
    assert frame(result)["p95_bar"].tolist() == stored["p95_bar"].tolist()
    assert "costs 3,000 USD, per vessel" in result.stderr
    assert "at least" in result.stderr  # no train has a `commissioned` date


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("policy", ["none", "rotate-and-clean-twice"])
@pytest.mark.parametrize(
    "part", ["npd", "sockets", "summary", "trains", "years", "risk", "schedule"]
)
def test_every_part_of_a_projection_prints(original, rotwin, policy, part):
    asked = ["project", original, "--policy", policy, "--show", part, "--method", "weibull"]

    table, rows = rotwin(*asked), json.loads(rotwin(*asked, "--format", "json").stdout)

    assert table.exit_code == 0 and 0 < len(table.stdout.splitlines()) < 80
    assert bool(rows) == ((policy, part) != ("none", "schedule"))


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["--policy", "clean-onyl"], "clean-only"),
        (["--policy", "nowhere/mine.toml"], "cannot be read"),
        (["--method", "magic"], "seasonal, bootstrap, weibull"),
        (["--train", "C"], '"C"'),
        (["--years", 99], "from 1 to 20"),
        (["--recovery", 145], "from 1 to 99 %"),
    ],
)
def test_a_wrong_argument_is_explained(original, rotwin, arguments, said):
    result = rotwin("project", original, *arguments)

    assert result.exit_code == 2 and said in result.stderr


@pytest.mark.parametrize("command", ["project", "study", "optimise"])
def test_a_plant_with_no_trains_or_no_refresh_is_told_so(refreshed, plant_copy, rotwin, command):
    results = rotwin(command, refreshed("ramd-ro")), rotwin(command, plant_copy("swro-daily"))

    assert [result.exit_code for result in results] == [1, 1]
    assert "nothing to project" in results[0].stderr and "rotwin refresh" in results[1].stderr


def test_a_broken_policy_is_reported_and_the_others_go_on(plant, rotwin, query):
    (plant / "policies" / "clean-only.toml").write_text('[[actions]]\naction = "C9"')

    refresh, study = rotwin("refresh", plant), rotwin("study", plant, "--detail", "--format", "csv")

    for result in (refresh, study):
        assert result.exit_code == 1 and "clean-only.toml" in result.stderr
    published = set(query(plant, "FROM policy_summary")["policy"])
    assert len(published) == 5 and "clean-only" not in published
    assert (
        len(pd.read_csv(io.StringIO(study.stdout))) == 4 * 2 * 4 * 2
    )  # policies, trains, samplers, limits


@pytest.fixture(scope="module")
def optimised(original, rotwin, tmp_path_factory):
    """The plant after `rotwin optimise`, and that command's result."""
    folder = copy_plant(original, tmp_path_factory.mktemp("optimised") / "plant")
    return folder, rotwin("optimise", folder, "--one-plan")


def test_optimise_writes_a_policy_that_is_compared_and_orders_that_read_back(
    optimised, tmp_path, rotwin, query
):
    plant, result = copy_plant(optimised[0], tmp_path / "plant"), optimised[1]

    assert result.exit_code == 0 and "No plan meets all the limits" in result.stderr
    for shown in ("The plan", "Cost against risk", "looser limits", "rotate-and-clean-twice"):
        assert shown in result.stdout
    with (plant / "plant.toml").open("a") as settings:
        settings.write('[[sources]]\nname = "p"\nkind = "work_orders"\npath = "policies/*.csv"\n')
    events = query(plant, "FROM maintenance_events")
    assert rotwin("refresh", plant).exit_code == 0
    costs = query(
        plant,
        "SELECT cost FROM policy_summary WHERE policy = 'optimised' "
        "UNION ALL SELECT cost FROM optimised_plan WHERE train = 'plant' "
        "UNION ALL SELECT sum(cost) FROM optimised_work",
    )["cost"]
    assert len(costs) == 3 and costs.nunique() == 1
    read_back = "FROM optimised_work p JOIN work_orders w USING (work_order) WHERE asset = train"
    assert len(query(plant, read_back)) == len(query(plant, "FROM optimised_work")) > 0
    assert query(plant, "FROM maintenance_events").equals(events)  # planned is not done
    assert set(query(plant, "FROM findings WHERE kind = 'no_safe_plan'")["asset"]) == {"A", "B"}


def test_a_look_at_the_past_holds_back_weekly_results_from_later_data(
    optimised, tmp_path, rotwin, query
):
    plant = copy_plant(optimised[0], tmp_path / "plant")

    def weekly():
        kinds = "findings WHERE kind IN ('no_safe_plan', 'forecast_no_better')"
        tables = ("backtests", "optimised_plan", "optimiser_frontier", "optimised_work", kinds)
        return [len(query(plant, f"FROM {table}")) for table in tables]

    assert rotwin("backtest", plant).exit_code == 0
    made = weekly()
    assert all(made)

    assert rotwin("refresh", plant, "--until", "2024-02-10").exit_code == 0
    assert not any(weekly())
    assert rotwin("refresh", plant, "--until", "2024-02-11").exit_code == 0  # the data's last day
    assert weekly() == made
