"""Advice as a row of `next_work`, in an operator's words."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

import numpy as np

from twin.findings.finding import listed
from twin.membranes.fouling.causes import OXIDATION, SEAL_LEAK, UNKNOWN
from twin.membranes.measures import MEASURES
from twin.planning.advice.next_work import Advice
from twin.planning.advice.standing import STALE_DAYS, LimitStatus

CHECK_THE_DATA = "Check that its readings arrive"
TESTED_AFTER_DAYS = 60
ELEMENTS_NOTICE_DAYS = 730  # two budgets
CHEMICALS = {"acid": "acid", "alkaline": "alkali"}
FIRST_STEPS = {SEAL_LEAK.name: "Probe {} for a leak", OXIDATION.name: "Check the dechlorination"}
CHECK_THE_SALT = "Check the conductivity of {} against samples"
PLAIN_LEAD_DAYS = 7  # any nearer the limit, and the limit is plainly the reason


def as_row(advice: Advice, is_staged: bool, currency: str) -> dict[str, Any]:
    first, cycle = advice.first, advice.cycle
    trend, wait = first.prospect.trend, advice.days_to_clean
    sentences = [_state(first, is_staged), *_others(advice, is_staged), *_causes(advice, is_staged)]
    renewal = advice.renewal
    if cycle and cycle.today >= 0.5:
        sentences.append(
            f"The fouling that a cleaning would remove costs {cycle.today:,.0f} {currency} a day."
        )
    sentences += _elements(advice, is_staged)
    return {
        "stage": trend.stage,
        "measure": trend.measure.name,
        "status": first.status,
        "cause": (advice.diagnosis.cause if advice.diagnosis else UNKNOWN).name,
        "action": _action(advice, is_staged),
        **dict(zip(("days_p05", "days_p50", "days_p95"), advice.days_to_limit, strict=True)),
        "horizon_days": first.horizon_days,
        "value": first.value,
        "warning": first.warning,
        "cheapest_day": advice.as_of + timedelta(wait) if cycle and wait is not None else None,
        "cost_per_day": cycle.today if cycle else None,
        "cost_of_waiting_week": cycle.cost_of_week(wait or 0) if cycle else None,
        "replace_by": advice.as_of + timedelta(round(renewal.days.value)) if renewal else None,
        "reason": " ".join(sentences),
        "last_reading": first.last_reading,
        "as_of": advice.as_of,
    }


def row_without_data(why: str, action: str, as_of: date | None) -> dict[str, Any]:
    return {"status": "unknown", "action": action, "reason": why, "as_of": as_of}


def _name(standing: LimitStatus, is_staged: bool) -> str:
    trend = standing.prospect.trend
    return f"stage {trend.stage}'s " * is_staged + trend.measure.words


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def _level(standing: LimitStatus) -> tuple[str, str]:
    """The present level and the warning limit, both as the limit is set."""
    trend = standing.prospect.trend
    measure = trend.measure
    if not measure.relative:
        return f"{standing.value:.2f} {measure.unit}", f"{standing.warning:g} {measure.unit}"
    side = "above" if standing.change * measure.worse > 0 else "below"
    since = "last cleaned" if any(run.event and run.worked for run in trend.runs) else "first"
    level = f"{100 * abs(standing.change):.0f} % {side} its {since} level"
    level = f"at its {since} level" if abs(standing.change) < 0.005 else level
    allowance = ", the season allowed for" * bool(trend.season[-1] != 1)
    worse = "above" if measure.worse > 0 else "below"
    limit = f"{100 * trend.limits[0]:g} %" + f" {worse}" * bool(side != worse)
    if standing.status != "due" and standing.allowed > trend.limits[0] + 0.005:
        limit += f" ({100 * standing.allowed:.0f} % with the doubt about the season)"
    return level + allowance, limit


def _state(standing: LimitStatus, is_staged: bool) -> str:
    name, (level, limit) = _name(standing, is_staged), _level(standing)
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
        return f"{now} {level}: past the warning limit of {limit}{grade}.{failed}"
    if soonest == 0:
        return (
            f"{now} {level}: past the warning limit of {limit}, which more readings must confirm."
        )
    if standing.status == "ahead":
        late = f"{latest:.0f}" if latest <= horizon else f"over {horizon}"
        days = f"{_days(middle)} (90 %: {soonest:.0f} to {late})"
        return f"{now} {level}, and should reach the warning limit of {limit} in {days}."
    if standing.status == "possible":
        return (
            f"{now} {level}. It is not expected to reach the warning limit of {limit} within "
            f"{horizon} days, but could in {soonest:.0f}."
        )
    record = standing.prospect.forecaster.trace.days
    reach = "which is as far as the record can tell"
    if record[-1] - record[0] < TESTED_AFTER_DAYS:
        reach = "but the record is too short to have tested a forecast"
    return (
        f"No limit is expected within {horizon} days, {reach}. "
        f"The nearest is {name}: {level}, against a limit of {limit}."
    )


def _others(advice: Advice, is_staged: bool) -> list[str]:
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


def _causes(advice: Advice, is_staged: bool) -> list[str]:
    diagnosis, sentences = advice.diagnosis, []
    is_told = advice.first.status in ("due", "ahead") or advice.is_cleaning_near
    if diagnosis and diagnosis.cause != UNKNOWN and is_told:
        lead = "The likely cause is" if diagnosis.is_open else "An earlier run pointed to"
        sentences.append(f"{lead} {diagnosis.cause.words}.")
    for fault in advice.faults:
        if fault.cause != UNKNOWN and not (fault is diagnosis and is_told):
            where = f" in stage {fault.stage}" * bool(is_staged and fault.stage)
            sentences.append(f"There are signs of {fault.cause.words}{where}: no cleaning helps.")
    if not advice.cleaning_helps:
        is_known = diagnosis and not diagnosis.cause.cleaning_helps
        sentences.append((diagnosis.cause if diagnosis and is_known else UNKNOWN).advice)
    return list(dict.fromkeys(sentences))


def _elements(advice: Advice, is_staged: bool) -> list[str]:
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


def _action(advice: Advice, is_staged: bool) -> str:
    first, wait = advice.first, advice.days_to_clean
    cause = advice.diagnosis.cause if advice.diagnosis else UNKNOWN
    if first.status == "unknown":
        stale = first.silent_days > 1 and not first.awaiting
        return CHECK_THE_DATA + ", if it is running" if stale else "Wait for more readings"
    if not advice.cleaning_helps:
        where = _stages([first.prospect.trend.stage], is_staged)
        return FIRST_STEPS.get(cause.name, CHECK_THE_SALT).format(where) + _also(advice, is_staged)
    if wait is None or not advice.is_cleaning_near:
        if advice.faults:
            fault = advice.faults[-1]
            where = _stages([fault.stage] if fault.stage else [], is_staged)
            return FIRST_STEPS.get(fault.cause.name, CHECK_THE_SALT).format(where)
        if unseen := [each for each in advice.others if each.status in ("due", "unknown")]:
            return f"Check the instruments for {listed(_name(each, is_staged) for each in unseen)}"
        return "Nothing yet; keep watch" if first.status == "possible" else "Nothing yet"
    what = _stages(advice.stages_to_clean, is_staged)
    if first.failed:
        return f"Clean {what} again with another chemistry; if that fails too, replace elements"
    how = f" with {CHEMICALS[cause.chemistry]}" if cause.chemistry else ""
    return f"Clean {what}{how} {_when(advice, wait)}{_why(advice, wait)}"


def _why(advice: Advice, wait: int) -> str:
    """Why clean well before a limit is expected."""
    limit = np.nanmin([each.days[1] for each in (advice.first, *advice.others)])
    if wait + PLAIN_LEAD_DAYS >= limit:
        return ""
    return ", to save energy" if advice.for_energy else ", to be sure of staying inside its limits"


def _also(advice: Advice, is_staged: bool) -> str:
    """The cleaning that other measures need, where the first needs something else."""
    fouled = [
        each
        for each in advice.others
        if each.status in ("due", "ahead") and not each.prospect.trend.measure.ages
    ]
    if not fouled:
        return ""
    stages = {each.prospect.trend.stage for each in fouled if each.status == fouled[0].status}
    return f"; clean {_stages(sorted(stages), is_staged)} {_when(advice, fouled[0].days[1])}"


def _stages(stages: Sequence[int], is_staged: bool) -> str:
    if not (stages and is_staged):
        return "the train"
    return f"stage{'s' * (len(stages) > 1)} {listed(stages)}"


def _when(advice: Advice, days: float) -> str:
    return f"by {advice.as_of + timedelta(days)}" if days else "now"
