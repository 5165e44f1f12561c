"""The steps that forecast each stage and say what is next, and the test of the vessel's twin."""

from twin.pipeline.step import Step

FORECAST = Step(
    "forecast",
    "twin.pipeline.forecast.steps:forecast_stages",
    reads=("train_daily", "stage_measures", "work_orders"),
    writes=("forecasts", "forecast_scores", "warning_scores", "residue", "next_work"),
    files=("cleanings.toml",),
    revision=5,
)

STEPS: tuple[Step, ...] = (FORECAST,)
