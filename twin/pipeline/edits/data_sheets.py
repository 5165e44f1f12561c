"""A data sheet that was typed on a screen, into plant.toml."""

from pathlib import Path

from twin.errors import SettingsError
from twin.pipeline.edits.toml_files import append_block, editing
from twin.plant import Plant
from twin.plant.assets import fill_in
from twin.plant.base import name_key
from twin.plant.operation import Element
from twin.plant.settings import SETTINGS_FILE


def save_data_sheet(folder: Path, sheet: Element, fitted_in: str | None = None) -> None:
    """A sheet of the same name is corrected. `fitted_in` is a train that has these elements, as
    then have the like trains of its block."""
    figures = sheet.model_dump(exclude_none=True)
    with editing(folder / SETTINGS_FILE, Plant) as document:
        blocks = document.get("elements", [])
        same = [block for block in blocks if name_key(block["name"]) == name_key(sheet.name)]
        if same:
            same[0].update(figures)
        else:
            append_block(document, "elements", figures)
        if fitted_in is None:
            return
        for block in document["trains"]:
            ids = block.get("ids") or ["{id}"]
            if fitted_in in (fill_in(str(block["name"]).strip(), str(each)) for each in ids):
                block["element"] = sheet.name
                return
        raise SettingsError(f'{SETTINGS_FILE} no longer has the train "{fitted_in}". Look again.')
