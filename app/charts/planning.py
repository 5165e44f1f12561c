"""Policies: their projections, costs and risks, and the optimiser's plan.

These take the tables as arguments, as they may be published or come from a what-if.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
from markupsafe import Markup

from app import words
from app.charts import budget
from app.charts.axes import DAY, Axis
from app.charts.budget import about, money
from app.charts.kit import BLUE, GREY, INK, ORANGE, RED, Figure
from app.charts.stages import is_staged
from app.markup import Listing, Tile, part
from app.view import View
from twin.membranes.measures import MEASURES, NPD
from twin.plant.policies import NONE, OPTIMISED

_RISK = Axis("Chance of crossing a critical limit", "share", zero=True)
_LIMITS = {
    "cip_system": "Cleaning system",
    "element_life_years": "Element life (years)",
    "end_state": "State left at the end",
    "max_cleanings_per_year": "Cleanings a year",
    "max_risk": "Accepted risk",
    "permutation_months": "Months for permutations",
}


def _risk(row: Any, column: str = "risk") -> str:
    ends = (getattr(row, column + end) for end in ("", "_low", "_high"))
    return words.interval(*map(words.percent, ends))


def _oldest(row: Any) -> str:
    return f"{'≥ ' * row.ages_are_lower_bounds}{row.oldest_element_years:.1f} years"


def _work(row: Any) -> str:
    return f"{words.count(row.cleanings, 'cleaning')}, {words.count(row.permutations, 'opening')}"


def verdict(view: View, row: Any) -> str:
    faults = {
        "too risky": row.risk > view.plant.planning.max_risk,
        "elements outlive their life": row.outlives_life,
        "leaves a backlog": row.leaves_backlog and not row.outlives_life,
    }
    return ", ".join(fault for fault, found in faults.items() if found) or "within the limits"


def _risk_tile(view: View, row: Any) -> Tile:
    most = view.plant.planning.max_risk
    span = words.range_of(words.percent(row.risk_low), words.percent(row.risk_high))
    return Tile(
        "Risk of a critical limit, worst train",
        words.percent(row.risk),
        f"{span}; {words.percent(most)} accepted",
        "critical" if row.risk > most else "",
    )


def _age_tile(view: View, row: Any) -> Tile:
    life = f"Life is {view.plant.limits.element_life_years:g} years"
    return Tile(
        "Oldest element",
        _oldest(row),
        f"{life}; leaves a backlog" if row.leaves_backlog else life,
        "warning" if row.outlives_life or row.leaves_backlog else "",
    )


def plan_tiles(view: View, row: Any, years: pd.DataFrame) -> list[Tile]:
    return [
        budget.total_tile(row, len(years)),
        budget.saving_tile(row),
        budget.first_year_tile(years),
        _risk_tile(view, row),
        _age_tile(view, row),
    ]


def summary_tiles(view: View, row: Any, years: int) -> list[Tile]:
    work = f"{words.count(row.new_elements, 'element')}, {words.count(row.cleanings, 'cleaning')}"
    return [
        Tile(f"Work over {words.count(years, 'year')}", words.number(row.cost), work),
        budget.total_tile(row, years),
        budget.saving_tile(row),
        _risk_tile(view, row),
        _age_tile(view, row),
    ]


def layout(text: str) -> Markup:
    """A vessel after a permutation: where the element in each socket came from."""
    drawn = []
    for socket, source in enumerate(text, 1):
        new, stays = source == "N", source == str(socket)
        drawn.append(
            {
                "fill": BLUE if new else "#eceff2" if stays else "#ffe3a3",
                "ink": "white" if new else INK,
                "above": "",
                "value": "",
                "below": ["new" if new else "stays" if stays else f"from {source}"],
                "tip": f"Socket {socket}",
            }
        )
    return part("vessel", drawn, text)


def bands_of(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The projections of every measure, with the columns of `measure_projections`."""
    npd = tables["projections"].rename(columns=lambda name: name.removesuffix("_bar"))
    columns = ["train", "stage", "measure", "day", "p05", "p50", "p95"]
    parts = npd.assign(measure=NPD.name), tables["measure_projections"]
    return pd.concat([each[columns] for each in parts if len(each)], ignore_index=True)


