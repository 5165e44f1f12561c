"""A list's rows as orders."""

import hashlib
import re

import numpy as np
import pandas as pd

from connectors.exports.records import Records
from connectors.exports.spellings import DAY
from connectors.exports.times import MISSING
from connectors.work_orders.codes import answer_in
from connectors.work_orders.columns import NOTHING
from connectors.work_orders.headings import names_trains, sureness

TIMES = ("started", "finished", "planned_start", "planned_finish", "target_start", "reported")
TEXTS = (
    *("work_order", "asset", "location", "type", "description", "status", "action", "layout"),
    *("stage", "chemistry", "work_done", "remarks", "recipe"),
)
# What a release did not yet keep of an order.
_DEFAULTS = {
    **dict.fromkeys(("stage", "chemistry", "work_done", "remarks", "note", "recipe"), ""),
    **{"downtime_hours": np.nan, "finish_kind": "plain", "numbered": True, "withdrawn": False},
    "by_train": False,
}
_NEVER = re.compile(r"\b(?:9999|2999|2099|1899|1900|1753|0001)\b|^99991231")  # stands for no date
_HOURS = r"h|hs|hrs?|hours?|horas?|heures?|std|stunden?|ore|ora|u|uur|uren|hh|mh|hur"
_MINUTES = r"m|mn|mins?|minut\w+"
_LENGTH = re.compile(r"(?P<number>[\d., ]*\d(?:[eE][-+]?\d+)?) ?(?P<unit>[^\W\d]*)\.?")
_HOURS_AND_MINUTES = re.compile(
    rf"(\d+) ?(?::|(?:{_HOURS})\.?) ?([0-5]?\d)(?::\d\d| ?(?:{_MINUTES})\.?)?", re.IGNORECASE
)


def work_orders_in(records: Records) -> pd.DataFrame:
    """The readable orders; the others join `records.set_aside`.

    Times are in microseconds as written, each with a flag `<name>_absolute` for UTC. `start_kind`
    and `finish_kind` are the `sureness` of those two headings, or "none". An order that is not
    `numbered` is named by its day and what its row says, so it is the same in every export.
    """
    orders = pd.DataFrame({name: _cells(records, name) for name in TEXTS}, dtype="str")
    if "progress" in records and "status" not in records:
        orders["status"] = _statuses_of(records.text("progress"))
    # Spreadsheets drop SAP's leading zeros; an order is the same one without them.
    orders["work_order"] = orders["work_order"].str.replace(r"^'|\.0$", "", regex=True)
    grouped = orders["work_order"].str.fullmatch(r"\d{1,3}(?:[, ]\d{3})+")  # or group its digits
    orders.loc[grouped, "work_order"] = orders["work_order"].str.replace(r"\D", "", regex=True)
    orders["work_order"] = orders["work_order"].str.replace(r"^0+(\d+)$", r"\1", regex=True)
    orders["numbered"] = orders["work_order"] != ""
    blank = ~orders["numbered"] & (orders["description"] == "") & ("work_order" in records)
    causes = _with_times(orders, records)
    causes |= dict.fromkeys(orders.index[blank], "the order has no number")
    orders["work_order"] = orders["work_order"].where(orders["numbered"], _names(orders))
    for name in ("labour_hours", "downtime_hours"):
        orders[name] = _hours(records, name)
    for kind, name in {"start_kind": "started", "finish_kind": "finished"}.items():
        orders[kind] = sureness(records.headers[name]) if name in records else "none"
    withdrawn = _cells(records, "cancelled")
    orders["withdrawn"] = [bool(cell) and answer_in(cell) is not False for cell in withdrawn]
    orders["by_train"] = names_trains(records.headers.get("asset", ""))
    orders["note"] = "; ".join(records.notes)
    orders["file"], orders["line"] = records.places, records.lines
    for i, cause in sorted(causes.items()):
        records.refuse(int(i), cause)
    return _last_of_each(orders.drop(index=list(causes)), records)


def with_every_column(orders: pd.DataFrame) -> pd.DataFrame:
    """Orders as an earlier release stored them, with what it did not keep left empty."""
    filled = {
        name: orders[name].fillna(default).astype(type(default)) if name in orders else default
        for name, default in _DEFAULTS.items()
    }
    return orders.assign(**filled)


def _statuses_of(cells: list[str]) -> list[str]:
    """From a column of ticks, of ones and noughts, or of per cent done. Empty is not done."""
    figures = [re.match(r"\d+(?:[.,]\d+)?", cell) for cell in cells]
    shares = [float(found[0].replace(",", ".")) if found else 0 for found in figures]
    whole = 100 if max(shares, default=0) > 1 else 1

    def status(cell: str, share: float) -> str:
        if answer_in(cell) or share >= whole:
            return "done"
        if share:
            return "in progress"
        return (
            "not done" if NOTHING.fullmatch(cell.rstrip("%")) or answer_in(cell) is False else cell
        )

    return list(map(status, cells, shares))


