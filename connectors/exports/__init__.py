"""Exports as people save them.

A file is opened into sheets of cells (`sheets`, `delimited`, `workbooks`). A sheet's `layout` is
found first; then its cells become `times`, `numbers` and `quality`. `sheet_reader` and `series`
put those together for readings, and `records` for small tables such as work orders.
"""

from connectors.exports.cells import SetAside, Undecided
from connectors.exports.options import Options
from connectors.exports.records import Records, read_records
from connectors.exports.series import Export, readings_from_table
from connectors.exports.shape import Shape

REVISION = 2  # raised whenever a file that loaded before would now give other readings

__all__ = [
    "REVISION",
    "Export",
    "Options",
    "Records",
    "SetAside",
    "Shape",
    "Undecided",
    "read_records",
    "readings_from_table",
]
