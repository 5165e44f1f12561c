import pandas as pd
import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

from twin.store.results import read_results, write_part
from twin.store.schema import Table

TABLE = Table("t", "", ("train", "stage"), {"train": ("VARCHAR", ""), "stage": ("INTEGER", "")})
KEYS = st.lists(st.tuples(st.sampled_from(["A", "B", "b"]), st.none() | st.integers(1, 3)))


@given(KEYS, st.booleans())
def test_rows_come_in_the_order_of_pythons_sort_with_nulls_last(keys, by_train_already):
    keys = sorted(keys, key=lambda key: key[0]) if by_train_already else keys
    rows = pa.Table.from_pylist(
        [{"train": train, "stage": stage} for train, stage in keys], TABLE.arrow_schema
    )
    found = [tuple(row.values()) for row in TABLE.in_order(rows).to_pylist()]
    assert found == sorted(keys, key=lambda key: (key[0], key[1] or 9))


def test_some_columns_come_with_the_key_and_in_its_order_whatever_the_files_names(tmp_path):
    for part, train in (("a.1", "RO-2"), ("a.2", "RO-1")):
        rows = {"train": train, "day": pd.to_datetime(["2025-01-02", "2025-01-01"])}
        write_part(tmp_path, "train_daily", part, pd.DataFrame(rows | {"npd_bar": [2.0, 1.0]}))
    found = read_results(tmp_path, "train_daily", columns=["npd_bar"])
    assert found.column_names == ["train", "day", "npd_bar"]
    assert found["train"].to_pylist() == ["RO-1", "RO-1", "RO-2", "RO-2"]
    assert found["npd_bar"].to_pylist() == [1, 2, 1, 2]
