"""One of a policy's [[actions]]: what it may say, and the work that it stands for."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Annotated, Any, Final, Literal

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from twin.membranes.actions import ACTIONS, CLEANINGS, PERMUTATION, PRESERVATION
from twin.membranes.layout import format_layout, parse_layout
from twin.membranes.measures import MEASURES, Measure
from twin.planning.schedule import Task, Trigger
from twin.plant.assets import Train
from twin.plant.base import Mistake, Settings, name_key, suggestion
from twin.plant.planning import MOST_YEARS
from twin.plant.settings import Plant
from twin.plant.signals import as_list

PLANNABLE = tuple(name for name, kind in ACTIONS.items() if kind.plannable)
LAYOUT_KEYS = {"layout", "new_elements"}
OWN_KEYS = {"layout": PERMUTATION, "new_elements": PERMUTATION, "days": PRESERVATION}
CHEAPEST: Final = "cheapest_day"
MOST_DATES = 60
LEAST_RISE, MOST_RISE = 0.01, 5
Year = Annotated[int, Field(ge=1, le=2 * MOST_YEARS)]


def _action(given: Any) -> str:
    for action in PLANNABLE:
        if name_key(action) == name_key(str(given)):
            return action
    raise ValueError(f'"{given}" is not an action. Use one of: {", ".join(PLANNABLE)}.')


def _month_day(given: Any) -> str:
    try:
        month, day = map(int, str(given).split("-"))
        return f"{date(2000, month, day):%m-%d}"
    except (ValueError, OverflowError):
        raise ValueError(
            f'"{given}" is not a month and day. Write the month first, in quotes and with no '
            'year, such as "07-15" for 15 July.'
        ) from None


MonthDay = Annotated[str, BeforeValidator(_month_day)]


class Action(Settings):
    """Work on each of `trains`, or on one `stage` of each: `on` the same days in each of `years`,
    or `when` a measure has worsened by a share of its level after the last cleaning, or on each
    stage's cheapest day.

    Validated with a `Plant` as context, it is also checked against that plant's trains.
    """

    action: Annotated[str, BeforeValidator(_action)]
    on: Annotated[tuple[MonthDay, ...], BeforeValidator(as_list)] = ()
    when: tuple[tuple[str, float], ...] | Literal["cheapest_day"] = ()
    years: Annotated[tuple[Year, ...], BeforeValidator(as_list)] | None = None
    trains: Annotated[tuple[str, ...], BeforeValidator(as_list)] | None = None
    stage: int | None = Field(default=None, ge=1)
    layout: Annotated[str, BeforeValidator(str)] | None = None
    new_elements: int | None = Field(default=None, ge=1, le=9)
    days: int | None = Field(default=None, ge=1, le=365)

    @classmethod
    def cross_check(cls, raw: dict[str, Any]) -> Iterator[Mistake]:
        named = {name_key(name): ACTIONS[name] for name in PLANNABLE}
        kind = named.get(name_key(str(raw.get("action"))))
        given = {key for key, value in raw.items() if value is not None}
        for key, owner in OWN_KEYS.items():
            if key in given and kind and kind.mechanism != owner.mechanism:
                fix = f'Remove it, or set action = "{owner.name}".'
                yield (key,), f"only a {owner.name} has this key. {fix}"
        if "when" in given:
            if kind and not kind.delta:
                yield ("when",), f"only a cleaning has this key: {', '.join(CLEANINGS)}. Give `on`."
            for key in sorted(given & {"on", "years"}):
                yield (key,), "given with `when`, which holds throughout. Make it another action."
        elif "on" not in given:
            yield ("on",), 'missing. Add a date such as on = "05-01", or a trigger in `when`.'
        if kind and kind.mechanism == PRESERVATION.mechanism and "days" not in given:
            yield ("days",), "missing. Say how long the preservation lasts, such as days = 30."
        if kind and kind.mechanism == PERMUTATION.mechanism and len(given & LAYOUT_KEYS) != 1:
            fix = 'Give a layout such as "2345678N", or else a number such as new_elements = 1.'
            yield (
                ("layout",),
                f"{'given with new_elements' if 'layout' in given else 'missing'}. {fix}",
            )
        for key in ("on", "years", "trains"):
            if isinstance(values := raw.get(key), list | tuple):
                if not values:
                    fix = "Add a date" if key == "on" else f"Leave it out to mean all {key}"
                    yield (key,), f"is empty. {fix}."
                elif key != "trains" and len(values) > MOST_DATES:
                    yield (key,), f"has {len(values)} entries. Give at most {MOST_DATES}."

    @field_validator("when", mode="before")
    @classmethod
    def _shares(cls, given: Any) -> tuple[tuple[str, float], ...] | str:
        if isinstance(given, str) and re.sub("[ -]", "_", name_key(given)) == CHEAPEST:
            return CHEAPEST
        keys, example = trigger_keys(), "such as { flow_loss = 0.10, npd_rise = 0.15 }"
        if not isinstance(given, dict) or not given:
            raise ValueError(f'must name a measure and a share, {example}, or be "{CHEAPEST}".')
        for key, share in given.items():
            if key not in keys:
                raise ValueError(f'has no key "{key}". {suggestion(str(key), keys)}')
            most = 0.9 if keys[key].worse < 0 else MOST_RISE
            if type(share) not in (int, float) or not LEAST_RISE <= share <= most:
                raise ValueError(
                    f"{key} is {share!r}. Give a share from {LEAST_RISE} to {most}, {example}."
                )
        return tuple(given.items())

    @field_validator("stage")
    @classmethod
    def _stage_exists(cls, stage: int | None, info: ValidationInfo) -> int | None:
        for train in _trains_meant(info):
            if stage and stage > len(train.stages):
                raise ValueError(
                    f"is {stage}, but {train.name} has only {len(train.stages)}. Stages count from "
                    "1; name the trains that have this one in `trains`."
                )
        return stage

    @field_validator("trains")
    @classmethod
    def _known_trains(cls, names: tuple[str, ...] | None, info: ValidationInfo) -> Any:
        if names is None or info.context is None:
            return names
        plant: Plant = info.context
        own = [train.name for train in plant.trains]
        assets = [plant.asset_named(name) for name in names]
        unknown = [n for n, a in zip(names, assets, strict=True) if not a or a.name not in own]
        if unknown:
            listed = ", ".join(f'"{name}"' for name in unknown)
            hint = f"{suggestion(unknown[0], own)} If it was removed, list it in `retired` there."
            raise ValueError(f"plant.toml has no train {listed}. {hint}")
        return tuple(dict.fromkeys(asset.name for asset in assets if asset))

    @field_validator("layout")
    @classmethod
    def _layout_fits(cls, layout: str | None, info: ValidationInfo) -> str | None:
        if layout is None:
            return None
        sockets = sum(mark.isalnum() for mark in layout)
        for name, elements in _vessels_meant(info):
            if elements != sockets:
                raise ValueError(
                    f'"{layout}" has {sockets} sockets, but {name} has {elements} '
                    "elements. Give one character for each socket, or name the trains that this "
                    "layout is for in `trains`."
                )
        if not sockets:
            raise ValueError('is empty. Give one character for each socket, such as "2345678N".')
        return format_layout(parse_layout(layout, sockets))

    @field_validator("new_elements")
    @classmethod
    def _new_elements_fit(cls, count: int | None, info: ValidationInfo) -> int | None:
        for name, elements in _vessels_meant(info):
            if count and count > elements:
                raise ValueError(
                    f"is {count}, but {name} has only {elements} in a vessel. Give the "
                    "number for one vessel."
                )
        return count

    def layout_for(self, elements: int) -> str | None:
        """With `new_elements`: the leading ones out, the rest forward, the new at the tail."""
        if self.new_elements is None:
            return self.layout
        return format_layout((*range(self.new_elements, elements), *[None] * self.new_elements))

    def is_for(self, train: Train) -> bool:
        return self.trains is None or train.name in self.trains

    def stage_numbers(self, train: Train) -> Sequence[int]:
        return [self.stage] if self.stage else range(1, len(_sockets(train)) + 1)

    def tasks(self, train: Train, day: date) -> list[Task]:
        """One task for the whole train, unless its stages differ in what they get."""
        sockets = _sockets(train)
        layouts = {n: self.layout_for(sockets[n - 1]) for n in self.stage_numbers(train)}
        task = Task(day, self.action, next(iter(layouts.values()), None), self.days or 0)
        if len(layouts) == len(sockets) and len(set(layouts.values())) == 1:
            return [task]
        return [task._replace(layout=layout, stage=n) for n, layout in layouts.items()]

    def trigger(self) -> Trigger:
        keys, shares = trigger_keys(), () if isinstance(self.when, str) else self.when
        return Trigger(self.action, {keys[key].name: share for key, share in shares})


def trigger_keys() -> dict[str, Measure]:
    return {m.limit_key if m.relative else f"{m.name}_rise": m for m in MEASURES.values()}


def _sockets(train: Train) -> list[int]:
    return [stage.elements for stage in train.listed_stages] or [train.elements]


def _vessels_meant(info: ValidationInfo) -> list[tuple[str, int]]:
    """Each stage that an action is for, in words, with the elements in one of its vessels."""
    return [
        (f"stage {number} of {train.name}" if train.is_staged else train.name, stage.elements)
        for train in _trains_meant(info)
        for number, stage in enumerate(train.stages, 1)
        if "stage" in info.data and info.data["stage"] in (None, number)
    ]


def _trains_meant(info: ValidationInfo) -> list[Train]:
    if info.context is None or "trains" not in info.data:
        return []
    names = info.data["trains"]
    return [train for train in info.context.trains if names is None or train.name in names]
