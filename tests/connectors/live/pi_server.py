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
        login = self.headers["Authorization"]
        if pi.login and not (pi.login(login) if callable(pi.login) else login == pi.login):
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
                    point = {"WebId": f"F1DP{name.encode().hex()}", "Name": name}
                    return self.send(200, point | {"Step": name not in pi.lines})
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
        if pi.broken:
            failure = {
                "Errors": ["Error writing the output stream."],
                "StatusCode": pi.broken.pop(),
            }
            return self.send(200, {"Items": [], "WebException": failure})
        times = [datetime.fromisoformat(each["Timestamp"]) for each in items]
        if query.get("boundaryType") == "Outside":
            start = max((time for time in times if time <= start), default=start)
            end = min((time for time in times if time >= end), default=end)
        inside = [each for each, time in zip(items, times, strict=True) if start <= time <= end]
        pi.sent += len(page := inside[: min(count, pi.cap)])
        return self.send(200, {"Links": {}, "Items": page})

    def send(self, status, content):
        self.send_response(status)
        self.send_header("WWW-Authenticate", self.server.offers)
        self.send_header("Location", "/elsewhere")
        self.end_headers()
        self.wfile.write(json.dumps(content).encode())

    def log_message(self, *arguments):
        pass


@contextmanager
def pi_server(authority=None, chain=None):
    """With `authority`, it speaks TLS, and writes to that path the certificate to trust. With
    `chain`, it speaks TLS with that file's key and certificates."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as pi:
        pi.points, pi.archives, pi.requests, pi.failures = {}, [ARCHIVE], [], []
        pi.login, pi.cap, pi.cuts_in_silence, pi.sent = None, 150_000, False, 0
        pi.names_cap, pi.lines, pi.broken, pi.offers = True, set(), [], 'Basic realm="pi"'
        pi.url = f"http{'s' * bool(authority or chain)}://127.0.0.1:{pi.server_port}/piwebapi"
        if authority:
            key = authority.with_suffix(".key")
            options = "req -x509 -nodes -newkey ed25519 -subj /CN=pi"
            options += " -addext subjectAltName=IP:127.0.0.1"
            command = [need("openssl"), *options.split(), "-keyout", key, "-out", authority]
            subprocess.run(command, check=True, capture_output=True)
        if authority or chain:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(chain or authority, authority and key)
            pi.socket = context.wrap_socket(pi.socket, server_side=True)
        threading.Thread(target=pi.serve_forever, args=[0.01], daemon=True).start()
        yield pi
        pi.shutdown()
