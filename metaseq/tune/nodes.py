"""The nodes of a search space. Each can draw a value, list its parameters, and read those from a value."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from optuna.distributions import BaseDistribution, CategoricalDistribution

from metaseq.core.component import Component

SWITCH = CategoricalDistribution([False, True])

Values = dict[str, Any]
"""The values of the parameters that count in one setting, by their names."""
Parent = tuple[str, Any] | None


class Parameter(NamedTuple):
    """A parameter of the space.

    Attributes:
        paths: Its name, and then the shorter forms of that name.
        current: Its value in the method that is being tuned, or else in its part's defaults. It may be out of range.
        parent: The choice or switch that it lies under, with the value that makes it count.
        is_valid: Says whether a value would be valid, whatever the range.
    """

    paths: tuple[str, ...]
    distribution: BaseDistribution
    current: Any
    parent: Parent
    is_valid: Callable[[Any], bool] = lambda value: True

    @property
    def name(self) -> str:
        return self.paths[0]


class Pick(Protocol):
    """A pick gives a value for a parameter. `current` is the value in the method that is being tuned."""

    def __call__(self, name: str, distribution: BaseDistribution, current: Any) -> Any: ...


class Node(Protocol):
    def sample(self, pick: Pick) -> Any: ...

    def parameters(self, parent: Parent) -> Iterator[Parameter]: ...

    def read(self, value: Any) -> Values:
        """Return the values that would give this, as far as the node has any."""


@dataclass
class FixedNode:
    value: Any

    def sample(self, pick: Pick) -> Any:
        return self.value

    def parameters(self, parent: Parent) -> Iterator[Parameter]:
        return iter(())

    def read(self, value: Any) -> Values:
        return {}


@dataclass
class ValueNode:
    paths: tuple[str, ...]
    distribution: BaseDistribution
    current: Any
    is_valid: Callable[[Any], bool]

    def sample(self, pick: Pick) -> Any:
        return pick(self.paths[0], self.distribution, self.current)

    def parameters(self, parent: Parent) -> Iterator[Parameter]:
        yield Parameter(self.paths, self.distribution, self.current, parent, self.is_valid)

    def read(self, value: Any) -> Values:
        return {self.paths[0]: value}


@dataclass
class TableNode:
    entries: dict[str, Node]

    def sample(self, pick: Pick) -> dict[str, Any]:
        return {key: node.sample(pick) for key, node in self.entries.items()}

    def parameters(self, parent: Parent) -> Iterator[Parameter]:
        for node in self.entries.values():
            yield from node.parameters(parent)

    def read(self, value: Any) -> Values:
        found: Values = {}
        for key, node in self.entries.items():
            if key in value:
                found |= node.read(value[key])
        return found


@dataclass
class PartNode:
    """A part with its tuned fields. Without a `base` it stands for an empty slot."""

    base: Component | None
    fields: TableNode

    def sample(self, pick: Pick) -> Component | None:
        if self.base is None:
            return None
        return type(self.base)(**dict(self.base) | self.fields.sample(pick))

    def parameters(self, parent: Parent) -> Iterator[Parameter]:
        return self.fields.parameters(parent)

    def read(self, value: Any) -> Values:
        if self.base is None or type(value) is not type(self.base):
            return {}
        return self.fields.read(vars(value))


def _label_of(part: Any, options: Mapping[str, PartNode]) -> str | None:
    """Return the option that is this very part, or else the first of its class."""
    alike = [label for label, option in options.items() if type(option.base) is type(part)]
    equal = [label for label in alike if options[label].base == part]
    return next(iter(equal + alike), None)


@dataclass
class OneOfNode:
    paths: tuple[str, ...]
    options: dict[str, PartNode]
    current: str | None

    def sample(self, pick: Pick) -> Component | None:
        label = pick(self.paths[0], CategoricalDistribution(list(self.options)), self.current)
        return self.options[label or next(iter(self.options))].sample(pick)

    def parameters(self, parent: Parent) -> Iterator[Parameter]:
        yield Parameter(self.paths, CategoricalDistribution(list(self.options)), self.current, parent)
        for label, option in self.options.items():
            yield from option.parameters((self.paths[0], label))

    def read(self, value: Any) -> Values:
        label = _label_of(value, self.options)
        if label is None:
            return {}
        return {self.paths[0]: label} | self.options[label].read(value)


@dataclass
class SomeOfNode:
    """Each option is on or off; `current` is None where they are all on for good."""

    paths: tuple[str, ...]
    options: dict[str, PartNode]
    current: list[str] | None

    def sample(self, pick: Pick) -> list[Component | None]:
        return [
            part.sample(pick)
            for label, part in self.options.items()
            if self.current is None or pick(f"{self.paths[0]}.{label}", SWITCH, label in self.current)
        ]

    def parameters(self, parent: Parent) -> Iterator[Parameter]:
        for label, option in self.options.items():
            if self.current is None:
                yield from option.parameters(parent)
            else:
                paths = tuple(f"{path}.{label}" for path in self.paths)
                yield Parameter(paths, SWITCH, label in self.current, parent)
                yield from option.parameters((paths[0], True))

    def read(self, value: Any) -> Values:
        held = {_label_of(part, self.options): part for part in value}
        found: Values = {}
        for label, option in self.options.items():
            if self.current is not None:
                found[f"{self.paths[0]}.{label}"] = label in held
            if label in held:
                found |= option.read(held[label])
        return found