def projection(view: View, bands: pd.DataFrame, train: str, stage: int, name: str) -> Figure:
    """`bands` are the train's. A limit that moves with each cleaning is not drawn."""
    measure, column = MEASURES[name], MEASURES[name].column
    measured = view.table("stage_daily", train=train, stage=stage).tail(365)
    rows = bands[(bands.stage == stage) & (bands.measure == name)]
    limits = view.plant.limits_of(view.plant.train(train), stage, measure)
    values = pd.concat([measured[column], rows.p05, rows.p95])
    low, high = values.agg(["min", "max"])
    if not measure.relative:  # a runaway projection must not flatten the rest
        low, high = min(low, limits[0]), max(1.15 * limits[1], 1.05 * measured[column].max())
    domain = max(0, low - 0.15 * (high - low)), high
    axis = Axis(words.capital(measure.words), measure.unit, domain=domain)
    of_stage = f", stage {stage}" if view.plant.train(train).is_staged else ""
    title = f"Projected {measure.words} of {train}{of_stage}"
    # Named after the measure's column, so that a download converts them as it does that.
    ends = {x: f"{x}_{'bar' if measure is NPD else column}" for x in ("p05", "p50", "p95")}
    rows = rows.rename(columns=ends)
    figure = Figure(view.units, title, DAY, axis, height=310)
    figure.line(measured, "day", column, "Measured")
    figure.line(rows, "day", ends["p50"], "Forecast", dashed=True)
    figure.band(rows, "day", ends["p05"], ends["p95"], "90 % range")
    for grade, colour, limit in zip(("Warning", "Critical"), (ORANGE, RED), limits, strict=True):
        if not measure.relative:
            figure.rule(f"{grade} limit, {view.units.amount(limit, measure.unit)}", colour, y=limit)
    return figure


def schedule(
    view: View, work: pd.DataFrame, title: str = "Work schedule", most: int = 100
) -> Listing:
    says = {
        "Day": lambda r: words.day(r.day),
        "Train": lambda r: r.train,
        "Work": lambda r: r.description,
        "Days offline": lambda r: words.figure(r.days_offline),
        money(view).title: lambda r: words.number(r.cost),
    }
    note = f"The first {most} of {len(work):,} jobs; the download has all." * (len(work) > most)
    return Listing(title, work.sort_values(["day", "train"]), says, note, most)


def cost_against_risk(view: View, summary: pd.DataFrame, by_train: pd.DataFrame) -> Figure:
    summary = summary[summary.policy != NONE]  # its certain failure would flatten the rest
    trains = by_train[["policy", "train", "risk"]].merge(summary[["policy", "total_cost"]])
    spread = trains.groupby(["policy", "total_cost"]).risk.agg(["min", "max"]).reset_index()
    summary = summary.assign(
        label=_labels(summary), verdict=[verdict(view, r) for r in summary.itertuples()]
    )
    note = (
        "Best is low and to the left. A large mark is the worst train; small dots are the others."
    )
    cost = replace(money(view, "Total cost"), zero=False, padded=True)
    figure = Figure(view.units, "Cost against risk", cost, _RISK, note, 300)
    figure.rule("Accepted risk", RED, y=view.plant.planning.max_risk)
    figure.whiskers(spread, "total_cost", "min", "max", colour="#c5ccd3")
    tips = {"Policy": "policy", "Train": "train"}
    figure.points(trains, "total_cost", "risk", "One train", GREY, size=18, tips=tips)
    for fits, name, colour, shape in (
        (True, "Within the plant's limits", BLUE, "circle"),
        (False, "Too risky, or elements grow too old", ORANGE, "diamond"),
    ):
        rows, tips = summary[summary.acceptable == fits], {"Policy": "policy", "Verdict": "verdict"}
        figure.points(
            rows,
            "total_cost",
            "risk",
            name,
            colour,
            shape=shape,
            size=150,
            label="label",
            tips=tips,
        )
    return figure


def _labels(summary: pd.DataFrame) -> pd.Series:
    """Short names; marks that would overlap share one label, on the dearest of them."""
    labels = summary.policy.str.removeprefix("policy-")
    letter = 0.008 * (summary.total_cost.max() - summary.total_cost.min())
    close = 0.05 * summary.risk.max()
    hosts: list[Any] = []
    for row in summary.sort_values("total_cost", ascending=False).itertuples():
        reach = row.total_cost + letter * (len(labels[row.Index]) + 1)
        near = (h for h in hosts if h.total_cost <= reach and abs(h.risk - row.risk) <= close)
        if host := next(near, None):
            labels[host.Index] = f"{labels[row.Index]}, {labels[host.Index]}"
            labels[row.Index] = ""
        else:
            hosts.append(row)
    return labels


def best_first(summary: pd.DataFrame) -> pd.DataFrame:
    return summary.sort_values("rank")


