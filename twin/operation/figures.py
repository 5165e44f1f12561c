"""A solved train in the figures that users read, for each stage and then for the whole."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from twin.operation.record import OperatingRecord
from twin.physics.train import Operation
from twin.physics.water import PERMEATE_TDS_PER_CONDUCTIVITY
from twin.stats.arrays import Array

BAND = (5, 95)


class RunningPrices(NamedTuple):
    """`feed_per_m3` includes its chemicals."""

    energy_per_kwh: float | None = None
    feed_per_m3: float = 0.0
    concentrate_per_m3: float = 0.0

    def per_hour(self, run: Operation) -> Array:
        """NaN with no price of energy, which is most of it."""
        price = np.nan if self.energy_per_kwh is None else self.energy_per_kwh
        concentrate = run.feed_m3h - run.permeate_m3h
        water = run.feed_m3h * self.feed_per_m3 + concentrate * self.concentrate_per_m3
        return run.power_kw * price + water


def figures(run: Operation, record: OperatingRecord, prices: RunningPrices) -> dict[str, Array]:
    """Each is shaped (stages + 1, ...). What no meter could bear out is NaN."""
    stages, duty, made = run.stages, run.duty, run.permeate_m3h
    unknown = np.full_like(stages.feed_m3h, np.nan)

    def where(is_known: np.ndarray, values: Array) -> Array:
        return np.where(is_known, values.T, np.nan).T

    area = np.array([bank.area_m2 for bank in run.membranes.banks])
    drop = where(record.has_drop, stages.dp_bar)
    salt = where(record.has_salt, run.stage_permeate_tds_mg_l) / PERMEATE_TDS_PER_CONDUCTIVITY
    factor = duty.water.tds_per_conductivity
    brine = np.concatenate([run.stage_feed_tds_mg_l[1:], [run.concentrate_tds_mg_l]])
    parts = {
        "feed_m3h": (stages.feed_m3h, run.feed_m3h),
        "permeate_m3h": (stages.permeate_m3h, made),
        "concentrate_m3h": (stages.feed_m3h - stages.permeate_m3h, run.feed_m3h - made),
        "recycle_m3h": (unknown, duty.recycle_m3h),
        "recovery": (stages.permeate_m3h / stages.feed_m3h, duty.recovery),
        "feed_pressure_bar": (stages.feed_bar, run.feed_bar),
        "dp_bar": (drop, drop.sum(axis=0)),
        "flux_lmh": ((1000 * stages.permeate_m3h.T / area).T, 1000 * made / area.sum()),
        "temperature_c": (np.zeros_like(unknown) + duty.temperature_c, duty.temperature_c),
        "feed_conductivity_us_cm": (
            run.stage_feed_tds_mg_l / factor,
            duty.feed_us_cm,
        ),
        "permeate_conductivity_us_cm": (salt, (salt * stages.permeate_m3h).sum(axis=0) / made),
        "concentrate_tds_mg_l": (brine, brine[-1]),
        "power_kw": (unknown, run.power_kw),
        "kwh_per_m3": (unknown, run.power_kw / made),
        "cost_per_m3": (unknown, prices.per_hour(run) / made),
    }
    return {
        name: np.concatenate([own, np.broadcast_to(whole, own.shape[1:])[None]])
        for name, (own, whole) in parts.items()
    }


def bands(members: dict[str, Array]) -> dict[str, Array]:
    """The 90 % interval of each figure, shaped (2, stages + 1), over the members with a root."""
    table = np.array(list(members.values()))
    solved = np.isfinite(members["feed_pressure_bar"][-1])
    found = np.percentile(table[..., solved] if solved.any() else table, BAND, axis=-1)
    return dict(zip(members, found.swapaxes(0, 1), strict=True))


def element_rows(run: Operation) -> pd.DataFrame:
    """One vessel of each stage, an element a row."""
    parts = [
        pd.DataFrame(own._asdict()).assign(
            stage=stage, position=np.arange(len(own.flux_lmh)) + 1, recovery=own.recovery
        )
        for stage, own in enumerate(run.elements, 1)
    ]
    return pd.concat(parts).set_index(["stage", "position"]).reset_index()
