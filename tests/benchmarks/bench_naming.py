"""How `rotwin init` fares on made-up exports in many naming styles."""

from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from tests.guess.held_out_styles import HELD_OUT_STYLES
from tests.guess.naming import OUTCOMES, SILENT, trial
from tests.guess.tricks import TRICKS


def main(seeds=range(3000, 3010), styles=HELD_OUT_STYLES, tricks=TRICKS):
    with TemporaryDirectory() as folder:
        found = {trick: trial(styles, seeds, Path(folder, trick), trick) for trick in tricks}
    rows = pd.concat(found, names=["headings"]).reset_index()
    counts = pd.crosstab(rows["headings"], rows["outcome"], margins=True)
    print(counts.reindex(index=tricks, columns=[*OUTCOMES, "All"], fill_value=0).to_string())
    for row in rows[rows["outcome"] == SILENT].itertuples():
        print(row.headings, row.style, row.seed, *row.faults[:2], sep=" | ")
