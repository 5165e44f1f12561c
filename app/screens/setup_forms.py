"""The Set-up screen's lists, from which a person corrects what was guessed."""

from collections.abc import Sequence
from functools import partial
from zoneinfo import available_timezones

import streamlit as st

from app import widgets
from app.setup_sheet import SetupSheet
from app.view import View
from twin.guess.results import Place
from twin.guess.train import ELEMENTS
from twin.pipeline.setup import corrections
from twin.pipeline.setup.corrections import Outline, Size, Tagged
from twin.pipeline.setup.questions import SIGNALS, in_words, quantity_of_signal
from twin.plant import Train
from twin.plant.assets import StageSignals
from twin.plant.units import UNITS

_ACROSS = 3


def train_form(view: View, sheet: SetupSheet, block: Train | None) -> None:
    old = corrections.outline_of(block) if block else Outline("RO", [Size(1, ELEMENTS)], {})
    key = f"{block and block.name} {view.settings}"  # so the lists follow the file
    widgets.heading("", "Choose each signal's column and unit, then save.")
    with widgets.row():
        name = st.text_input("Name", old.name, key=f"name {key}", width=200)
        most = max(len(old.sizes), 3)
        count = st.selectbox(
            "Stages", range(1, most + 1), len(old.sizes) - 1, key=f"stages {key}", width=90
        )
        sizes = [_size(old.sizes, stage, count, key) for stage in range(1, count + 1)]
    places = [place for place in old.signals if place[0] <= count]
    signals = _signals(sheet, block, old, places, key)
    others = [place for place in _places(count) if place not in places]
    with st.expander("Other signals", expanded=not block):
        signals |= _signals(sheet, block, old, others, key)
    with widgets.row():
        tags = sheet.tags(block, [old.state] if old.state else [])
        first = tags.index(old.state) if old.state else None
        state = st.multiselect(
            "Status tag", tags, (first is not None and [tags[first]]) or [], max_selections=1,
            key=f"state {key}", width=260, placeholder="None: flows tell when it runs",
        )  # fmt: skip
        running: list[str] = []
        if state:
            kept = list(old.running) if state[0] == old.state else []
            codes = [*dict.fromkeys(kept + sheet.codes(block, state[0]))]
            running = st.multiselect("Means running", codes, kept, key=f"{state} {key}", width=260)
        saved = st.button("Save", type="primary", disabled=view.read_only)
        with st.popover("Remove", disabled=view.read_only or not block):
            removed = st.button("Remove this train from plant.toml", disabled=view.read_only)
    if saved:
        new = Outline(name.strip(), sizes, signals, next(iter(state), None), tuple(running))
        work = partial(corrections.save_train, view.folder, block.name if block else None, new)
        widgets.save(view, work, f"Saved {new.name}. It counts from the next refresh.")
    if removed and block:
        work = partial(corrections.remove_train, view.folder, block.name)
        widgets.save(view, work, f"Removed {block.name}. Its readings are kept.")


def _size(old: Sequence[Size], stage: int, count: int, key: str) -> Size:
    size = old[stage - 1] if stage <= len(old) else Size(max(old[-1].vessels // 2, 1), ELEMENTS)
    whose = f", stage {stage}" * (count > 1)
    number = partial(st.number_input, min_value=1, width=130)
    return Size(
        number(f"Vessels{whose}", value=size.vessels, key=f"vessels {stage} {key}"),
        number(f"Elements{whose}", value=size.elements, max_value=9, key=f"elements {stage} {key}"),
    )


def _places(stages: int) -> list[Place]:
    """Each point once: the first stage's feed and the last one's concentrate are the train's."""
    places = [(0, name) for name in SIGNALS if name != "npd" or stages == 1]
    for stage in range(1, stages + 1) if stages > 1 else ():
        for name in StageSignals.model_fields:
            is_feed = name.startswith("feed") and (stage == 1 or name != "feed_pressure")
            if not (is_feed or (name.startswith("concentrate") and stage == stages)):
                places.append((stage, name))
    return places


def _signals(
    sheet: SetupSheet, block: Train | None, old: Outline, places: list[Place], key: str
) -> dict[Place, Tagged]:
    chosen = {}
    for start in range(0, len(places), _ACROSS):
        for column, place in zip(widgets.columns(_ACROSS), places[start:], strict=False):
            with column, st.container(horizontal=True, wrap=False, vertical_alignment="bottom"):
                if signal := _signal(sheet, block, place, old.signals.get(place), key):
                    chosen[place] = signal
    return chosen


def _signal(
    sheet: SetupSheet, block: Train | None, place: Place, old: Tagged | None, key: str
) -> Tagged | None:
    label, key = in_words(place), f"{place} {key}"
    label, kept = label[0].upper() + label[1:], list(old.tags) if old else []
    options, quantity = sheet.tags(block, kept), quantity_of_signal(place[1])
    if place[1] == "permeate_flow" or len(kept) > 1:  # several meters are added up
        tags = st.multiselect(label, options, kept, key=f"tags {key}", placeholder="None")
    else:
        tag = st.selectbox(
            label,
            ["", *options],
            options.index(kept[0]) + 1 if kept else 0,
            format_func=lambda tag: tag or "None",
            key=f"tag {key}",
        )
        tags = [tag] if tag else []
    units = list(UNITS[quantity])
    stated = sheet.unit_of(block, tags[0]) if tags and tags != kept else None
    unit = stated if stated in units else old.unit if old else None
    unit = st.selectbox(
        f"Unit of {in_words(place)}",
        units,
        units.index(unit) if unit else None,
        key=f"unit {tags} {key}",
        width=110,
        placeholder="Unit",
        label_visibility="collapsed",
    )
    return Tagged(tuple(tags), unit or "") if tags else None


def plant_form(view: View) -> None:
    plant, zones = view.plant, sorted({*available_timezones(), view.plant.timezone})
    widgets.heading("", "Take the limits on NPD from the membranes' data sheet.")
    with st.form(f"plant {view.settings}", border=False), widgets.row():
        number = partial(st.number_input, min_value=0.0, step=0.1, width=170)
        old: dict[tuple[str | int, ...], object] = {
            ("name",): plant.name,
            ("timezone",): plant.timezone,
            ("limits", "warning_npd_bar"): plant.limits.warning_npd_bar,
            ("limits", "critical_npd_bar"): plant.limits.critical_npd_bar,
            ("costs", "energy_per_kwh"): plant.costs.energy_per_kwh,
        }
        new = [
            st.text_input("Plant's name", plant.name, width=240),
            st.selectbox("Time zone", zones, zones.index(plant.timezone), width=240),
            number("Warning NPD, bar", value=float(plant.limits.warning_npd_bar)),
            number("Critical NPD, bar", value=float(plant.limits.critical_npd_bar)),
            number("Price of a kWh", value=plant.costs.energy_per_kwh, step=0.01),
        ]
        saved = st.form_submit_button("Save", type="primary", disabled=view.read_only)
    if saved:
        pairs = zip(old.items(), new, strict=True)
        changed = {keys: value for (keys, was), value in pairs if value not in (was, None)}
        work = partial(corrections.set_values, view.folder, changed)
        widgets.save(view, work, "Saved. It counts from the next refresh.")
