"""Trains, their stages and signals, and the `ids` shorthand for like units."""

from collections.abc import Iterator
from datetime import date
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from twin.plant.base import Mistake, Name, Settings, name_key, suggestion
from twin.plant.limits import MeasureLimits
from twin.plant.operation import Element, FedBy
from twin.plant.quality import TrainLimits
from twin.plant.signals import (
    Conductivity,
    DissolvedSolids,
    Flow,
    OrganicCarbon,
    Ph,
    Power,
    Pressure,
    PressureDrop,
    RecycleFlow,
    Share,
    Signal,
    Signals,
    State,
    Temperature,
    as_list,
)

ELEMENT_AREA_M2 = 37.0  # an 8-inch element of 400 ft2
MOST_STAGES = 9


def fill_in(value: Any, unit_id: str) -> Any:
    """Put a unit's id in the place of `{id}`, in text at any depth."""
    if isinstance(value, str):
        return value.replace("{id}", unit_id)
    if isinstance(value, Settings):
        given = {key: fill_in(getattr(value, key), unit_id) for key in value.model_fields_set}
        return value.model_copy(update=given)
    if isinstance(value, dict):
        return {key: fill_in(each, unit_id) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(fill_in(each, unit_id) for each in value)
    return value


class Asset(Settings):
    """A unit that work orders can name."""

    name: Name
    aliases: Annotated[tuple[Name, ...], BeforeValidator(as_list)] = ()
    ids: tuple[Annotated[Name, BeforeValidator(str)], ...] = ()

    def units(self) -> list[Self]:
        """The units that this block stands for."""
        single = self.model_copy(update={"ids": ()})
        return [fill_in(single, unit_id) for unit_id in self.ids] or [self]


class StageSignals(Signals):
    dp: PressureDrop | None = None
    feed_pressure: Pressure | None = None
    concentrate_pressure: Pressure | None = None
    permeate_pressure: Pressure | None = None
    feed_flow: Flow | None = None
    permeate_flow: Flow | None = None
    concentrate_flow: Flow | None = None
    feed_conductivity: Conductivity | None = None
    permeate_conductivity: Conductivity | None = None
    concentrate_conductivity: Conductivity | None = None
    feed_tds: DissolvedSolids | None = None
    permeate_tds: DissolvedSolids | None = None
    concentrate_tds: DissolvedSolids | None = None


class TrainSignals(StageSignals):
    """Signals of the whole train: its permeate is that of all its stages together."""

    state: State | None = None
    npd: PressureDrop | None = None
    recovery: Share | None = None
    recycle_flow: RecycleFlow | None = None
    temperature: Temperature | None = None
    feed_ph: Ph | None = None
    power: Power | None = None
    feed_toc: OrganicCarbon | None = None
    permeate_toc: OrganicCarbon | None = None


class Reference(Settings):
    """The conditions that readings are normalised to. Any left out come from the baseline."""

    feed_flow_m3h: float | None = Field(default=None, gt=0)
    concentrate_flow_m3h: float | None = Field(default=None, gt=0)
    temperature_c: float | None = Field(default=None, ge=0, le=50)

    @classmethod
    def cross_check(cls, raw: dict[str, Any]) -> Iterator[Mistake]:
        feed, concentrate = raw.get("feed_flow_m3h"), raw.get("concentrate_flow_m3h")
        numbers = int | float
        if isinstance(feed, numbers) and isinstance(concentrate, numbers) and concentrate >= feed:
            yield ("concentrate_flow_m3h",), "must be below feed_flow_m3h. Check the two flows."


class FixedModel(Settings):
    """Parameters of the twin that are taken as given instead of fitted."""

    alpha: float | None = Field(default=None, gt=0, le=1)
    gamma: float | None = Field(default=None, ge=0, le=3)


class Period(Settings):
    """Days, both ends included. An end left out is open."""

    first: date | None = Field(default=None, alias="from")
    last: date | None = Field(default=None, alias="to")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.first and self.last and self.first > self.last:
            raise ValueError(f"from ({self.first}) is after to ({self.last}). Swap them.")
        return self


class Exclusion(Period):
    """Days whose readings are left out. In a block of like trains, `ids` picks some of them."""

    ids: tuple[Annotated[Name, BeforeValidator(str)], ...] = ()
    note: str = ""


class Energy(Settings):
    """Left out, `recovery_device_efficiency` is 0.95 on seawater; 0 means that there is none."""

    pump_efficiency: float = Field(default=0.8, gt=0, le=1)
    suction_bar: float = Field(default=0, ge=-1)
    recovery_device_efficiency: float | None = Field(default=None, ge=0, le=1)


Elements = Annotated[int, Field(ge=1, le=9)]  # a layout names each socket by one digit


class Stage(Settings):
    """A bank of like vessels in parallel, each with `elements` in series."""

    vessels: int = Field(ge=1)
    elements: Elements
    element_area_m2: float = Field(default=ELEMENT_AREA_M2, gt=0)
    element: Name | None = None
    clean_npd_bar: float | None = Field(default=None, gt=0)
    booster: bool = (
        False  # a pump lifts its feed; where the pressures show that, it need not be set
    )
    limits: MeasureLimits = MeasureLimits()
    signals: StageSignals = StageSignals()

    @property
    def area_m2(self) -> float:
        return self.vessels * self.elements * self.element_area_m2


class Train(Asset):
    """With stages, `vessels` counts those of all, and `elements` is by default the first's."""

    elements: Elements = 1  # required unless there are stages; see cross_check
    vessels: int = Field(default=1, ge=1)
    element_area_m2: float = Field(default=ELEMENT_AREA_M2, gt=0)
    listed_stages: tuple[Stage, ...] = Field(default=(), alias="stages", max_length=MOST_STAGES)
    recovery: float | None = Field(default=None, gt=0, lt=1)
    commissioned: date | None = None
    clean_npd_bar: float | None = Field(default=None, gt=0)
    npd_allowance_bar: float = Field(default=0, ge=0, le=15)  # the drop of stages not listed
    reference: Reference = Reference()
    baseline: Period | None = None
    exclude: Annotated[tuple[Exclusion, ...], BeforeValidator(as_list)] = ()
    flow_exponent: float = Field(default=1.4, ge=1, le=2)
    tds_per_conductivity: float | None = Field(default=None, ge=0.3, le=1)
    osmotic_bar_per_g_l: float | None = Field(default=None, ge=0.2, le=1)
    feed_water: Name | None = None
    fed_by: FedBy | None = None
    recycle_m3h: float = Field(default=0, ge=0)  # where no signal gives it
    feed_includes_recycle: bool = False
    max_feed_bar: float | None = Field(default=None, gt=0, le=150)
    element: Name | None = None
    limits: TrainLimits = TrainLimits()
    energy: Energy = Energy()
    model: FixedModel = FixedModel()
    signals: TrainSignals = TrainSignals()

    @model_validator(mode="before")
    @classmethod
    def _stages_inherit(cls, raw: Any) -> Any:
        if not isinstance(raw, dict) or not isinstance(raw.get("stages"), list):
            return raw
        shared = {key: raw[key] for key in ("elements", "element_area_m2", "element") if key in raw}
        return raw | {"stages": [shared | s if isinstance(s, dict) else s for s in raw["stages"]]}

    @model_validator(mode="after")
    def _sized_by_stages(self) -> Self:
        if self.listed_stages:
            vessels = sum(stage.vessels for stage in self.listed_stages)
            if "vessels" in self.model_fields_set and self.vessels != vessels:
                raise ValueError(
                    f"vessels is {self.vessels}, but its stages have {vessels} in all. "
                    "Leave the train's vessels out."
                )
            self.__dict__["vessels"] = vessels
            if "elements" not in self.model_fields_set:
                self.__dict__["elements"] = self.listed_stages[0].elements
        return self

    @model_validator(mode="after")
    def _excludes_own_ids(self) -> Self:
        for stray in sorted({i for period in self.exclude for i in period.ids} - set(self.ids)):
            raise ValueError(f'exclude names the id "{stray}", which is not in ids. Correct it.')
        return self

    def units(self) -> list[Self]:
        def own(unit_id: str) -> tuple[Exclusion, ...]:
            kept = (each for each in self.exclude if unit_id in (each.ids or [unit_id]))
            return tuple(each.model_copy(update={"ids": ()}) for each in kept)

        return [
            unit.model_copy(update={"exclude": own(unit_id)})
            for unit, unit_id in zip(super().units(), self.ids or [""], strict=True)
        ]

    def fitted_with(self, sheets: tuple[Element, ...]) -> Self:
        """With each named element's area, where none is given."""
        areas = {name_key(sheet.name): sheet.area_m2 for sheet in sheets}

        def area(block: Stage | Train) -> dict[str, Any]:
            if block.element and name_key(block.element) not in areas:
                hint = suggestion(block.element, [sheet.name for sheet in sheets])
                raise ValueError(
                    f'{self.name} has the element "{block.element}", which is not in [[elements]]. '
                    f"Add its data sheet there. {hint}"
                )
            if not block.element or "element_area_m2" in block.model_fields_set:
                return {}
            return {"element_area_m2": areas[name_key(block.element)]}

        stages = tuple(stage.model_copy(update=area(stage)) for stage in self.listed_stages)
        return self.model_copy(update=area(self) | ({"listed_stages": stages} if stages else {}))

    @classmethod
    def cross_check(cls, raw: dict[str, Any]) -> Iterator[Mistake]:
        stages = [stage for stage in as_list(raw.get("stages") or []) if isinstance(stage, dict)]
        if not raw.get("stages") and "elements" not in raw:
            yield ("elements",), "missing. Add this key."
        blocks = [block["signals"] for block in (raw, *stages) if "signals" in block]
        if not blocks:
            yield ("signals",), "missing. Add this key."
        elif all(isinstance(block, dict) for block in blocks):
            given = [key for block in blocks for key, value in block.items() if value is not None]
            flows = sum(str(key).endswith("_flow") for key in given if key != "recycle_flow")
            salty = {str(key).replace("_tds", "_conductivity") for key in given}
            salt = {"feed_conductivity", "concentrate_conductivity"} <= salty
            if "npd" not in given and flows + ("recovery" in given or salt) < 2:
                advice = "Give two of feed_flow, permeate_flow and concentrate_flow."
                yield ("signals",), f"too few flows. {advice}"
            if "npd" in given and len(stages) > 1:
                yield ("signals", "npd"), "is of one stage. Give the stages' pressures instead."

    @property
    def is_staged(self) -> bool:
        """Whether plant.toml lists its stages."""
        return bool(self.listed_stages)

    @property
    def stages(self) -> tuple[Stage, ...]:
        """The stages in flow order. A train that lists none is one stage."""
        if len(self.listed_stages) > 1:
            return self.listed_stages
        if self.listed_stages:
            only = self.listed_stages[0]
            clean_npd_bar = only.clean_npd_bar or self.clean_npd_bar
            return (only.model_copy(update={"clean_npd_bar": clean_npd_bar}),)
        keys = ("vessels", "elements", "element_area_m2", "element", "clean_npd_bar")
        return (Stage.model_construct(**{key: getattr(self, key) for key in keys}),)

    @property
    def measured(self) -> dict[str, Signal]:
        """The train's signals and its stages', which are named as in `stage_2_dp`."""
        return self.signals.measured | {
            f"stage_{number}_{name}": signal
            for number, stage in enumerate(self.listed_stages, 1)
            for name, signal in stage.signals.measured.items()
        }

    @property
    def costs_are_per_vessel(self) -> bool:
        return "vessels" not in self.model_fields_set and not self.is_staged
