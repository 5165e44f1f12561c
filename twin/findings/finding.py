"""The one shape of everything that needs a person."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from hashlib import sha256
from typing import Literal

Severity = Literal["info", "warning", "critical"]


@dataclass(frozen=True)
class Finding:
    """One episode. `started` is None for a standing note, and `ended` is None while it is open.

    `topic` tells apart findings of one kind on one asset, such as two stuck sensors.
    """

    asset: str
    kind: str
    severity: Severity
    started: date | None
    ended: date | None
    message: str
    advice: str
    value: float | None = None
    threshold: float | None = None
    topic: str = ""

    @property
    def id(self) -> str:
        """The same for the same episode at every refresh."""
        started = f"{self.started:%Y-%m-%d}" if self.started else ""
        identity = "\n".join([self.asset, self.kind, self.topic, started])
        return sha256(identity.encode()).hexdigest()[:10]


def once_for_all(notes: Iterable[Finding], trains: int) -> Iterator[Finding]:
    """A note that several of a plant's `trains` share word for word is given once."""
    alike: dict[Finding, list[str]] = {}
    for note in notes:
        alike.setdefault(replace(note, asset="plant"), []).append(note.asset)
    for note, names in alike.items():
        if len(names) == 1:
            yield replace(note, asset=names[0])
        else:
            who = "All trains" if len(names) == trains else f"Trains {listed(names)}"
            yield replace(note, message=f"{who}: {note.message}", topic=f"{note.topic} {who}")


def listed(items: Iterable[object]) -> str:
    *others, last = map(str, items)
    return f"{', '.join(others)} and {last}" if others else last
