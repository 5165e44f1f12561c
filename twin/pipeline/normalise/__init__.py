"""From raw readings to each train's daily figures."""

from twin.pipeline.step import Step

NORMALISE = Step(
    "normalise",
    "twin.pipeline.normalise.trains:normalise",
    over="train",
    reads=("hours", "plant_info", "work_orders", "feed_analyses"),
    writes=(
        "train_daily",
        "stage_measures",
        "operating_points",
        "signal_daily",
        "train_references",
    ),
    files=("cleanings.toml",),
    revision=15,
)
STEPS: tuple[Step, ...] = (
    Step(
        "condense",
        "twin.pipeline.normalise.sources:condense",
        over="source",
        reads=("readings",),
        writes=("hours",),
    ),
    Step(
        "tags",
        "twin.pipeline.normalise.sources:check_tags",
        reads=("hours", "clock"),
        writes=("sources", "plant_info"),
        gate=True,
    ),
    NORMALISE,
    Step(
        "instruments",
        "twin.pipeline.normalise.instruments:check_instruments",
        reads=("hours", "signal_daily", "train_daily"),
        revision=2,
    ),
)
