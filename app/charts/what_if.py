"""A what-if's tiles, picture, curves and tables."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from app import words
from app.charts.axes import Axis
from app.charts.kit import BLUE, GREY, INK, ORANGE, Figure
from app.charts.sketch import Callout, StageBox, sketch
from app.markup import Listing, Tile
from app.units import Units
from app.view import View
from twin.operation.answer import TrainAnswer
from twin.operation.figures import element_rows
from twin.operation.words import FIGURES, comparison, side_effects
from twin.store.tables import TABLES

_UNITS = {"L/m2/h": "L/m²/h", "uS/cm": "µS/cm"}  # as the app spells them
_HEADLINES = ("permeate_m3h", "feed_pressure_bar", "permeate_conductivity_us_cm", "kwh_per_m3")
_SHORT = {"permeate_conductivity_us_cm": "Permeate"}
_ENDS = ("_now", "", "_low", "_high")
BOOSTER_FROM_BAR = 0.3


def unit_of(name: str) -> str:
    unit = FIGURES[name][1]
    return _UNITS.get(unit, unit)


def _number(units: Units, name: str, value: float) -> str:
    shown = units.value(value, "kWh/m3" if name == "cost_per_m3" else unit_of(name))
    return f"{shown:,.0f}" if abs(shown) >= 99.95 else f"{shown:#.3g}"


def _amount(units: Units, name: str, value: float) -> str:
    return f"{_number(units, name, value)} {units.unit(unit_of(name)).label}".strip()


def _title(view: View, name: str, said: str = "") -> str:
    if name == "cost_per_m3":
        volume = "kgal" if view.units.us else "m³"
        return f"Running cost ({view.plant.costs.currency}/{volume})"
    return view.units.title(said or FIGURES[name][0], unit_of(name))


def tiles(view: View, answer: TrainAnswer) -> list[Tile]:
    found = []
    for name in (*_HEADLINES, "cost_per_m3"):
        values = answer.now[name][-1], answer.then[name][-1], *answer.band[name][:, -1]
        if np.isfinite(values[1]):
            now, then, low, high = (_number(view.units, name, each) for each in values)
            detail = f"Now {now}" + f"; 90 %: {low} to {high}" * (low != high)
            found.append(Tile(_title(view, name, _SHORT.get(name, "")), then, detail))
    return found


def picture(view: View, answer: TrainAnswer) -> Markup:
    """The train as asked, with today's figures under those that differ."""
    banks, units = answer.run.membranes.banks, view.units
    lifts = [0, *answer.run.stages.lift_bar]
    boxes = [
        StageBox(
            [f"{bank.vessels} x {bank.elements} elements"] * answer.model.is_sized,
            boosted=lift > BOOSTER_FROM_BAR,
        )
        for bank, lift in zip(banks, lifts, strict=True)
    ]
    places = [
        (-1, (0, "feed_flow"), "Flow", "feed_m3h"),
        (-1, (0, "concentrate_flow"), "Flow", "concentrate_m3h"),
        (-1, (0, "concentrate_tds"), "Salt", "concentrate_tds_mg_l"),
    ]
    for s in range(len(banks)):
        places += [
            (s, (s + 1, "feed_pressure"), "Pressure", "feed_pressure_bar"),
            (s, (s + 1, "dp"), "Drop", "dp_bar"),
            (s, (s + 1, "permeate_flow"), "Flow", "permeate_m3h"),
            (s, (s + 1, "permeate_conductivity"), "Salt", "permeate_conductivity_us_cm"),
        ]
    callouts = {}
    for row, place, label, name in places:
        if np.isfinite(then := answer.then[name][row]):
            said, before = (_amount(units, name, each) for each in (then, answer.now[name][row]))
            callouts[place] = Callout(label, said, f"now {before}" * (before != said))
    return sketch(boxes, callouts)


def curves(view: View, answer: TrainAnswer, along: str, values: np.ndarray) -> Iterator[Figure]:
    """What follows as one slider goes through its range, with the others where they stand."""
    rows = answer.curve(along, values)
    follows = "feed_pressure_bar" if answer.asked.feed_pressure_bar is None else "permeate_m3h"
    x = Axis(FIGURES[along][0], unit_of(along))
    others = ["permeate_conductivity_us_cm", "kwh_per_m3"]
    if along in ("recovery", "recycle_m3h"):  # energy then does not just follow the pressure
        others.reverse()
    for name in (follows, *others):
        if rows[name].notna().any():
            marks = pd.DataFrame(
                {
                    column: [answer.now[column][-1], answer.then[column][-1]]
                    for column in (along, name)
                }
            )
            figure = Figure(
                view.units,
                FIGURES[name][0],
                x,
                Axis(_SHORT.get(name, FIGURES[name][0]), unit_of(name), padded=True),
                "It ends where the train could not run." * bool(rows[name].isna().any()),
                200,
            )
            figure.line(rows, along, name, colour=BLUE)
            figure.points(marks[:1], along, name, "Now", INK, shape="diamond")
            yield figure.points(marks[1:], along, name, "As asked", ORANGE)


def along_the_train(view: View, answer: TrainAnswer) -> Figure:
    figure = Figure(
        view.units,
        "Flux of each element",
        Axis("Element, from the feed", format="d"),
        Axis("Flux", "L/m²/h", zero=True),
        "Fouling is taken as even within a stage.",
    )
    for run, name, colour in ((answer.model.now, "Now", GREY), (answer.run, "As asked", ORANGE)):
        rows = element_rows(run)
        figure.line(
            rows.assign(element=rows.index + 1), "element", "flux_lmh", name, colour, dots=True
        )
    return figure


