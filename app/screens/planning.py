"""Planning: the best plan and its budget, editing and comparing policies, and the optimiser."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from app import widgets, words
from app.charts import budget, planning, stages, trains
from app.screens import hints, policy_editor, what_ifs
from app.view import View
from twin.pipeline import published_plans as published
from twin.plant.policies import NONE, OPTIMISED, Policy, load_policies

MOST_LAYOUTS = 6
NO_POLICY = "There is no policy to compare yet. Run the optimiser, or edit a policy and save it."


def show(view: View) -> None:
    if view.table("twin_fit").empty and view.table("residue").empty:
        hints.trains(view)
        return
    policies, broken = load_policies(view.folder, view.plant)
    for message in broken.values():
        widgets.notice(message, "warning")
    widgets.tabs(
        {
            "Recommended plan": partial(_recommended, view),
            "Edit a policy": partial(_edit, view, policies),
            "Compare policies": partial(_compare, view, policies),
            "Optimiser": partial(_optimiser, view),
        }
    )


def _recommended(view: View) -> None:
    summary = planning.best_first(view.table("policy_summary"))
    if len(summary) < 2:
        widgets.notice(NO_POLICY)
        return
    described = dict(zip(summary.policy, summary.description.map(words.text), strict=True))
    with st.container(horizontal=True, vertical_alignment="center"):
        name = st.selectbox(
            "Plan shown",
            list(described),
            format_func=lambda name: f"{name}: {described[name]}".removesuffix(": "),
            label_visibility="collapsed",
            width=340,
        )
        with st.container():
            widgets.notice(planning.conclusion(view, summary, view.table("policy_trains")))
    row = next(summary[summary.policy == name].itertuples())
    years = view.table("policy_years", policy=name).drop(columns="policy")
    work = view.table("policy_schedule", policy=name).drop(columns="policy")
    widgets.tiles(planning.plan_tiles(view, row, years))
    left, right = widgets.columns(2)
    with left:
        widgets.chart(budget.yearly_cost(view, years))
        widgets.table(view, budget.yearly_budget(years))
    with right:
        widgets.table(view, budget.by_part(row, view.table("past_practice")))
        widgets.table(view, budget.elements_to_order(view, work), "This plan buys none.")
    soon = work[work.day < years.starts.min() + pd.DateOffset(years=1)]
    widgets.table(view, planning.schedule(view, soon, "The first twelve months"))


def _edit(view: View, policies: dict[str, Policy]) -> None:
    published = planning.best_first(view.table("policy_summary")).policy
    best = next((name for name in published if name in policies and name != NONE), NONE)
    with widgets.row():
        if st.session_state.get("policy") not in policies:
            st.session_state["policy"] = best
        name = st.selectbox(
            "Start from",
            list(policies),
            format_func=lambda name: f"{name}: {policies[name].description}".removesuffix(": "),
            key="policy",
            persist_state="session",
            label_visibility="collapsed",
            width=400,
        )
        timing = st.container(horizontal=True, width="content")
        what_if = what_ifs.ask(view)
        saving = st.container(width="content")
        st.space("stretch")
        picking = st.container(horizontal=True, width="content")
    figures = st.container()
    editor, result = widgets.columns([5, 3])
    with editor:
        policy, sound = policy_editor.edit(view, name, policies[name], timing)
    with saving:
        policy_editor.save(view, name, policy, sound)
    tables = what_ifs.project(view, {"edited": policy}, what_if, with_bands=True)
    with figures:
        years = what_if.horizon_years or view.plant.planning.horizon_years
        widgets.tiles(
            planning.summary_tiles(view, next(tables["policy_summary"].itertuples()), years)
        )
    with picking:
        bands, train, stage, measure = _pick(view, tables)
    work = tables["policy_schedule"].drop(columns="policy")
    with editor:
        _layouts(work.dropna(subset="layout"), train)
    with result:
        widgets.chart(planning.projection(view, bands, train, stage, measure))
    sockets = tables["socket_projections"]
    sockets = sockets[(sockets.train == train) & (sockets.stage == stage)]
    wear = [trains.wear_forecast(view, sockets)] if len(sockets) else []
    widgets.charts(budget.yearly_cost(view, tables["policy_years"]), *wear)
    widgets.table(view, planning.schedule(view, work))


def _pick(view: View, tables: dict[str, pd.DataFrame]) -> tuple[pd.DataFrame, str, int, str]:
    """A train's bands, and the train, stage and measure to chart: by default the riskiest."""
    risks = tables["policy_trains"].sort_values(["risk", "days_past_limit"], ascending=False)
    look: dict[str, Any] = {"index": None, "label_visibility": "collapsed"}
    train = st.selectbox(
        "Train shown", sorted(risks.train), placeholder="Riskiest train", width=150, **look
    )
    worst = next(risks[risks.train == (train or risks.train.iloc[0])].itertuples())
    bands = planning.bands_of(tables)
    bands = bands[bands.train == worst.train]
    series = {
        stages.subject(view, worst.train, stage, measure): (int(stage), measure)
        for stage, measure in bands.groupby(["stage", "measure"]).groups
    }
    name = stages.subject(view, worst.train, worst.risk_stage, worst.risk_measure)
    if len(series) > 1:
        picked = st.selectbox(
            "Measure shown", list(series), placeholder="Measure", width=190, **look
        )
        name = picked or name
    return bands, worst.train, *series.get(name, next(iter(series.values())))


