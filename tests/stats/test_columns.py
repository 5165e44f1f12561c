import numpy as np
import pandas as pd

from twin.stats.columns import stacked


def test_stacked_blocks_are_what_pandas_makes_of_a_frame_for_each():
    blocks = [
        {"train": "B", "stage": 2, "npd_bar": np.array([1.5, 1.6])},
        {"train": "C", "stage": 1, "npd_bar": np.array([])},
        {"train": "A", "stage": 1, "npd_bar": np.array([0.9])},
    ]
    expected = pd.concat(map(pd.DataFrame, blocks), ignore_index=True)
    pd.testing.assert_frame_equal(stacked(blocks), expected)


def test_a_block_with_no_array_is_one_row_even_if_it_holds_a_list():
    rows = stacked([{"wear": [1.0, 2.0]}, {"wear": [3.0, 4.0], "note": "new"}])
    assert rows["wear"].tolist() == [[1.0, 2.0], [3.0, 4.0]]
    assert rows["note"].isna().tolist() == [True, False]
