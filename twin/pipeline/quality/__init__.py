"""Steps that judge the water: watched signals, vessels' profiles, and the permeate."""

from twin.pipeline.planning import POLICIES
from twin.pipeline.step import Step

STEPS: tuple[Step, ...] = (
    Step(
        "watches",
        "twin.pipeline.quality.watches:read_watches",
        reads=("hours", "plant_info", "water_analyses"),
        writes=("watch_daily",),
    ),
    Step(
        "profiles",
        "twin.pipeline.quality.profiles:judge_vessels",
        reads=("probing_readings", "work_orders", "train_daily"),  # the last, to follow the gate
        writes=("vessel_profiles",),
        files=("probing.toml", "cleanings.toml"),
    ),
    Step(
        "quality",
        "twin.pipeline.quality.permeate:judge_permeate",
        reads=("train_daily", *POLICIES.reads),
        writes=("permeate_forecasts", "permeate_outlook"),
        files=POLICIES.files,
    ),
)
