"""The plan in force, the case for each train's next job, and what past cleanings delivered."""

import pandas as pd

from app import words
from app.charts.budget import about
from app.markup import Listing
from app.view import View
from twin.pipeline.published_plans import settings_digest

_CHOSEN_BY = {
    "settings": "It is set in plant.toml.",
    "optimiser": "It is the optimiser's, as plant.toml sets none.",
    "default": "It holds until the optimiser has run, or a policy is put in force.",
}
_WHY = {
    "limit": "A limit",
    "energy": "It pays",
    "cap": "Yearly cap",
    "trigger": "Trigger",
    "calendar": "Calendar",
}
LEAST_AUDITED = 3


def in_force(view: View) -> str:
    for row in view.table("plan_in_force").itertuples():
        described = f": {row.description.rstrip('.')}" if words.text(row.description) else ""
        plan = f"“{row.policy}”{words.with_days(described)}"
        return f"The plan in force is {plan}. {_CHOSEN_BY[row.chosen_by]}"
    return "No plan is in force yet: no train has readings."


def unrefreshed(view: View) -> str:
    """What to say where plant.toml has changed since the plan was worked out."""
    made_with = view.table("plan_in_force").settings
    if view.settings_error or (made_with == settings_digest(view.plant)).all():
        return ""
    return "Prices or limits have changed since this was worked out. Refresh to take them in."


def outdated_optimum(view: View) -> str:
    for changed in view.table("plan_in_force").optimiser_outdated.dropna():
        return words.with_days(changed)
    return ""


def next_jobs(view: View) -> Listing:
    currency = view.plant.costs.currency
    rows = view.sql(
        "SELECT train, work_day, action, work_cost, days_offline, downtime_cost, saving, "
        "saving_low, saving_high, cost_of_waiting_week FROM next_work ORDER BY work_day, rank"
    )
    says = {
        "Train": lambda r: r.train,
        "What to do": lambda r: words.with_days(r.action),
        "Day": lambda r: words.day(r.work_day),
        "Price": lambda r: words.number(r.work_cost),
        "Days offline": lambda r: words.figure(r.days_offline),
        "Lost water": lambda r: words.number(r.downtime_cost),
        "Saves (90 % range)": lambda r: (
            words.interval(*map(about, (r.saving, r.saving_low, r.saving_high)))
            if pd.notna(r.saving)
            else ""
        ),
        "A week's wait": lambda r: words.number(r.cost_of_waiting_week),
    }
    if view.plant.costs.lost_water_per_m3 is None:
        del says["Lost water"]
    note = (
        f"In {currency}. The saving is twelve months' energy, and element life, before the price."
    )
    return Listing("Each train's next job", rows, says, note)


def work_list(view: View, most: int = 200) -> Listing:
    rows = view.table("work_list").sort_values(["day", "train", "stage"])
    says = {
        "Day": lambda r: words.day(r.day),
        "Train": lambda r: r.train,
        "Work": lambda r: r.description,
        "Day set by": lambda r: _WHY[r.why],
        "Days offline": lambda r: words.figure(r.days_offline),
        f"Cost ({view.plant.costs.currency})": lambda r: words.number(r.cost),
    }
    note = "Worked out again at each refresh, from that day's state and prices."
    note += f" The first {most} of {len(rows):,} jobs; the download has all." * (len(rows) > most)
    return Listing("Work list for twelve months", rows, says, note, most)


def cleaning_results(view: View, train: str, stage: int) -> Listing:
    rows = view.table("cleaning_results", train=train, stage=stage).sort_values("day")[::-1]
    a_day = f"({view.plant.costs.currency} a day)"
    says = {
        "Day": lambda r: words.day(r.day),
        "Cleaning": lambda r: words.text(r.recipe) or words.ACTIONS[r.action],
        f"Saving foreseen {a_day}": lambda r: words.figure(r.promised_per_day),
        f"Saving obtained {a_day}": lambda r: words.figure(r.obtained_per_day),
        "Permeability regained": lambda r: words.percent(r.permeability_regained, 1),
        "Run (days)": lambda r: words.number(r.run_days),
    }
    note = "Energy, as foreseen the day before and as measured after."
    both = rows.dropna(subset=["promised_per_day", "obtained_per_day"])
    if len(both) >= LEAST_AUDITED and (promised := both.promised_per_day.sum()) > 0:
        note += (
            f" These cleanings delivered {words.percent(both.obtained_per_day.sum() / promised)} "
            "of what was foreseen. The advice learns from each what the next will remove."
        )
    of_stage = f", stage {stage}" * view.plant.train(train).is_staged
    return Listing(f"What each cleaning saved{of_stage}", rows, says, note)
