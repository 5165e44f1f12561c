"""What-ifs on a published plant, for the command, the Python call and the screen."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pandas as pd

from twin.errors import SettingsError
from twin.findings.finding import listed
from twin.operation import fleet
from twin.operation.answer import TrainAnswer, answer
from twin.operation.asked import Asked
from twin.operation.limits import NO_GUIDES, CannotRun, DesignGuides, most_water
from twin.operation.model import TrainModel
from twin.physics.train import Operation
from twin.pipeline.operation.models import (
    NoModel,
    Read,
    guides_of,
    new_element,
    prices_of,
    train_model,
)
from twin.pipeline.operation.water import TrainWater
from twin.plant import Plant, Train, load_plant
from twin.plant.operation import Element
from twin.quality.limits import CONDUCTIVITY
from twin.store.schema import to_frame
from twin.store.tables import TABLES
from twin.store.warehouse import connect

IN_SERVICE_WITHIN = pd.Timedelta(days=2)  # of the plant's last day


@dataclass(frozen=True)
class Consequences:
    """The trains that a what-if touches, in flow order, and what is to be said of them together."""

    answers: list[TrainAnswer]
    notes: list[str]

    def frame(self) -> pd.DataFrame:
        return pd.concat([each.frame() for each in self.answers], ignore_index=True)


@dataclass(frozen=True)
class Operations:
    """A plant's trains as they ran up to `as_of`. Each is modelled when it is first asked for."""

    plant: Plant
    read: Read
    as_of: pd.Timestamp | None = None
    has_chemistry: bool = False  # whether `read` has its tables, and answers are to show it
    _models: dict[str, TrainModel] = field(default_factory=dict)
    _waters: dict[str, TrainWater] = field(default_factory=dict)

    def model(self, train: Train) -> TrainModel:
        if train.name not in self._models:
            self._models[train.name] = train_model(self.plant, train, self.read, self.as_of)
        return self._models[train.name]

    def asked(self, element: str | Element | None = None, **typed: Any) -> Asked:
        """From what a user typed. `element` is a data sheet, or the name of one in the settings."""
        if element is not None and not isinstance(element, Element):
            element = self.plant.element(str(element))
        return Asked.checked(element=element and new_element(element), **typed)

    def what_if(self, name: str, asked: Asked) -> Consequences:
        """One train as asked, and then the trains that it feeds. Raises CannotRun."""
        train = self.plant.train(name)
        first = self._answer(train, asked)
        return self._with_downstream(Consequences([first], []), {train.name: first.run})

    def without(self, name: str) -> Consequences:
        """The other trains on the same feed take up this one's flow, at their own recoveries."""
        train = self.plant.train(name)
        lost = float(self.model(train).now.permeate_m3h)
        alike = [each for each in self.plant.trains if _has_same_feed(self.plant, each, train)]
        peers = [each for each in self._in_service(alike) if each != train]
        if not peers:
            raise CannotRun(
                f"No other train that can be modelled is in service on {train.name}'s feed, so "
                f"its {lost:,.0f} m3/h would be lost."
            )
        now = np.array([self.model(each).now.permeate_m3h for each in peers])
        wanted = now.sum() + lost
        flows = fleet.shared_out(wanted, now, self._most_m3h(peers, NO_GUIDES))
        answers = [
            self._answer(each, Asked(permeate_m3h=float(flow)))
            for each, flow in zip(peers, flows, strict=True)
        ]
        notes = [f"{train.name} makes {lost:,.0f} m3/h. The other trains can make all of it up."]
        if (short := wanted - flows.sum()) > 1e-3 * lost:
            notes[0] = (
                f"{train.name} makes {lost:,.0f} m3/h. At their highest feed pressures, the other "
                f"trains fall {short:,.0f} m3/h short of making it up."
            )
        guided = np.maximum(self._most_m3h(peers, guides_of(self.plant)), now).sum()
        if wanted - guided > short + 1e-2 * lost:
            notes.append(f"Within the design guides they fall {wanted - guided:,.0f} m3/h short.")
        if unknown := [each.name for each in peers if not each.max_feed_bar]:
            which = "the trains" if len(unknown) == len(peers) > 1 else listed(unknown)
            notes.append(
                "The pumps are taken to give any pressure that the elements allow: set "
                f"max_feed_bar on {which}."
            )
        if idle := [each.name for each in alike if each not in (train, *peers)]:
            notes.append(f"Left out, as not in service or not modelled: {', '.join(idle)}.")
        runs = {each.model.name: each.run for each in answers}
        return self._with_downstream(Consequences(answers, notes), {**runs, train.name: None})

    def _answer(self, train: Train, asked: Asked) -> TrainAnswer:
        plant = self.plant
        found = answer(self.model(train), asked, prices_of(plant, train), guides_of(plant))
        limit = plant.permeate_bounds(train.name).get(CONDUCTIVITY)
        if limit and (us_cm := found.then["permeate_conductivity_us_cm"][-1]) > limit.value:
            over = (
                f"{train.name}'s permeate, at {CONDUCTIVITY.amount(us_cm)}, is above its limit of "
                f"{CONDUCTIVITY.amount(limit.value)}."
            )
            found = replace(found, warnings=(over, *found.warnings))
        return self.water(train).added_to(found) if self.has_chemistry else found

    def water(self, train: Train) -> TrainWater:
        water = TrainWater(self.plant, train, self.model(train), self.read, self.as_of)
        return self._waters.setdefault(train.name, water)

    def _most_m3h(self, trains: list[Train], guides: DesignGuides) -> np.ndarray:
        models = map(self.model, trains)
        most = [most_water(each, Asked(), each.record.max_feed_bar, guides) for each in models]
        return np.array([0.999 * each.permeate_m3h[0] if each else 0.0 for each in most])

    def _in_service(self, trains: list[Train]) -> list[Train]:
        days = {}
        for train in trains:
            with suppress(NoModel):
                days[train.name] = self.model(train).day
        since = max(days.values(), default=pd.Timestamp.max) - IN_SERVICE_WITHIN
        return [train for train in trains if train.name in days and days[train.name] >= since]

    def _with_downstream(
        self, outcome: Consequences, changed: dict[str, Operation | None]
    ) -> Consequences:
        """`changed` has each changed train's run, or None for one that is stopped."""
        plant = self.plant
        for train in sorted(plant.trains, key=lambda each: len(plant.upstream_of(each))):
            feeders = [plant.train(name) for name in train.fed_by.trains] if train.fed_by else []
            if not train.fed_by or not any(each.name in changed for each in feeders):
                continue
            running = self._in_service(feeders)
            now = {f.name: self.model(f).now for f in feeders if f in running or f.name in changed}
            then = [run for name in now if (run := changed.get(name, now[name])) is not None]
            try:
                if not then:
                    raise CannotRun(f"{train.name} would have no feed.")
                asked = fleet.passed_on(
                    self.model(train), train.fed_by.stream, [*now.values()], then
                )
                outcome.answers.append(self._answer(train, asked))
                changed[train.name] = outcome.answers[-1].run
            except (CannotRun, NoModel) as error:
                outcome.notes.append(f"Downstream, {error}")
        return outcome


