"""The step that learns each stage's state. Forecasts are read from it in `pipeline.planning`."""

from twin.pipeline.step import Step

STATE = Step(
    "state",
    "twin.pipeline.forecast.steps:learn_train",
    over="train",
    reads=("train_daily", "stage_measures", "work_orders", "stage_levels"),
    writes=("stage_state", "residue", "forecast_scores", "warning_scores"),
    files=("cleanings.toml",),
)

STEPS: tuple[Step, ...] = (STATE,)
