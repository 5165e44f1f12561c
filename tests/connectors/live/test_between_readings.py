"""What stands between a historian's readings, and at `since`. The oracle is the planted signal."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
import sqlalchemy as sa

from tests.connectors.live.pi_server import item, pi_server
from tests.connectors.live.servers import data_value
from tests.connectors.live.support import pulled
from twin.pipeline.job import Job
from twin.pipeline.signals import hourly, spells

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("opcua")]
START, HOUR = datetime(2024, 1, 27, 3, tzinfo=UTC), timedelta(hours=1)
TRAIN = """
[[trains]]
name = "RO"
elements = 7
[trains.signals]
state = { tag = "STS", running = ["Running"] }
npd = { tag = "NPD", unit = "bar" }
temperature = { tag = "T", unit = "degC" }
"""


@pytest.fixture
def pi(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with pi_server() as server:
        yield server


def planted(hours):
    """A temperature that ramps half a degree an hour, up and down, archived at every eighth."""
    return {
        "STS": [(START, "Running")],
        "NPD": [(START + i * HOUR, 1 + i % 7 / 100) for i in range(hours + 1)],
        "T": [(START + i * HOUR, 20 + i % 16 / 2) for i in range(0, hours + 1, 8)],
    }


def on_pi(pi, series):
    pi.points = {tag: [item(*each) for each in values] for tag, values in series.items()}
    return {"kind": "pi", "url": pi.url}


def temperatures(folder, hours):
    job = Job.open(folder)
    means = hourly(job, {"t": job.plant.trains[0].signals.temperature})["t"]
    return means[START:].to_numpy()[:hours]


def ramp(hours):
    return 24 - abs((np.arange(hours) + 0.5) % 16 - 8) / 2


def test_a_point_whose_step_is_off_runs_in_lines(pi, write_plant, rotwin, query):
    folder = write_plant(TRAIN, **on_pi(pi, planted(112)))  # the last, five hours before February

    def last_of_january():
        assert rotwin("refresh", folder).exit_code == 0
        return query(folder, "FROM train_daily WHERE day = '2024-01-31'").temperature_c[0]

    last_of_january()
    np.testing.assert_array_equal(temperatures(folder, 16), [20] * 8 + [24] * 8)
    pi.lines = {"T"}  # no reading changes, as in a store from before Step was read
    assert last_of_january() == pytest.approx(np.mean([*ramp(112)[93:], 20]))
    on_pi(pi, planted(200))
    assert last_of_january() == pytest.approx(np.mean(ramp(117)[93:]))
    np.testing.assert_allclose(temperatures(folder, 200), ramp(200))
    write_plant(TRAIN, **on_pi(pi, planted(200)), interpolate=False)
    assert set(temperatures(folder, 200)) == {20, 24}


def test_an_export_of_such_a_point_has_a_setting(write_plant, rotwin, tmp_path):
    rows = [(time, tag, value) for tag, each in planted(200).items() for time, value in each]
    pd.DataFrame(rows, columns=["time", "tag", "value"]).to_csv(tmp_path / "pi.csv", index=False)
    keys = {"kind": "files", "path": "pi.csv"}
    for setting in (["t"], True):
        pulled(write_plant(TRAIN, **keys, interpolate=setting))
        np.testing.assert_allclose(temperatures(tmp_path, 200), ramp(200))
    assert np.isnan(temperatures(write_plant(TRAIN, **keys), 200)).mean() == 0.25
    refused = rotwin("refresh", write_plant(TRAIN, **keys, interpolate=["TT"]))
    assert 'interpolate: there is no tag "TT"' in refused.stderr


@pytest.mark.parametrize("kind", ["pi", "sql", "opcua"])
def test_the_values_in_force_at_since_are_fetched(kind, pi, write_plant, tmp_path, request):
    since, series = datetime(2024, 1, 28, tzinfo=UTC), planted(100)
    series["STS"] = [
        (since - 24 * HOUR * days, word) for days, word in ((90, "Off"), (40, "Running"))
    ]
    series["NPD"] = [(since - 500 * HOUR, 9.0), *series["NPD"][30:]]  # that value had long lapsed
    if kind == "pi":
        keys, pi.lines = on_pi(pi, series), {"T"}
    elif kind == "sql":
        rows = [(f"{t:%Y-%m-%d %H:%M:%S}", tag, v) for tag in series for t, v in series[tag]]
        engine = sa.create_engine(f"sqlite:///{tmp_path}/h.db", poolclass=sa.NullPool)
        pd.DataFrame(rows, columns=["time", "tag", "value"]).to_sql("h", engine, index=False)
        query = "SELECT * FROM h WHERE time >= :start AND time < :end"
        keys = {"kind": kind, "url": "sqlite:///h.db", "query": query, "interpolate": ["T"]}
    else:
        server = request.getfixturevalue("python_server")
        for tag, values in series.items():
            server.add(f"since.{tag}", [data_value(value, time) for time, value in values])
        pattern = "ns=1;s=since.{tag}"
        keys = {"kind": kind, "url": server.url, "node_pattern": pattern, "interpolate": ["T"]}
    folder = write_plant(TRAIN, **keys, since="2024-01-28")

    for _ in range(2):
        readings = pulled(folder)
        opening = readings[readings.time <= since]
        assert set(opening.time) == {since}
        assert opening.text.fillna(opening.value.map(str)).tolist() == ["Running", "22.5"]
    job = Job.open(folder)
    states = spells(job, job.plant.trains[0].signals.state)
    assert (states.started.tolist(), states.state.tolist()) == ([since], ["running"])
