"""What a train, and a plant of several, made and used over any period. Nothing is filled in."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from twin.quality.limits import CONDUCTIVITY, LOG_REMOVAL, TOC_LOG_REMOVAL

HOURS = ("hours_known", "hours_running", "hours_cleaning", "hours_failed")
SUMS = (*HOURS, "energy_kwh", "fouling_kwh")
WORST = {CONDUCTIVITY.worst: "max", LOG_REMOVAL.worst: "min", TOC_LOG_REMOVAL.worst: "min"}


class Piping(NamedTuple):
    """`takes` is the stream of other trains that feeds this one, if it is not the plant's feed.
    A train that `feeds_a_pass` has its permeate treated again."""

    takes: str | None = None
    feeds_a_pass: bool = False


def train_totals(daily: pd.DataFrame, periods: pd.Series) -> pd.DataFrame:
    """A row for each period, from a train's rows of `train_daily` and the period of each.

    A ratio is taken over the days that have both of its parts.
    """
    made = daily["permeate_m3"]
    amounts = {
        "feed": made / daily["recovery"].where(daily["recovery"] > 0),
        "kwh": daily["energy_kwh"],
        "salt": made * daily[CONDUCTIVITY.column],
    }
    metered = [daily[name] for name in ("permeate_m3", "energy_kwh") if daily[name].notna().any()]
    unmetered = (daily["hours_running"] > 0) & np.any([each.isna() for each in metered], axis=0)
    parts = {name: daily[name] for name in (*SUMS, "permeate_m3")}
    parts |= {"days_with_data": daily["hours_running"].notna(), "days_unmetered": unmetered}
    for name, amount in amounts.items():
        parts |= {
            name: amount.where(made > 0),
            f"{name}_m3": made.where(amount.notna() & (made > 0)),
        }
    rows = pd.DataFrame(parts).groupby(periods).sum(min_count=1)
    feed, kwh, salt = (rows.pop(name) / rows.pop(f"{name}_m3") for name in amounts)
    return rows.join(daily.groupby(periods).agg(WORST)).assign(
        feed_m3=(rows["permeate_m3"] * feed).mask(rows["permeate_m3"] == 0, 0),
        recovery=1 / feed,
        kwh_per_m3=kwh,
        permeate_us_cm=salt,
    )


def net_flows(totals: pd.DataFrame, piping: Piping) -> tuple[pd.Series, pd.Series]:
    """What a train adds to the plant's feed and to its product, so that no water counts twice."""
    feed, made = totals["feed_m3"], totals["permeate_m3"]
    product = made - feed if piping.takes == "permeate" else made
    return feed * 0 if piping.takes else feed, product


def plant_totals(trains: Mapping[str, pd.DataFrame], pipings: Mapping[str, Piping]) -> pd.DataFrame:
    """The `train_totals` of several trains as one, but for their counts of days."""
    parts = []
    for name, totals in trains.items():
        feed, product = net_flows(totals, pipings[name])
        sold = totals["permeate_m3"].where(totals["permeate_us_cm"].notna())
        sold *= not pipings[name].feeds_a_pass
        worst = totals[CONDUCTIVITY.worst] * (np.nan if pipings[name].feeds_a_pass else 1)
        own = {
            "feed_m3": feed,
            "permeate_m3": product,
            "of_known_feed": product.where(feed.notna()),
            "of_known_energy": product.where(totals["kwh_per_m3"].notna()),
            "kwh": totals["kwh_per_m3"] * totals["permeate_m3"],
            "sold": sold,
            "salt": sold * totals["permeate_us_cm"],
        }
        parts.append(totals[[*SUMS, *WORST]].assign(**own, **{CONDUCTIVITY.worst: worst}))
    periods = pd.concat(parts).groupby(level=0)
    sums = periods.sum(min_count=1)

    def ratio(above: str, below: str) -> pd.Series:
        return sums[above] / sums[below].where(sums[below] > 0)

    return (
        sums[[*SUMS, "permeate_m3", "feed_m3"]]
        .join(periods.agg(WORST))
        .assign(
            recovery=ratio("of_known_feed", "feed_m3"),
            kwh_per_m3=ratio("kwh", "of_known_energy"),
            permeate_us_cm=ratio("salt", "sold"),
        )
    )
