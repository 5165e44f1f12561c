"""A train's power, and how much of it is due to each stage's fouling."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from twin.membranes.measures import NPD, PERMEABILITY, Measure
from twin.membranes.normalise.baseline import steady_spell
from twin.membranes.normalise.days import DayGroups
from twin.membranes.normalise.design import Readings, TrainDesign, key
from twin.membranes.normalise.figures import Normaliser
from twin.physics import energy, march
from twin.physics.energy import Pumping, StagePoints
from twin.stats.arrays import Array

RECOVERY_DEVICE_EFFICIENCY = 0.95  # of an isobaric exchanger, which seawater plants have
NUDGE = 0.1  # the share of a resistance that is taken away, to see what that saves
POINTS = ("feed_flow", "permeate_flow", "feed_pressure", "dp")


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


def saved_by_new_elements_kw(
    stage: pd.DataFrame, first_levels: Mapping[Measure, float], replaced: Sequence[date]
) -> Array:
    """By day: the power that a stage's present elements, when new, need less than its first.

    `stage` has its figures by day. Each replacement's first steady spell is a new baseline.
    """
    saved = np.zeros(len(stage))
    for day in sorted(replaced):
        later = stage.index >= pd.Timestamp(day)
        life = stage[later]
        # The day of the work may hold hours of the old elements.
        values = life[[measure.column for measure in first_levels]].iloc[1:]
        levels = values.iloc[steady_spell(values)].median()
        saved[later] = sum(
            extra_power_kw(measure, life, first)
            - extra_power_kw(measure, life, levels[measure.column])
            for measure, first in first_levels.items()
        )
    return saved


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
    """By day: the kW above what the baseline's membranes would need, and each stage's slopes.

    `hourly` has each stage's figures. The train is solved at each day's mean duty.
    """
    design, stages = normaliser.design, normaliser.design.stages
    whole = np.isfinite(sum(figures[PERMEABILITY.column] for figures in hourly))

    def mean(values: Array | float) -> Array:
        return days.mean(np.where(whole, values, np.nan))

    def at_baseline(measure: Measure) -> Array:
        return np.array(
            [
                [normaliser.window.level(key(i, measure.column), figures[measure.column])]
                if measure.column in figures
                else [np.nan]
                for i, figures in zip(stages, hourly, strict=True)
            ]
        )

    streams = {name: mean(values) for name, values in normaliser.streams.items()}
    today = points_of(design, streams)
    assert today is not None  # a permeability rests on all of them
    duties = [march.Duty(*np.broadcast_arrays(*normaliser.duty(i, streams))) for i in stages]
    a, b = np.stack(
        [
            march.permeabilities(
                bank, normaliser.water, duty, made, normaliser.permeate_tds_mg_l(i, streams)
            )
            for i, bank, duty, made in zip(
                stages, design.banks, duties, today.permeate_m3h, strict=True
            )
        ],
        axis=1,
    )
    npd = np.array([mean(figures.get(NPD.column, np.nan)) for figures in hourly])
    power = energy.power_kw(pumping, today)

    def saved_kw(other_a: Array, dp_ratio: Array | float) -> Array:
        less_bar = (today.permeate_m3h * (1 / a - 1 / other_a)).sum(axis=0) * 1000
        guess = today._replace(
            dp_bar=today.dp_bar * dp_ratio,
            feed_bar=today.feed_bar - less_bar / sum(bank.area_m2 for bank in design.banks),
        )
        other = energy.with_other_membranes(
            design.banks,
            normaliser.water,
            guess,
            today.lift_bar,
            duties,
            other_a,
            b,
            design.flow_exponent,
        )
        return power - energy.power_kw(pumping, other)

    slopes = []
    for i in range(len(stages)):
        nudged = 1 - NUDGE * (np.arange(len(stages)) == i)[:, None]
        share = today.permeate_m3h[i] / today.permeate_m3h.sum(axis=0)
        relief = 1 - (1 - share) * NUDGE
        slopes.append(
            {
                "permeate_share": share,
                "kw_per_resistance": saved_kw(a / nudged, 1.0) * a[i] * relief / NUDGE,
                "kw_per_npd_bar": saved_kw(a, nudged) / (NUDGE * npd[i]),
            }
        )
    dp_ratio = np.nan_to_num(at_baseline(NPD) / npd, nan=1.0)
    return saved_kw(at_baseline(PERMEABILITY) + 0 * a, dp_ratio), slopes
