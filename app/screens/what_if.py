"""What if: a train run otherwise, a train taken out, the most water, and new elements."""

from functools import lru_cache, partial
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from app import widgets
from app.charts import what_if as charts
from app.screens import data_sheets
from app.screens.sliders import Slider, sliders_of
from app.view import View, one_connection
from twin.operation.answer import evidence
from twin.operation.limits import CannotRun
from twin.pipeline.operation.what_if import Consequences, Operations

CURVE_POINTS = 41
CURVES_IN_VIEW = 2  # drawing them is most of a slider's time
_WORK = {"As they are": None, "Cleaned": "cleaning", "New": "replacement"}
_NEEDS = (
    "No train can be run forwards. That takes two flows, the feed pressure, and a conductivity of "
    "the feed or the concentrate. Findings and data says what each train lacks."
)


def show(view: View) -> None:
    trains = view.names("operating_points", "train")
    trains = [train.name for train in view.plant.trains if train.name in trains]
    if not trains:
        widgets.notice(_NEEDS)
        return
    with widgets.row():
        train = widgets.asset_choice(view, "Train", trains, trains[0])
        days = view.sql(
            "SELECT min(day) a, max(day) z FROM operating_points WHERE train = ?", train
        )
        first, last = days.a[0].date(), days.z[0].date()
        day = st.date_input("Start from", last, first, last, format="YYYY-MM-DD", width=150)
    operations = _operations(view, None if day in (None, last) else pd.Timestamp(day))
    widgets.tabs(
        {
            "Run it otherwise": partial(_run_otherwise, view, operations, train),
            "Take it out": partial(_take_out, view, operations, train),
            "Most water": lambda: widgets.table(view, charts.capacity(view), _NEEDS),
            "New elements": partial(data_sheets.show, view, _operations(view, None), train),
        }
    )


def _operations(view: View, as_of: pd.Timestamp | None) -> Operations:
    """Kept between redraws, with the models that it has made."""
    kept = _kept(view.version, as_of)
    if not kept:
        kept.append(
            Operations(view.plant, lambda name, of: view.table(name, train=of), as_of, True)
        )
    return kept[0]


@lru_cache(maxsize=8)
def _kept(version: object, as_of: pd.Timestamp | None) -> list[Operations]:
    return []


@st.fragment
def _run_otherwise(view: View, operations: Operations, train: str) -> None:
    with widgets.plain_errors(), one_connection():
        model = operations.model(view.plant.train(train))
        controls, results = widgets.columns([1, 3])
        with controls:
            hold = st.segmented_control("Hold", ["Flow", "Pressure"], default="Flow", required=True)
            sliders = sliders_of(model, hold == "Pressure")
            key = f"{train} {model.day} {view.units.us} {st.session_state.get('what-if resets')}"
            typed: dict[str, Any] = {each.name: each.ask(view.units, key) for each in sliders}
            if hold == "Pressure" and typed["feed_pressure_bar"] is None:
                typed["feed_pressure_bar"] = float(model.now.feed_bar)
            if view.plant.lab_sources:
                typed["ph"] = st.number_input(
                    "Feed pH", 4.0, 11.0, None, 0.1, "%.1f", f"ph {key}", placeholder="As today"
                )
            work = _ask_work(view, len(model.record.banks), key)
            st.button("Back to today", icon=":material/undo:", on_click=_reset)
        with results:
            try:
                outcome = operations.what_if(train, operations.asked(**(work | typed)))
            except CannotRun as error:
                widgets.notice(view.units.text(str(error)), "critical")
                return
            moved = st.session_state.get(Slider.LAST_MOVED)
            _answer(view, outcome, next((s for s in sliders if s.name == moved), sliders[0]))


def _ask_work(view: View, stages: int, key: str) -> dict[str, Any]:
    sheets = {f"New {each.name}": each for each in data_sheets.known(view)}
    work = st.selectbox("Membranes", [*_WORK, *sheets], key=f"work {key}")
    asked: dict[str, Any] = {"after": _WORK.get(work), "element": sheets.get(work)}
    if stages > 1 and any(asked.values()):
        asked["stage"] = st.selectbox(
            "In",
            [None, *range(1, stages + 1)],
            format_func=lambda stage: f"Stage {stage}" if stage else "All stages",
            key=f"stage {key}",
        )
    return asked


def _reset() -> None:
    st.session_state["what-if resets"] = st.session_state.get("what-if resets", 0) + 1


def _answer(view: View, outcome: Consequences, slider: Slider) -> None:
    answer, *downstream = outcome.answers
    widgets.tiles(charts.tiles(view, answer))
    widgets.heading("", view.units.text(evidence(answer.model)))
    with st.container():  # one slot, so that a warning does not make the charts anew
        _warnings(view, outcome)
    st.html(charts.picture(view, answer))
    values = np.linspace(slider.least, slider.most, CURVE_POINTS)
    curves = charts.curves(view, answer, slider.name, values)
    widgets.charts(*islice(curves, CURVES_IN_VIEW))
    widgets.table(view, charts.besides(answer))
    if downstream:
        widgets.table(view, charts.trains(view, "The trains that it feeds", downstream))
    details = st.expander(
        "Every figure, and each element", on_change="rerun", key="what-if details"
    )
    if details.open:
        with details:
            left, right = widgets.columns(2)
            with left:
                widgets.table(view, charts.side_by_side(view, answer))
            with right:
                widgets.charts(*curves)
                if answer.model.is_sized:
                    widgets.chart(charts.along_the_train(view, answer))


def _warnings(view: View, outcome: Consequences, with_notes: bool = True) -> None:
    said = [text for each in outcome.answers for text in each.warnings]
    if said := said + outcome.notes * with_notes:
        widgets.notice(view.units.text("\n".join(said)), "warning")


def _take_out(view: View, operations: Operations, train: str) -> None:
    try:
        outcome = operations.without(train)
    except CannotRun as error:
        widgets.notice(view.units.text(str(error)), "warning")
        return
    widgets.notice(view.units.text(" ".join(outcome.notes)))
    widgets.table(view, charts.trains(view, "The other trains", outcome.answers))
    _warnings(view, outcome, with_notes=False)
    widgets.heading("", " ".join(evidence(each.model) for each in outcome.answers[:3]))
