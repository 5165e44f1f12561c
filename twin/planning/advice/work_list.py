"""The plan in force as one train's dated work, and the case for the first of it.

A calendar's work keeps its days. A rule's first cleaning falls where the forecast meets the rule,
and its later ones where the futures do on average. Under any plan, a stage that would pass a
warning limit first is cleaned before it does.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from math import ceil, inf
from typing import Literal, NamedTuple

import numpy as np

from twin.membranes.actions import CLEANINGS, STANDARD_CLEANING
from twin.planning.ages import Life, ages_on
from twin.planning.futures.cheapest_day import LASTING_DAYS, cheapest_day_rule, next_due
from twin.planning.futures.projection import expected_tasks, rule_at_prices
from twin.planning.futures.stage import Futures, StageOutcome
from twin.planning.pricing.accounts import Entry, ledger
from twin.planning.pricing.costs import Prices, bill
from twin.planning.schedule import Horizon, Task, Trigger, in_date_order, on_stage, whole_trains
from twin.planning.trains import PlannedStage, PlannedTrain
from twin.stats.arrays import Array

Why = Literal["limit", "energy", "cap", "trigger", "calendar"]

# Planners' round numbers; none was fitted.
NEAR_DAYS = 30  # work is ordered about a month ahead; until then its day is only expected
GRACE_DAYS = 2  # a calendar's job this soon after a need meets it
SAME_JOB_DAYS = {False: 21, True: 90}  # a cleaning, or an opening, done this early was that job
NEARLY_DUE = 0.1  # of its run: such a stage is cleaned in the same stop as another
MOST_QUEUE_DAYS = 14  # for which a cleaning waits for the CIP system
USUAL_CLEANINGS = 3
PATIENCE = 1.2 ** np.arange(10)  # factors on the cheapest day's trigger, until a cleaning pays
DECIDING_YEARS = 2  # a job late in the first year saves in the second
INTERVAL = (0.05, 0.95)


@dataclass(frozen=True, eq=False)
class TrainPlan:
    """The plan in force for one train. `futures` and `triggers` are by stage.

    A stage with no futures is planned by its limits alone. `cip_taken` are the days on which other
    trains have the CIP system. `fouling_per_day` is what the train's fouling has cost of late, as
    measured: no cleaning removes more. Energy alone calls for at most `max_cleanings` a year.
    """

    train: PlannedTrain
    horizon: Horizon
    prices: Prices
    life: Life
    futures: Mapping[int, Futures]
    triggers: Mapping[int, Trigger]
    calendar: Sequence[Task] = ()
    cip_taken: Collection[date] = ()
    fouling_per_day: float = inf
    max_cleanings: float = inf


class Need(NamedTuple):
    """What a stage's readings say. `safe_days` count from the plan's first day. No cleaning mends
    the measures in `beyond_cleaning`. A stage that is `silent` has too few recent readings to
    judge, and one `just_cleaned` none since its last work. If its loss `may_be_the_season`, its
    energy is no reason to clean."""

    safe_days: float = inf
    chemistry: str | None = None
    beyond_cleaning: Collection[str] = ()
    silent: bool = False
    just_cleaned: bool = False
    may_be_the_season: bool = False


@dataclass(frozen=True, eq=False)
class NextJob:
    """A train's first stop. `saving` is the mean and its 90 % interval, before the price."""

    day: date
    stages: tuple[int, ...]
    entries: Sequence[Entry]
    why: Why
    saving: tuple[float, float, float] | None
    cost_of_waiting_week: float | None

    @property
    def is_cleaning(self) -> bool:
        return any(entry.task.action in CLEANINGS for entry in self.entries)

    @property
    def cost(self) -> float:
        return sum(entry.bill.cost for entry in self.entries)

    @property
    def downtime_cost(self) -> float:
        return sum(entry.bill.downtime_cost for entry in self.entries)

    @property
    def days_offline(self) -> float:
        """Stages are cleaned in one stop, but their vessels are opened in turn."""
        days = [(x.task.kind.opens_vessels, x.bill.days_offline) for x in self.entries]
        cleaning = max((each for opens, each in days if not opens), default=0)
        return cleaning + sum(each for opens, each in days if opens)


