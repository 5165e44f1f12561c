"""Maintenance policies: what a file in policies/ may say, and the work that it stands for."""

import re
from collections.abc import Sequence
from datetime import date, timedelta
from importlib.resources import files
from itertools import product
from pathlib import Path
from typing import Any, Self

import tomlkit
from pydantic import Field, ValidationInfo, field_validator, model_validator

from twin.errors import SettingsError
from twin.membranes.actions import PERMUTATION, REPLACEMENT, SOAKED_CLEANING, STANDARD_CLEANING
from twin.planning.schedule import (
    MAKERS_TRIGGER,
    Horizon,
    Schedule,
    WorkPlan,
    falling_in,
    in_date_order,
)
from twin.plant.assets import Train
from twin.plant.base import Settings, name_key, suggestion
from twin.plant.planning import MOST_YEARS
from twin.plant.policy_actions import CHEAPEST, Action, trigger_keys
from twin.plant.reading import load_toml
from twin.plant.retired import without_retired
from twin.plant.settings import Plant

FOLDER = "policies"
NONE = "none"
OPTIMISED = "optimised"
CHEAPEST_DAY = "cheapest-day"  # the plan in force where no other is
MOST_ACTIONS = 10_000
MAKERS_RULE = {
    key: MAKERS_TRIGGER[m.name]
    for key, m in reversed(trigger_keys().items())
    if m.name in MAKERS_TRIGGER
}


class Policy(Settings):
    description: str = ""
    starts: date | None = None
    stagger_days: int = Field(default=0, ge=0, le=180)
    actions: tuple[Action, ...] = Field(default=(), max_length=MOST_ACTIONS)

    @field_validator("starts")
    @classmethod
    def _plausible_start(cls, starts: date | None) -> date | None:
        if starts and not 1970 <= starts.year <= 2200:
            raise ValueError(f"{starts} is not between 1970 and 2200. Check the year.")
        return starts

    @field_validator("actions", mode="before")
    @classmethod
    def _for_what_is_left(cls, actions: Any, info: ValidationInfo) -> Any:
        is_typed = info.context is not None and isinstance(actions, list)
        return without_retired(info.context, actions) if is_typed else actions  # type: ignore[arg-type]

    @model_validator(mode="after")
    def _nothing_twice(self, info: ValidationInfo) -> Self:
        if info.context is None:
            return self
        first_seen: dict[tuple[str | int, ...], list[tuple[int, set[int]]]] = {}
        trains = {train.name: train for train in info.context.trains}
        for number, action in enumerate(self.actions, 1):
            years = set(action.years or range(1, 2 * MOST_YEARS + 1))
            for train, on in product(action.trains or trains, action.on or [""]):
                for stage in action.stage_numbers(trains[train]):
                    earlier = first_seen.setdefault((train, stage, on, on and action.action), [])
                    for other, other_years in earlier:
                        if both := years & other_years:
                            blocks = " and ".join(f"actions[{n}]" for n in sorted({other, number}))
                            raise ValueError(
                                f"{blocks}: {train} gets a {action.action} twice on {on} in year "
                                f"{min(both)}. Remove one, or narrow `years` or `trains`."
                                if on
                                else f"{blocks}: {train} has two triggers on one stage. Give all "
                                "the measures in one `when`, or narrow `stage` or `trains`."
                            )
                    earlier.append((number, years))
        return self

    def schedule(self, trains: Sequence[Train], horizon: Horizon) -> Schedule:
        """The dated work that falls within the horizon, for the plant's trains in their order."""
        start = self.starts or horizon.first_day
        every_year = range(1, horizon.end.year - start.year + 2)
        schedule: Schedule = {train.name: [] for train in trains}
        for action in self.actions:
            years = sorted(set(action.years or every_year))
            days = [falling_in(on, start, year) for year in years for on in action.on]
            for position, train in enumerate(trains):
                if days and action.is_for(train):
                    delay, tasks = (
                        timedelta(position * self.stagger_days),
                        action.tasks(train, start),
                    )
                    due = [day + delay for day in days if day + delay in horizon]
                    schedule[train.name] += [x._replace(day=day) for day in due for x in tasks]
        return {train: in_date_order(tasks) for train, tasks in schedule.items()}

    def work_plan(self, trains: Sequence[Train], horizon: Horizon) -> WorkPlan:
        triggers = {
            (train.name, stage): action.trigger()
            for action, train in product([each for each in self.actions if each.when], trains)
            if action.is_for(train)
            for stage in action.stage_numbers(train)
        }
        return WorkPlan(self.schedule(trains, horizon), triggers, self.description)

    def to_toml(self, comment: str = "") -> str:
        def given(block: Settings, *keys: str) -> dict[str, Any]:
            return {key: getattr(block, key) for key in keys if getattr(block, key)}

        document, actions = tomlkit.document(), tomlkit.aot()
        for line in comment.splitlines():
            document.add(tomlkit.comment(line))
        document.update(given(self, "description", "starts", "stagger_days"))
        for action in self.actions:
            keys = "action", "stage", "layout", "new_elements", "on", "days", "years", "trains"
            table = tomlkit.table()
            table.update(given(action, *keys))
            if action.when == CHEAPEST:
                table["when"] = CHEAPEST
            elif action.when:
                table["when"] = tomlkit.inline_table()
                table["when"].update(action.when)
            actions.append(table)
        if self.actions:
            document["actions"] = actions
        return tomlkit.dumps(document)


DO_NOTHING = Policy(description="No further maintenance")


