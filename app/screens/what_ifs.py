"""The Planning screen's assumptions, and projections under them."""

from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import pandas as pd
import streamlit as st

from app import widgets, words
from app.view import View
from twin.membranes.actions import CLEANINGS
from twin.pipeline import published_plans as published
from twin.plant.planning import MOST_YEARS
from twin.plant.policies import Policy
from twin.store.files import Stamp

Version = tuple[Path, Stamp, Stamp]
_PRICES = {
    "element": "Price of an element",
    "permutation_labour": "Labour for a permutation",
} | {kind: f"Cost of a {kind}" for kind in CLEANINGS}


def assumed() -> bool:
    """Whether any assumption was changed, on whichever tab."""
    return bool(st.session_state.get("assumed", published.WhatIf()) != published.WhatIf())


def ask(view: View) -> published.WhatIf:
    """The assumptions, which hold on every tab until they are reset."""
    plant, resets = view.plant, st.session_state.get("assumption resets", 0)

    def kept(name: str) -> dict[str, Any]:
        return {"key": f"assume {name} {resets}", "persist_state": "session"}

    with st.popover("Assumptions", icon=":material/tune:"), st.container(width=560):
        left, right = widgets.columns(2)
        method = left.selectbox(
            "Method",
            published.METHODS,
            format_func=words.plain,
            help="Seasonal allows for years unlike those on record. The others are too sure.",
            **kept("method"),
        )
        years = left.slider(
            "Horizon (years)", 1, MOST_YEARS, plant.planning.horizon_years, **kept("years")
        )
        severity = left.slider(
            "Feed-water severity (% of fitted)", 0, 300, 100, 10, **kept("severity")
        )
        effect = left.slider("Cleaning effect (% of fitted)", 0, 200, 100, 10, **kept("effect"))
        recovery = right.number_input(
            "Recovery (%)", 10.0, 95.0, None, 1.0, "%.0f", placeholder="As now", **kept("recovery")
        )
        prices: dict[str, float | None] = {
            name: right.number_input(
                label, 0.0, None, float(getattr(plant.costs, name)), 50.0, "%.0f", **kept(name)
            )
            for name, label in _PRICES.items()
        }
        prices["energy_per_kwh"] = left.number_input(
            "Price of a kWh", 0.0, None, plant.costs.energy_per_kwh, 0.01, "%.3f", **kept("energy")
        )
    costs = plant.costs.model_copy(update=prices)
    what_if = published.WhatIf(
        method=method,
        horizon_years=None if years == plant.planning.horizon_years else years,
        recovery=recovery and recovery / 100,
        costs=None if costs.model_dump() == plant.costs.model_dump() else costs,
        cleaning_effect=effect / 100,
        severity=severity / 100,
    )
    st.session_state["assumed"] = what_if
    if what_if != published.WhatIf():
        st.button(
            "Reset assumptions",
            icon=":material/undo:",
            on_click=lambda: st.session_state.update({"assumption resets": resets + 1}),
        )
    return what_if


@lru_cache(maxsize=1)
def planner(version: Version) -> published.Planner:
    return published.open_planner(version[0])


@lru_cache(maxsize=2)
def _at_recovery(version: Version, recovery: float) -> tuple[published.Planner, list[str]]:
    return published.planner_at_recovery(version[0], planner(version), recovery)


def project(
    view: View, policies: Mapping[str, Policy], what_if: published.WhatIf, with_bands: bool = False
) -> dict[str, pd.DataFrame]:
    """Raises UserError, with what stops it, for a recovery at which a train cannot run."""
    if what_if.recovery:
        widgets.notice(view.units.text("\n".join(_at_recovery(view.version, what_if.recovery)[1])))
    with st.spinner("Projecting"):
        return _project(view.version, tuple(policies.items()), what_if, with_bands)


@lru_cache(maxsize=6)
def _project(
    version: Version,
    policies: tuple[tuple[str, Policy], ...],
    what_if: published.WhatIf,
    with_bands: bool,
) -> dict[str, pd.DataFrame]:
    bands = (published.BANDS, published.SOCKETS, published.MEASURE_BANDS) if with_bands else ()
    own = _at_recovery(version, what_if.recovery)[0] if what_if.recovery else planner(version)
    return own.project(dict(policies), what_if, bands)