def side_by_side(view: View, answer: TrainAnswer) -> Listing:
    def said(row: Any, *columns: str) -> list[str]:
        return [_number(view.units, row.name, getattr(row, column)) for column in columns]

    def band(row: Any) -> str:
        low, high = said(row, "low", "high")
        return f"{low} to {high}" * (low != high)

    says: dict[str, Callable[[Any], str]] = {
        "Figure": lambda r: _title(view, r.name, r.figure),
        "Now": lambda r: said(r, "now")[0],
        "As asked": lambda r: said(r, "then")[0],
        "90 % interval": band,
        "Change": lambda r: r.change,
    }
    return Listing(f"{answer.model.name} now and as asked", comparison(answer), says)


def besides(answer: TrainAnswer) -> Listing:
    says = {
        "Figure": lambda r: r.figure,
        "Now": lambda r: r.now,
        "As asked": lambda r: r.then,
        "Range": lambda r: r.range,
    }
    return Listing("Scaling and cleaning", side_effects(answer), says)


def trains(view: View, title: str, answers: Sequence[TrainAnswer]) -> Listing:
    """A row for each whole train."""
    frame = pd.concat([each.frame().tail(1) for each in answers])

    def cell(name: str) -> Callable[[Any], str]:
        def say(row: Any) -> str:
            if pd.isna(getattr(row, name)):
                return ""
            now, then, low, high = (
                _number(view.units, name, getattr(row, name + end)) for end in _ENDS
            )
            return f"{now} → {then}" + f" ({low} to {high})" * (low != high)

        return say

    says = {_title(view, name): cell(name) for name in (*_HEADLINES, "cost_per_m3")}
    shown = frame[["train", *(n + e for n in (*_HEADLINES, "cost_per_m3") for e in _ENDS)]]
    return Listing(title, shown, {"Train": lambda r: r.train} | says, "Now → then (90 % interval).")


def capacity(view: View) -> Listing:
    units = view.units

    def most(r: Any) -> str:
        flows = (
            units.number(each, "m3/h") for each in (r.most_m3h, r.most_low_m3h, r.most_high_m3h)
        )
        return words.interval(*flows)

    says: dict[str, Callable[[Any], str]] = {
        "Train": lambda r: r.train,
        "When": lambda r: words.capital(r.period) + f", {words.month(r.month)}" * pd.notna(r.month),
        units.title("Feed", "degC"): lambda r: units.number(r.temperature_c, "degC"),
        "Recovery": lambda r: words.percent(r.recovery),
        units.title("Makes now", "m3/h"): lambda r: units.number(r.now_m3h, "m3/h"),
        units.title("At most", "m3/h"): most,
        "What it rests on": lambda r: units.text(r.basis),
    }
    rows = view.sql("FROM train_capacity ORDER BY train, period DESC")
    return Listing("The most water that each train can make", rows, says, "With 90 % intervals.")


def _banded(row: Any, name: str, say: Callable[[float], str]) -> str:
    return words.interval(*(say(getattr(row, name + end)) for end in _ENDS[1:]))


def against_sheets(view: View, train: str) -> Listing:
    says: dict[str, Callable[[Any], str]] = {
        "Stage": lambda r: str(r.stage),
        "Element": lambda r: r.element,
        "Flow now": lambda r: words.percent(r.flow_share_now),
        "Flow once cleaned": lambda r: _banded(r, "flow_share", words.percent),
        "Salt passage once cleaned": lambda r: _banded(r, "salt_passage_ratio", words.percent),
        "Age (years)": lambda r: words.number(r.age_years, 1),
        "Warranty": lambda r: words.text(r.warranty),
    }
    note = (
        "The sheet is 100 %. Its salt is sodium chloride, and other salts mostly pass less: "
        "a claim needs the maker's own test."
    )
    rows = view.table("data_sheet_comparison", train=train)
    return Listing("Each stage against its data sheet", rows, says, note)


def paybacks(view: View, rows: pd.DataFrame, title: str) -> Listing:
    def years(r: Any) -> str:
        if pd.isna(r.feed_pressure_bar):
            return "could not run today's duty"
        if pd.isna(r.saving_per_year):
            return "needs energy_per_kwh"
        life = view.plant.limits.element_life_years
        if not r.payback_years_low <= life:
            return f"not within their life of {life:g}"
        return _banded(r, "payback_years", lambda y: f"{y:.1f}" if y <= life else f"over {life:g}")

    units, money = view.units, view.plant.costs.currency
    says: dict[str, Callable[[Any], str]] = {
        "Stage": lambda r: "all" if pd.isna(r.stage) else f"{r.stage:.0f}",
        "Element": lambda r: words.text(r.element) or "As these were when new",
        f"Price ({money})": lambda r: words.number(r.price),
        units.title("Feed pressure", "bar"): lambda r: units.number(r.feed_pressure_bar, "bar"),
        "Permeate (µS/cm)": lambda r: words.figure(r.permeate_conductivity_us_cm),
        f"Saves a year ({money})": lambda r: _banded(r, "saving_per_year", words.number),
        "Pays back in (years)": years,
    }
    note = "By energy alone, at today's duty, against the old elements cleaned. 90 % intervals."
    columns = list(TABLES["element_paybacks"].columns)
    return Listing(title, rows.reindex(columns=columns), says, note)
