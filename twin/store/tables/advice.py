"""Tables of the plan in force, the work that it calls for, and what past cleanings delivered."""

from twin.store.schema import Table
from twin.store.tables.planning import CLEANED, NEW_ELEMENTS, PARTS, STAGE, TRAIN, WORK_ORDERS

IN_FORCE = ("VARCHAR", "The plan in force: a policy's name, or `cheapest-day`")
LOW, HIGH = ("DOUBLE", "Lower end of its 90 % interval"), ("DOUBLE", "Upper end")

TABLES: tuple[Table, ...] = (
    Table(
        "plan_in_force",
        "One row: which plan the advice follows",
        key=("policy",),
        columns={
            "policy": IN_FORCE,
            "description": ("VARCHAR", "What it does"),
            "chosen_by": ("VARCHAR", "settings ([planning] policy), optimiser or default"),
            "starts": ("DATE", "The first day of `work_list` and of `plan_years`"),
            "settings": ("VARCHAR", "A digest of the prices and limits that these were made with"),
            "optimiser_outdated": (
                "VARCHAR",
                "What has changed since the optimiser last ran; null if nothing, or if it has not",
            ),
        },
    ),
    Table(
        "work_list",
        "Twelve months of the plan in force, from today's state and prices, as work orders",
        key=("day", "train", "stage", "action"),
        columns=WORK_ORDERS,
    ),
    Table(
        "plan_years",
        "The plan in force by train and year. The first year's work is that of `work_list`",
        key=("train", "year"),
        columns={
            "policy": IN_FORCE,
            "train": TRAIN,
            "year": ("INTEGER", "1 is the twelve months after the data ends"),
            "starts": ("DATE", "The first day of those twelve months"),
            "cleanings": CLEANED,
            "permutations": ("INTEGER", "Times that vessels are opened"),
            "new_elements": NEW_ELEMENTS,
            "cost": ("DOUBLE", "The year's work, in the currency of [costs]"),
            **PARTS,
            "cleaning_cost_low": ("DOUBLE", "Lower end of `cleaning_cost`'s 90 % interval"),
            "cleaning_cost_high": HIGH,
            "fouling_kwh": ("DOUBLE", "The energy that fouling adds; null where it cannot be told"),
            "fouling_kwh_low": LOW,
            "fouling_kwh_high": HIGH,
            "energy_cost": ("DOUBLE", "Its cost; null without energy_per_kwh"),
        },
    ),
    Table(
        "cleaning_results",
        "Each past cleaning of each stage: the saving foreseen, and the saving obtained",
        key=("train", "stage", "day"),
        columns={
            "train": TRAIN,
            "stage": STAGE,
            "day": ("DATE", "The cleaning's first day"),
            "action": ("VARCHAR", "Its kind, as in `maintenance_events`"),
            "recipe": ("VARCHAR", "Its recipe, where the order or the log names one"),
            "promised_per_day": (
                "DOUBLE",
                "The energy cost a day that it would remove, as foreseen the day before from what "
                "was known then; null without energy_per_kwh",
            ),
            "obtained_per_day": ("DOUBLE", "What it removed, from the readings either side of it"),
            "permeability_regained": (
                "DOUBLE",
                "Permeability after it, over that before it, less 1",
            ),
            "run_days": ("INTEGER", "Days until the stage's next work; null while the run goes on"),
        },
    ),
)
