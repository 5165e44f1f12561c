"""How long each train has until its NPD limits, with no further maintenance."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from twin.membranes.forecast.ensemble import Ensemble
from twin.planning.projection import BAND, Futures
from twin.planning.risk import days_to_reach
from twin.planning.schedule import Horizon


def outlook(ensemble: Ensemble, horizon: Horizon, limits_bar: Mapping[str, float]) -> pd.DataFrame:
    """A row for each train and limit. Days beyond the horizon are NaN."""
    rows = []
    for name, draw in ensemble.trains.items():
        npd_bar = Futures(draw, horizon).run([]).npd_bar
        for limit_name, limit_bar in limits_bar.items():
            days = days_to_reach(npd_bar, draw.fit.npd_bar, limit_bar)
            band = np.quantile(days, BAND, method="inverted_cdf")
            early, median, late = np.where(np.isfinite(band), band, np.nan)
            rows.append(
                {
                    "train": name,
                    "limit_name": limit_name,
                    "limit_bar": limit_bar,
                    "days_p05": early,
                    "days_p50": median,
                    "days_p95": late,
                    "npd_bar": draw.fit.npd_bar,
                    "probability": np.isfinite(days).mean(),
                    "horizon_days": horizon.days,
                }
            )
    return pd.DataFrame(rows)
