"""How `rotwin init` fares on made-up exports in many naming styles."""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from tests.guess.later_styles import LATER_STYLES
from tests.guess.naming import ASKED, OUTCOMES, SILENT, trial

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("set", nargs="?", default="STYLES")
    parser.add_argument("--seeds", type=int, nargs=2, default=(1000, 1050))
    asked = parser.parse_args()
    with TemporaryDirectory() as folder:
        rows = trial(LATER_STYLES, range(*asked.seeds), Path(folder))
    for row in rows[rows.outcome.isin([SILENT, ASKED])].sort_values("outcome").itertuples():
        print(row.outcome, row.style, row.seed, *row.faults[:2], sep=" | ")
    counts = pd.crosstab(rows["style"], rows.outcome, margins=True)
    print(counts.reindex(columns=[*OUTCOMES, "All"], fill_value=0).to_string())
