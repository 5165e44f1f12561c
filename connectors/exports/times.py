"""Columns of cells to times, and the order of day and month."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from connectors.errors import SourceError
from connectors.exports.cells import Rows, Undecided, distinct, is_text, raw_bytes
from connectors.exports.clocks import are_periods, clocks, start_of_period
from connectors.exports.spellings import (
    DATE_FIRST,
    DATE_LAST,
    DAY,
    UNTIL,
    Clock,
    Day,
    is_time,
    parse_day,
    split_time,
)

MISSING = -(2**63)  # which is NaT
_ZERO = np.uint8(ord("0"))
# Outside these years lie the stand-ins for "no time": 1899, 1970-01-01, 9999.
_EARLIEST, _LATEST = (np.datetime64(year, "us").astype(np.int64) for year in ("1971", "2100"))


class Times(NamedTuple):
    micros: np.ndarray  # since 1970; MISSING where unreadable
    absolute: np.ndarray  # true where that is UTC, false where it is a wall clock


class TimeReader:
    """Reads one sheet's times. `ask` is called if its dates leave day and month open."""

    def __init__(
        self, place: str, zone: str, order: str | None, ask: Callable[[], str | None]
    ) -> None:
        self.place, self.order, self.ask = place, order, ask
        self._offsets = offsets_of(zone)
        self.periods: bool | None = None  # whether its times are such as 08:00-09:00

    def read(self, rows: Rows, column: int, clock_column: int | None = None) -> Times:
        cells = rows.columns[column]
        times = None if clock_column is not None or self._has_periods(cells) else _native(cells)
        if times is None:
            days, hours = _cut_before_hour(_tidied(cells))
            if clock_column is not None:
                hours = _tidied(rows.columns[clock_column])
                texts = filter(None, hours[:50].to_pylist())
                if any(len(text) > 12 and is_time(text) for text in texts):  # a whole time
                    hours = _cut_before_hour(hours, True)[1]
            times = self._assemble(days, hours, rows.lines, clock_column is not None)
        plausible = (times.micros >= _EARLIEST) & (times.micros < _LATEST)
        return Times(np.where(plausible, times.micros, MISSING), times.absolute)

    def proven(self, rows: Rows, column: int) -> str | None:
        """The order of day and month that these rows prove by themselves, if any."""
        with suppress(Undecided):
            self.read(rows, column)
        return self.order

    def _has_periods(self, cells: pa.Array) -> bool:
        if self.periods is None and is_text(cells) and len(cells):
            texts = [split_time(cell)[1] for cell in cells[:3].to_pylist() if cell]
            if any(re.search(UNTIL, text) for text in texts):
                texts = [split_time(cell)[1] for cell in cells[:200].to_pylist() if cell]
                self.periods = are_periods(sorted(set(texts)), self._offsets.values(), False)
        return bool(self.periods)

    def _assemble(self, dates: pa.Array, hours: pa.Array, lines: np.ndarray, apart: bool) -> Times:
        """Dates and times of day repeat, so each is parsed once."""
        date_texts, date_index = distinct(dates)
        clock_texts, clock_index = distinct(hours)
        if self.periods is None:
            self.periods = are_periods(clock_texts, self._offsets.values(), apart)
        if self.periods:
            clock_texts = list(map(start_of_period, clock_texts))
        days = [parse_day(text) for text in date_texts]
        order = self._settle(days, date_texts, date_index, lines)
        parts = []
        for day in days:
            number = None if day is None else getattr(day, order)
            if day is None or number is None:
                parts.append((0, False, False))
            else:
                micros, absolute, known = self._since_midnight(day.clock or Clock(0))
                parts.append((number * DAY + micros, absolute, known))
        by_date = np.array(parts, np.int64).reshape(-1, 3).T
        by_clock = np.array(list(map(self._since_midnight, clocks(clock_texts))), np.int64)
        by_clock = by_clock.reshape(-1, 3).T
        known = by_date[2].astype(bool)[date_index] & by_clock[2].astype(bool)[clock_index]
        return Times(
            np.where(known, by_date[0][date_index] + by_clock[0][clock_index], MISSING),
            by_date[1].astype(bool)[date_index] | by_clock[1].astype(bool)[clock_index],
        )

    def _since_midnight(self, clock: Clock | None) -> tuple[int, bool, bool]:
        """Microseconds, whether they are in UTC, and whether they are known."""
        if clock is None or (clock.zone and clock.zone not in self._offsets):
            return 0, False, False
        offset = self._offsets[clock.zone] if clock.zone else clock.offset
        return clock.micros - (offset or 0), offset is not None, True

    def _settle(
        self, days: list[Day | None], texts: list[str], index: np.ndarray, lines: np.ndarray
    ) -> str:
        open_ = [i for i, day in enumerate(days) if day and day.dmy != day.mdy]
        if self.order == "ymd":
            return "ymd"

        def refuse(i: int, problem: str, *orders: str) -> SourceError:
            line = lines[np.argmax(index == i)]
            message = f"{self.place}, line {line}: {problem.format(repr(texts[i]))}"
            return Undecided(message, "date_order", orders) if orders else SourceError(message)

        if self.order is None and _year_may_lead(days):
            raise refuse(
                next(i for i, day in enumerate(days) if day and day.parts),
                'cannot tell which part of {} is the year. Set date_order = "ymd", "dmy" or '
                '"mdy" for this source.',
                *("ymd", "dmy", "mdy"),
            )
        if not open_:
            return self.order or "dmy"
        counts = np.bincount(index)
        proof = {
            "dmy": [i for i in open_ if (day := days[i]) and day.mdy is None],
            "mdy": [i for i in open_ if (day := days[i]) and day.dmy is None],
        }
        rows = {order: int(counts[found].sum()) for order, found in proof.items()}
        if self.order is None:
            self.order = max(rows, key=rows.__getitem__) if any(rows.values()) else self.ask()
        if self.order is None:
            raise refuse(
                open_[0],
                "cannot tell whether {} has the day or the month first. "
                'Set date_order = "dmy" or "mdy" for this source.',
                *("dmy", "mdy"),
            )
        if _half_converted(days, texts, open_):
            raise refuse(
                open_[0],
                "{} is text among dates whose day and month a spreadsheet has swapped. Use the "
                "original export, not one opened and saved with other regional settings.",
            )
        other = "mdy" if self.order == "dmy" else "dmy"
        if rows[other] > rows[self.order] / 10 and rows[other] > min(2, len(index) / 20):
            raise refuse(
                proof[other][0],
                f"{{}} is not a date in the order {self.order}. Correct `date_order` for this "
                "source, or export all dates in one order.",
            )
        return self.order


