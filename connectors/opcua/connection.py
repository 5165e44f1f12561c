"""Reaching a server: security, login, time-outs, and trying again."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Self, TypeVar

from asyncua import Client, ua
from asyncua.crypto import security_policies as policies
from cryptography import x509

from connectors.errors import LoginRefused, SourceError
from connectors.opcua import certificates
from connectors.opcua.certificates import DER, Certificates
from connectors.retry import pause_seconds

T = TypeVar("T")

FAILURES = (OSError, ua.UaError)  # OSError covers time-outs and lost connections

_POLICIES = (  # strongest first; the two that rest on SHA-1 are left out
    policies.SecurityPolicyAes256Sha256RsaPss,
    policies.SecurityPolicyAes128Sha256RsaOaep,
    policies.SecurityPolicyBasic256Sha256,
)
# How the names of status codes begin when the same request may succeed later.
_PASSING = tuple(
    f"Bad{cause}"
    for cause in (
        *("Communication", "Connection", "ContinuationPointInvalid", "Disconnect"),
        *("NoCommunication", "NoContinuationPoints", "NotConnected", "OutOfMemory"),
        *("RequestInterrupted", "RequestTimeout", "ResourceUnavailable", "SecureChannel"),
        *("Server", "Session", "Shutdown", "TcpNotEnoughResources", "TcpSecureChannel"),
        *("TcpServerTooBusy", "Timeout", "TooManySessions"),
    )
)
_LOGIN_REFUSED = ("BadUserAccessDenied", "BadIdentityToken")
_MOST_PER_READ = ua.NodeId(ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead)


@dataclass(frozen=True)
class Server:
    """Where a server is, and how to be let in. With `certificates`, all traffic is encrypted."""

    url: str
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    certificates: Certificates | None = None
    allow_unencrypted_password: bool = False
    timeout_seconds: float = 30
    retries: int = 3


class _NotGreeted(ConnectionError):
    """The server hung up before a session was open."""


class HistoryRefused(SourceError):
    """The server gives no history for one node. Other nodes may still be read."""


class NodeUnavailable(OSError):
    """The server answers, but cannot reach one node just now."""


class Connection(Client):
    """A client that knows its server's namespaces and limits as they are in this session."""

    namespaces: list[str]
    most_nodes_per_read: int = 100  # for servers that state no limit


async def connect(server: Server) -> Connection:
    """Open a session. Raises SourceError or one of FAILURES."""
    if server.password and not (server.certificates or server.allow_unencrypted_password):
        raise SourceError(
            f"The password was not sent to {server.url}, as the connection is not encrypted. "
            "Set encrypt = true, or allow_unencrypted_password = true if the server cannot encrypt."
        )
    client = _client(server)
    if server.certificates:
        await _encrypt(client, server, server.certificates)
    elif not any(e.SecurityMode == ua.MessageSecurityMode.None_ for e in await _endpoints(server)):
        raise SourceError(
            f"{server.url} only takes secured connections. Set encrypt = true, then run "
            "`rotwin opcua certificate` and `rotwin opcua trust`."
        )
    if server.username:
        client.set_user(server.username)
        client.set_password(server.password or "")
    try:
        await client.connect()
    except AssertionError:  # all that asyncua passes on when a server refuses to open a channel
        raise SourceError(f"{server.url} {_distrust(server, 'it refused the channel')}") from None
    except ConnectionError as error:
        raise _NotGreeted from error
    try:
        client.namespaces = await client.get_namespace_array()
        (limit,) = await client.uaclient.read_attributes([_MOST_PER_READ], ua.AttributeIds.Value)
    except FAILURES:
        await disconnect(client)
        raise
    if isinstance(stated := limit.Value.Value, int) and stated > 0:
        client.most_nodes_per_read = min(stated, client.most_nodes_per_read)
    return client


async def disconnect(client: Client) -> None:
    """Say goodbye if the server still listens, without waiting long for one that does not."""
    with suppress(*FAILURES):
        await asyncio.wait_for(client.disconnect(), 3)
    client.disconnect_socket()


def server_certificate(server: Server) -> x509.Certificate:
    """Ask a server which certificate it uses. Nothing vouches for the answer."""
    try:
        return asyncio.run(_encrypted_endpoint(server))[1]
    except FAILURES as error:
        raise explain(server, error) from None


class Session:
    """A connection for code that is not asynchronous. It reconnects when it is lost."""

    def __init__(self, server: Server) -> None:
        self.server = server
        self._runner = asyncio.Runner()
        self._client: Connection | None = None
        self._namespaces: list[str] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._hang_up()
        self._runner.close()

    def call(self, request: Callable[[Connection], Awaitable[T]]) -> T:
        """Run `request`, and run it again on a new connection if this one fails."""

        async def attempt() -> T:
            self._client = self._client or await connect(self.server)
            now = self._client.namespaces
            if now[2 : len(self._namespaces)] != self._namespaces[2 : len(now)]:
                raise SourceError(  # the nodes that were found earlier are other nodes now
                    f"{self.server.url} renumbered its namespaces while it was being read. "
                    "Try again: reading goes on where it stopped."
                )
            self._namespaces = max(self._namespaces, now, key=len)
            return await request(self._client)

        for failures in range(self.server.retries + 1):
            try:
                return self._runner.run(attempt())
            except FAILURES as error:
                self._hang_up()
                failure = explain(self.server, error)
                if failures == self.server.retries or not may_pass(error):
                    break
                time.sleep(pause_seconds(failures))
        raise failure

    def _hang_up(self) -> None:
        if self._client:
            self._runner.run(disconnect(self._client))
            self._client = None


