"""The feed that a train can expect this month and next winter, from its own record."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from twin.operation.model import TrainModel

LEAST_MONTHS = 10  # of the calendar: with fewer on record, the coldest may be missing
MONTH = pd.Timedelta(days=30)


class MonthAhead(NamedTuple):
    """The temperature is None with no thermometer."""

    first: pd.Timestamp
    last: pd.Timestamp
    temperature_c: float | None
    feed_us_cm: float


def periods(model: TrainModel, today: pd.Timestamp) -> dict[str, MonthAhead | None]:
    """This month is the next 30 days, on today's feed. Winter is the calendar month that has been
    coldest or, with no thermometer, in which the membranes have passed least water."""
    record, duty = model.record, model.running.duty
    us_cm = float(duty.feed_us_cm)
    degrees = float(duty.temperature_c) if model.has_temperature else None
    found: dict[str, MonthAhead | None] = {
        "this month": MonthAhead(today, today + MONTH, degrees, us_cm)
    }

    points = record.points
    by_day = pd.DataFrame({"warmth": points.temperature_c[0], "tds": points.feed_tds_mg_l[0]})
    if not model.has_temperature:
        by_day["warmth"] = np.asarray(record.running(slice(None)).membranes.permeability_lmh_bar)[0]
    usual = by_day.groupby(record.days.month.to_numpy()).median()
    if len(usual) < LEAST_MONTHS:
        return found | {"next winter": None}
    month = int(usual["warmth"].idxmin())
    first = pd.Timestamp(today.year + (month <= today.month), month, 1)
    degrees = float(usual["warmth"][month]) if model.has_temperature else None
    saltier = float(usual["tds"][month] / usual["tds"][model.day.month])
    return found | {"next winter": MonthAhead(first, first + MONTH, degrees, us_cm * saltier)}