def order_in_name(column_name: str) -> str | None:
    """The order that a header such as "Date (DD/MM/YYYY)" declares."""
    match = re.search(r"\b(dd?\Wmm?\Wyy|mm?\Wdd?\Wyy|yy\Wmm\Wdd)", column_name.lower())
    return {"d": "dmy", "m": "mdy", "y": "ymd"}[match[1][0]] if match else None


def zone_in_name(column_name: str) -> str | None:
    """The zone that a header such as "Time (UTC)" or "Time (UTC+2)" declares."""
    if (place := re.search(r"[A-Z]\w+/[A-Z][\w/-]+", column_name)) and (
        place[0] in available_timezones()
    ):
        return place[0]
    name = column_name.replace("Utc", " UTC").upper().replace("_", " ")
    match = re.search(r"(?:UTC|GMT)(?: ?([-+])(0?\d|1[0-4]):?([0-5]\d)?)?(?![\w:+-]| [-+])", name)
    # Windows' "(UTC+01:00) Rome" gives only the winter offset of a clock with daylight saving.
    if match is None or "LOCAL" in name or re.search(r"\d\d:\d\d\) (?![YDM]{2})[A-Z]", name):
        return None
    return f"UTC{match[1]}{int(match[2]):02}:{match[3] or '00'}" if match[1] else "UTC"


def zone_in_title(title: str) -> str | None:
    """The zone of a line such as "Time zone: UTC" or "All times are in UTC"."""
    match = re.search(r"time ?zone\b(.*)|time(?:stamp)?s (?:are|in)\b(.*)", title, re.IGNORECASE)
    return zone_in_name(match[1] or match[2] or "") if match else None


