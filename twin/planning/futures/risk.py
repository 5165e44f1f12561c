"""Measures of the risk of crossing a limit. Ensembles are shaped (days, members)."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from twin.stats.estimate import Z90

ENVELOPE_MEMBERS = 100


def envelope_share(npd_bar: NDArray, limit_bar: ArrayLike) -> NDArray:
    """The share of days on which the highest member is above the limit (van Rooij 2022, 8.3).

    It grows with the ensemble, so it is taken on the first hundred members, as published.
    """
    return np.less.outer(limit_bar, npd_bar[:, :ENVELOPE_MEMBERS].max(axis=1)).mean(axis=-1)


def interval(share: ArrayLike, members: int) -> tuple[NDArray, NDArray]:
    """Wilson's 90 % interval for a probability estimated from this many members."""
    share = np.asarray(share, dtype=float)
    pull = Z90**2 / members
    half = np.sqrt(pull * share * (1 - share) + pull**2 / 4)
    low, high = ((share + pull / 2 + sign * half) / (1 + pull) for sign in (-1, 1))
    return np.clip(low, 0, share), np.clip(high, share, 1)


def rank_policies(risks: pd.DataFrame) -> pd.DataFrame:
    """Rank policies as van Rooij (2022) does, from rows shaped like `policy_risk`.

    Each method and limit ranks them by the median envelope share over trains, and the ranks are
    averaged. Ties go to the lower mean chance of crossing. Returns, by policy and best first,
    `envelope_share` (the mean of those medians), `mean_rank`, `probability` and `rank`.
    """
    analysis = ["method", "limit_name"]
    medians = risks.groupby([*analysis, "policy"])["envelope_share"].median()
    ranking = pd.DataFrame(
        {
            "mean_rank": medians.groupby(analysis).rank().groupby("policy").mean(),
            "probability": risks.groupby("policy")["probability"].mean(),
            "envelope_share": medians.groupby("policy").mean(),
        }
    )
    ranking = ranking.sort_values(["mean_rank", "probability"], kind="stable")
    first_of_its_kind = ~ranking.duplicated(["mean_rank", "probability"])
    position = pd.Series(np.arange(1, len(ranking) + 1), ranking.index)
    return ranking.assign(rank=position.where(first_of_its_kind).ffill().astype(int))
