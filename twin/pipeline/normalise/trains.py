"""The normalise step. It keeps each train's days, and redoes only those that new data touches."""

from collections.abc import Collection
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from twin.membranes.normalise.baseline import TrainBaseline
from twin.membranes.normalise.design import key
from twin.membranes.normalise.power import POINT
from twin.membranes.normalise.salinity import FEED
from twin.membranes.normalise.train import MOST_DROP_BAR, normalise_train
from twin.physics.water import STANDARD_C
from twin.pipeline.chemistry.points import analysed_train
from twin.pipeline.feeds import Feed, feeds
from twin.pipeline.job import Job, Result
from twin.pipeline.normalise import NORMALISE
from twin.pipeline.normalise.design import design_of
from twin.pipeline.normalise.energy import with_energy
from twin.pipeline.normalise.findings import BALANCES, balance_limit
from twin.pipeline.normalise.hours import SignalCheck, TrainHours, stuck_after_hours
from twin.pipeline.normalise.notes import train_notes
from twin.pipeline.normalise.quality import quality_by_day
from twin.pipeline.normalise.upstream import fed_hours
from twin.pipeline.signals import hour_edges
from twin.plant import Train
from twin.plant.signals import signals_in
from twin.stats.arrays import Array, carried_forward
from twin.stats.columns import stacked
from twin.stats.sensors import SPIKE_WINDOW_HOURS
from twin.store.files import safe_name
from twin.store.hours import digest, read_stamped, write_stamped


def normalise(job: Job, name: str) -> Result:
    train = analysed_train(job, job.plant.train(name))
    days, baseline = _updated_days(job, train)
    is_read = np.nansum(_columns(days, ":hours_read"), axis=1) > 0
    days = days[np.maximum.accumulate(is_read)]  # the record starts with the train's first reading

    parts: dict[str, dict[str, Array]] = {}
    for column, values in zip(days.columns, days.to_numpy().T, strict=True):
        part, _, figure = column.rpartition(":")
        parts.setdefault(part, {})[figure] = values
    numbers = range(1, len(train.stages) + 1)
    stages = {n: pd.DataFrame(parts.pop(str(n)), days.index) for n in numbers}
    daily = with_energy(job, train, pd.DataFrame(parts.pop(""), days.index), stages, baseline)
    measures = pd.concat(
        {n: stage.assign(hours_running=daily["hours_running"]) for n, stage in stages.items()},
        names=["stage"],
    ).reset_index()
    measures, points = _split_points(measures.assign(train=name))
    spell = pd.to_datetime([baseline.first, baseline.last])
    shared = {"asset": name, "day": days.index.to_numpy()}
    tables = {
        "train_daily": daily.reset_index().assign(train=name),
        "stage_measures": measures.assign(in_baseline=measures["day"].between(*spell)),
        "operating_points": points,
        "signal_daily": stacked([shared | {"signal": n} | parts[n] for n in sorted(parts)]),
        "train_references": pd.DataFrame([_reference_row(train, baseline)]),
    }
    return Result(tables, list(train_notes(job, train, daily, measures)))


