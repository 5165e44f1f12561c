"""One definition of each table, from which storage, comments and the data dictionary follow."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

ARROW_TYPES = {
    "VARCHAR": pa.string(),
    "DOUBLE": pa.float64(),
    "FLOAT": pa.float32(),
    "INTEGER": pa.int32(),
    "BIGINT": pa.int64(),
    "BOOLEAN": pa.bool_(),
    "DATE": pa.date32(),
    "TIMESTAMP": pa.timestamp("us"),
    "TIMESTAMPTZ": pa.timestamp("us", "UTC"),
}


@dataclass(frozen=True)
class Table:
    """`columns` maps a name to its DuckDB type and its comment. Rows are sorted by `key`."""

    name: str
    comment: str
    key: tuple[str, ...]
    columns: dict[str, tuple[str, str]]

    @cached_property
    def arrow_schema(self) -> pa.Schema:
        return pa.schema({name: _arrow_type(kind) for name, (kind, _) in self.columns.items()})

    def to_arrow(self, rows: pd.DataFrame | pa.Table) -> pa.Table:
        """Give rows this table's columns and types. NaN and absent columns become null."""
        if not isinstance(rows, pa.Table):
            given = dict(rows.items())
        elif rows.schema == self.arrow_schema:
            return rows.replace_schema_metadata()
        else:
            given = dict(zip(rows.column_names, rows.columns, strict=True))
        if unknown := given.keys() - self.columns.keys():
            raise KeyError(f"the table {self.name} has no columns {sorted(unknown)}")
        count = len(rows)
        columns = [
            _column(given[field.name], field.type)
            if field.name in given and count
            else pa.nulls(count, field.type)
            for field in self.arrow_schema
        ]
        return pa.table(columns, schema=self.arrow_schema)

    def only(self, columns: Collection[str]) -> "Table":
        """With these columns and the key."""
        wanted = {*self.key, *columns}
        return replace(self, columns={n: c for n, c in self.columns.items() if n in wanted})

    def joined(self, parts: list[pa.Table]) -> pa.Table:
        return self.in_order(pa.concat_tables(parts or [self.arrow_schema.empty_table()]))

    def in_order(self, rows: pa.Table) -> pa.Table:
        """Sorted by the key. Steps mostly write in that order, which is far quicker to confirm."""
        tied = pa.repeat(True, max(len(rows) - 1, 0))
        for name in self.key if len(tied) else ():
            this, following = rows[name][:-1], rows[name][1:]
            if rows[name].null_count or pc.any(pc.and_(tied, pc.greater(this, following))).as_py():
                return rows.sort_by([(name, "ascending") for name in self.key])
            tied = pc.and_(tied, pc.equal(this, following))
        return rows


def to_frame(rows: pa.Table) -> pd.DataFrame:
    """Rows as pandas, with dates as datetime64 so that they compare and subtract."""
    fields = [
        field.with_type(pa.timestamp("us")) if field.type == pa.date32() else field
        for field in rows.schema
    ]
    return rows.cast(pa.schema(fields)).to_pandas()


def _arrow_type(kind: str) -> pa.DataType:
    return pa.list_(ARROW_TYPES[kind[:-2]]) if kind.endswith("[]") else ARROW_TYPES[kind]


def _column(values: pd.Series | pa.ChunkedArray, kind: pa.DataType) -> pa.Array:
    array = values
    if isinstance(values, pd.Series):  # Arrow takes plain numbers quicker from NumPy
        is_plain = isinstance(values.dtype, np.dtype) and values.dtype.kind in "fib"
        array = pa.array(values.to_numpy() if is_plain else values, from_pandas=True)
    if array.type == kind:
        return array
    if array.null_count == len(array):
        return pa.nulls(len(array), kind)
    return array.cast(kind, safe=not pa.types.is_temporal(kind))
