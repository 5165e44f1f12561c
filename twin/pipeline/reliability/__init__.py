"""Steps: RAMD from given or measured rates, and the plant's yearly indicators."""

from twin.pipeline.step import Step

STEPS: tuple[Step, ...] = (
    Step(
        "ramd",
        "twin.pipeline.reliability.ramd:ramd",
        revision=2,
        reads=("hours", "plant_info", "work_orders"),
        writes=(
            "ramd_indices",
            "ramd_curves",
            "ramd_states",
            "ramd_ranking",
            "failure_rates",
        ),
    ),
    Step(
        "indicators",
        "twin.pipeline.reliability.indicators:indicators",
        revision=2,
        reads=("hours", "plant_info", "work_orders", "train_daily", "maintenance_events"),
        writes=(
            "failures",
            "decision_grid",
            "kpis",
            "production_monthly",
            "labour_yearly",
            "downtime_yearly",
        ),
    ),
)
