"""The search space of a method: a tree that follows the ranges that its parameters declare.

An Optuna parameter is named by its path. Where a part is chosen, the path goes on with the part's name, as
in "perturb.random-swaps.fraction", so that one name always has one distribution.
"""

import functools
import typing
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Annotated, Any, Protocol

from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from pydantic import TypeAdapter, ValidationError
from pydantic.fields import FieldInfo

from metaseq.basics.errors import InputError, naming, unknown
from metaseq.basics.settings import Settings, Tuning
from metaseq.core.component import Component, part_role

_DEEPEST = 8


class Pick(Protocol):
    """A pick gives a value for a parameter. `current` is the value in the method that is being tuned."""

    def __call__(self, name: str, distribution: BaseDistribution, current: Any) -> Any: ...


class Node(Protocol):
    def sample(self, pick: Pick) -> Any: ...


class Range(Settings):
    low: float
    high: float
    log: bool = False


@dataclass
class _Fixed:
    value: Any

    def sample(self, pick: Pick) -> Any:
        return self.value


@dataclass
class _Value:
    name: str
    distribution: BaseDistribution
    current: Any

    def sample(self, pick: Pick) -> Any:
        return pick(self.name, self.distribution, self.current)


@dataclass
class _Part:
    base: Component
    fields: dict[str, Node]

    def sample(self, pick: Pick) -> Component:
        return type(self.base)(**dict(self.base) | {key: node.sample(pick) for key, node in self.fields.items()})


@dataclass
class _Table:
    entries: dict[str, Node]

    def sample(self, pick: Pick) -> dict[str, Any]:
        return {key: node.sample(pick) for key, node in self.entries.items()}


@dataclass
class _OneOf:
    name: str
    options: dict[str, _Part]
    current: str | None

    def sample(self, pick: Pick) -> Component:
        return self.options[pick(self.name, CategoricalDistribution(list(self.options)), self.current)].sample(pick)


@dataclass
class _SomeOf:
    """Each option is on or off; `current` is None where they are all on for good."""

    name: str
    options: dict[str, _Part]
    current: list[str] | None

    def sample(self, pick: Pick) -> list[Component]:
        switch = CategoricalDistribution([False, True])
        return [
            part.sample(pick)
            for label, part in self.options.items()
            if self.current is None or pick(f"{self.name}.{label}", switch, label in self.current)
        ]


