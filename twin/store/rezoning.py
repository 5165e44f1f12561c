"""Move a source's wall-clock readings to a corrected time zone, so that it can be undone.

A zone has no place for a time in the hour that its clocks skip, and only one place for a time
that another zone repeats. Such rows are stranded: kept by their wall time, for a later zone.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from connectors.exports.times import Times
from connectors.exports.zones import Instants, to_utc
from twin.plant.base import name_key
from twin.store.layers import EMPTY, Layer, Loads, Origins, Settled, micros_of, settle, stacked
from twin.store.ledger import Ledger
from twin.store.months import (
    Kinds,
    MonthReport,
    layers_in,
    months_with_rows,
    read_layers,
    stage_month,
    write_layers,
)
from twin.store.readings import open_ledger, ranks_of, stage_ledger
from twin.store.transaction import delete_with, transaction

_STRANDED = "stranded.origins"
_ONCE, _FIRST_PASS, _SECOND_PASS = range(3)


def move_to_zone(folder: Path, zone: str) -> None:
    """Make the stored times what they would be, had the wall clock been read in `zone`."""
    ledger = open_ledger(folder)
    if ledger.zone in (None, zone):
        return
    with transaction(folder) as staging:
        on_the_wall = any(load.wall_clock for load in ledger.loads.values())
        reports = _Move(staging, ledger, zone).months() if on_the_wall else {}
        ledger.zone = zone
        stage_ledger(staging, ledger, reports)


class _Move:
    def __init__(self, staging: Path, ledger: Ledger, zone: str) -> None:
        self._staging, self._ledger, self._old, self._new = staging, ledger, str(ledger.zone), zone
        self._origins = Origins(ranks_of(ledger))
        self._moving = Loads(n for n, load in ledger.loads.items() if load.wall_clock)
        self._placed: dict[str, dict[str, list[Layer]]] = defaultdict(lambda: defaultdict(list))
        self._stranded: dict[str, dict[int, list[Layer]]] = defaultdict(lambda: defaultdict(list))

    def months(self) -> dict[str, MonthReport]:
        folder, waiting = self._staging.parent, self._stranded_before()
        reports: dict[str, MonthReport] = {}
        stored = months_with_rows(folder)
        for month in sorted({*stored, *waiting}):
            of_month = {name_key(tag): kinds for tag, kinds in waiting[month].items()}
            self._placed.setdefault(month, defaultdict(list))
            for tag, shown, hidden in layers_in(folder, month, self._origins, waiting[month]):
                self._move(tag, stacked([hidden, shown]), of_month.get(name_key(tag), {}))
            # No row moves as far as a month, so those before this one are complete.
            reports |= {done: self._stage(done) for done in list(self._placed) if done < month}
        reports |= {month: self._stage(month) for month in list(self._placed)}
        stranded = {
            tag: {kind: stacked(layers) for kind, layers in kinds.items()}
            for tag, kinds in self._stranded.items()
        }
        if stranded:
            write_layers(self._staging / _STRANDED, stranded, self._origins)
        else:
            delete_with(self._staging, _STRANDED)
        for load in (self._ledger.loads[number] for number in self._moving):
            if load.first <= load.last:
                span = _instants(_wall(np.array([load.first, load.last]), self._old), self._new)
                load.first, load.last = int(span.first[0]), int(span.second[1])
        for report in reports.values():
            report.emptied = True  # a tag's only rows may be stranded
        return reports

    def _stranded_before(self) -> dict[str, dict[str, Kinds]]:
        """By the month in which the zone until now has their wall time."""
        now = {old: n for n, load in self._ledger.loads.items() for old in (n, *load.former)}
        found: dict[str, dict[str, Kinds]] = defaultdict(lambda: defaultdict(dict))
        for tag, kinds in read_layers(self._staging.parent / _STRANDED, self._origins).items():
            for kind, layer in kinds.items():
                layer = self._of(layer, lambda loads: Loads(now[n] for n in loads if n in now))
                for month, rows in _by_month(layer, _instants(_times(layer), self._old).first):
                    found[month][tag][kind] = rows
        return found

    def _move(self, tag: str, layer: Layer, stranded: Kinds) -> None:
        self._place(tag, self._of(layer, lambda loads: loads - self._moving))
        layer = self._of(layer, self._moving.intersection)
        utc = _times(layer)
        layer = layer.at(_wall(utc, self._old))
        was = _instants(_times(layer), self._old)
        kinds = np.where(was.first == was.second, _ONCE, _FIRST_PASS + (utc != was.first))
        once, first, second = (
            stacked([layer.where(kinds == kind), stranded.get(kind, EMPTY)]) for kind in range(3)
        )
        once = self._giving_way(once, stacked([first, second]))  # they stood in for those
        now = _instants(_times(once), self._new)
        self._place(tag, once.at(now.first).where(~now.skipped))
        self._strand(tag, _ONCE, once.where(now.skipped))
        left = []
        for kind, rows in ((_FIRST_PASS, first), (_SECOND_PASS, second)):
            now = _instants(_times(rows), self._new)
            fits = now.first != now.second
            self._place(tag, rows.at(now.first if kind == _FIRST_PASS else now.second).where(fits))
            self._strand(tag, kind, rows.where(~fits))
            left.append(rows.at(now.first).where(~fits & ~now.skipped))
        # As when such a file is read: of two rows with one time, the last stands.
        self._place(tag, stacked([self._giving_way(*left), left[1]]))

    def _giving_way(self, layer: Layer, to: Layer) -> Layer:
        for code in np.unique(to.codes):
            loads, times = self._origins.sets[code], _times(to)[to.codes == code]
            layer = self._origins.without(layer, loads, times)
        return self._of(layer, Loads)

    def _of(self, layer: Layer, choose: Callable[[Loads], Loads]) -> Layer:
        codes = self._origins.mapped(layer.codes, choose)
        return Layer(layer.rows, codes).where(codes != self._origins.code(Loads()))

    def _place(self, tag: str, layer: Layer) -> None:
        for month, rows in _by_month(layer, _times(layer)):
            self._placed[month][tag].append(rows)

    def _strand(self, tag: str, kind: int, layer: Layer) -> None:
        if len(layer.codes):
            self._stranded[tag][kind].append(layer)

    def _stage(self, month: str) -> MonthReport:
        spellings, layers = dict[str, str](), defaultdict[str, list[Layer]](list)
        for tag, placed in self._placed.pop(month).items():
            layers[spellings.setdefault(name_key(tag), tag)] += placed

        def settled() -> Iterator[tuple[str, Settled, bool]]:
            for tag in sorted(layers, key=name_key) or [""]:
                yield tag, settle(layers[tag], self._origins, Loads), True

        return stage_month(self._staging, month, settled, self._origins)


def _times(layer: Layer) -> np.ndarray:
    return micros_of(layer.rows)


def _wall(utc: np.ndarray, zone: str) -> np.ndarray:
    instants = pd.DatetimeIndex(utc.view("datetime64[us]"), tz="UTC")
    return instants.tz_convert(zone).tz_localize(None).to_numpy().view(np.int64)


def _instants(wall: np.ndarray, zone: str) -> Instants:
    return to_utc(Times(wall, np.zeros(len(wall), bool)), zone)


def _by_month(layer: Layer, utc: np.ndarray) -> Iterator[tuple[str, Layer]]:
    months = utc.view("datetime64[us]").astype("datetime64[M]")
    for month in np.unique(months):
        yield str(month), layer.where(months == month)
