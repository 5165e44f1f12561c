"""Work orders as IBM Maximo, SAP PM, Infor EAM or a spreadsheet exports them.

`columns` chooses a list's columns by their meaning, `rows` reads them, and `codes` says what its
types and statuses mean. The words of all three are data, which `vocabulary` loads.
"""

from connectors.work_orders.codes import category_of, is_site_specific, progress_of, state_of
from connectors.work_orders.columns import REQUIRED, SPELLINGS
from connectors.work_orders.rows import TIMES, with_every_column, work_orders_in

__all__ = [
    "REQUIRED",
    "SPELLINGS",
    "TIMES",
    "category_of",
    "is_site_specific",
    "progress_of",
    "state_of",
    "with_every_column",
    "work_orders_in",
]
