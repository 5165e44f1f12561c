"""An OPC UA source as a user meets it: refresh, check, reread and the list of tags."""

import json
import subprocess
import sys
from datetime import timedelta

import pytest
from asyncua import ua

from tests.connectors.live.servers import START, Relay, data_value
from tests.connectors.live.support import collector, errors_of, pulled, stored, wait_for, wait_until
from tests.support import free_port
from twin.pipeline.ingest import ingest
from twin.pipeline.job import Job

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("opcua")]

HOUR = timedelta(hours=1)


def hourly(count, start=START):
    return [data_value(float(i), start + i * HOUR) for i in range(count)]


def values(folder, tag="A"):
    readings = pulled(folder)
    return readings.value[readings.tag == tag].tolist()


def test_a_backfill_that_fails_resumes_where_it_stopped(port, write_plant, rotwin, query):
    with Relay(port, cuts=[1_200_000]) as relay:
        url = f"opc.tcp://127.0.0.1:{relay.port}"
        folder = write_plant(kind="opcua", url=url, nodes={"A": "ns=1;s=DP"}, retries=0)
        failed = rotwin("refresh", folder)
        assert (failed.exit_code, "closed the connection" in failed.stderr) == (1, True)
        kept = query(folder, "SELECT count(*) AS n FROM readings").n[0]
        assert 30_000 < kept < 90_000
        bytes_per_value, relay.received = relay.received / kept, 0
        assert rotwin("refresh", folder).exit_code == 0
        assert relay.received < bytes_per_value * (100_000 - kept + 5000)
    sql = "SELECT count(*), count(DISTINCT time), count(*) FILTER (NOT good) FROM readings"
    assert query(folder, sql).iloc[0].tolist() == [100_000, 100_000, 100]


def test_a_backfill_that_is_killed_resumes_from_its_last_save(node_port, write_plant):
    program = (
        "from twin.pipeline.ingest.live import cursors; cursors.SAVE_ROWS = 10_000\n"
        "from twin.cli.main import main; main()"
    )
    with Relay(node_port, cuts=[400_000], silent=True) as relay:
        url = f"opc.tcp://127.0.0.1:{relay.port}"
        source = {"kind": "opcua", "url": url, "nodes": {"A": "ns=1;s=DP"}, "since": "2024-02-01"}
        folder = write_plant(**source, timeout_seconds=600)
        with subprocess.Popen([sys.executable, "-c", program, "refresh", folder]) as process:
            wait_until(lambda: relay.cut_count or process.poll() is not None)
            process.kill()
        kept = len(stored(folder))
        assert kept >= 10_000
        read_now = ingest(Job.open(folder), "historian").rows
    planted_times = [START + timedelta(minutes=i) for i in range(31 * 1440, 100_000)]
    assert stored(folder).time.tolist() == planted_times
    assert read_now == len(planted_times) - kept + 48 * 60 + 1  # the rest, and late_hours again


def test_late_and_corrected_values(python_server, write_plant, rotwin):
    history = hourly(200)
    late = history.pop(190)
    python_server.add("LATE", history)
    folder = write_plant(kind="opcua", url=python_server.url, nodes={"A": "ns=1;s=LATE"})
    assert len(values(folder)) == 199
    history.insert(190, late)
    history[195] = data_value(-1.0, START + 195 * HOUR)
    history[30] = data_value(-2.0, START + 30 * HOUR)  # older than late_hours
    history.append(data_value(200.0, START + 200 * HOUR))
    expected = [*range(195), -1, *range(196, 201)]
    assert values(folder) == expected
    assert rotwin("reread", folder, "--from", "2024-01-02").exit_code == 0
    expected[30] = -2
    assert values(folder) == expected


def test_each_tag_has_its_own_cursor(python_server, write_plant):
    slow = hourly(10)
    python_server.add("SLOW", slow)
    python_server.add("FAST", hourly(1000))
    source = {"kind": "opcua", "url": python_server.url}
    nodes = {"A": "ns=1;s=SLOW", "B": "ns=1;s=FAST"}
    folder = write_plant(**source, nodes=nodes)
    assert len(values(folder)) == 10
    slow[:] = hourly(20)
    assert len(values(folder)) == 20
    assert len(values(write_plant(**source, nodes={**nodes, "C": "ns=1;s=FAST"}), "C")) == 1000


def test_since_is_a_day_of_the_plant_and_may_move_back(python_server, write_plant):
    python_server.add("SINCE", hourly(100))
    source = {"kind": "opcua", "url": python_server.url, "nodes": {"A": "ns=1;s=SINCE"}}
    assert values(write_plant(**source, since="2024-01-04", timezone="Europe/Rome"))[0] == 71
    assert values(write_plant(**source, since="2024-01-02", timezone="Europe/Rome"))[0] == 23


