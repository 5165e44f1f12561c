"""Plants: the most urgent work across several plants, and how they compare."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import streamlit as st
from markupsafe import Markup

from app import overview, widgets, words
from app.markup import Listing, part
from app.view import View
from twin.pipeline.portfolio import Portfolio, read_portfolio, version_of

FIRST_ROWS = 8
WATCH_SECONDS = 30
_TONES = {"ok": "", "stale": "warning", "broken": "critical"}


def read(folders: Mapping[str, Path]) -> Portfolio:
    _watch(folders, list(map(version_of, folders.values())))
    return read_portfolio(folders)


def show(view: View, portfolio: Portfolio) -> None:
    """`view` is of no one plant: it gives the units."""
    plants, work = portfolio.plants, portfolio.work
    shared = plants.name.duplicated(keep=False)
    labels = plants.name.where(~shared, plants.name + " (" + plants.plant + ")")
    names = dict(zip(plants.plant, labels, strict=True))

    def linked(row: Any, status: str) -> Markup:
        link = overview.link(replace(view, key=row.plant), "today")
        badges = [("Simulated", "simulated")] * bool(row.simulated)
        badges += [(status, _TONES[status])] * (status != "ok")
        return part("plant", names[row.plant], link, badges)

    def train(row: Any) -> Markup:
        link = overview.link(replace(view, key=row.plant), "train", train=row.train)
        return part("anchor", row.train, link)

    for status in ("broken", "stale"):
        if keys := plants.plant[plants.status == status].tolist():
            listed = ", ".join(names[key] for key in keys)
            widgets.notice(
                f"{words.count(len(keys), f'{status} plant')}: {listed}. The last table says why.",
                _TONES[status],
            )
    everything = len(work) <= FIRST_ROWS or st.session_state.get("all trains")
    says = {
        "Plant": lambda r: linked(r, r.plant_status),
        "Train": train,
        "What to do": lambda r: _action(view, r),
        "Warning limit": _limit,
        "Likely cause": lambda r: words.capital(words.cause(r.cause)),
        "Next in its plan": lambda r: words.with_days(view.units.text(words.text(r.work))),
    }
    note = (
        "Critical findings, then trains past a limit, then by date. Plants with old data come last."
    )
    with st.container(key="work"):
        listing = Listing("Most urgent work", work, says, note, None if everything else FIRST_ROWS)
        widgets.table(view, listing, "No train has advice yet.")
    if len(work) > FIRST_ROWS:
        st.toggle(f"Show all {len(work)} trains", key="all trains")

    says = {
        "Plant": lambda r: linked(r, r.status),
        "Data up to": lambda r: words.day(r.last_day),
        "Waiting": _waiting,
        "Days of data": lambda r: words.number(r.days),
        view.units.title("Energy", "kWh/m3"): lambda r: view.units.number(r.kwh_per_m3, "kWh/m3"),
        "Of it, due to fouling": lambda r: words.percent(r.fouling_share, 1),
        "Cleanings a train and year": lambda r: words.number(r.cleanings_per_train_year, 1),
        "Mean age of elements": _age,
        "Elements replaced a year": lambda r: words.percent(r.replaced_per_year),
        "Problem": lambda r: words.with_days(r.problem),
    }
    note = (
        "Each over its own last twelve months; replacement over two years. Energy depends on the "
        "water, so hold like against like. A blank is not known."
    )
    with st.container(key="plants"):
        widgets.table(view, Listing("The plants compared", plants, says, note))


def _limit(row: Any) -> str:
    if row.status == "due":
        return "Passed"
    if pd.isna(row.days_p50):
        return "Not known" if row.status == "unknown" else f"Not within {row.horizon_days:.0f} days"
    low, middle, high = (
        "" if pd.isna(days) else words.day(row.as_of + pd.Timedelta(days=days))
        for days in (row.days_p05, row.days_p50, row.days_p95)
    )
    return f"{middle} (90 %: {low} {f'to {high}' if high else 'or later'})"


def _action(view: View, row: Any) -> str:
    action = f"{words.text(row.action).rstrip('.')}."
    if pd.notna(row.critical_finding):
        first = action if row.status == "due" else "See to its critical finding."
        action = f"{first} {row.critical_finding}"
    return words.with_days(view.units.text(action))


def _waiting(row: Any) -> str:
    if pd.isna(row.critical):
        return ""
    counts = [f"{row.critical} critical"] * bool(row.critical)
    return ", ".join([*counts, words.count(row.warnings, "warning")])


def _age(row: Any) -> str:
    if pd.isna(row.element_age_years):
        return ""
    return f"{'≥ ' if row.ages_are_lower_bounds else ''}{row.element_age_years:.1f} years"


@st.fragment(run_every=WATCH_SECONDS)
def _watch(folders: Mapping[str, Path], versions: list[Any]) -> None:
    if list(map(version_of, folders.values())) != versions:
        st.rerun()
