"""Tables of what was done to each stage, and of its measures in that light."""

from twin.store.schema import Table
from twin.store.tables.stages import MEASURE, MEASURED, STAGE, TRAIN

TABLES: tuple[Table, ...] = (
    Table(
        "stage_daily",
        "Each stage's measures: means over the hours that it ran with sound readings.",
        key=("train", "stage", "day"),
        columns=MEASURED
        | {
            "relative_permeability": ("DOUBLE", "Permeability as a share of the baseline's."),
            "flow_loss": ("DOUBLE", "Share of it lost since the last cleaning that worked."),
        },
    ),
    Table(
        "stage_levels",
        "The levels and limits that each measure is held against, for each run between cleanings.",
        key=("train", "stage", "measure", "started"),
        columns={
            "train": TRAIN,
            "stage": STAGE,
            "measure": MEASURE,
            "started": ("DATE", "The run's first day."),
            "ended": ("DATE", "Its last day; null for the present run."),
            "baseline": ("DOUBLE", "The level of these elements in their first steady spell."),
            "cleaned": ("DOUBLE", "The level after the last cleaning that worked."),
            "warning": ("DOUBLE", "The warning limit, in the measure's unit."),
            "critical": ("DOUBLE", "The critical limit, in the measure's unit."),
        },
    ),
)
