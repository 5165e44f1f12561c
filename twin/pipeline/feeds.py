"""One source's readings as a job sees them: by hour, up to the job's last day, with its gaps."""

from collections.abc import Iterable
from functools import cache, cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from twin.pipeline.job import Job
from twin.plant.base import name_key
from twin.plant.settings import ReadingSource
from twin.plant.signals import State, signals_in
from twin.stats.resampling import HOUR, share_within
from twin.store.files import read_footer, read_parquet
from twin.store.hours import Series, SourceHours
from twin.store.readings import interpolated_tags, known_tags

DAILY_FROM_HOURS = 20
LEAST_HOLD_HOURS = 6
COMPRESSED_HOLD_HOURS = 9  # PI archives a steady point every eight hours, by its default CompMax


def instants(times: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.asarray(times).astype("datetime64[us]"), tz="UTC")


def micros(instant: pd.Timestamp) -> int:
    return instant.value // 1000


def present(job: Job) -> int:
    """The first instant whose readings do not count: the clock's, or that after `until`."""
    now = job.once(present, lambda: micros(pd.Timestamp.now("UTC")) + 1)
    return min(now, micros(job.cutoff)) if job.cutoff else now


def local_days(job: Job, times: np.ndarray) -> pd.DatetimeIndex:
    return instants(times).tz_convert(job.plant.timezone).tz_localize(None).normalize()


def linear_among(job: Job, source: ReadingSource, tags: Iterable[str]) -> set[str]:
    """The tags whose readings are joined by straight lines: as set, or as the historian says."""
    keys = set(map(name_key, tags))
    if isinstance(source.interpolate, bool):
        return keys if source.interpolate else set()
    if source.interpolate is None:
        return keys.intersection(interpolated_tags(job.store, source.name))
    return keys.intersection(map(name_key, source.interpolate))


