"""Reaching a PI Web API server: login, trust, time-outs, and trying again."""

import json
import re
import ssl
import time
from base64 import b64encode
from collections.abc import Callable, Sequence
from contextlib import suppress
from http import HTTPStatus
from http.client import HTTPException
from pathlib import Path
from typing import Any
from urllib.error import HTTPError
from urllib.parse import quote, urlencode
from urllib.request import HTTPSHandler, Request, build_opener

from connectors.errors import LoginRefused, SourceError
from connectors.retry import pause_seconds
from connectors.web import NoRedirects

MOST_BYTES = 200_000_000
_PASSING = {408, 429, 500, 502, 503, 504}
_HEADERS = {"Accept": "application/json", "User-Agent": "ro-twin"}
# For each scheme: how to choose it, and what to check when it is refused.
_LOGINS = {
    "negotiate": (
        "for Kerberos, set kerberos = true",
        "It did not accept the Kerberos ticket. Check that its name, or service_principal, is "
        "registered to the account that runs it, and that the two clocks agree.",
    ),
    "basic": ("for Basic, set username and password_env", "Check username and password_env."),
    "bearer": ("for Bearer, set token_env", "Check the token in token_env: it may have expired."),
}
_OUT_OF_DATE, _WRONG_NAME = (9, 10), (62, 64)  # OpenSSL's codes for a certificate


class RequestRefused(SourceError):
    """The server answered, but not with what was asked for. Other requests may still succeed."""

    def __init__(self, status: int, reason: str) -> None:
        super().__init__(f"the server answered {status} ({reason})")
        self.status, self.reason = status, reason


def basic(username: str, password: str) -> str:
    return "Basic " + b64encode(f"{username}:{password}".encode()).decode()


def bearer(token: str) -> str:
    token = token.strip()
    if not (token.isascii() and token.isprintable()):
        raise SourceError("The token has characters that no token has. Copy it again.")
    return f"Bearer {token}"


class WebApi:
    """`url` ends in /piwebapi. `authority` holds certificates to trust besides the system's.

    `authorization` is that header, or a function that makes one for each request.
    """

    def __init__(
        self,
        url: str,
        authorization: str | Callable[[], str] | None = None,
        authority: Path | None = None,
        timeout_seconds: float = 30,
        retries: int = 3,
    ) -> None:
        self.url, self._timeout, self._retries = url.rstrip("/"), timeout_seconds, retries
        self._authorization, self._authority = authorization, authority
        self._opener = build_opener(NoRedirects, HTTPSHandler(context=_trusting(authority)))

    def get(self, path: str, /, **parameters: object) -> dict[str, Any]:
        address = f"{self.url}/{path}?{urlencode(parameters, quote_via=quote)}"
        for failures in range(self._retries + 1):
            failure: SourceError
            request = Request(address, headers=_HEADERS)
            if login := self._authorization:
                request.add_header("Authorization", login if isinstance(login, str) else login())
            try:
                with self._opener.open(request, timeout=self._timeout) as answer:
                    return self._parsed(answer.read(MOST_BYTES))
            except RequestRefused as error:
                failure = error
                if error.status not in _PASSING:
                    break
            except HTTPError as error:
                with error:
                    failure = self._refusal(error, request.get_header("Authorization", ""))
                if error.code not in _PASSING:
                    break
            except (OSError, HTTPException) as error:
                cause = (
                    getattr(error, "reason", error)
                    if not isinstance(error, ssl.SSLError)
                    else error
                )
                failure = self._unreachable(cause)
                if isinstance(cause, ssl.SSLCertVerificationError):
                    break
            if failures < self._retries:
                time.sleep(pause_seconds(failures))
        raise failure

    def _parsed(self, body: bytes) -> dict[str, Any]:
        with suppress(ValueError):
            if isinstance(content := json.loads(body), dict):
                if broken := content.get("WebException"):
                    raise _failed_midway(broken)
                return content
        raise SourceError(
            f"{self.url} does not answer as the PI Web API does. Check that `url` ends in "
            "/piwebapi; if the answer was cut short, lower page_size."
        )

    def _refusal(self, error: HTTPError, login: str) -> SourceError:
        if error.code == HTTPStatus.UNAUTHORIZED:  # not retried: that locks accounts
            offered = _schemes(error.headers.get_all("WWW-Authenticate", []))
            return LoginRefused(
                f"{self.url} refused the login (it offers: {', '.join(offered) or 'nothing'}). "
                + _login_fix(login.partition(" ")[0].lower(), offered)
            )
        if 300 <= error.code < 400:
            return SourceError(f"{self.url} redirects elsewhere. Put the final address in `url`.")
        reason = str(error.reason)
        with suppress(ValueError, LookupError, TypeError, OSError, HTTPException):
            reason = " ".join(" ".join(json.loads(error.read(10_000))["Errors"]).split())
        return RequestRefused(error.code, reason[:300].rstrip("."))

    def _unreachable(self, cause: object) -> SourceError:
        if isinstance(cause, ssl.SSLCertVerificationError):
            reason, fix = cause.verify_message.rstrip("."), self._trust_fix(cause.verify_code)
            return SourceError(f"{self.url} is not trusted: {reason}. {fix}")
        if isinstance(cause, TimeoutError):
            return SourceError(
                f"{self.url} did not answer within {self._timeout:g} s. Check the address and any "
                "firewall; for a slow server, raise timeout_seconds."
            )
        return SourceError(
            f"{self.url} cannot be reached ({cause}). Check `url`, and that the server is running."
        )

    def _trust_fix(self, code: int) -> str:
        if code in _WRONG_NAME:
            return "Use in `url` a name that its certificate holds."
        if code in _OUT_OF_DATE:
            return "Check this machine's clock, or have the certificate renewed."
        if self._authority:
            return (
                f"{self._authority.name} does not vouch for it. Give ca_certificate the authority "
                "that issued the server's certificate, or that certificate itself."
            )
        return "Set ca_certificate to the file of its certificate's authority."


