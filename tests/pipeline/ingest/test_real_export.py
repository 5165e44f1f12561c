"""A real spreadsheet, against its own cells in their order: they are hourly without a break."""

import pandas as pd
import pytest
from python_calamine import CalamineWorkbook


@pytest.mark.slow
def test_district_demand_loads_with_both_autumn_hours(refreshed, query):
    folder = refreshed("district-demand")
    header, *rows = (
        CalamineWorkbook.from_path(folder / "InflowData.xlsx").get_sheet_by_index(0).to_python()
    )
    hours = pd.date_range("2020-12-31 23:00", periods=len(rows), freq="h", tz="UTC")
    expected = {
        (tag, hour): cell
        for hour, row in zip(hours, rows, strict=True)
        for tag, cell in zip(header[1:], row[1:], strict=True)
        if isinstance(cell, float)
    }

    found = query(folder, "SELECT tag, time, value FROM readings WHERE good")

    assert len(found) == len(expected)
    assert {(tag, time): value for tag, time, value in found.itertuples(index=False)} == expected
    assert [row[0] for row in rows].count("31/10/2021 02:00") == 2
    assert {"2021-10-31 00:00", "2021-10-31 01:00", "2022-10-30 00:00", "2022-10-30 01:00"} <= set(
        found["time"].dt.tz_convert("UTC").drop_duplicates().dt.strftime("%Y-%m-%d %H:%M")
    )
    assert query(folder, "FROM rejected_rows").empty
