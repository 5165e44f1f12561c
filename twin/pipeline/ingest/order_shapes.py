"""How each list of work orders was understood, for `rotwin check`."""

from contextlib import suppress
from fnmatch import fnmatch

import pandas as pd

from connectors import work_orders as export
from connectors.errors import SourceError
from connectors.exports import Shape, read_records
from twin.pipeline.ingest.ledger import find_files, options_of
from twin.pipeline.job import Job
from twin.plant.sources import WorkOrderSource
from twin.store.ledger import Ledger

_FILES_SHOWN, _ROWS_SHOWN = 5, 3


def order_shapes(
    job: Job, source: WorkOrderSource, orders: pd.DataFrame, show: str
) -> tuple[list[Shape], int]:
    """Of the newest files that match `show`; and how many that leaves out.

    A file that cannot be read is not listed; `ingest_work_orders` says why.
    """
    paths, shapes = {}, []
    with suppress(SourceError):
        paths = find_files(job, source, source.path, Ledger()) if source.path else {}
    names = [name for name in paths if fnmatch(name, show) or name.endswith(show)]
    names.sort(key=lambda name: paths[name].stat().st_mtime)
    options = options_of(job, source)
    for name in sorted(names[-_FILES_SHOWN:]):
        with suppress(SourceError):
            records = read_records(paths[name], export.SPELLINGS, export.REQUIRED, options, name)
            places = tuple(f"{place}, line " for place in set(records.places))
            own = orders[orders["place"].str.startswith(places)].dropna(subset="started")
            taken = {f"{standard} ": heading for standard, heading in records.headers.items()}
            sample = [_as_stored(row) for row in own.head(_ROWS_SHOWN).to_dict("records")]
            shapes.append(
                Shape(name, "a row for each order", taken, records.left, _span(own), sample)
            )
    return shapes, max(len(names) - _FILES_SHOWN, 0)


def _span(orders: pd.DataFrame) -> tuple[int, int] | None:
    micros = orders["started"].dt.as_unit("us").astype("int64")
    return (micros.min(), micros.max()) if len(micros) else None


def _as_stored(order: dict) -> dict:
    state = "cancelled" if order["cancelled"] else "done" if order["done"] else "not done"
    asset, text = (order[n] if isinstance(order[n], str) else "-" for n in ("asset", "description"))
    said = f"{text[:60]} ({state}, {order['category']})"
    return {
        "time": order["started"],
        "tag": asset,
        "value": None,
        "text": said,
        "unit": "",
        "good": True,
    }