def _failed_midway(exception: Any) -> RequestRefused:
    """The status is sent before the body, so a fault in writing the body is told inside it."""
    details = exception if isinstance(exception, dict) else {"Errors": [exception]}
    status, errors = details.get("StatusCode"), details.get("Errors") or ["a WebException"]
    reason = " ".join(map(str, errors)) if isinstance(errors, list) else str(errors)
    return RequestRefused(status if isinstance(status, int) else 500, reason[:300].rstrip("."))


def _schemes(challenges: Sequence[str]) -> list[str]:
    """One header may hold several challenges, with commas between them and their parameters."""
    parts = re.sub(r'"[^"]*"', "", ",".join(challenges)).split(",")
    return [words[0] for words in map(str.split, parts) if words and "=" not in words[0]]


def _login_fix(used: str, offered: Sequence[str]) -> str:
    usable = [scheme for scheme in map(str.lower, offered) if scheme in _LOGINS]
    if used in usable or (used and not offered):
        return _LOGINS[used][1]
    if offered and not usable:
        return "ro-twin speaks none of those. Have Kerberos, Basic or Bearer turned on there."
    ways = "; ".join(_LOGINS[scheme][0] for scheme in usable or _LOGINS)
    return f"It takes no {used.title()} login: {ways}." if used else f"It needs one: {ways}."


def _trusting(authority: Path | None) -> ssl.SSLContext:
    context = ssl.create_default_context()
    # Python's defaults vary: before 3.13 only a root can be trusted, and from 3.13 a root must
    # have extensions that many a plant's lacks. Signatures, dates and names are still checked.
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    if authority:
        try:
            content = authority.read_bytes()
            is_pem = b"-----BEGIN" in content
            context.load_verify_locations(
                cadata=content.decode("ascii", "ignore") if is_pem else content
            )
        except (OSError, ValueError):
            raise SourceError(
                f"{authority} cannot be read as a certificate. Give ca_certificate a PEM or DER "
                "file, by its path from the plant's folder."
            ) from None
    return context
