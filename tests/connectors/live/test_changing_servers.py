"""Servers that renumber their namespaces, lose one node, or take few nodes at a time."""

from datetime import timedelta

import pytest
from asyncua import ua
from asyncua.common.utils import ServiceError

from connectors.errors import SourceError
from connectors.opcua.connection import Server, Session
from connectors.opcua.namespaces import Pins
from tests.connectors.live.servers import START, PythonServer, Relay, data_value
from tests.connectors.live.support import collector, errors_of, pulled, stored, wait_for

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("changing servers")]
OURS, THEIRS = "urn:plant:ro", "urn:plant:boiler"


def steady(value, hours=3):
    return [data_value(value, START + timedelta(hours=hour)) for hour in range(hours)]


@pytest.fixture(scope="module")
def server():
    with PythonServer() as server:
        yield server


def number(server, name, *uris):
    """Give these namespaces the indices from 2 on, as a restart may. Ours reads 1, theirs 99."""
    server.set_namespaces(uris)
    for index, uri in enumerate(uris, 2):
        value = 1.0 if uri == OURS else 99.0
        server.add(name, steady(value, 3 if uris[0] == OURS else 5), value, index)


def test_a_tag_follows_its_namespace_when_the_server_renumbers(server, write_plant, rotwin):
    folder = write_plant(kind="opcua", url=server.url, nodes={"A": "ns=2;s=X"})
    number(server, "X", OURS, THEIRS)
    assert pulled(folder).value.tolist() == [1] * 3

    number(server, "X", THEIRS, OURS)
    assert pulled(folder).value.tolist() == [1] * 5
    assert "99" not in rotwin("check", folder).stdout.replace(str(server.port), "")
    with collector(folder):
        wait_for(folder, 1.0)

    number(server, "X", THEIRS)
    assert f"no namespace {OURS}" in errors_of(folder)
    assert stored(folder).value.max() == 1


def test_a_renamed_source_keeps_to_its_namespace(server, write_plant, rotwin, query):
    keys = {"kind": "opcua", "url": server.url, "nodes": {"A": "ns=2;s=Y"}}
    number(server, "Y", OURS, THEIRS)
    assert rotwin("refresh", write_plant(**keys)).exit_code == 0

    number(server, "Y", THEIRS, OURS)
    folder = write_plant(**keys, name="scada")

    assert rotwin("refresh", folder).exit_code == 0
    assert query(folder, "SELECT value FROM readings").value.tolist() == [1] * 5


def test_reading_stops_if_the_server_comes_back_renumbered(server):
    server.set_namespaces([OURS, THEIRS])
    with (
        Relay(server.port) as relay,
        Session(Server(f"opc.tcp://127.0.0.1:{relay.port}")) as session,
    ):
        session.call(lambda client: client.get_namespace_array())
        server.set_namespaces([THEIRS, OURS])
        relay.cuts.append(0)
        with pytest.raises(SourceError, match="renumbered"):
            session.call(lambda client: client.get_namespace_array())


def test_an_id_means_what_its_neighbours_in_the_settings_mean():
    saved = {"ns=2;s=A": OURS}
    assert Pins(saved, ["ns=2;s=A", "ns=2;s=B"]).by_uri("ns=2;s=B") == f"nsu={OURS};s=B"
    assert Pins(saved, ["ns=3;s=A", "ns=2;s=B"]).by_uri("ns=2;s=B") == "ns=2;s=B"


def test_one_node_that_cannot_be_reached_blocks_no_other(server, write_plant, monkeypatch):
    for name in ("DEAD", "SOUND"):
        server.add(name, steady(1.0))
    manager = server.internals.history_manager
    read = manager._read_history

    async def failing(details, wanted):
        if wanted.NodeId.Identifier == "DEAD":
            return ua.HistoryReadResult(ua.StatusCode(ua.StatusCodes.BadCommunicationError))
        return await read(details, wanted)

    monkeypatch.setattr(manager, "_read_history", failing)
    nodes = {"A": "ns=1;s=DEAD", "B": "ns=1;s=SOUND"}
    folder = write_plant(kind="opcua", url=server.url, nodes=nodes, retries=1)

    assert errors_of(folder).startswith("A (ns=1;s=DEAD): the server cannot reach its history")
    assert stored(folder).tag.tolist() == ["B"] * 3


@pytest.mark.parametrize("stated", [3, 0])
def test_requests_keep_within_the_servers_limit(server, write_plant, monkeypatch, stated):
    nodes = {f"T{i}": f"ns=1;s=T{i}" for i in range(10)}
    for name in nodes:
        server.add(name, steady(1.0, 1))
    limit = ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead
    server.write(ua.NodeId(limit), ua.Variant(stated, ua.VariantType.UInt32))
    service, refused = server.internals.attribute_service, []
    read = service.read

    def strict(parameters):
        if len(parameters.NodesToRead) > 3:
            refused.append(parameters)
            raise ServiceError(ua.StatusCodes.BadTooManyOperations)
        return read(parameters)

    monkeypatch.setattr(service, "read", strict)

    assert len(pulled(write_plant(kind="opcua", url=server.url, nodes=nodes))) == 10
    assert bool(refused) == (not stated)
