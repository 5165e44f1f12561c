"""The Set-up screen's lists, from which a person corrects what was guessed."""

from functools import partial
from pathlib import Path
from typing import Any
from zoneinfo import available_timezones

import streamlit as st

from app import forms, widgets
from app.forms import Setting, SettingsForm, Values
from app.setup_sheet import SetupSheet
from app.view import View
from twin.guess.results import Place
from twin.guess.train import ELEMENTS
from twin.pipeline.setup import corrections
from twin.pipeline.setup.outline import Outline, Size, Tagged, moved_threshold, outline_of
from twin.pipeline.setup.questions import SIGNALS, in_words, quantity_of_signal
from twin.plant import Train
from twin.plant.assets import StageSignals
from twin.plant.units import UNITS

_ACROSS = 3
_NEW = Outline("RO", [Size(1, ELEMENTS)], {})
_TELL_RUNNING = ("permeate_flow", "feed_pressure")
_NUMBERS = (
    Setting(("limits", "warning_npd_bar"), "Warning NPD", "bar"),
    Setting(("limits", "critical_npd_bar"), "Critical NPD", "bar"),
    Setting(("costs", "energy_per_kwh"), "Price of a kWh"),
)


def train_form(view: View, sheet: SetupSheet, block: Train | None) -> None:
    name = block.name if block else None
    read, write = partial(_read, view.folder, name), partial(_write, view.folder, name)
    title, follow = name or "the new train", partial(_follow, sheet, block)
    form = SettingsForm(title, read, write, follow).opened(view.folder)
    widgets.heading("", "Choose each signal's column and unit, then save.")
    old = outline_of(block) if block else _NEW
    with widgets.row():
        new_name = form.text("name", "Name", width=200)
        count = form.choice("stages", "Stages", range(1, max(len(old.sizes), 3) + 1), width=90)
        for stage, size in enumerate(_sizes(form.values), 1):
            whose = f", stage {stage}" * (count > 1)
            form.count(("vessels", stage), f"Vessels{whose}", size.vessels, width=130)
            form.count(("elements", stage), f"Elements{whose}", size.elements, width=130)
    places = [place for place in old.signals if place[0] <= count]
    _signals(form, sheet, block, places)
    with st.expander("Other signals", expanded=not block):
        _signals(form, sheet, block, [place for place in _places(count) if place not in places])
    _running(form, sheet, block)
    with st.container(horizontal=True):
        with st.container():
            form.buttons(view, f"Saved {new_name}. It counts from the next refresh.")
        if block:
            _remove(view, form, block)


def _remove(view: View, form: SettingsForm, block: Train) -> None:
    units = {unit.name: id for unit, id in zip(block.units(), block.ids or [None], strict=True)}
    key, name = f"remove {[*units]}", block.name
    with st.popover("Remove", key=key, disabled=view.read_only):
        if block.ids:
            name = st.selectbox("Which one", units, key=f"{key} which", width=240)
        label = "Remove this train from plant.toml"
        asked = st.button(label, key=f"{key} now", disabled=view.read_only)
    if asked:
        form.discard()
        work = partial(corrections.remove_train, view.folder, block.name, units[name])
        widgets.save(view, work, f"Removed {name}. Its readings and logged work are kept.")


def _read(folder: Path, name: str | None) -> Values:
    outline = _NEW if name is None else corrections.read_outline(folder, name)
    values: dict[Any, Any] = {"name": outline.name, "stages": len(outline.sizes)}
    values |= {"state": outline.state, "running": outline.running or None}
    for stage, size in enumerate(outline.sizes, 1):
        values |= {("vessels", stage): size.vessels, ("elements", stage): size.elements}
    for place, (tags, unit) in outline.signals.items():
        values["tags", place] = tags if _adds_up(place, tags) else tags[0]
        values["unit", place], values["above", place] = unit, outline.running_above.get(place)
    return values


def _write(folder: Path, name: str | None, changes: Values) -> None:
    corrections.save_train(folder, name, _outline({**_read(folder, name), **changes}))


def _outline(values: Values) -> Outline:
    places = [key[1] for key in values if key[0] == "tags" and key[1][0] <= values["stages"]]
    signals = {place: signal for place in places if (signal := _tagged(values, place))}
    above = {p: values["above", p] for p in signals if values.get(("above", p)) is not None}
    running = (values.get("state") and values.get("running")) or ()
    return Outline(values["name"] or "", _sizes(values), signals, values["state"], running, above)


def _tagged(values: Values, place: Place) -> Tagged | None:
    tags, unit = values.get(("tags", place)), values.get(("unit", place)) or ""
    return Tagged(tags if isinstance(tags, tuple) else (tags,), unit) if tags else None


