"""A train as the Set-up screen edits it, and what must hold or follow when it is changed."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from twin.errors import SettingsError
from twin.guess.results import Place
from twin.pipeline.setup.questions import (
    in_words,
    quantity_of_signal,
)
from twin.plant import Train
from twin.plant.base import name_key
from twin.plant.units import UNITS, Unit

_LIKE_METERS = 0.25  # two meters that differ by less than this share read the same stream


class Tagged(NamedTuple):
    tags: tuple[str, ...]
    unit: str


class Size(NamedTuple):
    vessels: int
    elements: int


@dataclass(frozen=True)
class Outline:
    """As much of a [[trains]] block as the Set-up screen edits. There is a size for each stage."""

    name: str
    sizes: Sequence[Size]
    signals: Mapping[Place, Tagged]
    state: str | None = None
    running: tuple[str, ...] = ()
    running_above: Mapping[Place, float] = field(default_factory=dict)  # in the signal's unit


def outline_of(train: Train) -> Outline:
    blocks = enumerate([train.signals, *(stage.signals for stage in train.listed_stages)])
    measured = {(n, name): each for n, block in blocks for name, each in block.measured.items()}
    signals = {place: Tagged(each.tags, each.unit) for place, each in measured.items()}
    above = {
        p: each.running_above for p, each in measured.items() if each.running_above is not None
    }
    sizes = [Size(stage.vessels, stage.elements) for stage in train.stages]
    state = train.signals.state
    tag, running = (state.tag, state.running) if state else (None, ())
    return Outline(train.name, sizes, signals, tag, running, above)


def moved_threshold(
    threshold: float, quantity: str, units: tuple[str, str], levels: tuple[float, float]
) -> float:
    """A `running_above` for another column, from the old one's and the new one's units and usual
    readings. It stays as it is unless the column reads quite differently."""
    old, new = (UNITS[quantity][unit] for unit in units)
    converted = partial(_converted, old, new)
    if min(levels) > 0 and abs(levels[1] / converted(levels[0]) - 1) > _LIKE_METERS:
        return float(f"{threshold * levels[1] / levels[0]:.2g}")
    return threshold if old == new else float(f"{converted(threshold):.4g}")


def _converted(old: Unit, new: Unit, value: float) -> float:
    return (value * old.scale + old.offset - new.offset) / new.scale


def check_tags_apart(new: Outline, old: Outline, others: Iterable[Outline]) -> None:
    """Refuse a tag that `new` puts where another signal has it. Trains may share a header's."""
    own = sorted(_uses(new), key=str)
    theirs = [(each.name, *use) for each in others for use in _uses(each)]
    for tag, place, point in (use for use in own if use not in set(_uses(old))):
        clashes = [(other, "") for its, other, at in own if _same(its, tag) and at != point]
        clashes += [
            (other, f" of {owner}")
            for owner, its, other, _ in theirs
            if _same(its, tag) and "{id}" not in tag and not _may_share(place[1], other[1])
        ]
        for other, whose in clashes:
            raise SettingsError(
                f"Nothing was saved: {tag} cannot be both the {in_words(place)} and the "
                f"{in_words(other)}{whose}. Choose another column for one of them."
            )


def _same(tag: str, other: str) -> bool:
    return name_key(tag) == name_key(other)


def _uses(outline: Outline) -> Iterator[tuple[str, Place, object]]:
    """Each tag, its place, and the point that it measures: a stage's outlet is the next's inlet."""
    for (stage, name), signal in outline.signals.items():
        stream, _, quantity = name.partition("_")
        points: dict[str, object] = {
            "feed": (max(stage, 1) - 1, quantity),
            "concentrate": (stage or len(outline.sizes), quantity),
            "permeate": name,
        }
        for tag in signal.tags:
            yield tag, (stage, name), points.get(stream, (stage, name))
    if outline.state:
        yield outline.state, (0, "status"), "status"


def _may_share(one: str, other: str) -> bool:
    """Whether two trains can have one meter as these signals."""
    if {one, other} & {"dp", "npd"} or one == other == "permeate_flow":
        return False
    return quantity_of_signal(one) == quantity_of_signal(other)


def flow_factor(old: Outline, new: Outline) -> float:
    """By how much another unit changes the flow that vessels were assumed from."""
    flows = [place for place in old.signals if quantity_of_signal(place[1]) == "flow"]
    for place in sorted(flows, key=lambda place: (place[1] != "permeate_flow", place))[:1]:
        before, after = old.signals[place], new.signals.get(place)
        if after and after.tags == before.tags and after.unit in UNITS["flow"]:
            return UNITS["flow"][after.unit].scale / UNITS["flow"][before.unit].scale
    return 1
