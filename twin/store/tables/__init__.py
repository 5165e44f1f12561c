"""Every published table, by name and by subject."""

from twin.store.schema import Table
from twin.store.tables import (
    advice,
    chemistry,
    core,
    events,
    fit,
    forecasts,
    ingest,
    monitoring,
    operation,
    planning,
    quality,
    reliability,
    review,
    stages,
)

AREAS: dict[str, tuple[Table, ...]] = {
    "What was read": (core.READINGS_VIEW, *ingest.TABLES),
    "Trains, findings and runs": core.TABLES,
    "Stages": (*stages.TABLES, *events.TABLES),
    "The twin": fit.TABLES,
    "Forecasts": forecasts.TABLES,
    "What-ifs": operation.TABLES,
    "Planning": (*advice.TABLES, *planning.TABLES),
    "Chemistry and set-points": chemistry.TABLES,
    "Water quality": quality.TABLES,
    "Months, the budget and recipes": review.TABLES,
    "Reliability": reliability.TABLES,
    "Pumps and demand": monitoring.TABLES,
}
TABLES: dict[str, Table] = {
    table.name: table
    for tables in AREAS.values()
    for table in tables
    if table is not core.READINGS_VIEW
}

__all__ = ["AREAS", "TABLES", "Table"]
