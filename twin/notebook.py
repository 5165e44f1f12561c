"""A refreshed plant, for a notebook."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from twin.errors import UserError
from twin.plant.base import suggestion
from twin.store.warehouse import query


@dataclass(frozen=True)
class PublishedPlant:
    """Each call reads the warehouse as it is then, and leaves nothing open."""

    folder: Path

    def tables(self) -> list[str]:
        return self.sql("SHOW TABLES")["name"].tolist()

    def table(self, name: str) -> pd.DataFrame:
        if name not in (names := self.tables()):
            raise UserError(f'There is no table "{name}". {suggestion(name, names)}')
        return self.sql(f'FROM "{name}"')

    def sql(self, sql: str, *parameters: Any) -> pd.DataFrame:
        """The result of a query, with `parameters` in the place of its question marks."""
        return query(self.folder, sql, parameters)

    def what_if(
        self,
        train: str,
        as_of: date | str | None = None,
        permeate_m3h: float | None = None,
        recovery: float | None = None,
        feed_pressure_bar: float | None = None,
        temperature_c: float | None = None,
        feed_conductivity_us_cm: float | None = None,
        *,
        recycle_m3h: float | None = None,
        ph: float | None = None,
        after: str | None = None,
        stage: int | None = None,
        element: str | None = None,
    ) -> pd.DataFrame:
        """A train run otherwise: a row for each stage, and one for the whole whose `stage` is null.

        What is not given stays as on the last running day up to `as_of`. `after` is "cleaning" or
        "replacement", and `element` a name from [[elements]]; both act on `stage`, or on all. Each
        figure also comes as `_now`, `_low` and `_high`. The trains that this one feeds follow it.
        Raises UserError, with what stops it, for a duty that cannot run.
        """
        from twin.pipeline.operation.what_if import open_operations

        operations = open_operations(self.folder, as_of)
        asked = operations.asked(
            permeate_m3h=permeate_m3h,
            recovery=recovery,
            feed_pressure_bar=feed_pressure_bar,
            temperature_c=temperature_c,
            feed_conductivity_us_cm=feed_conductivity_us_cm,
            recycle_m3h=recycle_m3h,
            ph=ph,
            after=after,
            stage=stage,
            element=element,
        )
        return operations.what_if(train, asked).frame()

    def without(self, train: str, as_of: date | str | None = None) -> pd.DataFrame:
        """The other trains taking up this one's flow, in the rows of `what_if`."""
        from twin.pipeline.operation.what_if import open_operations

        return open_operations(self.folder, as_of).without(train).frame()


def open_plant(folder: Path | str) -> PublishedPlant:
    """Raises UserError if the folder has not been refreshed."""
    plant = PublishedPlant(Path(folder).expanduser().resolve())
    plant.tables()
    return plant
