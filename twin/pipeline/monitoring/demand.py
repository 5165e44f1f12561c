"""The demand step: history, the forecast, and room for maintenance."""

import numpy as np
import pandas as pd

from twin.demand.forecast import daily_volume_m3, forecast_demand, trains_out, weeks_of_the_year
from twin.findings.finding import Finding
from twin.pipeline.job import WHOLE_PLANT, Job, Result
from twin.pipeline.reliability.capacity import available_m3_per_day, capacities_m3_per_day
from twin.pipeline.signals import hourly

MAX_AGE_DAYS = 7


def forecast(job: Job, subject: str) -> Result:
    production = job.plant.production
    weather = {f"weather {number}": each for number, each in enumerate(production.weather)}
    if not production.measured or (hours := hourly(job, production.measured | weather)).empty:
        return Result()
    daily = pd.DataFrame(
        {f"{name}_m3": daily_volume_m3(hours[name], hours["day"]) for name in production.measured}
    ).reindex(columns=["demand_m3", "delivered_m3"])
    daily["shortfall_m3"] = (daily["demand_m3"] - daily["delivered_m3"]).clip(lower=0)
    days = pd.DatetimeIndex(daily.index).to_period("D")
    daily["available_m3"] = available_m3_per_day(job, days).to_numpy()
    result = Result({"demand_daily": daily.rename_axis("day").reset_index()})
    if production.demand is None:
        return result

    demand_m3 = daily["demand_m3"]
    try:
        found = forecast_demand(demand_m3, hours.groupby("day")[list(weather)].mean())
    except ValueError as error:
        advice = "Add older demand readings, or wait for more."
        result.findings.append(_note("history", f"There is no demand forecast: {error}.", advice))
        return result
    capacity_m3, train_m3 = capacities_m3_per_day(job)
    ahead = found.days.assign(
        spare_m3=capacity_m3 - found.days["high_m3"],
        trains_out=trains_out(found.days["high_m3"], capacity_m3, train_m3),
    )
    one_out_m3 = None if np.isnan(capacity_m3 - train_m3) else capacity_m3 - train_m3
    weeks = weeks_of_the_year(demand_m3, one_out_m3, train_m3)
    weeks["trains_out"] = trains_out(weeks["high_m3"], capacity_m3, train_m3)
    result.tables |= {
        "demand_forecast": ahead,
        "demand_backtests": found.backtests,
        "demand_weeks": weeks,
    }
    if (daily.index[-1] - (last := demand_m3.last_valid_index())).days > MAX_AGE_DAYS:
        message = f"The demand forecast is old: the last whole day of demand is {last:%Y-%m-%d}."
        result.findings.append(_note("old", message, "Check the demand tag with `rotwin check`."))
    if job.plant.trains and np.isnan(capacity_m3):
        message = "The days on which a train can be out cannot be told without the capacity."
        advice = "Add capacity_m3_per_day to [production] in plant.toml."
        # The yearly indicators raise the same kind, so the two are published as one.
        lacking = Finding(WHOLE_PLANT, "missing_capacity", "info", None, None, message, advice)
        result.findings.append(lacking)
    return result


def _note(topic: str, message: str, advice: str) -> Finding:
    return Finding(
        WHOLE_PLANT, "missing_signal", "info", None, None, message, advice, topic=f"demand {topic}"
    )
