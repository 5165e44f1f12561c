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
            "before": ("DOUBLE", "The level just before the work that began the run."),
            "after": ("DOUBLE", "The level at the run's first readings."),
            "worked": ("BOOLEAN", "Whether that work won back a third or more of what was lost."),
            "season": (
                "DOUBLE",
                "With no temperature: the factor on `cleaned` that the season explains by the "
                "run's last day. The limits allow for it. Else 1.",
            ),
            "is_past": ("VARCHAR", "warning or critical, if its last two readings passed that."),
        },
    ),
    Table(
        "diagnoses",
        "The likely cause of what each run between cleanings shows, and of each sudden fault.",
        key=("train", "started", "sudden", "stage"),
        columns={
            "train": TRAIN,
            "stage": ("INTEGER", "The stage that it affects; null for all."),
            "started": ("DATE", "The first day of the run, or of the fault."),
            "ended": ("DATE", "The last; null while it goes on."),
            "cause": (
                "VARCHAR",
                "scale, biofouling, organics, colloids, oxidation, seal_leak or unknown.",
            ),
            "mineral": ("VARCHAR", "Of scale: the likeliest, where a water analysis tells."),
            "confidence": ("DOUBLE", "From 0 to 1: how clearly the pattern shows. No probability."),
            "evidence": ("VARCHAR", "What the measures did."),
            "advice": ("VARCHAR", "The usual remedy."),
            "sudden": ("BOOLEAN", "True for a sudden fault, false for a run."),
        },
    ),
)
