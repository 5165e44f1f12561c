"""Which plant is served, who may see it, and whether they may save."""

import json
import os
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from twin.errors import SettingsError

# Set by the server for the screens.
FOLDER = "ROTWIN_APP_FOLDER"
FOLDERS = "ROTWIN_APP_FOLDERS"  # JSON, by name, where several are served
READ_ONLY = "ROTWIN_APP_READ_ONLY"
UNITS = "ROTWIN_APP_UNITS"

ALLOWED = "ROTWIN_OIDC_ALLOWED"
_STREAMLIT_KEYS = {
    "ROTWIN_OIDC_METADATA_URL": "server_metadata_url",
    "ROTWIN_OIDC_CLIENT_ID": "client_id",
    "ROTWIN_OIDC_CLIENT_SECRET": "client_secret",
    "ROTWIN_OIDC_REDIRECT_URI": "redirect_uri",
    "ROTWIN_OIDC_COOKIE_SECRET": "cookie_secret",
}
VARIABLES = (*_STREAMLIT_KEYS, ALLOWED)
LEAST_SECRET_CHARACTERS = 32


def served() -> dict[str, Path]:
    """The plants' folders, by their names in the address. A plant served alone has no name."""
    several = json.loads(os.environ.get(FOLDERS) or "{}")
    return {name: Path(each) for name, each in (several or {"": os.environ[FOLDER]}).items()}


def sign_in_settings() -> dict[str, str]:
    """Streamlit's [auth] section, from the environment; empty if sign-in is not set up."""
    missing = [name for name in VARIABLES if not os.environ.get(name, "").strip()]
    if len(missing) == len(VARIABLES):
        return {}
    if missing:
        raise SettingsError(f"Sign-in is only partly set up. Also set {', '.join(missing)}.")
    settings = {key: os.environ[name].strip() for name, key in _STREAMLIT_KEYS.items()}
    if not settings["redirect_uri"].endswith("/oauth2callback"):
        raise SettingsError(
            "ROTWIN_OIDC_REDIRECT_URI must be the app's address followed by /oauth2callback."
        )
    if len(settings["cookie_secret"]) < LEAST_SECRET_CHARACTERS:
        raise SettingsError(
            "ROTWIN_OIDC_COOKIE_SECRET could be guessed. "
            f"Use at least {LEAST_SECRET_CHARACTERS} random characters."
        )
    if not find_spec("authlib"):
        raise SettingsError('Sign-in needs another package. Run: pip install "streamlit[auth]"')
    return settings


def is_allowed(claims: Mapping[str, Any]) -> bool:
    """Whether a signed-in user is on the list: a public provider signs in anyone at all."""
    allowed = os.environ.get(ALLOWED, "").casefold().replace(",", " ").split()
    verified = claims.get("email_verified", True) in (True, "true")
    email = str(claims.get("email") or "").casefold() if verified else ""
    name, at, domain = email.rpartition("@")
    return "*" in allowed or (bool(name) and (email in allowed or at + domain in allowed))
