"""The step `scaling`: each train's saturation by day, and the minerals that are past a limit."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from twin.chemistry.minerals import REMEDIES, level_words, limit_words, points
from twin.chemistry.scaling import Saturation
from twin.findings.episodes import spans_above
from twin.findings.finding import Finding
from twin.physics.chemistry import MINERALS
from twin.pipeline.chemistry.feed import DAILY_COLUMNS, AnalysedFeed
from twin.pipeline.job import Job, Result

CONFIRM_DAYS, CLEAR_DAYS = 3, 7
CLEAR_INDEX = 0.02  # this far under its limit, a mineral no longer hovers about it
DATABASES_DIFFER = 0.1  # so a typical limit passed by less is no cause for a warning
STALE_DAYS = 400  # a yearly analysis, and some grace


def train_feeds(job: Job) -> Iterator[AnalysedFeed]:
    """For a step that reads feed_analyses, train_daily and stage_measures."""
    if job.plant.lab_sources:
        tables = (
            job.table("feed_analyses"),
            job.table("train_daily", columns=DAILY_COLUMNS),
            job.table("stage_measures", columns=["recovery"]),
        )
        yield from filter(None, (AnalysedFeed.of(job.plant, t, *tables) for t in job.plant.trains))


def follow_scaling(job: Job, subject: str) -> Result:
    rows = []
    findings: list[Finding] = []
    for feed in train_feeds(job):
        findings += _notes(feed)
        if len(feed.days):
            found = feed.by_day()
            rows.append(feed.rows(found, feed.days))
            findings += _past_limits(feed, found)
    return Result({"scaling_daily": pd.concat(rows)} if rows else {}, findings)


def _notes(feed: AnalysedFeed) -> Iterator[Finding]:
    name, last = feed.train.name, feed.analyses.iloc[-1]
    if feed.strangers > len(feed.days) / 10:
        message = (
            f"On {feed.strangers:,} days the feed's conductivity was under a third or over three "
            f'times that of the sample point "{last["point"]}", so saturation is left out on them.'
        )
        advice = "Check the conductivity's unit, and the lab source's feed_point."
        yield Finding(name, "lab_feed_point", "warning", None, None, message, advice)
    elif len(feed.days) and (feed.days.index[-1] - last["day"]).days > STALE_DAYS:
        message = f"Saturation rests on an analysis of {last['day']:%Y-%m-%d}, over a year ago."
        yield Finding(name, "lab_stale", "info", None, None, message, "Have the feed analysed.")


def _past_limits(feed: AnalysedFeed, found: Saturation) -> Iterator[Finding]:
    """One finding for each mineral: its latest period past the limit."""
    for i, mineral in enumerate(MINERALS):
        index, limit = found.wall_index[:, i], feed.limits[i]
        judged = np.flatnonzero(np.isfinite(index))
        excess = index[judged] - limit
        spans = list(spans_above(1 + excess / (2 * CLEAR_INDEX), CONFIRM_DAYS, CLEAR_DAYS))
        if not spans or not (excess[slice(*spans[-1])] > 0).any():
            continue
        first, end = spans[-1]
        span, days = judged[first:end], feed.days.index
        past = span[excess[first:end] > 0]
        recent = past if end else past[-1:]
        level, highest = np.median(index[recent]), np.median(found.max_recovery[recent, i])
        recovery = feed.days["recovery"].iloc[recent].median()
        is_typical, remedy = feed.is_typical(mineral), REMEDIES[mineral]
        allowed = f"allows {points(highest)}" if highest > 0.05 else "is passed at any recovery"
        yield Finding(
            feed.train.name,
            "scaling",
            "info" if is_typical and level < limit + DATABASES_DIFFER else "warning",
            days[span[0]].date(),
            days[span[-1]].date() if end else None,
            f"At {points(recovery)} recovery, {remedy.words} {'was' if end else 'is'} at "
            f"{level_words(mineral, level)} on the last element, against "
            f"{limit_words(mineral, limit, is_typical)}. That limit {allowed}. It was passed on "
            f"{(excess > 0).sum():,} of the {len(excess):,} days on record.",
            remedy.prevention
            + " Ask its supplier for the limit, for [chemistry.limits]." * is_typical,
            float(level),
            float(limit),
            mineral,
        )
