"""The brackish demo: four trains of two stages, each with another foulant."""

from datetime import date, timedelta
from pathlib import Path

from twin.demo.faults import Fault
from twin.demo.staged.plant import TWO_STAGES, StagedTruth, write_staged_plant
from twin.demo.water_quality import add_water_quality, name_recipes
from twin.plant.policies import policy_path, write_starter_policies

SEED = 0
TRAINS = 4
YEARS = 4
PERMEATE_LIMITS = "permeate_conductivity_us_cm = 125\nmin_log_removal = 1.5\n"
# The simulator treats the two of each chemistry alike, so no difference should be found.
RECIPES = {
    "Citric acid": "Citric acid",
    "Low pH": "Hydrochloric acid",
    "Caustic": "Caustic",
    "High pH": "Caustic with EDTA",
}
# RO-1 is pushed until it scales, and RO-2 is left gentler than it need be.
RECOVERIES = {
    "RO-1": (0.8, 0.77, 0.81, 0.78, 0.8, 0.82),
    "RO-2": (0.76, 0.78, 0.75),
    "RO-3": (0.76, 0.78),
    "RO-4": (0.77, 0.75, 0.78),
}
PLANNING = """
[planning]
max_cleanings_per_year = 6
max_risk = 0.2
"""
POLICY = """\
description = "Clean on a trigger; renew the oxidised stage now, and all elements in year 3"

[[actions]]
action = "C1"
when = { flow_loss = 0.1, npd_rise = 0.15 }

[[actions]]
action = "replacement"
on = "01-15"
years = 1
trains = "RO-4"
stage = 1

[[actions]]
action = "replacement"
on = "02-15"
years = 3
"""


def build_brackish_demo(folder: Path, end: date) -> StagedTruth:
    """Write the demo's settings, exports and policies, with data up to and including `end`."""

    def ago(days: int) -> date:
        return end - timedelta(days)

    faults = [
        Fault("salt_drift", "RO-4", ago(410), ago(404), 0.45, stage=1),
        Fault("pump_vibration", "FP-2", ago(60), end, 2.5),
        Fault("salt_passage", "RO-3", ago(20), end, 0.7, stage=2),
    ]
    truth = write_staged_plant(
        folder,
        SEED,
        TRAINS,
        years=YEARS,
        end=end,
        faults=faults,
        name="Demo brackish plant",
        pretreatment=True,
        recoveries=RECOVERIES,
    )
    with (folder / "plant.toml").open("a", encoding="utf-8") as settings:
        settings.write(PLANNING)
    profiled = {
        (f"RO-{n}", stage): (f"RO{n}_S{stage}_COND", vessels)
        for n in range(1, TRAINS + 1)
        for stage, vessels in enumerate(TWO_STAGES.vessels, 1)
    }
    add_water_quality(folder, end, faults, profiled, PERMEATE_LIMITS, SEED)
    name_recipes(folder, RECIPES)
    write_starter_policies(folder)
    if not (own := policy_path(folder, "renew-the-oxidised-stage")).exists():
        own.write_text(POLICY, encoding="utf-8")
    return truth
