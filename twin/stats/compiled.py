"""Compile a function on arrays to machine code, and keep the result between runs."""

from collections.abc import Callable
from typing import Any

import numba


def compiled(function: Callable[..., Any], **options: bool) -> Any:
    """The compiled code releases the GIL, and divides by zero as NumPy does."""
    settings: dict[str, Any] = {"nogil": True, "error_model": "numpy", **options}
    try:
        return numba.njit(cache=True, **settings)(function)
    except RuntimeError:  # Nowhere to write the cache: compile once in each process instead.
        return numba.njit(**settings)(function)
