"""How `rotwin init` fares on made-up exports in many naming styles."""

from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from tests.guess.held_out_styles import HELD_OUT_STYLES
from tests.guess.later_styles import LATER_STYLES
from tests.guess.naming import OUTCOMES, SILENT, trial
from tests.guess.styles import STYLES

SETS = {"Held out": HELD_OUT_STYLES, "Built against": STYLES + LATER_STYLES}


def main(seeds=range(1000, 1030), sets=SETS):
    for title, styles in sets.items():
        with TemporaryDirectory() as folder:
            rows = trial(styles, seeds, Path(folder))
        counts = pd.crosstab(rows["style"], rows.outcome, margins=True)
        print(title, counts.reindex(columns=[*OUTCOMES, "All"], fill_value=0).to_string(), sep="\n")
        for row in rows[rows.outcome == SILENT].itertuples():
            print(row.outcome, row.style, row.seed, *row.faults[:2], sep=" | ")
