"""Real OPC UA servers on loopback, and a relay that can cut the line to any server."""

import asyncio
import subprocess
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta

import pytest
from asyncua import Server, ua
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.history import HistoryDict

from connectors.opcua.certificates import (
    application_uri,
    first_certificate,
    new_client_certificate,
)
from tests.support import ROOT, free_port, need
from twin.demo.server import BackgroundLoop

START = datetime(2024, 1, 1, tzinfo=UTC)
USER, PASSWORD = "twin", "right-horse"


def data_value(value, time, status=ua.StatusCodes.Good):
    return ua.DataValue(ua.Variant(value), ua.StatusCode(status), SourceTimestamp=time)


def planted(count):
    """The series that server.js holds too: i / 4 each minute, and every 1000th value bad."""
    codes = ua.StatusCodes
    return [
        data_value(
            i / 4, START + timedelta(minutes=i), codes.BadSensorFailure if i % 1000 == 999 else 0
        )
        for i in range(count)
    ]


@contextmanager
def node_server(folder, count):
    """node-opcua, which shares no code with asyncua. See server.js for what it holds."""
    home = ROOT / "tests" / "opcua_node"
    if not (home / "node_modules" / "node-opcua").is_dir():
        pytest.skip("node-opcua is not installed: npm install --prefix tests/opcua_node")
    port = free_port()
    command = [need("node"), home / "server.js", str(port), folder, str(count)]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            assert "ready\n" in process.stdout, "node-opcua did not start"
            yield port
        finally:
            process.kill()


class PythonServer:
    """asyncua's server with its stock history. Its nodes are ns=1;s=NAME, like server.js's."""

    def __init__(self, encrypted_only=False):
        self.port, self.history, self.trusted = free_port(), HistoryDict(), set()
        self.url = f"opc.tcp://127.0.0.1:{self.port}"
        self._encrypted_only = encrypted_only

    def __enter__(self):
        self._loop = BackgroundLoop().__enter__()
        self._loop.run(self._start())
        return self

    def __exit__(self, *_):
        self._loop.run(self._server.stop())
        self._loop.__exit__()

    def add(self, name, history=None, value=0.0, namespace=1):
        """Add a variable. The list given stays its history, so a test can change it."""

        async def add():
            node = ua.NodeId(name, namespace)
            if node not in self.internals.aspace:
                await self._server.nodes.objects.add_variable(node, f"{namespace}:{name}", value)
            variable = self._server.get_node(node)
            await variable.write_value(value)
            if history is not None:
                await variable.set_attr_bit(ua.AttributeIds.AccessLevel, ua.AccessLevel.HistoryRead)
                self.history._datachanges[node] = history

        self._loop.run(add())

    def set(self, name, value):
        value = data_value(value, datetime.now(UTC))
        self._loop.run(self._server.write_attribute_value(ua.NodeId(name, 1), value))

    def write(self, node, variant):
        self._loop.run(self._server.write_attribute_value(node, ua.DataValue(variant)))

    def set_namespaces(self, uris):
        fixed = self._loop.run(self._server.get_namespace_array())[:2]
        self.write(ua.NodeId(ua.ObjectIds.Server_NamespaceArray), ua.Variant([*fixed, *uris]))

    @property
    def internals(self):
        return self._server.iserver

    def get_user(self, _server, username=None, password=None, certificate=None):
        if (username, password) == (USER, PASSWORD) or not username:
            return User(role=UserRole.User)
        return None

    async def _check_client(self, certificate, _description):
        if certificate not in self.trusted:
            raise ServiceError(ua.StatusCodes.BadCertificateUntrusted)

    async def _start(self):
        server = self._server = Server(user_manager=self)
        server.iserver.history_manager.set_storage(self.history)
        await server.init()
        server.set_endpoint(self.url)
        policy = ua.SecurityPolicyType.NoSecurity
        if self._encrypted_only:
            policy = ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt
            certificate, key = new_client_certificate()
            await server.set_application_uri(application_uri(first_certificate(certificate)))
            await server.load_certificate(certificate)
            await server.load_private_key(key, format="pem")
            server.set_certificate_validator(self._check_client)
        server.set_security_policy([policy])
        await server.start()


class Relay:
    """Passes traffic to a port on loopback, and cuts the line as the test says.

    Each number in `cuts` ends one connection after that many bytes of answers. With `silent`,
    the line goes dead instead of closing. `cut_count` counts the cuts; `sent` is all that
    clients have sent.
    """

    def __init__(self, target, cuts=(), silent=False):
        self.target, self.cuts, self.silent = target, list(cuts), silent
        self.port, self.cut_count, self.sent, self.received = free_port(), 0, bytearray(), 0
        self.down_after_cut = self.down = False
        self._lines = set()

    def __enter__(self):
        self._loop = BackgroundLoop().__enter__()
        self._listener = self._loop.run(asyncio.start_server(self._serve, "127.0.0.1", self.port))
        return self

    def __exit__(self, *_):
        async def stop():
            self._listener.close()
            for line in self._lines:
                line.cancel()
            await asyncio.gather(*self._lines, return_exceptions=True)

        self._loop.run(stop())
        self._loop.__exit__()

    async def _serve(self, from_client, to_client):
        self._lines.add(asyncio.current_task())
        from_server, to_server = await asyncio.open_connection("127.0.0.1", self.target)

        async def requests():
            with suppress(OSError):
                while data := await from_client.read(65536):
                    self.sent += data
                    to_server.write(data)
            to_server.close()

        upstream, passed = asyncio.create_task(requests()), 0
        with suppress(OSError, asyncio.CancelledError):
            while not self.down and (data := await from_server.read(65536)):
                passed, self.received = passed + len(data), self.received + len(data)
                if self.cuts and passed > self.cuts[0]:
                    self.cuts.pop(0)
                    self.cut_count, self.down = self.cut_count + 1, self.down_after_cut
                    to_client.write(data[: len(data) // 2])
                    if self.silent:
                        await upstream
                    break
                to_client.write(data)
        upstream.cancel()
        to_client.close()
        to_server.close()
