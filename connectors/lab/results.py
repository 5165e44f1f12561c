"""Results as figures: 12.3, <0.05, ND, 4 mg/L."""

import re

import numpy as np
import pandas as pd

from connectors.exports.cells import plain_text
from connectors.exports.numbers import parse_number
from connectors.exports.records import Records
from connectors.exports.times import MISSING
from connectors.lab.analytes import analyte_named, is_concentration_unit

_ABSENT = (
    r"n\.? ?d\.?|n/d|not? detect\w*|non-?detect\w*|bdl|b?[lm]o[dqr]|[mb]dl|m?rl|dl|nil|n\.n\.?"
)
_BELOW = re.compile(rf"^(?:(?:<=?|\u2264|less than|below|(?:{_ABSENT})(?![a-z]))[\s(]*)+")
_NOT_MEASURED = re.compile(
    r"\W*|n\.?/?[atrms]\.?|not (analy[sz]ed|tested|measured)|pending|nan|null"
)
_FIGURE = re.compile(r"([-+]?[.,]?\d(?:[\d.,']|\s(?=\d{3}))*(?:e[-+]?\d+)?)\)?\s*(.*)")
_FLAG = re.compile(r"[a-z*]{0,2}|(\u00b1|\+/-).*")  # a laboratory's qualifier, or its uncertainty


def looks_like_result(cell: str) -> bool:
    figure, below, _ = _parts(cell)
    return below or parse_number(figure) is not None


def _parts(cell: str) -> tuple[str, bool, str]:
    """A cell's figure, whether that is a limit of detection, and the unit that follows it."""
    text = plain_text(cell).strip()
    below = bool(_BELOW.match(text))
    if not (match := _FIGURE.fullmatch(_BELOW.sub("", text))):
        return "", below, ""
    if is_concentration_unit(match[2]):
        return match[1], below, match[2]
    return (
        (match[1], below or match[2] == "u", "") if _FLAG.fullmatch(match[2]) else ("", below, "")
    )


def results_in(records: Records) -> pd.DataFrame:
    """The readable results, as written. Below detection, `value` is the limit, if one is given."""
    written, names = records.text("value"), records.text("analyte")
    figures, below, units = (list(each) for each in zip(*map(_parts, written), strict=True))
    marks = zip(records.text("qualifier"), records.text("limit"), strict=True)
    for i, (qualifier, limit) in enumerate(marks):
        below[i] |= qualifier.upper() == "U" or bool(_BELOW.match(plain_text(qualifier)))
        figures[i] = figures[i] or (_parts(limit)[0] if below[i] else "")
    records.rewrite("value", figures)
    values, dates = records.numbers("value"), records.as_written("date")
    records.rewrite("value", written)
    rows = pd.DataFrame(
        {
            "point": pd.Series(records.text("point"), dtype="str"),
            "date": dates.micros,
            "date_absolute": dates.absolute,
            "analyte": pd.Series(names, dtype="str"),
            "value": values,
            "unit": [own or unit for own, unit in zip(units, records.text("unit"), strict=True)],
            "below_detection": below,
            "file": records.places,
            "line": records.lines,
        }
    )
    is_result, days = np.isfinite(values) | np.array(below), records.text("date")
    for i in np.flatnonzero(~is_result).tolist():
        # Words such as "clear" are results too, but of nothing that can be computed with.
        if analyte_named(names[i]).symbol and not _NOT_MEASURED.fullmatch(plain_text(written[i])):
            records.refuse(i, f"{names[i]} {written[i]!r} is not a figure, <limit or ND")
    for i in np.flatnonzero(is_result & (dates.micros == MISSING)).tolist():
        records.refuse(i, f"{days[i]!r} is not a date")
    return rows[is_result & (dates.micros != MISSING)]
