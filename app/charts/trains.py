"""A train's history, its forecast, its vessel and its cleanings."""

from dataclasses import replace
from itertools import cycle

import numpy as np
import pandas as pd
from markupsafe import Markup

from app import words
from app.charts.axes import DAY, NPD, Axis
from app.charts.kit import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, SKY, Figure
from app.markup import Listing, part
from app.view import View
from twin.membranes.actions import ACTIONS
from twin.membranes.measures import PERMEABILITY

SOCKET = Axis("Socket (1 is the lead)", kind="name")
WEAR = Axis("Wear (1 is new)", padded=True)
WEAR_NOTE = "Wear is an element's modelled pressure drop over a new one's. Darker is worse."
_SHAPES = {"cleans": "triangle-down", "rearranges": "diamond", "replaces": "diamond"}
_EVENT_MARKS = {
    name: (colour, _SHAPES.get(kind.mechanism, "square") if kind.plannable else "circle")
    for (name, kind), colour in zip(
        ACTIONS.items(), cycle((SKY, INK, PURPLE, ORANGE, GREEN, GREY, PURPLE))
    )
}
_STEPS = {
    "npd": ["npd_before_bar", "npd_after_bar"],
    "permeability": ["permeability_before_lmh_bar", "permeability_after_lmh_bar"],
}
# From new to worn: steadily darker, so that it reads without colour too.
_WEAR_RAMP = np.array([(255, 247, 224), (254, 196, 79), (217, 95, 14), (102, 37, 6)])


def with_limits(view: View, figure: Figure) -> Figure:
    for name, colour in (("warning", ORANGE), ("critical", RED)):
        limit = view.info[f"{name}_npd_bar"]
        figure.rule(
            f"{name.capitalize()} limit, {view.units.amount(limit, 'bar')}", colour, y=limit
        )
    return figure


def with_forecast(view: View, figure: Figure, forecast: pd.DataFrame) -> Figure:
    figure.line(forecast, "day", "p50_bar", "Forecast", dashed=True)
    figure.band(forecast, "day", "p05_bar", "p95_bar", "90 % range")
    return with_limits(view, figure)


def npd_axis(view: View, measured: pd.DataFrame, forecast: pd.DataFrame) -> Axis:
    """Stops a little above the limits, so that a runaway forecast does not flatten the rest."""
    low = np.nanmin([view.info.warning_npd_bar, measured.npd_bar.min(), forecast.p05_bar.min()])
    high = np.nanmax([1.15 * view.info.critical_npd_bar, 1.05 * measured.npd_bar.max()])
    return replace(NPD, domain=(max(0, low - 0.15 * (high - low)), high))


def history(
    view: View,
    train: str,
    since: pd.Timestamp,
    policy: str = "none",
    ahead_days: int = 365,
    stage: int = 1,
) -> Figure:
    daily = view.table("stage_daily", train=train, stage=stage)
    daily = daily[daily.day >= since]
    forecast = view.table("projections", policy=policy, train=train, stage=stage)
    forecast = forecast.head(ahead_days)
    plan = "with no further maintenance" if policy == "none" else f"under the policy {policy}"
    note = f"Pressure drop at reference flow and temperature. Projected {plan}."
    figure = Figure(
        view.units,
        f"NPD of {train}",
        DAY,
        npd_axis(view, daily, forecast),
        note if len(forecast) else note.partition(" Projected")[0],
        height=340,
    )
    figure.line(daily, "day", "npd_bar", "Measured")
    if figure.empty:
        return figure
    blooms = of_feed(view, "blooms", train, stage)
    blooms = blooms[blooms.ended >= daily.day.min()]
    blooms["started"] = blooms.started.clip(lower=daily.day.min())
    figure.spans(blooms, "started", "ended", "Algal bloom", GREEN)
    events = view.table("maintenance_events", train=train)
    mark_events(figure, events[events.stage.fillna(stage) == stage], daily, "npd_bar")
    return with_forecast(view, figure, forecast)


