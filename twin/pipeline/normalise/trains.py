"""The normalise step. It keeps each train's days, and redoes only those that new data touches."""

from dataclasses import asdict
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from twin.pipeline.feeds import Feed, feeds
from twin.pipeline.job import Job, Result
from twin.pipeline.normalise.figures import Conditions, hourly_figures, reference_conditions
from twin.pipeline.normalise.findings import train_findings
from twin.pipeline.normalise.hours import TrainHours, stuck_after_hours, train_hours
from twin.pipeline.signals import hour_edges
from twin.plant import Train
from twin.plant.signals import signals_in
from twin.stats.sensors import SPIKE_WINDOW_HOURS
from twin.store.files import safe_name
from twin.store.hours import digest, read_stamped, write_stamped

HOUR_COUNTS = ["read", "checked", "stuck", "out_of_range", "spiking"]


def normalise(job: Job, name: str) -> Result:
    train = job.plant.train(name)
    days, reference = _updated_days(job, train)
    read = days.filter(like=":hours_read").sum(axis=1) > 0
    days = days[read.cummax()]  # the record starts with the train's own first reading

    daily = days[[column for column in days if ":" not in column]]
    signals = dict.fromkeys(column.partition(":")[0] for column in days if ":" in column)
    checks = {
        s: days.filter(regex=f"^{s}:").rename(columns=lambda c: c.partition(":")[2])
        for s in signals
    }
    tables = {
        "train_daily": daily.reset_index().assign(train=name),
        "signal_daily": pd.concat(checks, names=["signal"]).reset_index().assign(asset=name),
        "train_references": pd.DataFrame([_reference_row(train, reference)]),
    }
    return Result(tables, train_findings(job, train, daily, checks))


def _updated_days(job: Job, train: Train) -> tuple[pd.DataFrame, Conditions]:
    """One row a day: the columns of train_daily, and of signal_daily as `signal:column`."""
    tags = [tag for _, signal in signals_in(train) for tag in signal.tags]
    sources = feeds(job, tags)
    path = job.store / "cache" / "trains" / f"{safe_name(train.name)}.parquet"
    rows, before = read_stamped(path)
    now = _made_from(job, train, sources)

    days = None
    if rows is not None and before["settings"] == now["settings"]:
        kept, reference = rows.to_pandas().set_index("day"), Conditions(**before["reference"])
        touched = _first_day_touched(before, now)
        if touched is None:
            return kept, reference
        # A new hour can show that earlier ones were stuck; judging those needs as many again.
        reach = stuck_after_hours(job, tags) + SPIKE_WINDOW_HOURS
        redone = _earlier_by(kept, touched, reach)
        if reference.settled and redone > pd.Timestamp(reference.settled):
            edges = hour_edges(job, sources, since=_earlier_by(kept, redone, reach))
            new = _by_day(train, train_hours(job, train, edges), reference)
            days = pd.concat([kept[kept.index < redone], new[new.index >= redone]])
    if days is None:
        hours = train_hours(job, train, hour_edges(job, sources))
        reference = reference_conditions(train, hours.sound, hours.days)
        days = _by_day(train, hours, reference)
    write_stamped(
        path, pa.Table.from_pandas(days.reset_index()), now | {"reference": asdict(reference)}
    )
    return days, reference


def _made_from(job: Job, train: Train, sources: list[Feed]) -> dict[str, Any]:
    timing = [(feed.source.name, feed.step_hours, feed.hold_hours) for feed in sources]
    return {
        "settings": digest(
            version("ro-twin"), train, job.plant.sensors, job.plant.timezone, timing
        ),
        "months": sorted(f"{m} {stamp}" for f in sources for m, stamp in f.hours.stamps.items()),
        "ends": [str(np.datetime64(int(feed.unbroken[1][-1]), "us")) for feed in sources],
    }


def _first_day_touched(before: dict[str, Any], now: dict[str, Any]) -> pd.Timestamp | None:
    months = [entry.split()[0] for entry in set(before["months"]) ^ set(now["months"])]
    ends = [
        min(pair) for pair in zip(before["ends"], now["ends"], strict=True) if len(set(pair)) > 1
    ]
    if not months + ends:
        return None
    # Months and ends are in UTC, and the plant's day may begin before they do.
    first = min(map(pd.Timestamp, [*months, *ends, max(now["ends"])]))
    return first.normalize() - pd.Timedelta(days=1)


def _earlier_by(days: pd.DataFrame, day: pd.Timestamp, hours: int) -> pd.Timestamp:
    """The latest day from which every signal has this many usable hours before `day`, or all."""
    earlier = days[days.index < day][::-1]
    usable = (
        earlier.filter(like=":hours_checked") - earlier.filter(like=":hours_out_of_range").values
    )
    # The balance of the flows is judged hour by hour, and needs nothing from before.
    counted = usable.drop(columns="flows:hours_checked", errors="ignore").cumsum()
    enough = (counted >= counted.max().clip(upper=hours)).all(axis=1)
    return enough.idxmax() if len(enough) else day


def _by_day(train: Train, hours: TrainHours, reference: Conditions) -> pd.DataFrame:
    figures = hourly_figures(train, hours.sound, reference)
    sums = {"hours_observed": figures["npd_bar"].notna(), **hours.totals}
    lasts = {}
    for signal, check in hours.checks.items():
        sums |= {f"{signal}:hours_{count}": check[count] for count in HOUR_COUNTS}
        lasts[f"{signal}:suspect_value"] = check["value"].where(check["suspect"])
        lasts[f"{signal}:suspect_at_end"] = check["suspect"].astype(float).where(check["checked"])
    day = hours.days.rename("day")
    parts = [
        _daily_sums(figures, day) / figures.groupby(day).count(),
        _daily_sums(pd.DataFrame(sums, dtype=float), day),
        pd.DataFrame(lasts).groupby(day).last(),
    ]
    return pd.concat(parts, axis=1)


def _daily_sums(hourly: pd.DataFrame, day: pd.DatetimeIndex) -> pd.DataFrame:
    """Added in order: pandas would round one day's sum differently if another day had a gap."""
    counts = hourly.groupby(day).count()
    sums = np.zeros(counts.shape)
    np.add.at(sums, counts.index.get_indexer(day), hourly.fillna(0).to_numpy(float))
    return pd.DataFrame(sums, counts.index, counts.columns).where(counts > 0)


def _reference_row(train: Train, reference: Conditions) -> dict[str, Any]:
    given = [key for key, value in train.reference if value is not None]
    if train.signals.npd:
        basis = "NPD is read ready-made"
    elif given:
        basis = f"plant.toml gives {', '.join(given)}; any others are from the first steady week"
    else:
        basis = "medians over the first steady week"
    return asdict(reference) | {"train": train.name, "basis": basis}
