"""History reads against two independent servers. The oracle is the planted series."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pyarrow as pa
import pytest
from asyncua import ua
from hypothesis import given
from hypothesis import strategies as st

from connectors.errors import SourceError
from connectors.opcua.connection import Server, Session
from connectors.opcua.history import BEGINNING, read_history
from connectors.readings import READINGS
from tests.connectors.live.servers import START, Relay, data_value
from tests.support import free_port

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("opcua")]

END = datetime(2026, 1, 1, tzinfo=UTC)


def pages(session, names, page_size=5000, start=BEGINNING, end=END):
    nodes, refused = {name: ua.NodeId(name, 1) for name in names}, {}
    found = list(read_history(session, nodes, dict.fromkeys(names, start), end, page_size, refused))
    assert not refused
    return found


def joined(found):
    return pa.concat_tables([READINGS.empty_table(), *(page.readings for page in found)])


def read(port, name="DP", page_size=5000, start=BEGINNING, end=END, **options):
    with Session(Server(f"opc.tcp://127.0.0.1:{port}", **options)) as session:
        return joined(pages(session, [name], page_size, start, end))


def assert_planted(readings, count=100_000):
    steps = np.arange(count)
    assert readings.num_rows == count
    minutes = np.datetime64("2024-01-01", "us") + steps.astype("timedelta64[m]")
    np.testing.assert_array_equal(readings["time"].to_numpy(), minutes)
    good = steps % 1000 != 999
    np.testing.assert_array_equal(readings["good"].to_numpy(), good)
    np.testing.assert_array_equal(readings["value"].to_numpy()[good], steps[good] / 4)


@pytest.mark.parametrize("page_size", [50_000, 250])
def test_100_000_values_arrive_exactly_once(port, page_size):
    assert_planted(read(port, page_size=page_size))


def test_100_000_values_arrive_exactly_once_over_a_line_cut_mid_read(port):
    with Relay(port, cuts=[300_000, 90_000, 500_000, 700_000]) as relay:
        readings = read(relay.port, page_size=2000, retries=1)
    assert relay.cut_count == 4
    assert_planted(readings)


def test_a_line_that_goes_dead_times_out_and_the_read_goes_on(python_server):
    end = START + timedelta(minutes=4999)
    with Relay(python_server.port, cuts=[50_000], silent=True) as relay:
        readings = read(relay.port, page_size=500, end=end, timeout_seconds=2)
    assert relay.cut_count == 1
    assert_planted(readings, 5000)


def test_a_server_that_is_down_is_tried_again_with_growing_pauses(monkeypatch):
    pauses = []
    monkeypatch.setattr("connectors.opcua.connection.time.sleep", pauses.append)
    with pytest.raises(SourceError, match=r"127.0.0.1:\d+ cannot be reached \(connection refused"):
        read(free_port(), retries=4)
    assert pauses == [0.5, 1, 2, 4]


def test_a_server_that_cuts_answers_short_and_adds_bounds_loses_nothing(python_server, monkeypatch):
    series = [data_value(float(i), START + timedelta(days=3 * i)) for i in range(100)]

    async def careless(node, start, end, size):
        before = [value for value in series if value.SourceTimestamp < start][-1:]
        inside = [value for value in series if start <= value.SourceTimestamp <= end]
        no_bound = data_value(None, end, ua.StatusCodes.BadBoundNotFound)
        return [*before, *inside, no_bound][:4], None

    monkeypatch.setattr(python_server.history, "read_node_history", careless)
    assert read(python_server.port)["value"].to_pylist() == list(range(100))


def test_a_server_that_pages_for_ever_is_given_up(python_server, monkeypatch):
    async def stuck(node, start, end, size):
        return [data_value(1.0, START)], START

    monkeypatch.setattr(python_server.history, "read_node_history", stuck)
    refused = {}
    with Session(Server(python_server.url)) as session:
        list(read_history(session, {"A": ua.NodeId("DP", 1)}, {"A": START}, END, 100, refused))
    assert "nothing new" in refused["A"]


@pytest.fixture(scope="module")
def scattered(python_server):
    history = []
    python_server.add("SCATTERED", history)
    with Session(Server(python_server.url)) as session:
        yield session, history


DAY_US = 86_400_000_000


@given(
    gaps_us=st.lists(st.sampled_from([1, 2, 10**6, DAY_US, 31 * DAY_US, 40 * DAY_US]), max_size=30),
    page_size=st.integers(10, 14),
    first=st.integers(0, 5),
)
def test_any_spacing_arrives_exactly_once(scattered, gaps_us, page_size, first):
    session, history = scattered
    times = [START + timedelta(microseconds=int(us)) for us in np.cumsum([0, *gaps_us])]
    history[:] = [data_value(1.0, time) for time in times]
    wanted = times[min(first, len(times) - 1) :]
    found = pages(session, ["SCATTERED"], page_size, wanted[0], times[-1] + timedelta(days=first))
    assert joined(found)["time"].to_pylist() == wanted


def test_tags_advance_together_so_months_are_filled_in_turn(python_server):
    for name in ("YEAR_A", "YEAR_B"):
        python_server.add(name, [data_value(1.0, START + timedelta(days=i)) for i in range(365)])
    with Session(Server(python_server.url)) as session:
        newest = [page.newest for page in pages(session, ["YEAR_A", "YEAR_B"])]
    assert newest == sorted(newest)
    assert len(newest) > 20


def test_values_of_every_type_and_status(python_server):
    codes = ua.StatusCodes
    cases = [
        (1.5, codes.Good, (1.5, True, None)),
        (7, codes.GoodLocalOverride, (7, True, None)),
        (True, codes.Good, (1, True, None)),
        (2.5, codes.UncertainLastUsableValue, (2.5, False, None)),
        (None, codes.BadSensorFailure, (None, False, "BadSensorFailure")),
        (float("nan"), codes.Good, (None, False, "NaN")),
        ("Running", codes.Good, (None, True, "Running")),
        (ua.LocalizedText("Stopped"), codes.Good, (None, True, "Stopped")),
        ("I/O Timeout", codes.Good, (None, False, "I/O Timeout")),
        (" 12.5 ", codes.Good, (12.5, True, None)),
        ([1.0, 2.0], codes.Good, (None, False, "a list")),
        (None, codes.Good, (None, False, "no value")),
    ]
    history = [data_value(v, START + timedelta(hours=i), c) for i, (v, c, _) in enumerate(cases)]
    python_server.add("MIXED", history)
    rows = read(python_server.port, "MIXED").to_pylist()
    assert [(row["value"], row["good"], row["text"]) for row in rows] == [c[2] for c in cases]
