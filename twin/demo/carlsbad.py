"""The demo: a simulated plant on the pattern of Carlsbad, with faults planted near its end."""

from datetime import date, timedelta
from pathlib import Path

from twin.demo.faults import Fault
from twin.demo.feed_water import Climate
from twin.demo.plant import Truth, write_plant
from twin.demo.settings import VESSELS
from twin.demo.water_quality import add_water_quality, name_recipes
from twin.demo.work_orders import C1_WORDS, SOAK_WORDS
from twin.plant.policies import write_reference_policies

SEED = 0
TRAINS = 14
YEARS = 5
TRAIN_SPREAD = 0.35
RESIDUE_SHARE = 0.09
# Longer and harsher blooms than Carlsbad's mean, and much alike, so that every year tests a policy.
CLIMATE = Climate(
    kappa_low=0.002,
    kappa_high=0.033,
    beta=0.021,
    bloom_days=65,
    start_spread_days=15,
    severity_spread=0.1,
    length_spread=0.15,
)
PERMEATE_LIMITS = "permeate_conductivity_us_cm = 690\nmin_log_removal = 1.8\n"
RECIPES = dict.fromkeys(C1_WORDS, "Two-step") | dict.fromkeys(SOAK_WORDS, "Bisulphite")
PLANNING = """
[costs]
energy_per_kwh = 0.15
feed_per_m3 = 0.03
concentrate_per_m3 = 0.005
chemicals = [
    { name = "antiscalant", dose_mg_l = 1.5, price_per_kg = 3.5 },
    { name = "sodium bisulphite", dose_mg_l = 2, price_per_kg = 0.9 },
]

[limits]
# The published policies keep tail elements beyond the default of ten years.
element_life_years = 12

[planning]
# In water this harsh, few of the twelve published policies keep to the default of 0.1.
max_risk = 0.2
# As in the published policies. Being set, it holds for the daily advice too.
max_cleanings_per_year = 3
"""


def demo_faults(end: date) -> list[Fault]:
    """Three faults that are over and four that are not, counted back from the last day."""

    def fault(kind: str, asset: str, from_ago: int, to_ago: int, size: float = 0) -> Fault:
        return Fault(kind, asset, end - timedelta(from_ago), end - timedelta(to_ago), size)

    return [
        fault("data_gap", "plant", 642, 640),
        fault("weak_cleaning", "RO-05", 600, 250, 0.03),
        fault("sensor_stuck", "RO-02", 400, 395),
        fault("pump_efficiency", "HPB-2", 240, 0, 0.07),
        fault("fouling_rate", "RO-11", 100, 0, 0.015),
        fault("pump_vibration", "HPB-3", 60, 0, 2.5),
        fault("salt_passage", "RO-07", 20, 0, 0.6),
    ]


def build_demo(folder: Path, end: date) -> Truth:
    """Write the demo's settings, exports and policies, with data up to and including `end`."""
    truth = write_plant(
        folder,
        seed=SEED,
        trains=TRAINS,
        years=YEARS,
        end=end,
        climate=CLIMATE,
        faults=demo_faults(end),
        train_spread=TRAIN_SPREAD,
        name="Demo seawater plant",
        residue_share=RESIDUE_SHARE,
        pretreatment=True,
    )
    with (folder / "plant.toml").open("a", encoding="utf-8") as settings:
        settings.write(PLANNING)
    profiled = {(f"RO-{n}", 1): (f"RO{n}_PCOND", VESSELS) for n in ("03", "07")}
    add_water_quality(folder, end, demo_faults(end), profiled, PERMEATE_LIMITS, SEED)
    name_recipes(folder, RECIPES)
    write_reference_policies(folder)
    return truth
