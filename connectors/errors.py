"""What a connector raises when its input cannot be read."""


class SourceError(Exception):
    """A source cannot be read. The message names the place, the cause and the fix."""


class LoginRefused(SourceError):
    """The user, password or token is wrong. Trying again would lock the account."""