def _half_converted(days: list[Day | None], texts: list[str], as_text: list[int]) -> bool:
    """Excel turns 01/10 into 10 January if it expects the month first, and leaves 13/10 as text."""
    typed = {
        i: parse_day(f"{match[1]}-{match[3]}-{match[2]}")
        for i, text in enumerate(texts)
        if (match := re.match(r"(\d{4})-(\d\d)-(\d\d)", text))
    }
    if len(typed) < 3 or None in typed.values():
        return False

    def distance_run(swapped: dict[int, Day | None]) -> int:
        run = (swapped.get(i, days[i]) for i in sorted([*typed, *as_text]))
        return int(np.abs(np.diff([day.dmy or day.mdy or 0 for day in run if day])).sum())

    return 2 * distance_run(typed) < distance_run({})


def _year_may_lead(days: list[Day | None]) -> bool:
    """24/01/15, 24/01/16, 24/01/17 are likelier three days than one day in three years."""
    short = [day for day in days if day and day.parts]
    if not short or sum(day.ymd is not None for day in short) < 0.9 * len(short):
        return False
    firsts, _, lasts = (set(part) for part in zip(*(d.parts or () for d in short), strict=True))
    return len(lasts) > len(firsts) and min(firsts) > 12


def _tidied(cells: pa.Array) -> pa.Array:
    """As plain text, without quotes, and with the date before the time of day."""
    if not is_text(cells) or re.search('["\uff1a]', "".join(filter(None, cells[:50].to_pylist()))):
        texts, index = distinct(cells)
        cells = pa.array(texts, pa.string()).take(index)
    if pc.match_substring_regex(cells[:50], DATE_LAST).true_count:
        return pc.replace_substring_regex(cells, DATE_LAST, DATE_FIRST)
    return cells


def offsets_of(zone: str) -> dict[str, int]:
    """By abbreviation. Only the plant's own: elsewhere CST or IST could be any of several zones."""
    seasons = (datetime(2020, month, 15, tzinfo=ZoneInfo(zone)) for month in (1, 7))
    return {
        str(moment.tzname()).lower(): (moment.utcoffset() or timedelta()) // timedelta.resolution
        for moment in seasons
    }


def _native(cells: pa.Array) -> Times | None:
    """Typed times, ISO text and epoch numbers, none of which needs a look at each cell."""
    if is_text(cells) and len(cells):
        first = cells[0].as_py() or ""
        with suppress(pa.ArrowInvalid):
            if re.fullmatch(r"\d{10}|1\d{12}", first):
                cells = cells.cast(pa.int64())
            elif re.match(r"\d{4}-\d\d-\d\d", first):
                zone = "UTC" if re.search(r":.*[-+Z]", first) else None
                cells[:50].cast(pa.timestamp("us", zone))  # failing on all of them is slow
                cells = cells.cast(pa.timestamp("us", zone))
    if cells.type == pa.int64() and cells.null_count < len(cells):
        low, high = (bound.as_py() for bound in pc.min_max(cells).values())
        for unit, scale in (("s", 1), ("ms", 1000)):
            if low >= 631_152_000 * scale and high < 4_102_444_800 * scale:
                cells = cells.cast(pa.timestamp(unit, "UTC")).cast(pa.timestamp("us", "UTC"))
    if not pa.types.is_timestamp(cells.type):
        return None
    micros = cells.cast(pa.int64()).fill_null(MISSING).to_numpy()
    return Times(micros, np.full(len(cells), cells.type.tz is not None))


def _cut_before_hour(cells: pa.Array, clock_only: bool = False) -> tuple[pa.Array, pa.Array]:
    """`spellings.split_time` for a whole column."""
    cells = cells.fill_null("") if cells.null_count else cells
    bounds, data = raw_bytes(cells)
    starts, ends = bounds[:-1], bounds[1:]
    colon = pc.find_substring(cells, ":").to_numpy()
    cuts = starts if clock_only else ends
    if (colon > 0).any():
        ones, tens = (data.take(starts + colon - i, mode="clip") - _ZERO < 10 for i in (1, 2))
        cuts = np.where(ones & (colon > 0), starts + colon - 1 - (tens & (colon > 1)), cuts)
    offsets = np.empty(2 * len(cells) + 1, np.int32)
    offsets[0::2], offsets[1::2] = bounds, cuts
    halves = pa.StringArray.from_buffers(2 * len(cells), pa.py_buffer(offsets), pa.py_buffer(data))
    dates = np.arange(0, len(halves), 2, dtype=np.int32)
    return halves.take(dates), halves.take(dates + 1)
