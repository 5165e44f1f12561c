"""A digital twin for the maintenance of reverse-osmosis plants.

These names are the notebook interface; see docs/python.md. Each is imported at its first use, so
that the command line starts quickly.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    "normalise": "twin.membranes.normalise.frames",
    "fit": "twin.frames.models",
    "forecast": "twin.frames.models",
    "backtest": "twin.frames.models",
    "open_plant": "twin.notebook",
    "saturation": "twin.chemistry.notebook",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'twin' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})