def _has_same_feed(plant: Plant, one: Train, other: Train) -> bool:
    streams = {each.fed_by and each.fed_by.stream for each in (one, other)}
    chained = one in plant.upstream_of(other) or other in plant.upstream_of(one)
    return one.feed_water == other.feed_water and len(streams) == 1 and not chained


def day_of(as_of: date | str | None) -> pd.Timestamp | None:
    if as_of is None:
        return None
    with suppress(ValueError, TypeError, AttributeError):
        day = date.fromisoformat(as_of.strip()[:10]) if isinstance(as_of, str) else as_of
        return pd.Timestamp(day.year, day.month, day.day)
    raise SettingsError(f'as_of is "{as_of}". Give a day, as in 2024-06-30.')


def open_operations(folder: Path | str, as_of: date | str | None = None) -> Operations:
    """The trains as last published, with the settings as they are now."""

    def read(table: str, train: str) -> pd.DataFrame:
        with connect(folder) as database:
            try:
                rows = database.sql(f'FROM "{table}" WHERE train = ?', params=[train])
                return to_frame(TABLES[table].to_arrow(rows.to_arrow_table()))
            except duckdb.CatalogException:
                raise NoModel(
                    f"{folder} was last refreshed by a release that had no what-ifs. "
                    "Run `rotwin refresh` on the folder."
                ) from None

    return Operations(load_plant(folder), read, day_of(as_of), has_chemistry=True)
