"""Test the simulator's NPD under the work that followed, with what was known before."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from twin.membranes.actions import CORRECTION, PRESERVATION, cleaning_like
from twin.membranes.events.assess import assess
from twin.membranes.events.record import Event, Record
from twin.membranes.fit.effects import build_history
from twin.membranes.fit.ensemble import METHODS, TrainDraw, draw
from twin.membranes.fit.fitted import TrainFit
from twin.membranes.fit.open_loop import schedule
from twin.membranes.fit.plant import fit_plant
from twin.membranes.fouling import kernel
from twin.membranes.fouling.history import History
from twin.planning.futures.evidence import stages_of
from twin.planning.futures.stage import Futures, quantiles
from twin.planning.schedule import Horizon, Task
from twin.planning.trains import PlannedStage
from twin.stats.arrays import Array
from twin.stats.checkpoints import Checkpoints

HORIZONS = (30, 90, 365)
NAIVE = ("persistence", "trend")
LEAST_READINGS = 28
FRESH_DAYS = 7
MOST_ORIGINS, LEAST_ORIGIN_STEP_DAYS = 36, 7
TREND_DAYS, LEAST_TREND_READINGS = 90, 14
MISS_PENALTY = 20  # 2 / 0.1, for a 90 % interval (Gneiting and Raftery's interval score)

Blooms = Sequence[tuple[date, date]]


def forecast(
    records: Sequence[Record],
    origin: date,
    maintenance: dict[str, Sequence[Event]],
    days: int,
    members: int,
    seed: int,
    recorded_blooms: Blooms = (),
    methods: Sequence[str] = METHODS,
    with_noise: bool = True,
    kept: Checkpoints | None = None,
) -> dict[tuple[str, str], Array]:
    """By train and method, the 5th, 50th and 95th percentile for each day after `origin`.

    The state and the twin are learnt afresh from the records as they stood at the origin. Of
    `maintenance` every method is told the dates and kinds, never the effects. A naive forecast
    has NaN for its band.
    """
    studied = (build_history(record.between(record.first_day, origin)) for record in records)
    histories = [history for history in studied if history]
    ready = [history for history in histories if _can_forecast(history)]
    if not ready:
        return {}
    fitted = fit_plant(histories, recorded_blooms).plant
    start = origin + timedelta(days=1)
    horizon, own_seed, bands = Horizon(start, -(-days // 365)), seed + origin.toordinal(), {}
    stages = [_stage(history, fitted.trains[history.record.name], kept) for history in ready]
    for method in methods:
        drawn = draw(fitted, method, start, horizon.days, members, own_seed).trains
        for stage in stages:
            known = stage if drawn[stage.train].uncertain else replace(stage, states={})
            futures = Futures(known, horizon, members, own_seed, drawn[stage.train])
            tasks = _tasks(maintenance.get(stage.train, ()), horizon)
            true = futures.run(tasks, keep_npd=True).tallies.npd_bar[:days]
            npd = futures.as_read(0, true) if with_noise else true
            bands[stage.train, method] = np.array(quantiles(np.sort(npd, axis=1)), float)
    typical = draw(fitted, "weibull", start, days, 1, seed)
    for history in ready:
        name = history.record.name
        train = typical.trains[name]
        left = _fouling_left(train, maintenance.get(name, ()), start)
        lines = _naive(history, train.clean_npd_bar, left)
        for method, line in zip(NAIVE, lines, strict=True):
            bands[name, method] = np.stack([line * np.nan, line, line * np.nan])
    return bands


def backtest(
    records: Sequence[Record],
    members: int,
    seed: int,
    recorded_blooms: Blooms = (),
    on_origin: Callable[[int, int], None] | None = None,
) -> pd.DataFrame:
    """One row for each train, method and horizon that the record is long enough to score."""
    maintenance = {record.name: known_maintenance(record) for record in records}
    kept = Checkpoints()
    by_name = {record.name: record for record in records}
    days = origins(records)
    rows = []
    for done, origin in enumerate(days):
        if on_origin:
            on_origin(done, len(days))
        ahead = min(max(HORIZONS), (records[0].last_day - origin).days)
        bands = forecast(
            records, origin, maintenance, ahead, members, seed, recorded_blooms, kept=kept
        )
        for (name, method), band in bands.items():
            came = by_name[name].npd_bar[by_name[name].index(origin) + 1 :]
            rows += [(name, method, *each) for each in _totals(band, came[:ahead])]
    sums = ["mae_bar", "coverage", "interval_score_bar"]
    key = ["train", "method", "horizon_days"]
    totals = pd.DataFrame(rows, columns=[*key, "origins", "days_scored", *sums])
    table = totals.groupby(key).sum(min_count=1)
    table[sums] = table[sums].div(table["days_scored"], axis=0)
    return table.reset_index()


def origins(records: Sequence[Record]) -> list[date]:
    """Evenly spaced, from when a train first has enough readings to 30 days before the end."""
    read = [(record, np.flatnonzero(np.isfinite(record.npd_bar))) for record in records]
    firsts = [r.day(days[LEAST_READINGS - 1]) for r, days in read if len(days) >= LEAST_READINGS]
    if not firsts:
        return []
    last = records[0].last_day - timedelta(days=min(HORIZONS))
    span = (last - min(firsts)).days
    step = max(-(-span // (MOST_ORIGINS - 1)), LEAST_ORIGIN_STEP_DAYS)
    return [last - timedelta(days=back) for back in reversed(range(0, span + 1, step))]


def known_maintenance(record: Record) -> Sequence[Event]:
    """The work that was done. A fall found only in the NPD is left out: it is what we forecast."""
    history = build_history(record)
    events = [effect.event for effect in history.effects] if history else []
    return [e for e in events if e.origin == "logged" or e.action != CORRECTION.name]


def scores(band: Array, came: Array) -> Array:
    """By day: the median's error, whether the band held, and the interval score."""
    low, middle, high = band
    miss = np.maximum(low - came, 0) + np.maximum(came - high, 0)
    held = np.where(np.isnan(miss), np.nan, miss == 0)
    return np.stack([np.abs(middle - came), held, high - low + MISS_PENALTY * miss])