def test_the_store_heals(python_server, write_plant, rotwin, monkeypatch):
    python_server.add("HEAL", hourly(2000))
    folder = write_plant(kind="opcua", url=python_server.url, nodes={"A": "ns=1;s=HEAL"})

    def full_disk(*_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("twin.pipeline.ingest.live.cursors.write_readings", full_disk)
        assert "No space left" in rotwin("refresh", folder).stderr
    assert len(values(folder)) == 2000
    (folder / "store/readings/historian/2024-01.parquet").unlink()
    assert len(values(folder)) == 2000
    (folder / "store/cursors/historian.json").write_text("{")
    assert len(values(folder)) == 2000


def test_a_month_restored_from_an_older_backup_is_filled_up(python_server, write_plant):
    history = hourly(100)
    python_server.add("RESTORED", history)
    folder = write_plant(kind="opcua", url=python_server.url, nodes={"A": "ns=1;s=RESTORED"})
    assert len(values(folder)) == 100
    january = folder / "store/readings/historian/2024-01.parquet"
    backup, history[:] = january.read_bytes(), hourly(1000)
    assert len(values(folder)) == 1000
    january.write_bytes(backup)
    assert values(folder) == list(range(1000))


def test_a_server_that_is_down_does_not_stop_the_others(write_plant, rotwin, query, tmp_path):
    (tmp_path / "export.csv").write_text("time,B\n2024-01-01 00:00,1.5\n2024-01-01 01:00,2.5\n")
    files = '[[sources]]\nname = "exports"\nkind = "files"\npath = "export.csv"'
    url = f"opc.tcp://127.0.0.1:{free_port()}"
    result = rotwin(
        "refresh", write_plant(files, kind="opcua", url=url, nodes={"A": "i=1"}, retries=0)
    )
    assert (result.exit_code, f"{url} cannot be reached" in result.stderr) == (1, True)
    assert query(tmp_path, "SELECT sum(value) AS total FROM readings").total[0] == 4
    status = query(tmp_path, "SELECT source, status FROM sources").set_index("source").status
    assert (status["exports"], status["historian"] != "ok") == ("ok", True)


def test_bad_nodes_are_named_and_the_rest_is_read(port, write_plant, rotwin):
    nodes = {
        "A": "ns=1;s=DP",
        "TYPO": "ns=1;s=PD",
        "NOW": "ns=1;s=LIVE",
        "FOLDER": "i=85",
        "FAR": "nsu=urn:nowhere;s=DP",
        "HUGE": "ns=1;i=99999999999",
    }
    url = f"opc.tcp://127.0.0.1:{port}"
    folder = write_plant(kind="opcua", url=url, nodes=nodes, since="2024-03-10")
    for command in ("check", "refresh"):
        result = rotwin(command, folder)
        text = " ".join((result.stdout + result.stderr).split())
        assert result.exit_code == 1
        assert "TYPO (ns=1;s=PD): the node is unknown" in text
        assert "NOW (ns=1;s=LIVE): the node has no history" in text
        assert "FOLDER (i=85): the node is a folder" in text
        assert "no namespace urn:nowhere" in text
        assert "is not a node id" in text
        assert "(ns=1;s=DP)" not in text
    assert len(stored(folder)) == 640


def test_tags_find_their_nodes_without_an_entry(python_server, write_plant, rotwin):
    python_server.add("RO;1", hourly(5), value=2.25)
    python_server.add("Plant.NPD", hourly(7))
    train = '[[trains]]\nname = "RO"\nelements = 7\nsignals.npd = {{ tag = "{}", unit = "bar" }}'
    source = {"kind": "opcua", "url": python_server.url}
    for tag in ("ns=1;s=RO;1", "nsu=urn:freeopcua:python:server;s=RO;1"):
        folder = write_plant(train.format(tag), **source)
        assert "2.25" in rotwin("check", folder).stdout
        assert len(values(folder, tag)) == 5
    folder = write_plant(train.format("NPD"), **source, node_pattern="ns=1;s=Plant.{tag}")
    assert len(values(folder, "NPD")) == 7
    assert "no tags to read" in errors_of(write_plant(**source))


def test_search_tags(node_port, write_plant, rotwin):
    folder = write_plant(kind="opcua", url=f"opc.tcp://127.0.0.1:{node_port}")

    def found(*arguments):
        return json.loads(rotwin("opcua", "tags", folder, *arguments, "--format", "json").stdout)

    assert [(tag["path"], tag["history"]) for tag in found()] == [
        ("Train 1/DP", True),
        ("Train 1/LIVE", False),
    ]
    assert [tag["node"] for tag in found("TRAIN", "pressure")] == ["ns=1;s=DP"]
    assert found("turbine") == []
    assert len(found("--limit", 1)) == 1
    assert len(found("--under", "train 1/")) == 2
    assert [tag["node"] for tag in found("--under", "Train 1/DP")] == ["ns=1;s=DP"]
    assert found("--under", "Train") == []


def test_no_command_asks_the_server_to_change_anything(python_server, write_plant, rotwin):
    python_server.add("UNTOUCHED", hourly(5))
    with Relay(python_server.port) as relay:
        url = f"opc.tcp://127.0.0.1:{relay.port}"
        folder = write_plant(kind="opcua", url=url, nodes={"A": "ns=1;s=UNTOUCHED"})
        for command in (["check"], ["refresh"], ["opcua", "tags"]):
            assert rotwin(*command, folder).exit_code == 0
        with collector(folder) as process:
            wait_for(folder, 0)
            process.terminate()
            assert process.wait(60) == 0
    # OPC 10000-6: a message has its size at byte 4, and its service's id after 24 bytes.
    services, sent = set(), bytes(relay.sent)
    while sent:
        if sent.startswith(b"MSG"):
            name = ua.ObjectIdNames[int.from_bytes(sent[26:28], "little")]
            services.add(name.partition("Request")[0])
        sent = sent[int.from_bytes(sent[4:8], "little") :]
    housekeeping = {"GetEndpoints", "CreateSession", "ActivateSession", "CloseSession"}
    reading = {"Read", "HistoryRead", "Browse", "CreateSubscription", "CreateMonitoredItems"}
    assert services - {"Publish", "ModifySubscription"} == housekeeping | reading
