"""Train: one train's stages, forecast, energy, vessel and model."""

from datetime import date, timedelta
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from app import overview, widgets, words
from app.charts import advice, energy, model, scores, stages, trains
from app.markup import Tile
from app.screens import hints
from app.view import View
from twin.errors import UserError
from twin.pipeline.fit.load import load_open_loop
from twin.pipeline.refresh import run_and_publish

_AHEAD = {"3 months": 91, "1 year": 365, "Whole horizon": 100_000}
_VERDICTS = ("backtest_too_short", "forecast_no_better", "forecast_band_narrow")
_SLIDERS = {
    "alpha": ("Reach along the vessel, \u03b1", 1.0, 0.01),
    "gamma": ("Pull of trailing elements, \u03b3", 2.0, 0.01),
    "beta": ("Fading of a bloom, β", 0.15, 0.001),
    "kappa_low": ("Quiet severity, κ low", 0.01, 0.0001),
    "kappa_high": ("Bloom severity, κ high", 0.08, 0.0005),
}


def show(view: View) -> None:
    fleet = overview.fleet(view)
    if fleet.empty:
        hints.trains(view)
        return
    picker, figures = st.columns([1, 7], vertical_alignment="center")
    with picker:
        train = widgets.asset_choice(view, "Train", sorted(fleet.train), fleet.train.iloc[0])
    row = next(fleet[fleet.train == train].itertuples())
    with figures:
        widgets.tiles(_tiles(view, row))
    sections = {
        "Energy": _energy,
        "Cleanings": _cleanings,
        "Past forecasts": _backtests,
        "NPD and forecast": _history,
        "Vessel": _vessel,
        "Model": _model,
        "Feed water": _feed_water,
    }
    tabs = {name: partial(draw, view, train) for name, draw in sections.items()}
    widgets.tabs({"Condition": partial(_condition, view, row), **tabs})


def _tiles(view: View, row: Any) -> list[Tile]:
    subject = stages.subject(view, row.train, row.stage, row.measure) or "Condition"
    level, (middle, ends) = overview.level(view, row), overview.time_to_limit(row)
    read = f"On {words.day(row.last_reading)}" if pd.notna(row.last_reading) else ""
    read += ", against cleaned" if level.endswith("%") else ""
    tiles = [
        Tile(subject, level or "not known", read, words.text(row.over_limit)),
        Tile("To the warning limit", middle, ends and f"90 % range: {ends}", overview.tone(row)),
        *energy.fouling_tiles(view, row.train),
    ]
    if pd.isna(row.last_cleaned):
        return [*tiles, Tile("Last cleaned", "no record")]
    days = (view.info.last_day - row.last_cleaned).days
    since = f"{words.span(days)} of data since" if days > 0 else "No reading since"
    return [*tiles, Tile("Last cleaned", words.day(row.last_cleaned), since)]


def _condition(view: View, row: Any) -> None:
    train = row.train
    widgets.notice(" ".join(overview.advice(view, row)), overview.tone(row))
    if drawn := stages.flow_sketch(view, train):
        note = "Shares are against the level after the last cleaning that worked."
        widgets.heading("", f"Flows on {words.day(drawn[1])}. {note}")
        st.html(drawn[0])
    since = widgets.period(view)
    if stacks := stages.histories(view, train, since):
        widgets.grid(stacks, "The signals do not give this: see Findings and data.")
    else:
        widgets.notice("Nothing in this period: the train was off, or its readings were not sound.")
    widgets.table(view, stages.diagnoses(view, train))
    widgets.charts(
        trains.permeate_flow(view, train, since), trains.salt_passage(view, train, since)
    )
    rows = overview.findings(view)
    if len(rows := rows[(rows.asset == train) & rows.ended.isna()]):
        widgets.heading("Open findings")
        st.html(overview.finding_cards(view, rows, linked=False))


