"""What-ifs: the stored operating points, through the forward model."""

from twin.pipeline.step import Step

MODEL_TABLES = ("operating_points", "train_references", "maintenance_events", "stage_state")
STEPS: tuple[Step, ...] = (
    Step(
        "what_if",
        "twin.pipeline.operation.steps:run_forwards",
        over="train",
        reads=(*MODEL_TABLES, "train_daily"),
        writes=("what_if_scores", "data_sheet_comparison", "element_paybacks"),
    ),
)
