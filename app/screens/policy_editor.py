"""A policy as a table to edit, and saving it."""

from datetime import timedelta
from functools import partial
from typing import Any

import streamlit as st

from app import widgets
from app.view import View
from twin.errors import UserError
from twin.membranes.actions import SOAKED_CLEANING
from twin.pipeline import published_plans as published
from twin.pipeline.edits.policies import delete_policy
from twin.pipeline.planning.feasibility import check_edit
from twin.planning.schedule import Horizon
from twin.plant.policies import NONE, Policy
from twin.plant.policy_actions import PLANNABLE

_TEXT_COLUMNS = {
    "on": ("On (month-day)", "Such as 04-02, 10-01", 142),
    "layout": ("Layout", "For each socket, the socket whose element moves there. N is new.", 92),
    "when": ("Or when", "Clean on a trigger, such as flow_loss 10 %, npd_rise 15 %", 110),
    "stage": ("Stage", "Empty means all.", 66),
    "years": ("Years", "Such as 1, 3-5. Empty means all.", 74),
    "trains": ("Trains", "Empty means all.", 80),
    "new_elements": ("New", "In place of a layout: how many new elements a vessel gets.", 60),
    "days": ("Days", "How long a preservation lasts.", 62),
}
_EDITOR_COLUMNS = {
    "action": st.column_config.SelectboxColumn("Work", options=PLANNABLE, width=100)
} | {
    name: st.column_config.TextColumn(label, help=tip, width=width)
    for name, (label, tip, width) in _TEXT_COLUMNS.items()
}


def edit(view: View, name: str, start: Policy, controls: Any) -> tuple[Policy, bool]:
    """The edited policy and True or, while the table has a mistake, its last sound version."""
    state, undos = st.session_state, st.session_state.get(f"undos {name}", 0)
    key = f"{name} {undos} {hash(start.to_toml())}"
    grid, base, draft, sound = (f"{part} {key}" for part in ("grid", "base", "draft", "sound"))
    rows = published.policy_rows(start)
    if grid not in state:  # Streamlit forgets a grid's edits once it is hidden
        state[base] = state.get(draft, rows).reset_index(drop=True)
    example = f"Add a row, such as {SOAKED_CLEANING.name} on 04-02"
    note = "Change a cell or add a row" if start.actions else example
    staged = any(train.is_staged for train in view.plant.trains)
    widgets.heading("Work in each year", f"{note}. Empty years or trains mean all.")
    state[draft] = st.data_editor(
        state[base],
        key=grid,
        num_rows="dynamic",
        hide_index=True,
        placeholder="",
        row_height=28,
        column_order=[name for name in _EDITOR_COLUMNS if staged or name != "stage"],
        column_config=_EDITOR_COLUMNS,
    )
    with controls.popover("Timing", icon=":material/event:"):
        kept: dict[str, Any] = {"persist_state": "session", "width": 220}
        starts = st.date_input("Starts (empty: at once)", start.starts, key=f"starts {key}", **kept)
        stagger = st.number_input(
            "Days between trains", 0, 180, start.stagger_days, key=f"stagger {key}", **kept
        )
    unchanged = state[draft].to_numpy().tolist() == rows.to_numpy().tolist()
    controls.button(
        "Undo edits",
        on_click=partial(state.update, {f"undos {name}": undos + 1}),
        icon=":material/undo:",
        disabled=unchanged and (starts, stagger) == (start.starts, start.stagger_days),
    )
    _delete(view, name, controls)
    try:
        policy = published.policy_from_rows(
            state[draft], view.plant, start.description, starts, stagger
        )
        first_day = (view.last_day or view.today) + timedelta(days=1)
        check_edit(policy, start, view.plant, Horizon(first_day, view.plant.planning.horizon_years))
        state[sound] = policy
    except UserError as error:
        widgets.notice(
            f"{error}\nUntil that is mended, the figures are those before this edit.", "error"
        )
        return state.get(sound, start), False
    return state[sound], True


def _publish(view: View, done: str) -> None:
    try:
        published.publish_comparison(view.folder)
    except UserError as error:
        raise UserError(f"{done}; the next refresh will publish it. {error}") from None


def _delete(view: View, name: str, controls: Any) -> None:
    def delete() -> None:
        delete_policy(view.folder, name)
        _publish(view, "Deleted")

    off = view.read_only or name == NONE
    with controls.popover("Delete", icon=":material/delete:", disabled=off, key=f"delete {name}"):
        widgets.heading("", f'This takes "{name}" out of the comparison.')
        if st.button(
            "Delete the policy", key=f"confirm delete {name}", type="primary", disabled=off
        ):
            done = f'Deleted "{name}". Its file is kept in policies/deleted.'
            widgets.save(view, delete, done)


def save(view: View, start: str, policy: Policy, sound: bool) -> None:
    with (
        st.popover("Save as", icon=":material/save:", disabled=view.read_only or not sound),
        st.form("save", border=False),
    ):
        name = st.text_input(
            "Name", "my-policy" if start == NONE else f"{start}-edited", width=340
        ).strip()
        description = st.text_input("Description", policy.description, max_chars=200)
        replace = st.checkbox("Replace a policy of this name")
        if st.form_submit_button("Save", type="primary", disabled=view.read_only or not sound):

            def write() -> None:
                described = policy.model_copy(update={"description": description})
                published.save_policy(view.folder, name, described, overwrite=replace)
                _publish(view, "Saved")

            widgets.save(
                view, write, f"Saved as policies/{name}.toml, and added to the comparison."
            )
