"""The table `exports`: every content that a source's files have had."""

from collections import Counter

import pandas as pd

from twin.store.ledger import Ledger


def exports_table(source: str, ledger: Ledger) -> pd.DataFrame:
    replaced = Counter[int]()
    for month in ledger.replaced.values():
        for each in month:
            replaced[each.by] += each.readings
    rows = [
        (load.file, version, load.saved, load.rows, replaced[number], load.forgotten)
        + ((load.first, load.last) if load.first <= load.last else (None, None))
        for number, version, load in ledger.listed()
    ]
    columns = ["file", "version", "saved", "readings", "replaced", "forgotten"]
    table = pd.DataFrame(rows, columns=[*columns, "first_reading", "last_reading"])
    for column, unit in (("saved", "ns"), ("first_reading", "us"), ("last_reading", "us")):
        table[column] = pd.to_datetime(table[column], unit=unit, utc=True)
    return table.assign(source=source)
