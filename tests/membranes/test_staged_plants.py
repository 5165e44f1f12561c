"""Cleanings, diagnoses and warnings through the refresh, on plants whose trains have stages:
`brackish` against its simulator's truth, and the real `reuse` against its own readings."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.benchmarks.bench_diagnosis import LAYOUTS, delay_days, score_cleanings, study
from tests.membranes.trains import settled
from twin.membranes.events.assess import assess
from twin.membranes.events.record import StageRecord
from twin.pipeline.fit.records import stored_events, train_record
from twin.pipeline.job import Job
from twin.stats.checkpoints import Checkpoints

pytestmark = [pytest.mark.xdist_group("staged"), pytest.mark.slow]

WEEK = pd.Timedelta(days=7)
WARNINGS = "FROM findings WHERE severity <> 'info'"
OF_MEMBRANES = """AND kind IN ('cleaning_due', 'npd_limit', 'fouling_rate', 'bloom', 'salt_passage',
    'permeate_flow', 'weak_cleaning')"""


@pytest.fixture(scope="module")
def truth(shared):
    return lambda name, *dates: pd.read_csv(
        shared / f"plants/brackish/truth/{name}.csv", parse_dates=list(dates)
    )


@pytest.fixture(scope="module")
def recoveries(shared):
    """Model-labelled: lasting rises of a quarter or more in the lumped permeability."""
    return pd.read_csv(shared / "plants/reuse/expected_recoveries.csv", parse_dates=[0, 1])


def records(folder):
    job = Job.open(folder)
    return {train.name: train_record(job, train) for train in job.plant.trains}


def with_noise(record, share):
    rng = np.random.default_rng(0)
    stages = [
        {name: each * rng.normal(1, share, len(each)) for name, each in stage.values.items()}
        for stage in record.stages
    ]
    return replace(record, stages=tuple(map(StageRecord, stages)))


def count_found(events, recoveries):
    return sum(
        any(event.is_near(before.date(), after.date(), 3) for event in events)
        for before, after, *_ in recoveries.itertuples(index=False)
    )


def test_brackish_cleanings_are_the_planted_ones(refreshed, query, truth):
    found, planted = query(refreshed("brackish"), "FROM maintenance_events"), truth("events", "day")
    totals = {}
    for origin, logged in (("logged", True), ("detected", False)):
        scores = [
            score_cleanings(
                stored_events(found[(found["train"] == train) & (found["origin"] == origin)]),
                own[own["logged"] == logged],
            )
            for train, own in planted.groupby("train")
        ]
        totals[origin] = pd.DataFrame(scores).sum()
    assert totals["logged"]["on its stage"] == totals["logged"]["planted"] == 29
    assert totals["detected"]["found"] >= 0.9 * totals["detected"]["planted"] > 0
    assert totals["logged"]["false"] + totals["detected"]["false"] <= 2


def test_brackish_foulants_are_right_in_four_runs_of_five(refreshed, query, truth):
    runs = query(refreshed("brackish"), "FROM diagnoses WHERE NOT sudden")
    true = runs[["train"]].merge(truth("foulants"), how="left")
    is_placed = runs["stage"].fillna(0) == true["stage"].fillna(0)
    assert ((runs["cause"] == true["cause"]) & is_placed).mean() >= 0.8


def test_brackish_faults_are_named_within_ten_days_and_no_other(refreshed, query, truth):
    folder, faults = refreshed("brackish"), truth("faults", "started")
    sql = "SELECT train, stage, cause FROM diagnoses WHERE sudden ORDER BY train"
    assert query(folder, sql).to_numpy().tolist() == faults.iloc[:, :3].to_numpy().tolist()
    warnings = query(folder, f"{WARNINGS} AND kind = 'salt_passage' ORDER BY asset")
    assert (warnings["started"] - faults["started"]).dt.days.between(0, 10).all()
    by_train = records(folder)
    for fault in faults.itertuples():
        assert delay_days(by_train[fault.train], fault.started.date(), fault.cause) is not None


def test_a_plant_of_three_stages_with_no_log(tmp_path):
    counts = study(tmp_path, 1, LAYOUTS["three stages"])
    assert counts["on its stage"] >= 0.9 * counts["planted"] > 0
    assert counts["foulant right"] >= 0.8 * counts["runs"]
    assert (counts["false"], counts["false faults"], counts["named in 10 days"]) == (0, 0, 2)


def test_reuse_recoveries_are_found_even_with_more_noise(refreshed, query, recoveries):
    folder = refreshed("reuse")
    found = query(folder, "FROM maintenance_events WHERE train = 'Third stage'")
    assert count_found(stored_events(found), recoveries) >= 14
    assert len(found) <= len(recoveries) + 3
    noisy = with_noise(records(folder)["Third stage"], 0.04)
    assert count_found(assess(noisy).events, recoveries) >= 14


def test_reuse_replayed_day_by_day_takes_back_nothing_that_is_sixty_days_old(refreshed):
    """Every day of the last two months, and every 23rd before."""
    for record in records(refreshed("reuse")).values():
        kept = Checkpoints()
        final = assess(record, kept)
        assert len(settled(final, record.days - 90)[0]) > 0
        for today in {*range(60, record.days, 23), *range(record.days - 60, record.days)}:
            then = assess(record.until(record.day(today)), kept)
            assert settled(then, today - 60) == settled(final, today - 60), record.day(today)


def test_each_collapse_at_reuse_has_a_warning_within_a_week(refreshed, query, recoveries):
    """Runs are cut at the labelled recoveries, not at the product's events. A collapse is a run
    that loses 30 % of its first readings' level; it passes the limit on first staying 15 % down."""
    folder = refreshed("reuse")
    sql = "FROM stage_daily WHERE train = 'Third stage' ORDER BY day"
    flow = query(folder, sql).set_index("day")["permeability_lmh_bar"].dropna()
    sql = f"{WARNINGS} AND asset = 'Third stage' AND kind = 'permeate_flow'"
    warnings, collapses = query(folder, sql), 0
    for _, run in flow.groupby(recoveries["first_day_after"].searchsorted(flow.index, "right")):
        loss = 1 - run / run.head(3).median()
        if (loss > 0.3).sum() >= 2:
            collapses += 1
            passed = loss.index[loss[::-1].cummin()[::-1] > 0.15][0]
            raised = warnings["started"] <= passed + WEEK
            assert (raised & ~(warnings["ended"] < passed)).any(), passed
    assert collapses >= 10


def test_the_primary_train_at_reuse_is_warned_of_only_for_what_a_year_confirms(refreshed, query):
    """It lost a third of its permeability from 2019 to 2020, and has since followed the seasons."""
    folder = refreshed("reuse")
    (found,) = query(folder, f"{WARNINGS} {OF_MEMBRANES} AND asset = 'Primary'").itertuples()
    sql = "FROM stage_daily WHERE train = 'Primary' AND stage = 2 ORDER BY day"
    flow = query(folder, sql).set_index("day")["permeability_lmh_bar"]
    then, before = (
        flow[each - WEEK : each + WEEK].median()
        for each in (found.started, found.started - pd.DateOffset(years=1))
    )
    assert then < 0.85 * before and pd.notna(found.ended)


def test_reuse_has_at_most_twenty_warnings_a_year(refreshed, query):
    started = query(refreshed("reuse"), WARNINGS)["started"]
    assert started.dt.year.value_counts().max() + started.isna().sum() <= 20