def _with_times(orders: pd.DataFrame, records: Records) -> dict[int, str]:
    """Add the times, and return why each row whose own are unreadable is set aside."""
    for name in filter(records.__contains__, TIMES):
        records.rewrite(name, ["" if _NEVER.search(cell) else cell for cell in records.text(name)])
    # A log with one date, and two times of day.
    one_date = "finished" not in records and {"started", "finished_time"} <= records.headers.keys()
    if one_date:
        days = zip(records.text("started"), _cells(records, "finished_time"), strict=True)
        records.rewrite("finished", [re.sub(r"[ T]+\d\d?:.*", "", d) if t else "" for d, t in days])
        records.headers["finished"] = records.headers["started"]
    order = records.date_order(TIMES)
    causes: dict[int, str] = {}
    dated = np.zeros(len(orders), bool)
    for name in TIMES:
        clock = f"{name}_time" if name in records else ""
        times, cells = records.as_written(name, clock, order), _cells(records, name)
        orders[name], orders[f"{name}_absolute"] = times
        for i in np.flatnonzero(times.micros == MISSING).tolist():
            if cells[i] and (name in TIMES[:2] or not dated[i]):
                written = f"{cells[i]} {records.text(clock)[i]}".strip()
                causes.setdefault(i, f"{records.headers[name]} {written!r} is not a date")
        dated |= (times.micros != MISSING) & (name in TIMES[:2])
    if one_date:
        overnight = orders["finished"].between(MISSING + 1, orders["started"] - 1)
        orders.loc[overnight & (orders["started"] != MISSING), "finished"] += DAY
    for name in TIMES[4:]:  # what stands in for a planned start, in that order
        missing = orders["planned_start"] == MISSING
        for suffix in ("", "_absolute"):
            orders.loc[missing, f"planned_start{suffix}"] = orders.pop(name + suffix)[missing]
    return causes


def _names(orders: pd.DataFrame) -> pd.Series:
    """As "2025-01-17/3fa9c2". Rows that are alike in a list are each a piece of work."""
    micros = orders["started"]
    for name in ("finished", "planned_start"):
        micros = micros.where(micros != MISSING, orders[name])
    days = np.datetime_as_string(micros.to_numpy(np.int64).view("datetime64[us]"), "D")
    said = (orders["asset"] + orders["location"] + orders["description"]).str.casefold()
    copies = said.groupby([days, said]).cumcount()
    names = [
        f"{day}/{hashlib.sha256(f'{text}{copy}'.encode()).hexdigest()[:6]}"
        for day, text, copy in zip(days, said, copies, strict=True)
    ]
    return pd.Series(names, orders.index, "str")


def _hours(records: Records, name: str) -> np.ndarray:
    """From 1.5, 1:30, 1h30 or 90 min. A cell that is none of these is reported."""
    if name not in records:
        return np.full(len(records), np.nan)
    written, header = records.text(name), records.headers[name]
    in_minutes = re.search(rf"(?<![^\W_])(?:{_MINUTES})(?![^\W_])", header, re.IGNORECASE)
    units = records.text("labour_unit" if name == "labour_hours" else "")
    lengths = [_LENGTH.fullmatch(cell) for cell in written]
    records.rewrite(name, [found["number"] if found else "" for found in lengths])
    hours = records.numbers(name).copy()
    records.rewrite(name, written)
    for i, (cell, found) in enumerate(zip(written, lengths, strict=True)):
        unit = (found and found["unit"]) or units[i] or ("min" if in_minutes else "h")
        if clock_form := _HOURS_AND_MINUTES.fullmatch(cell):  # Maximo shows 1:30
            hours[i] = int(clock_form[1]) + int(clock_form[2]) / 60
        elif re.fullmatch(_MINUTES, unit, re.IGNORECASE):
            hours[i] /= 60
        elif not re.fullmatch(_HOURS, unit, re.IGNORECASE):  # a day of work has no set length
            hours[i], cell = np.nan, f"{cell} {units[i]}".strip() if cell else ""
        if np.isnan(hours[i]) and (not NOTHING.fullmatch(cell) or "?" in cell):
            cause = f"{header} {cell!r} is not a number of hours; the order is kept without it"
            records.refuse(i, cause)
    return hours


def _last_of_each(orders: pd.DataFrame, records: Records) -> pd.DataFrame:
    """One row for an order on an asset. An earlier row that tells of other work is reported."""
    keys = [orders[name].str.casefold() for name in ("work_order", "asset", "location")]
    last = orders.groupby(keys)[["line", "description"]].transform("last")
    for i in orders.index[orders["description"] != last["description"]]:
        records.refuse(i, f"line {last['line'][i]} is of the same order and asset, and replaces it")
    return orders[~pd.concat(keys, axis=1).duplicated(keep="last")]


def _cells(records: Records, name: str) -> list[str]:
    return ["" if NOTHING.fullmatch(cell) else cell for cell in records.text(name)]
