"""The step that forecasts each stage."""

from twin.pipeline.step import Step

FORECAST = Step(
    "forecast",
    "twin.pipeline.forecast.steps:forecast_stages",
    reads=("train_daily", "stage_measures", "work_orders"),
    writes=("forecasts", "forecast_scores", "warning_scores", "residue"),
    files=("cleanings.toml",),
    revision=6,
)

STEPS: tuple[Step, ...] = (FORECAST,)
