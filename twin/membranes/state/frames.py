"""A train's states and their scores as the rows of tables, and read back from them."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from twin.membranes.events.condition import Condition
from twin.membranes.state.history import StateHistory
from twin.membranes.state.scores import score_forecasts, score_warnings
from twin.membranes.state.today import ESTIMATES, FoulingState
from twin.stats.columns import Columns
from twin.stats.estimate import Estimate

Row = dict[str, Any]
ENDS = {"": "value", "_low": "low", "_high": "high"}
EDGES = ("run_p05", "run_p50", "run_p95")
PLAIN = [
    f.name for f in fields(FoulingState) if f.name not in (*ESTIMATES, "days_left", "run_forecast")
]


def state_columns(condition: Condition, histories: Sequence[StateHistory]) -> list[Columns]:
    """Blocks of `stage_state`: every day from the first reading that has a baseline."""
    blocks: list[Columns] = []
    for each in histories:
        if each.deposit:
            days = np.flatnonzero(np.isfinite(each.deposit.states[:, 0]))
            dates = np.datetime64(condition.record.first_day, "s") + days.astype("m8[D]")
            blocks.append(_key(each) | {"day": dates} | each.on(days))
    return blocks


def score_rows(condition: Condition, histories: Sequence[StateHistory]) -> list[Row]:
    return [_key(x) | asdict(score) for x in histories for score in score_forecasts(x, condition)]


def warning_rows(histories: Sequence[StateHistory]) -> list[Row]:
    return [_key(each) | asdict(score_warnings(each)) for each in histories]


def residue_rows(states: Mapping[tuple[int, str], FoulingState], today: date) -> list[Row]:
    rows = []
    for (stage, measure), state in states.items():
        row = {"stage": stage, "measure": measure} | {name: getattr(state, name) for name in PLAIN}
        row |= {"rests_on": state.share.rests_on, "basis": state.share.basis}
        for suffix, end in ENDS.items():
            row |= {name + suffix: getattr(getattr(state, name), end) for name in ESTIMATES}
            days = getattr(state.days_left, end, np.inf)
            row["replace_by" + suffix] = today + timedelta(round(days)) if days < np.inf else None
        band = [None] * 3 if state.run_forecast is None else state.run_forecast.tolist()
        rows.append(row | dict(zip(EDGES, band, strict=True)))
    return rows


def load_states(residue: pd.DataFrame, today: date) -> dict[tuple[str, int, str], FoulingState]:
    """By train, stage and measure. Rows of an earlier release lack some terms, and get defaults."""
    states = {}
    for row in residue.to_dict("records"):
        given: Row = {name: row[name] for name in PLAIN if pd.notna(row.get(name))}
        given |= {name: int(given[name]) for name in ("cleanings", "horizon_days") if name in given}
        basis = row["basis"], row["rests_on"]
        for name in ESTIMATES:
            given[name] = Estimate(row[name], row[f"{name}_low"], row[f"{name}_high"], *basis)
        if row["rests_on"] == "data":
            ends = (row["replace_by" + suffix] for suffix in ENDS)
            value, low, high = (np.inf if pd.isna(x) else (x.date() - today).days for x in ends)
            given["days_left"] = Estimate(value, low, high, *basis)
        if np.ndim(row.get(EDGES[0])):
            given["run_forecast"] = np.array([row[edge] for edge in EDGES], float)
        if "baseline" in given and "burden" in given:
            states[row["train"], row["stage"], row["measure"]] = FoulingState(**given)
    return states


def _key(history: StateHistory) -> Row:
    return {"stage": history.trend.stage, "measure": history.trend.measure.name}