def _sizes(values: Values) -> list[Size]:
    sizes: list[Size] = []
    for stage in range(1, values["stages"] + 1):
        usual = max(sizes[-1].vessels // 2, 1) if sizes else 1
        vessels = values.get(("vessels", stage), usual)
        sizes.append(Size(vessels, values.get(("elements", stage), ELEMENTS)))
    return sizes


def _follow(
    sheet: SetupSheet, block: Train | None, name: Any, saved: Values, now: Values
) -> Values:
    """Another column brings the unit that it states, and moves the threshold to its own level."""
    if name == "state":
        return {"running": saved["running"] if now["state"] == saved["state"] else None}
    if name[0] != "tags" or not (new := _tagged(now, place := name[1])):
        return {}
    old, above = _tagged(saved, place), saved.get(("above", place))
    if old and old.tags == new.tags:
        return {("unit", place): old.unit, ("above", place): above}
    quantity, stated = quantity_of_signal(place[1]), sheet.unit_of(block, new.tags[0])
    units = [*UNITS[quantity]]
    unit = stated if stated in units else units[0] if len(units) == 1 else new.unit
    if old and above is not None:
        levels = sheet.level(block, old), sheet.level(block, new)
        above = moved_threshold(above, quantity, (old.unit, unit or old.unit), levels)
    return {("unit", place): unit, ("above", place): above}


def _places(stages: int) -> list[Place]:
    """Each point once: the first stage's feed and the last one's concentrate are the train's."""
    places = [(0, name) for name in SIGNALS if name != "npd" or stages == 1]
    for stage in range(1, stages + 1) if stages > 1 else ():
        for name in StageSignals.model_fields:
            is_feed = name.startswith("feed") and (stage == 1 or name != "feed_pressure")
            if not (is_feed or (name.startswith("concentrate") and stage == stages)):
                places.append((stage, name))
    return places


def _adds_up(place: Place, tags: Any) -> bool:
    """Whether it takes several meters."""
    return place[1] == "permeate_flow" or (isinstance(tags, tuple) and len(tags) > 1)


def _signals(
    form: SettingsForm, sheet: SetupSheet, block: Train | None, places: list[Place]
) -> None:
    options = sheet.tags(block, [])
    for start in range(0, len(places), _ACROSS):
        for column, place in zip(widgets.columns(_ACROSS), places[start:], strict=False):
            with column, st.container(horizontal=True, wrap=False, vertical_alignment="bottom"):
                _signal(form, place, options)


def _signal(form: SettingsForm, place: Place, options: list[str]) -> None:
    label, name = _capitalised(in_words(place)), ("tags", place)
    if _adds_up(place, form.saved.get(name)):
        form.several(name, label, options, placeholder="None")
    else:
        form.choice(name, label, ["", *options], "", format_func=lambda tag: tag or "None")
    units, label = [*UNITS[quantity_of_signal(place[1])]], f"Unit of {in_words(place)}"
    hidden = {"placeholder": "Unit", "label_visibility": "collapsed"}
    form.choice(("unit", place), label, units, width=110, **hidden)


def _running(form: SettingsForm, sheet: SetupSheet, block: Train | None) -> None:
    note = "Hours count only while all of these hold, which keeps flushes out of its figures."
    widgets.heading("When it runs", note)
    new = _outline(form.values)
    flows = [place for place in new.signals if place[1].endswith("_flow")]
    tellers = [place for place in new.signals if place[0] == 0 and place[1] in _TELL_RUNNING]
    tellers += flows[:1] * set(flows).isdisjoint(tellers)
    tellers += [place for place in new.signals if form.saved.get(("above", place)) is not None]
    with widgets.row():
        tags, unset = ["", *sheet.tags(block, [])], "None"
        state = form.choice(
            "state", "Status tag", tags, "", format_func=lambda t: t or unset, width=260
        )
        if state:
            codes = sheet.codes(block, state)
            form.several("running", "Means running", codes, accept_new_options=True, width=260)
        for place in dict.fromkeys([*tellers, *new.running_above]):
            label = f"{_capitalised(in_words(place))} above, {new.signals[place].unit}".strip(", ")
            form.number(("above", place), label, placeholder="Any", step=1.0, width=220)


def _capitalised(text: str) -> str:
    return text[0].upper() + text[1:]


def plant_form(view: View) -> None:
    keys = [("name",), ("timezone",), *(setting.keys for setting in _NUMBERS)]
    form = forms.settings_form(view, "the plant's settings", keys)
    widgets.heading("", "Take the limits on NPD from the membranes' data sheet.")
    with widgets.row():
        form.text(("name",), "Plant's name", width=240)
        zones = sorted(available_timezones())
        form.choice(("timezone",), "Time zone", zones, "UTC", width=240)
        for setting in _NUMBERS:
            forms.number_setting(view, form, setting)
    form.buttons(view, "Saved. It counts from the next refresh.")
