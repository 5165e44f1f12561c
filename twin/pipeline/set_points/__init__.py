"""Steps that learn what drives fouling, and advise set-points."""

from twin.pipeline.step import Step

STEPS: tuple[Step, ...] = (
    Step(
        "drivers",
        "twin.pipeline.set_points.drivers:learn_drivers",
        reads=("train_daily", "stage_daily", "maintenance_events"),
        writes=("fouling_drivers", "growth_stretches", "growth_laws"),
    ),
)
