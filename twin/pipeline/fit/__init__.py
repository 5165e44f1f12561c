"""The twin's steps: each train's events, then the fit of the whole plant."""

from twin.pipeline.step import Step

EVENTS = Step(
    "events",
    "twin.pipeline.fit.events:find_events",
    over="train",
    reads=(
        "train_daily",
        "stage_measures",
        "work_orders",
        "inspections",
        "watch_daily",
        "vessel_profiles",
        "scaling_daily",
    ),
    writes=(
        "maintenance_events",
        "doubtful_orders",
        "twin_records",
        "stage_daily",
        "stage_levels",
        "diagnoses",
    ),
    files=("cleanings.toml",),
    revision=6,
)
STEPS: tuple[Step, ...] = (
    EVENTS,
    Step(
        "twin",
        "twin.pipeline.fit.steps:fit_twin",
        reads=(
            "train_daily",
            "stage_measures",
            "inspections",
            "maintenance_events",
            "twin_records",
        ),
        writes=(
            "twin_daily",
            "twin_parameters",
            "twin_fit",
            "twin_alternatives",
            "feed_water",
            "feed_parameters",
            "blooms",
            "distributions",
            "element_wear",
            "element_weights",
            "change_points",
            "distribution_samples",
        ),
        files=("cleanings.toml",),
        revision=3,
    ),
)
ON_DEMAND: tuple[Step, ...] = (
    Step(
        "backtest",
        "twin.pipeline.fit.steps:run_backtest",
        reads=("train_daily", "stage_measures", "work_orders", "inspections"),
        writes=("backtests",),
        files=("cleanings.toml",),
    ),
)
