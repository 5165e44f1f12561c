"""One train's readings give the same train_daily whichever way they arrive."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import sqlalchemy as sa

from connectors.readings import READINGS
from twin.demo.server import NODE_PATTERN, serve_readings

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("postgresql")]

ZONE = "Europe/Rome"
TRAIN = """
[[trains]]
name = "RO-1"
elements = 7
[trains.signals]
state = { tag = "STS", running = ["Running"], cleaning = ["Cleaning"] }
dp = { tag = "DP", unit = "psi" }
permeate_flow = { tag = "QP", unit = "m3/h" }
concentrate_flow = { tag = "QC", unit = "m3/h" }
temperature = { tag = "T", unit = "degC" }
"""


@pytest.fixture(scope="module")
def readings():
    """Forty days across the autumn clock change, with a cleaning and some bad values."""
    random = np.random.default_rng(1)
    times = pd.date_range("2024-10-01", periods=40 * 24, freq="h", tz="UTC")
    levels = {"DP": np.linspace(20, 26, len(times)), "QP": 100, "QC": 120, "T": 18}
    frames = [
        pd.DataFrame(
            {"tag": tag, "time": times, "value": level * random.normal(1, 0.01, len(times))}
        )
        for tag, level in levels.items()
    ]
    states = {"time": times[[0, 300, 340]], "text": ["Running", "Cleaning", "Running"]}
    frame = pd.concat([*frames, pd.DataFrame({"tag": "STS", **states})], ignore_index=True)
    frame["good"] = (random.random(len(frame)) > 0.02) | (frame.tag == "STS")
    frame.loc[~frame.good, "value"] *= 1.1  # plausible, so only their quality gives them away
    return frame.sort_values("time", kind="stable")


def test_file_opcua_and_sql_agree(readings, postgresql, write_plant, rotwin, query, tmp_path):
    def train_daily(name, **keys):
        folder = write_plant(TRAIN, ZONE, tmp_path / name, **keys)
        result = rotwin("refresh", folder)
        assert result.exit_code == 0, result.stderr
        return query(folder, "FROM train_daily ORDER BY day")

    table = pd.DataFrame(
        {
            "time": readings.time.dt.tz_convert(ZONE).dt.strftime("%Y-%m-%d %H:%M:%S"),
            "tag": readings.tag,
            "value": readings.text.fillna(readings.value.map(repr)),
            "quality": np.where(readings.good, "Good", "Bad"),
        }
    )
    table.to_csv(tmp_path / "export.csv", index=False)
    expected = train_daily("file", kind="files", path="../export.csv")
    assert expected.npd_bar.count() >= 38
    assert expected.hours_cleaning.sum() == 40

    with serve_readings(pa.Table.from_pandas(readings, READINGS, preserve_index=False)) as url:
        found = {"opcua": train_daily("opcua", kind="opcua", url=url, node_pattern=NODE_PATTERN)}
    sql = "SELECT * FROM history WHERE time >= :start AND time < :end"
    for name, url, rows in (
        ("sqlite", f"sqlite:///{tmp_path}/history.db", table),
        ("postgresql", postgresql.create_database("same"), table.assign(time=readings.time)),
    ):
        rows.to_sql("history", sa.create_engine(url, poolclass=sa.NullPool), index=False)
        found[name] = train_daily(name, kind="sql", url=url, query=sql)
    for name, daily in found.items():
        pd.testing.assert_frame_equal(daily, expected, check_exact=True, obj=name)
