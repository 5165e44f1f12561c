"""The step `membranes`: warnings from each stage's measures, the twin and the forecast."""

from dataclasses import replace

import pandas as pd

from twin.errors import UserError
from twin.findings.finding import Finding
from twin.membranes.checks.cleaning import NearLimit, cleanings_due, with_forecast
from twin.membranes.checks.fouling import fouling_findings
from twin.membranes.checks.lasting import lasting_losses
from twin.membranes.checks.limits import Alarm
from twin.membranes.checks.warnings import find_alarms, warnings
from twin.membranes.checks.weak import weak_cleanings
from twin.membranes.events.assess import assess
from twin.membranes.events.condition import Condition
from twin.membranes.fouling.shifts import ShiftSizes
from twin.membranes.measures import MEASURES, NPD, PERMEABILITY, SALT
from twin.pipeline.fit.citing import cited
from twin.pipeline.fit.records import Inputs, condition_of, diagnoses_of, salt_shifts, stored_events
from twin.pipeline.job import WHOLE_PLANT, Job, Result
from twin.plant import Train

FLOW_STEP_READINGS = 3
ANSWERED_BY_WORK = ("npd_limit", "permeate_flow", "salt_passage", "cleaning_due")


def watch_membranes(job: Job, subject: str) -> Result:
    events, ahead = job.table("maintenance_events"), job.table("next_work")
    conditions = [each for train in job.plant.trains if (each := _condition(job, train, events))]
    if not conditions:
        return Result()
    given, today = job.plant.thresholds, max(each.record.last_day for each in conditions)
    loss = given.permeate_flow_loss
    shifts = {
        PERMEABILITY.name: ShiftSizes(loss, loss, FLOW_STEP_READINGS),
        SALT.name: salt_shifts(job),
    }
    triggers = {
        NPD.name: given.cleaning_npd_rise,
        PERMEABILITY.name: given.cleaning_flow_loss,
        SALT.name: given.cleaning_salt_rise,
    }
    planned = ahead.dropna(subset="work").set_index("train")["work"]
    lead_days = given.cleaning_lead_days
    ahead = ahead[(ahead["status"] == "ahead") & (ahead["days_p50"].astype(float) <= lead_days)]
    near = dict(iter(ahead.groupby("train")))

    findings = weak_cleanings(events, conditions, given.weak_cleaning_share, today)
    for condition in conditions:
        name, alarms = condition.record.name, find_alarms(condition, shifts)
        due = cleanings_due(condition, triggers, alarms)
        if name in near and (limit := _near_limit(condition, near[name], alarms)):
            restored = [e.ended for e in condition.events if e.restores]
            since = max([condition.record.first_day, *restored])
            due = with_forecast(name, due, limit, since, today, lead_days)
        diagnoses = diagnoses_of(job, condition) if alarms else []
        diagnoses = cited(job, condition.record, diagnoses)
        findings += [*due, *warnings(condition, alarms, diagnoses), *lasting_losses(condition)]
    findings = [_with_the_plan(each, planned.get(each.asset)) for each in findings]
    return Result(findings=findings + _feed_findings(job))


def _with_the_plan(finding: Finding, work: str | None) -> Finding:
    """An open finding that a job would answer names the plan's next one."""
    if finding.ended or not work or finding.kind not in ANSWERED_BY_WORK:
        return finding
    return replace(finding, advice=f"{finding.advice.rstrip('.')}. Next in the plan: {work}")


def _condition(job: Job, train: Train, events: pd.DataFrame) -> Condition | None:
    """A mistake in a work order must not silence a train: its last events stand in."""
    try:
        return condition_of(job, train)
    except UserError:  # the step `events` has reported it
        own = stored_events(events[events["train"] == train.name])
        record = Inputs(job, (), train.name).train_record(train, own)
        return assess(record) if record else None


def _near_limit(condition: Condition, ahead: pd.DataFrame, alarms: list[Alarm]) -> NearLimit | None:
    """From the train's row of `next_work`, unless that measure has a warning already, may be
    only ageing, or the forecast may be of the season."""
    record = condition.record
    for row in ahead.itertuples():
        measure = MEASURES[row.measure]
        is_told = any(alarm.is_open and alarm.trend.measure == measure for alarm in alarms)
        if is_told or measure.ages:
            return None
        if not record.uncorrected[-1] or not measure.relative:
            stage = row.stage if len(record.stages) > 1 else None
            days = ahead[["days_p05", "days_p50", "days_p95"]].astype(float).iloc[0]
            return NearLimit(measure, stage, row.warning, row.action, *days)
    return None


def _feed_findings(job: Job) -> list[Finding]:
    """Only first stages take the feed as it comes, and only those on one feed are peers."""
    limits, findings = job.plant.thresholds, []
    daily = job.table("twin_daily", columns=["kappa_feed", "npd_used_bar"])
    twin, blooms, parameters = (
        rows[rows["stage"].fillna(1) == 1]
        for rows in (daily, *map(job.table, ("blooms", "feed_parameters")))
    )
    # In a gap the replay spreads the change evenly, which says nothing of those days.
    twin = twin.assign(kappa=twin["kappa_feed"].where(twin["npd_used_bar"].notna()))
    feeds = twin["train"].map({train.name: train.feed_water or "" for train in job.plant.trains})
    for feed, peers in twin.groupby(feeds):
        kappa = peers.pivot(index="day", columns="train", values="kappa").asfreq("D")
        own = parameters[parameters["feed_water"].fillna("") == feed].set_index("parameter")
        found = fouling_findings(
            kappa,
            blooms[blooms["feed_water"].fillna("") == feed],
            own["value"].get("kappa_low", 0),
            limits.fouling_ratio,
            limits.bloom_ratio,
        )
        findings += [replace(f, topic=str(feed)) if f.asset == WHOLE_PLANT else f for f in found]
    return findings
