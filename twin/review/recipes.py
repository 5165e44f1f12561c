"""Compare cleaning recipes, on the stages where more than one was used.

Trains foul differently, so a recipe that happened to be used on an easy one must not win by that.
The difference is the coefficient of a regression with a level for each stage.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

LEAST_CLEANINGS = 3  # of each recipe
# Each quantity is better when larger. Run lengths differ by factors, so their logs are compared.
QUANTITIES = {"permeability_regained": False, "npd_removed": False, "run_days": True}
TOO_FEW, NO_MATCH, UNCLEAR = "too few to tell", "nothing to compare with", "no clear difference"


def compare_recipes(cleanings: pd.DataFrame) -> pd.DataFrame:
    """`cleanings` has a row for each job: `recipe`, its `place` (train and stages), and the
    QUANTITIES. A run that is still going on has no length."""
    rows = []
    for quantity, in_logs in QUANTITIES.items():
        values = cleanings[quantity].astype(float)
        jobs = cleanings.assign(y=np.log(values.where(values > 0)) if in_logs else values)
        for row in _compared(jobs) if values.notna().any() else ():
            if in_logs:
                row |= {k: np.exp(row[k]) for k in ("value", "low", "high")}
                row |= {k: np.expm1(v) for k, v in row.items() if k.startswith("difference")}
            rows.append(row | {"quantity": quantity})
    return pd.DataFrame(rows)


def _compared(jobs: pd.DataFrame) -> Iterator[dict[str, Any]]:
    known = jobs.dropna(subset="y")
    for recipe in jobs["recipe"].unique():
        own = known[known["recipe"] == recipe]
        mean, count = own["y"].mean(), len(own)
        reach = _t90(count - 1) * own["y"].sem() if count >= LEAST_CLEANINGS else np.nan
        row = {"recipe": recipe, "cleanings": count, "value": mean}
        row |= {"low": mean - reach, "high": mean + reach}
        rivals = known[known["place"].isin(own["place"]) & (known["recipe"] != recipe)]
        if rivals.empty:
            yield row | {"verdict": NO_MATCH if count >= LEAST_CLEANINGS else TOO_FEW}
            continue
        rival = rivals["recipe"].mode().iloc[0]
        theirs = rivals[rivals["recipe"] == rival]
        yield (
            row
            | {"compared_with": rival}
            | _difference(own[own["place"].isin(theirs["place"])], theirs)
        )


def _difference(own: pd.DataFrame, theirs: pd.DataFrame) -> dict[str, Any]:
    if min(len(own), len(theirs)) < LEAST_CLEANINGS:
        return {"verdict": TOO_FEW}
    both = pd.concat([own.assign(x=1.0), theirs.assign(x=0.0)], ignore_index=True)
    within = both[["x", "y"]] - both.groupby("place")[["x", "y"]].transform("mean")
    x, y = within["x"].to_numpy(), within["y"].to_numpy()
    difference = x @ y / (x @ x)
    freedom = len(both) - both["place"].nunique() - 1
    error = np.sqrt(np.sum((y - difference * x) ** 2) / freedom / (x @ x))
    reach, verdict = _t90(freedom) * error, "better" if difference > 0 else "worse"
    # A pair is judged on each quantity, so chance has as many tries (Bonferroni).
    if abs(difference) <= stdtrit(freedom, 1 - 0.05 / len(QUANTITIES)) * error:
        verdict = f"perhaps {verdict}" if abs(difference) > reach else UNCLEAR
    return {
        "difference": difference,
        "difference_low": difference - reach,
        "difference_high": difference + reach,
        "verdict": verdict,
    }


def _t90(freedom: int) -> float:
    return float(stdtrit(freedom, 0.95))
