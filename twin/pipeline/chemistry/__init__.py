"""Steps of water chemistry: analyses, saturation by day, what drives fouling, and set-points."""

from twin.pipeline.step import Step

STEPS: tuple[Step, ...] = (
    Step(
        "analyses",
        "twin.pipeline.chemistry.analyses:solve_analyses",
        reads=("water_analyses", "plant_info"),  # the last, to follow the gate
        writes=("feed_analyses",),
        revision=2,
    ),
    Step(
        "scaling",
        "twin.pipeline.chemistry.scaling:follow_scaling",
        reads=("feed_analyses", "train_daily", "stage_measures"),
        writes=("scaling_daily",),
    ),
)
