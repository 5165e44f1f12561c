"""Settings for pumps, production, thresholds and alerts."""

import re
from itertools import pairwise
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from twin.plant.assets import Asset, Period
from twin.plant.base import Name, Settings
from twin.plant.signals import (
    Flow,
    Power,
    Pressure,
    Signal,
    Signals,
    Speed,
    State,
    Vibration,
    as_list,
)
from twin.plant.units import ACCELERATIONS


class PumpCurve(Settings):
    """Points from the maker's curve, in order of flow."""

    speed_hz: float = Field(gt=0)
    flow_m3h: tuple[Annotated[float, Field(ge=0)], ...]
    head_m: tuple[Annotated[float, Field(gt=0)], ...]
    efficiency: tuple[Annotated[float, Field(ge=0)], ...]

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        counts = len(self.flow_m3h), len(self.head_m), len(self.efficiency)
        if len(set(counts)) > 1 or counts[0] < 3:
            raise ValueError(
                "flow_m3h, head_m and efficiency have {}, {} and {} values. "
                "Give each the same number, at least 3.".format(*counts)
            )
        if any(a >= b for a, b in pairwise(self.flow_m3h)):
            raise ValueError("flow_m3h does not rise throughout. List the points in order of flow.")
        if self.head_m[-1] >= self.head_m[0]:
            raise ValueError("head_m does not fall as flow rises. Check the order of its values.")
        if not 0 < max(self.efficiency) <= 1:
            raise ValueError("efficiency is not between 0 and 1. Write 85 % as 0.85.")
        return self


class PumpVibration(Vibration):
    """A velocity, or an acceleration."""

    @property
    def is_acceleration(self) -> bool:
        return self.unit in ACCELERATIONS

    @property
    def standard_unit(self) -> str:
        return ACCELERATIONS[0] if self.is_acceleration else super().standard_unit


class PumpSignals(Signals):
    state: State | None = None
    speed: Speed | None = None
    flow: Flow | None = None
    suction_pressure: Pressure | None = None
    discharge_pressure: Pressure | None = None
    power: Power | None = None
    vibration: PumpVibration | None = None

    @property
    def vibration_points(self) -> dict[str, PumpVibration]:
        """One signal for each tag: vibration at several points is not a thing to sum."""
        if (whole := self.vibration) is None:
            return {}
        return {tag: whole.model_copy(update={"tag": (tag,)}) for tag in whole.tags}


class Pump(Asset):
    density_kg_m3: float = Field(default=1025, gt=0)
    healthy: Period = Period()
    curve: PumpCurve | None = None
    signals: PumpSignals = PumpSignals()


class Weather(Signal):
    """Temperature, rain or the like. A regression takes it in whatever unit it comes."""

    quantity = "share"
    unit: str = "fraction"

    @model_validator(mode="before")
    @classmethod
    def _any_unit(cls, raw: object) -> object:
        return {**raw, "unit": "fraction"} if isinstance(raw, dict) else raw


def _as_signals(tags: object) -> list[object]:
    return [{"tag": tag} if isinstance(tag, str) else tag for tag in as_list(tags)]


class Production(Signals):
    demand: Flow | None = None
    delivered: Flow | None = None
    weather: Annotated[tuple[Weather, ...], BeforeValidator(_as_signals)] = ()
    capacity_m3_per_day: float | None = Field(default=None, gt=0)
    train_capacity_m3_per_day: float | None = Field(default=None, gt=0)

    @model_validator(mode="after")
    def _train_within_plant(self) -> Self:
        if (self.train_capacity_m3_per_day or 0) > (self.capacity_m3_per_day or 0):
            raise ValueError(
                "train_capacity_m3_per_day needs a capacity_m3_per_day at least as large. "
                "Give that for the whole plant."
            )
        return self


def _is_share(value: float) -> float:
    if not 0 < value < 1:
        raise ValueError(f"is {value:g}, but it should be between 0 and 1. Write 15 % as 0.15.")
    return value


Fraction = Annotated[float, AfterValidator(_is_share)]


class Thresholds(Settings):
    """When a finding is raised."""

    cleaning_npd_rise: Fraction = 0.15
    cleaning_flow_loss: Fraction = 0.10
    cleaning_salt_rise: Fraction = 0.10
    cleaning_lead_days: int = Field(default=30, ge=0)
    fouling_ratio: float = Field(default=2.0, gt=1)
    bloom_ratio: float = Field(default=2.0, gt=1)
    salt_step: Fraction = 0.20
    salt_drift: Fraction = 0.20
    permeate_flow_loss: Fraction = 0.10
    weak_cleaning_share: Fraction = 0.30
    pump_efficiency_loss: Fraction = 0.02
    pump_flow_loss: Fraction = 0.10
    vibration_excess_mm_s: float = Field(default=0.2, gt=0)
    vibration_critical_mm_s: float = Field(default=7.1, gt=0)
    acceleration_rise: float = Field(default=0.25, gt=0)


def _is_address(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9._%+'=-]+@[A-Za-z0-9.-]+", text):
        raise ValueError(f"{text!r} is not an e-mail address. Write one such as ops@example.com.")
    return text


Address = Annotated[Name, AfterValidator(_is_address)]


class Email(Settings):
    host: Name
    port: int | None = Field(default=None, ge=1, le=65535)
    security: Literal["starttls", "tls", "none"] = "starttls"
    sender: Address = Field(alias="from")
    to: Annotated[tuple[Address, ...], BeforeValidator(as_list), Field(min_length=1)]
    user: Name | None = None
    password_env: Name = "ROTWIN_SMTP_PASSWORD"
    report_to: Annotated[tuple[Address, ...], BeforeValidator(as_list)] = ()  # the monthly one
    report_units: Literal["metric", "us"] = "metric"

    @model_validator(mode="after")
    def _no_password_in_clear(self) -> Self:
        if self.user and self.security == "none":
            raise ValueError(
                'a user with security = "none" would send the password in clear. '
                'Use "starttls" or "tls".'
            )
        return self


class Webhook(Settings):
    url: Name | None = None
    url_env: Name | None = None
    format: Literal["json", "teams", "slack"] = "json"

    @field_validator("url")
    @classmethod
    def _is_http(cls, url: str) -> str:
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise ValueError("is not a web address. Start it with https:// or http://.")
        return url

    @model_validator(mode="after")
    def _one_address(self) -> Self:
        if (self.url is None) == (self.url_env is None):
            raise ValueError("needs one address. Give url, or url_env if the address is a secret.")
        return self


class Alerts(Settings):
    """Where new warnings are sent. With neither `email` nor `webhook`, nothing is."""

    email: Email | None = None
    webhook: Webhook | None = None
    min_severity: Literal["info", "warning", "critical"] = "warning"
    timeout_seconds: float = Field(default=20, gt=0, le=600)
