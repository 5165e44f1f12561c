"""Where the app listens, and with which of Streamlit's settings."""

import json
import os
import signal
import socket
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from ipaddress import ip_address
from pathlib import Path
from typing import Any

from app import access
from twin.errors import SettingsError, UserError
from twin.pipeline.edits.uploads import MAX_UPLOAD_MB

SCRIPT = Path(__file__).with_name("main.py")


def stay_offline() -> None:
    """Streamlit asks the internet for this machine's addresses when another site's page calls."""
    from streamlit import net_util

    vars(net_util).update(get_external_ip=lambda: None, get_internal_ip=lambda: None)


@dataclass(frozen=True)
class AppServer:
    folder: Path
    host: str
    port: int
    read_only: bool = False
    behind_proxy: bool = False
    units: str = "metric"
    allow_saving: bool = False
    several: Mapping[str, Path] | None = None  # all the plants, by name, if there are more

    @property
    def on_loopback(self) -> bool:
        try:
            return ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"

    @property
    def saves(self) -> bool:
        """An app that others can reach saves only if the operator says so."""
        for_others = self.behind_proxy or not self.on_loopback or bool(access.sign_in_settings())
        return not self.read_only and (self.allow_saving or not for_others)

    @property
    def url(self) -> str:
        return f"http://{f'[{self.host}]' if ':' in self.host else self.host}:{self.port}"

    def check(self) -> None:
        """Refuse an address that is unguarded or taken."""
        if not (access.sign_in_settings() or self.on_loopback or self.behind_proxy):
            raise SettingsError(
                f'--host "{self.host}" would open the app to anyone on the network. Set up sign-in '
                f"({', '.join(access.VARIABLES)}), or add --behind-proxy if only the plant's own "
                "proxy can reach this address."
            )
        family = socket.AF_INET6 if ":" in self.host else socket.AF_INET
        try:
            socket.create_server((self.host, self.port), family=family).close()
        except OSError as error:
            raise UserError(
                f"The app cannot listen at {self.url}: {error.strerror}. "
                "Stop what is using the port, or choose another with --port or --host."
            ) from None

    def options(self) -> dict[str, Any]:
        guarded = self.behind_proxy or access.sign_in_settings()
        return {
            "server.address": self.host,
            "server.port": self.port,
            # Else a web page could reach an unguarded app by pointing its own name at loopback.
            "server.allowedHosts": [] if guarded else ["localhost", "127.0.0.1", "::1", self.host],
            "server.maxUploadSize": MAX_UPLOAD_MB,
            "server.headless": True,
            "server.fileWatcherType": "none",
            "browser.gatherUsageStats": False,
            "logger.hideWelcomeMessage": True,  # it would look up the public address
            "logger.level": "warning",
            "runner.magicEnabled": False,
            "client.toolbarMode": "minimal",
            "client.showErrorDetails": "type",
            "client.showErrorLinks": False,
            "client.disableDataExport": True,  # our own downloads keep formulas as text
            "theme.base": "light",
            "theme.primaryColor": "#0063a0",
            "theme.textColor": "#1c2733",
            "theme.secondaryBackgroundColor": "#f3f6f9",
            "theme.baseFontSize": 15,
            "theme.baseRadius": "6px",
        }

    def run(self) -> None:
        import streamlit as st

        stay_offline()
        os.environ[access.UNITS] = self.units
        os.environ[access.FOLDER] = str(self.folder)
        os.environ[access.FOLDERS] = json.dumps(self.several or {}, default=str)
        os.environ[access.READ_ONLY] = "" if self.saves else "1"
        sign_in = access.sign_in_settings()
        # The web server stops on either signal and raises it again; callers then tidy up.
        before = signal.signal(signal.SIGTERM, signal.default_int_handler)
        try:
            with suppress(KeyboardInterrupt):
                secrets: Any = {"auth": sign_in} if sign_in else None
                st.App(SCRIPT, secrets=secrets).run(config=self.options())
        finally:
            signal.signal(signal.SIGTERM, before)
