"""Logs whose day runs past midnight: from 07:00 to 06:00, all under the date on which it began."""

import numpy as np

from connectors.exports.cells import Undecided
from connectors.exports.spellings import DAY, HOUR, clock_text, parse_clock
from connectors.exports.times import MISSING

_ROWS_REMEMBERED = 2000
_LONGEST_NIGHT = 16 * HOUR  # between the last reading before midnight and the first after it


class LogDays:
    """Moves the small hours to the next date, where the order of a sheet's rows calls for it."""

    def __init__(self, place: str, day_starts: str | None, by_hand: bool) -> None:
        self._place, self._by_hand = place, by_hand
        self._starts = parse_clock(day_starts or "")
        self._before = np.zeros((2, 0), np.int64)  # the last rows' times and series
        self.moved = 0
        self.notes: list[str] = []

    def read(self, wall: np.ndarray, series: np.ndarray, lines: np.ndarray) -> np.ndarray:
        """`wall` is each row's time as written, and `series` tells the rows' tags apart."""
        if self._starts is not None:
            late = (wall != MISSING) & (wall % DAY < self._starts.micros)
        else:
            before = self._before
            self._before = np.hstack(
                [before, [wall[-_ROWS_REMEMBERED:], series[-_ROWS_REMEMBERED:]]]
            )
            self._before = self._before[:, -_ROWS_REMEMBERED:]
            if not self.moved and _keeps_its_direction(np.r_[before[0, -1:], wall]):
                return wall
            lines = np.r_[np.full(before.shape[1], lines[0]), lines]
            late = self._by_order(np.r_[before[0], wall], np.r_[before[1], series], lines)
            late = late[before.shape[1] :]
        self.moved += int(late.sum())
        return wall + DAY * late

    def _by_order(self, wall: np.ndarray, series: np.ndarray, lines: np.ndarray) -> np.ndarray:
        late = np.zeros(len(wall), bool)
        rows = np.flatnonzero(wall != MISSING)
        rows = rows[np.argsort(series[rows], kind="stable")]
        if _newest_first(wall[rows], series[rows]):
            rows = rows[::-1]
        days, clocks = np.divmod(wall[rows], DAY)
        as_24 = (clocks[:-1] == 0) & (np.diff(days) == -1) & (np.diff(series[rows]) == 0)
        as_24 = np.r_[as_24, False]  # 24:00, between 23:00 and 1:00
        days, clocks = days - as_24, clocks + DAY * as_24
        same_day = (np.diff(days) == 0) & (np.diff(series[rows]) == 0)
        # Within an hour it is a slip, or the end of daylight saving.
        back = np.flatnonzero(same_day & (np.diff(clocks) < -HOUR)) + 1
        bounds = np.r_[0, np.flatnonzero(~same_day) + 1, len(rows)]
        turned, counts = np.unique(np.searchsorted(bounds, back, "right") - 1, return_counts=True)
        turns = [
            (bounds[day], at, bounds[day + 1])
            for day, at in zip(turned, back[np.cumsum(counts) - 1], strict=True)
        ]
        turns = [turn for turn, count in zip(turns, counts, strict=True) if count == 1]
        if turns and self._by_hand:
            self._check_clock(clocks, turns, len(bounds) - 1, lines[rows])
        turns = [(a, at, z) for a, at, z in turns if _passes_midnight(clocks[a:z], at - a)]
        if not turns:
            return late
        opening, closing = clocks[bounds[:-1]], clocks[bounds[1:] - 1]
        usual_start = int(np.median([clocks[start] for start, _, _ in turns]))
        last_late = max(clocks[end - 1] for _, _, end in turns)
        early = (opening <= last_late) & (opening < usual_start - HOUR / 2)
        # A log may open with the end of the day before.
        opens = (
            np.r_[True, np.diff(series[rows][bounds[:-1]]) != 0] & early & (closing <= last_late)
        )
        opens &= np.r_[np.diff(days[bounds[:-1]]) == 1, False]
        against = int((early & ~opens).sum())
        line, start_text = lines[rows[turns[0][1]]], clock_text(usual_start)
        doubt = (
            f"{self._place}, line {line}: the time of day goes back while the date stays. If the "
            f'log\'s day runs past midnight, set day_starts = "{start_text}"; if each row has its '
            'own date, set day_starts = "00:00".'
        )
        enough = self._by_hand or self.moved or len({days[at] for _, at, _ in turns}) > 1
        if against or not enough:
            if self._by_hand and len(turns) >= against:
                raise Undecided(doubt, "day_starts", (start_text, "00:00"))
            self.notes = self.notes or [doubt]
            return late
        for _, at, end in turns:
            late[rows[at:end]] = True
        late[rows[np.repeat(opens, np.diff(bounds))]] = True
        return late

    def _check_clock(
        self, clocks: np.ndarray, turns: list[tuple[int, int, int]], days: int, lines: np.ndarray
    ) -> None:
        """11:00, 12:00, 1:00 and never 13:00: the afternoon would land in the night."""
        if clocks.min() >= HOUR and clocks.max() < 13 * HOUR and 2 * len(turns) >= days:
            raise Undecided(
                f"{self._place}, line {lines[turns[0][1]]}: the times look like a twelve-hour "
                "clock's, without AM and PM. Add those, in the cells or in a column beside them. "
                'To read the times as they stand, set day_starts = "00:00".',
                "day_starts",
            )


def _keeps_its_direction(wall: np.ndarray) -> bool:
    """The quick answer for a machine's export: no row steps back within a date."""
    back = np.flatnonzero(wall[1:] < wall[:-1])
    same_date = (wall[back] - 1) // DAY == wall[back + 1] // DAY
    back = back[same_date & (wall[back] - wall[back + 1] > HOUR)]
    forward_across_dates = len(wall) > 1 and wall[-1] >= wall[0]
    return not len(back) and (forward_across_dates or not (wall[1:] > wall[:-1]).any())


def _newest_first(wall: np.ndarray, series: np.ndarray) -> bool:
    same = np.diff(series) == 0
    by_date = np.sign(np.diff(wall // DAY))[same].sum()
    by_step = np.sign(np.diff(wall))[same].sum()
    return bool((by_step if abs(by_step) > 2 * abs(by_date) else by_date) < 0)


def _passes_midnight(clocks: np.ndarray, at: int) -> bool:
    """Whether a day's one step back, at `at`, is just another step if midnight lies in it."""
    night = clocks[at] + DAY - clocks[at - 1]
    steps = np.delete(np.diff(clocks), at - 1)
    usual = steps.max() if len(steps) and steps.max() > 0 else _LONGEST_NIGHT
    return bool(clocks[-1] <= clocks[0] and night <= min(_LONGEST_NIGHT, 4 * usual))
