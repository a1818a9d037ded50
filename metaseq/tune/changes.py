"""The changes from one method to another, and the methods in between."""

import difflib
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from metaseq.core.component import Component
from metaseq.core.roles import Method


class SettingChange(NamedTuple):
    """A change says what happens to the parameter or the part at a path of the search space."""

    path: str
    what: str
    number: int

    def __str__(self) -> str:
        return f"{self.path}: {self.what}"


def changes_between(old: Method, new: Method) -> list[SettingChange]:
    (blend := _Blend(())).of(old, new, "")
    return blend.met


def with_changes(old: Method, new: Method, changes: Collection[SettingChange]) -> Method:
    """Apply these changes from the old method towards the new. Raise `InputError` if they do not go together."""
    return _Blend(changes).of(old, new, "")


class _Blend:
    """A blend keeps the old values, and makes only the `chosen` changes towards the new values."""

    def __init__(self, chosen: Collection[SettingChange]) -> None:
        self._chosen, self.met = chosen, list[SettingChange]()

    def of(self, old: Any, new: Any, path: str) -> Any:
        if old == new:
            return old
        if isinstance(old, Component) and type(old) is type(new):
            return type(old)(**self._fields(dict(old), dict(new), path and f"{path}.{old.name}."))
        if isinstance(old, Mapping) and isinstance(new, Mapping) and old.keys() == new.keys():
            return self._fields(old, new, f"{path}.")
        if _are_parts(old) and _are_parts(new):
            return list(self._parts(old, new, path))
        return new if self._takes(path, f"{_spelt(old)} to {_spelt(new)}") else old

    def _fields(self, old: Mapping[str, Any], new: Mapping[str, Any], prefix: str) -> dict[str, Any]:
        return {key: self.of(old[key], new[key], prefix + key) for key in old}

    def _parts(self, old: Sequence[Component], new: Sequence[Component], path: str) -> Iterator[Component]:
        matcher = difflib.SequenceMatcher(None, list(map(type, old)), list(map(type, new)))
        for kind, start, end, new_start, new_end in matcher.get_opcodes():
            olds, news = old[start:end], new[new_start:new_end]
            if kind == "equal":
                yield from (self.of(before, after, path) for before, after in zip(olds, news))
            else:
                yield from (part for part in olds if not self._takes(f"{path}.{part.name}", "removed"))
                yield from (part for part in news if self._takes(f"{path}.{part.name}", "added"))

    def _takes(self, path: str, what: str) -> bool:
        self.met.append(SettingChange(path, what, len(self.met)))
        return self.met[-1] in self._chosen


def _are_parts(value: Any) -> bool:
    return isinstance(value, tuple | list) and all(isinstance(part, Component) for part in value)


def _spelt(value: Any) -> str:
    if isinstance(value, Component):
        return value.name
    if isinstance(value, float):
        return f"{value:.4g}"
    return str(value)
