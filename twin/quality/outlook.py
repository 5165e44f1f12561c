"""When warmth and ageing will take a train's permeate past its limit.

A stage's permeate conductivity is its salt permeability B times a factor that holds the feed's
temperature and salinity, the flux and the recovery. B comes from the simulator. The factor is that
of the same weeks of last year, so the train is taken to be run as it was then.
"""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from twin.findings.finding import Finding
from twin.quality.limits import CONDUCTIVITY, LOG_REMOVAL, Bounds, figure

SEASON_DAYS = 15  # either side of the same day of the year
LEAST_DAYS = 5
YEAR_DAYS = 365
# Until a second year shows the plant's own: an assumption, worth about three degrees.
LEAST_COMPARED_DAYS, DEFAULT_REACH = 90, 0.1
WARNING_DAYS = 90  # about what it takes to have elements delivered
EDGES = ["p05_us_cm", "p50_us_cm", "p95_us_cm"]


def conductivity_factors(stages: pd.DataFrame) -> pd.DataFrame:
    """By day and stage, the µS/cm that each unit of B adds to the train's permeate. From a train's
    rows of `stage_measures`, over the days on which every stage has one."""
    salt = stages["permeate_us_cm"] * stages["permeate_m3h"] / stages["salt_permeability_lmh"]
    by_stage = stages.assign(salt=salt).pivot(index="day", columns="stage", values="salt")
    factors = by_stage.div(stages.groupby("day")["permeate_m3h"].sum(), axis=0)
    return factors[((factors > 0) & np.isfinite(factors)).all(axis=1)]


def yearly_reach(factors: pd.DataFrame) -> float:
    """How far, in logs, nine days in ten have been from the same weeks of the year before: no year
    is run quite as the last was."""
    logs = np.log(factors.sum(axis=1)).asfreq("D")
    season = logs.rolling(2 * SEASON_DAYS + 1, LEAST_DAYS, center=True).median()
    errors = (logs - season.shift(YEAR_DAYS)).abs().dropna()
    return float(errors.quantile(0.9)) if len(errors) >= LEAST_COMPARED_DAYS else DEFAULT_REACH


def forecast_permeate(
    factors: pd.DataFrame, feed_us_cm: pd.Series, salt: Mapping[int, pd.DataFrame], bounds: Bounds
) -> pd.DataFrame:
    """The band of the daily mean. `salt` is each stage's `p05`, `p50` and `p95` of B, by day ahead.

    A day whose season is not on record has no row. The limit is the lower of that on conductivity
    and what the least log removal allows from that season's feed.
    """
    days = salt[factors.columns[0]].index
    yearly = yearly_reach(factors)
    factors = factors[factors.index >= days[0] - pd.Timedelta(days=YEAR_DAYS + SEASON_DAYS)]
    apart = (days.to_numpy()[:, None] - factors.index.to_numpy()) / np.timedelta64(1, "D")
    in_season = abs((apart + YEAR_DAYS / 2) % 365.25 - YEAR_DAYS / 2) <= SEASON_DAYS
    edges = np.array([salt[stage][["p05", "p50", "p95"]] for stage in factors.columns])
    weights, feed = factors.to_numpy(), feed_us_cm.reindex(factors.index).to_numpy()
    most = bounds[CONDUCTIVITY].value if CONDUCTIVITY in bounds else np.inf
    passing = 10 ** -bounds[LOG_REMOVAL].value if LOG_REMOVAL in bounds else np.inf
    rows = []
    for number in np.flatnonzero(in_season.sum(axis=1) >= LEAST_DAYS):
        like = in_season[number]
        logs = np.log(weights[like] @ edges[:, number])  # by day of last year, and edge of B
        by_b, by_season = np.median(logs, axis=0), np.quantile(logs[:, 1], [0.05, 0.5, 0.95])
        reach = np.hypot(by_b - by_b[1], np.maximum(abs(by_season - by_season[1]), yearly))
        known = feed[like][np.isfinite(feed[like])]
        limit = min(most, passing * np.median(known) if len(known) else np.inf)
        band = np.exp(by_b[1] + np.array([-1, 0, 1]) * reach)
        rows.append((days[number], *band, limit if np.isfinite(limit) else np.nan))
    return pd.DataFrame(rows, columns=["day", *EDGES, "limit_us_cm"])


def outlook(band: pd.DataFrame) -> dict[str, Any]:
    """The first days on which the band's top, middle and foot are past the limit, and its peak."""
    first = {edge: band["day"][band[edge] > band["limit_us_cm"]].min() for edge in EDGES}
    peak = band.loc[band["p50_us_cm"].idxmax()]
    return {
        "soonest_day": first["p95_us_cm"],
        "likely_day": first["p50_us_cm"],
        "latest_day": first["p05_us_cm"],
        "until_day": band["day"].max(),
        "peak_day": peak["day"],
        "peak_us_cm": peak["p50_us_cm"],
        "low_peak_us_cm": peak["p05_us_cm"],
        "high_peak_us_cm": peak["p95_us_cm"],
        "limit_us_cm": peak["limit_us_cm"],
    }


def outlook_finding(train: str, row: Mapping[str, Any], today: date) -> Finding | None:
    if pd.isna(likely := row["likely_day"]):
        return None
    last = "or later" if pd.isna(row["latest_day"]) else f"to {row['latest_day']:%b %Y}"
    message = (
        f"The permeate is expected past its limit in {likely:%B %Y} ({row['soonest_day']:%b %Y} "
        f"{last}), and at about {figure(row['peak_us_cm'])} µS/cm in {row['peak_day']:%B %Y}. "
        "That is with last year's seasons and the plan's work."
    )
    advice = (
        "Mend any leak first. Otherwise plan new elements before then, or a higher flow or lower "
        "recovery for the warm months."
    )
    days = (likely.date() - today).days
    return Finding(
        train,
        "permeate_forecast",
        "warning" if days <= WARNING_DAYS else "info",
        None,
        None,
        message,
        advice,
        days,
        WARNING_DAYS,
    )
