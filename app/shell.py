"""What surrounds every screen: sign-in, navigation, the units switch and the data's age."""

import os
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import streamlit as st

from app import access, overview, widgets
from app.desk import Desk
from app.downloads import Subject
from app.markup import part, script, style
from app.outcomes import reported
from app.report import report_name
from app.report.page import render
from app.report.workbook import report_workbook
from app.units import Units
from app.view import View, one_connection
from twin.errors import UserError
from twin.pipeline.edits.toml_files import read_document
from twin.pipeline.setup.questions import marked_lines
from twin.plant import Plant
from twin.plant.settings import SETTINGS_FILE
from twin.store.files import stamp_of
from twin.store.layout import newest_warehouse

# By module in app.screens, which is also the screen's address.
SCREENS = {
    "today": "Today",
    "train": "Train",
    "quality": "Quality",
    "daily_round": "Daily round",
    "what_if": "What if",
    "chemistry": "Chemistry",
    "planning": "Planning",
    "month": "Reports",
    "reliability": "Reliability",
    "pumps": "Pumps",
    "demand": "Demand",
    "findings": "Findings and data",
    "query": "Query",
    "setup": "Set-up",
}
PLANTS = "Plants"  # the first screen, where there are several
SYSTEMS = {"metric": "Metric", "us": "US"}
LOGO = str(Path(__file__).with_name("templates") / "logo.svg")
WATCH_SECONDS = 5


def show_app() -> None:
    st.set_page_config(page_icon=LOGO, layout="wide")
    st.logo(LOGO, size="large")
    titles = ({"plants": PLANTS} if len(access.served()) > 1 else {}) | SCREENS
    first = next(iter(titles))
    pages = {
        name: st.Page(partial(show_screen, name), title=title, url_path=name, default=name == first)
        for name, title in titles.items()
    }
    opened = st.navigation(list(pages.values()), position="top")
    key = _plant_asked_for()
    asked = st.session_state.pop("go to", None)
    if opened.title == SCREENS["today"] and _is_being_set_up(access.served()[key]):
        asked = "setup"
    if asked:
        st.switch_page(pages[asked])
    opened.run()


def _plant_asked_for() -> str:
    """The plant that the address names, else the last shown, else the first."""
    state, served = st.session_state, access.served()
    named = (st.query_params.get("plant"), state.get("plant"), *served)
    key = next(each for each in named if each in served)
    if state.get("plant", key) != key:
        state.clear()  # so that no draft or undo of one plant is saved to another
    state["plant"] = key
    return key


def _is_being_set_up(folder: Path) -> bool:
    """Whether nothing is published yet, and the settings are absent or still guesses."""
    if newest_warehouse(folder).exists():
        return False
    try:
        return any(marked_lines(read_document(folder / SETTINGS_FILE)))
    except (OSError, UserError) as error:
        return isinstance(error, FileNotFoundError)


def show_screen(name: str) -> None:
    key, title = _plant_asked_for(), SCREENS.get(name, PLANTS)
    st.set_page_config(f"{title} · ro-twin")
    st.html(style("parts.css", "screens.css"))
    st.container(key="scripts").html(script("navigation.js"), unsafe_allow_javascript=True)
    st.session_state["draws"] = st.session_state.get("draws", 0) + 1
    if access.sign_in_settings() and not _signed_in():
        return
    if name == "plants":
        _show_plants()
        return
    if key:
        widgets.put_in_address("plant", key)
    with widgets.plain_errors(), one_connection():
        view = _masthead(title, key)
        with reported(view), widgets.plain_errors():
            with st.container():  # one slot, so that a notice does not shift what follows
                _notices(view, name == "setup")
                _watch(view, view.today)
            if view.published or name == "setup":
                import_module(f"app.screens.{name}").show(view)


def _signed_in() -> bool:
    if not st.user.get("is_logged_in"):
        widgets.heading("ro-twin", "Sign in to see the plant.")
        st.button("Sign in", on_click=st.login, type="primary")
        return False
    if not access.is_allowed(st.user):
        widgets.notice(f"This account may not see the plant. Ask to be added to {access.ALLOWED}.")
        st.button("Sign out", on_click=st.logout)
        return False
    return True


def _show_plants() -> None:
    screen = import_module("app.screens.plants")
    name, _, units = _top_line()
    portfolio = screen.read(access.served())
    everyone = Plant(name="All plants", simulated=bool(portfolio.plants.simulated.any()))
    view = View(Path(), everyone, units, None, None)
    st.session_state["subject"] = Subject(view, "")
    name.html(part("masthead", f"{len(portfolio.plants)} plants", False, PLANTS))
    screen.show(view, portfolio)


def _top_line() -> tuple[Any, Any, Units]:
    """Places for the title and the report's button, and the units that are chosen beside them."""
    with st.container(horizontal=True, vertical_alignment="center", wrap=False, key="masthead"):
        name, report = st.empty(), st.container(width="content")
        default = SYSTEMS[os.environ.get(access.UNITS, "metric")]
        asked, systems = SYSTEMS.get(st.query_params.get("units", "").lower()), [*SYSTEMS.values()]
        system = st.segmented_control(
            "Units",
            systems,
            required=True,
            label_visibility="collapsed",
            **widgets.linked("units", systems, default, asked),
        )
        if st.user.get("is_logged_in"):
            st.button("Sign out", on_click=st.logout, type="tertiary")
    return name, report, Units(us=system == "US")


def _masthead(title: str, key: str) -> View:
    (name, report, units), read_only = _top_line(), bool(os.environ.get(access.READ_ONLY))
    view = replace(View.open(access.served()[key], units, read_only), key=key)
    st.session_state["subject"] = Subject(view, title)
    name.html(part("masthead", view.plant.name, view.simulated, title, read_only))
    if view.published:
        beside = report.container(horizontal=True, width="content", wrap=False)
        for label, make, ending, icon in (
            ("Report", render, "html", "description"),
            ("Workbook", report_workbook, "xlsx", "table"),
        ):
            beside.download_button(
                label,
                partial(_made, make, view),
                f"{report_name(view)}.{ending}",
                on_click="ignore",
                type="tertiary",
                icon=f":material/{icon}:",
            )
    return view


def _made(make: Callable[[View], str | bytes], view: View) -> str | bytes:
    with one_connection():
        return make(view)


def _notices(view: View, setting_up: bool) -> None:
    if view.settings_error:
        widgets.notice(
            f"Refreshes will fail until this is mended. {view.settings_error}", "warning"
        )
    if setting_up:
        return
    if not view.published:
        widgets.notice(
            "This plant has not been refreshed yet. Go to Set-up, or run this:",
            code=f'rotwin refresh "{view.folder}"',
        )
    elif warning := overview.freshness(view).warning:
        widgets.notice(warning, "critical")


@st.fragment(run_every=WATCH_SECONDS)
def _watch(view: View, drawn_on: date) -> None:
    """Draw the screen again when a refresh has published, or the data has grown a day older."""
    if (desk := Desk.here()).outcome not in (None, desk.shown):  # its script was cut short
        st.rerun()
    if stamp_of(newest_warehouse(view.folder)) != view.published or view.today != drawn_on:
        Desk.here().redraw()
