"""Chemistry: set-points, scaling, what drives fouling, and the laboratory's results."""

from functools import partial

import pandas as pd
import streamlit as st

from app import forms, widgets, words
from app.charts import chemistry
from app.desk import Desk
from app.forms import Setting
from app.refreshing import save_and_refresh
from app.screens import hints
from app.view import View
from twin.physics.chemistry import MINERALS
from twin.physics.ions import IONS
from twin.pipeline.chemistry.asked import published_feed, scaling_of
from twin.pipeline.setup import analyses

PRICES = [
    Setting(("costs", "energy_per_kwh"), "Energy per kWh"),
    Setting(("costs", "feed_per_m3"), "Feed water", "m3", per=True),
    Setting(("costs", "concentrate_per_m3"), "Concentrate", "m3", per=True),
]
LIMITS = [Setting(("chemistry", "limits", name), words.plain(name)) for name in MINERALS]
_NO_ANALYSIS = "This needs an analysis of the train's feed. Add one under Lab results."


def show(view: View) -> None:
    if not view.plant.trains:
        hints.trains(view)
        return
    names = [train.name for train in view.plant.trains]
    savings = view.table("set_points").groupby("train").saving_per_day.sum().reindex(names)
    train = widgets.asset_choice(view, "Train", names, savings.fillna(0).idxmax())
    sections = {
        "Set-points": _set_points,
        "Scaling": _scaling,
        "What drives fouling": _drivers,
        "Lab results": _lab,
    }
    widgets.tabs({name: partial(draw, view, train) for name, draw in sections.items()})


def _set_points(view: View, train: str) -> None:
    rows = view.table("set_points", train=train)[::-1]
    if rows.empty:
        widgets.notice(
            "This needs the train's permeability: two flows, the feed pressure and a conductivity."
        )
        return
    widgets.tiles(chemistry.set_point_tiles(view, rows))
    for reason in rows.reason:
        widgets.notice(view.units.text(reason))
    widgets.charts(*chemistry.costs(view, train, rows.iloc[0]))
    widgets.heading("Prices", "Feed water is intake and pretreatment; concentrate is its disposal.")
    forms.number_settings(view, "the prices of water", PRICES, save_and_refresh)


def _scaling(view: View, train: str) -> None:
    feed = published_feed(view.plant, view.plant.train(train), lambda t, n: view.table(t, train=n))
    if not feed:
        widgets.notice(_NO_ANALYSIS)
        return
    today = scaling_of(feed)
    with widgets.row():
        now, ph_now = 100 * today.day.recovery.iloc[0], today.feed_ph
        percent = st.number_input(
            "Recovery, %", 1.0, 97.0, None, 0.5, "%.1f", placeholder=f"Now {now:.1f}", width=190
        )
        usual = "Not known" if pd.isna(ph_now) else f"Now {ph_now:.1f}"
        ph = st.number_input("Feed pH", 4.0, 10.0, None, 0.1, "%.1f", placeholder=usual, width=190)
    asked = scaling_of(feed, percent and percent / 100, ph)
    past = list(asked.past_limits())
    said = words.with_days(" ".join([*past, *asked.sentences()]))
    widgets.notice(view.units.text(said), "warning" * bool(past))
    widgets.table(view, chemistry.minerals(asked))
    widgets.charts(*chemistry.by_day(view, train, widgets.period(view)))
    widgets.heading(
        "The antiscalant's limits",
        "From its supplier, as ratios to saturation: a calcite index of 2 is a ratio of 100.",
    )
    forms.number_settings(view, "the antiscalant's limits", LIMITS, save_and_refresh)


def _drivers(view: View, train: str) -> None:
    stages = range(1, len(view.plant.train(train).stages) + 1)
    stage = stages[-1]
    if len(stages) > 1:
        stage = st.segmented_control(
            "Stage", stages, default=stage, required=True, format_func="Stage {}".format,
            label_visibility="collapsed",
        )  # fmt: skip
    widgets.table(view, chemistry.drivers(view, train, stage), "This needs the permeability.")
    widgets.charts(*chemistry.stretches(view, train, stage), across=2)


def _lab(view: View, train: str) -> None:
    points = view.names("water_analyses", "point")
    fed = view.table("feed_analyses", train=train).point.tolist()[-1:]
    if points:
        shown, checked = widgets.columns(2)
        with shown:
            point = st.selectbox("Sample point", [*dict.fromkeys(fed + points)], width=260)
            widgets.table(view, chemistry.results(view, point))
        with checked:
            widgets.table(view, chemistry.checks(view, train))
    _upload(view)
    _type(view, next(iter(fed), "RO feed"))


def _upload(view: View) -> None:
    widgets.heading("Add a laboratory's report", "CSV or a workbook, by row or by column.")
    with st.form(f"lab report {Desk.here().actions}", border=False):
        files = st.file_uploader(
            "Reports",
            accept_multiple_files=True,
            disabled=view.read_only,
            label_visibility="collapsed",
        )
        added = st.form_submit_button("Add the report", disabled=view.read_only)
    if added and files:
        contents = [(each.name, each.getvalue()) for each in files]
        work = partial(analyses.add_reports, view.folder, contents)
        save_and_refresh(view, work, f"Added {', '.join(each.name for each in files)}.", undo=False)
    elif added and not Desk.here().shown:
        widgets.notice("Choose a file first.", "warning")


def _type(view: View, point: str) -> None:
    note = "Leave empty what was not measured; <0.05 and ND are read. Daily round can withdraw it."
    widgets.heading("Or type an analysis", note)
    actions = Desk.here().actions
    with st.form(f"analysis {actions}", border=False):
        with widgets.row():
            day = st.date_input("Sampled", view.today, max_value=view.today, width=170)
            point = st.text_input("Sampled at", point, max_chars=80, width=260)
        with widgets.row():
            typed = {
                name: st.text_input(_label(name, unit), key=f"{name} {actions}", width=170)
                for name, unit in analyses.FIELDS.items()
            }
        added = st.form_submit_button("Add the analysis", type="primary", disabled=view.read_only)
    if added:
        work = partial(analyses.add_analysis, view.folder, day, point, typed)
        save_and_refresh(view, work, f"Added the analysis of {words.day(day)}.", undo=False)


def _label(name: str, unit: str) -> str:
    said = IONS[name].words if name in IONS else name
    return f"{words.capital(said)}, {unit}" if unit else said
