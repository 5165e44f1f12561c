"""Encryption, trust and logins, set up with the commands a user would run."""

import hashlib
import logging
import shutil
import ssl

import pytest

from connectors.errors import SourceError
from connectors.opcua.certificates import (
    fingerprints,
    first_certificate,
    load_certificate,
    new_client_certificate,
)
from connectors.opcua.connection import Server, Session
from tests.connectors.live.servers import PASSWORD, USER, PythonServer, Relay, planted
from tests.support import free_port

pytestmark = [pytest.mark.slow, pytest.mark.lowest, pytest.mark.xdist_group("opcua")]

LOGIN = {"username": USER, "password_env": "TEST_PASSWORD"}
# The last day of node-opcua's 100,000 values: the tests here are not about volume.
SOURCE = {"kind": "opcua", "nodes": {"DP": "ns=1;s=DP"}, "since": "2024-03-10", "retries": 0}


@pytest.fixture(scope="module")
def secure_python_server():
    with PythonServer(encrypted_only=True) as server:
        server.add("DP", planted(100_000)[-1000:])
        yield server


@pytest.fixture(params=["asyncua", "node-opcua"])
def secure(request, write_plant, rotwin, monkeypatch):
    """A plant with its own certificate, and a function that makes the server trust it."""
    monkeypatch.setenv("TEST_PASSWORD", PASSWORD)
    python = request.param == "asyncua"
    server = request.getfixturevalue("secure_python_server" if python else "node_port")
    with Relay(server.port if python else server) as relay:
        url = f"opc.tcp://127.0.0.1:{relay.port}"
        folder = write_plant(url=url, encrypt=True, **SOURCE, **LOGIN)
        assert rotwin("opcua", "certificate", folder).exit_code == 0
        own = folder / "certificates/client.der"

        def be_trusted():
            if python:
                server.trusted.add(first_certificate(own.read_bytes()))
            else:
                trusted = request.getfixturevalue("node_trust") / "trusted/certs"
                shutil.copy(own, trusted / f"{folder.name}.der")

        yield folder, be_trusted, relay


def pin(rotwin, folder):
    shown = rotwin("opcua", "trust", folder, "--fingerprint", "00")
    assert shown.exit_code == 1
    assert not list(folder.glob("certificates/server*"))
    thumbprint = shown.stdout.split()[-1]
    typed = ":".join(thumbprint[i : i + 2] for i in range(0, 40, 2)).upper()
    assert rotwin("opcua", "trust", folder, "--fingerprint", typed).exit_code == 0
    pinned = folder / "certificates/server-historian.der"
    assert hashlib.sha1(pinned.read_bytes()).hexdigest() == thumbprint
    return pinned


def refusal(rotwin, folder):
    """What `rotwin check` says is wrong."""
    result = rotwin("check", folder)
    assert result.exit_code == 1
    return " ".join((result.stdout + result.stderr).split())


def test_an_encrypted_login_reads_and_shows_nothing_on_the_wire(secure, rotwin, query, caplog):
    folder, be_trusted, relay = secure
    be_trusted()
    assert "rotwin opcua trust" in refusal(rotwin, folder)
    pin(rotwin, folder)
    caplog.set_level(logging.DEBUG)
    result = rotwin("refresh", folder)
    assert result.exit_code == 0, result.stderr
    assert query(folder, "SELECT count(*) AS n FROM readings").n[0] == 640
    assert PASSWORD.encode() not in relay.sent
    assert b"\x02\0\0\0DP" not in relay.sent  # the node's name, as it is encoded
    assert PASSWORD not in caplog.text
    assert (folder / "certificates/client-key.pem").stat().st_mode & 0o077 == 0


def test_a_wrong_password_gets_a_plain_message(secure, rotwin, query, monkeypatch):
    folder, be_trusted, _ = secure
    be_trusted()
    pin(rotwin, folder)
    monkeypatch.setenv("TEST_PASSWORD", "wrong-staple")
    result = rotwin("refresh", folder)
    message = result.stdout + result.stderr
    assert result.exit_code == 1
    assert 'refused the user name "twin" or its password' in message
    assert "wrong-staple" not in message + query(folder, "FROM runs").to_csv()
    monkeypatch.delenv("TEST_PASSWORD")
    assert "variable TEST_PASSWORD is not set" in refusal(rotwin, folder)


