"""Users' data, which may be tuples and named tuples within each other."""

from collections.abc import Callable
from typing import Any


def map_tuple(change: Callable[[Any], Any], given: tuple[Any, ...]) -> tuple[Any, ...]:
    """The tuple with each part changed. A named tuple keeps its type."""
    parts = map(change, given)
    return type(given)(*parts) if hasattr(given, "_fields") else tuple(parts)
