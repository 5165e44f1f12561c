"""Compare a large plant's policies once a week, from the state of a Sunday.

The day follows from the data alone, and that day's state is worked out from the figures up to it.
So the comparison can stand all week, and still equals that of a refresh from nothing.
"""

from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from hashlib import sha256

import pandas as pd

from twin.errors import UserError
from twin.findings.finding import Finding
from twin.pipeline.job import WHOLE_PLANT, Job, Result
from twin.pipeline.plan import STEPS
from twin.pipeline.planning import POLICIES
from twin.pipeline.stamps import digest_of
from twin.pipeline.step import Step
from twin.store.tables import TABLES

WEEKLY_FROM_TRAINS = 30  # where a dozen policies take over five seconds
SETTLING = timedelta(days=2)  # a day's figures move until its hours are all in and checked
LEAST_RECORD = timedelta(days=60)  # a shorter one changes too much in a week

# The steps that give the policies their state, and what those rest on, with its column of time.
STATE_STEPS = tuple(step for step in STEPS if set(step.writes) & set(POLICIES.reads))
RESTS_ON = {
    "train_daily": "day",
    "stage_measures": "day",
    "operating_points": "day",
    "demand_daily": "day",
    "inspections": "date",
    "work_orders": "started",
}


def sunday_of(job: Job, step: Step) -> date | None:
    """The day whose state a step works from, if that is not the plant's last."""
    usual = "weekly" if len(job.plant.trains) >= WEEKLY_FROM_TRAINS else "daily"
    if step.name != POLICIES.name or (job.plant.planning.compare_policies or usual) == "daily":
        return None
    days = job.table("train_daily", columns=())["day"]
    if days.empty or days.max() - days.min() < LEAST_RECORD:
        return None
    settled = days.max().date() - SETTLING
    return settled - timedelta(days=settled.isoweekday() % 7)


def inputs_by(job: Job, step: Step, sunday: date) -> str:
    """As `stamps.inputs_of`, but of nothing that came after that day."""
    read = sha256()
    for name, column in RESTS_ON.items():
        rows = job.table(name)
        # An instant's date in UTC may be a day after the plant's.
        last = pd.Timestamp(sunday + timedelta(days=2 * (column == "started")))
        rows = rows[rows[column].dt.tz_localize(None) <= last]
        read.update(pd.util.hash_pandas_object(rows, index=False).to_numpy().tobytes())
    return digest_of(job, (*STATE_STEPS, step), sunday, read.hexdigest())


def run_by(sunday: date, job: Job, step: Step, subject: str) -> Result:
    """The step's result as of that day. The state of that day is kept in memory only."""
    again = [each for each in STATE_STEPS if "train_daily" not in each.writes]
    wanted = {name for each in (*again, step) for name in each.reads}
    tables: dict[str, dict] = {name: {} for each in again for name in wanted & set(each.writes)}
    then = replace(job, until=sunday, memo={}, by_train={}, earlier=tables)
    for each in again:
        for part in each.subjects(job.plant):
            with suppress(UserError):  # today's run of that step has reported it
                for name, rows in each.run(then, part).tables.items():
                    if name in tables:
                        tables[name][part] = TABLES[name].to_arrow(rows)
    result = step.run(then, subject)
    message = (
        f"Policies are compared once a week, from the state of Sunday {sunday}. Forecasts, the "
        "work list and next work are from the last day."
    )
    advice = 'To compare them at every refresh, set compare_policies = "daily" in [planning].'
    result.findings.append(
        Finding(WHOLE_PLANT, "weekly_policies", "info", None, None, message, advice)
    )
    return result