def test_untrusted_certificates_get_plain_messages(secure, rotwin):
    folder, _, _ = secure
    pinned = pin(rotwin, folder)
    assert "does not trust the client certificate" in refusal(rotwin, folder)
    pinned.write_bytes(new_client_certificate()[0])
    assert "is not the one pinned in" in refusal(rotwin, folder)


def test_unusable_certificate_files_are_named(write_plant, rotwin, secure_python_server):
    folder = write_plant(url=secure_python_server.url, encrypt=True, **SOURCE)
    assert "client.der does not exist. Run `rotwin opcua certificate`" in refusal(rotwin, folder)
    rotwin("opcua", "certificate", folder)
    assert "--replace" in rotwin("opcua", "certificate", folder).stderr
    (folder / "certificates/client-key.pem").write_bytes(new_client_certificate()[1])
    assert "client-key.pem is not the key of" in refusal(rotwin, folder)
    (folder / "certificates/client.der").write_text("oops")
    assert "client.der is not a certificate" in refusal(rotwin, folder)


def test_a_pem_certificate_reads_as_windows_saves_it(write_plant, rotwin):
    url = f"opc.tcp://127.0.0.1:{free_port()}"
    folder = write_plant(url=url, encrypt=True, certificate="own.pem", **SOURCE)
    shown, path = rotwin("opcua", "certificate", folder).stdout, folder / "own.pem"
    text = path.read_text()
    for encoding in ("ascii", "utf-8-sig", "utf-16"):
        path.write_text(text, encoding, newline="\r\n")
        digest = hashlib.sha256(ssl.PEM_cert_to_DER_cert(text)).hexdigest()
        assert fingerprints(load_certificate(path, ""))["SHA-256"] == digest
    assert digest in shown


def test_encryption_must_match_the_server(write_plant, rotwin, secure_python_server, python_server):
    folder = write_plant(url=secure_python_server.url, **SOURCE)
    assert "only takes secured connections" in refusal(rotwin, folder)
    folder = write_plant(url=python_server.url, encrypt=True, **SOURCE)
    assert "offers no sign-and-encrypt endpoint" in rotwin("opcua", "trust", folder).stderr


def test_a_password_goes_unencrypted_only_by_leave(write_plant, rotwin, python_server, monkeypatch):
    monkeypatch.setenv("TEST_PASSWORD", PASSWORD)
    with Relay(python_server.port) as relay:
        url = f"opc.tcp://127.0.0.1:{relay.port}"
        result = rotwin("refresh", write_plant(url=url, **SOURCE, **LOGIN))
        assert (result.exit_code, "allow_unencrypted_password" in result.stderr) == (2, True)
        with Session(Server(url, USER, PASSWORD)) as session, pytest.raises(SourceError):
            session.call(lambda client: client.get_namespace_array())
        assert not relay.sent
        folder = write_plant(url=url, allow_unencrypted_password=True, **SOURCE, **LOGIN)
        assert rotwin("refresh", folder).exit_code == 0
        assert b"\x02\0\0\0DP" in relay.sent  # which proves the check in the encrypted test


@pytest.mark.parametrize(
    "keys",
    [
        {"url": "opc.tcp://twin:hunter2@127.0.0.1:4840"},
        {"url": "opc.tcp://127.0.0.1:4840", "password": "hunter2"},
        {"url": "opc.tcp://127.0.0.1:4840", "password_env": "hunter2!"},
    ],
)
def test_a_password_in_the_settings_is_refused_and_not_shown(write_plant, rotwin, keys):
    result = rotwin("refresh", write_plant(**SOURCE, **keys))
    assert result.exit_code == 2
    assert "password_env" in result.stderr
    assert "hunter2" not in result.stderr
