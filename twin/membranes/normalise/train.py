"""From a train's sound hourly readings to its figures, and its stages', by day."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from twin.membranes.measures import NPD, PERMEABILITY, SALT
from twin.membranes.normalise import power, recycle, salinity
from twin.membranes.normalise.baseline import BaselineWindow, SettledWindow, TrainBaseline, Window
from twin.membranes.normalise.days import DayGroups
from twin.membranes.normalise.design import Readings, TrainDesign, key
from twin.membranes.normalise.figures import Normaliser
from twin.membranes.normalise.hydraulics import (
    Hydraulics,
    boosters_shown,
    hydraulics,
    with_assumed_drops,
)
from twin.membranes.normalise.salinity import FEED, PERMEATE
from twin.membranes.normalise.tds import as_conductivities, conductivity_name
from twin.physics import energy
from twin.physics.water import SEAWATER_FROM_US_CM
from twin.stats.arrays import Array

MOST_DROP_BAR = 20.0
SEAWATER_FROM_BAR = 40  # tells the kind of plant where there is no conductivity
LEAST_PRESSURE_SHARE = 0.25  # of the usual: a train that makes water on less has a dead transmitter
LEAST_PUMPED_SHARE = 0.25  # of a day's hours: fewer do not stand for its power
HELD_FROM_DAYS = 7
MOST_HELD_DAYS = 90


@dataclass(frozen=True)
class Normalised:
    """`train` and each of `stages` have a row a day; what follows has the rows of the readings.

    `impossible` marks readings that other signals rule out. `checks` holds what the balances
    give: pressure drops with no meter of their own, and the mismatch of redundant meters.
    """

    train: pd.DataFrame
    stages: list[pd.DataFrame]
    baseline: TrainBaseline
    impossible: dict[str, np.ndarray]
    checks: dict[str, Array]


def normalise_train(
    design: TrainDesign,
    readings: Readings,
    days: DayGroups,
    baseline: TrainBaseline | None = None,
    earlier_feed_us_cm: pd.Series | None = None,
) -> Normalised:
    """To work on later days alone, give the settled `baseline` and the earlier days' feed."""
    factor = baseline.levels.get("tds_per_conductivity") if baseline else None
    design, meters = as_conductivities(design, readings, factor)
    with np.errstate(all="ignore"):
        meters = recycle.at_the_membranes(design, meters)
        found = _normalised(design, meters, days, baseline, earlier_feed_us_cm)
    own = {conductivity_name(name): name for name in readings} | {name: name for name in readings}
    return replace(found, impossible={own[n]: marks for n, marks in found.impossible.items()})


def _normalised(
    design: TrainDesign,
    readings: Readings,
    days: DayGroups,
    baseline: TrainBaseline | None,
    earlier_feed_us_cm: pd.Series | None,
) -> Normalised:
    dead = salinity.dead_feed_side(readings, design.stages, {})
    meters = _without(readings, dead)
    flows = hydraulics(design, meters)
    window: Window = (
        SettledWindow(baseline) if baseline else BaselineWindow(design, meters | flows.values, days)
    )
    usual = {name: window.level(f"{name} meter", meters[name]) for name in dead}
    dead, at_first = salinity.dead_feed_side(readings, design.stages, usual), dead
    boosted = _unlisted_boosters(design, meters, flows, window)
    if boosted or any((dead[name] != at_first[name]).any() for name in dead):
        design = replace(design, boosted=(*design.boosted, *boosted))
        meters = _without(readings, dead)
        flows = hydraulics(design, meters)
    impossible = dead | salinity.impossible_permeate(design, meters, flows.values)
    meters = _without(readings, impossible)

    drops = _derived_drops(design, meters, flows)
    values = meters | flows.values
    for stage, drop in drops.items():
        values[key(stage, "dp")] = np.where((drop < 0) | (drop > MOST_DROP_BAR), np.nan, drop)
    salt = salinity.conductivities(design, meters, values)
    feed = pd.Series(days.mean(salt[FEED]) if FEED in salt else np.nan, days.days)
    held = _held_feed(feed, earlier_feed_us_cm)[days.of_row]
    streams = with_assumed_drops(
        design, values | salinity.conductivities(design, meters, values, held)
    )

    feed_us_cm = window.level(FEED, salt[FEED]) if FEED in salt else np.nan
    normaliser = Normaliser(design, window, design.water(feed_us_cm), values | salt, streams)
    hourly = [normaliser.figures(stage) for stage in design.stages]
    _pool(hourly, flows.sharing_flow, [salinity.sharing_a_permeate_meter(meters, design.stages)])
    train = days.means(_train_figures(normaliser, hourly)) | {"feed_us_cm": feed.to_numpy()}
    if recycle.RECYCLE in streams and {"feed_flow", "permeate_flow"} <= set(streams):
        train["recovery"] = days.mean(recycle.whole_recovery(streams))
        if FEED in salt:
            train["feed_us_cm"] = days.mean(recycle.fresh_feed_us_cm(values | salt))
    stages = [
        days.means(figures) | {"hours_observed": _observed(figures, days)} for figures in hourly
    ]
    train["hours_observed"] = np.min([stage["hours_observed"] for stage in stages], axis=0)
    _add_power(normaliser, feed_us_cm, hourly, days, train, stages)
    _keep_references(normaliser)

    checks = {key(stage * (len(hourly) > 1), "dp"): drop for stage, drop in drops.items()}
    mismatches = {
        "flows": flows.flow_mismatch,
        "pressures": flows.pressure_mismatch,
        "salt": salinity.salt_mismatch(meters, salt, design.stages),
    }
    checks |= {name: shares for name, shares in mismatches.items() if shares is not None}
    frames = [pd.DataFrame(columns, days.days) for columns in (train, *stages)]
    return Normalised(frames[0], frames[1:], window.baseline(), impossible, checks)


