"""The state of each measure of each stage of a train, on every day of its record."""

from dataclasses import dataclass

import numpy as np

from twin.membranes.events.condition import Condition, Trend
from twin.membranes.state.blend import Forecaster, learn
from twin.membranes.state.deposit import Deposit, follow_deposit
from twin.membranes.state.kalman import LASTING, LEFT, LOOSE, RATE_ANOMALY, USUAL_RATE
from twin.membranes.state.response import learn_response
from twin.membranes.state.trace import Indices
from twin.stats.arrays import Array
from twin.stats.estimate import Z90

RATE_DAYS = 14  # the present rate is the forecast's mean over so many


@dataclass(frozen=True, eq=False)
class StateHistory:
    """`readings` are by day of the record, spikes and all, as the `forecaster` meets them. It gives
    the state its present rate. The `deposit` splits it, and is None until there is a baseline."""

    trend: Trend
    readings: Array
    forecaster: Forecaster
    deposit: Deposit | None

    def on(self, days: Indices) -> dict[str, Array]:
        """Columns of `stage_state`, as believed at the end of these days."""
        assert self.deposit
        measure, states = self.trend.measure, self.deposit.states[days]
        sds = np.sqrt(np.maximum(self.deposit.variances[days], 0))
        level = 1 + states[:, LOOSE] + states[:, LASTING]
        low, middle, high = measure.worse * np.log(self.forecaster.band(days, [0, RATE_DAYS]))
        season = self.forecaster.response.ahead(days, np.array([RATE_DAYS]))[:, 0]
        growth = level * np.expm1(np.diff(middle)[:, 0] - season) / RATE_DAYS
        spread = np.sqrt(np.abs(np.diff(((high - low) / (2 * Z90)) ** 2)))[:, 0] / RATE_DAYS
        # Just after work, or on the first few readings, only the filter has a rate.
        unread = np.isnan(growth)
        growth[unread] = (states[:, USUAL_RATE] + states[:, RATE_ANOMALY])[unread]
        filtered_sd = np.hypot(sds[:, USUAL_RATE], sds[:, RATE_ANOMALY])
        return {
            "baseline": self.trend.baseline[days],
            "loose": states[:, LOOSE],
            "loose_sd": sds[:, LOOSE],
            "lasting": states[:, LASTING],
            "lasting_sd": sds[:, LASTING],
            "growth_per_day": growth if measure.ages else np.maximum(growth, 0),
            "growth_per_day_sd": np.where(unread, filtered_sd, level * spread),
            "removable": states[:, LOOSE] * (1 - states[:, LEFT]),
            "response": np.expm1(self.deposit.response[days]),
            "per_degc": self.forecaster.response.effects[days, 0],
        }


def learn_states(condition: Condition) -> list[StateHistory]:
    """Forecasts are told of logged work only. Detecting a cleaning takes the days after it, which a
    forecast from that day must not see; they notice a recovery by themselves."""
    record, found = condition.record, []
    for (stage, name), trend in condition.trends.items():
        readings = record.stages[stage - 1].values[name]
        logged = sorted(
            record.index(order.day)
            for order in record.orders
            if order.restores and order.is_on(stage) and not order.doubtful
        )
        response = learn_response(readings, trend.measure, record, np.array(logged, np.intp))
        if forecaster := learn(readings, trend.measure.worse, logged, response):
            deposit = follow_deposit(trend, record, response)
            found.append(StateHistory(trend, readings, forecaster, deposit))
    return found
