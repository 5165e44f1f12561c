"""The pieces that screens are made of.

Streamlit reads labels, captions and alerts as Markdown, so they only ever get our own words.
Users' text goes through the templates, or into a select box or grid, which show it as it is.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from app.charts.kit import Figure, shared_legend
from app.desk import ActionOutcome, Desk
from app.downloads import Subject
from app.markup import Listing, Tile, part
from app.view import View, one_connection
from twin.errors import UserError
from twin.pipeline.edits.versions import Edit, edits_made
from twin.store.export import to_csv

PAGE_ROWS = 10
_PERIODS = {"1 year": 365, "3 years": 1096, "All": None}


def notice(text: str, tone: str = "", code: str = "") -> None:
    st.html(part("notice", text, tone, code))


def heading(title: str, note: str = "") -> None:
    st.html(part("heading", title, note))


def tiles(figures: Sequence[Tile]) -> None:
    st.html(part("tiles", figures))


def subject() -> Subject:
    return st.session_state["subject"]


def about(**choices: object) -> None:
    """Say what the rest of the screen is of, as in `stage=2`. Its downloads will say so too."""
    subject().choices |= choices


def download(name: str, text: Callable[[], str], label: str = "CSV") -> None:
    st.download_button(
        label,
        lambda: text().encode("utf-8-sig"),  # the mark tells Excel the encoding
        file_name=subject().file_name(name),
        mime="text/csv",
        key=f"download {name}",
        on_click="ignore",
        icon=":material/download:",
        type="tertiary" if label == "CSV" else "secondary",
    )


def titled(
    title: str,
    note: str,
    rows: Callable[[], pd.DataFrame],
    legend: Sequence = (),
    as_it_is: bool = False,
) -> None:
    """A heading with the download of what stands under it."""
    shown = replace(subject(), choices=dict(subject().choices))  # the file is made later
    with st.container(horizontal=True, wrap=False):
        st.html(part("heading", title, note, legend))
        download(title, lambda: to_csv(rows() if as_it_is else shown.described(rows())))


def chart(figure: Figure, otherwise: str = "", legend: bool = True) -> None:
    if figure.empty:
        if otherwise:
            heading(figure.title)
            notice(otherwise)
        return
    titled(figure.title, figure.note, figure.data, figure.legend if legend else ())
    st.vega_lite_chart(
        spec=figure.spec(), theme=None, width="stretch", height=figure.height, alt=figure.title
    )


def charts(*figures: Figure, across: int = 3) -> None:
    """Side by side, leaving out any with nothing to show."""
    drawn = [figure for figure in figures if not figure.empty]
    for start in range(0, len(drawn), across):
        beside = drawn[start : start + across]
        for column, figure in zip(columns(len(beside)), beside, strict=True):
            with column:
                chart(figure)


def grid(stacks: Sequence[Sequence[Figure]], otherwise: str) -> None:
    """Stacks of charts side by side, under one legend."""
    st.html(part("heading", "", "", shared_legend(stacks)))
    for column, stack in zip(columns(len(stacks)), stacks, strict=True):
        with column:
            for figure in stack:
                chart(figure, otherwise, legend=False)


def table(view: View, listing: Listing, otherwise: str = "") -> None:
    if len(listing.rows):
        titled(listing.title, listing.note, lambda: view.units.table(listing.rows))
        st.html(listing.html())
    elif otherwise:
        heading(listing.title)
        notice(otherwise)


def page(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows of the page that the user has turned to."""
    pages = math.ceil(len(rows) / PAGE_ROWS)
    number = st.pagination(pages) if pages > 1 else 1
    return rows.iloc[(number - 1) * PAGE_ROWS : number * PAGE_ROWS]


def columns(widths: int | Sequence[float]) -> Sequence[Any]:
    return st.columns(widths, gap="medium")


def row() -> Any:
    """Controls on one line."""
    return st.container(horizontal=True, vertical_alignment="bottom")


def with_buttons(border: bool = False) -> Any:
    """Text, then its buttons, which go under it where the screen is narrow."""
    return st.container(horizontal=True, border=border, vertical_alignment="center")


def tabs(sections: Mapping[str, Callable[[], None]]) -> None:
    """Only the open tab is drawn, and the page's address names it."""
    opened = st.tabs(list(sections), key="tab", bind="query-params")
    for tab, (name, draw) in zip(opened, sections.items(), strict=True):
        if tab.open:
            subject().place = name
            with tab, plain_errors():
                draw()


def put_in_address(key: str, value: str) -> None:
    """Not at the first draw: until navigation.js has loaded, that would cost a press of Back."""
    if st.session_state.get("draws", 0) > 1:
        st.query_params[key] = value


def linked(key: str, options: Sequence[str], default: str, asked: str | None) -> dict[str, Any]:
    """A widget's arguments for a choice that the address holds, and that outlasts the screen."""
    state, kept, widget = st.session_state, f"last {key}", f"chosen {key}"
    choice = next((each for each in (asked, state.get(kept)) if each and each in options), default)
    state[kept] = state[widget] = choice
    put_in_address(key, choice)
    return {"key": widget, "on_change": lambda: st.query_params.update({key: state[widget]})}


def asset_choice(view: View, label: str, assets: list[str], default: str) -> str:
    """A choice of train or pump, which a link can make by its name or an alias."""
    key = label.lower()
    if (asked := st.query_params.get(key)) and (asset := view.plant.asset_named(asked)):
        asked = asset.name
    if asked and asked not in assets:
        notice(f'There is no {key} "{asked}".', "warning")
    chosen = st.selectbox(label, assets, width=260, **linked(key, assets, default, asked))
    about(**{key: chosen})
    return chosen


def period(view: View) -> pd.Timestamp:
    """The first day to chart."""
    chosen = st.segmented_control(
        "History", list(_PERIODS), default="3 years", required=True, label_visibility="collapsed"
    )
    days = _PERIODS[chosen]
    if days is None or view.last_day is None:
        return pd.Timestamp.min
    return pd.Timestamp(view.last_day) - pd.Timedelta(days=days)


@contextmanager
def plain_errors() -> Iterator[None]:
    """Show what a user can mend as a message."""
    try:
        yield
    except UserError as error:
        notice(str(error), "error")
    except OSError as error:
        notice(f"{error}. Check the folder's permissions and the free disk space.", "error")


def save(
    view: View, work: Callable[[], object], done: str | Callable[[], str], *, undo: bool = True
) -> None:
    """Do `work` once, however often its button is clicked, and draw the screen anew.

    `done` then stands at the top, with Undo if plant.toml has changed. A button whose subject the
    work changes, as Remove's does, must have that subject in its key.
    """
    with plain_errors():
        act(view, work, done, partial(setattr, Desk.here(), "outcome"), undo)
        st.rerun()


def act(
    view: View,
    work: Callable[[], object],
    done: str | Callable[[], str],
    then: Callable[[ActionOutcome], None],
    undo: bool,
) -> None:
    """All writing goes through here."""
    if view.read_only:
        raise UserError("The app is read-only, so nothing was saved.")
    with one_connection() as connection:
        connection.release()  # Windows cannot replace a warehouse that is open

    def whole() -> None:
        with edits_made() as edits:
            work()
        edit = Edit(edits[0].before, edits[-1].after) if edits and undo else None
        then(ActionOutcome(done if isinstance(done, str) else done(), edit=edit))

    with st.spinner("Working", show_time=True):
        Desk.here().once(getattr(done, "__code__", done), whole)
