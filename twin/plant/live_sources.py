"""Settings for historians that are read over the network."""

import re
from collections.abc import Iterable, Iterator
from datetime import date
from typing import Annotated, Any, ClassVar, Literal
from urllib.parse import urlsplit

from pydantic import Field, SecretStr, field_validator

from twin.plant.base import Mistake, Name, name_key
from twin.plant.sources import ReadingsSource

NODE_ID = re.compile(r"(ns=\d+;|nsu=.+?;)?(i=\d+|[sgb]=.+)", re.DOTALL)
_NODE_HINT = "a node id such as ns=2;s=RO1.DP or ns=2;i=1001. `rotwin opcua tags` lists them."


class LiveSource(ReadingsSource):
    """A source that is asked for what is new since the last refresh."""

    IDLE_KEYS: ClassVar[tuple[str, ...]] = ("encoding", "sheet")  # inherited, and of no effect

    since: Annotated[date, Field(ge=date(1971, 1, 1), le=date(2200, 1, 1))] | None = None
    late_hours: float = Field(default=48, ge=0, le=24 * 3660)
    password_env: str | None = None
    timeout_seconds: float = Field(default=30, gt=0, le=86400)
    retries: int = Field(default=3, ge=0, le=100)

    @field_validator("password_env", "token_env", check_fields=False)
    @classmethod
    def _names_a_variable(cls, name: str) -> str:
        if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name):
            raise ValueError(
                "must be the name of the environment variable that holds the password, "
                "such as HISTORIAN_PASSWORD."
            )
        return name

    @classmethod
    def cross_check(cls, raw: dict[str, Any]) -> Iterator[Mistake]:
        yield from super().cross_check(raw)
        for key in cls.IDLE_KEYS:
            if key in raw:
                yield (key,), f'has no effect where kind = "{raw.get("kind")}". Remove it.'


class TypedSource(LiveSource):
    """A server that sends values with their types, times and qualities, and knows its users."""

    IDLE_KEYS = (
        *LiveSource.IDLE_KEYS,
        *("columns", "date_order", "decimal", "good_quality", "repeats", "time_column", "timezone"),
    )

    username: Name | None = None
    allow_unencrypted_password: bool = False

    @classmethod
    def cross_check(cls, raw: dict[str, Any]) -> Iterator[Mistake]:
        yield from super().cross_check(raw)
        if "username" in raw and "password_env" not in raw:
            yield ("password_env",), "missing. Name the variable that holds this user's password."
        if "password_env" in raw and "username" not in raw:
            yield ("username",), "missing. Add the user whose password this is."


class OpcUaSource(TypedSource):
    kind: Literal["opcua"]
    url: str
    nodes: dict[Name, Name] = Field(default_factory=dict)
    node_pattern: str | None = None
    history: bool = True
    page_size: int = Field(default=5000, ge=10, le=1_000_000)
    sample_seconds: float = Field(default=10, ge=0.05, le=3600)
    encrypt: bool = False
    certificate: Name = "certificates/client.der"
    private_key: Name = "certificates/client-key.pem"
    server_certificate: Name | None = None

    @field_validator("url")
    @classmethod
    def _is_an_address(cls, url: str) -> str:
        if "@" in url:
            raise ValueError("must not hold a login. Use username and password_env.")
        try:
            parts = urlsplit(url.strip())
            port, host = parts.port, (parts.hostname or "").encode("idna")
        except ValueError:
            port, host = None, b""
        if not host or parts.scheme != "opc.tcp":
            raise ValueError("is not an OPC UA address. Write it as opc.tcp://host:4840.")
        return parts.geturl() if port else parts._replace(netloc=f"{parts.netloc}:4840").geturl()

    @field_validator("node_pattern")
    @classmethod
    def _has_a_place_for_the_tag(cls, pattern: str) -> str:
        if "{tag}" not in pattern or not NODE_ID.fullmatch(pattern.replace("{tag}", "1")):
            raise ValueError('must be a node id with {tag} in it, such as "ns=2;s=Plant.{tag}".')
        return pattern

    @classmethod
    def cross_check(cls, raw: dict[str, Any]) -> Iterator[Mistake]:
        yield from super().cross_check(raw)
        nodes, seen = raw.get("nodes"), set()
        for tag, node in nodes.items() if isinstance(nodes, dict) else ():
            if isinstance(node, str) and not NODE_ID.fullmatch(node.strip()):
                yield ("nodes", tag), f'"{node}" is not {_NODE_HINT}'
            if name_key(tag) in seen:
                yield ("nodes", tag), "is listed twice, in different letter case. Remove one."
            seen.add(name_key(tag))
        if "password_env" in raw and not (
            raw.get("encrypt") or raw.get("allow_unencrypted_password")
        ):
            fix = "Set encrypt = true or, if the server cannot, allow_unencrypted_password = true."
            yield ("password_env",), f"the password would cross the network unencrypted. {fix}"
        if "server_certificate" in raw and not raw.get("encrypt"):
            yield ("server_certificate",), "is checked only with encrypt = true. Add that."

    def nodes_for(self, tags: Iterable[str]) -> dict[str, str]:
        """Tag to node id: those in `nodes`, and each of `tags` that has an id without an entry."""
        nodes = {name_key(tag): (tag, node) for tag, node in self.nodes.items()}
        for tag in tags:
            if NODE_ID.fullmatch(tag):
                nodes.setdefault(name_key(tag), (tag, tag))
            elif self.node_pattern:
                nodes.setdefault(name_key(tag), (tag, self.node_pattern.replace("{tag}", tag)))
        return dict(nodes.values())