@dataclass(frozen=True, eq=False)
class TrainWork:
    """`entries` cover the horizon, each with its reason in `whys`. `job` is None with no work in
    the first year. `removable_per_day` is today's, of the job's stages or else of all. `outcomes`
    are by stage."""

    entries: Sequence[Entry]
    whys: Sequence[Why]
    job: NextJob | None
    removable_per_day: float | None
    outcomes: Mapping[int, StageOutcome]


def usual_cleaning(stage: PlannedStage) -> str:
    """The kind that the stage has had most of late."""
    kinds = [kind for kind in stage.past_cleanings if kind in CLEANINGS][-USUAL_CLEANINGS:]
    return Counter(kinds[::-1]).most_common(1)[0][0] if kinds else STANDARD_CLEANING.name


def plan_work(plan: TrainPlan, needs: Mapping[int, Need]) -> TrainWork:
    """`needs` are by stage; one without an entry is silent."""
    stages = [
        _StageWork(plan, x, needs.get(x.number, Need(silent=True))) for x in plan.train.stages
    ]
    _share_a_stop(stages)
    worked = {
        each.number: each.work(each.days, each.trigger, plan.futures.get(each.number))
        for each in stages
    }
    by_stage = {number: tasks for number, (tasks, _) in worked.items()}
    tasks = whole_trains(list(by_stage.values()))
    entries = ledger({plan.train.name: tasks}, [plan.train], plan.prices)
    whys = [_first_why(_of(stages, entry.task), entry.task) for entry in entries]
    outcomes = {number: outcome for number, (_, outcome) in worked.items() if outcome}
    day = entries[0].task.day if entries else plan.horizon.end
    stop = [entry for entry in entries if entry.task.day == day and plan.horizon.year_of(day) == 1]
    stages = [x for x in stages if on_stage((entry.task for entry in stop), x.number)] or stages
    today = saving = week = None
    if priced := [each for each in stages if each.energy_price is not None]:
        removable = np.sum([each.removable() for each in priced], axis=0)
        removable = np.maximum(removable - max(removable[0] - plan.fouling_per_day, 0), 0)
        today = float(removable[0])
    if not stop:
        return TrainWork(entries, whys, None, today, outcomes)
    if priced:
        members = np.sum([each.saving(by_stage[each.number]) for each in priced], axis=0)
        low, high = np.quantile(members, INTERVAL)
        saving = float(np.clip(members.mean(), low, high)), float(low), float(high)
        if all(entry.task.action in CLEANINGS for entry in stop):
            week = float(removable[plan.horizon.index(day) :][:7].sum())
    why = min(whys[: len(stop)], key=lambda each: each != "limit")
    job = NextJob(day, tuple(each.number for each in stages), stop, why, saving, week)
    return TrainWork(entries, whys, job, today, outcomes)