def _energy(view: View, train: str) -> None:
    fouling, *others = energy.figures(view, train, widgets.period(view))
    widgets.chart(
        fouling,
        "This needs the feed pressure, two flows and a conductivity under [trains.signals] in "
        "plant.toml.",
    )
    widgets.charts(*others)
    if not fouling.empty and view.plant.costs.energy_per_kwh is None:
        widgets.notice("Set energy_per_kwh under [costs] in plant.toml to see what it costs.")


def _stage(view: View, train: str) -> int:
    """The stage that the rest of the tab is about."""
    numbers = stages.numbers(view, train)
    if len(numbers) == 1:
        return numbers[0]
    stage = st.segmented_control(
        "Stage",
        numbers,
        default=numbers[0],
        format_func="Stage {}".format,
        required=True,
        label_visibility="collapsed",
        key=f"stage of {len(numbers)}",
        persist_state="page",
    )
    widgets.about(stage=stage)
    return stage


def _history(view: View, train: str) -> None:
    policies = sorted(view.names("policy_summary", "policy"), key=lambda name: name != "none")
    policy, ahead = "none", "1 year"
    with widgets.row():
        since, stage = widgets.period(view), _stage(view, train)
        if policies:
            ahead = st.selectbox(
                "Look ahead",
                list(_AHEAD),
                1,
                "{} ahead".format,
                width=200,
                label_visibility="collapsed",
            )
            policy = st.selectbox(
                "Forecast under", policies, 0, words.policy, width=260, label_visibility="collapsed"
            )
    if policy != "none":
        widgets.about(policy=policy)
    widgets.chart(
        trains.history(view, train, since, policy, _AHEAD[ahead], stage),
        "No NPD in this period: the train was off, or its readings were not sound.",
    )
    for basis in view.table("outlook", train=train).basis.dropna().unique():
        widgets.heading("", view.units.text(f"The forecast rests on {basis}."))


def _stage_with_twin(view: View, train: str) -> int | None:
    stage = _stage(view, train)
    if view.table("twin_fit", train=train, stage=stage).empty:
        widgets.notice("There are too few days of NPD for a model. See Findings and data.")
        return None
    return stage


def _choose_day(first: date, last: date) -> date:
    """A calendar for one day, and a slider to run through them all, kept in step."""
    if first == last:
        return last
    state = st.session_state
    state["calendar"] = state["slider"] = min(max(state.get("vessel day") or last, first), last)

    def follow(key: str) -> dict[str, Any]:
        return {
            "key": key,
            "on_change": lambda: state.update({"vessel day": state[key]}),
            "label_visibility": "collapsed",
        }

    with st.container(horizontal=True, vertical_alignment="center", gap="large"):
        st.date_input("Day", min_value=first, max_value=last, width=160, **follow("calendar"))
        st.slider("Day", first, last, step=timedelta(1), format="D MMM YYYY", **follow("slider"))
    return state["slider"]


def _vessel(view: View, train: str) -> None:
    if not (stage := _stage_with_twin(view, train)):
        return
    days = view.table("twin_daily", train=train, stage=stage).day
    day = _choose_day(days.min().date(), days.max().date())
    elements = view.table("element_wear", train=train, stage=stage, day=day)
    if elements.empty:
        widgets.notice("The model has nothing for that day.")
        return
    title = f"The vessel on {words.day(day)}"
    widgets.titled(title, trains.WEAR_NOTE, lambda: view.units.table(elements))
    st.html(trains.vessel(view, elements))
    by_socket = trains.socket_npd(view, elements)
    by_socket.about = {"day": pd.Timestamp(day)}
    widgets.charts(by_socket, trains.socket_history(view, train, stage))


