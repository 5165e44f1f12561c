"""A local server written to the PI Web API's reference: its paths, value objects and limits."""

import json
import ssl
import subprocess
import threading
from contextlib import contextmanager
from datetime import datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

from tests.support import need

ARCHIVE = "PISRV01"


def item(time, value, **flags):
    stamp = f"{time:%Y-%m-%dT%H:%M:%S.%f}0Z".replace(".0000000", "")
    usual = {"UnitsAbbreviation": "", "Good": True, "Questionable": False, "Substituted": False}
    return {"Timestamp": stamp, "Value": value} | usual | flags


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        pi, url = self.server, urlsplit(self.path)
        pi.requests.append(url.path)
        if pi.login and self.headers["Authorization"] != pi.login:
            return self.send(401, {"Message": "Authorization has been denied for this request."})
        if pi.failures:
            return self.send(pi.failures.pop(0), {"Errors": ["Not now."]})
        query = dict(parse_qsl(url.query))
        match url.path.removeprefix("/piwebapi/").split("/"):
            case ["dataservers"]:
                return self.send(200, {"Items": [{"Name": name} for name in pi.archives]})
            case ["points"]:
                name = query["path"].upper().removeprefix(f"\\\\{ARCHIVE}\\")
                if name in pi.points:
                    return self.send(200, {"WebId": f"F1DP{name.encode().hex()}", "Name": name})
                return self.send(404, {"Errors": [f"PI Point not found '{query['path']}'."]})
            case ["streams", web_id, action]:
                items = pi.points[bytes.fromhex(web_id[4:]).decode()]
                if isinstance(items, int):
                    return self.send(items, {"Errors": ["[-10400] No Read Access"]})
                return self.send(200, items[-1]) if action == "end" else self.recorded(items, query)
        return self.send(404, {"Message": "No HTTP resource was found."})

    def recorded(self, items, query):
        pi, count = self.server, int(query.get("maxCount", 1000))
        if count > pi.cap and not pi.cuts_in_silence:
            error = f"Parameter 'maxCount' is greater than the maximum allowed ({pi.cap})."
            return self.send(400, {"Errors": [error if pi.names_cap else "Too many."]})
        start, end = (datetime.fromisoformat(query[key]) for key in ("startTime", "endTime"))
        inside = [i for i in items if start <= datetime.fromisoformat(i["Timestamp"]) <= end]
        pi.sent += len(page := inside[: min(count, pi.cap)])
        return self.send(200, {"Links": {}, "Items": page})

    def send(self, status, content):
        self.send_response(status)
        self.send_header("WWW-Authenticate", 'Basic realm="pi"')
        self.send_header("Location", "/elsewhere")
        self.end_headers()
        self.wfile.write(json.dumps(content).encode())

    def log_message(self, *arguments):
        pass


@contextmanager
def pi_server(authority=None):
    """With `authority`, it speaks TLS, and writes to that path the certificate to trust."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as pi:
        pi.points, pi.archives, pi.requests, pi.failures = {}, [ARCHIVE], [], []
        pi.login, pi.cap, pi.cuts_in_silence, pi.sent = None, 150_000, False, 0
        pi.names_cap = True
        pi.url = f"http{'s' * bool(authority)}://127.0.0.1:{pi.server_port}/piwebapi"
        if authority:
            key = authority.with_suffix(".key")
            options = "req -x509 -nodes -newkey ed25519 -subj /CN=pi"
            options += " -addext subjectAltName=IP:127.0.0.1"
            command = [need("openssl"), *options.split(), "-keyout", key, "-out", authority]
            subprocess.run(command, check=True, capture_output=True)
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(authority, key)
            pi.socket = context.wrap_socket(pi.socket, server_side=True)
        threading.Thread(target=pi.serve_forever, args=[0.01], daemon=True).start()
        yield pi
        pi.shutdown()