class _StageWork:
    """One stage under the plan. Its first cleaning by a rule or a limit is in so many `days`."""

    def __init__(self, plan: TrainPlan, stage: PlannedStage, need: Need) -> None:
        self.plan, self.stage, self.need, self.number = plan, stage, need, stage.number
        whole, rule = plan.futures.get(stage.number), plan.triggers.get(stage.number)
        self.futures = whole and whole.first_years(DECIDING_YEARS)
        own = stage.number if len(plan.train.stages) > 1 else None
        action = rule.action if rule else usual_cleaning(stage)
        self.cleaning = Task(plan.horizon.first_day, action, stage=own, chemistry=need.chemistry)
        self.past = on_stage(plan.train.past, stage.number)
        self.calendar = [
            task._replace(stage=own, chemistry=need.chemistry if task.action in CLEANINGS else None)
            for task in _not_yet_done(on_stage(plan.calendar, stage.number), self.past)
        ]
        is_priced = self.futures and self.futures.kwh_per_level.any() and not need.may_be_the_season
        self.energy_price = plan.prices.energy_per_kwh if is_priced else None
        self.safe_days, self.days, self.trigger = need.safe_days, inf, rule
        self.rule_why: Why = "limit"
        if self.futures is None or need.silent:
            self.trigger = None
        else:
            inside = self._mendable(cheapest_day_rule(self.futures, action, 0, None))
            if not need.just_cleaned:
                self.safe_days = min(need.safe_days, next_due(self.futures, inside).days)
            if rule and rule.is_open:
                self.trigger, self.days, self.rule_why = self._cheapest(self.futures, rule, inside)
            elif rule:
                self.trigger, self.rule_why = self._mendable(rule), "trigger"
                self.days = float(np.median(self.futures.run([], self.trigger).tallies.first_due))
        self.why: Why = self.rule_why
        if self.safe_days <= min(self.days, inf if rule else NEAR_DAYS):
            self.days, self.why = self.safe_days, "limit"
        self.days = inf if need.just_cleaned else self._unless_planned(self.days)

    def _cheapest(
        self, futures: Futures, rule: Trigger, inside: Trigger
    ) -> tuple[Trigger, float, Why]:
        """The cheapest day is put off until its saving is clearly more than its price."""
        if self.energy_price and self.plan.max_cleanings:
            best = self._mendable(rule_at_prices(rule, futures, self.plan.train, self.plan.prices))
            for factor in PATIENCE if best.loose_kwh < inf else ():
                trigger = best._replace(loose_kwh=factor * best.loose_kwh)
                days, for_energy = next_due(futures, trigger)
                if not for_energy:
                    return trigger, days, "limit" if days < inf else "energy"
                why: Why = "cap" if self._rested_days() > days else "energy"
                days = self.free_day(max(days, self._rested_days()), inf)
                if self._unless_planned(days) == inf or self.pays(days, trigger):
                    return trigger, days, why
        return inside, self.safe_days, "limit"

    def free_day(self, days: float, latest: float) -> float:
        """The first from `days` on which the CIP system is free, or else the last before."""
        if days == inf:
            return days
        plan, shifts = self.plan, range(MOST_QUEUE_DAYS)
        length = ceil(plan.prices.days_offline.get(self.cleaning.action, 1))
        tried = [days + n for n in shifts if days + n <= latest] + [
            days - n for n in shifts if n <= days
        ]
        for first in tried:
            if not any(plan.horizon.day(int(first) + n) in plan.cip_taken for n in range(length)):
                return first
        return days

    def _rested_days(self) -> float:
        """Until `max_cleanings` allows another."""
        last = [self.plan.horizon.index(task.day) for task in self.past if not task.days]
        return last[-1] + 365 // self.plan.max_cleanings if last else 0

    def _mendable(self, rule: Trigger) -> Trigger:
        beyond = self.need.beyond_cleaning
        return rule._replace(shares={k: x for k, x in rule.shares.items() if k not in beyond})

    def pays(self, days: float, trigger: Trigger | None) -> bool:
        tasks, _ = self.work(days, trigger, self.futures)
        due = bill(tasks[0], self.plan.train, self.plan.prices)
        return bool(np.quantile(self.saving(tasks), INTERVAL[0]) > due.cost + due.downtime_cost)

    def _unless_planned(self, days: float) -> float:
        """Infinite if the calendar's own work, or the end of the first year, comes first."""
        horizon = self.plan.horizon
        planned = [horizon.index(task.day) - GRACE_DAYS for task in self.calendar if not task.days]
        return max(days, 0) // 1 if days < min([*planned, 366]) else inf

    def work(
        self, days: float, trigger: Trigger | None, futures: Futures | None
    ) -> tuple[list[Task], StageOutcome | None]:
        horizon, tasks, since = self.plan.horizon, self.calendar, self.cleaning
        if days < inf:
            first = self.cleaning._replace(
                day=horizon.day(int(days)), expected=int(days) > NEAR_DAYS
            )
            tasks = in_date_order([first, *_not_yet_done(tasks, [first])])
            since = first._replace(day=first.day + timedelta(1))
        if futures is None:
            return tasks, None
        tasks = [task for task in tasks if task.day in futures.horizon]
        unseen = [self.cleaning] * self.need.just_cleaned
        outcome = futures.run([*unseen, *tasks], trigger)
        later = expected_tasks(futures, outcome, since) if trigger else []
        if trigger and trigger.loose_kwh < inf and self.plan.max_cleanings < inf:
            tasks = in_date_order([*tasks, *_spaced(later, since.day, self.plan.max_cleanings)])
            return tasks, futures.run([*unseen, *tasks])
        return in_date_order([*tasks, *later]), outcome

    def saving(self, tasks: Sequence[Task]) -> Array:
        """By member: what these tasks should gain over the same without their first day's."""
        assert self.futures
        futures, plan, horizon = self.futures.calm, self.plan, self.futures.horizon
        years = np.zeros(horizon.years)  # the shares of each that make twelve months from that day
        years[:2] = (1, min(horizon.index(tasks[0].day) / 365, 1))[: horizon.years]

        # As the cheapest day does, a cleaning counts the residue that it spares for three years.
        residue_days = (LASTING_DAYS - 365) * (tasks[0].action in CLEANINGS)

        def cost(skip: int) -> Array:
            outcome, work = futures.run(jobs, skip=skip), jobs[skip:]
            ages = ages_on(horizon.end, self.stage.ages_days, work, horizon.first_day)
            left = futures.elements_left(outcome, ages, plan.life) * plan.prices.element
            kwh = years @ futures.kwh(outcome) + residue_days * futures.lasting_kwh(outcome)
            return kwh * (self.energy_price or 0) - left

        jobs = [task for task in tasks if not task.days and task.day in horizon]
        return cost(sum(task.day == tasks[0].day for task in jobs)) - cost(0)

    def removable(self) -> Array:
        """By day, the cost a day of the fouling that a cleaning would then remove."""
        assert self.futures
        kwh = self.futures.removable_kwh(self.cleaning.action)
        return np.median(kwh[: 366 + 7], axis=1) * (self.energy_price or 0)


