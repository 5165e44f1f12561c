"""The engine's inputs, from the settings and from what history says of the rates."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from twin.plant import Plant, load_plant
from twin.plant.reliability import SubsystemSettings
from twin.reliability import Design, Subsystem, indices
from twin.reliability.design import MAX_RATE_PER_DAY, PLANT
from twin.reliability.intervals import curve_intervals, index_intervals
from twin.reliability.rates import RateEvidence
from twin.store.layout import WAREHOUSE
from twin.store.warehouse import query

ASSUMED_REPAIRS_PER_DAY = 1.0
GIVEN = "rates given in plant.toml"


@dataclass(frozen=True)
class Model:
    """A plant's settings, and the evidence for those of its subsystems that are measured."""

    plant: Plant
    evidence: Mapping[str, RateEvidence]

    @property
    def left_out(self) -> list[str]:
        """Subsystems with neither given nor measured rates."""
        return [b.name for b in self.plant.subsystems if b.assets and b.name not in self.evidence]

    def design(self) -> Design | None:
        """The subsystems that have rates; None if none has."""
        blocks, ramd = self.plant.subsystems, self.plant.ramd
        subsystems = tuple(self._subsystem(b) for b in blocks if b.name not in self.left_out)
        if not subsystems:
            return None
        return Design(
            subsystems,
            ramd.while_down,
            ramd.revenue_per_day,
            ramd.partial_repair_cost_per_day,
            ramd.full_repair_cost_per_day,
        )

    def indices(self, design: Design) -> pd.DataFrame:
        """The engine's indices with their intervals and basis."""
        point = indices(design)
        limits = index_intervals(design, self.evidence, np.random.default_rng(self.plant.seed))
        table = point.join(limits, on="subsystem").replace(np.inf, np.nan)
        beside = [name + end for name in point for end in ("", "_low", "_high")]
        table = table.filter(beside)
        measured = sum(s.name in self.evidence for s in design.subsystems)
        table["basis"] = [
            *(self.basis(s.name) for s in design.subsystems),
            f"{design.while_down} while down; "
            f"rates of {measured} of {len(design.subsystems)} subsystems measured",
        ]
        return self.without_partial_plant(table)

    def with_intervals(self, design: Design, curves: pd.DataFrame) -> pd.DataFrame:
        """The engine's curves with their limits."""
        rng = np.random.default_rng(self.plant.seed)
        limits = curve_intervals(design, self.evidence, curves["days"].unique(), rng)
        return self.without_partial_plant(curves.merge(limits, "left", ["subsystem", "days"]))

    def without_partial_plant(self, table: pd.DataFrame) -> pd.DataFrame:
        """Drop the plant's rows if a subsystem is left out, as they would flatter it."""
        return table[table["subsystem"] != PLANT] if self.left_out else table

    def basis(self, name: str) -> str:
        if (seen := self.evidence.get(name)) is None:
            return GIVEN
        repairs = f"{seen.repairs} repairs" if seen.repairs_per_day else "repair time assumed"
        if seen.assumed_repairs:
            repairs += f", {seen.assumed_repairs} of them of an assumed length"
        return f"{seen.failures} failures in {seen.running_days:,.0f} running days; {repairs}"

    def _subsystem(self, block: SubsystemSettings) -> Subsystem:
        failures, repairs = block.failures_per_day or 0.0, block.repairs_per_day
        if seen := self.evidence.get(block.name):
            failures, repairs = seen.failures_per_day, seen.repairs_per_day or repairs
        return subsystem_of(block, failures, repairs or ASSUMED_REPAIRS_PER_DAY)


def subsystem_of(
    block: SubsystemSettings, failures_per_day: float = 0, repairs_per_day: float = 1
) -> Subsystem:
    """A block of settings as the engine's subsystem, with these rates."""
    return Subsystem(
        block.name,
        block.installed,
        block.required or block.installed,
        min(failures_per_day, MAX_RATE_PER_DAY),
        min(repairs_per_day, MAX_RATE_PER_DAY),
        block.standby,
        block.crews,
        block.runs_short,
        block.capacity_loss_per_unit,
    )


def load_model(folder: Path | str, plant: Plant | None = None) -> Model:
    """The folder's settings (or `plant`), with the rates that its last refresh measured."""
    plant = plant or load_plant(folder)
    measured = [block.name for block in plant.subsystems if block.assets]
    if not measured or not (Path(folder) / WAREHOUSE).is_file():
        return Model(plant, {})
    rates = query(folder, "FROM failure_rates WHERE failures IS NOT NULL")
    return Model(
        plant,
        {
            row["subsystem"]: RateEvidence(
                int(row["failures"]),
                row["running_days"],
                int(row["repairs"]),
                row["repair_days"],
                int(row.get("assumed_repairs") or 0),  # not in an earlier release's warehouse
            )
            for row in rates.fillna({"assumed_repairs": 0}).to_dict("records")
            if row["subsystem"] in measured
        },
    )


def load_design(folder: Path | str) -> Design | None:
    """A plant's subsystems, ready for what-ifs and sweeps. None if none of them has rates."""
    return load_model(folder).design()
