"""A refreshed plant, for a notebook."""

from dataclasses import dataclass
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


def open_plant(folder: Path | str) -> PublishedPlant:
    """Raises UserError if the folder has not been refreshed."""
    plant = PublishedPlant(Path(folder).expanduser().resolve())
    plant.tables()
    return plant
