"""Lay a known table out as people keep it. The seed decides all that the test does not."""

import csv
import io
import random
from datetime import UTC, datetime, timedelta
from html import escape

from tests.connectors.exports.test_forms import xlsx
from tests.connectors.exports.wording import WORDINGS

TIMES = ["stamp", "javascript", "two columns", "am pm", "typed", "hour", "hour 24", "periods"]
TIMES += ["date once", "date rows", "title", "past midnight", "in parts", "day numbers", "daily"]
SERIES = ["wide", "trains in rows", "trains over columns", "numbered sensors", "across"]
UNITS = ["none", "unit columns", "in cells", "unit row"]
_UNITS = ["bar|kg/cm2|psig", "m³/h|lpm|l/s|m3/d", "°C|ºC|deg F", "µS/cm|µS|mg/l"]
_LEVELS = [14, 85, 21, 430]


class Log:
    """`truth` maps the words that name each series to its values by time."""

    def __init__(self, seed, times=None, series=None, units=None):
        rng = self.rng = random.Random(seed)
        self.language = rng.choice(list(WORDINGS))
        self.words = WORDINGS[self.language]
        self.times = times or rng.choice(TIMES)
        self.series = series or rng.choice(SERIES)
        if self.series == "across" and self.times not in _ACROSS:
            self.series, self.times = (
                ("wide", self.times) if times else ("across", rng.choice(_ACROSS))
            )
        self.units = units or rng.choice([*UNITS, "none", "none"])
        self.kind = rng.choice(["csv", "csv", "csv", "xlsx", "xlsx", "html"])
        self.comma = self.language != "en" and rng.random() < 0.7
        self.date_format = rng.choice(["%d/%m/%Y", "%d.%m.%Y", "%Y-%m-%d", "%d-%m-%Y"])
        if self.language == "en":
            self.date_format = rng.choice(["%m/%d/%Y", "%d/%m/%Y", "%d-%b-%y", "%Y-%m-%d"])
        self.signals = self.words.signals.split("|")[: rng.randint(2, 4)]
        self.unit_of = dict(zip(self.signals, map(self.pick, _UNITS), strict=False))
        name, by_train = self.pick(self.words.train_name), self.series.startswith("trains")
        if name == "{}" and self.series == "trains over columns":
            name = "RO {}"
        self.trains = [name.format(n + 1) for n in range(rng.randint(2, 3))] if by_train else [""]
        self.period, self.clock_in_pm = self.pick(self.words.period), rng.choice(_HALVES)
        self.whole = rng.random() < 0.2  # readings without decimals
        self.moments, self.titles, self.truth = self._moments(), [], {}
        self.rows = self._across() if self.series == "across" else self._upright()
        if rng.random() < 0.3:
            self.titles.insert(0, [rng.choice(["Aqua Norte S.A.", "RO 2 / 4500 m3/d", "F-07"])])
        self.rows = [*self.titles, *[[]] * rng.randint(0, bool(self.titles)), *self.rows]

    def pick(self, choices):
        return self.rng.choice(choices.split("|"))

    def _moments(self):
        rng = self.rng
        start = datetime(2025, rng.randint(1, 12), rng.randint(13, 24))
        days, self.step = rng.randint(2, 4), timedelta(hours=rng.choice([1, 2, 4, 6]))
        if self.times in ("day numbers", "daily"):
            first = start.replace(day=1) if self.times == "day numbers" else start
            month = [first + timedelta(n) for n in range(31 if first.day == 1 else 7)]
            return [day for day in month if day.month == start.month]
        if self.times == "hour 24":
            start += self.step
        elif self.times == "past midnight":
            start += timedelta(hours=rng.choice([6, 7, 8]))
        elif self.times in ("typed", "am pm", "date once", "date rows", "two columns"):
            start += timedelta(minutes=rng.choice([0, 30]))
        self.day_start = start - start.replace(hour=0, minute=0)
        if self.times not in ("past midnight", "hour 24"):
            self.day_start = timedelta()
        days = 1 if self.times == "title" else days
        return [start + n * self.step for n in range(timedelta(days) // self.step)]

    def _date(self, day):
        return day if self.kind == "xlsx" and self.language != "it" else f"{day:{self.date_format}}"

    def _clock(self, moment):
        return moment.time() if self.kind == "xlsx" else f"{moment:%H:%M}"

    def _in_words(self, day, form):
        return form.format(
            weekday=self.words.weekdays.split()[day.weekday()],
            month=self.words.months.split()[day.month - 1],
            day=day.day,
            year=day.year,
        )

    def _title(self, text):
        title = self.pick(self.words.title)
        apart = title.endswith(": {}") and self.rng.random() < 0.5
        self.titles.append([title[:-3], text] if apart else [title.format(text)])

    def _time_headings(self):
        words, day = self.words, self.moments[0]
        on, at = self.pick(words.date), self.pick(words.clock)
        if self.times == "title":
            forms = f"{words.long_date}|{day:{self.date_format}}"
            self._title(self._in_words(day, self.pick(forms)))
        elif self.times == "day numbers":
            self._title(self._in_words(day, self.pick(f"{{month}} {{year}}|{day:%m/%Y}")))
        self.row_form = self.pick(f"{words.long_date}|")
        parts, hour = words.year_month_day.split("|"), self.pick(words.hour)
        return {
            "stamp": [self.pick(words.stamp)],
            "javascript": [self.pick(words.stamp)],
            "am pm": [on, at, self.pick("AM/PM|a.m./p.m.||Meridian")],
            "hour": [on, hour],
            "hour 24": [on, self.pick(f"{hour}|{at}")],
            "date rows": [at],
            "title": [at],
            "in parts": [*parts, hour],
            "day numbers": [self.pick(f"{parts[2]}|{on}")],
            "daily": [on],
        }.get(self.times, [on, at])

    def _time_cells(self, moment, opens_day):
        day = self._day(moment)
        on, at, h, m = self._date(day), self._clock(moment), moment.hour, moment.minute
        h12, half = h % 12 or 12, "pm" if h >= 12 else "am"
        if self.times == "typed":
            halves = {"half": half, "HALF": half.upper(), "half_dotted": f"{half[0]}. m."}
            return [on, self.pick(self.words.typed).format(h=h, m=m, h12=h12, **halves)]
        if self.times == "hour 24":
            if self.step.seconds > 3600 or self.whole:
                return [on, timedelta(hours=h or 24) if self.kind == "xlsx" else f"{h or 24}:00"]
            return [on, h or 24]
        stamp = moment if self.kind == "xlsx" else f"{moment:{self.date_format} %H:%M}"
        zone = "GMT+0100 (Mitteleuropäische Normalzeit)"
        return {
            "stamp": [stamp],
            "javascript": [f"{moment + timedelta(hours=1):%a %b %d %Y %H:%M:%S} {zone}"],
            "am pm": [on, self._clock(moment.replace(hour=h12)), self.clock_in_pm[h >= 12]],
            "hour": [on, h],
            "periods": [on, self._period(moment)],
            "date once": [on if opens_day else "", at],
            "date rows": [at],
            "title": [at],
            "in parts": [day.year, day.month, day.day, h],
            "day numbers": [day.day],
            "daily": [on],
        }.get(self.times, [on, at])

    def _period(self, moment):
        if self.times != "periods":
            return None
        return self.period.format(f"{moment:%H:%M}", f"{moment + self.step:%H:%M}")

    def _day(self, moment):
        return (moment - getattr(self, "day_start", timedelta())).date()

    def _reading(self, name, signal, moment):
        """Plants a value, and gives its cells."""
        level = _LEVELS[self.signals.index(signal)]
        value = round(level * self.rng.uniform(0.9, 1.1), None if self.whole else 1)
        self.truth.setdefault(name, {})[moment.replace(tzinfo=UTC)] = value
        if self.units == "in cells":
            return [f"{self._text(value)} {self.unit_of[signal]}"]
        beside = self.units == "unit columns" and self.series != "across"
        return [value, self.unit_of[signal]] if beside else [value]

    def _value_headings(self):
        """The rows of headings over the values, the lowest first."""
        words, unit = self.words, [self.pick(self.words.unit)] * (self.units == "unit columns")
        if self.series == "numbered sensors":
            return [[self.pick(words.sensor), self.pick(words.value), *unit]]
        names = [cell for signal in self.signals for cell in (signal, *unit)]
        if self.series == "trains over columns":
            over = [cell for train in self.trains for cell in [train] + [""] * (len(names) - 1)]
            return [names * len(self.trains), over]
        return [[self.pick(words.train)] * (self.series == "trains in rows") + names]

    def _rounds(self, moment, apart):
        """The rows of one round: each one's time, and its cells after the time."""
        if self.series == "numbered sensors":
            for n, signal in enumerate(self.signals):
                at, number = moment + n * apart, 1041 + 8 * n
                yield at, [number, *self._reading((str(number),), signal, at)]
        elif self.series == "trains in rows":
            for n, train in enumerate(self.trains):
                at = moment + n * apart
                cells = [c for s in self.signals for c in self._reading((train, s), s, at)]
                yield at, [train, *cells]
        else:
            pairs = [(train, signal) for train in self.trains for signal in self.signals]
            yield moment, [c for pair in pairs for c in self._reading(pair, pair[1], moment)]

    def _upright(self):
        rng, words = self.rng, self.words
        when, (names, *over) = self._time_headings(), self._value_headings()
        extra = [self.pick(words.operator), self.pick(words.remarks)][: rng.choice([0, 0, 1, 2])]
        extra *= self.series != "numbered sensors"  # which a machine writes
        rows, gap = [[*when, *names, *extra]], [""] * len(when)
        if over:
            high = rng.random() < 0.6  # merged down both rows
            rows = [[*when, *over[0], *extra], [*gap, *names]] if high else [gap + over[0], *rows]
        if self.units == "unit row" and self.series != "numbered sensors":
            rows.append(gap + [self.unit_of.get(name, "") for name in names])
        to_minutes = self.times in ("stamp", "two columns", "date once", "title", "typed", "am pm")
        apart, last = timedelta(minutes=rng.choice([0, 0, 3, 5]) * to_minutes), None
        for moment in self.moments:
            day = self._day(moment)
            if self.times == "date rows" and day != last:
                rows.append([self._in_words(day, self.row_form) or self._date(day)])
            notes = [rng.choice(["Ana", "JK", "Marc"]), rng.choice(["", "", "", "ok", "CIP 2"])]
            for at, cells in self._rounds(moment, apart):
                rows.append([*self._time_cells(at, day != last), *cells, *notes[: len(extra)]])
                last = day
        if self.series == "wide" and self.units != "unit columns" and rng.random() < 0.4:
            rows.append([self.pick(words.average), *gap[1:], *_LEVELS[: len(self.signals)]])
        return rows

    def _across(self):
        when = self._time_headings()
        moments = self.moments[:31]
        unit = self.units in ("unit columns", "unit row")
        cells = [self._time_cells(m, True) for m in moments]
        side = [self.pick(self.words.parameter), *[self.pick(self.words.unit)] * unit]
        rows = [side + [each[0] for each in cells]]
        if len(when) == 2:  # each date is merged over its times of day
            dates = rows[0][len(side) :]
            rows[0][len(side) + 1 :] = [b if a != b else "" for a, b in zip(dates, dates[1:])]  # noqa: B905, RUF007
            rows.append([when[1], *[""] * unit, *(each[1] for each in cells)])
        for signal in self.signals:
            values = [self._reading((signal,), signal, moment)[0] for moment in moments]
            rows.append([signal, *[self.unit_of[signal]] * unit, *values])
        return rows

    def _text(self, cell):
        return str(cell).replace(".", ",") if self.comma and type(cell) is float else str(cell)

    def content(self):
        if self.kind == "xlsx":
            return xlsx({"Log": [[None if c == "" else c for c in row] for row in self.rows]})
        rng, width = random.Random(len(self.rows)), max(map(len, self.rows))
        rows = [[*map(self._text, row), *[""] * (width - len(row))] for row in self.rows]
        if self.kind == "html":
            lines = ("".join(f"<td>{escape(cell)}</td>" for cell in row) for row in rows)
            return f"<html><table><tr>{'</tr><tr>'.join(lines)}</tr></table></html>".encode()
        text = io.StringIO()
        csv.writer(text, delimiter=rng.choice(";;\t,")).writerows(rows)
        return text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "cp1252", "utf-16"]))

    def __str__(self):
        about = f"{self.language}, {self.kind}, {self.times}, {self.series}, {self.units}"
        return "\n".join([about, *(" | ".join(map(self._text, row[:12])) for row in self.rows[:7])])


_ACROSS = ["stamp", "two columns", "title", "day numbers", "daily"]
_HALVES = [("AM", "PM"), ("am", "pm"), ("a.m.", "p.m."), ("a. m.", "p. m.")]