def _totals(band: Array, came: Array) -> Iterator[tuple[float, ...]]:
    daily = scores(band, came)
    for horizon in HORIZONS:
        read = np.flatnonzero(np.isfinite(came[:horizon]))
        if horizon <= len(came) and len(read):
            yield horizon, 1, len(read), *daily[:, read].sum(axis=1)


def _can_forecast(history: History) -> bool:
    fresh = len(history.npd_bar) - history.last_read <= FRESH_DAYS
    return fresh and np.isfinite(history.npd_bar).sum() >= LEAST_READINGS


def _stage(history: History, twin: TrainFit, kept: Checkpoints | None) -> PlannedStage:
    (stage,) = stages_of(assess(history.record.as_train(), kept))
    before = [e.before.value for e in history.effects if e.event.acts_as_cleaning and e.delta > 0]
    mean_bar = float(np.mean(before)) if before else None
    ages = tuple(twin.ages_days)
    return replace(stage, twin=twin, ages_days=ages, npd_before_cleanings_bar=mean_bar)


def _tasks(maintenance: Sequence[Event], horizon: Horizon) -> list[Task]:
    """Nothing fouls while work goes on."""
    tasks = []
    for event in sorted(maintenance, key=lambda each: each.day):
        first = max(event.day, horizon.first_day)
        if first in horizon and event.ended >= first:
            action = cleaning_like(event.action) if event.acts_as_cleaning else event.action
            action = action if event.day == first and event.restores else PRESERVATION.name
            tasks.append(Task(first, action, event.layout, (event.ended - first).days + 1))
    return tasks


def _fouling_left(train: TrainDraw, maintenance: Sequence[Event], start: date) -> Array:
    """By day, the share of the fouling that the work leaves: its mean effect on today's vessel."""
    left = np.ones(len(train.feed))
    fouling_bar = train.fit.npd_bar - train.clean_npd_bar
    for event in maintenance:
        if event.restores and 0 <= (day := (event.ended - start).days) < len(left):
            delta = train.fit.parameters[f"delta_{cleaning_like(event.action)}"].value
            if not event.acts_as_cleaning and fouling_bar > 0:
                after_bar = _rearranged_bar(train, replace(event, day=start, ended=start))
                delta = 1 - (after_bar - train.clean_npd_bar) / fouling_bar
            left[day] *= 1 - np.clip(delta, 0, 1)
    return left


def _rearranged_bar(train: TrainDraw, event: Event) -> float:
    work, _ = schedule([(event, 0)], event.day, 1, train.fit.elements)
    vessels = kernel.Vessels(
        train.wear, train.alpha, train.gamma, train.clean_npd_bar, train.recovery, train.shares
    )
    return float(kernel.project(vessels, np.zeros((1, 1)), work).npd_bar[0, 0])


def _naive(history: History, clean_npd_bar: float, left: Array) -> tuple[Array, Array]:
    """The last reading, held; and carried on at the slope since the last maintenance.

    In both, each piece of work leaves its share of the NPD above the clean level.
    """
    last = history.last_read
    read = np.flatnonzero(np.isfinite(history.npd_bar))
    since = max([last - TREND_DAYS, *(day for day in history.breaks if day <= last)])
    recent = read[read >= since]
    slope = 0.0
    if len(recent) >= LEAST_TREND_READINGS:
        slope = np.polyfit(recent, history.npd_bar[recent], 1)[0]

    def carried_on(rate: float) -> Array:
        line = history.npd_bar[last] + rate * (len(history.npd_bar) - last + np.arange(len(left)))
        for day in np.flatnonzero(left < 1):
            line[day:] -= (1 - left[day]) * max(line[day] - clean_npd_bar, 0)
        return line

    return carried_on(0), carried_on(slope)
