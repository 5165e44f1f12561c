"""A train's warnings: the alarms of all its stages and measures, one finding for each cause."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from twin.findings.finding import Finding
from twin.membranes.checks.limits import Alarm, alarms
from twin.membranes.events.condition import Condition
from twin.membranes.fouling import causes
from twin.membranes.fouling.diagnosis import FAULT_DAYS, Diagnosis
from twin.membranes.fouling.shifts import ShiftSizes
from twin.membranes.measures import MEASURES, NPD, PERMEABILITY, SALT

# What to do when no cause stands out.
ADVICE = {
    NPD.name: "Clean the train. If cleaning no longer brings NPD down, replace lead elements.",
    PERMEABILITY.name: (
        "Check the permeate flow meter, the feed pressure and conductivity, and that no vessel is "
        "valved off. If they are right, the membranes are fouled or scaled: look at the "
        "pretreatment and dosing, and plan a cleaning."
    ),
    SALT.name: (
        "A steady rise points to oxidation or scaling. Check the conductivity meter against a "
        "sample, then the dechlorination and antiscalant dosing, and profile the vessels."
    ),
}


def find_alarms(condition: Condition, shifts: Mapping[str, ShiftSizes]) -> list[Alarm]:
    """`shifts` gives, by a measure's name, the steps and drifts that count short of its limits."""
    return [
        alarm
        for (_, name), trend in condition.trends.items()
        for alarm in alarms(trend, shifts.get(name))
    ]


def warnings(
    condition: Condition, found: Sequence[Alarm], diagnoses: Sequence[Diagnosis]
) -> list[Finding]:
    order = list(MEASURES)
    groups: list[tuple[list[Alarm], Diagnosis | None]] = []
    for alarm in sorted(found, key=lambda a: (order.index(a.trend.measure.name), a.first)):
        diagnosis = _diagnosis(alarm, diagnoses)
        if alarm.onset and diagnosis and not diagnosis.cause.cleaning_helps:
            alarm = _while_damaged(alarm, diagnosis)
        shared = (group for group, its in groups if _has_one_cause(group[0], its, alarm, diagnosis))
        if group := next(shared, None):
            group.append(alarm)
        else:
            groups.append(([alarm], diagnosis))
    return [_finding(condition, *group) for group in groups]


def _while_damaged(alarm: Alarm, fault: Diagnosis) -> Alarm:
    """Neither a cleaning nor time makes a leak or oxidation the new normal."""
    if alarm.is_open or alarm.last >= fault.last or alarm.trend.measure != SALT:
        return alarm
    alarm = replace(alarm, last=fault.last, words=alarm.onset)
    return alarm.as_open() if fault.is_open else alarm


def _diagnosis(alarm: Alarm, diagnoses: Sequence[Diagnosis]) -> Diagnosis | None:
    """The fault that began with it; or else the present run, if it is open and that has a cause;
    or else the run in which it began."""
    for each in diagnoses:
        if (
            each.sudden
            and alarm.trend.measure == SALT
            and abs(alarm.first - each.first) <= FAULT_DAYS
        ):
            return each
    runs = [each for each in diagnoses if not each.sudden]
    if alarm.is_open and runs and runs[-1].cause != causes.UNKNOWN and _explains(runs[-1], alarm):
        return runs[-1]
    return next((each for each in reversed(runs) if each.first <= alarm.first), None)


def _has_one_cause(
    lead: Alarm, diagnosis: Diagnosis | None, alarm: Alarm, own: Diagnosis | None
) -> bool:
    """One measure's alarms in several stages at once, or those of measures that one cause moves."""
    measures = lead.trend.measure, alarm.trend.measure
    is_fault = any(each and each.sudden for each in (diagnosis, own))
    if measures[0] == measures[1]:
        elsewhere = lead.trend is not alarm.trend
        return own is diagnosis if is_fault else elsewhere and lead.overlaps(alarm)
    if is_fault or own is None or own is not diagnosis or not lead.overlaps(alarm):
        return False
    # Salt passage is the first to tell of scale, and gives way when the flow tells of it too.
    follows = lead.first <= alarm.first or alarm.trend.measure.ages
    return follows and all(own.cause.moves(measure.name) for measure in measures)


def _finding(condition: Condition, group: Sequence[Alarm], diagnosis: Diagnosis | None) -> Finding:
    record, lead = condition.record, group[0]
    measure, is_open = lead.trend.measure, any(alarm.is_open for alarm in group)
    standing = [alarm for alarm in group if alarm.is_open or not is_open]
    told = sorted(standing, key=lambda a: (a.trend.measure != measure, a.severity != "critical"))
    told = list({id(alarm.trend): alarm for alarm in reversed(told)}.values())[::-1]
    message = " ".join(_sentence(alarm, len(record.stages) > 1) for alarm in told)

    advice = ADVICE.get(measure.name, causes.UNKNOWN.advice)
    if diagnosis and diagnosis.cause != causes.UNKNOWN and _explains(diagnosis, lead):
        is_earlier = is_open and not diagnosis.is_open
        whose = f"An earlier run, to {record.day(diagnosis.last)}, pointed"
        message += f" {whose if is_earlier else 'The pattern points'} to {diagnosis.cause.words}."
        advice = f"{advice} " * (measure == NPD) + diagnosis.cause.advice
    elif diagnosis and diagnosis.sudden:
        advice = diagnosis.advice
    if measure == NPD and not is_open:
        advice = "NPD is back under the limit. Look for damage when a vessel is next opened."
    return Finding(
        record.name,
        measure.finding or f"{measure.name}_limit",
        "critical" if any(alarm.severity == "critical" for alarm in standing) else "warning",
        record.day(lead.first),
        None if is_open else record.day(max(alarm.last for alarm in group)),
        message,
        advice,
        told[0].value,
        told[0].threshold,
        topic=f"stage {lead.trend.stage}" * (len(record.stages) > 1),
    )


def _explains(diagnosis: Diagnosis, alarm: Alarm) -> bool:
    here = diagnosis.stage in (None, alarm.trend.stage)
    return diagnosis.sudden or (here and diagnosis.cause.moves(alarm.trend.measure.name))


def _sentence(alarm: Alarm, is_staged: bool) -> str:
    words = f"in stage {alarm.trend.stage}, " * is_staged + alarm.trend.measure.words
    return f"{words[0].upper()}{words[1:]} {alarm.words}."
