"""Trains and stages that are gone from plant.toml, which a plant's other files may still name."""

from typing import Any

from twin.plant.assets import Train
from twin.plant.base import name_key
from twin.plant.settings import Plant
from twin.plant.signals import as_list


def retired_name(train: str, stage: object = None) -> str:
    """As `retired` lists it."""
    return train if stage is None else f"{train} stage {stage}"


def is_retired(plant: Plant, name: str, stage: object = None) -> bool:
    """Never true of one that is there again."""
    listed, train = set(map(name_key, plant.retired)), plant.asset_named(name)
    if not isinstance(train, Train):
        return name_key(name) in listed
    is_absent = isinstance(stage, int) and stage > len(train.stages)
    names = (name_key(retired_name(each, stage)) for each in (train.name, *train.aliases))
    return is_absent and not listed.isdisjoint(names)


def without_retired(plant: Plant, actions: list[Any]) -> list[Any]:
    """A policy's actions as typed, for the trains and stages that are left."""
    kept = []
    for action in actions:
        if isinstance(action, dict):
            meant = as_list(action.get("trains") or [train.name for train in plant.trains])
            left = [name for name in meant if not is_retired(plant, str(name), action.get("stage"))]
            if len(left) < len(meant):
                kept += [action | {"trains": left}] * bool(left)
                continue
        kept.append(action)
    return kept