def _spaced(cleanings: Sequence[Task], last: date, a_year: float) -> Iterator[Task]:
    for task in cleanings:
        if (task.day - last).days >= 365 / a_year:
            last = task.day
            yield task


def _not_yet_done(calendar: Sequence[Task], done: Sequence[Task]) -> list[Task]:
    """Without the calendar's next cleaning or opening, where like work has just gone before it."""
    kept = list(calendar)
    for opens, days in SAME_JOB_DAYS.items():
        planned, before = (
            [task for task in each if task.kind.opens_vessels == opens and not task.days]
            for each in (calendar, done)
        )
        if planned and before:
            gap = (planned[1].day - planned[0].day).days if planned[1:] else inf
            if (planned[0].day - before[-1].day).days <= min(days, gap / 2):
                kept.remove(planned[0])
    return kept


def missed_openings(planned: Sequence[Task], train: PlannedTrain, today: date) -> list[Task]:
    """Those of a calendar's openings in the last year that the record does not have."""
    done = [task.day for task in train.past if task.kind.opens_vessels]
    early = timedelta(SAME_JOB_DAYS[True])
    return [
        task
        for task in planned
        if task.kind.opens_vessels
        and 0 < (today - task.day).days <= 365
        and not any(day >= task.day - early for day in done)
    ]


def _share_a_stop(stages: Sequence[_StageWork]) -> None:
    """Stages that are nearly due go with the first, if that still pays, on a day when the CIP
    system is free. One that a limit sets goes earlier if it can; one past it does not queue."""
    first = min(stages, key=lambda each: each.days)
    if (soonest := first.days) == inf:
        return
    horizon = first.plan.horizon
    day = first.free_day(soonest, min(each.safe_days for each in stages if each.days < inf))
    for each in stages:
        run_days = each.days - horizon.index(each.past[-1].day if each.past else horizon.first_day)
        is_near = each.days - soonest <= max(NEARLY_DUE * run_days, GRACE_DAYS + 1) < inf
        is_for_energy = each.why in ("energy", "cap")
        if each is first or (is_near and (not is_for_energy or each.pays(day, each.trigger))):
            each.days = day


def _of(stages: Sequence[_StageWork], task: Task) -> list[_StageWork]:
    return [each for each in stages if task.stage in (None, each.number)]


def _first_why(stages: Sequence[_StageWork], task: Task) -> Why:
    whys: list[Why] = []
    for each in stages:
        if task.action in CLEANINGS and each.plan.horizon.index(task.day) == each.days:
            whys.append(each.why)
        else:
            whys.append(each.rule_why if task.expected else "calendar")
    return min(whys, key=lambda why: why != "limit")