def _without(readings: Readings, marks: Mapping[str, np.ndarray]) -> dict[str, Array]:
    return {**readings, **{name: np.where(marks[name], np.nan, readings[name]) for name in marks}}


def _derived_drops(design: TrainDesign, meters: Readings, flows: Hydraulics) -> dict[int, Array]:
    if len(design.banks) == 1 and "dp" in meters:
        return {}
    names = {stage: key(stage, "dp") for stage in design.stages}
    return {i: flows.values[n] for i, n in names.items() if n in flows.values and n not in meters}


def _unlisted_boosters(
    design: TrainDesign, meters: Readings, flows: Hydraulics, window: Window
) -> list[int]:
    drops = _derived_drops(design, meters, flows)
    usual = {
        stage: window.level(key(stage, "unboosted_dp"), drop)
        for stage, drop in drops.items()
        if boosters_shown(design, meters, {stage: -1})  # only these could show one
    }
    return boosters_shown(design, meters, usual)


def _held_feed(feed: pd.Series, earlier: pd.Series | None) -> Array:
    """For each day, the feed's conductivity over the last week on which it was known.

    A stage can scale badly while its meter is out. Salinity moves far less than that.
    """
    known = (
        feed if earlier is None else pd.concat([earlier, feed.drop(earlier.index, errors="ignore")])
    ).dropna()
    if known.empty:
        return np.full(len(feed), np.nan)
    recent = known.rolling(HELD_FROM_DAYS, min_periods=1).median()
    patience = pd.Timedelta(days=MOST_HELD_DAYS)
    return recent.reindex(feed.index, method="ffill", tolerance=patience).to_numpy()


def _pool(
    hourly: list[dict[str, Array]], by_flow: list[tuple[int, ...]], by_salt: list[tuple[int, ...]]
) -> None:
    """Stages that the meters cannot tell apart get one figure, and no false difference."""
    for column, groups in ((PERMEABILITY.column, by_flow), (SALT.column, by_salt)):
        for group in filter(None, groups):
            members = [hourly[stage - 1] for stage in group]
            if all(column in each for each in members):
                weighted = sum(each["permeate_m3h"] / each[column] for each in members)
                pooled = sum(each["permeate_m3h"] for each in members) / weighted
                for each in members:
                    each[column] = np.asarray(pooled)


def _train_figures(normaliser: Normaliser, hourly: list[dict[str, Array]]) -> dict[str, Array]:
    streams = normaliser.streams
    figures = {
        column: np.sum([stage[column] for stage in hourly], axis=0)
        for column in (NPD.column, "dp_bar", "normalised_permeate_m3h")
        if all(column in stage for stage in hourly)
    }
    recovery = salinity.recovery_of(streams, 0)
    if recovery is not None and FEED in streams and PERMEATE in streams:
        figures["normalised_salt_passage"] = normaliser.salt_passage(0)
    others = {
        "recovery": streams.get("recovery", recovery),
        "temperature_c": streams.get("temperature"),
        "metered_power_kw": streams.get("power"),
    }
    return figures | {name: values for name, values in others.items() if values is not None}


def _observed(figures: Readings, days: DayGroups) -> Array:
    first = figures.get(NPD.column, figures.get(PERMEABILITY.column))
    return np.zeros(len(days.days)) if first is None else days.count(np.isfinite(first))


def _add_power(
    normaliser: Normaliser,
    feed_us_cm: float,
    hourly: list[dict[str, Array]],
    days: DayGroups,
    train: dict[str, Array],
    stages: list[dict[str, Array]],
) -> None:
    design, streams = normaliser.design, normaliser.streams
    drawn = streams.get("power")
    if points := power.points_of(design, streams):
        usual_bar = normaliser.window.level("feed_pressure", points.feed_bar[0])
        is_seawater = feed_us_cm >= SEAWATER_FROM_US_CM
        if np.isnan(feed_us_cm):
            is_seawater = usual_bar >= SEAWATER_FROM_BAR
        pumping = power.pumping_of(design, is_seawater)
        believed = points.feed_bar[0] > LEAST_PRESSURE_SHARE * max(usual_bar, 0)
        pumped = days.count(np.isfinite(points.feed_m3h[0]))
        believed &= (days.count(believed) >= LEAST_PUMPED_SHARE * pumped)[days.of_row]
        modelled = np.where(believed, energy.power_kw(pumping, points), np.nan)
        train["modelled_power_kw"] = days.mean(modelled)
        drawn = salinity.first_known(drawn, modelled)
        if all(PERMEABILITY.column in figures for figures in hourly):
            train["fouling_kw"], slopes = power.fouling_power(normaliser, pumping, hourly, days)
            for stage, own in zip(stages, slopes, strict=True):
                stage |= own
    if drawn is not None:
        train["power_kw"] = days.mean(drawn)
        if "permeate_flow" in streams:
            made = np.where(drawn * streams["permeate_flow"] > 0, streams["permeate_flow"], np.nan)
            train["kwh_per_m3"] = days.sum(drawn + 0 * made) / days.sum(made)


def _keep_references(normaliser: Normaliser) -> None:
    """Have the baseline hold the train's conditions, whether they are given or found."""
    levels = normaliser.window.levels
    levels["temperature_c"] = normaliser.reference_c()
    if salinity.recovery_of(normaliser.streams, 0) is not None:
        levels["feed_flow_m3h"], levels["concentrate_flow_m3h"] = normaliser.reference_flows_m3h(0)
    if FEED in normaliser.streams:
        levels["tds_per_conductivity"] = normaliser.water.tds_per_conductivity
