"""Send a message by e-mail or to a webhook. Errors never show a password or a webhook's path."""

import json
import smtplib
import ssl
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from email.message import EmailMessage
from email.utils import formatdate, make_msgid
from http.client import HTTPException
from typing import Any
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import Request, build_opener

from connectors.web import NoRedirects

_USUAL_PORTS = {"starttls": 587, "tls": 465, "none": 25}


class DeliveryError(Exception):
    """A message did not arrive."""


@dataclass(frozen=True)
class MailServer:
    host: str
    port: int | None = None
    security: str = "starttls"
    user: str | None = None
    password: str = field(default="", repr=False)


@dataclass(frozen=True)
class RefusedRecipient:
    address: str
    code: int
    reason: str

    @property
    def may_pass(self) -> bool:
        """An answer in the 400s means: try again later."""
        return 400 <= self.code < 500

    def __str__(self) -> str:
        return f"{self.address} ({self.code} {self.reason})"


@dataclass(frozen=True)
class Attachment:
    name: str
    media_type: str
    content: bytes


def send_email(
    server: MailServer,
    sender: str,
    to: Sequence[str],
    subject: str,
    body: str,
    timeout: float,
    attachments: Sequence[Attachment] = (),
) -> list[RefusedRecipient]:
    """Send plain text. Returns the recipients whom the server refused while accepting others."""
    message = EmailMessage()
    message["From"], message["To"] = sender, ", ".join(to)
    # A header decodes "=?...?=", which could hide a line break.
    message["Subject"] = " ".join(subject.split()).replace("=?", "= ?")
    message["Date"] = formatdate(usegmt=True)
    message["Message-ID"] = make_msgid(domain=sender.rpartition("@")[2])
    message["Auto-Submitted"] = "auto-generated"
    message.set_content(body, cte="quoted-printable")
    for each in attachments:
        message.add_attachment(each.content, *each.media_type.split("/"), filename=each.name)

    port = server.port or _USUAL_PORTS[server.security]
    try:
        with _connect(server, port, timeout) as smtp:
            if server.security == "starttls":
                smtp.starttls(context=ssl.create_default_context())
            if server.user:
                smtp.login(server.user, server.password)
            return _refused(smtp.send_message(message, sender, list(to)))
    except smtplib.SMTPAuthenticationError:
        cause = "the user or password was refused"
    except smtplib.SMTPRecipientsRefused as error:
        cause = f"every recipient was refused: {', '.join(map(str, _refused(error.recipients)))}"
    except UnicodeError:
        cause = "the host, user or password has characters that SMTP cannot carry"
    except OSError as error:  # smtplib's own errors are of this kind too
        cause = str(error).rstrip(".")
    raise DeliveryError(f"{server.host}:{port} did not take the e-mail: {cause}")


def post_json(url: str, content: Any, timeout: float) -> None:
    """POST to a webhook. A redirect counts as a failure, since it would drop the content."""
    body = json.dumps(content, allow_nan=False).encode()
    headers = {"Content-Type": "application/json", "User-Agent": "ro-twin"}
    try:
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.username:
            raise ValueError
        build_opener(NoRedirects).open(Request(url, body, headers), timeout=timeout).close()
    except HTTPError as error:
        error.close()
        raise DeliveryError(f"{parts.hostname} answered with status {error.code}") from None
    except OSError as error:
        cause = getattr(error, "reason", error)
        raise DeliveryError(f"{parts.hostname} could not be reached: {cause}") from None
    except (ValueError, HTTPException):
        raise DeliveryError(
            "the address is not a plain http or https URL, or its server does not speak HTTP"
        ) from None


def _refused(answers: Mapping[str, tuple[int, bytes]]) -> list[RefusedRecipient]:
    return [
        RefusedRecipient(address, code, " ".join(reason.decode(errors="replace").split())[:200])
        for address, (code, reason) in sorted(answers.items())
    ]


def _connect(server: MailServer, port: int, timeout: float) -> smtplib.SMTP:
    if server.security == "tls":
        context = ssl.create_default_context()
        return smtplib.SMTP_SSL(server.host, port, timeout=timeout, context=context)
    return smtplib.SMTP(server.host, port, timeout=timeout)
