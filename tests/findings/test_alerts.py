"""Alerts, against a real SMTP server (aiosmtpd) and a real HTTP server on loopback."""

import json
import ssl
import subprocess
import threading
from contextlib import contextmanager
from datetime import date
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, HTTPServer

import pandas as pd
import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from tests.support import free_port, need
from twin.findings.finding import Finding
from twin.pipeline.alerts import send_alerts
from twin.pipeline.job import Job
from twin.pipeline.publish import findings_frame
from twin.store.results import write_part

pytestmark = pytest.mark.slow

TODAY = date(2025, 6, 30)


class Mailbox(list):
    full = False

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith("nobody"):
            return "550 no such user"
        if address.startswith("full") and self.full:
            return "452 4.2.2 mailbox full"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.append(message_from_bytes(envelope.content, policy=policy.default))
        return "250 OK"


@contextmanager
def mail_server(port, **options):
    mailbox = Mailbox()
    server = Controller(mailbox, "127.0.0.1", port, server_hostname="localhost", **options)
    server.start()
    try:
        yield mailbox
    finally:
        server.stop()


@pytest.fixture
def hook(monkeypatch):
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            content = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if server.status == 200:
                server.posts.append(content)
            self.send_response(server.status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

        def log_message(self, *arguments):
            pass

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.posts, server.status = [], 200
        server.url = f"http://127.0.0.1:{server.server_port}/secret-token"
        server.settings = f'[alerts.webhook]\nurl = "{server.url}"\n'
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def email_settings(port, security="none", to="ops@example.com"):
    return (
        f'[alerts.email]\nhost = "127.0.0.1"\nport = {port}\nsecurity = "{security}"\n'
        f'from = "twin@example.com"\nto = {json.dumps(to)}\n'
    )


def plant(folder, settings, name="North"):
    (folder / "plant.toml").write_text(f"name = {json.dumps(name)}\n{settings}")
    job = Job.open(folder)
    write_part(job.store, "plant_info", "test", pd.DataFrame([{"name": name, "last_day": TODAY}]))
    return job


def finding(asset, severity="warning", started=date(2025, 6, 1), ended=None, message="Leak."):
    return Finding(asset, "salt_passage", severity, started, ended, message, "Probe it.", 0.5, 0.2)


def send(job, *findings):
    return send_alerts(job, findings_frame(findings))


def assets(hook):
    return [[each["asset"] for each in post["findings"]] for post in hook.posts]


def test_alerts_are_off_by_default(tmp_path):
    assert send(plant(tmp_path, ""), finding("A")) == []
    assert not (tmp_path / "store" / "alerts").exists()


def test_a_warning_goes_once_and_the_past_never(tmp_path, hook):
    job = plant(tmp_path, hook.settings)
    history = [finding("closed", ended=date(2025, 6, 28)), finding("note", "info"), finding("A")]
    send(job, *history)
    send(job, *history)
    backfilled = finding("old", started=date(2021, 1, 1), ended=date(2021, 2, 1))
    send(job, *history, backfilled, finding("B"), finding("brief", ended=date(2025, 6, 29)))
    assert assets(hook) == [["A"], ["B", "brief"]]


def test_a_finding_goes_again_only_when_it_grows_more_severe(tmp_path, hook):
    job = plant(tmp_path, hook.settings)
    for severity in ("info", "warning", "info", "warning", "critical", "critical"):
        send(job, finding("A", severity))
    assert [post["findings"][0]["severity"] for post in hook.posts] == ["warning", "critical"]


@pytest.mark.parametrize("status", [500, 302])
def test_a_failed_channel_is_retried_alone_even_if_the_finding_has_closed(tmp_path, hook, status):
    port = free_port()
    job = plant(tmp_path, hook.settings + email_settings(port))
    with mail_server(port) as mailbox:
        hook.status = status
        (warning,) = send(job, finding("A"))
        hook.status = 200
        assert send(job, finding("A", ended=date(2025, 6, 2))) == []
    assert f"status {status}" in warning
    assert "secret-token" not in warning
    assert (assets(hook), len(mailbox)) == ([["A"]], 1)


def test_mail_waits_for_its_server_and_names_a_refused_address(tmp_path):
    port = free_port()
    job = plant(tmp_path, email_settings(port, to=["ops@example.com", "nobody@example.com"]))
    assert "the next refresh tries again" in send(job, finding("A"))[0]
    with mail_server(port) as mailbox:
        assert "nobody@example.com" in send(job, finding("A"), finding("B", "critical"))[0]
        assert send(job, finding("A"), finding("B", "critical")) == []
    (mail,) = mailbox
    assert mail["Subject"] == "North: 2 new findings, 1 critical"
    assert "WARNING: A, salt_passage, since 2025-06-01" in mail.get_content()


def test_line_breaks_and_markup_stay_text(tmp_path, hook):
    text = "Tür\r\nBcc: x@example.com\r\n.\r\n<b>hi</b> ``` <!channel> =?utf-8?q?=0AX:_y?="
    port = free_port()
    job = plant(tmp_path, hook.settings + email_settings(port), name=text)
    with mail_server(port) as mailbox:
        assert send(job, finding(text, message=text)) == []
    (mail,), (post,) = mailbox, hook.posts
    assert (mail["Bcc"], mail["X"], mail.get_content_type()) == (None, None, "text/plain")
    assert "Tür Bcc: x@example.com . <b>hi</b>" in mail.get_content()
    assert post["findings"][0]["message"] == text
    assert "<" not in post["text"]
    assert post["text"].count("```") == 2


@pytest.mark.parametrize("security", ["starttls", "tls"])
@pytest.mark.filterwarnings("ignore:Session.login_data")
def test_a_password_goes_only_to_a_trusted_server(tmp_path, monkeypatch, security):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    options = "req -x509 -nodes -newkey ed25519 -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    command = [need("openssl"), *options.split(), "-keyout", key, "-out", certificate]
    subprocess.run(command, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)

    def check(server, session, envelope, mechanism, given):
        return AuthResult(success=given.password == b"right", handled=False)

    port = free_port()
    job = plant(tmp_path, email_settings(port, security) + 'user = "twin"\n')
    tls = {"tls_context" if security == "starttls" else "ssl_context": context}
    with mail_server(port, authenticator=check, auth_require_tls=False, **tls) as mailbox:
        monkeypatch.delenv("ROTWIN_SMTP_PASSWORD", raising=False)
        assert "ROTWIN_SMTP_PASSWORD is not set" in send(job, finding("A"))[0]
        monkeypatch.setenv("ROTWIN_SMTP_PASSWORD", "wrong")
        assert "CERTIFICATE_VERIFY_FAILED" in send(job, finding("A"))[0]
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        assert "password was refused" in send(job, finding("A"))[0]
        monkeypatch.setenv("ROTWIN_SMTP_PASSWORD", "right")
        assert send(job, finding("A")) == []
    assert len(mailbox) == 1


def test_the_command_sends_a_test_to_an_address_from_the_environment(
    tmp_path, hook, rotwin, monkeypatch
):
    plant(tmp_path, '[alerts.webhook]\nurl_env = "HOOK"\n')
    monkeypatch.setenv("HOOK", hook.url)
    assert rotwin("test-alerts", tmp_path).stdout == "webhook: sent\n"
    hook.status = 404
    failed = rotwin("test-alerts", tmp_path)
    assert (failed.exit_code, len(hook.posts)) == (1, 1)
    assert "status 404" in failed.stderr


def test_a_refresh_succeeds_when_its_alert_fails_and_the_next_one_sends_it(tmp_path, hook, rotwin):
    (tmp_path / "npd.csv").write_text(
        "time,NPD\n" + "".join(f"2025-01-{day:02},3.2\n" for day in range(1, 20))
    )
    (tmp_path / "plant.toml").write_text(
        'name = "North"\ntimezone = "UTC"\n'
        'sources = [{ name = "s", kind = "files", path = "npd.csv" }]\n'
        'trains = [{ name = "A", elements = 7, signals.npd = { tag = "NPD", unit = "bar" } }]\n'
        + hook.settings
    )
    hook.status = 503
    first = rotwin("refresh", tmp_path)
    assert (first.exit_code, "status 503" in first.stderr) == (0, True)
    hook.status = 200
    assert rotwin("refresh", tmp_path).exit_code == 0
    assert "npd_limit" in [each["kind"] for each in hook.posts[0]["findings"]]


def test_markup_in_a_tag_stays_text_all_the_way_from_an_export(tmp_path, hook, rotwin):
    tag = "<a href='x'>DP</a> ``` <!here>\nBcc: x@example.com"
    hours = pd.date_range("2025-01-01", periods=96, freq="h", name="time")
    flows = dict.fromkeys(("QP", "QC"), 500 + hours.hour % 5)
    pd.DataFrame({tag: 1.5, **flows}, hours).to_csv(tmp_path / "hours.csv")
    port = free_port()
    (tmp_path / "plant.toml").write_text(
        'name = "North"\ntimezone = "UTC"\n'
        'sources = [{ name = "s", kind = "files", path = "hours.csv" }]\n'
        '[[trains]]\nname = "A"\nelements = 7\n[trains.signals]\n'
        f'dp = {{ tag = {json.dumps(tag)}, unit = "bar" }}\n'
        'permeate_flow = { tag = "QP", unit = "m3/h" }\n'
        'concentrate_flow = { tag = "QC", unit = "m3/h" }\n' + hook.settings + email_settings(port)
    )
    with mail_server(port) as mailbox:
        for until in (["--until", "2025-01-03"], [], []):
            result = rotwin("refresh", tmp_path, *until)
            assert (result.exit_code, len(mailbox)) == (0, 0 if until else 1), result.stderr
    (mail,), (post,) = mailbox, hook.posts
    assert mail["Bcc"] is None
    assert "<a href='x'>DP</a> ``` <!here> Bcc: x@example.com" in mail.get_content()
    assert "&lt;!here&gt;" in post["text"]
    assert post["text"].count("```") == 2


def test_a_recipient_who_was_put_off_gets_it_next_time_and_nobody_else_twice(tmp_path):
    port = free_port()
    job = plant(tmp_path, email_settings(port, to=["ops@example.com", "full@example.com"]))
    with mail_server(port) as mailbox:
        mailbox.full = True
        (warning,) = send(job, finding("A"))
        assert "full@example.com (452" in send(job, finding("A"))[0]
        mailbox.full = False
        for _ in range(2):
            assert send(job, finding("A"), finding("B")) == []
    assert "full@example.com (452 4.2.2 mailbox full). The next refresh tries again" in warning
    assert [(mail["To"], mail["Subject"]) for mail in mailbox] == [
        ("ops@example.com, full@example.com", "North: 1 new finding"),
        ("ops@example.com", "North: 1 new finding"),
        ("full@example.com", "North: 2 new findings"),
    ]


def many_findings():
    return [
        finding(f"RO-{i}", message="<!channel> [x](y) **é** " * (200 if i == 0 else 9))
        for i in range(70)
    ]


def test_teams_gets_an_adaptive_card_of_plain_text_within_its_size(tmp_path, hook):
    assert send(plant(tmp_path, hook.settings + 'format = "teams"'), *many_findings()) == []
    (post,) = hook.posts
    (attachment,) = post["attachments"]
    assert attachment["contentType"] == "application/vnd.microsoft.card.adaptive"
    assert attachment["content"]["type"] == "AdaptiveCard"
    text = json.dumps(post)
    assert 20_000 < len(text) < 28_000
    assert '"TextBlock"' not in text  # the only kind of element that reads Markdown
    assert f"And {70 - text.count('WARNING: RO-')} more" in text


def test_slack_gets_plain_blocks_within_its_lengths(tmp_path, hook):
    job = plant(tmp_path, hook.settings + 'format = "slack"', name="<!here> " * 40)
    assert send(job, *many_findings()) == []
    (post,) = hook.posts
    texts = [block["text"]["text"] for block in post["blocks"]]
    assert {block["text"]["type"] for block in post["blocks"]} == {"plain_text"}
    assert len(texts[0]) <= 150 and max(map(len, texts)) <= 3000
    assert len("".join(texts) + post["text"]) <= 4000
    assert "<" not in post["text"]
    assert texts[-1].startswith(f"And {70 - len(texts) + 2} more")


def test_the_digest_leads_with_the_next_work(tmp_path, hook):
    job = plant(tmp_path, hook.settings)
    work = {"rank": 1, "train": "RO-2", "status": "due", "action": "Clean", "reason": "It scales."}
    frame = pd.DataFrame([work])
    write_part(job.store, "next_work", "test", frame)
    assert send(job, finding("A")) == []
    text = hook.posts[0]["text"]
    assert 0 < text.index("1. RO-2: Clean. It scales.") < text.index("WARNING")
