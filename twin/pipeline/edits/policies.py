"""Deleting a policy."""

from itertools import count
from pathlib import Path

from twin.errors import UserError
from twin.plant import load_plant
from twin.plant.base import name_key
from twin.plant.policies import OPTIMISED, policy_files
from twin.store.files import replace_file


def delete_policy(folder: Path, name: str) -> None:
    """Move its file to policies/deleted, from where it can be moved back."""
    if not (path := policy_files(folder).get(name)):
        raise UserError(f'There is no policy "{name}" any more.')
    if name_key(name) == name_key(load_plant(folder).planning.policy or OPTIMISED):
        raise UserError(f'"{name}" is the plan in force. Put another in force first.')
    deleted = path.with_name("deleted")
    deleted.mkdir(exist_ok=True)
    names = (f"{name} ({number}).toml" if number > 1 else path.name for number in count(1))
    replace_file(path, next(deleted / each for each in names if not (deleted / each).exists()))
