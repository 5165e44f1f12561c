"""Give each column of a table its part: tag, value, unit or quality."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

from connectors.errors import SourceError
from connectors.exports import quality
from connectors.exports.cells import NoTable, Sheet, name_key
from connectors.exports.clocks import is_clock
from connectors.exports.columns import Columns
from connectors.exports.header import stacked, tag_in_title
from connectors.exports.headings import heads_units, is_time_name, is_train, meanings, mentions
from connectors.exports.keys import find_keys
from connectors.exports.numbers import is_figure, is_unit, parse_number, unit_in_name
from connectors.exports.sections import is_influx
from connectors.exports.shape import Channel, Group
from connectors.exports.spare_times import spare_times
from connectors.exports.times import zone_in_name
from connectors.exports.timing import (
    TIME_SUFFIX,
    Timing,
    find_timing,
    time_columns,
    timing_of,
)

# Column names, best first.
_TAG = ["tag", "tagname", "tagpath", "tagid", "tagindex", "pointname", "point", "pipoint", "itemid"]
_TAG += ["item", "nodeid", "node", "signal", "variable", "varname", "valueid", "sensor"]
_TAG += ["parameter", "channel", "metric", "name", "path", "field", "messstelle"]
_VALUE = ["value", "val", "tagvalue", "floatvalue", "realvalue", "intvalue", "numericvalue"]
_VALUE += ["varvalue", "iptrendvalue", "reading", "wert", "messwert", "valeur", "valor"]
_VALUE += ["stringvalue", "vvalue", "text"]
_VALUE_ELSE = {"floatvalue", "intvalue", "stringvalue", "vvalue", "text"}
_MEAN = ["avg", "average", "mean"]
_UNIT_COLUMN = ["unit", "units", "uom", "engunits", "engineeringunits", "unitsabbreviation"]
_UNIT_COLUMN += ["einheit"]
_ZONE_COLUMN = {"timezone", "tz", "wwtimezone"}
_ASSET = ["train", "trainid", "trainname", "asset", "assetid", "skid", "equipment", "device"]
_SUFFIX = r"[\s._:/(\[-]*({})[)\]]?$"
_VALUE_SUFFIX = re.compile(_SUFFIX.format(r"valuey|value|val"), re.IGNORECASE)
_QUALITY_SUFFIX = re.compile(_SUFFIX.format(r"quality|qual|status"), re.IGNORECASE)


def _has_fraction(cell: str) -> bool:
    return is_figure(cell) and not cell.isdecimal()


@lru_cache(4096)
def _stem(name: str) -> str:
    """What the columns of one tag have in common: "DP" of "DP Time" and "DP Value"."""
    suffixes = (TIME_SUFFIX, _VALUE_SUFFIX, _QUALITY_SUFFIX)
    return name_key(min((suffix.sub("", name) for suffix in suffixes), key=len))


class Roles:
    def __init__(self, sheet: Sheet, columns: Columns) -> None:
        self.sheet, self.columns, self._mostly = sheet, columns, columns.mostly
        self.place, self.header, self.options = columns.place, columns.header, columns.options
        self.names, self.keys, self.cells = columns.names, columns.keys, columns.cells
        self.units = self.header.units
        self.times = time_columns(columns)
        self.timing = find_timing(columns, self.times)
        taken = {*self.timing.parts.values(), *spare_times(columns, self.timing, self.times)}
        self.free = [i for i in columns.free if i not in taken]

    def zone(self) -> str | None:
        """The zone that a column of its own gives for every row."""
        found = {c for i, key in enumerate(self.keys) if key in _ZONE_COLUMN for c in self.cells[i]}
        return zone_in_name(found.pop()) if len(found) == 1 else None

    def groups(self) -> list[Group]:
        if group := self._long():
            return [group, *self._beside(group)]
        return self._wide()

    def _find(self, standard: str, keys: list[str]) -> int | None:
        if wanted := self.options.columns.get(standard):
            return self.columns.named(wanted, f"columns.{standard}")
        return next(
            (i for key in keys if key in self.keys for i in self.free if self.keys[i] == key), None
        )

    def _long(self) -> Group | None:
        """One reading a row, where the headings say so."""
        tag, value = self._find("tag", _TAG), self._find("value", _VALUE)
        unit = self._find("unit", _UNIT_COLUMN)
        if unit is None:
            unit = next((i for i in self.free if heads_units(self.names[i])), None)
        qualities = self._qualities_of_long()
        known = (tag, value, unit, *qualities, *self.times)
        rest = [i for i in self.free if self.names[i] and i not in known]
        if tag is None and value is not None and len(rest) == 1 and len(self.times) < 2:
            tag = rest[0] if self._mostly(rest[0], lambda c: parse_number(c) is None) else None
        elif tag is not None and value is None:
            only = len(rest) == 1 and self.keys[tag] != "name"  # which may be the operator's
            value = rest[0] if only else self._find("value", _MEAN)
        if tag is None and value is not None:
            numbered = (i for i in rest if "signal" in meanings(self.names[i]))
            tag = next((i for i in numbered if self._holds_names(i)), None)
        if tag is None or value is None:
            return None
        spare = [i for i in rest if self.keys[i] in _VALUE_ELSE]
        others = [i for i in rest if i not in (tag, value, *spare)]
        if unit is not None and "unit" not in self.options.columns and self._names_trains(unit):
            others, unit = sorted([*others, unit]), None
        keys = find_keys(self.sheet, self.columns, self.timing, [tag], others)
        if "asset" in self.options.columns and (asset := self._find("asset", [])) not in (
            tag,
            *keys,
        ):
            keys.insert(0, asset or 0)
        channel = Channel("", [value, *spare], qualities, unit_column=unit)
        return Group(self._timing_of(keys or [tag]), [*keys, tag], True, [channel])

    def _holds_names(self, i: int) -> bool:
        """Addresses such as 1.01 come again and again, as readings do not."""
        cells = self.cells[i]
        return not self._mostly(i, _has_fraction) or 2 * len(set(cells)) <= len(cells)

    def _beside(self, first: Group) -> Iterator[Group]:
        """A row may hold several readings, each with its own columns of tag and value."""
        (channel,), tag = first.channels, first.keys[-1]
        stems = [re.sub(r"\d+$", "", key) for key in self.keys]
        for i in (i for i in self.free if i > tag and stems[i] == stems[tag]):
            shift = i - tag
            used = [*channel.columns, *channel.qualities, *filter(None, [channel.unit_column])]
            if all(stems[j + shift : j + shift + 1] == [stems[j]] for j in used):
                time = first.timing.main + shift
                moved = Channel(
                    "",
                    [j + shift for j in channel.columns],
                    [j + shift for j in channel.qualities],
                    unit_column=channel.unit_column and channel.unit_column + shift,
                )
                timing = timing_of(self.columns, time) if time in self.times else first.timing
                yield Group(timing, [*first.keys[:-1], i], True, [moved])

    def _names_trains(self, i: int) -> bool:
        """ "Unit" may head RO-1 and RO-2, or North and South."""
        cells = self.cells[i]
        if any(len(cell) > 1 and is_unit(cell) for cell in cells):
            return False
        names = len(set(cells) - {"%", "-"}) > 1 and not any("/" in cell for cell in cells)
        return names or is_influx(self.names) or self._mostly(i, is_train)

    def _timing_of(self, keys: list[int]) -> Timing:
        """Only the rows of a round, or of a day, may share the time above them."""
        timing = self.timing
        whole = timing.clock is None and not any(map(is_clock, self.cells[timing.main]))
        is_alone = whole and not keys and timing.shift is None
        return replace(timing, carried=False) if is_alone else timing

    def _qualities_of_long(self) -> list[int]:
        first = self._find("quality", ["opcquality", "quality", *sorted(quality.NAMES)])
        if first is None and (status := self._find("quality", ["status"])) is not None:
            other_codes = self._mostly(status, lambda cell: cell.isdigit() and int(cell) % 192)
            first = None if other_codes else status
        flags = [i for i, key in enumerate(self.keys) if key in quality.FLAGS and i != first]
        return [] if first is None else [first, *flags]

    def _wide(self) -> list[Group]:
        """One group, or one per time column where each has values of its own."""
        main, times = Group(self.timing), sorted({*self.times, self.timing.main})
        starts = {
            t: main if t == main.timing.main else Group(timing_of(self.columns, t)) for t in times
        }
        taken = {*times, *(group.timing.clock for group in starts.values())}
        titled = [i + 1 for i in times if self.names[i] and not is_time_name(self.names[i])]
        named = [i for i in self.free if self.names[i] or i in titled or self._is_named_above(i)]
        values = [i for i in named if i not in taken]
        # A column of dates that hardly change, such as "Last cleaned", times no values.
        clocks = [i for i in times if starts[i] is main or self._changes(starts[i].timing)]
        owners = self._owners(values, clocks)
        heads = sorted(set(owners.values()))
        only_main = self.options.time_column or self.options.columns.get("time")
        apart = len(heads) > 1 and (not only_main or main.timing.main == heads[0])
        if (asset := self._find("asset", _ASSET)) is not None:
            main.keys = [asset]
        if not apart:
            others = [i for i in self.free if i not in (asset, *taken) and not self._is_quality(i)]
            found = find_keys(self.sheet, self.columns, self.timing, main.keys, others)
            main.keys = sorted(main.keys + found)
        main.timing = self._timing_of(main.keys)
        if apart:
            main.timing = Timing(main.timing.main, main.timing.clock)
        values = [i for i in values if i not in main.keys and not self._is_bookkeeping(i, main)]
        units = self._unit_columns(values, [*taken, *main.keys])
        for i in (i for i in values if i not in units.values()):
            group = starts[owners[i]] if apart else main
            if self._is_quality(i) and group.channels:
                whole_row = self.keys[i] in quality.NAMES | {"status"}
                for channel in group.channels if whole_row else group.channels[-1:]:
                    if not channel.qualities or self.keys[i] in quality.FLAGS:
                        channel.qualities.append(i)
            else:
                channel = self._channel(i, group.timing.main, apart)
                group.channels.append(replace(channel, unit_column=units.get(i)))
        if main.keys and asset is None:
            self._keep_the_value(main)
        groups = [group for group in (starts.values() if apart else [main]) if group.channels]
        self._name_apart([channel for group in groups for channel in group.channels])
        return groups

    def _is_named_above(self, i: int) -> bool:
        """A heading merged down two rows is in the upper one, where a title would be alone."""
        above = self.header.above
        return bool(above[i]) and sum(map(bool, above)) > 1 and self._mostly(i, is_figure)

    def _is_bookkeeping(self, i: int, group: Group) -> bool:
        """InfluxDB's own columns."""
        own = ["result", "table"] if "_time" in self.names else ["name"] * (self.names[1] == "time")
        return bool(group.keys) and self.names[i] in own

    def _keep_the_value(self, group: Group) -> None:
        """Beside keys, a lone column headed "Value" makes a long table."""
        found = [c for c in group.channels if "value" in mentions(self.names[c.columns[0]])]
        measured = [c for c in group.channels if self._holds_readings(c.columns[0])]
        if len(found) == 1 and all(channel is found[0] for channel in measured):
            group.channels, group.is_long = [replace(found[0], tag="")], True

    def _holds_readings(self, i: int) -> bool:
        """Figures, other than a row's number, a code or a flag."""
        cells = self.cells[i]
        if not all(map(str.isdecimal, cells)):
            return self._mostly(i, is_figure)
        return len(set(cells)) > 2 and list(map(int, cells)) != sorted(set(map(int, cells)))

    def _unit_columns(self, values: list[int], taken: list[int | None]) -> dict[int, int]:
        """Each column of values that has its unit in the next, or else each in the one before."""
        units = [i for i in self.free if i not in taken and self._holds_units(i)]
        rest = set(values) - set(units)
        after = {i - 1: i for i in units if i - 1 in rest}
        before = {i + 1: i for i in units if i + 1 in rest}
        return before if len(before) > len(after) else after

    def _holds_units(self, i: int) -> bool:
        cells = self.cells[i]
        if heads_units(self.names[i]):
            return not self._mostly(i, is_figure) and not self._names_trains(i)
        # A and M may be a pump's mode, and "-" anything.
        return len(set(cells)) < 3 and self._mostly(
            i, lambda c: is_unit(c) and (len(c.strip("-")) > 1 or c == "%") and c.lower() != "n/a"
        )

    def _owners(self, values: list[int], clocks: list[int]) -> dict[int, int]:
        """Each column's time column: the one named like it, else the nearest on the usual side."""
        stems = [_stem(self.names[t]) for t in clocks]
        by_stem = {s: t for s, t in zip(stems, clocks, strict=True) if s and stems.count(s) == 1}
        times_follow = bool(values) and values[0] < clocks[0] and values[-1] < clocks[-1]

        def nearest(i: int) -> int:
            if times_follow:
                return min(t for t in clocks if t > i)
            return max((t for t in clocks if t < i), default=clocks[0])

        return {i: by_stem.get(_stem(self.names[i]), nearest(i)) for i in values}

    def _changes(self, timing: Timing) -> bool:
        cells = self.cells[timing.main if timing.clock is None else timing.clock]
        return (
            2 * len(set(cells)) > len(cells)
            or not cells
            or self.names[timing.main] == self.names[0]
        )

    def _channel(self, i: int, time: int, apart: bool) -> Channel:
        tag, above = self.names[i], self.header.above
        if apart or not tag or _stem(tag) == _stem(self.names[time]) != "":
            own = _VALUE_SUFFIX.sub("", tag) or TIME_SUFFIX.sub("", self.names[time])
            tag = own or above[i] or above[time] or tag
        elif self.keys[i] == "value":
            tag = tag_in_title(self.header.title) or tag
        elif i + 1 < len(self.names) and self._is_quality(i + 1):
            tag = _VALUE_SUFFIX.sub("", tag) or tag
        unit = self.units[i].strip("()[] -") or unit_in_name(self.names[i])
        return Channel(tag, [i], unit=unit)

    def _is_quality(self, i: int) -> bool:
        if self.keys[i] in quality.NAMES:
            return True
        if re.fullmatch(r"Sts_\d\d", self.names[i]) and "millitm" in self.keys:  # FactoryTalk
            return True
        suffix = _QUALITY_SUFFIX.search(self.names[i])
        if suffix is None:
            return False
        # "RO1 status" may be a state, and "Permeate quality" a conductivity.
        of_its_neighbour = _stem(self.names[i]) == _stem(self.names[i - 1])
        return (of_its_neighbour and suffix[1].lower() != "status") or self._mostly(
            i, quality.is_quality_word
        )

    def _name_apart(self, channels: list[Channel]) -> None:
        """Columns of one name take their train's from the row above. Copies need no other."""
        if not channels:
            raise NoTable(f"{self.place}: has times but no named column of values.")
        own = [""] * len(self.names)
        for channel in channels:
            own[channel.columns[0]] = channel.tag
        # Two trains at a standstill have the same cells, but a name of their own over them.
        tags, above = list(filter(None, own)), self.header.above
        merged = len(tags) - len(set(tags)) > 1 and sum(map(is_train, above)) > 1
        if not (twins := self._twins(channels)) and not merged:
            return
        units = [""] * len(self.names)
        for channel in channels:
            cells = [] if channel.unit_column is None else self.cells[channel.unit_column]
            units[channel.columns[0]] = "".join(cells[:1]) or channel.unit or ""
        over = self.header.over
        with_units = [
            f"{tag} ({unit})" if unit else tag for tag, unit in zip(own, units, strict=True)
        ]
        for names in [*(stacked([*over[:rows][::-1], own]) for rows in (1, 2) if over), with_units]:
            for channel in channels:
                channel.tag = names[channel.columns[0]]
            if not self._twins(channels):
                return
        seen = Counter(own[i].casefold() for i in range(len(own)) if self._mostly(i, is_figure))
        for channel in channels:  # remarks and initials need only be kept apart
            channel.tag = tag = own[channel.columns[0]]
            if not self._mostly(channel.columns[0], is_figure):
                seen[tag.casefold()] += 1
                channel.tag += f" ({seen[tag.casefold()]})" * (seen[tag.casefold()] > 1)
        if not (twins := self._twins(channels)):
            return
        raise SourceError(
            f"{self.place}: different columns are named {twins!r}. "
            "Give each the name of its own tag."
        )

    def _twins(self, channels: list[Channel]) -> str | None:
        """A tag that heads columns with different cells."""
        first: dict[str, Channel] = {}
        for channel in channels:
            other = first.setdefault(channel.tag.casefold(), channel)
            if self.cells[other.columns[0]] != self.cells[channel.columns[0]]:
                return other.tag
        return None
