"""The table `residue`, read back."""

from typing import Any

import pandas as pd

from twin.membranes.fit.residue import ESTIMATES, Residue
from twin.stats.estimate import Estimate


def load_residues(table: pd.DataFrame) -> dict[tuple[str, int, str], Residue]:
    """By train, stage and measure."""
    residues = {}
    for row in table.to_dict("records"):
        estimates: dict[str, Any] = {
            name: Estimate(
                row[name], row[f"{name}_low"], row[f"{name}_high"], row["basis"], row["rests_on"]
            )
            for name in ESTIMATES
        }
        plain = ("cleanings", "baseline", "burden", "lasting_burden", "growth_spread")
        residue = Residue(**{name: row[name] for name in plain}, **estimates)
        residues[row["train"], row["stage"], row["measure"]] = residue
    return residues
