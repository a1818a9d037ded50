"""Attributes whose default is worked out from others."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")


class default(Generic[Value]):  # noqa: N801 - a decorator, like `property`
    """A property that an instance or a subclass may simply assign to. Unlike a cached one, it stores nothing."""

    def __init__(self, compute: Callable[[Any], Value]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, instance: object, owner: type | None = None) -> Value:
        return self if instance is None else self._compute(instance)  # type: ignore[return-value]


def is_default(instance: object, name: str) -> bool:
    return name not in vars(instance) and isinstance(getattr(type(instance), name), default)