def of_feed(view: View, table: str, train: str, stage: int) -> pd.DataFrame:
    """A table's rows for the feed water that this stage shares with its peers."""
    return view.sql(
        f"FROM {table} t SEMI JOIN twin_fit f ON f.train = ? AND f.stage = ? AND t.stage = f.stage "
        "AND t.feed_water IS NOT DISTINCT FROM f.feed_water",
        train,
        stage,
    )


def mark_events(
    figure: Figure, events: pd.DataFrame, daily: pd.DataFrame, column: str, size: int = 120
) -> None:
    """The events within the chart, each at the value last measured before it."""
    levels = daily.set_index("day")[column].shift().ffill().bfill()
    events = events.assign(**{column: levels.reindex(events.day).to_numpy()})
    for action, (colour, shape) in _EVENT_MARKS.items():
        rows, name = events[events.action == action], words.ACTIONS[action]
        tips = {
            n.capitalize(): n for n in ("origin", "layout", "chemistry") if rows[n].notna().any()
        }
        figure.points(rows, "day", column, name, colour, shape=shape, size=size, tips=tips)


def permeate_flow(view: View, train: str, since: pd.Timestamp) -> Figure:
    return _lumped(view, train, since, "normalised_permeate_m3h", Axis("Permeate flow", "m3/h"))


def salt_passage(view: View, train: str, since: pd.Timestamp) -> Figure:
    return _lumped(view, train, since, "normalised_salt_passage", Axis("Salt passage", "share"))


def _lumped(view: View, train: str, since: pd.Timestamp, column: str, axis: Axis) -> Figure:
    daily, note = (
        view.table("train_daily", train=train),
        "Of the train, as makers' workbooks do it.",
    )
    figure = Figure(view.units, f"Normalised {axis.title.lower()}", DAY, axis, note, 180)
    return figure.line(daily[daily.day >= since], "day", column, width=1.2)


def vessel(view: View, elements: pd.DataFrame) -> Markup:
    """The vessel drawn as its elements, from one train's `element_wear` on one day."""
    worst = max(2, view.sql("SELECT max(wear) AS wear FROM element_wear").wear.iloc[0])
    fit = view.table("twin_fit", train=elements.train.iloc[0], stage=int(elements.stage.iloc[0]))
    at_least = "≥ " if fit.ages_are_lower_bounds.any() else ""
    drawn = []
    for row in elements.itertuples():
        depth = np.log(max(row.wear, 1)) / np.log(worst)
        stops = np.linspace(0, 1, len(_WEAR_RAMP))
        red, green, blue = (round(np.interp(depth, stops, ramp)) for ramp in _WEAR_RAMP.T)
        years = row.age_days / words.DAYS_A_YEAR
        age = f"{at_least}{f'{years:.1f} years' if years >= 1 else words.span(row.age_days)} old"
        drawn.append(
            {
                "fill": f"rgb({red},{green},{blue})",
                "ink": "white" if depth > 0.62 else INK,
                "above": f"Socket {row.socket}",
                "value": f"{row.wear:.2f}",
                "below": [age],
                "tip": f"Wear {row.wear:.2f}, NPD {view.units.amount(row.npd_bar, 'bar')}, {age}",
            }
        )
    return part("vessel", drawn)


def socket_npd(view: View, elements: pd.DataFrame) -> Figure:
    parts = pd.concat(
        [
            elements.assign(part="As when new", npd_bar=elements.npd_bar / elements.wear),
            elements.assign(
                part="Added by wear", npd_bar=elements.npd_bar * (1 - 1 / elements.wear)
            ),
        ]
    )
    figure = Figure(view.units, "NPD by socket", SOCKET, replace(NPD, zero=True), height=230)
    return figure.bars(parts, "socket", "npd_bar", by="part")


def socket_history(view: View, train: str, stage: int) -> Figure:
    rows = view.sql(
        "SELECT day, socket, npd_bar FROM element_wear WHERE train = ? AND stage = ? "
        "QUALIFY date_diff('day', day, max(day) OVER ()) % "
        "(1 + date_diff('day', min(day) OVER (), max(day) OVER ()) // 300) = 0 ORDER BY ALL",
        train,
        stage,
    )
    figure = Figure(view.units, "NPD by socket over time", DAY, replace(NPD, zero=True), height=230)
    return figure.line(rows, "day", "npd_bar", by="socket", width=1.3)


