"""Columns that look like part of the time, but are not used for it."""

import re

from connectors.exports.clocks import (
    clocks,
    is_clock,
    meridiem,
)
from connectors.exports.columns import Columns
from connectors.exports.headings import is_time_name, meanings
from connectors.exports.spellings import (
    HOUR,
    is_weekday,
    split_time,
)
from connectors.exports.times import offsets_of
from connectors.exports.timing import Timing, is_bare_date, repeats_in, timing_of


def spare_times(columns: Columns, timing: Timing, times: list[int]) -> list[int]:
    """Columns that say more about the time: no tags, and perhaps a mistake, which is noted."""
    others = [i for i in columns.unclear if i not in timing.parts.values()]
    _note_offsets(columns, others)
    if timing.is_plain and timing.clock is None and not columns.mostly(timing.main, is_bare_date):
        _note_another_time(columns, timing.main, times)
        return []
    spare = [i for i in others if columns.mostly(i, is_weekday) and len(set(columns.cells[i])) > 1]
    doubtful, repeats = [], repeats_in(columns, set(timing.parts.values()))
    for i in others:
        name, cells = columns.names[i], columns.cells[i]
        said, timed = meanings(name), columns.mostly(i, is_clock)
        headed = not name or is_time_name(name) or said & {"hour", "end"}
        if timed and timing.clock is not None and i == timing.clock + 1:
            starts = set(columns.cells[timing.clock])
            spare += [i] * bool(headed or 2 * len(set(cells) & starts) >= len(set(cells)))  # ends
        elif timed and not set(columns.beside(i)) & set(times) - {timing.date}:
            doubtful += [i] * bool(headed or repeats)  # not so "Run time"
        elif timing.clock is None:
            halves = columns.mostly(i, lambda cell: len(cell) > 1 and meridiem(cell))
            hours = "hour" in said and columns.mostly(i, lambda c: c.isdecimal() and int(c) <= 24)
            doubtful += [i] * (halves or hours)
    columns.notes += [
        f"{columns.place}: the column {name!r} looks like part of the time, but was not used. If "
        f'it is the time of day, set columns = {{ clock = "{name}" }}; if it does not matter, set '
        f'ignore = ["{name}"].'
        for name in (columns.names[i] for i in doubtful)
    ]
    return spare + doubtful


def _note_offsets(columns: Columns, others: list[int]) -> None:
    zone = columns.options.timezone
    for i in (i for i in others if re.search("utc|gmt|offset|^tz", columns.keys[i])):
        spelled = [cell for cell in columns.cells[i] if re.fullmatch(r"[-+]\d\d:?\d\d", cell)]
        found = {clock.offset for clock in clocks([f"0:00{cell}" for cell in spelled]) if clock}
        if found - set(offsets_of(zone).values()):
            columns.notes.append(
                f"{columns.place}: the column {columns.names[i]!r} gives other offsets from UTC "
                f"than {zone} has, and was not used. Set the source's `timezone`."
            )


def _note_another_time(columns: Columns, main: int, times: list[int]) -> None:
    """A form stamps each answer as it is sent, and asks when the reading was taken."""
    if columns.options.time_column or "time" in columns.options.columns:
        return
    for i in (i for i in times if i != main and is_time_name(columns.names[i])):
        if (clock := timing_of(columns, i).clock) is None:
            continue
        pairs = [clocks([split_time(row[main])[1], row[clock]]) for row in columns.rows]
        if any(a and b and (a.micros - b.micros) % (HOUR // 4) >= HOUR // 60 for a, b in pairs):
            name, used = columns.names[i], columns.names[main]
            columns.notes.append(
                f"{columns.place}: its times were taken from {used!r}, but {name!r} and the column "
                "beside it give others. Set `time_column` to the one that is right."
            )
