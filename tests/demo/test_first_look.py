"""What a newcomer finds in each demo. The oracle is what was planted."""

import time

import pytest

from tests.conftest import DEMO_END
from tests.support import copy_plant
from twin.demo import brackish
from twin.demo.weekly import weekly_steps_due, weekly_steps_meanwhile

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("brackish demo")]
BEST = "SELECT policy, acceptable FROM policy_summary WHERE rank = 1"


@pytest.fixture(scope="module")
def demo(tmp_path_factory, refreshed):
    root = tmp_path_factory.mktemp("brackish")
    truth = brackish.build_brackish_demo(root / "truth", DEMO_END)
    return copy_plant(refreshed("demo-brackish"), root / "plant"), truth


def test_each_demo_opens_with_a_policy_within_limits(demo, refreshed, query):
    for folder in (demo[0], refreshed("demo")):
        assert query(folder, BEST)["acceptable"].item()


def test_the_brackish_demo_shows_its_foulants_faults_and_cleanings(demo, query):
    folder, truth = demo
    causes = query(folder, "SELECT train, mode(cause) AS cause FROM diagnoses GROUP BY train")
    sudden = query(folder, "SELECT train, stage, cause FROM diagnoses WHERE sudden ORDER BY train")
    found = query(folder, "SELECT train, day FROM maintenance_events").merge(truth.fouling.events)

    assert dict(causes.to_numpy()) == truth.fouling.foulants
    assert sudden.to_numpy().tolist() == [["RO-3", 2, "seal_leak"], ["RO-4", 1, "oxidation"]]
    assert len(found) >= 0.9 * len(truth.fouling.events)
    assert found.groupby([found["stage"].isna(), "logged"]).ngroups == 4


def test_the_plan_and_the_backtest_arrive_behind_the_first_screen(demo, query):
    folder, _ = demo
    deadline = time.monotonic() + 900
    assert weekly_steps_due(folder)
    with weekly_steps_meanwhile(folder):
        while query(folder, "FROM backtests").empty:
            assert time.monotonic() < deadline
            time.sleep(1)

    assert not weekly_steps_due(folder)
    assert query(folder, BEST).to_numpy().tolist() == [["optimised", True]]