class PiSource(TypedSource):
    kind: Literal["pi"]
    url: str
    tags: dict[Name, Name] | None = None
    server: Name | None = None
    token_env: str | None = None
    kerberos: bool = False
    service_principal: str | None = None
    ca_certificate: Name | None = None
    page_size: int = Field(default=50_000, ge=2, le=1_000_000)
    timeout_seconds: float = Field(default=120, gt=0, le=86400)

    @field_validator("url")
    @classmethod
    def _is_an_address(cls, url: str) -> str:
        if "@" in url:
            raise ValueError("must not hold a login. Use username and password_env, or token_env.")
        try:
            parts = urlsplit(url.strip())
            sound = parts.port != 0 and (parts.hostname or "").encode("idna") and url.isascii()
        except ValueError:
            sound = False
        if not sound or parts.scheme not in ("http", "https") or parts.query or parts.fragment:
            raise ValueError("is not a web address. Write it as https://host/piwebapi.")
        return parts._replace(path=parts.path.rstrip("/") or "/piwebapi").geturl()

    @field_validator("service_principal")
    @classmethod
    def _is_a_service(cls, name: str) -> str:
        if not re.fullmatch(r"[\w-]+/[\w.:-]+", name):
            raise ValueError('must be a service and its host, such as "HTTP/pi.plant.example".')
        return name

    @field_validator("tags", mode="before")
    @classmethod
    def _list_as_table(cls, tags: Any) -> Any:
        tags = [tags] if isinstance(tags, str) else tags
        return {str(tag): tag for tag in tags} if isinstance(tags, list) else tags

    @classmethod
    def cross_check(cls, raw: dict[str, Any]) -> Iterator[Mistake]:
        yield from super().cross_check(raw)
        if "token_env" in raw and "username" in raw:
            yield ("token_env",), "is another way to log in than username. Remove one of the two."
        if "token_env" in raw and raw.get("kerberos"):
            yield ("token_env",), "is another way to log in than kerberos. Remove one of the two."
        if "service_principal" in raw and not raw.get("kerberos"):
            yield ("service_principal",), "is used only with kerberos = true. Add that."
        in_clear = str(raw.get("url")).strip().lower().startswith("http:")
        if (
            in_clear
            and raw.keys() & {"password_env", "token_env"}
            and not raw.get("allow_unencrypted_password")
            and not raw.get("kerberos")  # which never sends the password
        ):
            fix = "Use https:// or, if the server cannot, allow_unencrypted_password = true."
            yield ("url",), f"the login would cross the network unencrypted. {fix}"

    def points_for(self, tags: Iterable[str]) -> dict[str, str]:
        """Tag to PI point or path: those listed, or else the plant's `tags`. A listed path goes
        by its last part where that is how the plant's signals name it."""
        if self.tags is None:
            return {tag: tag for tag in tags}
        used = set(map(name_key, tags))
        short = {tag: tag.rpartition("\\")[2] for tag in self.tags}
        return {
            short[tag] if name_key(short[tag]) in used and name_key(tag) not in used else tag: point
            for tag, point in self.tags.items()
        }


class SqlSource(LiveSource):
    kind: Literal["sql"]
    url: SecretStr  # some drivers take a password nowhere else
    query: Name
    times: Literal["local", "utc", "epoch_s", "epoch_ms"] = "local"
    timeout_seconds: float = Field(default=300, gt=0, le=86400)

    @field_validator("query")
    @classmethod
    def _has_a_range(cls, query: str) -> str:
        if not (re.search(r":start\b", query) and re.search(r":end\b", query)):
            raise ValueError(
                "needs both :start and :end, as in WHERE time >= :start AND time < :end."
            )
        return query

    @classmethod
    def cross_check(cls, raw: dict[str, Any]) -> Iterator[Mistake]:
        yield from super().cross_check(raw)
        if "timezone" in raw and raw.get("times", "local") != "local":
            yield ("timezone",), 'has an effect only with times = "local". Remove one of the two.'
