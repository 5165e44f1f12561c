"""The step `watches`: each watched tag or analyte by day, against its limits."""

from collections.abc import Collection

import numpy as np
import pandas as pd
import pyarrow as pa

from twin.findings.finding import Finding
from twin.pipeline.feeds import Feed, feeds, instants, local_days, micros
from twin.pipeline.job import Job, Result
from twin.pipeline.quality.lab_watches import UnreadWatchError, from_the_lab
from twin.pipeline.signals import hour_edges, running_hours
from twin.plant import Plant
from twin.plant.base import name_key, suggestion
from twin.plant.quality import WatchSettings
from twin.quality.watches import WatchRecord, watch_findings
from twin.store.files import safe_name
from twin.store.hours import read_stamped, write_stamped

_HOURLY = pa.schema(
    {"month": pa.string(), "tag": pa.string(), "hour": pa.int64(), "value": pa.float64()}
)


def read_watches(job: Job, _: str) -> Result:
    tags = {name_key(tag) for watch in job.plant.watches for tag in watch.historian_tags}
    hourly: dict[str, pd.Series] = {}
    for feed in feeds(job, sorted(tags)):  # where sources overlap, the later wins
        for tag, rows in _hourly_means(job, feed, tags & feed.tags.keys()).groupby("tag"):
            values = rows.groupby("hour")["value"].mean()
            hourly[tag] = values.combine_first(hourly[tag]) if tag in hourly else values
    tables, findings = [], []
    for watch in job.plant.watches:
        try:
            daily = _by_day(job, watch, hourly)
        except UnreadWatchError as error:
            findings.append(_unread(job.plant, watch, str(error)))
            continue
        record = WatchRecord(watch.name, watch.unit, job.plant.asset_of(watch), watch.bounds, daily)
        findings += watch_findings(record, watch.advice)
        past = [each.is_passed_by(record.worst(each)) for each in record.bounds]
        named = {"watch": watch.name, "asset": record.asset, "unit": watch.unit}
        rows = record.daily.assign(**named, past_limit=None)
        if past:
            rows["past_limit"] = pd.concat(past, axis=1).reindex(rows.index).eq(True).any(axis=1)
        tables.append(rows.reset_index(names="day"))
    return Result({"watch_daily": pd.concat(tables)} if tables else {}, findings)


def _by_day(job: Job, watch: WatchSettings, hourly: dict[str, pd.Series]) -> pd.DataFrame:
    keys = list(map(name_key, watch.historian_tags))
    if not keys or not hourly.keys() >= set(keys):
        analyses = job.table("water_analyses")
        if not watch.minus and (found := from_the_lab(job.plant, watch, analyses)) is not None:
            return found
        known = [tag for feed in feeds(job) for tag in feed.tags.values()]
        tag = next((t for t in watch.historian_tags if name_key(t) not in hourly), watch.tag)
        if name_key(tag) in map(name_key, known) and keys:
            raise UnreadWatchError(f'"{tag}" has no good reading that is a number.')
        hint = suggestion(tag, [*analyses["analyte"].unique(), *known])
        raise UnreadWatchError(f'No source has "{tag}". {hint}')
    values = hourly[keys[0]]
    if watch.minus:
        values = (values - hourly[keys[1]]).dropna()
    if watch.train:
        hours = pd.DataFrame(index=instants(hour_edges(job, feeds(job))[:-1]))
        ran = running_hours(job, job.plant.train(watch.train), hours)
        values = values[ran.reindex(instants(values.index), fill_value=False).to_numpy()]
    by_day = values.groupby(local_days(job, values.index.to_numpy()))
    return by_day.agg(value="mean", low="min", high="max")


def _hourly_means(job: Job, feed: Feed, tags: Collection[str]) -> pd.DataFrame:
    """Of the hours with a reading alone: a sample is not held until the next, as a signal is.
    Months that have not changed come from a cache."""
    path = job.store / "cache" / "watches" / f"{safe_name(feed.source.name)}.parquet"
    kept, before = read_stamped(path)
    now = {"tags": sorted(tags), "zone": job.plant.timezone, "months": feed.hours.stamps}
    if kept is None or any(before[key] != now[key] for key in ("tags", "zone")):
        kept, before = _HOURLY.empty_table(), {"months": {}}
    same = [m for m, stamp in feed.hours.stamps.items() if before["months"].get(m) == stamp]
    parts = [kept.filter(pa.array(kept["month"].to_pandas().isin(same), pa.bool_()))]
    for month in sorted(feed.hours.stamps.keys() - same):
        for tag, (times, values) in feed.hours.series(month, tags):
            means = pd.Series(values).groupby(feed.hours.floor(times)).mean().dropna()
            labels = [pa.repeat(each, len(means)) for each in (month, tag)]
            parts.append(pa.table([*labels, np.array(means.index), np.array(means)], _HOURLY.names))
    table = pa.concat_tables(part.cast(_HOURLY) for part in parts)
    if before["months"] != now["months"]:
        write_stamped(path, table, now)
    rows = table.to_pandas()
    return rows[rows["hour"] < micros(job.cutoff)] if job.cutoff else rows


def _unread(plant: Plant, watch: WatchSettings, cause: str) -> Finding:
    return Finding(
        plant.asset_of(watch),
        "watch_unread",
        "warning",
        None,
        None,
        f'The watch "{watch.name}" cannot be read. {cause}',
        "Correct it under [[watches]] in plant.toml, or add the source that holds it.",
        topic=watch.name,
    )
