"""Which of the winner's changes account for its gain.

Each change is made alone, and then they are made one after another, the best first. That is a cheap form of Fawcett
and Hoos's (2016) ablation, which ranks the remaining changes again at every step.
"""

import contextlib
import difflib
import itertools
import json
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from metaseq.basics.errors import InputError
from metaseq.compiler.arrays import Floats
from metaseq.core.roles import Method
from metaseq.report.statistics import Interval, mean_interval

Scores = Callable[[Sequence[Method]], list[Floats]]
"""Each method's score on each instance."""


class Change(NamedTuple):
    """A parameter's two values. A part that is added or removed has None for one."""

    path: str
    old: Any
    new: Any

    def __str__(self) -> str:
        if None in (self.old, self.new) and isinstance(self.old or self.new, dict):
            return f"{self.path}: {'added' if self.old is None else 'removed'}"
        return f"{self.path}: {_spelt(self.old)} to {_spelt(self.new)}"


class Step(NamedTuple):
    """The gain of some changes when they are made `alone`, and when they are `added` to those of the earlier steps."""

    changes: list[Change]
    alone: float
    added: Interval


def settings_tried(steps: int) -> int:
    """At most, besides the untuned method and the winner."""
    return max(2 * steps - 2, 0)


def ablate(untuned: Method, tuned: Method, most: int, importance: Mapping[str, float], scores: Scores) -> list[Step]:
    """At `most` so many steps, whose added gains sum to the winner's. The least important changes share one."""
    ends, changes = (untuned.to_dict(), tuned.to_dict()), list[Change]()
    _blend(*ends, "", changes.append)
    if not (changes and most):
        return []
    changes.sort(key=lambda change: -importance.get(change.path, 0))
    bundles = [[change] for change in changes[: min(most, len(changes)) - 1]]
    bundles.append(changes[len(bundles) :])

    def scores_with(choices: Sequence[Sequence[Change]]) -> list[Floats | None]:
        """None for changes that do not go together, or that make a run fail."""
        methods = {}
        for number, chosen in enumerate(choices):
            with contextlib.suppress(InputError):
                methods[number] = Method.from_dict(_blend(*ends, "", chosen.__contains__))
        found = {number: own for number, own in zip(methods, scores(list(methods.values()))) if np.isfinite(own).all()}
        return list(map(found.get, range(len(choices))))

    before, after = scores([untuned, tuned])
    gains = [math.nan if own is None else float(np.mean(before - own)) for own in scores_with(bundles)]
    ranked = sorted(zip(gains, bundles), key=lambda pair: math.inf if math.isnan(pair[0]) else -pair[0])
    path = scores_with(list(itertools.accumulate(bundle for _, bundle in ranked[:-1])))
    steps, waiting = [], list[Change]()
    for (alone, bundle), reached in zip(ranked, [*path, after]):
        if reached is None:
            waiting += bundle
            continue
        steps.append(Step(waiting + bundle, math.nan if waiting else alone, mean_interval(before - reached)))
        before, waiting = reached, []
    return steps


def _blend(old: Any, new: Any, path: str, takes: Callable[[Change], Any]) -> Any:
    """The `old` settings with those changes towards the `new` that it `takes`. Paths are the search space's."""
    if old == new:
        return old
    if isinstance(old, dict) and isinstance(new, dict) and _name(old) == _name(new):
        prefix = path and "".join(f"{word}." for word in (path, _name(old)) if word)
        fields = {key: _blend(old.get(key), new.get(key), prefix + key, takes) for key in old | new}
        return {key: value for key, value in fields.items() if value is not None}
    if isinstance(old, list) and isinstance(new, list) and all(map(_name, old + new)):
        return list(_blend_parts(old, new, path, takes))
    return new if takes(Change(path, old, new)) else old


def _blend_parts(old: list[Any], new: list[Any], path: str, takes: Callable[[Change], Any]) -> Iterator[Any]:
    matcher = difflib.SequenceMatcher(None, list(map(_name, old)), list(map(_name, new)))
    for kind, start, end, new_start, new_end in matcher.get_opcodes():
        olds, news = old[start:end], new[new_start:new_end]
        if kind == "equal":
            yield from (_blend(before, after, path, takes) for before, after in zip(olds, news))
        else:
            yield from (part for part in olds if not takes(Change(f"{path}.{_name(part)}", part, None)))
            yield from (part for part in news if takes(Change(f"{path}.{_name(part)}", None, part)))


def _name(settings: Any) -> str | None:
    return settings.get("method", settings.get("name")) if isinstance(settings, dict) else None


def _spelt(value: Any) -> str:
    return _name(value) or (f"{value:.4g}" if isinstance(value, float) else json.dumps(value).strip('"'))
