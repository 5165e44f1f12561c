"""Logging in by Kerberos, in HTTP's Negotiate scheme (RFC 4559)."""

from base64 import b64encode
from importlib.util import find_spec
from typing import Any

from connectors.errors import LoginRefused, SourceError

_NOT_INSTALLED = (
    "Kerberos needs the extra ro-twin[kerberos], which is not installed. In a copy of ro-twin's "
    "repository, run: pip install --constraint constraints.txt '.[kerberos]'"
)


class Negotiate:
    """Call it for each request's Authorization header, as a server takes no token twice.

    `service` is as in HTTP/pi.plant.example. With no `username` the login is the process's own:
    its Windows account, or elsewhere its ticket cache or keytab. NTLM is never tried.
    """

    def __init__(self, service: str, username: str | None, password: str | None) -> None:
        if not (find_spec("spnego") and (find_spec("gssapi") or find_spec("sspilib"))):
            raise SourceError(_NOT_INSTALLED)
        self._service, self._username, self._password = service, username, password
        self._context: Any = None

    def __call__(self) -> str:
        import spnego

        kind, _, host = self._service.partition("/")
        try:
            if self._context:  # keeps the ticket, so the password is used once
                self._context = self._context.new_context()
            else:
                self._context = spnego.client(
                    self._username, self._password, host, kind, protocol="kerberos"
                )
            return "Negotiate " + b64encode(self._context.step()).decode()
        except Exception as error:  # the errors of spnego, krb5 and SSPI share no other base
            raise self._no_ticket(error) from None

    def _no_ticket(self, error: Exception) -> LoginRefused:
        cause = " ".join(str(getattr(error, "base_error", None) or error).split())
        login = (
            "username (as user@REALM) and password_env"
            if self._username
            else "that this account has a ticket or a keytab (or set username and password_env)"
        )
        return LoginRefused(
            f"Kerberos gave no ticket for {self._service}: {cause[:400].rstrip('.')}. Check "
            f"{login}, that the domain knows the service by that name (or set service_principal), "
            "and that this machine reaches the domain's controller."
        )
