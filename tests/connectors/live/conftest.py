import gc
import json

import pytest

from tests.connectors.live.servers import PythonServer, node_server, planted


@pytest.fixture(scope="session")
def python_server():
    with PythonServer() as server:
        server.add("DP", planted(100_000))
        server.add("LIVE")
        gc.freeze()  # or every later collection walks through these values
        yield server


@pytest.fixture(scope="session")
def node_trust(tmp_path_factory):
    return tmp_path_factory.mktemp("node") / "pki"


@pytest.fixture(scope="session")
def node_port(node_trust):
    with node_server(node_trust, 100_000) as port:
        yield port


@pytest.fixture(params=["asyncua", "node-opcua"])
def port(request):
    """The port of each of two independent servers, whose ns=1;s=DP holds `planted(100_000)`."""
    if request.param == "asyncua":
        return request.getfixturevalue("python_server").port
    return request.getfixturevalue("node_port")


@pytest.fixture(scope="session")
def postgresql():
    from tests.postgres import postgres

    with postgres() as server:
        yield server


@pytest.fixture
def write_plant(tmp_path):
    """Write a plant.toml whose one source, "historian", has the keys given."""

    def toml(value):
        if isinstance(value, dict):
            return "{" + ", ".join(f'"{key}" = {toml(v)}' for key, v in value.items()) + "}"
        return json.dumps(value)

    def write(rest="", timezone="UTC", folder=tmp_path, **keys):
        lines = [f"{key} = {toml(value)}" for key, value in {"name": "historian", **keys}.items()]
        head = ['name = "Test"', f'timezone = "{timezone}"', "[[sources]]"]
        folder.mkdir(exist_ok=True)
        (folder / "plant.toml").write_text("\n".join([*head, *lines, rest]))
        return folder

    return write
