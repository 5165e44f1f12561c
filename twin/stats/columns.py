"""Many small blocks of rows as one table. A frame for each would take far longer to make."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

Columns = Mapping[str, Any]


def stacked(blocks: Sequence[Columns]) -> pd.DataFrame:
    """In a block, an array is a column, and anything else a label of all its rows. A block with
    no array is one row. A column that is an array in one block must be so in all."""
    lengths = [
        next((len(each) for each in block.values() if isinstance(each, np.ndarray)), 1)
        for block in blocks
    ]
    of_row, columns = np.arange(len(blocks)).repeat(lengths), {}
    for name in dict.fromkeys(name for block in blocks for name in block):
        parts: list[Any] = [block.get(name) for block in blocks]
        is_array = isinstance(parts[0], np.ndarray)
        columns[name] = np.concatenate(parts) if is_array else pd.Series(parts).array.take(of_row)
    return pd.DataFrame(columns, copy=False)