def _layouts(work: pd.DataFrame, train: str) -> None:
    """The policy's layouts; where it has many, those of the train shown."""
    title = "Layouts"
    if work.layout.nunique() > MOST_LAYOUTS:
        work, title = work[work.train == train], f"Layouts of {train}"
    if len(work):
        with st.container(gap="xxsmall"):
            widgets.heading(title, "Where the element in each socket comes from.")
            for layout in work.layout.unique():
                st.html(planning.layout(layout))


def _compare(view: View, policies: dict[str, Policy]) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        what_if = what_ifs.ask(view)
        conclusion = st.container()
    summary, risks = view.table("policy_summary"), view.table("policy_trains")
    if what_if != published.WhatIf() or set(summary.policy) != set(policies):
        tables = what_ifs.project(view, policies, what_if)
        summary, risks = tables["policy_summary"], tables["policy_trains"]
    with conclusion:
        many = len(policies) > 1
        widgets.notice(planning.conclusion(view, summary, risks) if many else NO_POLICY)
    widgets.chart(planning.cost_against_risk(view, summary, risks))
    widgets.table(view, planning.comparison(view, summary))


def _optimiser(view: View) -> None:
    rules, life = view.plant.planning, view.plant.limits.element_life_years
    cleanings = what_ifs.planner(view.version).max_cleanings
    widgets.heading(
        "The cheapest plan within the plant's limits",
        f"Over {words.count(rules.horizon_years, 'year')}: a risk of at most "
        f"{words.percent(rules.max_risk)} for each train, at most {cleanings} "
        "cleanings of a stage a year, "
        f"and no element older than {life:g} years. "
        "These are set in plant.toml, under [planning] and [limits].",
    )
    controls = st.container(horizontal=True, vertical_alignment="center")
    with controls:
        asked = st.button("Run the optimiser", type="primary")
        per_train = st.toggle("A plan for each train", rules.plan_per_train)
    if asked:
        _optimise(view, per_train)
    version, unsaved = st.session_state.get("optimum", (None, {}))

    def table(name: str) -> pd.DataFrame:
        return unsaved[name] if version == view.version else view.table(name)

    plan = table("optimised_plan")
    if plan.empty:
        widgets.notice("The optimiser has not been run yet. It takes about a second a stage.")
        return
    with controls:
        work = table("optimised_work")
        widgets.download(
            "work orders", lambda: published.cmms_csv(work), "Work orders for the CMMS"
        )
    widgets.tiles(planning.optimum_tiles(view, next(plan[plan.train == "plant"].itertuples())))
    frontier, limits = widgets.columns(2)
    with frontier:
        widgets.chart(planning.frontier(view, table("optimiser_frontier")))
    with limits:
        widgets.table(view, planning.binding_limits(table("optimiser_limits")))
    widgets.table(view, planning.schedule(view, work, "The first twelve months"))
    widgets.table(view, planning.plan_by_train(plan))


def _optimise(view: View, per_train: bool) -> None:
    bar = st.progress(0.0)

    def on_progress(doing: str, done: int, total: int) -> None:
        bar.progress(min(1, done / max(total, 1)), "Searching. Stay on this screen until it ends.")

    if view.read_only:
        optimum = what_ifs.planner(view.version).optimise(per_train, on_progress)
        st.session_state["optimum"] = view.version, optimum.tables
    else:
        work = partial(published.optimise_and_publish, view.folder, per_train, on_progress)
        widgets.save(view, work, f"The plan is saved as policies/{OPTIMISED}.toml.")
    bar.empty()