def conclusion(view: View, summary: pd.DataFrame, by_train: pd.DataFrame) -> str:
    """The first in rank and, if it is not within the limits, why not."""
    best = next(best_first(summary).itertuples())
    name = f"“{words.policy(best.policy)}”"
    figures = f"{about(best.total_cost)} {best.cost_basis} in all, at a risk of {_risk(best)}"
    if best.acceptable:
        return f"The cheapest within the plant's limits is {name}: {figures}."
    most = view.plant.planning.max_risk
    risky = by_train[(by_train.policy == best.policy) & (by_train.risk > most)]
    why = "Its elements grow too old."
    if len(risky):
        worst = next(risky.sort_values("risk", ascending=False).itertuples())
        what = f"stage {worst.risk_stage:.0f} " * is_staged(view, worst.train)
        what += MEASURES[worst.risk_measure].words
        others = f", and {words.count(len(risky) - 1, 'other train')}" * (len(risky) > 1)
        why = f"Too risky: {worst.train} ({what}){others}."
    ahead = (
        "The Optimiser tab says which looser limit would help."
        if OPTIMISED in set(summary.policy)
        else "The optimiser searches for a better one."
    )
    return f"No policy is within the plant's limits. Nearest is {name}: {figures}. {why} {ahead}"


def comparison(view: View, summary: pd.DataFrame) -> Listing:
    says = {
        "Policy": lambda r: r.policy,
        "What it does": lambda r: words.text(r.description),
        "Work": lambda r: words.number(r.cost),
        "Energy": lambda r: about(r.energy_cost),
        "Total": lambda r: about(r.total_cost),
        "Saving": lambda r: about(r.saving),
        "Risk (90 % range)": _risk,
        "New elements": lambda r: words.number(r.new_elements),
        "Cleanings": lambda r: words.number(r.cleanings),
        "Offline": lambda r: words.percent(r.downtime_share, 1),
        "Oldest element": _oldest,
        "Verdict": lambda r: words.plain(verdict(view, r)),
    }
    rows = best_first(summary)
    note = (
        f"Those within the limits by total ({rows.cost_basis.iloc[0]}), then the rest by risk. "
        "The total is work, lost water, fouling's energy and the element life used up; the saving "
        "is on past practice. Risk is the worst train's chance of crossing a critical limit."
    )
    return Listing("Policies", rows, says, note)


def optimum_tiles(view: View, row: Any) -> list[Tile]:
    return [
        Tile("Work", words.number(row.cost), f"{view.cost_basis}, from {words.day(row.starts)}"),
        Tile("Total", about(row.total_cost), "With fouling's energy and element life used"),
        Tile(
            "Worst train's risk", _risk(row, "checked_risk"), "On futures that the search never saw"
        ),
        Tile("New elements", words.number(row.new_elements), _work(row)),
        Tile(
            "Meets the plant's limits",
            words.yes_no(row.meets_limits).capitalize(),
            words.text(row.note),
            "" if row.meets_limits else "critical",
        ),
    ]


def frontier(view: View, rows: pd.DataFrame) -> Figure:
    note = "The cheapest plan found at each level of risk, with its 90 % range."
    cost = Axis(money(view, "Total cost").title, format=".4~s", padded=True)
    figure = Figure(
        view.units, "What less risk would cost", cost, Axis("Risk", "share", zero=True), note, 290
    )
    figure.whiskers(rows, "total_cost", "risk_low", "risk_high")
    figure.points(rows[~rows.chosen], "total_cost", "risk", "Other plans", GREY)
    figure.points(
        rows[rows.chosen], "total_cost", "risk", "Chosen", BLUE, shape="diamond", size=170
    )
    return figure.rule("Accepted risk", RED, "right", y=view.plant.planning.max_risk)


def binding_limits(rows: pd.DataFrame) -> Listing:
    says = {
        "Limit": lambda r: _LIMITS.get(r.limit_name) or words.plain(r.limit_name),
        "Now": lambda r: words.text(r.setting),
        "Relaxed to": lambda r: words.text(r.relaxed_to),
        "Would save": lambda r: words.number(r.saving),
        "Holds it back": lambda r: words.yes_no(r.binds),
    }
    return Listing("What holds the plan back", rows.sort_values("saving", ascending=False), says)


def plan_by_train(rows: pd.DataFrame) -> Listing:
    says = {
        "Train": lambda r: r.train,
        "Work": lambda r: words.number(r.cost),
        "Total": lambda r: about(r.total_cost),
        "New elements": lambda r: words.number(r.new_elements),
        "Cleanings": lambda r: words.number(r.cleanings),
        "Openings": lambda r: words.number(r.permutations),
        "Risk (90 % range)": lambda r: _risk(r, "checked_risk"),
        "Risk in the next horizon": lambda r: words.percent(r.risk_after),
        "Note": lambda r: words.text(r.note),
    }
    return Listing("The plan by train", rows[rows.train != "plant"], says)