def _split_points(stages: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows of stage_measures, and of operating_points."""
    own = {name: name.removeprefix(POINT) for name in stages if name.startswith(POINT)}
    points = stages[["train", "stage", "day", *own]].rename(columns=own)
    is_solved = points.reindex(columns=["feed_bar"])["feed_bar"].notna()
    return stages.drop(columns=list(own)), points[is_solved]


def _columns(days: pd.DataFrame, ending: str, without: Collection[str] = ()) -> Array:
    """One figure of every signal, shaped (days, signals)."""
    chosen = [
        c.endswith(ending) and c.removesuffix(ending) not in without for c in days.columns.tolist()
    ]
    return days.to_numpy()[:, chosen]


def _updated_days(job: Job, train: Train) -> tuple[pd.DataFrame, TrainBaseline]:
    """One row a day: the train's columns, its stages' as `2:column`, and `signal:column`."""
    tags = [
        tag
        for _, signal in signals_in([train, *job.plant.upstream_of(train)])
        for tag in signal.tags
    ]
    sources = feeds(job, tags)
    path = job.store / "cache" / "trains" / f"{safe_name(train.name)}.parquet"
    packed, before = read_stamped(path)
    now = _made_from(job, train, sources)

    days = None
    if packed is not None and before["settings"] == now["settings"]:
        kept, baseline = _unpacked(packed, before["columns"]), TrainBaseline(**before["baseline"])
        touched = _first_day_touched(before, now)
        if touched is None:
            return kept, baseline
        # A new hour can show that earlier ones were stuck; judging those needs as many again.
        reach = stuck_after_hours(job, tags) + SPIKE_WINDOW_HOURS
        redone = _earlier_by(kept, touched, reach)
        if baseline.settled and redone > pd.Timestamp(baseline.settled):
            edges = hour_edges(job, sources, since=_earlier_by(kept, redone, reach))
            kept = kept[kept.index < redone]
            hours = fed_hours(job, train, edges)
            new, _ = _by_day(job, train, hours, baseline, kept.get("1:feed_us_cm"))
            days = pd.concat([kept, new[new.index >= redone]])
    if days is None:
        days, baseline = _by_day(job, train, fed_hours(job, train, hour_edges(job, sources)))
    notes = {"columns": days.columns.tolist(), "baseline": asdict(baseline)}
    write_stamped(path, _packed(days), now | notes)
    return days, baseline


def _packed(days: pd.DataFrame) -> pa.Table:
    """The days and then each column, end to end: a hundred short columns are slow to store."""
    numbers = days.index.to_numpy("datetime64[D]").astype(float)
    return pa.table({"value": np.append(numbers, days.to_numpy().T)})


def _unpacked(packed: pa.Table, columns: list[str]) -> pd.DataFrame:
    rows = packed["value"].to_numpy().reshape(1 + len(columns), -1)
    days = pd.DatetimeIndex(rows[0].astype("datetime64[D]"), name="day").as_unit("us")
    return pd.DataFrame(rows[1:].T, days, columns, copy=False)


def _made_from(job: Job, train: Train, sources: list[Feed]) -> dict[str, Any]:
    timing = [(feed.source.name, feed.step_hours, feed.hold_hours) for feed in sources]
    settings = (
        NORMALISE.revision,
        train,
        job.plant.upstream_of(train),
        job.plant.sensors,
        job.plant.timezone,
        timing,
    )
    return {
        "settings": digest(*settings),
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
    # The balances are judged hour by hour, and need nothing from before.
    checked, bad = (_columns(days, f":hours_{h}", BALANCES) for h in ("checked", "out_of_range"))
    earlier = np.flatnonzero(days.index < day)[::-1]
    if not len(earlier):
        return day
    counted = np.nancumsum((checked - bad)[earlier], axis=0)
    first = days.index[earlier[(counted >= np.minimum(counted[-1], hours)).all(axis=1).argmax()]]
    if "temperature_c" in days:  # a failed thermometer's last sound value is held from then on
        first = min(first, days["temperature_c"].iloc[: earlier[0] + 1].last_valid_index() or first)
    return first


def _by_day(
    job: Job,
    train: Train,
    hours: TrainHours,
    baseline: TrainBaseline | None = None,
    earlier_feed_us_cm: pd.Series | None = None,
) -> tuple[pd.DataFrame, TrainBaseline]:
    design, days = design_of(job.plant, train), hours.days
    sound, unread = _thermometer_held(hours)
    found = normalise_train(design, sound, days, baseline, earlier_feed_us_cm)
    checks = dict(hours.checks)
    for name, marks in found.impossible.items():
        checks[name] = checks[name].with_fault("out_of_range", marks)
    for name, values in found.checks.items():
        limit = balance_limit(job, name) if name in BALANCES else MOST_DROP_BAR
        faults = {"out_of_range": (values < 0) | (values > limit)}
        checks[name] = SignalCheck(values, hours.ran, faults)

    parts = {str(number): dict(stage.items()) for number, stage in enumerate(found.stages, 1)}
    parts |= {name: check.by_day(days) for name, check in checks.items()}
    columns = dict(found.train.items()) | {n: days.sum(v) for n, v in hours.totals.items()}
    columns |= quality_by_day(design, hours, found)
    if unread.any():  # left empty, so that the limits allow for the season
        columns["temperature_c"] = np.where(unread, np.nan, columns["temperature_c"])
    if "feed_ph" in hours.sound:
        columns["feed_ph"] = days.mean(hours.sound["feed_ph"])
    columns |= {f"{part}:{name}": v for part, own in parts.items() for name, v in own.items()}
    values = np.column_stack(list(columns.values()))
    return pd.DataFrame(values, days.days, list(columns)), found.baseline


def _thermometer_held(hours: TrainHours) -> tuple[dict[str, Array], np.ndarray]:
    """The sound readings, and the days with no temperature. A thermometer that fails must not take
    every measure with it, so on those days its last sound value stands in."""
    if (degc := hours.sound.get("temperature")) is None:
        return hours.sound, np.zeros(0, bool)
    unread = hours.days.count(np.isfinite(degc)) == 0
    held = np.nan_to_num(carried_forward(degc), nan=STANDARD_C)
    degc = np.where(hours.ran & unread[hours.days.of_row], held, degc)
    return hours.sound | {"temperature": degc}, unread


def _reference_row(train: Train, baseline: TrainBaseline) -> dict[str, Any]:
    given = [name for name, value in train.reference if value is not None]
    spell = "the baseline in plant.toml" if train.baseline else "the first steady week"
    if train.signals.npd:
        basis = "NPD is read ready-made"
    elif given:
        basis = f"plant.toml gives {', '.join(given)}; any others are from {spell}"
    else:
        basis = f"medians over {spell}"
    names = ("feed_flow_m3h", "concentrate_flow_m3h", "temperature_c", "tds_per_conductivity")
    return {name: baseline.levels.get(name) for name in names} | {
        "train": train.name,
        "osmotic_bar_per_g_l": train.osmotic_bar_per_g_l,
        "driving_pressure_bar": baseline.levels.get(key(1, "driving_pressure")),
        "feed_us_cm": baseline.levels.get(FEED),
        "baseline_from": baseline.first,
        "baseline_to": baseline.last,
        "settled": baseline.settled,
        "basis": basis,
    }