def policy_files(folder: Path) -> dict[str, Path]:
    """The files in a plant's policies/, by the name of their policy."""
    paths = sorted(Path(folder, FOLDER).glob("*.[tT][oO][mM][lL]"))
    return {path.stem: path for path in paths if not path.name.startswith((".", "~$"))}


def _read(path: Path, plant: Plant) -> Policy:
    policy = load_toml(path, Policy, context=plant)
    if not policy.model_fields_set:
        raise SettingsError(f"{path} is empty. Add a description and [[actions]], or delete it.")
    return policy


def load_policy(folder: Path, plant: Plant, name: str) -> Policy:
    """The policy of this name, checked against the plant."""
    if name == NONE:
        return DO_NOTHING
    paths = policy_files(folder)
    if name not in paths:
        raise SettingsError(
            f'{Path(folder, FOLDER)} has no policy "{name}". {suggestion(name, [NONE, *paths])}'
        )
    return _read(paths[name], plant)


def find_policy(folder: Path, plant: Plant, name_or_path: str) -> tuple[str, Policy]:
    """A policy and its name, from that name in any letter case, or from the path of its file."""
    path, names = Path(name_or_path), [NONE, *policy_files(folder)]
    if name_or_path not in names and path.suffix.lower() == ".toml":
        if path.name != name_or_path or path.is_file():
            return path.stem, _read(path, plant)
        name_or_path = path.stem
    if name_or_path not in names:
        name_or_path = next(
            (n for n in names if name_key(n) == name_key(name_or_path)), name_or_path
        )
    return name_or_path, load_policy(folder, plant, name_or_path)


def load_policies(folder: Path, plant: Plant) -> tuple[dict[str, Policy], dict[str, str]]:
    """Doing nothing and every sound policy, and a message for each broken one, by name."""
    policies, broken = {NONE: DO_NOTHING}, {}
    for name, path in policy_files(folder).items():
        if name_key(name) == NONE:
            broken[name] = f'{path}: the name "{NONE}" stands for doing nothing. Rename the file.'
            continue
        try:
            policies[name] = _read(path, plant)
        except SettingsError as error:
            broken[name] = str(error)
    return policies, broken


def policy_path(folder: Path, name: str) -> Path:
    """Where to save a policy. Refuses a name that is not a plain file name on every system."""
    reserved = re.fullmatch(r"(none|con|prn|aux|nul|com\d|lpt\d)(\..*)?", name, re.IGNORECASE)
    if reserved or not re.fullmatch(r"\w([\w .-]{0,58}\w)?", name):
        raise SettingsError(
            f'"{name}" cannot name a policy. Use up to 60 letters, digits, spaces, dots and '
            f'dashes, beginning and ending with a letter or digit, and not "{NONE}".'
        )
    return policy_files(folder).get(name, Path(folder, FOLDER, f"{name}.toml"))


def write_reference_policies(folder: Path) -> list[Path]:
    """Write the twelve policies of van Rooij (2022), for trains RO-01 to RO-14 of 8 elements."""
    shipped = files("twin.plant").joinpath("reference_policies").iterdir()
    return _write_new(folder, {each.name: each.read_text(encoding="utf-8") for each in shipped})


def write_starter_policies(folder: Path) -> list[Path]:
    """Write a few policies that suit any train, whatever its stages and vessels."""

    def permute(years: tuple[int, ...] | None = None) -> Action:
        return Action(action=PERMUTATION.name, new_elements=1, on=("01-15",), years=years)

    soak = SOAKED_CLEANING.name
    twice = Action(action=soak, on=("05-01", "09-01"))
    thrice = Action(action=soak, on=("04-01", "07-01", "10-01"))
    on_trigger = Action.model_validate({"action": STANDARD_CLEANING.name, "when": MAKERS_RULE})
    renew = Action(action=REPLACEMENT.name, on=("01-15",), years=tuple(range(3, MOST_YEARS, 6)))
    starters: dict[str, tuple[str, *tuple[Action, ...]]] = {
        "clean-only": (f"No new elements, three {soak} a year", thrice),
        "rotate-and-clean-twice": (f"One new element and two {soak} a year", permute(), twice),
        "rotate-and-clean-thrice": (f"One new element and three {soak} a year", permute(), thrice),
        "rotate-every-other-year": (
            f"One new element every other year, three {soak} a year",
            permute(tuple(range(2, MOST_YEARS + 1, 2))),
            thrice,
        ),
        "makers-rule": (
            "Clean on the makers' trigger; all new elements in year 3",
            on_trigger,
            renew,
        ),
    }
    header = (
        "A starting point: edit it, or copy it under another name. `on` is month-day.\n"
        "new_elements = 1 takes the lead element out of each vessel and puts a new one at the\n"
        'tail. For any other move give a layout instead, such as layout = "234N5678".\n'
        "stage = 2 keeps an action to that stage."
    )
    texts = {
        f"{name}.toml": Policy(description=text, stagger_days=2, actions=tuple(work)).to_toml(
            header
        )
        for name, (text, *work) in starters.items()
    }
    return _write_new(folder, texts)


def _write_new(folder: Path, texts: dict[str, str]) -> list[Path]:
    """Write files into policies/, leaving alone any that exist."""
    Path(folder, FOLDER).mkdir(parents=True, exist_ok=True)
    paths = [Path(folder, FOLDER, name) for name in sorted(texts)]
    for path in paths:
        if not path.exists():
            path.write_text(texts[path.name], encoding="utf-8")
    return paths
