"""Steps that watch the membranes, the pumps and demand."""

from twin.pipeline.step import Step

STEPS: tuple[Step, ...] = (
    Step(
        "membranes",
        "twin.pipeline.monitoring.membranes:watch_membranes",
        reads=(
            "train_daily",
            "stage_measures",
            "work_orders",
            "maintenance_events",
            "twin_daily",
            "feed_parameters",
            "blooms",
            "next_work",
            "watch_daily",
            "vessel_profiles",
            "scaling_daily",
        ),
        files=("cleanings.toml",),
        revision=4,
    ),
    Step(
        "pumps",
        "twin.pipeline.monitoring.pumps:watch_pumps",
        reads=("hours", "plant_info"),
        writes=("pump_daily", "pump_curves", "pump_vibration", "pump_envelopes"),
    ),
    Step(
        "demand",
        "twin.pipeline.monitoring.demand:forecast",
        reads=("hours", "plant_info", "train_daily", "work_orders", "maintenance_events"),
        writes=("demand_daily", "demand_forecast", "demand_backtests", "demand_weeks"),
        revision=2,
    ),
)
