"""Weighings of membrane elements."""

import re

import numpy as np
import pandas as pd

from connectors.exports.records import Records
from connectors.exports.times import MISSING

SPELLINGS = {
    "train": ["asset", "unit", "skid", "rack"],
    "date": ["day", "inspection date", "weighed", "datum"],
    "socket": ["position", "element position", "element"],
    "weight_kg": ["weight", "mass kg", "mass", "kg", "weight lb", "weight lbs"],
}
REQUIRED = tuple(SPELLINGS)
TIMES = ("date",)
_POUNDS = re.compile(r"(?<![a-z])(lbs?|pounds?)\b", re.IGNORECASE)
_KG_PER_POUND = 0.45359237


def inspections_in(records: Records) -> pd.DataFrame:
    """The readable weighings; the others join `records.set_aside`. Dates are as written."""
    header = records.headers["weight_kg"]
    in_pounds = [bool(_POUNDS.search(f"{header} {cell}")) for cell in records.text("weight_kg")]
    dates = records.as_written("date")
    rows = pd.DataFrame(
        {
            "train": pd.Series(records.text("train"), dtype="str"),
            "date": dates.micros,
            "date_absolute": dates.absolute,
            "socket": records.numbers("socket"),
            "weight_kg": records.numbers("weight_kg") * np.where(in_pounds, _KG_PER_POUND, 1),
            "file": records.places,
            "line": records.lines,
        }
    )
    faults = {
        "train": (rows["train"] == "", "the name of a train"),
        "date": (rows["date"] == MISSING, "a date"),
        "socket": (~(rows["socket"] >= 1) | (rows["socket"] % 1 != 0), "a whole number from 1"),
        "weight_kg": (~(rows["weight_kg"] > 0), "a weight above zero"),
    }
    return rows[~records.refuse_all(faults)]
