"""The brackish demo: four trains of two stages, each with another foulant."""

from datetime import date, timedelta
from pathlib import Path

from twin.demo.faults import Fault
from twin.demo.staged.plant import StagedTruth, write_staged_plant
from twin.plant.policies import write_starter_policies

SEED = 0
TRAINS = 4
YEARS = 4
PLANNING = """
[planning]
max_cleanings_per_year = 6
max_risk = 0.2
"""


def build_brackish_demo(folder: Path, end: date) -> StagedTruth:
    """Write the demo's settings, exports and policies, with data up to and including `end`."""

    def ago(days: int) -> date:
        return end - timedelta(days)

    faults = [
        Fault("salt_drift", "RO-4", ago(410), ago(404), 0.4, stage=1),
        Fault("pump_vibration", "FP-2", ago(60), end, 2.5),
        Fault("salt_passage", "RO-3", ago(20), end, 0.7, stage=2),
    ]
    truth = write_staged_plant(
        folder, SEED, TRAINS, years=YEARS, end=end, faults=faults, name="Demo brackish plant"
    )
    with (folder / "plant.toml").open("a", encoding="utf-8") as settings:
        settings.write(PLANNING)
    write_starter_policies(folder)
    return truth
