"""Advice as a row of `next_work`, in an operator's words."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from twin.findings.finding import listed
from twin.membranes.fouling.causes import OXIDATION, SEAL_LEAK, UNKNOWN
from twin.membranes.fouling.diagnosis import Diagnosis
from twin.membranes.measures import MEASURES
from twin.planning.advice.next_work import Assessment
from twin.planning.advice.standing import STALE_DAYS, LimitStatus
from twin.planning.advice.work_list import NextJob, TrainWork
from twin.planning.pricing.costs import CHEMICALS, describe

CHECK_THE_DATA = "Check that its readings arrive"
TESTED_AFTER_DAYS = 60
ELEMENTS_NOTICE_DAYS = 730  # two budgets
FIRST_STEPS = {SEAL_LEAK.name: "Probe {} for a leak", OXIDATION.name: "Check the dechlorination"}
CHECK_THE_SALT = "Check the conductivity of {} against samples"
WHY = {
    "limit": "A warning limit sets the day.",
    "energy": "It clearly pays.",
    "cap": "It clearly pays, and the plant's cap on cleanings allows it no sooner.",
    "trigger": "The plan's trigger sets the day.",
    "calendar": "The plan's calendar sets the day.",
}
MANY_CLEANINGS = 26  # a year
PLAIN_LEAD_DAYS = 7  # any nearer the limit, and the limit is plainly the reason


def as_row(advice: Assessment, work: TrainWork, is_staged: bool, currency: str) -> dict[str, Any]:
    """With `job_columns`, a whole row."""
    job, advice = work.job, _led_by_the_job(advice, work.job)
    first, trend, renewal = advice.first, advice.first.trend, advice.renewal
    sentences = [_state(first, is_staged), *_others(advice, is_staged)]
    sentences += _causes(advice, job, is_staged)
    if (today := work.removable_per_day) and today >= 0.5 and first.status != "unknown":
        sentences.append(
            f"The fouling that a cleaning would remove costs {today:,.0f} {currency} a day."
        )
    sentences += _too_often(work, advice.as_of, is_staged)
    cheapest = None
    if job and job.cost_of_waiting_week is not None:
        cheapest = advice.as_of if _is_now(advice, job) else job.day
    diagnosis = _diagnosis(advice)
    return {
        "stage": trend.stage,
        "measure": trend.measure.name,
        "status": first.status,
        "cause": (diagnosis.cause if diagnosis else UNKNOWN).name,
        "cause_is_earlier": bool(diagnosis and not diagnosis.is_open),
        "action": _action(advice, job, is_staged),
        **dict(zip(("days_p05", "days_p50", "days_p95"), advice.days_to_limit, strict=True)),
        "horizon_days": first.horizon_days,
        "value": first.value,
        "warning": first.warning,
        "cheapest_day": cheapest,
        "cost_per_day": today,
        "replace_by": advice.as_of + timedelta(round(renewal.days.value)) if renewal else None,
        "reason": " ".join([*sentences, *_elements(advice, is_staged)]),
        "last_reading": first.last_reading,
        "as_of": advice.as_of,
    }


def job_columns(job: NextJob | None, currency: str) -> dict[str, Any]:
    """The case for a job: what, when, its price, what it saves and what waiting costs."""
    if job is None:
        return {}
    lines = "; ".join(
        describe(entry.task._replace(expected=False), entry.bill.new_elements)
        for entry in job.entries
    )
    offline = (
        f"{24 * job.days_offline:.0f} hours" if job.days_offline < 2 else _days(job.days_offline)
    )
    lost = f", losing {job.downtime_cost:,.0f} {currency} of water" * (job.downtime_cost >= 0.5)
    about = "about " * job.entries[0].task.expected
    price = f"{job.cost:,.0f} {currency}, {offline} offline{lost}"
    worth = [WHY[job.why]]
    if job.saving:
        mean, low, high = (f"{float(f'{each:.3g}'):z,.0f}" for each in job.saving)
        falls_short = job.saving[0] < job.cost + job.downtime_cost
        verdict = ", so it does not pay for itself" if falls_short else " of energy and wear"
        worth.append(f"It saves {mean} {currency} (90 %: {low} to {high}){verdict}.")
    if job.cost_of_waiting_week is not None:
        worth.append(f"A week's wait costs {job.cost_of_waiting_week:,.0f} {currency} of energy.")
    return {
        "work_day": job.day,
        "work": f"{lines}, on {about}{job.day}: {price}.",
        "work_cost": job.cost,
        "days_offline": job.days_offline,
        "downtime_cost": job.downtime_cost,
        "worth": " ".join(worth),
        "cost_of_waiting_week": job.cost_of_waiting_week,
        **dict(zip(("saving", "saving_low", "saving_high"), job.saving or (), strict=False)),
    }


def _led_by_the_job(advice: Assessment, job: NextJob | None) -> Assessment:
    """With no limit in sight, a stage that gets the work is the one to tell of."""
    every, status = (advice.first, *advice.others), advice.first.status
    for each in every if job and status in ("possible", "clear") else ():
        if job and each.status == status and each.trend.stage in job.stages:
            return replace(advice, first=each, others=tuple(x for x in every if x is not each))
    return advice


def _diagnosis(advice: Assessment) -> Diagnosis | None:
    """A fault shows in the measure that ages, and fouling in any."""
    trend = advice.first.trend
    faults = [x for x in advice.faults if trend.measure.ages and x.stage in (None, trend.stage)]
    return faults[-1] if faults else advice.causes.get(trend.stage)


def missed(day: date) -> str:
    return f"The plan's opening of {day} is not on record: log it, or plan again."


def row_without_data(why: str, action: str, as_of: date | None) -> dict[str, Any]:
    return {"status": "unknown", "action": action, "reason": why, "as_of": as_of}


def _name(standing: LimitStatus, is_staged: bool) -> str:
    trend = standing.trend
    return f"stage {trend.stage}'s " * is_staged + trend.measure.words


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def _level(standing: LimitStatus) -> str:
    """The present level, as its limit is set."""
    trend, measure = standing.trend, standing.trend.measure
    if not measure.relative:
        return f"{standing.value:.2f} {measure.unit}"
    since = "last cleaned" if any(trend.resets) else "first"
    if abs(standing.change) < 0.005:
        return f"at its {since} level"
    side = "above" if standing.change * measure.worse > 0 else "below"
    return f"{100 * abs(standing.change):.0f} % {side} its {since} level"


def _state(standing: LimitStatus, is_staged: bool) -> str:
    name, level, limit = _name(standing, is_staged), _level(standing), standing.limit
    if standing.trend.measure.relative and standing.change < 0:  # it lies on the other side
        limit = limit.replace(
            " %", " % above" if standing.trend.measure.worse > 0 else " % below", 1
        )
    limit += "," * ("eased" in limit and standing.status in ("ahead", "possible"))
    soonest, middle, latest = standing.days
    horizon, read = standing.horizon_days, standing.last_reading
    if standing.awaiting:
        return f"No reading has shown yet what the work of {standing.awaiting} restored."
    if standing.status == "unknown":
        if standing.silent_days > 1:
            return f"Its state is not known: {name} was {level} when last read, on {read}."
        return f"There are too few readings to forecast. {_capital(name)} is {level}."
    now = f"{_capital(name)} " + (f"on {read} was" if standing.silent_days > 1 else "is")
    if standing.status == "due":
        grade = ", and past the critical one" * bool(standing.depth >= 1)
        failed = f" The work of {standing.failed} did not bring it back." * bool(standing.failed)
        return f"{now} {level}: past {limit}{grade}.{failed}"
    if soonest == 0:
        return f"{now} {level}: past {limit}, which more readings must confirm."
    if standing.status == "ahead":
        late = f"{latest:.0f}" if latest <= horizon else f"over {horizon}"
        days = f"{_days(middle)} (90 %: {soonest:.0f} to {late})"
        return f"{now} {level}, and should reach {limit} in {days}."
    if standing.status == "possible":
        return (
            f"{now} {level}. It is not expected to reach {limit} within "
            f"{horizon} days, but could in {soonest:.0f}."
        )
    record = np.flatnonzero(np.isfinite(standing.trend.values))
    reach = "which is as far as the record can tell"
    if record[-1] - record[0] < TESTED_AFTER_DAYS:
        reach = "but the record is too short to have tested a forecast"
    return (
        f"No limit is expected within {horizon} days, {reach}. "
        f"The nearest is {name}: {level}, against {limit}."
    )


def _others(advice: Assessment, is_staged: bool) -> list[str]:
    first, sentences = advice.first, []
    if due := [_name(each, is_staged) for each in advice.others if each.status == "due"]:
        sentences.append(f"Also past a limit when last read: {listed(due)}.")
    if first.status == "unknown":
        return sentences
    soonest = advice.days_to_limit[0]
    if np.isfinite(soonest) and soonest != first.supported_days[0]:
        other = next(each for each in advice.others if each.supported_days[0] == soonest)
        name = _capital(_name(other, is_staged))
        sentences.append(f"{name} could reach its limit in {_days(soonest)}.")
    if min(each.silent_days for each in (first, *advice.others)) > STALE_DAYS:
        return [*sentences, *["No reading has come since."] * (first.status == "due")]
    if unknown := [_name(each, is_staged) for each in advice.others if each.status == "unknown"]:
        sentences.append(f"Too little recent data to tell of {listed(unknown)}.")
    return sentences


def _days(count: float) -> str:
    return f"{count:.0f} day{'s' * bool(count != 1)}"


def _causes(advice: Assessment, job: NextJob | None, is_staged: bool) -> list[str]:
    """What fouls each stage that is to be cleaned, and any damage."""
    sentences, trend = [], advice.first.trend
    stages = (
        {trend.stage}
        if advice.first.status in ("due", "ahead") and advice.cleaning_helps
        else set()
    )
    stages |= set(job.stages) if job and job.is_cleaning else set()
    told: dict[int, list[int]] = {}
    for stage in sorted(stages & advice.causes.keys()):
        told.setdefault(id(advice.causes[stage]), []).append(stage)
    for own in told.values():
        diagnosis, where = advice.causes[own[0]], f" in {_stages(own, is_staged)}" * is_staged
        ended = advice.recorded_from + timedelta(diagnosis.last)
        lead = f"An earlier run, which ended on {ended}, pointed to"
        lead = "The likely cause is" if diagnosis.is_open else lead
        sentences.append(f"{lead} {diagnosis.cause.words}{where}.")
    for fault in advice.faults:
        if fault.cause.name != UNKNOWN.name:
            where = f" in stage {fault.stage}" * bool(is_staged and fault.stage)
            sentences.append(f"There are signs of {fault.cause.words}{where}.")
        sentences.append(fault.cause.advice)
    if not (advice.cleaning_helps or advice.faults):
        sentences.append(UNKNOWN.advice)
    return list(dict.fromkeys(sentences))


def _too_often(work: TrainWork, as_of: date, is_staged: bool) -> list[str]:
    tasks = (entry.task for entry in work.entries if (entry.task.day - as_of).days <= 365)
    for stage, count in Counter(task.stage for task in tasks if task.kind.delta).most_common(1):
        if count > MANY_CLEANINGS:
            return [
                f"The plan cleans {_stages([stage] if stage else [], is_staged)} {count} times in "
                "a year: look at the recovery and pretreatment, or at whether its limits suit it."
            ]
    return []


def _elements(advice: Assessment, is_staged: bool) -> list[str]:
    renewal = advice.renewal
    if not renewal or renewal.days.value > ELEMENTS_NOTICE_DAYS:
        return []
    name = f"stage {renewal.stage}'s " * is_staged + MEASURES[renewal.measure].words
    if renewal.days.value < 1:
        return [
            f"Cleanings no longer bring {name} near enough to new: plan to replace the elements."
        ]
    low, middle, high = (
        f"{advice.as_of + timedelta(days):%Y-%m}" if np.isfinite(days) else "beyond ten years"
        for days in (renewal.days.low, renewal.days.value, renewal.days.high)
    )
    return [f"For {name}, new elements are needed by {middle} (90 %: {low} to {high})."]


def _action(advice: Assessment, job: NextJob | None, is_staged: bool) -> str:
    """What to look into comes first, and stays for as long as the readings show it."""
    first, steps = advice.first, []
    if first.status == "unknown":
        stale = first.silent_days > 1 and not first.awaiting
        steps.append(CHECK_THE_DATA + ", if it is running" if stale else "Wait for more readings")
    for fault in advice.faults:
        where = _stages([fault.stage] if fault.stage else [], is_staged)
        steps.append(FIRST_STEPS.get(fault.cause.name, CHECK_THE_SALT).format(where))
    if not (advice.cleaning_helps or advice.faults):
        steps.append(CHECK_THE_SALT.format(_stages([first.trend.stage], is_staged)))
    unseen = [_name(x, is_staged) for x in advice.others if x.status in ("due", "unknown")]
    if job and advice.is_near(job):
        steps.append(_order(advice, job, is_staged))
    elif unseen and not steps:
        steps.append(f"Check the instruments for {listed(unseen)}")
    elif job and not steps:
        about = "about " * job.entries[0].task.expected
        steps += [f"No work until {about}{job.day}", f"then {_what(job, is_staged)}"]
    elif not steps:
        steps.append("Nothing yet; keep watch" if first.status == "possible" else "Nothing yet")
    return _capital("; ".join(step[0].lower() + step[1:] for step in dict.fromkeys(steps)))


def _order(advice: Assessment, job: NextJob, is_staged: bool) -> str:
    what, first = _what(job, is_staged), advice.first
    if first.failed and advice.cleaning_helps and job.is_cleaning and _is_now(advice, job):
        return f"{what} again now, with another chemistry; if that fails too, replace elements"
    when = "now" if _is_now(advice, job) else f"{'by' if job.why == 'limit' else 'on'} {job.day}"
    limit = np.fmin.reduce([each.days[1] for each in (first, *advice.others)])
    if (job.day - advice.as_of).days + PLAIN_LEAD_DAYS > limit:
        return f"{what} {when}"
    why = dict.fromkeys(("energy", "cap"), "to save energy")
    why["limit"] = "to be sure of staying inside its limits"
    return f"{what} {when}, {why.get(job.why, 'as the plan has it')}"


def _what(job: NextJob, is_staged: bool) -> str:
    """Each stage with its own chemistry."""
    cleaned: dict[str | None, list[int]] = {}
    verbs: dict[str, list[int]] = {}
    for task in (entry.task for entry in job.entries):
        stages = [task.stage] if task.stage else list(job.stages)
        if task.kind.delta:
            cleaned.setdefault(task.chemistry, []).extend(stages)
        else:
            verb = "preserve" if task.days else "open the vessels of"
            verb = "replace the elements of" if task.kind.mechanism == "replaces" else verb
            verbs.setdefault(verb, []).extend(stages)
    parts = [f"{verb} {_stages(stages, is_staged)}" for verb, stages in verbs.items()]
    each = [
        _stages(stages, is_staged) + (f" with {CHEMICALS[chemistry]}" if chemistry else "")
        for chemistry, stages in cleaned.items()
    ]
    return listed([*parts, f"clean {listed(each)}"] if each else parts)


def _is_now(advice: Assessment, job: NextJob) -> bool:
    return (job.day - advice.as_of).days <= 1


def _stages(stages: Sequence[int], is_staged: bool) -> str:
    if not (stages and is_staged):
        return "the train"
    return f"stage{'s' * (len(stages) > 1)} {listed(stages)}"
