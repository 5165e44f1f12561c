import numpy as np
import pandas as pd
import pytest

from twin.reliability import indicators
from twin.reliability.indicators import IndicatorTarget

M3_PER_MILLION_GALLONS = 3785.411784
RECORD = pd.Timestamp("2017-01-01"), pd.Timestamp("2018-12-31")
REPLACEMENT = IndicatorTarget(11.5, 5.4)


def hours_of_2018(demand_m3h):
    days = pd.date_range("2018-01-01", "2019-01-01", freq="h", inclusive="left").normalize()
    return pd.DataFrame({"day": days, "demand": demand_m3h, "delivered": demand_m3h})


def replaced(**by_year):
    days = pd.to_datetime([f"{year[1:]}-02-01" for year in by_year])
    return pd.DataFrame({"day": days, "elements": list(by_year.values())})


def test_carlsbad_in_2018_loses_13_and_10_and_5_days_as_van_rooij_found():
    capacity = 53 * M3_PER_MILLION_GALLONS
    hours = hours_of_2018(capacity / 24 / 1.12)
    march = hours["day"].dt.month == 3
    hours.loc[march, "delivered"] -= 600 * M3_PER_MILLION_GALLONS / march.sum()
    labour = pd.DataFrame(
        {"year": 2018, "category": ["corrective", "preventive"], "labour_hours": [450, 550]}
    )
    rows = [
        *indicators.shortfall(indicators.monthly_volumes(hours), capacity, RECORD),
        *indicators.failure_labour(labour, IndicatorTarget(25, 0.5), RECORD, "all"),
        *indicators.element_replacement(replaced(y2017=3584), 14336, REPLACEMENT, RECORD),
    ]
    table = indicators.against_baseline(rows).query("year == 2018").set_index("indicator")
    assert table["value"]["shortfall"] / M3_PER_MILLION_GALLONS == pytest.approx(672)
    assert table["value"]["element_replacement"] == pytest.approx(12.5)
    assert table["lost_days"].round().to_dict() == {
        "shortfall": 13,
        "failure_labour": 10,
        "element_replacement": 5,
        "total": 28,
    }


def test_shortfall_nets_within_a_month_only_and_ignores_a_dead_meter():
    hours = hours_of_2018(100.0)
    for day, change in {"01-05": -50, "01-20": 30, "02-03": 90, "03-03": np.nan}.items():
        hours.loc[hours["day"] == f"2018-{day}", "delivered"] += change
    monthly = indicators.monthly_volumes(hours)
    assert monthly["shortfall_m3"].tolist()[:3] == [20 * 24, 0, 0]
    assert monthly["days_observed"].tolist()[:3] == [31, 28, 30]


def test_part_of_a_year_loses_its_share_and_is_not_compared_with_the_baseline():
    record = pd.Timestamp("2016-06-01"), pd.Timestamp("2019-03-31")
    labour = pd.DataFrame(
        [
            (year, category, hours)
            for year, failed in {2016: 90, 2017: 45, 2018: 10, 2019: 35}.items()
            for category, hours in {"corrective": failed, "preventive": 100 - failed}.items()
        ],
        columns=["year", "category", "labour_hours"],
    )
    rows = indicators.failure_labour(labour, IndicatorTarget(25, 0.5), record, "all")
    totals = indicators.against_baseline(rows).query("indicator == 'total'")
    assert totals["lost_days"].tolist() == pytest.approx([32.5 * 214 / 366, 10, 0, 5 * 90 / 365])
    assert totals["lost_days_vs_baseline"].tolist() == pytest.approx(
        [np.nan, 0, -10, np.nan], nan_ok=True
    )


def test_replacement_needs_a_year_and_owns_up_to_missing_layouts():
    half = RECORD[0], pd.Timestamp("2017-06-30")
    assert indicators.element_replacement(replaced(y2017=100), 800, REPLACEMENT, half) == []
    rows = indicators.element_replacement(
        replaced(y2017=100, y2018=np.nan), 800, REPLACEMENT, RECORD
    )
    assert [row["value"] for row in rows] == [12.5, 6.25]
    assert "at least" in rows[1]["basis"]