class Feed:
    """Times are integers, in microseconds. Asking for anything brings its cache up to date."""

    def __init__(self, job: Job, source: ReadingSource) -> None:
        self.job, self.source = job, source
        offset = pd.Timestamp("2020-01-01", tz=job.plant.timezone).utcoffset()
        self.tags = {name_key(tag): tag for tag in known_tags(job.store, source.name)}
        shift = int(offset.total_seconds() * 1e6) % HOUR
        self.hours = SourceHours(
            job.store, source.name, shift, linear_among(job, source, self.tags)
        )
        self._footer = cache(read_footer)

    @cached_property
    def pulse(self) -> tuple[np.ndarray, np.ndarray]:
        """The first and last reading of every hour that has one, as far as the plant has data.

        Neither other tags nor a wrong date may make old data look new.
        """
        first, last = self.hours.pulse()
        end = present(self.job) - 1
        if len(last) and self.newest_used != min(last[-1], end):
            others = (feed_of(self.job, each) for each in self.job.plant.reading_sources)
            end = max(filter(None, (feed.newest_used for feed in others)), default=end)
        kept = np.searchsorted(first, end, side="right")
        return first[:kept], np.minimum(last[:kept], end)

    @cached_property
    def newest_used(self) -> int | None:
        """The time of its last good reading of a tag that a signal names."""
        used = self._tags_in_use(states=True) | self._tags_in_use(states=False)
        return self.hours.newest(used, present(self.job))

    @cached_property
    def step_hours(self) -> int:
        """The usual time between readings, or an hour if that is shorter."""
        steps = np.diff(self.pulse[0])
        return max(1, round(float(np.median(steps)) / HOUR)) if len(steps) else 1

    @property
    def is_daily(self) -> bool:
        """Whether a reading is its day's figure, which says nothing of other days."""
        return self.step_hours >= DAILY_FROM_HOURS

    @property
    def hold_hours(self) -> float:
        compressed = self.source.kind == "pi" or self.hours.linear
        least = COMPRESSED_HOLD_HOURS if compressed else LEAST_HOLD_HOURS
        return self.source.max_hold_hours or max(least, 3 * self.step_hours)

    @cached_property
    def unbroken(self) -> tuple[np.ndarray, np.ndarray]:
        """The start and end of each stretch between gaps. Its last reading lasts one step."""
        first, last = self.pulse
        if not len(first):
            return first, last
        breaks = np.flatnonzero(first[1:] - last[:-1] > self.hold_hours * HOUR)
        starts, lasts = first[np.r_[0, breaks + 1]], last[np.r_[breaks, -1]]
        if self.is_daily:
            return self._midnights(starts, 0), self._midnights(lasts, 1)
        starts, ends = self.hours.floor(starts), self.hours.floor(lasts) + self.step_hours * HOUR
        limit = micros(self.job.cutoff) if self.job.cutoff else ends[-1]
        return starts, np.minimum(ends, np.r_[starts[1:], limit])

    @cached_property
    def hour_files(self) -> dict[str, Path]:
        hold = None if self.is_daily else int(self.hold_hours * HOUR)
        return self.hours.hour_files(self._tags_in_use(states=False), hold)

    @cached_property
    def state_changes(self) -> pd.DataFrame:
        return self.hours.states(self._tags_in_use(states=True)).to_pandas()

    def changes_of(self, tag: str) -> Series:
        """The times at which a state tag changed, and its code from each; None if it was bad."""
        rows = self._state_rows.get(tag, np.zeros(0, int))
        return self.state_changes["time"].to_numpy()[rows], self._state_codes[rows]

    def statistics(self, tags: list[str], edges: np.ndarray) -> dict[str, np.ndarray]:
        """Each tag's hourly mean, lowest and highest value, shaped (3, hours); NaN in gaps."""
        found = {tag: np.full((3, len(edges) - 1), np.nan) for tag in tags}
        for path, own in self._month_edges:
            start, end = max(own[0], edges[0]), min(own[-1], edges[-1])
            if start >= end:
                continue
            into, taken = (
                slice((start - e[0]) // HOUR, (end - e[0]) // HOUR) for e in (edges, own)
            )
            table = read_parquet(path, tags, metadata=self._footer(path))
            for tag in table.column_names:
                found[tag][:, into] = table[tag].to_numpy().reshape(3, -1)[:, taken]
        alive = share_within(*self.unbroken, edges) > 0
        found = {tag: np.where(alive, values, np.nan) for tag, values in found.items()}
        if self.is_daily:
            days = local_days(self.job, edges[:-1])
            found = {tag: _spread_over_day(values, days) for tag, values in found.items()}
        return found

    @cached_property
    def _state_rows(self) -> dict[str, np.ndarray]:
        return self.state_changes.groupby("tag").indices

    @cached_property
    def _state_codes(self) -> np.ndarray:
        return self.state_changes["code"].to_numpy(object, na_value=None)

    @cached_property
    def _month_edges(self) -> list[tuple[Path, np.ndarray]]:
        return [(path, self.hours.edges(month)) for month, path in self.hour_files.items()]

    def _tags_in_use(self, states: bool) -> set[str]:
        signals = [
            each for _, each in signals_in(self.job.plant) if isinstance(each, State) == states
        ]
        return {name_key(tag) for signal in signals for tag in signal.tags} & self.tags.keys()

    def _midnights(self, times: np.ndarray, days_later: int) -> np.ndarray:
        days = local_days(self.job, times) + pd.Timedelta(days=days_later)
        return np.array([micros(self.job.start_of(day)) for day in days])


def _spread_over_day(statistics: np.ndarray, days: pd.DatetimeIndex) -> np.ndarray:
    by_day = [pd.Series(values).groupby(days) for values in statistics]
    return np.array(
        [g.transform(how) for g, how in zip(by_day, ("mean", "min", "max"), strict=True)]
    )


def feed_of(job: Job, source: ReadingSource) -> Feed:
    return job.once((Feed, source.name), lambda: Feed(job, source))


def feeds(job: Job, tags: list[str] | None = None) -> list[Feed]:
    """The sources that have readings; with `tags`, only those that hold one of them."""
    keys = None if tags is None else set(map(name_key, tags))
    every = (feed_of(job, source) for source in job.plant.reading_sources)
    return [f for f in every if (keys is None or keys & f.tags.keys()) and len(f.pulse[0])]
