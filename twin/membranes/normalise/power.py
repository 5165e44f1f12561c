"""A train's power, and how much of it is due to each stage's fouling."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from twin.membranes.measures import NPD, PERMEABILITY, Measure
from twin.membranes.normalise.baseline import steady_period
from twin.membranes.normalise.days import DayGroups
from twin.membranes.normalise.design import Readings, TrainDesign, key
from twin.membranes.normalise.figures import Normaliser
from twin.membranes.normalise.salinity import FEED
from twin.physics import energy, train
from twin.physics.energy import Pumping, StagePoints
from twin.physics.points import Points, Running, as_run
from twin.physics.train import Values
from twin.physics.water import SEAWATER_FROM_US_CM
from twin.stats.arrays import Array

RECOVERY_DEVICE_EFFICIENCY = 0.95  # of an isobaric exchanger, which seawater plants have
NUDGE = 0.1  # the share of a resistance that is taken away, to see what that saves
POINTS = ("feed_flow", "permeate_flow", "feed_pressure", "dp")
POINT = "point_"


def extra_power_kw(measure: Measure, today: Mapping[str, Any], value: ArrayLike) -> Array:
    """The power that a train would draw above today's, if one stage's measure were `value`.

    `today` is that stage's row of `stage_measures`, or medians of some rows. The train makes the
    same water from the same feed. Salt passage costs no power. Stages draw on one pressure, so the
    others take over some of a blocked stage's flow, and the cost rises less than in proportion.
    """
    burden = measure.burden(value, today[measure.column])
    if measure == NPD:
        return today["kw_per_npd_bar"] * today[NPD.column] * burden
    if measure == PERMEABILITY:
        relief = 1 + (1 - today["permeate_share"]) * burden
        return today["kw_per_resistance"] / today[PERMEABILITY.column] * burden / relief
    return np.zeros_like(burden)


def fouling_kw_after_replacements(
    design: TrainDesign,
    stages: Sequence[pd.DataFrame],
    first_levels: Mapping[str, float],
    replaced: Sequence[Sequence[date]],
) -> Array:
    """As `fouling_power`, where each replacement's first steady period is a new baseline.

    `stages` have their figures and points by day, and `replaced` each one's days of replacement.
    """
    ratios = np.ones((2, len(stages), len(stages[0])))
    for s, (stage, days) in enumerate(zip(stages, replaced, strict=True)):
        values = stage.reindex(columns=[NPD.column, PERMEABILITY.column])
        levels = np.tile([first_levels.get(key(s + 1, c), np.nan) for c in values], (len(stage), 1))
        for day in sorted(days):
            later = stage.index >= pd.Timestamp(day)
            # The day of the work may hold hours of the old elements.
            life = values[later].iloc[1:].dropna(axis=1, how="all")
            levels[later] = life.iloc[steady_period(life)].median().reindex(values.columns)
        ratios[:, s] = (levels / values.to_numpy()).T
    points = Points(*(np.array([s[POINT + name] for s in stages]) for name in Points._fields))
    feed_us_cm = first_levels.get(FEED, np.nan)
    pumping = pumping_of(design, feed_us_cm >= SEAWATER_FROM_US_CM)
    running = as_run(design.banks, design.water(feed_us_cm), pumping, design.flow_exponent, points)
    return _saved_kw(running, points, np.nan_to_num(ratios[0], nan=1.0), ratios[1])


def _saved_kw(running: Running, points: Points, npd_ratio: Values, a_ratio: Values) -> Array:
    """The power that membranes with these multiples of today's NPD and A would need less."""
    npd, a = np.array([running.membranes.npd_bar, running.membranes.permeability_lmh_bar])
    drawn = energy.power_kw(running.duty.pumping, StagePoints(*points[:4]))
    return drawn - train.power_kw(*running, npd * npd_ratio, a * a_ratio)


def pumping_of(design: TrainDesign, is_seawater: bool) -> Pumping:
    device = design.recovery_device_efficiency
    if device is None:
        device = RECOVERY_DEVICE_EFFICIENCY if is_seawater else 0.0
    return Pumping(design.pump_efficiency, design.suction_bar, device)


def points_of(design: TrainDesign, streams: Readings) -> StagePoints | None:
    if not all(key(stage, name) in streams for stage in design.stages for name in POINTS):
        return None
    return StagePoints(
        *(np.array([streams[key(i, name)] for i in design.stages]) for name in POINTS)
    )


def fouling_power(
    normaliser: Normaliser, pumping: Pumping, hourly: Sequence[Readings], days: DayGroups
) -> tuple[Array, list[dict[str, Array]]]:
    """By day: the kW above what the baseline's membranes would need, and for each stage its slopes
    and its operating point, as `point_feed_bar` and so on.

    `hourly` has each stage's figures. The train is solved at each day's mean duty.
    """
    design, stages = normaliser.design, normaliser.design.stages
    whole = np.isfinite(sum(figures[PERMEABILITY.column] for figures in hourly))

    def mean(values: ArrayLike) -> Array:
        return days.mean(np.where(whole, values, np.nan))

    def baseline_over_today(column: str) -> Array:
        ratios = [
            normaliser.window.level(key(i, column), own[column]) / mean(own[column])
            if column in own
            else mean(np.nan)
            for i, own in zip(stages, hourly, strict=True)
        ]
        return np.array(ratios)

    by_stage = [normaliser.point(i, figures) for i, figures in zip(stages, hourly, strict=True)]
    points = Points(*np.array([[mean(each) for each in own] for own in by_stage]).swapaxes(0, 1))
    running = as_run(design.banks, normaliser.water, pumping, design.flow_exponent, points)
    a, saved_kw = running.membranes.permeability_lmh_bar, partial(_saved_kw, running, points)
    found = []
    for i in range(len(stages)):
        nudged = 1 - NUDGE * (np.arange(len(stages)) == i)[:, None]
        share = points.permeate_m3h[i] / points.permeate_m3h.sum(axis=0)
        relief = 1 - (1 - share) * NUDGE
        slopes = {
            "permeate_share": share,
            "kw_per_resistance": saved_kw(1.0, 1 / nudged) * a[i] * relief / NUDGE,
            "kw_per_npd_bar": saved_kw(nudged, 1.0) / (NUDGE * points.npd_bar[i]),
        }
        found.append(slopes | {POINT + name: v[i] for name, v in points._asdict().items()})
    npd_ratio = np.nan_to_num(baseline_over_today(NPD.column), nan=1.0)
    return saved_kw(npd_ratio, baseline_over_today(PERMEABILITY.column)), found
