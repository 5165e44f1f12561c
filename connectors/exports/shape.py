"""What a table's columns were found to be, for the reader and in words for the user."""

from dataclasses import dataclass, field

from connectors.exports.cells import excerpt
from connectors.exports.columns import Columns
from connectors.exports.numbers import is_figure
from connectors.exports.timing import Timing


@dataclass
class Channel:
    """A column of values. In a long table the first filled one of several gives the value."""

    tag: str
    columns: list[int]
    qualities: list[int] = field(default_factory=list)
    unit: str | None = None
    unit_column: int | None = None


@dataclass
class Group:
    """The columns that share one time column."""

    timing: Timing
    keys: list[int] = field(default_factory=list)  # their cells start each tag: a train, a sensor
    is_long: bool = False  # whether the last key is the tag itself
    channels: list[Channel] = field(default_factory=list)

    @property
    def values(self) -> list[int]:
        return [i for channel in self.channels for i in channel.columns]

    @property
    def columns(self) -> list[int]:
        return [*self.timing.parts.values(), *self.keys[-1:] * self.is_long, *self.values]


@dataclass
class Shape:
    """How one sheet was understood."""

    place: str
    kind: str
    taken: dict[str, str] = field(default_factory=dict)  # what for, and which columns
    left: list[str] = field(default_factory=list)
    span: tuple[int, int] | None = None  # UTC microseconds
    sample: list[dict] = field(default_factory=list)  # its first readings, each with its unit


def described(columns: Columns, groups: list[Group]) -> Shape:
    """Also notes the figures that are left for want of a heading."""
    names = [name or f"column {i + 1}" for i, name in enumerate(columns.names)]
    main, channels = groups[0], [channel for group in groups for channel in group.channels]
    roles = {
        "time": [i for group in groups for i in group.timing.parts.values()],
        "series": main.keys,
        "values": [i for group in groups for i in group.values],
        "units": [c.unit_column for c in channels if c.unit_column is not None],
        "quality": sorted({i for channel in channels for i in channel.qualities}),
    }
    taken = {
        role: excerpt(
            (" + " if role == "time" and len(groups) == 1 else ", ").join(names[i] for i in found),
            300,
        )
        for role, found in roles.items()
        if found
    }
    if part := main.timing.lacks:
        taken[part] = (
            f"{main.timing.stated}, from the title" if main.timing.stated else "the line above"
        )
    if main.timing.shift is not None:
        taken["time"] += " (shifts stand at 06:00, 14:00 and 22:00)"
    if main.timing.carried:
        taken["time"] += " (where left out, as in the row above)"
    used = {i for found in roles.values() for i in found}
    left = [
        i for i in range(len(names)) if i not in used and (columns.names[i] or columns.cells[i])
    ]
    first = min(used)  # what stands before it numbers the rows
    nameless = [
        i for i in left if i > first and not columns.names[i] and columns.mostly(i, is_figure)
    ]
    for i in [*nameless, *columns.header.unnamed][:1]:
        columns.notes.append(
            f"{columns.place}: column {i + 1} holds figures but has no heading, so it was left "
            "out. Give it one."
        )
    if len(lines := columns.header.passed_over) > 1:
        columns.notes.append(
            f"{columns.place}: lines {lines[0]} to {lines[-1]} look like readings, but stand above "
            "the header and were left out. Save each table as a file of its own."
        )
    kind = "one reading a row" if main.is_long else "a column for each tag"
    if len(groups) > 1 and not main.is_long:
        kind = "a time for each tag"
    elif main.keys and not main.is_long:
        kind = "a row for each train, a column for each signal"
    beyond = [f"column {i + 1}" for i in columns.header.unnamed]
    return Shape(columns.place, kind, taken, [names[i] for i in left] + beyond)
