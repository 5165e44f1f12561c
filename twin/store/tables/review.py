"""Tables of the plant's months, its budget, and its cleaning recipes."""

from twin.store.schema import Table
from twin.store.tables.stages import TRAIN

_LOW, _HIGH = ("DOUBLE", "The low end of its 90 % interval."), ("DOUBLE", "The high end.")
_YEAR = {
    "year": ("INTEGER", "0 is the last twelve months of data, as read; 1 is the twelve after."),
    "starts": ("DATE", "The first day of those twelve months."),
}
_COST = {"cost_low": _LOW, "cost_high": _HIGH}

TABLES: tuple[Table, ...] = (
    Table(
        "monthly",
        "Each calendar month of each train and of the plant, over the hours that have data.",
        key=("month", "train"),
        columns={
            "month": ("DATE", "Its first day."),
            "train": ("VARCHAR", "The train, or `plant`."),
            "days": ("INTEGER", "Days in the month."),
            "days_with_data": ("INTEGER", "Days with any; for the plant, of any train."),
            "days_unmetered": ("INTEGER", "Running days with no flow or power; plant: summed."),
            "hours": ("DOUBLE", "Hours in the month, by the clock; for the plant, of all trains."),
            "hours_known": ("DOUBLE", "Those in which it is known whether the train ran."),
            "hours_running": ("DOUBLE", "Those in service."),
            "hours_cleaning": ("DOUBLE", "Those in the cleaning state; null with no state tag."),
            "hours_failed": ("DOUBLE", "Those in the failed state; null with no state tag."),
            "availability": ("DOUBLE", "`hours_running` over `hours_known`: stand-by is not in."),
            "permeate_m3": ("DOUBLE", "Water made; for the plant, less what a second pass takes."),
            "feed_m3": ("DOUBLE", "Feed; for the plant, of the trains that no others feed."),
            "recovery": ("DOUBLE", "Permeate over feed."),
            "energy_kwh": ("DOUBLE", "The trains' pumping energy."),
            "fouling_kwh": ("DOUBLE", "The part of it that is due to fouling."),
            "kwh_per_m3": ("DOUBLE", "Energy over permeate, on the days that have both."),
            "permeate_us_cm": ("DOUBLE", "The permeate's conductivity, weighted by daily volume."),
            "worst_permeate_us_cm": ("DOUBLE", "That of the worst hour of any train."),
            "worst_log_removal": ("DOUBLE", "The lowest hour's, by conductivity."),
            "worst_toc_log_removal": ("DOUBLE", "The lowest hour's, by total organic carbon."),
            "days_judged": ("INTEGER", "Days with a reading of a permeate that has a limit."),
            "days_past_limit": ("INTEGER", "Those with an hour past it; null with no such day."),
            "cleanings": ("INTEGER", "Days on which a train began one, logged or detected."),
            "openings": ("INTEGER", "The same for opening vessels, to move or renew elements."),
        },
    ),
    Table(
        "budget",
        "Last year's costs, and each coming year's under the plan in force, at today's prices.",
        key=("year", "train", "item"),
        columns={
            **_YEAR,
            "train": TRAIN,
            "item": (
                "VARCHAR",
                "energy, `chemical: ` and its name, feed, concentrate, cleanings, elements, labour "
                "(of opening vessels), or permeate, which has no cost.",
            ),
            "quantity": ("DOUBLE", "How much. A train that takes concentrate leaves less of it."),
            "unit": ("VARCHAR", "kWh, kg, m3, cleanings, elements or openings."),
            "cost": ("DOUBLE", "In the currency of [costs]; null for energy with no price."),
            **_COST,
        },
    ),
    Table(
        "budget_years",
        "The totals of `budget`, for the plant.",
        key=("year",),
        columns={
            **_YEAR,
            "cost": ("DOUBLE", "The sum of the year's costs."),
            **_COST,
            "fouling_cost": ("DOUBLE", "The part of its energy's cost that is due to fouling."),
            "permeate_m3": ("DOUBLE", "Water made."),
            "cost_per_m3": ("DOUBLE", "`cost` over that; null while energy has no price."),
            "low_cost_per_m3": _LOW,
            "high_cost_per_m3": _HIGH,
            "share_known": ("DOUBLE", "Of last year's train-hours, the share that has data."),
            "energy_share_known": ("DOUBLE", "Of its water, the share whose energy is known."),
            "policy": ("VARCHAR", "The plan in force; null for year 0, or with no plan."),
        },
    ),
    Table(
        "recipe_results",
        "What each cleaning recipe did, and how it compares with another on the same stages.",
        key=("recipe", "quantity"),
        columns={
            "recipe": ("VARCHAR", "Its name, as it was first spelt."),
            "quantity": ("VARCHAR", "permeability_regained or npd_removed (shares), or run_days."),
            "cleanings": ("INTEGER", "Those on which this could be measured."),
            "value": ("DOUBLE", "Their mean; for run_days, the geometric mean of finished runs."),
            "low": ("DOUBLE", "The low end of its 90 % interval; null with under three."),
            "high": _HIGH,
            "compared_with": ("VARCHAR", "The other recipe that its stages have had most often."),
            "difference": ("DOUBLE", "This less that, stage by stage; for run_days, as a share."),
            "difference_low": _LOW,
            "difference_high": _HIGH,
            "verdict": (
                "VARCHAR",
                "better or worse, either with perhaps before it; no clear difference; too few to "
                "tell; or nothing to compare with.",
            ),
        },
    ),
)
