"""Reaching a PI Web API server: login, trust, time-outs, and trying again."""

import json
import ssl
import time
from base64 import b64encode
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
    """`url` ends in /piwebapi. `authority` holds certificates to trust besides the system's."""

    def __init__(
        self,
        url: str,
        authorization: str | None = None,
        authority: Path | None = None,
        timeout_seconds: float = 30,
        retries: int = 3,
    ) -> None:
        self.url, self._timeout, self._retries = url.rstrip("/"), timeout_seconds, retries
        self._headers = {"Accept": "application/json", "User-Agent": "ro-twin"}
        if authorization:
            self._headers["Authorization"] = authorization
        self._opener = build_opener(NoRedirects, HTTPSHandler(context=_trusting(authority)))

    def get(self, path: str, /, **parameters: object) -> dict[str, Any]:
        address = f"{self.url}/{path}?{urlencode(parameters, quote_via=quote)}"
        request = Request(address, headers=self._headers)
        for failures in range(self._retries + 1):
            failure: SourceError
            try:
                with self._opener.open(request, timeout=self._timeout) as answer:
                    return self._parsed(answer.read(MOST_BYTES))
            except HTTPError as error:
                with error:
                    failure = self._refusal(error)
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
                return content
        raise SourceError(
            f"{self.url} does not answer as the PI Web API does. Check that `url` ends in "
            "/piwebapi; if the answer was cut short, lower page_size."
        )

    def _refusal(self, error: HTTPError) -> SourceError:
        if error.code == HTTPStatus.UNAUTHORIZED:  # not retried: that locks accounts
            offered = [
                each.split()[0] for each in error.headers.get_all("WWW-Authenticate", []) if each
            ]
            return LoginRefused(
                f"{self.url} refused the login (it offers: {', '.join(offered) or 'nothing'}). "
                "Check username and password_env for Basic, or token_env for Bearer."
            )
        if 300 <= error.code < 400:
            return SourceError(f"{self.url} redirects elsewhere. Put the final address in `url`.")
        reason = str(error.reason)
        with suppress(ValueError, LookupError, TypeError, OSError, HTTPException):
            reason = " ".join(" ".join(json.loads(error.read(10_000))["Errors"]).split())
        return RequestRefused(error.code, reason[:300].rstrip("."))

    def _unreachable(self, cause: object) -> SourceError:
        if isinstance(cause, ssl.SSLCertVerificationError):
            return SourceError(
                f"{self.url} is not trusted: {cause.verify_message}. Set ca_certificate to the "
                "file of its certificate's authority, and use the certificate's name in `url`."
            )
        if isinstance(cause, TimeoutError):
            return SourceError(
                f"{self.url} did not answer within {self._timeout:g} s. Check the address and any "
                "firewall; for a slow server, raise timeout_seconds."
            )
        return SourceError(
            f"{self.url} cannot be reached ({cause}). Check `url`, and that the server is running."
        )


def _trusting(authority: Path | None) -> ssl.SSLContext:
    context = ssl.create_default_context()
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
