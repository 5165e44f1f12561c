"""Tables of reliability, availability, maintainability and dependability, and plant indicators."""

from twin.store.schema import Table

SUBSYSTEM = ("VARCHAR", "Name of the subsystem in plant.toml")
SUBSYSTEM_OR_PLANT = ("VARCHAR", "Name of the subsystem, or 'plant' for all of them in series")
YEAR = ("INTEGER", "Calendar year in the plant's time zone")
BASIS = ("VARCHAR", "What the figures rest on")


def _limits(*names: str) -> dict[str, tuple[str, str]]:
    return {
        f"{name}_{end}": ("DOUBLE", f"{side} 90 % limit; null where the rates are not measured")
        for name in names
        for end, side in (("low", "Lower"), ("high", "Upper"))
    }


TABLES: tuple[Table, ...] = (
    Table(
        "ramd_indices",
        "Long-run indices of each subsystem and of the plant, from the exact Markov model",
        key=("subsystem",),
        columns={
            "subsystem": SUBSYSTEM_OR_PLANT,
            "position": ("INTEGER", "Place in the series, from 1; the plant comes last"),
            "units": ("INTEGER", "Units installed"),
            "required": ("INTEGER", "Units needed for full output"),
            "standby": ("VARCHAR", "hot: spare units can fail; cold: they cannot"),
            "crews": ("INTEGER", "Repairs that can go on at once"),
            "runs_short": ("BOOLEAN", "Whether the other units run on when too few are left"),
            "availability": ("DOUBLE", "Share of time with the required units up"),
            "availability_low": ("DOUBLE", "Lower 90 % limit; null where all rates are given"),
            "availability_high": ("DOUBLE", "Upper 90 % limit; null where all rates are given"),
            "observed_availability": (
                "DOUBLE",
                "Share of the record in which failures left the required units up",
            ),
            "unavailability": ("DOUBLE", "Share of time down, summed over the down states"),
            "all_units_up": ("DOUBLE", "Share of time with no unit failed"),
            "expected_capacity": ("DOUBLE", "Mean share of full output that can be made"),
            "mtbf_days": ("DOUBLE", "Mean up time between outages; null if none is expected"),
            "mtbf_days_low": ("DOUBLE", "Lower 90 % limit; null where all rates are given"),
            "mtbf_days_high": ("DOUBLE", "Upper 90 % limit; null too if nothing has failed"),
            "mttr_days": ("DOUBLE", "Mean length of an outage"),
            "mttr_days_low": ("DOUBLE", "Lower 90 % limit; null for given or assumed repair times"),
            "mttr_days_high": ("DOUBLE", "Upper 90 % limit, likewise"),
            "mttf_days": ("DOUBLE", "Mean time from all units up to the first outage"),
            **_limits("mttf_days"),
            "dependability": ("DOUBLE", "Least dependability; the plant's is the product"),
            **_limits("dependability"),
            "dependability_ratio": ("DOUBLE", "A unit's repair rate over its failure rate"),
            "profit_per_day": ("DOUBLE", "Revenue less repair costs; null with no revenue set"),
            "profit_per_day_low": ("DOUBLE", "Lower 90 % limit; null where all rates are given"),
            "profit_per_day_high": ("DOUBLE", "Upper 90 % limit, likewise"),
            "basis": BASIS,
        },
    ),
    Table(
        "ramd_curves",
        "Reliability, maintainability and availability over a year, starting with all units up",
        key=("subsystem", "days"),
        columns={
            "subsystem": SUBSYSTEM_OR_PLANT,
            "days": ("INTEGER", "Days from the start"),
            "reliability": ("DOUBLE", "Chance of no outage so far, if nothing is repaired"),
            "reliability_with_repair": ("DOUBLE", "Chance of no outage so far, with repairs"),
            "all_units_reliability": ("DOUBLE", "Chance that no unit has failed so far"),
            "maintainability": ("DOUBLE", "Chance that a repair is finished in this time"),
            "availability": ("DOUBLE", "Chance of being up at this time"),
            **_limits("reliability", "reliability_with_repair", "all_units_reliability"),
            **_limits("maintainability", "availability"),
        },
    ),
    Table(
        "ramd_states",
        "Long-run probability of each number of failed units, for each subsystem on its own",
        key=("subsystem", "failed_units"),
        columns={
            "subsystem": SUBSYSTEM,
            "failed_units": ("INTEGER", "Units failed"),
            "up": ("BOOLEAN", "Whether the required units are left"),
            "capacity": ("DOUBLE", "Share of the plant's full output that can be made"),
            "probability": ("DOUBLE", "Share of time in this state"),
        },
    ),
    Table(
        "ramd_ranking",
        "What to fix first: each subsystem's share of plant downtime, and what a change would gain",
        key=("rank",),
        columns={
            "rank": ("INTEGER", "1 for the subsystem that causes most downtime"),
            "subsystem": SUBSYSTEM,
            "downtime_share": ("DOUBLE", "Share of the plant's downtime that it causes"),
            "downtime_hours_per_year": ("DOUBLE", "That share of the plant's yearly downtime"),
            "spare_gain_hours_per_year": ("DOUBLE", "Plant downtime saved by one more unit"),
            "crew_gain_hours_per_year": ("DOUBLE", "Plant downtime saved by one more crew"),
            "repair_gain_hours_per_year": ("DOUBLE", "Plant downtime saved by halving repair time"),
            "best_change": ("VARCHAR", "The one of those three changes that saves most"),
            "best_gain_per_year": ("DOUBLE", "Revenue and outage cost it saves, before its price"),
        },
    ),
    Table(
        "failure_rates",
        "Failure and repair rates of one unit of each subsystem, given or measured",
        key=("subsystem",),
        columns={
            "subsystem": SUBSYSTEM,
            "failures": ("INTEGER", "Failures counted; null where the rates are given"),
            "running_days": ("DOUBLE", "Running time, summed over the units"),
            "failures_per_day": ("DOUBLE", "Failures for each day that a unit runs"),
            "failures_per_day_low": ("DOUBLE", "Exact lower 90 % limit"),
            "failures_per_day_high": ("DOUBLE", "Exact upper 90 % limit"),
            "repairs": ("INTEGER", "Repairs finished"),
            "assumed_repairs": ("INTEGER", "Of those, how many have an assumed length"),
            "open_repairs": ("INTEGER", "Repairs whose end has not been seen"),
            "repair_days": ("DOUBLE", "Time under repair, not counting waits for a free crew"),
            "repairs_per_day": ("DOUBLE", "Repairs that one crew finishes in a day"),
            "repairs_per_day_low": ("DOUBLE", "Lower 90 % limit"),
            "repairs_per_day_high": ("DOUBLE", "Upper 90 % limit"),
            "trend_z": ("DOUBLE", "Laplace score; above 0, failures are getting more frequent"),
            "trend_p": ("DOUBLE", "Chance of so strong a trend at a constant rate"),
            "weibull_shape": ("DOUBLE", "Of running time between failures; 1 is a constant rate"),
            "weibull_p": ("DOUBLE", "Chance of a shape so far from 1 at a constant rate"),
            "basis": BASIS,
        },
    ),
    Table(
        "failures",
        "Each failure counted towards a subsystem's rates",
        key=("subsystem", "asset", "started"),
        columns={
            "subsystem": SUBSYSTEM,
            "asset": ("VARCHAR", "The unit that failed"),
            "started": ("TIMESTAMPTZ", "When it failed"),
            "ended": ("TIMESTAMPTZ", "When it was repaired; null if open or not recorded"),
            "downtime_hours": ("DOUBLE", "Time from failure to repair"),
            "cut_production": ("BOOLEAN", "Whether fewer than the required units were left"),
            "origin": ("VARCHAR", "'state' for the failed state, else 'work_order'"),
        },
    ),
    Table(
        "decision_grid",
        "Failure frequency against downtime, with the kind of maintenance that suits each",
        key=("scope", "period", "subsystem"),
        columns={
            "scope": ("VARCHAR", "'all' failures, or those that cut 'production'"),
            "period": ("VARCHAR", "A year, or 'all' for the whole record"),
            "subsystem": SUBSYSTEM,
            "units": ("INTEGER", "Units installed"),
            "failures": ("INTEGER", "Failures in the period"),
            "failures_per_unit_year": ("DOUBLE", "Failures for each unit and year observed"),
            "median_downtime_hours": ("DOUBLE", "Median time from failure to repair"),
            "strategy": (
                "VARCHAR",
                "operate to failure, upgrade skills, condition-based, design out or time-based",
            ),
            "advice": ("VARCHAR", "What the strategy means in practice"),
        },
    ),
    Table(
        "kpis",
        "Yearly plant indicators, each also in lost days of production",
        key=("year", "indicator"),
        columns={
            "year": YEAR,
            "indicator": ("VARCHAR", "shortfall, failure_labour, element_replacement or total"),
            "value": ("DOUBLE", "The indicator, in its unit"),
            "unit": ("VARCHAR", "m3, % or days"),
            "target": ("DOUBLE", "The value up to which no days are lost"),
            "lost_days": ("DOUBLE", "The equal loss in days of full production"),
            "whole_year": ("BOOLEAN", "Whether the record spans the year"),
            "baseline_year": ("INTEGER", "The year it is compared with"),
            "lost_days_vs_baseline": ("DOUBLE", "Lost days less the baseline's; whole years only"),
            "basis": BASIS,
        },
    ),
    Table(
        "production_monthly",
        "Capacity available, demand and delivery by month, over the hours that have readings",
        key=("month",),
        columns={
            "month": ("DATE", "First day of the month"),
            "days_observed": ("DOUBLE", "Time that the volumes cover"),
            "capacity_m3": ("DOUBLE", "Design capacity over that time"),
            "available_m3": ("DOUBLE", "Capacity left after failures and planned work"),
            "demand_m3": ("DOUBLE", "Water asked for"),
            "delivered_m3": ("DOUBLE", "Water delivered"),
            "shortfall_m3": ("DOUBLE", "Demand less delivery over the month, if positive"),
        },
    ),
    Table(
        "labour_yearly",
        "Labour booked to work orders that were carried out, by subsystem and type of work",
        key=("year", "subsystem", "category"),
        columns={
            "year": YEAR,
            "subsystem": ("VARCHAR", "Name of the subsystem, or 'other' for assets in none"),
            "category": ("VARCHAR", "corrective, preventive, inspection or other"),
            "work_orders": ("INTEGER", "Orders started in the year"),
            "labour_hours": ("DOUBLE", "Hours booked; null if no order gives any"),
        },
    ),
    Table(
        "downtime_yearly",
        "Downtime by subsystem and year",
        key=("year", "subsystem"),
        columns={
            "year": YEAR,
            "subsystem": SUBSYSTEM,
            "days_observed": ("DOUBLE", "Time in which the state of every unit is known"),
            "failures": ("INTEGER", "Failures that began in the year"),
            "failed_hours": ("DOUBLE", "Time failed, summed over the units"),
            "planned_hours": ("DOUBLE", "Time in cleaning or planned work, summed over the units"),
            "short_hours": ("DOUBLE", "Time with too few units left, for either reason"),
            "observed_availability": (
                "DOUBLE",
                "Share of the time in which failures left the required units up",
            ),
        },
    ),
)
