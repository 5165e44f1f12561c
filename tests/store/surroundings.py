"""The live sources and the webhook of the plant in the store fixtures, all on loopback."""

import json
import os
import re
import sqlite3
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread
from unittest.mock import patch

import pyarrow as pa

from connectors.readings import READINGS
from twin.demo.server import serve_readings

SETTINGS = """
[[sources]]
name = "lab"
kind = "sql"
url = "sqlite:///lab.db"
times = "utc"
since = 2025-03-01
query = "SELECT time, tag, value FROM samples WHERE time >= :start AND time < :end"

[[sources]]
name = "plc"
kind = "opcua"
url = "opc.tcp://127.0.0.1:0/"
since = 2025-03-01
nodes = { ORP = "ns=2;s=ORP" }

[alerts.webhook]
url_env = "FIXTURE_WEBHOOK"
"""


def orp_reading(day):
    """One reading in March 2025, whose value is its day."""
    row = {"tag": "ORP", "time": datetime(2025, 3, day, tzinfo=UTC), "value": day, "good": True}
    return pa.Table.from_pylist([row], READINGS)


@contextmanager
def webhook():
    """Gives the list of alerts posted to the address in FIXTURE_WEBHOOK."""
    posts = []

    class Webhook(BaseHTTPRequestHandler):
        def do_POST(self):
            posts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200)
            self.end_headers()

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Webhook) as hook:
        Thread(target=hook.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{hook.server_port}"
        try:
            with patch.dict(os.environ, FIXTURE_WEBHOOK=address, no_proxy="127.0.0.1"):
                yield posts
        finally:
            hook.shutdown()


@contextmanager
def surroundings(folder, day):
    """Each live source holds only that day's reading. Gives the list of alerts posted."""
    with closing(sqlite3.connect(folder / "lab.db")) as lab:
        sample = f"'2025-03-{day} 00:00:00' AS time, 'SDI' AS tag, {day}.0 AS value"
        lab.execute(f"CREATE TABLE samples AS SELECT {sample}")
    with serve_readings(orp_reading(day)) as url, webhook() as posts:
        settings = folder / "plant.toml"
        settings.write_text(re.sub(r'opc\.tcp://[^"]*', url, settings.read_text()))
        yield posts
    (folder / "lab.db").unlink()
