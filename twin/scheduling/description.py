"""The plants and the graphs of steps as plain data for `wiring`, and a DAG file that holds both."""

import re
import sys
from collections.abc import Iterable, Sequence
from hashlib import sha256
from importlib.resources import files
from pathlib import Path
from pprint import pformat
from typing import Any

from twin.errors import UserError
from twin.pipeline.following import AFTER_OPTIMISER
from twin.pipeline.plan import ON_DEMAND, STEPS
from twin.pipeline.step import Step, upstream
from twin.plant import load_plant
from twin.store.layout import WAREHOUSE

CYCLES = {"daily": STEPS, "weekly": (*ON_DEMAND, *AFTER_OPTIMISER)}
WRITTEN_BY = "# Written by `rotwin airflow --write-dag`."


def plants_in(folders: Iterable[Path]) -> list[dict[str, Any]]:
    """Each plant under the name that its DAGs take: its folder's, made unique if need be."""
    named: dict[str, Path] = {}
    for folder in dict.fromkeys(folder.resolve() for folder in folders):
        name = re.sub(r"[^\w-]+", "_", folder.name)[:100]
        if name in named:
            name += "_" + sha256(bytes(folder)).hexdigest()[:6]
        named[name] = folder
    return [_plant(name, folder) for name, folder in named.items()]


def graphs() -> dict[str, list[dict[str, Any]]]:
    """Each step, in order, with the steps that it directly follows."""
    return {cycle: _graph(steps) for cycle, steps in CYCLES.items()}


def dag_file(folders: Iterable[Path]) -> str:
    """A file for Airflow 3.2 or later, whose tasks run in the environment that wrote it."""
    wiring = files("twin.scheduling").joinpath("wiring.py").read_text(encoding="utf-8")
    return (
        f"{wiring}\n\n{WRITTEN_BY}\n"
        f"PYTHON = {sys.executable!r}\n"
        f"PLANTS = {pformat(plants_in(folders), sort_dicts=False)}\n"
        f"GRAPHS = {pformat(graphs(), width=100, sort_dicts=False)}\n"
        "add_dags(PLANTS, GRAPHS, through(PYTHON))\n"
    )


def _plant(name: str, folder: Path) -> dict[str, Any]:
    """A plant with broken settings gets its DAGs too, whose runs fail and say why."""
    place = {"name": name, "folder": str(folder), "warehouse": str(folder / WAREHOUSE)}
    try:
        plant = load_plant(folder)
    except (UserError, OSError) as error:
        tags = ["ro-twin", "broken settings"]
        return place | {"timezone": "UTC", "description": str(error), "tags": tags}
    return place | {"timezone": plant.timezone, "description": plant.name, "tags": ["ro-twin"]}


def _graph(steps: Sequence[Step]) -> list[dict[str, Any]]:
    graph = []
    ancestors: dict[str, set[str]] = {}
    for step in steps:
        parents = {each.name for each in upstream(step, steps)}
        implied = {name for parent in parents for name in ancestors[parent]}
        ancestors[step.name] = parents | implied
        after = sorted(parents - implied)
        graph.append({"name": step.name, "over": step.over, "gate": step.gate, "after": after})
    return graph
