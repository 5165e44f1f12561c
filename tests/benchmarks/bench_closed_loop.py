"""Five years of cleaning by the calendar, by the makers' trigger, by ro-twin and in hindsight.

Every course may clean one stage at its share of the price, and sees the same readings. The rules
are tuned, stage by stage, on the very fleet that they are scored on; ro-twin is not tuned.
"""

import sys
from datetime import date, timedelta

import numpy as np
import pandas as pd

from tests.benchmarks.loop_other_laws import draw_other_train
from tests.benchmarks.loop_plants import DAYS, STAGE_SHARES, draw_train
from tests.benchmarks.loop_scaling import draw_scaling_train
from tests.planning.daily import plan_of
from twin.membranes.actions import STANDARD_CLEANING
from twin.membranes.events.assess import assess
from twin.membranes.events.record import Event, StageRecord, TrainRecord
from twin.membranes.measures import NPD, PERMEABILITY
from twin.planning.advice.next_work import next_job
from twin.plant.policies import MAKERS_RULE
from twin.stats.checkpoints import Checkpoints

# Seeds, and the prices of a cleaning and a kWh. The advice was developed on seeds 0 to 99.
FLEETS = {
    "Dear cleanings": (draw_train, range(300, 318), 2500, 0.12),
    "Cheap cleanings": (draw_train, range(318, 336), 800, 0.18),
    "Other laws": (draw_other_train, range(336, 354), 1500, 0.15),
    "Scaling": (draw_scaling_train, range(354, 372), 1500, 0.15),
}
FIRST_DAY = date(2021, 1, 1)
INTERVALS = np.arange(14, 500, 7)
TRIGGER_FACTORS = np.arange(0.2, 3.01, 0.05)
READINGS = 3  # a trigger goes by the mean of so many
LONGEST_WAIT_DAYS, SURPRISE = 60, 0.025
SCORES = ["cost", "cleanings", "warning_days", "critical_days"]


def scores(runs):
    return np.array([getattr(runs, name) for name in SCORES])


def by_calendar(stage):
    runs = stage.runs(len(INTERVALS))
    for day in range(DAYS):
        runs.clean((day + 1) % INTERVALS == 0)
        runs.live(day)
    return scores(runs)


def by_trigger(stage):
    """Against the first readings after the last cleaning, with the makers' shares scaled."""
    plans = len(TRIGGER_FACTORS)
    runs, since = stage.runs(plans), np.zeros(plans)
    recent, level = np.ones((READINGS, 2, plans)), np.ones((2, plans))
    for day in range(DAYS):
        recent[day % READINGS] = runs.live(day)
        now, since = recent.mean(axis=0), since + 1
        level = np.where(since <= READINGS, now, level)
        due = (1 - now[0] / level[0] >= MAKERS_RULE["flow_loss"] * TRIGGER_FACTORS) | (
            now[1] / level[1] - 1 >= MAKERS_RULE["npd_rise"] * TRIGGER_FACTORS
        )
        runs.clean(due)
        since[due] = 0
    return scores(runs)


