"""Laboratory results in standard units."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from connectors import lab
from connectors.exports import SetAside
from connectors.lab.analytes import Analyte, analyte_named
from twin.findings.finding import Finding, listed
from twin.physics.ions import BASES, IONS, in_standard_unit
from twin.pipeline.ingest.ledger import shortened
from twin.pipeline.ingest.records import Kind, load_records
from twin.pipeline.ingest.set_aside import report, standing_note
from twin.pipeline.job import Job, Result
from twin.plant.base import name_key
from twin.plant.chemistry import LabSource

UNNAMED_POINT = "feed"
_NITRATE_MATTERS_MG_L = 10  # as N, that would be over half a meq/L more
_KEY = ["point", "day", "analyte"]


def _with_edits(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """A file that still holds most of a day's figures was edited, and its old rows of that
    day go. Samples that it no longer holds stay: it may be a new report under an old name."""
    own = old["origin"] == new["origin"].iloc[0]
    figures = ["analyte", "value"]
    kept = pd.MultiIndex.from_frame(old[figures]).isin(pd.MultiIndex.from_frame(new[figures]))
    share = pd.Series(kept, old.index).groupby([old["date"], own]).transform("mean")
    size = old.groupby([old["date"], own])["value"].transform("size")
    edited = old["date"].isin(new["date"]) & (share > 0.5)
    redated = (share == 1) & (size > 2)
    return pd.concat([old[~(own & (edited | redated))], new])


LAB = Kind({}, (), ("date",), lab.results_in, _with_edits, read=lab.read_report)


def ingest_lab(job: Job, source: LabSource, save: bool = True) -> Result:
    kept = load_records(job, source, LAB, save)
    days = kept.instants("date").dt.tz_convert(kept.timezone).dt.date if len(kept.rows) else []
    found, unstated = [], {}
    points: dict[str, str] = {}
    for row, day in zip(kept.rows.itertuples(), days, strict=True):
        analyte = analyte_named(row.analyte, row.unit)
        try:
            name, value, unit = _standard(source, analyte, row.value)
        except ValueError as error:
            text = f"{row.point}, {day}, {row.analyte}, {row.value:g}, {row.unit}"
            kept.set_aside.append(SetAside(row.file, row.line, f"{row.analyte}: {error}", text))
            continue
        if _basis_is_open(source, analyte, value):
            unstated[name] = f"{row.file}, line {row.line}"
        if job.until is None or day <= job.until:
            point = points.setdefault(name_key(row.point), row.point or UNNAMED_POINT)
            found.append((point, day, name, value, unit, row.below_detection, row.saved))
    rows = pd.DataFrame(found, columns=[*_KEY, "value", "unit", "below_detection", "saved"])
    result = report(source.name, kept.set_aside)
    result.tables["water_analyses"] = _one_a_day(rows).assign(source=source.name)
    result.findings += _basis_notes(source, unstated)
    result.errors, result.rows = shortened(kept.errors), len(result.tables["water_analyses"])
    return result


def _set_basis(source: LabSource, symbol: str | None) -> str | None:
    return getattr(source.basis, IONS[symbol].words, None) if symbol in IONS else None


def _standard(source: LabSource, analyte: Analyte, value: float) -> tuple[str, float, str]:
    symbol = analyte.symbol
    if symbol is None:
        return analyte.name, value, analyte.unit
    unit = analyte.unit or ("uS/cm" if symbol == "conductivity" and source.unit else source.unit)
    if np.isnan(value):  # not detected, with no limit given
        unit = unit or "mg/L"
    basis = analyte.basis or _set_basis(source, symbol)
    return symbol, *in_standard_unit(symbol, value, unit or "", basis)


def _basis_is_open(source: LabSource, analyte: Analyte, value: float) -> bool:
    """Whether laboratories count it in two ways, this one does not say which, and it matters."""
    least = {"alkalinity": 0, "SiO2": 0, "PO4": 0, "NO3": _NITRATE_MATTERS_MG_L}
    by_mass = analyte.unit.endswith("g/L") or not analyte.unit
    stated = analyte.basis or _set_basis(source, analyte.symbol)
    return by_mass and not stated and value > least.get(analyte.symbol or "", np.inf)


def _basis_notes(source: LabSource, unstated: dict[str, str]) -> Iterator[Finding]:
    if not unstated:
        return
    doubts, settings = [], []
    for symbol, place in unstated.items():
        (other, g_mol), *_ = BASES[symbol].items()
        usual, words = "CaCO3" if symbol == "alkalinity" else symbol, IONS[symbol].words
        times = IONS[symbol].g_mol / g_mol
        doubts.append(
            f"{words} ({place}) is read as {usual}, but would be {times:.2f} times that if the "
            f"figure is as {other}"
        )
        settings.append(f'{words} = "{usual}"')
    message = f'Source "{source.name}" does not say what some results count: {listed(doubts)}.'
    advice = f"Ask the laboratory, and set basis = {{ {', '.join(settings)} }}, or the other."
    yield standing_note(source.name, "lab_basis", "info", message, advice, len(doubts))


def _one_a_day(rows: pd.DataFrame) -> pd.DataFrame:
    """The latest file that has a result counts; its repeats of one day are averaged."""
    rows = rows[rows["saved"] == rows.groupby(_KEY)["saved"].transform("max")]
    rows = rows[rows["below_detection"] == rows.groupby(_KEY)["below_detection"].transform("min")]
    return rows.groupby(_KEY, as_index=False).agg(
        {"value": "mean", "unit": "last", "below_detection": "last"}
    )
