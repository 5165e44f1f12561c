"""Simulated plants as the twin's own records, with their truth kept aside."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from twin.membranes.events.record import Event, Record, Weighing
from twin.membranes.fit.effects import build_history
from twin.pipeline.fit.records import train_record
from twin.pipeline.job import Job
from twin.pipeline.refresh import refresh

READINGS = ["ingest", "condense", "tags", "normalise"]
CLEANING_HOURS = {"C1": 14, "C2": 19}
FIRST_DAY = date(2022, 1, 1)
ORDER_COLUMNS = ["asset", "started", "description", "status", "action", "layout"]
PLANT = """\
name = "Test"
timezone = "UTC"
simulated = true
sources = [
    {{ name = "npd", kind = "files", path = "npd.csv" }},
    {{ name = "cmms", kind = "work_orders", path = "orders.csv" }},
]

[[trains]]
ids = {ids}
name = "{{id}}"
elements = 8
recovery = 0.49
commissioned = {first}
signals.npd = {{ tag = "{{id}}", unit = "bar" }}
"""


def record_of(npd_bar, first_day=FIRST_DAY, **given):
    """A record of nothing but a daily NPD."""
    npd_bar = np.asarray(npd_bar, dtype=float)
    unknown = np.full(len(npd_bar), np.nan)
    fields = {
        "name": "A",
        "elements": 8,
        "hours_running": np.where(np.isfinite(npd_bar), 24.0, np.nan),
        "hours_cleaning": unknown,
        "recovery": unknown,
        "design_recovery": 0.49,
    }
    return Record(first_day=first_day, npd_bar=npd_bar, **(fields | given))


def without_start(truth, days):
    """The same plant, as if nothing of its first days had been kept."""
    daily = ("days", "npd_bar", "observed_npd_bar", "wear", "kappa", "state")
    dated = {"events": "day", "weighings": "date", "blooms": "started"}
    kept = {name: getattr(truth, name)[days:] for name in daily}
    for name, column in dated.items():
        kept[name] = getattr(truth, name)[getattr(truth, name)[column] >= truth.days[days]]
    return replace(truth, **kept)


def records_of(truth, state=True):
    first = truth.days[0].date()
    records = []
    for column, name in enumerate(truth.trains):
        states = truth.state[:, column]
        logged = truth.events[(truth.events["train"] == name) & truth.events["logged"]]
        weights = truth.weighings[truth.weighings["train"] == name]
        records.append(
            record_of(
                truth.observed_npd_bar[:, column],
                first,
                name=name,
                commissioned=first if (truth.wear[0] == 1).all() else None,
                hours_running=24.0 * (states == "running"),
                hours_cleaning=np.array([CLEANING_HOURS.get(s, 0.0) * state for s in states]),
                orders=tuple(
                    Event(_date(e.day), _date(e.ended), e.action, _text(e.layout))
                    for e in logged.itertuples()
                ),
                weighings=tuple(
                    Weighing(_date(day), rows["weight_kg"].to_numpy())
                    for day, rows in weights.groupby("date")
                ),
            )
        )
    return records


def histories_until(records, days):
    last = records[0].first_day + timedelta(days=days - 1)
    return [build_history(record.between(record.first_day, last)) for record in records]


def sawtooth(days=400, cleanings=(), seed=0, noise=0.004, rate=0.001):
    """A steady rise from a clean 1 bar, cut by each (day, delta), with a day's reading errors."""
    npd = 1 + rate * np.arange(days)
    for day, delta in cleanings:
        npd[day:] -= delta * (npd[day] - 1)
    return npd * np.random.default_rng(seed).normal(1, noise, days)


def day(number):
    return FIRST_DAY + timedelta(days=number)


def write_plant(folder, npd_by_train, orders=(), settings=""):
    """A plant of new trains that log a daily NPD. Each order is a row of ORDER_COLUMNS."""
    folder.mkdir(exist_ok=True)
    table = pd.DataFrame(npd_by_train)
    table.set_axis(pd.date_range(FIRST_DAY, periods=len(table))).to_csv(
        folder / "npd.csv", index_label="Date"
    )
    rows = pd.DataFrame([dict(zip(ORDER_COLUMNS, row, strict=False)) for row in orders])
    rows.index += 1
    rows.reindex(columns=ORDER_COLUMNS).to_csv(folder / "orders.csv", index_label="work_order")
    (folder / "plant.toml").write_text(PLANT.format(ids=list(table), first=FIRST_DAY) + settings)
    return folder


def refit(folder, until=None):
    """Refresh as far as the twin, and give the messages of the steps that failed."""
    summary = refresh(folder, until, only=[*READINGS, "events", "twin"])
    return [failure.message for failure in summary.failures]


def records_in(folder):
    """Each train's record, from a plant's exports and work orders."""
    assert not refresh(folder, only=READINGS).failures
    job = Job.open(folder)
    return [train_record(job, train) for train in job.plant.trains]


def _date(day):
    return day.date() if hasattr(day, "date") else day


def _text(layout):
    return layout if isinstance(layout, str) and layout else None
