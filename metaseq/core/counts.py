"""What each operator did in a run."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import astuple, dataclass
from typing import Any, Self

from metaseq.core.component import Component

_MOST_RECENT = 1000


@dataclass
class OperatorCounts:
    """What an operator did in a run, with the operators that it called.

    Attributes:
        calls, improvements, new_bests: Its calls, those that improved their input, and those that beat the best cost.
        evaluations, seconds: What all its calls took.
    """

    calls: int = 0
    improvements: int = 0
    new_bests: int = 0
    evaluations: int = 0
    seconds: float = 0.0


def _total(rows: Iterable[OperatorCounts]) -> OperatorCounts:
    return OperatorCounts(*map(sum, zip(*map(astuple, rows))))


class OperatorTally:
    """One thread's counts. Parts of one class with different settings are counted apart."""

    def __init__(self) -> None:
        self.rows: dict[tuple[str, tuple[tuple[str, str], ...]], OperatorCounts] = {}
        self._recent: dict[int, tuple[Any, OperatorCounts]] = {}

    def of(self, part: Any) -> OperatorCounts:
        """The counts of a part, which are made at its first call."""
        if id(part) not in self._recent:
            if len(self._recent) > _MOST_RECENT:  # A method may make its parts afresh for every call.
                self._recent.clear()
            settings = tuple((key, spelt(value)) for key, value in part)
            self._recent[id(part)] = part, self.rows.setdefault((part.name, settings), OperatorCounts())
        return self._recent[id(part)][1]


class OperatorTable(dict[str, OperatorCounts]):
    """Counts by name, or by "name(setting=...)" where settings differ. The bare name then gives their total."""

    @classmethod
    def of(cls, tallies: Iterable[OperatorTally]) -> Self:
        variants: dict[str, dict[Any, list[OperatorCounts]]] = defaultdict(lambda: defaultdict(list))
        for tally in tallies:
            for (name, settings), counts in tally.rows.items():
                variants[name][settings].append(counts)
        table = cls()
        for name, found in variants.items():
            shared = set.intersection(*map(set, found))
            for settings, rows in found.items():
                own = ", ".join(f"{key}={value}" for key, value in settings if (key, value) not in shared)
                table[f"{name}({own})" if len(found) > 1 else name] = _total(rows)
        return table

    def __missing__(self, name: str) -> OperatorCounts:
        if not (rows := [counts for label, counts in self.items() if label.startswith(f"{name}(")]):
            raise KeyError(name)
        return _total(rows)


def spelt(value: Any) -> str:
    """A setting in a few words. A component is spelt with those of its settings that are not the defaults."""
    if isinstance(value, Component):
        fields = type(value).model_fields
        changed = ", ".join(f"{key}={spelt(own)}" for key, own in value if spelt(own) != spelt(fields[key].default))
        return f"{value.name}({changed})" if changed else value.name
    return f"[{', '.join(map(spelt, value))}]" if isinstance(value, tuple | list) else str(value)
