"""A train's feed day by day: how it ran, and the analysis that was in force."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from twin.chemistry.scaling import (
    Exposure,
    Saturation,
    SaturationGrid,
    limit_indices,
    wall_factor,
)
from twin.physics.chemistry import MINERALS
from twin.physics.water import STANDARD_C
from twin.pipeline.chemistry.points import analyses_of, dosed_acid
from twin.plant import Plant, Train
from twin.stats.arrays import Array
from twin.store.tables.chemistry import ANALYSIS_COLUMNS

DAILY_COLUMNS = ("recovery", "temperature_c", "feed_us_cm", "feed_ph")
HELD_DAYS = 14  # a meter's last reading stands for this many running days
METER_AGREES = 0.25
# A feed this much weaker or stronger than the sample is another water.
STRENGTH_RANGE = (0.33, 3.0)


@dataclass(frozen=True)
class AnalysedFeed:
    plant: Plant
    train: Train
    analyses: pd.DataFrame  # its rows of feed_analyses, with `sampled_us_cm`
    # By running day: the fields of `Exposure`, and `analysis`, a position in `analyses`.
    days: pd.DataFrame
    strangers: int  # the days left out, on which the feed was unlike the sample

    @classmethod
    def of(
        cls,
        plant: Plant,
        train: Train,
        feed_analyses: pd.DataFrame,
        train_daily: pd.DataFrame,
        stage_measures: pd.DataFrame,
    ) -> Self | None:
        """None for a train with no analysis. The first stands for the days before it too."""
        analyses = analyses_of(train, feed_analyses)
        if analyses.empty:
            return None
        daily = train_daily[train_daily["train"] == train.name].set_index("day")
        daily = daily[daily["recovery"].between(0.01, 0.99)]
        read = daily[list(DAILY_COLUMNS)].astype(float).ffill(limit=HELD_DAYS)
        stages, last = len(train.stages), train.stages[-1]
        own = (stage_measures["train"] == train.name) & (stage_measures["stage"] == stages)
        tail = stage_measures[own].set_index("day")["recovery"].reindex(read.index)
        tail = tail.fillna(1 - (1 - read["recovery"]) ** (1 / stages))
        position = (analyses["day"].searchsorted(read.index, "right") - 1).clip(0)
        strength, conductivity = np.ones(len(read)), read["feed_us_cm"].dropna()
        sampled = [_sampled_us_cm(row, conductivity) for row in analyses.itertuples()]
        analyses = analyses.assign(sampled_us_cm=sampled)
        for i, row in enumerate(analyses.itertuples()):
            ratio = read["feed_us_cm"].to_numpy()[position == i] / row.sampled_us_cm
            strength[position == i] = _grid(row).strength(np.nan_to_num(ratio, nan=1).clip(1e-3))
        sampled_ph = analyses["ph"].fillna(7.5).to_numpy()[position]
        days = read.assign(
            temperature_c=read["temperature_c"].fillna(read["temperature_c"].median()),
            strength=strength,
            wall=wall_factor(tail, last.elements),
            feed_ph=read["feed_ph"].fillna(pd.Series(sampled_ph, read.index)),
            analysis=position,
        ).fillna({"temperature_c": STANDARD_C})
        is_like = days["strength"].between(*STRENGTH_RANGE) | bool(train.fed_by)
        return cls(plant, train, analyses, days[is_like], int((~is_like).sum()))

    @property
    def limits(self) -> Array:
        return limit_indices(dict(self.plant.chemistry.limits))

    def is_typical(self, mineral: str) -> bool:
        return getattr(self.plant.chemistry.limits, mineral) is None

    def grid(self, position: int, feed_ph: tuple[float, ...] = ()) -> SaturationGrid:
        """One analysis's. With `feed_ph`, it is solved afresh at those."""
        row = next(self.analyses.iloc[[position]].itertuples())
        if not feed_ph:
            return _grid(row)
        return SaturationGrid.of(self.analysis(position), feed_ph, dosed_acid(self.plant)[0])

    def analysis(self, position: int) -> dict[str, float]:
        row = self.analyses.iloc[position]
        return {name: row[c] for name, c in ANALYSIS_COLUMNS.items() if pd.notna(row[c])}

    def by_day(self) -> Saturation:
        position, columns = self.days["analysis"].to_numpy(), self.days[list(Exposure._fields)]
        values, limits = columns.to_numpy().T, self.limits
        parts = [
            _grid(row).saturation(Exposure(*values[:, position == i]), limits)
            for i, row in enumerate(self.analyses.itertuples())
        ]
        return Saturation(*map(np.concatenate, zip(*parts, strict=True)))

    def rows(self, found: Saturation, days: pd.DataFrame) -> pd.DataFrame:
        """As rows of scaling_daily."""
        count = len(MINERALS)
        basis = ["typical" if self.is_typical(name) else "supplier" for name in MINERALS]
        rows = {
            "day": days.index.repeat(count),
            "mineral": np.tile(list(MINERALS), len(days)),
            "saturation_index": found.concentrate_index.ravel(),
            "wall_saturation_index": found.wall_index.ravel(),
            "limit_index": np.tile(self.limits, len(days)),
            "limit_basis": np.tile(basis, len(days)),
            "max_recovery": found.max_recovery.ravel(),
            "analysed": self.analyses["day"].to_numpy()[days["analysis"]].repeat(count),
        }
        is_judged = np.isfinite(found.concentrate_index.ravel())
        return pd.DataFrame({n: v[is_judged] for n, v in rows.items()} | {"train": self.train.name})


def _grid(row: Any) -> SaturationGrid:
    return SaturationGrid(row.most_factor, np.array(row.grid_ph, float), np.array(row.grid, float))


def _sampled_us_cm(row: Any, metered: pd.Series) -> float:
    """The conductivity that the analysis stands for. The train's own meter is best, where it
    agrees with the laboratory, since its bias then cancels."""
    stated = row.measured_us_cm if pd.notna(row.measured_us_cm) else row.calculated_us_cm
    if pd.notna(row.tds_per_conductivity):
        stated = row.tds_mg_l / row.tds_per_conductivity
    if metered.empty:
        return float(stated)
    apart = abs((metered.index - row.day).days.to_numpy())
    nearest = metered.iloc[apart.argmin()]
    agrees = apart.min() <= 3 and abs(nearest / stated - 1) <= METER_AGREES
    return float(nearest if agrees or pd.isna(stated) else stated)