def _cleanings(view: View, train: str) -> None:
    stage = _stage(view, train)
    among_several = stage if stages.is_staged(view, train) else None
    widgets.table(view, stages.residue(view, train, stage))
    widgets.table(view, advice.cleaning_results(view, train, stage))
    widgets.table(
        view,
        trains.events(view, train, among_several),
        f"No work on stage {stage} is on record."
        if len(view.table("maintenance_events", train=train))
        else "No maintenance is on record. "
        'Add a [[sources]] block with kind = "work_orders" to plant.toml.',
    )
    effects = model.distributions(view, train, stage, of_cleanings=True)
    widgets.charts(trains.cleaning_effects(view, train, among_several), *effects)
    widgets.heading("", model.POOLED_NOTE)


def _model(view: View, train: str) -> None:
    if not (stage := _stage_with_twin(view, train)):
        return
    figure, sliders = widgets.columns([7, 2])
    with sliders:
        tried = _try_parameters(view, train, stage)
    with figure:
        widgets.chart(model.open_loop(view, train, stage, tried))
    widgets.table(view, model.parameters(view, train, stage))
    widgets.chart(
        model.weights(view, train, stage),
        "No element of this train has been weighed. "
        'Add a [[sources]] block with kind = "inspections" to plant.toml.',
    )


def _try_parameters(view: View, train: str, stage: int) -> pd.DataFrame | None:
    """The open loop with the sliders' values, once one has been moved."""
    fitted = view.table("twin_parameters", train=train, stage=stage).set_index("parameter").value
    moved = {}
    for name, (label, most, step) in _SLIDERS.items():
        start = round(max(step, round(fitted[name] / step) * step), 4)
        digits = len(f"{step:f}".rstrip("0").partition(".")[2])
        key = f"{name} {train} {stage} {st.session_state.get('resets', 0)}"
        value = st.slider(
            label,
            0.0 if name == "gamma" else step,
            max(most, 2 * start if name != "alpha" else 0),
            start,
            step,
            f"%.{digits}f",
            key=key,
        )
        if abs(value - start) > step / 2:
            moved[name] = value
    if not moved:
        return None
    loop = load_open_loop(view.table, train, stage)
    run = loop.run(**moved)
    widgets.heading(
        "", f"With the sliders: {model.fit_quality(view, run.r_squared, run.rmse_bar)}."
    )
    st.button(
        "Back to fitted",
        on_click=lambda: st.session_state.update(resets=st.session_state.get("resets", 0) + 1),
    )
    days = pd.date_range(loop.first_day, periods=len(run.npd_bar))
    return pd.DataFrame({"day": days, "npd_tried_bar": run.npd_bar})


def _feed_water(view: View, train: str) -> None:
    if not (stage := _stage_with_twin(view, train)):
        return
    widgets.chart(model.severity_by_season(view, train, stage))
    widgets.charts(*model.distributions(view, train, stage, of_cleanings=False), across=4)
    widgets.heading("", model.POOLED_NOTE)


def _backtests(view: View, train: str) -> None:
    untested = "The record is too short to test a forecast on. That needs about three months."
    widgets.table(view, scores.forecasts(view, train), untested)
    widgets.table(view, scores.warnings(view, train))
    widgets.heading("The long-range projection of NPD", "Policies are compared on this.")
    listing, rows = model.backtests(view, train), overview.findings(view)
    verdicts = rows[rows.kind.isin(_VERDICTS) & rows.asset.isin([train, "plant"])]
    if len(verdicts):
        st.html(overview.finding_cards(view, verdicts, linked=False))
    if listing.rows.empty:
        widgets.notice(
            "It has not been tested for this train. That needs some months of data, "
            "and takes a minute or two. The weekly schedule does it, as does `rotwin backtest`."
        )
        if st.button("Test past forecasts now", type="primary", disabled=view.read_only):
            widgets.save(view, partial(_run_backtest, view), "The test has run.")
        return
    widgets.charts(*model.backtest_charts(view, train))
    widgets.table(view, listing)


def _run_backtest(view: View) -> None:
    for failure in run_and_publish(view.folder, "backtest").failures:
        raise UserError(f"The test failed: {failure.message}")
