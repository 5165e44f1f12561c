"""Tables of forecasts, their scores, and the work that they call for."""

from twin.store.schema import Table

TABLES: tuple[Table, ...] = ()
