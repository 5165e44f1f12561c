"""Advice as a row of `next_work`, in an operator's words."""

from datetime import date, timedelta
from typing import Any

import numpy as np

from twin.findings.finding import listed
from twin.planning.next_work import Advice, Standing

CHECK_THE_DATA = "Check that its readings arrive"


def as_row(advice: Advice, is_staged: bool, currency: str) -> dict[str, Any]:
    first, cycle = advice.first, advice.cycle
    course, wait = first.prospect.course, advice.days_to_clean
    supported = np.where(first.days <= first.horizon_days, first.days, np.nan)
    sentences = [_state(first, is_staged), *_others(advice, is_staged)]
    if first.status in ("due", "ahead") and advice.remedy and advice.remedy.cause != "unknown":
        sentences.append(f"The likely cause is {advice.remedy.words}.")
    if cycle and cycle.today >= 0.5:
        sentences.append(
            f"The fouling that a cleaning would remove costs {cycle.today:,.0f} {currency} a day."
        )
    return {
        "stage": course.stage,
        "measure": course.measure.name,
        "status": first.status,
        "cause": advice.remedy.cause if advice.remedy else "unknown",
        "action": _action(advice, is_staged),
        **dict(zip(("days_p05", "days_p50", "days_p95"), supported, strict=True)),
        "horizon_days": first.horizon_days,
        "value": first.value,
        "warning": first.warning,
        "cheapest_day": advice.as_of + timedelta(wait) if cycle and wait is not None else None,
        "cost_per_day": cycle.today if cycle else None,
        "cost_of_waiting_week": cycle.cost_of_week(wait or 0) if cycle else None,
        "reason": " ".join(sentences),
        "last_reading": first.last_reading,
        "as_of": advice.as_of,
    }


def row_without_data(why: str, action: str, as_of: date | None) -> dict[str, Any]:
    return {"status": "unknown", "action": action, "reason": why, "as_of": as_of}


def _name(standing: Standing, is_staged: bool) -> str:
    course = standing.prospect.course
    return f"stage {course.stage}'s " * is_staged + course.measure.words


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def _level(standing: Standing) -> tuple[str, str]:
    """The present level and the warning limit, both as the limit is set."""
    course = standing.prospect.course
    measure = course.measure
    if not measure.relative:
        return f"{standing.value:.2f} {measure.unit}", f"{standing.warning:g} {measure.unit}"
    side = "above" if standing.change * measure.worse > 0 else "below"
    since = "last cleaned" if any(run.event and run.worked for run in course.runs) else "first"
    level = f"{100 * abs(standing.change):.0f} % {side} its {since} level"
    allowance = ", the season allowed for" * bool(course.season[-1] != 1)
    worse = "above" if measure.worse > 0 else "below"
    return level + allowance, f"{100 * course.limits[0]:g} %" + f" {worse}" * bool(side != worse)


def _state(standing: Standing, is_staged: bool) -> str:
    name, (level, limit) = _name(standing, is_staged), _level(standing)
    soonest, middle, latest = standing.days
    horizon, read = standing.horizon_days, standing.last_reading
    if standing.awaiting:
        return f"No reading has shown yet what the work of {standing.awaiting} restored."
    if standing.status == "unknown":
        if standing.silent_days > 1:
            return f"Its state is not known: {name} was last read on {read}, at {level}."
        return f"There are too few readings to forecast. {_capital(name)} is {level}."
    now = f"{_capital(name)} " + (f"on {read} was" if standing.silent_days > 1 else "is")
    if standing.status == "due":
        grade = "the critical limit, as well as " * bool(standing.depth >= 1)
        return f"{now} {level}: past {grade}the warning limit of {limit}."
    if soonest == 0:
        return f"{now} {level}: one reading past the warning limit of {limit}, not yet confirmed."
    if standing.status == "ahead":
        late = f"{latest:.0f}" if latest <= horizon else f"over {horizon}"
        days = f"{middle:.0f} day{'s' * bool(middle != 1)} (90 %: {soonest:.0f} to {late})"
        return f"{now} {level}, and should reach the warning limit of {limit} in {days}."
    if standing.status == "possible":
        return (
            f"{now} {level}. It is not expected to reach the warning limit of {limit} within "
            f"{horizon} days, but could in {soonest:.0f}."
        )
    return (
        f"No limit is expected within {horizon} days, which is as far as the record can tell. "
        f"The nearest is {name}, at {level} against a limit of {limit}."
    )


def _others(advice: Advice, is_staged: bool) -> list[str]:
    due = [_name(each, is_staged) for each in advice.others if each.status == "due"]
    sentences = [f"Also past a limit when last read: {listed(due)}."] if due else []
    unknown = [_name(each, is_staged) for each in advice.others if each.status == "unknown"]
    if unknown and advice.first.status != "unknown":
        sentences.append(f"Too little recent data to tell of {listed(unknown)}.")
    return sentences


def _action(advice: Advice, is_staged: bool) -> str:
    first, remedy, wait = advice.first, advice.remedy, advice.days_to_clean
    if first.status == "unknown":
        stale = first.silent_days > 1 and not first.awaiting
        return CHECK_THE_DATA + ", if it is running" if stale else "Wait for more readings"
    if remedy and not remedy.cleaning_helps and wait is None:
        return remedy.advice
    if wait is None or wait > first.horizon_days:
        return "Nothing yet; keep watch" if first.status == "possible" else "Nothing yet"
    stages = advice.stages_to_clean
    what = f"stage{'s' * (len(stages) > 1)} {listed(stages)}" if is_staged else "the train"
    when = f"by {advice.as_of + timedelta(wait)}" if wait else "now"
    why = ", to save energy" * bool(wait < first.days[1])
    how = f". {remedy.advice}" if remedy and remedy.cause != "unknown" else ""
    return f"Clean {what} {when}{why}{how}"
