"""Read what planning rests on from its tables, in the store or in the warehouse alike."""

from collections import defaultdict

import pandas as pd

from twin.membranes.actions import ACTIONS, cleaning_like
from twin.membranes.state.frames import load_states
from twin.pipeline.fit.load import Read, load_twins
from twin.planning.futures.evidence import Evidence, StageEvidence, kwh_per_resistance
from twin.planning.schedule import Task

DUTY = pd.Timedelta(days=365)  # trains are taken to run as much and as hard as in this last span


def load_evidence(read: Read) -> Evidence | None:
    """None if no stage has a twin or a state."""
    twins = load_twins(read)
    stages: defaultdict[tuple[str, int], StageEvidence] = defaultdict(StageEvidence)
    days = [day for twin in twins for day in (twin.feed.first_day, twin.last_day)]
    for twin in twins:
        for train, fit in twin.trains.items():
            stages[train, twin.stage].twin = fit
    measured = read("stage_measures")
    if len(measured):
        days += [day.date() for day in measured["day"].agg(["min", "max"])]
    if not days:
        return None
    for (train, stage, measure), state in load_states(read("residue"), max(days)).items():
        stages[train, stage].states[measure] = state
    if not stages:
        return None
    _add_energy(stages, measured[measured["day"] > measured["day"].max() - DUTY])
    for level in read("stage_levels").query("ended.isna() and cleaned > 0").itertuples():
        stages[level.train, level.stage].cleaned[level.measure] = level.cleaned * level.season
    events = read("maintenance_events").sort_values("day", kind="stable")
    for train, npd_bar in events.dropna(subset="delta").groupby("train")["npd_before_bar"]:
        if (train, 2) not in stages:  # the column is of the whole train
            stages[str(train), 1].npd_before_cleanings_bar = npd_bar.mean()
    return Evidence(min(days), max(days), twins, dict(stages), _past_work(events))


def _add_energy(stages: defaultdict[tuple[str, int], StageEvidence], recent: pd.DataFrame) -> None:
    by_stage = recent.drop(columns="day").groupby(["train", "stage"])
    hours = by_stage["hours_running"].mean()
    for key, usual in by_stage.median().to_dict("index").items():
        stages[key].kwh_per_day = kwh_per_resistance(usual, hours[key])


def _past_work(events: pd.DataFrame) -> dict[str, list[Task]]:
    """Work known only by what it restored counts as the cleaning most like it."""
    past = defaultdict(list)
    for event in events.itertuples():
        layout, mechanism = event.layout, ACTIONS[event.action].mechanism
        layout = layout if mechanism == "rearranges" and pd.notna(layout) else None
        unknown = mechanism == "cleans" or (mechanism == "rearranges" and not layout)
        past[event.train].append(
            Task(
                event.day.date(),
                cleaning_like(event.action) if unknown else event.action,
                layout,
                (event.ended - event.day).days + 1 if mechanism == "preserves" else 0,
                None if pd.isna(event.stage) else int(event.stage),
            )
        )
    return dict(past)