def in_hindsight(stage):
    """Dynamic programming on the day of the last cleaning, with the whole future known.

    Of the plans that would clean on a day it keeps the cheapest, counting what the deposit left
    will cost. That last is an estimate, so the plan is a very good one, not provably the best.
    """
    found, step = [], 2
    per_deposit = stage.energy_price * stage.kwh(np.exp(-0.1), stage.clean_npd_bar) / 0.1
    for loose_days in (30, 120):
        runs = stage.runs(DAYS // step + 1)
        for day in range(DAYS):
            if day and day % step == 0:
                left = DAYS - day
                deposit_days = runs.hard * left + runs.left_by_cleaning() * min(left, loose_days)
                merit = runs.cost + per_deposit * deposit_days + 1e6 * runs.warning_days
                runs.state[:, day // step] = runs.state[:, merit[: day // step].argmin()]
                runs.clean(day // step)
            runs.live(day)
        found.append(scores(runs))
    every = np.hstack(found)
    return every[:, np.lexsort((every[0], every[2]))[0]]


def ask(stages, readings, orders, checkpoints):
    """The job that a refresh would put in `next_work`, from readings by stage, measure and day."""
    days = readings.shape[-1]
    record = TrainRecord(
        "RO",
        FIRST_DAY,
        tuple(StageRecord({PERMEABILITY.name: flow, NPD.name: npd}) for flow, npd in readings),
        np.full(days, 24.0),
        np.zeros(days),
        tuple(orders),
        commissioned=FIRST_DAY,
    )
    condition = assess(record, checkpoints)
    slopes = [
        {PERMEABILITY.name: x.kwh(0.5, x.clean_npd_bar), NPD.name: x.kwh(1, x.clean_npd_bar + 1)}
        for x in stages
    ]
    price, vessels = sum(x.cleaning_price for x in stages), [round(3 * x) for x in STAGE_SHARES]
    plan = plan_of(condition, price, stages[0].energy_price, kwh_per_day=slopes, vessels=vessels)
    return next_job(condition, plan)


def by_advice(stages):
    """Clean on the day advised. To save time the advice is not sought daily, but two thirds of
    the way to that day, and whenever the readings have moved."""
    runs, orders, checkpoints = [stage.runs() for stage in stages], [], Checkpoints()
    readings = np.full((len(stages), 2, DAYS), np.nan)
    ask_on, clean_on, to_clean, seen = 14, None, (), np.nan
    for day in range(DAYS):
        cleaned = to_clean if day == clean_on else ()
        for number, run in enumerate(runs, 1):
            if number in cleaned:
                run.clean(0)
                on = FIRST_DAY + timedelta(day)
                orders.append(Event(on, on, STANDARD_CLEANING.name, stage=number))
            reading = np.ravel(run.live(day))
            readings[number - 1, :, day] = np.nan if number in cleaned else reading
        if cleaned:
            ask_on, seen = day + READINGS, np.nan
        level = readings[:, 0, max(day - READINGS + 1, 0) : day + 1].mean(axis=1)
        seen = np.where(np.isnan(seen), level, seen)
        if day >= ask_on or (level < seen * (1 - SURPRISE)).any():
            job, seen = ask(stages, readings[..., : day + 1], orders, checkpoints), level
            wait = (job.day - FIRST_DAY).days - day if job else np.inf
            ask_on, clean_on = day + min(max(wait * 2 / 3, 2), LONGEST_WAIT_DAYS), None
            if wait <= 3:
                clean_on, to_clean = day + wait, job.stages
    return sum(scores(run)[:, 0] for run in runs)


def tuned(by_train, most_days=np.inf):
    """A rule's scores by train, at the cheapest pair of settings with no more days past warning."""
    first, second = np.sum(by_train, axis=0)
    cost, _, days, _ = first[:, :, None] + second[:, None, :]
    best = np.unravel_index(np.argmin(cost + 1e6 * np.maximum(days - most_days, 0)), cost.shape)
    return np.array([own[0][:, best[0]] + own[1][:, best[1]] for own in by_train])


def compare(trains):
    """By course, the means for one train, and its cost over ro-twin's with a 90 % interval."""
    advised = np.array([by_advice(stages) for stages in trains])
    courses = {"ro-twin": advised}
    for name, rule in (("calendar", by_calendar), ("trigger", by_trigger)):
        by_train = [[rule(stage) for stage in stages] for stages in trains]
        courses[f"{name}, cheapest"] = tuned(by_train)
        courses[f"{name}, as safe as ro-twin"] = tuned(by_train, advised[:, 2].sum())
    courses["hindsight"] = np.array([sum(map(in_hindsight, stages)) for stages in trains])
    rows = pd.DataFrame([each.mean(axis=0) for each in courses.values()], list(courses), SCORES)
    rows["over_hindsight_%"] = 100 * (rows["cost"] / rows.loc["hindsight", "cost"] - 1)
    again = np.random.default_rng(0).integers(0, len(trains), (2000, len(trains)))
    over = [each[again, 0].sum(axis=1) / advised[again, 0].sum(axis=1) for each in courses.values()]
    rows["over_ro_twin_%"] = 100 * (rows["cost"] / rows.loc["ro-twin", "cost"] - 1)
    rows[["low", "high"]] = 100 * (np.quantile(over, [0.05, 0.95], axis=1).T - 1)
    hardens = np.array([stages[0].hardening > 0 for stages in trains])
    for name, these in (("where_it_hardens", hardens), ("elsewhere", ~hardens)):
        if hardens.any():
            costs = np.array([each[these, 0].sum() for each in courses.values()])
            rows[name] = 100 * (costs / costs[0] - 1)
    return rows


def main(names=FLEETS) -> None:
    for name in names:
        draw, seeds, *prices = FLEETS[name]
        print(f"{name}: {len(seeds)} simulated trains, {prices[0]} a cleaning, {prices[1]} a kWh")
        print(compare([draw(seed, *prices) for seed in seeds]).round(2).to_string())
        sys.stdout.flush()


if __name__ == "__main__":
    main(sys.argv[1:] or FLEETS)
