"""The membranes step: findings from the normalised figures, the twin and the outlook."""

from dataclasses import replace
from datetime import date

import pandas as pd

from twin.findings.finding import Finding
from twin.membranes.checks.cleaning import NearLimit, cleaning_due, weak_cleanings, with_outlook
from twin.membranes.checks.fouling import fouling_findings
from twin.membranes.checks.shifts import (
    Shift,
    find_shifts,
    permeate_flow_findings,
    salt_passage_findings,
)
from twin.pipeline.job import WHOLE_PLANT, Job, Result
from twin.plant.monitoring import Thresholds

SALT, FLOW = "normalised_salt_passage", "normalised_permeate_m3h"
MIN_HOURS_A_DAY = 4


def watch_membranes(job: Job, subject: str) -> Result:
    daily = job.table("train_daily")
    if daily.empty:
        return Result()
    limits, today = job.plant.thresholds, daily["day"].max().date()
    events, near = job.table("maintenance_events"), _near_limits(job)
    # Work that is newer than the readings has yet to show that it restored anything.
    work = events[(events["action"] != "preservation") & (events["day"] <= pd.Timestamp(today))]
    work = work.assign(ended=work["ended"].fillna(work["day"]))

    findings = weak_cleanings(work, limits.weak_cleaning_share, today)
    for train, days in daily.groupby("train"):
        findings += _train_findings(
            str(train),
            days.set_index("day"),
            work[work["train"] == train],
            near.get(str(train)),
            limits,
            today,
        )
    return Result(findings=findings + _feed_findings(job))


def _feed_findings(job: Job) -> list[Finding]:
    """Only first stages take the feed as it comes, and only those on one feed are peers."""
    limits, findings = job.plant.thresholds, []
    twin, blooms, parameters = (
        rows[rows["stage"].fillna(1) == 1]
        for rows in map(job.table, ("twin_daily", "blooms", "feed_parameters"))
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


def _train_findings(
    train: str,
    daily: pd.DataFrame,
    work: pd.DataFrame,
    near: NearLimit | None,
    limits: Thresholds,
    today: date,
) -> list[Finding]:
    # Just after a start, salt passage is high until the permeate has flushed through.
    brief = daily["hours_running"] < MIN_HOURS_A_DAY
    salt, flow = daily[SALT].mask(brief), daily[FLOW].mask(brief)
    leaks = find_shifts(salt, 1, limits.salt_step, limits.salt_drift, confirm_days=2)
    loss = limits.permeate_flow_loss
    losses = find_shifts(flow, -1, loss, loss, confirm_days=3)

    # What has a finding of its own is not told again as a reason to clean.
    watched = daily.assign(**{SALT: _without(salt, leaks), FLOW: _without(flow, losses)})
    triggers = {
        "npd_bar": limits.cleaning_npd_rise,
        FLOW: limits.cleaning_flow_loss,
        SALT: limits.cleaning_salt_rise,
    }
    due = cleaning_due(train, watched, work, triggers)
    if near:
        restored = max([daily.index[0], *work["ended"]]).date()
        due = with_outlook(train, due, near, min(restored, today), today, limits.cleaning_lead_days)
    return [*due, *salt_passage_findings(train, leaks), *permeate_flow_findings(train, losses)]


def _without(values: pd.Series, shifts: list[Shift]) -> pd.Series:
    for shift in shifts:
        values = values.mask(values.index.isin(shift.episode.values.index))
    return values


def _near_limits(job: Job) -> dict[str, NearLimit]:
    """Each train's next limit, if it is near. One already passed is the finding `npd_limit`."""
    outlook, findings = job.table("outlook"), job.table("findings")
    over = findings[(findings["kind"] == "npd_limit") & findings["ended"].isna()]
    reported_bar = over.groupby("asset")["threshold"].max().reindex(outlook["train"]).to_numpy()
    passed = outlook["limit_bar"] <= reported_bar
    near = outlook[(outlook["days_p50"] <= job.plant.thresholds.cleaning_lead_days) & ~passed]
    return {
        row.train: NearLimit(
            row.limit_name, row.limit_bar, row.days_p05, row.days_p50, row.days_p95
        )
        for row in near.sort_values("limit_bar", ascending=False).itertuples()
    }
