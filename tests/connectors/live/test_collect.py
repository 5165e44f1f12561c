"""Live collection from real servers, through restarts and kills."""

import asyncio
import signal
from datetime import timedelta
from itertools import groupby

import pytest
from asyncua.common.subscription import Subscription

from connectors.opcua import subscription
from connectors.opcua.connection import Server
from connectors.opcua.subscription import Recorder, watch
from tests.connectors.live.servers import PASSWORD, START, USER, PythonServer, data_value
from tests.connectors.live.support import collector, errors_of, stored, wait_for, wait_until
from tests.support import free_port

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("opcua")]

SOURCE = {"kind": "opcua", "sample_seconds": 0.1, "nodes": {"A": "ns=1;s=LIVE"}}


def record(folder):
    rows = stored(folder).itertuples()
    return [key for key, _ in groupby(row.value if row.good else "gap" for row in rows)]


def test_collection_survives_a_restart_and_marks_the_gap(write_plant, rotwin):
    server = PythonServer()
    folder = write_plant(url=server.url, history=False, **SOURCE)
    with collector(folder) as process:
        assert "cannot be reached" in process.stderr.readline()
        with server:
            server.add("LIVE", value=1.0)
            wait_for(folder, 1)
            server.set("LIVE", 2.0)
            wait_for(folder, 2)
            assert rotwin("refresh", folder).exit_code == 0  # beside the collector
            assert "already being collected" in rotwin("collect", folder).stderr
        wait_for(folder, None)
        with server:
            server.add("LIVE", value=3.0)
            wait_for(folder, 3)
            process.send_signal(signal.SIGTERM)
            assert process.wait(60) == 0
        assert "Traceback" not in process.stderr.read()
    assert rotwin("refresh", folder).exit_code == 0
    assert record(folder) == [1, 2, "gap", 3, "gap"]
    assert not list(folder.glob("store/inbox/*/*.parquet"))


def test_the_gap_after_a_kill_is_marked_at_the_next_start(python_server, write_plant):
    python_server.add("KILLED", value=5.0)
    folder = write_plant(url=python_server.url, **SOURCE | {"nodes": {"A": "ns=1;s=KILLED"}})
    with collector(folder):
        wait_for(folder, 5)
        watched = folder / "store/inbox/historian/watched.json"
        wait_until(lambda: watched.exists() and '"A"' in watched.read_text())
    python_server.set("KILLED", 6.0)
    with collector(folder) as process:
        wait_for(folder, 6)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
    assert errors_of(folder) == ""  # a collected node needs no history
    assert record(folder) == [5, "gap", 6, "gap"]


def test_collection_from_node_opcua(node_port, write_plant):
    source = SOURCE | {"nodes": {"A": "ns=1;s=LIVE", "B": "ns=1;s=TYPO"}, "history": False}
    folder = write_plant(url=f"opc.tcp://127.0.0.1:{node_port}", **source)
    with collector(folder) as process:
        wait_until(lambda: len(list(folder.glob("store/inbox/historian/*.parquet"))) > 2)
        process.terminate()
        assert process.wait(60) == 0
        told = process.stderr.read()
    assert "Collecting 1 of 2 tags" in told
    assert "B (ns=1;s=TYPO): the node is unknown" in told
    (folder / "store/inbox/historian/1.parquet").write_text("torn")
    assert "1.parquet is damaged" in errors_of(folder)
    *counts, last = record(folder)
    assert (counts, last) == (sorted(counts), "gap")
    assert len(counts) > 1


def test_a_break_in_collection_is_no_gap_where_there_is_history(python_server, write_plant):
    python_server.add("KEPT", [data_value(4.0, START)], value=5.0)
    nodes = {"A": "ns=1;s=KEPT", "B": "ns=1;s=LIVE"}
    folder = write_plant(url=python_server.url, **SOURCE | {"nodes": nodes})
    with collector(folder) as process:
        wait_for(folder, 0)
        process.terminate()
        assert process.wait(60) == 0
    assert errors_of(folder) == ""
    assert record(folder) == [4, 5, 0, "gap"]


def test_a_refused_login_ends_collection_with_the_status_that_systemd_leaves_alone(
    python_server, write_plant, rotwin, monkeypatch
):
    monkeypatch.setenv("TEST_PASSWORD", PASSWORD + "?")
    login = {"username": USER, "password_env": "TEST_PASSWORD", "allow_unencrypted_password": True}
    result = rotwin("collect", write_plant(url=python_server.url, **SOURCE, **login))
    assert (result.exit_code, "refused the user name" in result.stderr) == (2, True)


def test_collecting_nothing_is_a_failure(write_plant, rotwin):
    folder = write_plant(url=f"opc.tcp://127.0.0.1:{free_port()}", **SOURCE)
    result = rotwin("collect", folder, "--seconds", 0.2)
    assert (result.exit_code, "nothing collected" in result.stderr) == (1, True)


def test_a_subscription_that_dies_unannounced_leaves_no_stale_value(python_server, monkeypatch):
    monkeypatch.setattr(subscription, "ASK_AFTER", timedelta(seconds=0.2))
    python_server.add("MUTED", value=1.0)
    recorder = Recorder()

    async def deaf(_subscription, seconds):
        await asyncio.sleep(seconds)

    async def until_recorded(value):
        while value not in recorder.take()["value"].to_pylist():
            await asyncio.sleep(0.05)

    async def scene():
        ids = {"A": "ns=1;s=MUTED"}
        watcher = asyncio.create_task(watch(Server(python_server.url), ids, 0.1, recorder, print))
        await until_recorded(1)
        monkeypatch.setattr(Subscription, "next_event", deaf)
        await until_recorded(1)
        python_server.set("MUTED", 2.0)
        await until_recorded(2)
        watcher.cancel()

    asyncio.run(asyncio.wait_for(scene(), 120))


def test_steady_values_are_repeated_and_wrong_clocks_keep_the_order():
    def at(minutes):
        return START + timedelta(minutes=minutes)

    recorder = Recorder()
    recorder.changed("A", data_value(1.0, at(-600)), now=at(0))  # last changed long ago
    for minute in range(1, 7):
        quiet = recorder.quiet(at(minute))
        recorder.still_connected(dict.fromkeys(quiet, data_value(1.0, at(-600))), at(minute))
    recorder.changed("A", data_value(2.0, at(4)), now=at(6))  # a clock two minutes slow
    recorder.changed("A", data_value(3.0, at(9000)), now=at(7))  # a clock days fast
    recorder.still_connected({}, at(8))
    recorder.interrupted()
    assert recorder.quiet(at(60)) == []
    readings = recorder.take()
    assert readings["value"].to_pylist() == [1, 1, 2, 3, None]
    just_after_five = at(5) + timedelta(microseconds=1)
    assert readings["time"].to_pylist() == [at(0), at(5), just_after_five, at(7), at(8)]
    assert readings["good"].to_pylist() == [True, True, True, True, False]
