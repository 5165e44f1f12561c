"""Quality: the permeate against its limits, the watches, and each vessel's permeate."""

from functools import partial

import pandas as pd
import streamlit as st

from app import forms, widgets, words
from app.charts import quality
from app.desk import Desk
from app.refreshing import save_and_refresh
from app.screens import hints
from app.view import View
from twin.pipeline.quality import typed_profiles

WATCH = """\
[[watches]]
name = "SDI"
tag = "Feed SDI"  # a historian's tag, or a lab's analyte
max = 5
"""
_LIMITS = (
    forms.Setting(("limits", "permeate_conductivity_us_cm"), "Most conductivity", "µS/cm"),
    forms.Setting(("limits", "min_log_removal"), "Least log removal"),
)


def show(view: View) -> None:
    sections = {"Permeate": _permeate, "Watches": _watches, "Vessels": _vessels}
    widgets.tabs({name: partial(draw, view) for name, draw in sections.items()})


def _permeate(view: View) -> None:
    now = quality.permeate_now(view)
    if now.rows.empty:
        widgets.heading("Permeate")
        widgets.notice("This needs a train with a permeate_conductivity signal. See Set-up.")
        return
    charts = st.container()  # above the tables, whose downloads are of all trains
    widgets.table(view, now)
    needs = "This needs a limit, and a record of the train's salt passage."
    widgets.table(view, quality.permeate_ahead(view), needs)
    order = ["days_past_limit", "permeate_us_cm"]
    worst = now.rows.sort_values(order, ascending=False).train
    with charts, widgets.row():
        train = widgets.asset_choice(view, "Train", list(now.rows.train), worst.iloc[0])
        since = widgets.period(view)
    with charts:
        widgets.charts(*quality.permeate_history(view, train, since), across=2)
    if not view.settings_error:
        widgets.heading("The permeate's limits", "For every train that has none of its own.")
        forms.number_settings(view, "the permeate's limits", _LIMITS, save_and_refresh)


def _watches(view: View) -> None:
    notes = view.sql("FROM findings WHERE kind = 'watch_unread'")
    for message in notes.message:
        widgets.notice(message, "warning")
    watched = view.sql("SELECT DISTINCT watch, asset FROM watch_daily ORDER BY ALL")
    if watched.empty:
        widgets.heading("Watches")
        text = "To chart any other signal or lab result and give it limits, add to plant.toml:"
        widgets.notice(text, code=WATCH)
        return
    last = view.sql("SELECT max(day) AS day FROM watch_daily").day.iloc[0]
    widgets.table(view, quality.watch_summary(view, last - pd.Timedelta(days=364), last))
    since = widgets.period(view)
    shown = widgets.page(watched).itertuples(index=False)
    widgets.charts(*(quality.watch_history(view, name, of, since) for name, of in shown), across=2)


def _vessels(view: View) -> None:
    if not view.plant.trains:
        hints.trains(view)
        return
    flagged, read = quality.flagged_vessels(view), view.names("vessel_profiles", "train")
    widgets.table(view, flagged, "No vessel does." if read else "No vessel has been read yet.")
    names = [train.name for train in view.plant.trains]
    first = next(each for each in (*flagged.rows.train, *read, *names) if each in names)
    with widgets.row():
        train = widgets.asset_choice(view, "Train", names, first)
        days = view.table("vessel_profiles", train=train).day.drop_duplicates()
        days = list(days.sort_values(ascending=False))
        day = st.selectbox("Read on", days, format_func=words.day, width=160) if days else None
    if day:
        widgets.charts(*quality.profiles(view, train, day), across=2)
    _type_in(view, train)


def _type_in(view: View, train: str) -> None:
    note = "In µS/cm, in the vessels' order, with - for one not read. Or name them: 7=412 9=395."
    widgets.heading(f"Type in a profile of {train}", note)
    stages, off = range(1, len(view.plant.train(train).stages) + 1), view.read_only
    with st.form("profile", border=False):
        key = f"readings {Desk.here().actions}"
        text = st.text_area("Readings", key=key, max_chars=typed_profiles.MOST_CHARACTERS)
        with widgets.row():
            day = st.date_input("Day", view.today, max_value=view.today, width=140)
            stage = st.selectbox("Stage", stages, None, width=150) if len(stages) > 1 else 1
            asked = st.form_submit_button("Save and refresh", type="primary", disabled=off)
    if asked:
        work = partial(typed_profiles.log_profile, view.folder, train, day, stage, text)
        save_and_refresh(view, work, f"Saved the profile of {train} on {words.day(day)}.")
    typed = [each for each in typed_profiles.read_profiles(view.folder) if each.train == train]
    for number, each in [*enumerate(typed)][: -widgets.PAGE_ROWS - 1 : -1]:
        title = f"{train}, stage {each.stage}, {words.day(each.day)}"
        with widgets.with_buttons(border=True):
            widgets.heading(title, f"{words.count(len(each.us_cm), 'vessel')} typed in.")
            asked = st.button("Undo", key=f"undo {number} {title}", disabled=off)
        if asked:
            undo = partial(typed_profiles.unlog_profile, view.folder, train, each.day, each.stage)
            save_and_refresh(view, undo, f"Taken back: {title}.")
