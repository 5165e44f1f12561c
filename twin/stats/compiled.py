"""Compile a function on arrays to machine code, and keep the result between runs."""

from collections.abc import Callable
from typing import Any

import numba


def compiled(function: Callable[..., Any], fastmath: bool = False) -> Any:
    """The compiled code releases the GIL, and divides by zero as NumPy does."""
    options: dict[str, Any] = {"nogil": True, "fastmath": fastmath, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # Nowhere to write the cache: compile once in each process instead.
        return numba.njit(**options)(function)
