"""Vessels' permeate conductivity, a row for each vessel and day."""

import re

import numpy as np
import pandas as pd

from connectors.exports.records import Records
from connectors.exports.times import MISSING

_CONDUCTIVITY = ("permeate conductivity", "conductivity", "cond", "ec")
SPELLINGS = {
    "train": ["asset", "skid", "rack", "ro train", "ro unit", "bastidor"],
    "date": ["day", "probed", "sampled", "time", "timestamp", "datum", "fecha", "data"],
    "stage": ["bank", "array", "stufe", "etapa", "etage", "stadio"],
    "vessel": [
        *("vessel no", "vessel number", "vessel id", "pressure vessel", "pv", "pv no", "tube"),
        *("housing", "druckrohr", "tubo"),
    ],
    "conductivity": [
        *(f"{name} {unit}" for name in _CONDUCTIVITY for unit in ("", "us cm", "µs cm", "ms cm")),
        *("permeate us cm", "us cm", "µs cm", "ms cm", "reading", "value", "result"),
        *("leitfähigkeit", "conductividad", "conductivité", "conducibilità"),
    ],
    "unit": ["units", "uom"],
}
REQUIRED = ("date", "vessel", "conductivity")
TIMES = ("date",)
_UNIT = re.compile(r"(?<![a-z])(?:(m)s[ _/]*(c?)m|(ppm|mg/l))(?![a-z])", re.IGNORECASE)
_NOT_READ = re.compile(r"\W*|n/?a|off|out", re.IGNORECASE)


def vessel_name(text: str) -> str:
    """One spelling for "PV-07", "Vessel 7" and 7.0."""
    name = " ".join(text.split()).upper()
    number = re.fullmatch(r"(?:(?:PV|V|VESSEL|TUBE|NO)\W*|#)?0*(\d+)(?:\.0)?", name)
    return number[1] if number else name


def profiles_in(records: Records) -> pd.DataFrame:
    """The readable rows; the others join `records.set_aside`. Dates are as written."""
    header, written = records.headers["conductivity"], records.text("conductivity")
    sheets = np.array(records.places)
    for name in filter(records.__contains__, ("train", "date", "stage")):  # written once a block
        cells = pd.Series(records.text(name), dtype="str")
        records.rewrite(name, cells.where(cells != "").groupby(sheets).ffill().fillna("").tolist())
    units = [f"{a} {b} {header}" for a, b in zip(written, records.text("unit"), strict=True)]
    dates = records.as_written("date")
    rows = pd.DataFrame(
        {
            "train": pd.Series(records.text("train"), dtype="str"),
            "date": dates.micros,
            "date_absolute": dates.absolute,
            "stage": pd.Series(records.text("stage"), dtype="str"),
            "vessel": pd.Series(map(vessel_name, records.text("vessel")), dtype="str"),
            "permeate_us_cm": records.numbers("conductivity") * np.array([*map(_us_cm, units)]),
            "file": records.places,
            "line": records.lines,
        }
    )
    faults = {
        "date": (rows["date"] == MISSING, "a date"),
        "vessel": (rows["vessel"] == "", "a vessel's number or name"),
        "conductivity": (~(rows["permeate_us_cm"] > 0), "above zero and in uS/cm or mS/cm"),
    }
    unread = np.array([bool(_NOT_READ.fullmatch(cell)) for cell in written], bool)
    return rows[~records.refuse_all(faults, unread)]


def _us_cm(text: str) -> float:
    """The µS/cm in one of the unit that a text names. NaN for TDS, whose factor is unknown."""
    if not (found := _UNIT.search(text)):
        return 1
    return np.nan if found[3] else 1000 if found[2] else 10
