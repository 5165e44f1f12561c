"""Every screen, file and alert gives the job, day, stage and cost that the CMMS file does."""

import io
import re
from datetime import timedelta
from html import unescape

import pandas as pd
import pytest

from app import words
from app.report.page import render
from app.units import Units
from app.view import View
from tests.support import copy_plant
from twin.findings import digest
from twin.pipeline.monitoring.membranes import ANSWERED_BY_WORK
from twin.pipeline.setup.corrections import set_values

pytestmark = pytest.mark.slow


def flat(text):
    return " ".join(unescape(re.sub("<[^>]*>", " ", text)).split())


@pytest.fixture
def one_answer(draw, rotwin, query):
    """Checks a plant, and gives its `next_work` by train."""

    def check(folder):
        orders = pd.read_csv(io.StringIO(rotwin("orders", folder).stdout), parse_dates=["started"])
        work, findings = (
            query(folder, "FROM next_work ORDER BY rank"),
            query(folder, "FROM findings"),
        )
        listed = query(folder, "FROM work_list ORDER BY day, train")
        year = query(folder, "SELECT sum(cost) FROM plan_years WHERE year = 1").squeeze()
        assert sorted(orders.work_order) == sorted(listed.work_order)
        assert year == pytest.approx(listed.cost.sum()) and (listed.day > work.as_of[0]).all()
        assert set(orders.policy) == set(work.policy) and set(orders.currency) == {"USD"}
        assert set(work.train[work.work_day.notna()]) == set(orders.asset)
        printed, planning = flat(rotwin("next", folder).stdout), draw(folder, "planning").text
        report = flat(render(View.open(folder, Units())))
        for row in work.dropna(subset="work_day").itertuples():
            stop = orders[orders.asset == row.train]
            stop = stop[stop.started == stop.started.min()]
            assert row.work_day == stop.started.min()
            assert row.work_cost == pytest.approx(stop.cost.sum(), abs=len(stop) / 2)
            for line in stop.description:
                assert line.removesuffix(", on about this day") in row.work
            assert f"{row.work_day:%Y-%m-%d}: {row.work_cost:,.0f} USD" in row.work
            assert f"{row.train}: {row.action}" in printed and row.work in printed
            assert words.with_days(row.work) in report
            shown = words.with_days(row.action), words.day(row.work_day), f"{row.work_cost:,.0f}"
            assert " ".join((row.train, *shown)) in planning
            own = findings[(findings.asset == row.train) & findings.ended.isna()]
            assert all(row.work in each for each in own.advice[own.kind.isin(ANSWERED_BY_WORK)])

        first, today = next(work.dropna(subset="work_day").itertuples()), draw(folder, "today").text
        job = words.with_days(first.work)
        assert all(words.with_days(action) in today for action in work.action)
        assert job in draw(folder, "train", train=first.train).text
        alert = digest.body("Plant", findings, work)
        assert first.rank > 1 or first.work in alert
        for row in (
            work[work.train.map(lambda train: f"{train} Do " in today)]
            .dropna(subset="work")
            .itertuples()
        ):
            assert words.with_days(row.work) in today
        for quoted in re.findall("Next in the plan: (.*?offline)", draw(folder, "findings").text):
            assert any(quoted in words.with_days(x) for x in work.work.dropna())
        return work.set_index("train")

    return check


def test_on_the_seawater_demo_a_train_is_cleaned_only_for_a_limit_or_a_clear_saving(
    one_answer, refreshed
):
    work = one_answer(refreshed("demo")).dropna(subset="work_day")

    pays = work[~work.worth.str.contains("warning limit")]
    assert len(pays) and (pays.saving_low > pays.work_cost + pays.downtime_cost).all()


def test_on_the_brackish_demo(one_answer, refreshed):
    work = one_answer(refreshed("demo-brackish"))

    assert work.action["RO-3"].startswith("Probe stage 2 for a leak")
    assert "dechlorination" in work.action["RO-4"]


def test_on_the_reuse_plant_as_time_passes_work_is_logged_and_prices_change(
    one_answer, refreshed, rotwin, query, draw, tmp_path
):
    plant, third = copy_plant(refreshed("reuse"), tmp_path / "plant"), "Third stage"

    def after(*command):
        assert rotwin(*command).exit_code == 0
        assert rotwin("refresh", plant).exit_code == 0
        return one_answer(plant)

    last = one_answer(plant).as_of[third].date()
    assert rotwin("refresh", plant, "--until", last - timedelta(91)).exit_code == 0
    before = after("optimise", plant)
    assert set(before.policy) == {"optimised"} and before.work_day[third].date() > last
    assert query(plant, "FROM optimised_work").equals(query(plant, "FROM work_list"))
    assert (plant / "policies/optimised-work.csv").read_bytes().decode() == rotwin(
        "orders", plant
    ).stdout_bytes.decode()
    assert len(query(plant, "FROM work_list WHERE train = ?", third)) >= 8  # it scales in weeks
    assert "moved on by 91 days" in draw(plant, "planning", tab="Optimiser").text

    set_values(plant, {("costs", "C1"): 5000})
    assert "Prices or limits have changed since this" in draw(plant, "today").text
    logged = after("log", plant, "--train", third, "--day", last, "--action", "C1")
    assert logged.work_day[third] > before.work_day[third]
    assert logged.work_cost[third] == 2 * before.work_cost[third]
    assert "prices or limits have changed, the work on record" in rotwin(
        "next", plant
    ).stdout.replace("\n  ", "")


def test_a_policy_is_put_in_force_from_the_app_and_taken_out_again(draw, odd_copy, query):
    screen = draw(odd_copy, "planning", tab="Choose a plan").set(
        "selectbox", "Plan shown", "yearly"
    )
    offered = pd.read_csv(io.StringIO(screen.downloads["work orders yearly"]))

    screen.click("Put this plan in force")

    listed = query(odd_copy, "FROM work_list WHERE why = 'calendar'")
    assert set(offered.policy) == set(listed.policy) == {"yearly"}
    assert set(listed.day) == set(pd.to_datetime(offered.started)) and offered.cost.dtype == int
    screen.set("number_input", "Cost of a C2", 900.0)
    assert "Work in the first year 1,800" in screen.text
    screen.click("Reset assumptions").click("Go by the cheapest day instead")
    assert set(query(odd_copy, "FROM next_work").policy) == {"cheapest-day"}


def test_a_plan_that_is_not_there_is_named_and_the_advice_goes_on(odd_copy, rotwin, query):
    set_values(odd_copy, {("planning", "policy"): "yeraly"})

    result = rotwin("refresh", odd_copy)

    assert result.exit_code == 1 and '"yeraly"' in result.stderr and "yearly" in result.stderr
    assert set(query(odd_copy, "FROM next_work").policy) == {"cheapest-day"}
