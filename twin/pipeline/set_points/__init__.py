"""Steps that learn what drives fouling, and advise set-points."""

from twin.pipeline.planning import FORECAST
from twin.pipeline.step import Step

STEPS: tuple[Step, ...] = (
    Step(
        "drivers",
        "twin.pipeline.set_points.drivers:learn_drivers",
        reads=("train_daily", "stage_daily", "maintenance_events", "diagnoses"),
        writes=("fouling_drivers", "growth_stretches", "growth_laws"),
        revision=3,
    ),
    Step(
        "cycles",
        "twin.pipeline.set_points.cycles:simulate_cycles",
        reads=(*FORECAST.reads, "growth_stretches", "growth_laws"),
        writes=("cleaning_cycles",),
    ),
    Step(
        "set_points",
        "twin.pipeline.set_points.advice:advise_set_points",
        reads=(
            *("train_daily", "stage_measures", "operating_points", "train_references"),
            *("feed_analyses", "diagnoses", "growth_stretches", "growth_laws", "cleaning_cycles"),
        ),
        writes=("set_points", "set_point_costs"),
    ),
)
