"""Where the app listens, and who gets in."""

import os
import socket
from pathlib import Path
from unittest.mock import Mock, patch

import pytest
from streamlit import net_util
from streamlit.web.server.server_util import is_url_from_allowed_origins

from app import access, server
from tests.support import free_port

SIGN_IN = {
    "ROTWIN_OIDC_METADATA_URL": "http://127.0.0.1/.well-known/openid-configuration",
    "ROTWIN_OIDC_CLIENT_ID": "ro-twin",
    "ROTWIN_OIDC_CLIENT_SECRET": "the client's secret",
    "ROTWIN_OIDC_REDIRECT_URI": "http://127.0.0.1/oauth2callback",
    "ROTWIN_OIDC_COOKIE_SECRET": "c" * 32,
    "ROTWIN_OIDC_ALLOWED": "ana@other.example, @plant.example",
}


@pytest.fixture
def sign_in(monkeypatch):
    for name, value in SIGN_IN.items():
        monkeypatch.setenv(name, value)


@pytest.fixture
def listen(monkeypatch):
    """Stands in for the socket, so that no test opens an address beyond loopback."""
    monkeypatch.setattr(socket, "create_server", mock := Mock())
    return mock


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "0", "plant.example", "127.0.0.1.example"])
def test_another_address_is_refused_without_a_guard(listen, host):
    with pytest.raises(server.SettingsError, match=r"ROTWIN_OIDC_CLIENT_ID.*--behind-proxy"):
        server.AppServer(Path(), host, 8501).check()
    listen.assert_not_called()
    server.AppServer(Path(), host, 8501, behind_proxy=True).check()
    listen.assert_called_once()


def test_the_command_refuses_it_as_a_wrong_argument(listen, rotwin, odd_plant, monkeypatch):
    monkeypatch.setattr(server.AppServer, "run", run := Mock())
    result = rotwin("app", odd_plant, "--host", "0.0.0.0")
    assert result.exit_code == 2 and "--behind-proxy" in result.stderr
    run.assert_not_called()


def test_sign_in_allows_another_address(listen, sign_in):
    server.AppServer(Path(), "0.0.0.0", 8501).check()
    listen.assert_called_once()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("ROTWIN_OIDC_ALLOWED", ""),
        ("ROTWIN_OIDC_COOKIE_SECRET", "short"),
        ("ROTWIN_OIDC_REDIRECT_URI", "http://127.0.0.1/"),
    ],
)
def test_unsound_sign_in_is_refused_by_name(sign_in, monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    with pytest.raises(server.SettingsError, match=name) as refusal:
        server.AppServer(Path(), "127.0.0.1", free_port()).check()
    assert SIGN_IN["ROTWIN_OIDC_CLIENT_SECRET"] not in str(refusal.value)


def test_a_taken_port_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(server.UserError, match=f"{port}.*--port"):
            server.AppServer(Path(), "127.0.0.1", port).check()


@pytest.mark.parametrize(
    ("claims", "allowed"),
    [
        ({"email": "Ana@Other.example"}, True),
        ({"email": "bo@plant.example", "email_verified": True}, True),
        ({"email": "bo@plant.example", "email_verified": False}, False),
        ({"email": "bo@other.example"}, False),
        ({"email": "bo@not-plant.example"}, False),
        ({"email": "@plant.example"}, False),
        ({}, False),
    ],
)
def test_only_listed_accounts_see_the_plant(sign_in, draw, odd_plant, claims, allowed):
    assert access.is_allowed(claims) == allowed
    text = draw(odd_plant, "today", user={"is_logged_in": True} | claims).text
    assert ("Needs attention" in text, "may not see" in text) == (allowed, not allowed)


def test_the_server_tells_and_asks_the_internet_nothing(monkeypatch):
    look_up, streamlit_app = Mock(), Mock()
    for name in ("get_external_ip", "get_internal_ip"):
        monkeypatch.setattr(net_util, name, look_up)
    monkeypatch.setattr("streamlit.App", streamlit_app)
    with patch.dict(os.environ):
        server.AppServer(Path(), "127.0.0.1", 8501).run()
    assert streamlit_app().run.call_args.kwargs["config"]["browser.gatherUsageStats"] is False
    assert not is_url_from_allowed_origins("https://elsewhere.example")
    look_up.assert_not_called()
