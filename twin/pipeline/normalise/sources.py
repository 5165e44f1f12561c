"""Steps on sources: condense each to hours, find gaps, and check the tags that settings name."""

from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from twin.errors import SettingsError
from twin.findings.finding import Finding
from twin.pipeline.feeds import Feed, feed_of, feeds, instants, local_days, present
from twin.pipeline.job import Job, Result
from twin.pipeline.signals import last_day
from twin.plant import Plant
from twin.plant.base import name_key, suggestion
from twin.plant.settings import SETTINGS_FILE, ReadingSource
from twin.plant.signals import signals_in
from twin.stats.resampling import HOUR
from twin.stats.sensors import episodes
from twin.store.layout import store_created
from twin.store.runs import failed_so_far

GAPS_APART_STEPS = 30  # gaps with fewer readings between them are one episode


def condense(job: Job, name: str) -> Result:
    source = job.plant.source(name)
    if not isinstance(source, ReadingSource):
        return Result()
    feed = feed_of(job, source)
    rows = len(feed.state_changes) + len(feed.hour_files)  # asking for them makes them
    return Result(findings=list(_gaps(job, feed)), rows=rows)


def check_tags(job: Job, _: str) -> Result:
    """Stop the run if a signal's tag is in no source, unless a failed source may explain that."""
    plant = job.plant
    known = [tag for s in plant.reading_sources for tag in feed_of(job, s).tags.values()]
    failed = failed_so_far(job.store, job.run) & {s.name for s in plant.reading_sources}
    if known and not failed and (mistakes := unknown_tags(plant, known)):
        heading = f"{job.folder / SETTINGS_FILE} names tags that no source has:"
        raise SettingsError("\n  - ".join([heading, *mistakes]))

    late = {finding.asset: finding for finding in _late_sources(job)}
    sources: dict[str, dict[str, object]] = {
        s.name: {"source": s.name, "kind": s.kind, "status": "ok"} for s in plant.sources
    }
    for feed in feeds(job):
        first, newest = instants(np.array([feed.pulse[0][0], feed.pulse[1][-1]]))
        sources[feed.source.name] |= {
            "first_reading": first,
            "newest_reading": newest,
            "max_hold_hours": feed.hold_hours,
        }
    for name, finding in late.items():
        sources[name] |= {"status": "stale", "message": finding.message}
    info = {
        "name": plant.name,
        "timezone": plant.timezone,
        "simulated": plant.simulated,
        "last_day": last_day(job),
        "until_day": job.until,
        "warning_npd_bar": plant.limits.warning_npd_bar,
        "critical_npd_bar": plant.limits.critical_npd_bar,
    }
    tables = {"sources": pd.DataFrame(sources.values()), "plant_info": pd.DataFrame([info])}
    return Result(tables, [*late.values(), *_future_readings(job)])


def unknown_tags(plant: Plant, known: Collection[str]) -> list[str]:
    keys = set(map(name_key, known))
    named = [(f"{key}.tag", signal.tags) for key, signal in signals_in(plant)]
    for source in plant.reading_sources:
        if isinstance(source.interpolate, list):
            named.append((f'sources["{source.name}"].interpolate', tuple(source.interpolate)))
    return [
        f'{key}: there is no tag "{tag}". {suggestion(tag, known)}'
        for key, tags in named
        for tag in tags
        if name_key(tag) not in keys
    ]


def _gaps(job: Job, feed: Feed) -> Iterator[Finding]:
    starts, ends = feed.unbroken[1][:-1], feed.unbroken[0][1:]
    starts, ends = starts[ends > starts], ends[ends > starts]
    for first, last in episodes(starts, ends, GAPS_APART_STEPS * feed.step_hours * HOUR):
        hours = (ends - starts)[first : last + 1].sum() / HOUR
        length = f"{hours / 24:.0f} days" if hours >= 48 else f"{hours:.0f} hours"
        count = f", in {last - first + 1} gaps" if last > first else ""
        began, ended = local_days(job, np.array([starts[first], ends[last] - 1])).date
        yield Finding(
            feed.source.name,
            "data_gap",
            "warning" if hours >= 24 * feed.step_hours else "info",
            began,
            ended,
            f"The source {feed.source.name} has no readings for {length}{count}.",
            "If the historian holds that period, export it; the next refresh fills it in. "
            "If the source logs only on change, raise its max_hold_hours.",
            value=hours,
            threshold=feed.hold_hours,
        )


def _future_readings(job: Job) -> Iterator[Finding]:
    for source in job.plant.reading_sources if job.until is None else ():
        feed = feed_of(job, source)
        times = feed.hours.pulse()[0]
        # A reading may be stamped with the end of its hour or day.
        if len(ahead := times[times > present(job) + min(feed.step_hours, 24) * HOUR]):
            days = " to ".join(dict.fromkeys(local_days(job, ahead[[0, -1]]).strftime("%Y-%m-%d")))
            yield Finding(
                source.name,
                "future_readings",
                "warning",
                None,
                None,
                f"The source {source.name} has readings in the future ({days}). They are left out "
                "until then.",
                "Check its dates, its time zone and the order of day and month. Withdraw a wrong "
                "export on the Daily round, or with `rotwin forget`.",
            )


def _late_sources(job: Job) -> Iterator[Finding]:
    """Sources whose readings have stopped, and whose tags no fresher source carries on."""
    newest = {feed: instants(feed.pulse[1][-1:])[0] for feed in feeds(job, job.plant.tags)}
    if not newest:
        return
    patience = pd.Timedelta(days=job.plant.sensors.stale_days)
    now = max(newest.values())
    # Only a plant that is followed live is held to the clock; a study of old exports is not late.
    if job.cutoff is not None:
        now = min(job.cutoff, pd.Timestamp.now("UTC"))
    elif now > store_created(job.folder) - 2 * patience:
        now = pd.Timestamp.now("UTC")
    late = [f for f in newest if now - newest[f] > max(patience, pd.Timedelta(hours=f.hold_hours))]
    carried_on = {tag for feed in newest if feed not in late for tag in feed.tags}
    for feed in late:
        if set(map(name_key, job.plant.tags)) & feed.tags.keys() <= carried_on:
            continue
        last = newest[feed].tz_convert(job.plant.timezone)
        yield Finding(
            feed.source.name,
            "stale_source",
            "warning",
            last.date(),
            None,
            f"The source {feed.source.name} has had no reading since {last:%Y-%m-%d %H:%M}.",
            "Check that the export or the historian's collector still runs.",
            threshold=job.plant.sensors.stale_days,
        )
