"""What the HTTP clients share."""

from typing import Any
from urllib.request import HTTPRedirectHandler


class NoRedirects(HTTPRedirectHandler):
    """A redirect would drop a message's content, or carry a login to another host."""

    def redirect_request(self, *request: Any, **options: Any) -> None:
        return None
