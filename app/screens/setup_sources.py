"""Set-up's tabs on how the sources' files are read, and on earlier versions of plant.toml."""

from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import pandas as pd
import streamlit as st

from app import widgets, words
from app.forms import SettingsForm, Values
from app.screens.uploads import reading_settings
from app.setup_sheet import SetupSheet
from app.view import View, stamp_of
from twin.pipeline.edits.differences import differences
from twin.pipeline.edits.exports import file_sources
from twin.pipeline.edits.toml_files import put_back, read_document
from twin.pipeline.edits.versions import earlier_versions
from twin.pipeline.setup.corrections import set_values
from twin.pipeline.setup.files import files_of
from twin.pipeline.setup.order_names import OrderNames, order_names
from twin.pipeline.setup.reading_settings import from_text, settings_of
from twin.plant import Train, load_plant
from twin.plant.settings import SETTINGS_FILE
from twin.plant.signals import as_list
from twin.plant.sources import WorkOrderSource


def _order_names(view: View) -> OrderNames:
    paths = [*files_of(view.folder, WorkOrderSource).values(), view.folder / "cleanings.toml"]
    return _read_names(view.folder, (view.version, *map(stamp_of, paths)))


@lru_cache(maxsize=1)
def _read_names(folder: Path, version: object) -> OrderNames:
    return order_names(folder)


def point_out(view: View, sheet: SetupSheet) -> None:
    """Among the questions: what the Sources tab can mend."""
    names = _order_names(view)
    for problem in [*sheet.sample.unreadable.values(), *names.problems][:1]:
        widgets.notice(f"{problem} Sources has these settings.", "warning")
    if names.unknown and names.unnamed:
        widgets.notice(
            f"No work order names {', '.join(names.unnamed[:4])}, but some name "
            f"{names.unknown[0]}. If that is a train's other name, say so under Sources.",
            "warning",
        )


def sources(view: View, sheet: SetupSheet) -> None:
    names = _order_names(view)
    for problem in [*sheet.sample.unreadable.values(), *names.problems]:
        widgets.notice(problem, "warning")
    if sheet.blocks:
        _aliases(view, sheet.blocks, names.unknown)
    if listed := [source.name for source in file_sources(view.plant)]:
        widgets.heading("How files are read")
        _reading(view, st.selectbox("Source", listed, width=260))
    else:
        widgets.notice("No source of this plant reads files.")


def _reading(view: View, name: str) -> None:
    def read() -> Values:
        source = next((each for each in load_plant(view.folder).sources if each.name == name), None)
        return {key: text or None for key, text in settings_of(source).items()} if source else {}

    def write(changes: Values) -> None:
        values = {("sources", name, key): from_text(key, text) for key, text in changes.items()}
        set_values(view.folder, values)  # type: ignore[arg-type]

    def field(key: str, label: str, options: list[str], **how: Any) -> object:
        return (
            form.choice(key, label, options, "", **how) if options else form.text(key, label, **how)
        )

    form = SettingsForm(f"the source {name}", read, write).opened(view.folder)
    reading_settings([*form.saved], field)
    form.buttons(view, f"Saved. The next refresh reads the files of {name} again.")


def _aliases(view: View, blocks: list[Train], unknown: list[str]) -> None:
    def read() -> Values:
        trains = read_document(view.folder / SETTINGS_FILE).unwrap().get("trains", [])
        return {t["name"].strip(): tuple(as_list(t.get("aliases", []))) or None for t in trains}

    def write(changes: Values) -> None:
        values = {("trains", name, "aliases"): new and [*new] for name, new in changes.items()}
        set_values(view.folder, values)  # type: ignore[arg-type]

    note = "What work orders and logged work call each train. The lists offer the unknown names."
    widgets.heading("Trains' other names", note)
    form = SettingsForm("the trains' other names", read, write).opened(view.folder)
    for block in blocks:
        # A name for like trains stands once, with {id} for what tells them apart.
        names = [n.replace(i, "{id}", 1) for n in unknown for i in block.ids[:1] if i in n]
        with widgets.with_buttons():
            with st.container(width=100):
                widgets.heading(block.name)
            form.several(
                block.name,
                "Other names",
                names if block.ids else unknown,
                accept_new_options=True,
                placeholder="Choose or type",
                label_visibility="collapsed",
            )
    form.buttons(view, "Saved the names. They count from the next refresh.")


def versions(view: View) -> None:
    note = "Each change made here keeps the plant.toml that it replaced. So does going back."
    widgets.heading("Earlier versions", note)
    kept, cards = earlier_versions(view.folder), st.container()
    if not kept:
        widgets.notice("Nothing has been changed here yet.")
    paths = [view.folder / SETTINGS_FILE, *(each.path for each in kept)]
    for number in widgets.page(pd.DataFrame(index=range(len(kept)))).index:
        version = kept[number]
        when = words.moment(version.replaced.astimezone(view.plant.zone))
        with cards, widgets.with_buttons(border=True):
            widgets.heading(f"Until {when}", f"Then: {differences(version.path, paths[number])}.")
            asked = st.button("Go back to this", key=version.path.name, disabled=view.read_only)
        if asked:
            work = partial(put_back, view.folder, version.path.read_bytes())
            done = f"plant.toml is as it was until {when}. It counts from the next refresh."
            widgets.save(view, work, done)
