"""How long each stage has until its NPD limits, with no further maintenance."""

import numpy as np
import pandas as pd

from twin.membranes.measures import NPD
from twin.planning.futures.bands import BAND
from twin.planning.futures.risk import days_to_reach
from twin.planning.futures.scenario import Draws, Scenario
from twin.planning.trains import GRADES, PlannedStage

USED = ("alpha", "gamma", "beta", "kappa_low", "kappa_high")


def outlook(scenario: Scenario, record: str) -> pd.DataFrame:
    """A row for each limit of each stage that has a twin. Days beyond the horizon are NaN."""
    draws, basis = Draws(scenario), f"{scenario.members} {scenario.method} futures from {record}"
    stages = [stage for train in scenario.trains for stage in train.stages if stage.twin]
    rows = pd.DataFrame([row for stage in stages for row in _rows(draws, stage, basis)])
    return rows.assign(as_of=pd.Timestamp(scenario.horizon.day(-1)))


def _rows(draws: Draws, stage: PlannedStage, basis: str) -> list[dict[str, object]]:
    assert stage.twin
    npd_bar, now_bar = draws.twins[stage.twin].untouched_npd_bar(), stage.twin.npd_bar
    if defaults := [name for name in USED if stage.twin.parameters[name].is_default]:
        basis += f"; defaults for {', '.join(defaults)}"
    rows = []
    for grade, limit_bar in zip(GRADES, stage.limits[NPD.name], strict=True):
        days = days_to_reach(npd_bar, now_bar, limit_bar)
        band = np.quantile(days, BAND, method="inverted_cdf")
        early, median, late = np.where(np.isfinite(band), band, np.nan)
        rows.append(
            {
                "train": stage.train,
                "stage": stage.number,
                "limit_name": grade,
                "limit_bar": limit_bar,
                "days_p05": early,
                "days_p50": median,
                "days_p95": late,
                "npd_bar": now_bar,
                "probability": np.isfinite(days).mean(),
                "horizon_days": len(npd_bar),
                "basis": basis,
            }
        )
    return rows
