"""Planning: the plan in force, choosing, editing and comparing policies, and the optimiser."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from app import widgets, words
from app.charts import advice, budget, planning, stages, trains
from app.refreshing import save_and_refresh
from app.screens import hints, policy_editor, what_ifs
from app.view import View
from twin.pipeline import published_plans as published
from twin.plant.policies import CHEAPEST_DAY, NONE, OPTIMISED, Policy, load_policies

MOST_LAYOUTS = 6
NOT_ASSUMED = "This tab shows the plant as plant.toml has it, without your assumptions."
NO_POLICY = "There is no policy to compare yet. Run the optimiser, or edit a policy and save it."


def show(view: View) -> None:
    if view.table("twin_fit").empty and view.table("residue").empty:
        hints.trains(view)
        return
    policies, broken = load_policies(view.folder, view.plant)
    for message in broken.values():
        widgets.notice(message, "warning")
    if changed := advice.unrefreshed(view):
        widgets.notice(changed, "warning")
    widgets.tabs(
        {
            "Plan in force": partial(_in_force, view),
            "Choose a plan": partial(_choose, view, policies),
            "Edit a policy": partial(_edit, view, policies),
            "Compare policies": partial(_compare, view, policies),
            "Optimiser": partial(_optimiser, view),
        }
    )


def _in_force(view: View) -> None:
    _not_assumed(view)
    with st.container(horizontal=True, vertical_alignment="center"):
        with st.container():
            widgets.notice(advice.in_force(view))
        _for_the_cmms(view, view.table("work_list"), "work orders")
    plan = view.table("plan_in_force")
    if OPTIMISED in set(plan.policy) and (changed := advice.outdated_optimum(view)):
        again = "The work below is from today's state and prices; run it again for a new plan."
        widgets.notice(f"{changed} {again}", "warning")
    widgets.table(view, advice.next_jobs(view))
    years = view.table("plan_years").drop(columns=["policy", "train"])
    years = years.groupby(["year", "starts"], as_index=False).sum(min_count=1)
    years = years.loc[:, ~years.columns.str.endswith(("_low", "_high"))]  # they do not add up
    left, right = widgets.columns([3, 2])
    with left:
        widgets.table(view, advice.work_list(view), "Nothing pays or is due within a year.")
    with right:
        widgets.chart(budget.yearly_cost(view, years))
        widgets.table(view, budget.yearly_budget(years))


def _not_assumed(view: View) -> None:
    """For a tab that shows the plant as it is."""
    if what_ifs.assumed():
        with st.container(horizontal=True, vertical_alignment="center"):
            if what_ifs.ask(view) != published.WhatIf():
                with st.container():
                    widgets.notice(NOT_ASSUMED, "warning")


def _for_the_cmms(view: View, work: pd.DataFrame, name: str) -> None:
    orders = partial(published.cmms_csv, work, view.plant.costs.currency)
    widgets.download(name, orders, "Work orders for the CMMS")


def _projected(
    view: View, policies: dict[str, Policy], what_if: published.WhatIf
) -> Callable[[str], pd.DataFrame]:
    """The tables that compare policies: as published, unless anything has changed since."""
    is_same = set(view.table("policy_summary").policy) == set(policies)
    if is_same and what_if == published.WhatIf() and not advice.unrefreshed(view):
        return view.table
    return what_ifs.project(view, policies, what_if).__getitem__


def _put_in_force(view: View, name: str, label: str) -> None:
    is_in_force = name in set(view.table("plan_in_force").policy)
    if st.button(label, key=f"put in force {name}", disabled=is_in_force or view.read_only):
        work = partial(published.put_in_force, view.folder, name)
        save_and_refresh(view, work, f"The plan in force is now “{name}”.")


def _choose(view: View, policies: dict[str, Policy]) -> None:
    controls, conclusion = widgets.row(), st.container()
    with controls:
        chooser = st.container(width=340)
        what_if = what_ifs.ask(view)
    table = _projected(view, policies, what_if)
    summary = planning.best_first(table("policy_summary"))
    if len(summary) < 2:
        widgets.notice(NO_POLICY)
        return
    described = dict(zip(summary.policy, summary.description.map(words.text), strict=True))
    name = chooser.selectbox(
        "Plan shown",
        list(described),
        format_func=lambda name: f"{name}: {described[name]}".removesuffix(": "),
        label_visibility="collapsed",
    )
    with conclusion:
        widgets.notice(planning.conclusion(view, summary, table("policy_trains")))
    row = next(summary[summary.policy == name].itertuples())
    years, work = (
        rows[rows.policy == name].drop(columns="policy")
        for rows in map(table, ("policy_years", "policy_schedule"))
    )
    # A plan that the advice follows is listed from today's state.
    lists = [view.table(each, policy=name) for each in ("work_list", "optimised_work")]
    soon = work[work.day < years.starts.min() + pd.DateOffset(years=1)]
    if what_if == published.WhatIf():
        soon = next(filter(len, lists), published.work_orders(soon, name))
        with controls:
            _put_in_force(view, name, "Put this plan in force")
            _put_in_force(view, CHEAPEST_DAY, "Go by the cheapest day instead")
            _for_the_cmms(view, soon, f"work orders {name}")
    widgets.tiles(planning.plan_tiles(view, row, years))
    left, right = widgets.columns(2)
    with left:
        widgets.chart(budget.yearly_cost(view, years))
        widgets.table(view, budget.yearly_budget(years))
    with right:
        widgets.table(view, budget.by_part(row, table("past_practice")))
        widgets.table(view, budget.elements_to_order(view, work), "This plan buys none.")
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
    summary, risks = map(_projected(view, policies, what_if), ("policy_summary", "policy_trains"))
    with conclusion:
        many = len(policies) > 1
        widgets.notice(planning.conclusion(view, summary, risks) if many else NO_POLICY)
    widgets.chart(planning.cost_against_risk(view, summary, risks))
    widgets.table(view, planning.comparison(view, summary))


def _optimiser(view: View) -> None:
    _not_assumed(view)
    rules, life = view.plant.planning, view.plant.limits.element_life_years
    cleanings = what_ifs.planner(view.version).rules.max_cleanings
    widgets.heading(
        "The cheapest plan within the plant's limits",
        f"Over {words.count(rules.horizon_years, 'year')}: a risk of at most "
        f"{words.percent(rules.max_risk)} for each train, at most {cleanings} "
        "cleanings of a stage a year by the calendar, "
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
        _for_the_cmms(view, work, "work orders")
    if version != view.version and (changed := advice.outdated_optimum(view)):
        widgets.notice(f"{changed} Its totals and risks are as they were then.", "warning")
    widgets.tiles(planning.optimum_tiles(view, next(plan[plan.train == "plant"].itertuples())))
    frontier, limits = widgets.columns(2)
    with frontier:
        widgets.chart(planning.frontier(view, table("optimiser_frontier")))
    with limits:
        widgets.table(view, planning.binding_limits(table("optimiser_limits")))
    widgets.table(view, planning.schedule(view, work, "The next twelve months"))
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
