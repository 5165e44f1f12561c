"""What if's elements: stages against their data sheets, paybacks, and a sheet to type."""

from functools import partial
from typing import NamedTuple

import streamlit as st
from pydantic import ValidationError

from app import widgets
from app.charts import what_if as charts
from app.refreshing import save_and_refresh
from app.view import View
from twin.errors import SettingsError
from twin.pipeline.edits.data_sheets import save_data_sheet
from twin.pipeline.operation.elements import paybacks
from twin.pipeline.operation.what_if import Operations
from twin.plant.base import name_key
from twin.plant.operation import Element
from twin.plant.units import US_GALLON_M3

_TYPED = "typed data sheet"
_NO_SHEET = (
    "No stage names its element. Type its data sheet below and save it as this train's, or set "
    "element in plant.toml."
)
_NO_PAYBACK = "Paybacks need the train's number of vessels, and a baseline of its fouling."


class _SheetField(NamedTuple):
    label: str
    value: object


def known(view: View) -> list[Element]:
    """Those of the settings, and the one that this user has typed."""
    typed = st.session_state.get(_TYPED)
    sheets = [*view.plant.elements, *filter(None, [typed])]
    return list({name_key(each.name): each for each in sheets}.values())


def show(view: View, operations: Operations, train: str) -> None:
    widgets.table(view, charts.against_sheets(view, train), _NO_SHEET)
    rows = view.table("element_paybacks", train=train)
    widgets.table(view, charts.paybacks(view, rows, "New elements"), _NO_PAYBACK)
    widgets.heading("Another element", "The figures of its data sheet, at the maker's test.")
    with st.form("data sheet", border=False):
        typed = _fields(view)
        tried = st.form_submit_button("Try it", type="primary")
    if tried:
        st.session_state.pop(_TYPED, None)
        st.session_state[_TYPED] = _checked(typed)
    if sheet := st.session_state.get(_TYPED):
        rows = paybacks(operations, view.plant.train(train), [sheet])
        widgets.table(view, charts.paybacks(view, rows, "With the typed element"), _NO_PAYBACK)
        with widgets.row():
            keep = st.button("Save the sheet", disabled=view.read_only)
            is_fitted = st.checkbox("This train has these elements now", disabled=view.read_only)
        if keep:
            work = partial(save_data_sheet, view.folder, sheet, train if is_fitted else None)
            save_and_refresh(view, work, "Saved the data sheet.")


def _fields(view: View) -> dict[str, _SheetField]:
    """Sheets are printed in both systems; these follow the one on display."""
    us, bar = view.units.us, view.units.unit("bar")
    numbers = {
        "area_m2": ("Area (ft²)", 0.3048**2) if us else ("Area (m²)", 1),
        "permeate_m3_d": ("Permeate (gpd)", US_GALLON_M3) if us else ("Permeate (m³/day)", 1),
        "rejection": ("Rejection (%)", 0.01),
        "test_bar": (f"Test pressure ({bar.label})", 1 / bar.scale),
        "test_nacl_mg_l": ("Test NaCl (mg/L)", 1),
        "test_recovery": ("Test recovery (%)", 0.01),
        "price": ("Price of one", 1),
    }
    with widgets.row():
        typed = {"name": _SheetField("Name", st.text_input("Name", width=170).strip() or None)}
        for name, (label, scale) in numbers.items():
            shown = st.number_input(label, value=None, format="%.6g", width=140)
            typed[name] = _SheetField(
                label, None if shown is None else float(f"{shown * scale:.6g}")
            )
    return typed


def _checked(typed: dict[str, _SheetField]) -> Element:
    given = {name: field.value for name, field in typed.items() if field.value is not None}
    try:
        return Element.model_validate(given)
    except ValidationError as error:
        mistakes = []
        for each in error.errors():
            fault = "is missing" if each["type"] == "missing" else "is out of range"
            whole = each["msg"].removeprefix("Value error, ")
            mistakes.append(
                f"{typed[str(each['loc'][0])].label} {fault}." if each["loc"] else whole
            )
        raise SettingsError(" ".join(mistakes)) from None