def work_on(view: View, train: str, stage: int | None) -> pd.DataFrame:
    """`maintenance_events` as one stage felt them; with no stage, as they are.

    Work on a whole train has its stages' NPD summed, and the delta of the one whose NPD fell most.
    """
    events = view.table("maintenance_events", train=train)
    levels = view.table("stage_levels", train=train)
    if stage is None or view.table("stage_daily", train=train).stage.nunique() < 2:
        return events
    events = events[events.stage.isna() | (events.stage == stage)].copy()
    for event in events[events.stage.isna()].itertuples():
        last = max(event.day, event.ended) + pd.Timedelta(days=1)
        runs = levels[levels.started.between(event.day, last)].drop_duplicates(["stage", "measure"])
        own = runs[runs.stage == stage].set_index("measure").reindex(list(_STEPS))
        for measure, columns in _STEPS.items():
            events.loc[event.Index, columns] = own.loc[measure, ["before", "after"]].to_numpy(float)
        npd = runs[runs.measure == "npd"].set_index("stage")
        falls = (npd.before - npd.after).dropna()
        if falls.empty or falls.idxmax() != stage:
            events.loc[event.Index, ["delta", "delta_low", "delta_high", "delta_replayed"]] = np.nan
    return events


def cleaning_effects(view: View, train: str, stage: int | None = None) -> Figure:
    events = work_on(view, train, stage).dropna(subset="delta")
    note = "100 % is as good as new. Lines are 90 % ranges."
    axis = Axis("Wear removed", "share", zero=True)
    figure = Figure(
        view.units, "Effect of each cleaning", replace(DAY, padded=True), axis, note, 230
    )
    figure.whiskers(events, "day", "delta_low", "delta_high")
    for action, (colour, shape) in _EVENT_MARKS.items():
        rows = events[events.action == action]
        figure.points(rows, "day", "delta", words.ACTIONS[action], colour, shape=shape, size=110)
    return figure


def events(view: View, train: str, stage: int | None = None) -> Listing:
    """Give `stage` for a train that has several."""
    units, rows = view.units, work_on(view, train, stage)[::-1]

    def step(before: float, after: float, unit: str) -> str:
        ends = units.number(before, unit), units.number(after, unit)
        return " → ".join(ends) if all(ends) else ""

    return Listing(
        "Maintenance",
        rows.assign(figures_of_stage=stage) if stage else rows,
        {
            "Day": lambda r: words.day(r.day),
            "Work": lambda r: " ".join(
                [
                    words.ACTIONS.get(r.action, r.action),
                    words.text(r.layout),
                    words.text(r.chemistry),
                ]
            ).strip(),
            "Stage": lambda r: words.number(r.stage) or ("all" if stage else ""),
            units.title("NPD", "bar"): lambda r: step(r.npd_before_bar, r.npd_after_bar, "bar"),
            units.title("Permeability", PERMEABILITY.unit): lambda r: step(
                r.permeability_before_lmh_bar, r.permeability_after_lmh_bar, PERMEABILITY.unit
            ),
            "Wear removed (90 % range)": lambda r: words.interval(
                *map(words.percent, (r.delta, r.delta_low, r.delta_high))
            ),
            "Known from": lambda r: units.text(
                f"{words.plain(r.origin)}: {words.text(r.evidence)}"
            ),
        },
        f"The figures are stage {stage}'s. Work on all stages shows the wear removed only on the "
        "one whose NPD fell most."
        if stage
        else "",
    )


def wear_forecast(view: View, rows: pd.DataFrame) -> Figure:
    """From `socket_projections` of one policy and train."""
    last = rows[rows.day == rows.day.max()]
    note = f"Median and 90 % range on {words.day(rows.day.max())}."
    figure = Figure(view.units, "Wear at the horizon", SOCKET, WEAR, note, 240)
    figure.whiskers(last, "socket", "wear_p05", "wear_p95")
    last = last.assign(age=last.age_days.map(words.span))
    return figure.points(last, "socket", "wear_p50", colour=BLUE, tips={"Age": "age"})
