"""Each measure of each stage of a train: its forecast, and when that reaches the warning limit."""

from dataclasses import dataclass

import numpy as np

from twin.membranes.events.condition import Condition, Trend
from twin.membranes.forecast.blend import FURTHEST_DAYS, Forecaster, learn
from twin.stats.arrays import Array


@dataclass(frozen=True, eq=False)
class Prospect:
    """`readings` are by day of the record, spikes and all, as a forecaster meets them.

    `forecaster` forecasts them. `against_limit` is the same, unless the water's temperature is not
    measured: limits then allow for the season, so it forecasts the readings with that taken out.
    """

    trend: Trend
    readings: Array
    forecaster: Forecaster
    against_limit: Forecaster

    @property
    def limit(self) -> Array:
        """The warning limit by day, on the scale of `against_limit`."""
        return self.trend.warning / self.trend.season

    def days_to_limit(self, today: int, margin: float = 0.0) -> Array:
        """The 5th, 50th and 95th percentile: infinite beyond a year, NaN with no forecast.

        `margin` is a share of the limit by which to stop short of it.
        """
        band = self.against_limit.band([today], np.arange(1, FURTHEST_DAYS + 1))[:, 0]
        measure = self.trend.measure
        past = measure.is_past(band, self.limit[-1] * (1 - measure.worse * margin))
        days = np.sort(np.where(past.any(axis=1), past.argmax(axis=1) + 1, np.inf))
        return np.where(np.isfinite(band[:, 0] + self.limit[-1]), days, np.nan)


def prospects(condition: Condition) -> list[Prospect]:
    """The forecasters are told of logged work only. Detecting a cleaning takes the days after it,
    which a forecast from that day must not see; they notice a recovery by themselves."""
    record, found = condition.record, []
    for (stage, name), trend in condition.trends.items():
        readings, worse = record.stages[stage - 1].values[name], trend.measure.worse
        logged = [
            record.index(order.day)
            for order in record.orders
            if order.restores and order.is_on(stage) and not order.doubtful
        ]
        forecaster = against_limit = learn(readings, worse, logged)
        if (trend.season != 1).any():
            restarts = [run.first for run in trend.runs[1:] if run.worked]
            against_limit = learn(readings / trend.season, worse, [*logged, *restarts])
        if forecaster and against_limit:
            found.append(Prospect(trend, readings, forecaster, against_limit))
    return found