class Space:
    """`changes` narrows, fixes or widens parameters. Their paths may leave out the names of chosen parts.

    `parts` names the only components that may fill a slot which is open to a whole role.
    """

    def __init__(
        self,
        method: Component,
        changes: Mapping[str, Any],
        capabilities: frozenset[str],
        parts: Collection[str] | None = None,
    ) -> None:
        self._changes, self._capabilities, self._parts = changes, capabilities, parts
        self._paths: set[str] = set()
        self.names: list[str] = []
        self._root = self._part(method, ("",))
        if unknown_paths := changes.keys() - self._paths:
            raise unknown("parameter in the space", min(unknown_paths), self._paths)
        if not self.names:
            raise InputError(f"{method.name} has nothing to tune; give some ranges under [space]")

    def sample(self, pick: Pick) -> Any:
        """Build a method from the values that `pick` gives. Raise `InputError` if the values do not go together."""
        return self._root.sample(pick)

    def _part(self, base: Component, prefixes: tuple[str, ...]) -> _Part:
        """The first prefix is the full one; the others are the shorter forms that `changes` may use."""
        fields = {}
        for key, field in type(base).model_fields.items():
            paths = tuple(prefix + key for prefix in prefixes)
            with self._change_at(paths) as change:
                fields[key] = self._field(base, key, field, paths, change)
        return _Part(base, fields)

    @contextmanager
    def _change_at(self, paths: tuple[str, ...]) -> Iterator[Any]:
        self._paths.update(paths)
        change = next((self._changes[path] for path in paths if path in self._changes), None)
        with naming(f"space: {paths[0]}") if change is not None else nullcontext():
            yield change

    def _table(self, table: Mapping[str, Any], prefixes: tuple[str, ...]) -> Node:
        """Make the node of a table of free parameters, such as an outside program's.

        A parameter is a whole number if its present value is.
        """
        entries = {}
        for key, current in table.items():
            with self._change_at(paths := tuple(f"{prefix}.{key}" for prefix in prefixes)) as change:
                node = self._value(paths[0], change, current, type(current) is int, False, lambda values: None)
                entries[key] = node or _Fixed(current if change is None else change)
        return _Table(entries)

    def _field(self, base: Component, key: str, field: FieldInfo, paths: tuple[str, ...], change: Any) -> Node:
        tuning = next((entry for entry in field.metadata if isinstance(entry, Tuning)), Tuning([]))
        space, current = tuning.space if change is None else change, getattr(base, key)
        role, several = part_role(field.annotation)
        if role:
            return self._slot(role, several, current, space, paths)
        if isinstance(current, Mapping) and change is None:
            return self._table(current, paths)
        check, is_whole = (
            functools.partial(_check_values, base, key),
            int in (field.annotation, *typing.get_args(field.annotation)),
        )
        if node := self._value(paths[0], space, current, is_whole, tuning.log, check):
            return node
        check([] if change is None else [change])
        return _Fixed(current if change is None else change)

    def _value(
        self, name: str, space: Any, current: Any, is_whole: bool, log: bool, check: Callable[[Any], None]
    ) -> Node | None:
        """Make the node of a range or of a list of choices."""
        if isinstance(space, Mapping | tuple):
            span = Range(**space) if isinstance(space, Mapping) else Range(low=space[0], high=space[1], log=log)
            if not span.low <= span.high or (span.log and span.low <= 0):
                raise InputError("a range needs low <= high, and both above 0 if it is logarithmic")
            check((span.low, span.high))
            distribution: BaseDistribution = (
                IntDistribution(int(span.low), int(span.high), span.log)
                if is_whole and span.low.is_integer() and span.high.is_integer()
                else FloatDistribution(span.low, span.high, span.log)
            )
        elif isinstance(space, list) and space:
            check(space)
            distribution = CategoricalDistribution(space)
        else:
            return None
        self.names.append(name)
        return _Value(name, distribution, current)

    def _slot(self, role: type[Component], several: bool, current: Any, space: Any, paths: tuple[str, ...]) -> Node:
        if several:
            held = list(current)
        elif current is None:
            held = []
        else:
            held = [current]
        is_open = bool(space) and isinstance(space, list | type) and paths[0].count(".") < _DEEPEST
        if isinstance(space, type):
            parts = [*held, *(part for part in self._usable(space) if type(part) not in map(type, held))]
        else:  # A bare name keeps the settings that the method already has for that part.
            listed = space if isinstance(space, list) else [space]
            parts = [
                next((own for own in held if own.name == entry), None) or role.from_dict(entry) for entry in listed
            ]
            parts = parts or held
        labels = [
            part.name if [other.name for other in parts].count(part.name) == 1 else f"{part.name}-{index}"
            for index, part in enumerate(parts)
        ]
        options = {
            label: self._part(part, (*(f"{path}.{label}." for path in paths), *(f"{path}." for path in paths)))
            for label, part in zip(labels, parts)
        }
        chosen = [label for label, part in zip(labels, parts) if part in held]
        if is_open and (several or len(options) > 1):
            self.names.append(paths[0])
        if several:
            return _SomeOf(paths[0], options, chosen if is_open else None)
        if len(options) > 1:
            return _OneOf(paths[0], options, next(iter(chosen), None))
        return next(iter(options.values()), _Fixed(None))

    def _usable(self, role: type[Component]) -> Iterator[Component]:
        for kind in role.known().values():
            if self._parts is not None and kind.name not in self._parts:
                continue
            if set(kind.needs) <= self._capabilities and not any(
                field.is_required() for field in kind.model_fields.values()
            ):
                yield kind()


def _check_values(base: Component, key: str, values: Any) -> None:
    """Refuse values that are invalid by themselves. Those that only clash with others fail their trials."""
    field = type(base).model_fields[key]
    annotation: Any = Annotated[field.annotation, field]
    adapter = TypeAdapter(annotation)
    for value in values:
        try:
            adapter.validate_python(value)
        except ValidationError as error:
            raise InputError(f"{value!r} {error.errors()[0]['msg'].removeprefix('Input ')}") from None
