"""Add laboratory results through the app. They are kept as files, like any other export."""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from itertools import chain, count
from pathlib import Path

import pandas as pd

from connectors.exports.cells import as_text
from connectors.exports.numbers import parse_number
from twin.errors import UserError
from twin.physics.ions import IONS, in_standard_unit
from twin.pipeline.job import Job
from twin.pipeline.setup.files import add_tried
from twin.pipeline.setup.trial import try_uploads
from twin.plant.chemistry import LabSource
from twin.store.export import to_csv
from twin.store.layout import uploads_of

_BASES = {"alkalinity": "CaCO3", "SiO2": "SiO2", "NO3": "NO3", "PO4": "PO4", "NH4": "NH4"}
# What can be typed, with its unit.
FIELDS = {
    **{name: f"mg/L as {_BASES[name]}" if name in _BASES else "mg/L" for name in IONS},
    "pH": "",
    "conductivity": "uS/cm",
}


def add_reports(folder: Path, files: Sequence[tuple[str, bytes]], is_typed: bool = False) -> None:
    """To the plant's lab source, which is made if there is none."""
    job = Job.open(folder)
    taken = {source.name.lower() for source in job.plant.sources}
    name = next(n for n in chain(["lab"], (f"lab-{i}" for i in count(2))) if n not in taken)
    source = next(
        iter(job.plant.lab_sources), LabSource(name=name, kind="lab", path=uploads_of(name))
    )
    trial = try_uploads(job, source, files)
    if trial.choices and not trial.refusals:
        raise UserError(
            "Nothing was added: its dates or its figures can be read in two ways. Write dates as "
            "2025-03-14 and figures with a point; or type one analysis, and then add the report "
            "in Daily round, which asks."
        )
    for file in (each for each in trial.files if each.doubts and not is_typed):
        raise UserError(
            f"{file.name} was not added. {file.doubts[0]} Daily round can overrule that."
        )
    add_tried(folder, [trial])


def add_analysis(folder: Path, day: date, point: str, typed: Mapping[str, str]) -> None:
    """`typed` has the text of each of FIELDS, such as 12.5, <0.05 or ND."""
    rows = [
        (day.isoformat(), point.strip(), name, _result(name, text.strip()), FIELDS[name])
        for name, text in typed.items()
        if text.strip()
    ]
    if not rows:
        raise UserError("Nothing was added. Type at least one result.")
    table = pd.DataFrame(rows, columns=["Sampled", "Sample point", "Analyte", "Result", "Units"])
    add_reports(folder, [(f"typed {day.isoformat()}.csv", to_csv(table).encode())], is_typed=True)


def _result(name: str, text: str) -> str:
    if text.upper() in ("ND", "N.D."):
        return "ND"
    figure, words = text.removeprefix("<").strip(), IONS[name].words if name in IONS else name
    value = parse_number(figure) if re.fullmatch(r"[\d.,]+", figure) else None
    if value is None or re.fullmatch(r"[1-9]\d{0,2},\d{3}", figure):
        raise UserError(
            f'Nothing was added: {words} is "{text}". Type a figure such as 1250 or 12.5, or '
            "<0.05 or ND."
        )
    try:
        in_standard_unit(name, value, FIELDS[name].partition(" ")[0], None)
    except ValueError as error:
        raise UserError(f"Nothing was added: for {words}, {error}.") from None
    return "<" * text.startswith("<") + as_text(value)
