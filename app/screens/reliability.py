"""Reliability: availability, what to fix first, what-ifs and the yearly indicators."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from app import widgets, words
from app.charts import reliability
from app.charts.reliability import CURVES, HOURS_A_YEAR
from app.markup import Listing
from app.screens import hints
from app.view import View
from twin import reliability as engine
from twin.errors import UserError
from twin.pipeline.reliability.design import load_design
from twin.reliability.design import MAX_UNITS

_FACTORS = np.array([0.25, 0.5, 0.75, 1, 1.5, 2, 2.5, 3])


def show(view: View) -> None:
    sections = {
        "Overview": _overview,
        "Curves": _curves,
        "What if": _what_if,
        "Rate sweeps": _sweeps,
        "Decision grid": _grid,
    }
    if view.table("ramd_indices").empty:
        hints.subsystems(view)
        if len(view.table("kpis")):
            _years(view)
        return
    sections["Year by year"] = _years
    widgets.tabs({name: partial(draw, view) for name, draw in sections.items()})


def _overview(view: View) -> None:
    widgets.tiles(reliability.plant_tiles(view))
    widgets.heading(
        "Block diagram",
        "Full output needs every block. Filled squares are units needed; open ones are spare.",
    )
    st.html(reliability.block_diagram(view))
    for listing in (reliability.fix_first, reliability.indices, reliability.rates):
        widgets.table(view, listing(view))


def _curves(view: View) -> None:
    with widgets.row():
        curve = st.selectbox("Curve", list(CURVES), format_func=CURVES.__getitem__, width=340)
        days = st.selectbox("Over", [10, 30, 100, 365], 2, "{} days".format, width=160)
        measured = view.sql(
            "SELECT subsystem FROM ramd_indices WHERE availability_low IS NOT NULL "
            "ORDER BY subsystem != 'plant', position"
        ).subsystem.tolist()
        ranged = None
        if measured:
            say = {"plant": "Whole plant"}
            ranged = st.selectbox("Range of", measured, 0, lambda n: say.get(n, n), width=260)
    rows = view.sql(
        "FROM ramd_curves WHERE days <= ? ORDER BY subsystem != 'plant', subsystem, days", days
    )
    widgets.chart(reliability.curves(view, rows, curve, ranged=ranged))


def _choose(view: View) -> tuple[engine.Design, engine.Subsystem]:
    design = load_design(view.folder)
    if design is None:
        raise UserError("plant.toml has no subsystem with rates any more. Refresh the plant.")
    names = [each.name for each in design.subsystems]
    weakest = next(
        (name for name in view.table("ramd_ranking").subsystem if name in names), names[0]
    )
    return design, design.subsystem(
        st.selectbox("Subsystem", names, names.index(weakest), width=260)
    )


def _figures(subsystem: engine.Subsystem) -> dict[str, Any]:
    """What can be changed, as it is asked for."""
    return {
        "Spare units": subsystem.spares,
        "Repair crews": subsystem.crews,
        "Failures a running year": subsystem.failures_per_day * words.DAYS_A_YEAR,
        "Hours a repair": 24 / subsystem.repairs_per_day,
        "Standby": subsystem.standby,
    }


def _ask(now: engine.Subsystem, changes: dict[str, Any]) -> dict[str, Any]:
    """The figures of one subsystem that differ from its own."""
    own = _figures(now)
    rate: dict[str, Any] = {"step": 1.0, "format": "%.4g"}
    limits: dict[str, dict[str, Any]] = {
        "Spare units": {"min_value": 0, "max_value": MAX_UNITS - now.required},
        "Repair crews": {"min_value": 1, "max_value": MAX_UNITS},
        "Failures a running year": {"min_value": 0.0, **rate},
        "Hours a repair": {"min_value": 1e-5, **rate},
    }
    asked = {}
    for label, value in (own | changes).items():
        key = f"{label} {now.name} {own[label]} {st.session_state.get('what-if resets', 0)}"
        st.session_state.setdefault(key, value)
        if label in limits:
            asked[label] = st.number_input(label, key=key, width=160, **limits[label])
        else:
            asked[label] = st.selectbox(label, ["hot", "cold"], key=key, width=110)
    return {label: value for label, value in asked.items() if value != own[label]}


def _changed(design: engine.Design, changes: dict[str, dict[str, Any]]) -> engine.Design:
    for each in design.subsystems:
        if changes.get(each.name):
            figures = _figures(each) | changes[each.name]
            design = design.changed(
                each.name,
                units=each.required + figures["Spare units"],
                crews=figures["Repair crews"],
                failures_per_day=figures["Failures a running year"] / words.DAYS_A_YEAR,
                repairs_per_day=24 / figures["Hours a repair"],
                standby=figures["Standby"],
            )
    return design


def _in_words(design: engine.Design, changes: dict[str, dict[str, Any]]) -> str:
    def said(value: Any) -> str:
        return words.figure(value) if isinstance(value, float) else str(value)

    return " ".join(
        f"{each.name}: {label.lower()} {said(_figures(each)[label])} → {said(value)}."
        for each in design.subsystems
        for label, value in changes.get(each.name, {}).items()
    )


def _what_if(view: View) -> None:
    state = st.session_state
    changes = state.setdefault("what-if changes", {})  # by subsystem; all of them count
    with widgets.row():
        design, now = _choose(view)
        changes[now.name] = _ask(now, changes.get(now.name, {}))
        if made := _in_words(design, changes):
            anew = {"what-if changes": {}, "what-if resets": state.get("what-if resets", 0) + 1}
            st.button("Undo changes", on_click=partial(state.update, anew), icon=":material/undo:")
    if made:
        widgets.notice(f"Changed: {made}")
    try:
        tried = _changed(design, changes)
        designs = {"As it is": design, "What if": tried}
        compared = engine.compare(designs, days=(30,)).replace(np.inf, np.nan)
        curves = pd.concat(
            engine.curves(each, range(101)).query("subsystem == 'plant'").assign(design=name)
            for name, each in designs.items()
        )
    except ValueError as error:
        raise UserError(str(error)) from None
    says = {
        "Design": lambda r: r.design,
        "Availability": lambda r: words.availability(r.availability),
        "Hours down a year": lambda r: words.figure(HOURS_A_YEAR * r.unavailability),
        "Days between outages": lambda r: words.figure(r.mtbf_days),
        "30 days with no outage": lambda r: words.percent(r.reliability_with_repair_30_days, 1),
    }
    if compared.profit_per_day.notna().any():
        says["Profit a day"] = lambda r: words.number(r.profit_per_day)
    note = "Changes add up. At the best estimate of each rate; Overview has their ranges."
    if len(design.subsystems) < len(view.plant.subsystems):
        note += " Subsystems with no record of failures are left out."
    widgets.table(view, Listing("The plant", compared.assign(changes=["", made]), says, note))
    widgets.chart(
        reliability.curves(view, curves.reset_index(), "reliability_with_repair", "design")
    )


def _sweeps(view: View) -> None:
    design, now = _choose(view)
    widgets.about(subsystem=now.name)
    try:
        failing = engine.sweep(
            design, now.name, failures_per_day=now.failures_per_day * _FACTORS, days=(30,)
        )
        mending = engine.sweep(
            design, now.name, repairs_per_day=now.repairs_per_day / _FACTORS, days=(30,)
        )
    except ValueError as error:
        raise UserError(str(error)) from None
    failing["failures_per_year"] = failing.failures_per_day * words.DAYS_A_YEAR
    mending["repair_hours"] = 24 / mending.repairs_per_day
    sweeps = (
        (
            failing,
            "failures_per_year",
            "Failures a running year",
            now.failures_per_day * words.DAYS_A_YEAR,
        ),
        (mending, "repair_hours", "Hours a repair", 24 / now.repairs_per_day),
    )
    for draw in (reliability.downtime_sweep, reliability.reliability_sweep):
        widgets.charts(*(draw(view, *sweep) for sweep in sweeps))


def _grid(view: View) -> None:
    periods = view.names("decision_grid", "period")[::-1]
    if not periods:
        widgets.notice(
            "The grid is drawn from failure history. List a subsystem's assets in plant.toml, and "
            "give them a state signal with failed codes, or add work orders.",
            code=hints.MEASURED_SUBSYSTEM,
        )
        return
    scopes = {"all": "All failures", "production": "Those that cut production"}
    with widgets.row():
        scope = st.selectbox("Failures", list(scopes), format_func=scopes.__getitem__, width=260)
        period = st.selectbox(
            "Period", periods, format_func=lambda p: "Whole record" if p == "all" else p, width=180
        )
    widgets.about(scope=scope, period=period)
    rows = view.table("decision_grid", scope=scope, period=period)
    grid, advice = widgets.columns(2)
    with grid:
        widgets.chart(
            reliability.decision_grid(view, rows), "There was no such failure in this period."
        )
    with advice:
        widgets.table(view, reliability.strategies(rows))


def _years(view: View) -> None:
    widgets.charts(
        reliability.lost_days(view),
        reliability.labour(view),
        reliability.downtime(view, "failed_hours", "Downtime from failures"),
        reliability.downtime(view, "planned_hours", "Planned downtime"),
        reliability.labour_by_subsystem(view),
        across=2,
    )
    widgets.table(
        view,
        reliability.indicators(view),
        'Yearly indicators need [production], or a [[sources]] block with kind = "work_orders", '
        "in plant.toml.",
    )