def may_pass(error: Exception) -> bool:
    """Whether trying again can help. A refused login is not retried: that locks accounts."""
    if isinstance(error, ua.UaStatusCodeError):
        return ua.StatusCode(error.code).name.startswith(_PASSING)
    return isinstance(error, OSError)


def refuses_login(error: Exception) -> bool:
    status = ua.StatusCode(error.code).name if isinstance(error, ua.UaStatusCodeError) else ""
    return status.startswith(_LOGIN_REFUSED)


def explain(server: Server, error: Exception) -> SourceError:
    """Put a failure in plain words, with what to do about it."""
    if isinstance(error, SourceError):
        return error
    if isinstance(error, NodeUnavailable):
        return HistoryRefused(f"the server cannot reach its history ({error})")
    if isinstance(error, ua.UaStatusCodeError):
        kind = LoginRefused if refuses_login(error) else SourceError
        return kind(f"{server.url} {_refusal(server, ua.StatusCode(error.code))}")
    if isinstance(error, TimeoutError):
        cause = f"did not answer within {server.timeout_seconds:g} s"
        fix = "Check the address and any firewall; for a slow server, raise timeout_seconds."
    elif isinstance(error, ConnectionError) and not isinstance(error, ConnectionRefusedError):
        cause, fix = "closed the connection", "Check the network, and the server's log."
        if server.certificates and isinstance(error, _NotGreeted):
            fix += f" Some servers do this until they trust {server.certificates.client}."
    elif isinstance(error, OSError):
        refused = isinstance(error, ConnectionRefusedError)
        cause = (
            f"cannot be reached ({'connection refused' if refused else error.strerror or error})"
        )
        fix = "Check the url, and that the server is running."
    else:
        cause, fix = f"gave an answer that cannot be used ({error!r})", "See the server's log."
    return SourceError(f"{server.url} {cause}. {fix}")


def _refusal(server: Server, status: ua.StatusCode) -> str:
    name = status.name
    if name.startswith(_LOGIN_REFUSED):
        if not server.username:
            return f"needs a login ({name}). Set username and password_env."
        return (
            f'refused the user name "{server.username}" or its password ({name}). '
            "Check username, and the variable that password_env names."
        )
    if server.certificates and name.startswith(("BadCertificate", "BadSecurityChecksFailed")):
        return _distrust(server, name)
    if name.endswith(("TooLarge", "LimitsExceeded")):
        return f"could not send so much at once ({name}). Lower page_size."
    return f"answered {name}: {status.doc}"


def _distrust(server: Server, sign: str) -> str:
    if not server.certificates:
        return f"does not let ro-twin in ({sign}). Set encrypt = true, or see the server's log."
    return (
        f"does not trust the client certificate ({sign}). Have the server's administrator add "
        f"{server.certificates.client} to its trusted certificates, and compare the two clocks."
    )


def _client(server: Server) -> Connection:
    # The watchdog's interval is also its time-out, and one second is too short for a busy server.
    seconds = server.timeout_seconds
    client = Connection(server.url, timeout=seconds, watchdog_intervall=seconds)
    client.name = client.description = "ro-twin"
    client.application_uri = client.product_uri = "urn:ro-twin"
    client.session_timeout = 300_000  # ms: a cut connection soon gives its session back
    return client


async def _endpoints(server: Server) -> list[ua.EndpointDescription]:
    return await _client(server).connect_and_get_server_endpoints()


async def _encrypted_endpoint(server: Server) -> tuple[type, x509.Certificate]:
    offered = {
        endpoint.SecurityPolicyUri: endpoint.ServerCertificate
        for endpoint in await _endpoints(server)
        if endpoint.SecurityMode == ua.MessageSecurityMode.SignAndEncrypt
    }
    for policy in _POLICIES:
        with suppress(ValueError):
            return policy, certificates.first_certificate(offered.get(policy.URI) or b"")
    raise SourceError(
        f"{server.url} offers no sign-and-encrypt endpoint with Basic256Sha256 or a newer policy. "
        "Enable one on the server."
    )


async def _encrypt(client: Client, server: Server, files: Certificates) -> None:
    own, key = certificates.load_identity(files)
    fix = "The server is not trusted until you run `rotwin opcua trust`."
    pinned = certificates.load_certificate(files.server, fix)
    policy, shown = await _encrypted_endpoint(server)
    if shown != pinned:
        raise SourceError(
            f"{server.url} is not trusted: its certificate (SHA-256 "
            f"{certificates.fingerprints(shown)['SHA-256']}) is not the one pinned in "
            f"{files.server}. If its administrator renewed it, run `rotwin opcua trust` again."
        )
    client.application_uri = certificates.application_uri(own) or client.application_uri
    await client.set_security(
        policy, own.public_bytes(DER), key, server_certificate=pinned.public_bytes(DER)
    )
