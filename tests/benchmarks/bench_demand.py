"""The demand forecast on ten real districts (Alvisi et al. 2025), against repeating last week."""

import pandas as pd

from tests.support import SHARED
from twin.demand.forecast import daily_volume_m3, forecast_demand


def district_demand_m3(shared):
    flows = pd.read_excel(shared / "plants/district-demand/InflowData.xlsx", engine="calamine")
    day = pd.to_datetime(flows.pop(flows.columns[0]), dayfirst=True).dt.normalize()
    return {name: daily_volume_m3(3.6 * litres_s, day) for name, litres_s in flows.items()}


def score(demand_m3, every_days):
    """Days 1 to 7 over the last year. Each forecast, and its method, sees only its own past."""
    weeks = []
    for origin in demand_m3.index[-365:-7:every_days]:
        if pd.notna(demand_m3[origin]):
            weeks.append(forecast_demand(demand_m3[:origin]).days.head(7))
    days = pd.concat(weeks)
    days["actual"] = demand_m3[days["day"]].to_numpy()
    days["last_week"] = demand_m3.shift(7)[days["day"]].to_numpy()
    days = days.dropna()
    errors = days[["demand_m3", "last_week"]].sub(days["actual"], axis=0).abs().mean()
    return {
        "gain": 1 - errors["demand_m3"] / errors["last_week"],
        "coverage": days["actual"].between(days["low_m3"], days["high_m3"]).mean(),
    }


def main() -> None:
    if not SHARED.is_dir():
        print("demand: skipped, as ../shared is absent")
        return
    districts = district_demand_m3(SHARED)
    scores = pd.DataFrame({name: score(each, 4) for name, each in districts.items()}).T
    print(scores.round(3).to_string())
    print(f"Error below repeating last week: {scores['gain'].mean():.1%} (target 10 % or more)")
    print(f"Days inside the 90 % interval: {scores['coverage'].mean():.1%} (target 80 to 95 %)")
