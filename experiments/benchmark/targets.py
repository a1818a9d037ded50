"""Targets for tuners: simulated ones in several families, and tables of real runs.

A target's loss is 0 at the best setting and 1 at the default.
"""

import functools
import itertools
import zlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import metaseq as ms
from experiments.gallery import linear_ordering, routing, setups_with_tardiness

INSTANCES = 20
_SEARCH_STEPS = 6000

Setting = dict[str, Any]
"""A value for each parameter that counts: a number from 0 to 1, or a letter."""


class Knob(NamedTuple):
    """A parameter with so many `choices`, or with none a range. It counts only if its `parent` has this letter."""

    name: str
    choices: int = 0
    parent: tuple[str, str] | None = None

    @property
    def letters(self) -> list[str]:
        return list("abcdefgh"[: self.choices])


class Target:
    """`mean(setting)` is the expected cost, and `sample(setting, instance, rng)` the cost of one run."""

    def __init__(self, knobs: list[Knob], mean: Callable, sample: Callable, rng: np.random.Generator) -> None:
        self.knobs, self._mean, self._sample = knobs, mean, sample
        self._salt = int(rng.integers(2**31))
        # A default is seldom terrible, so it is a random setting that beats two thirds of the others.
        drawn = sorted((self._drawn(rng) for _ in range(300)), key=self._expected)
        self.default = drawn[100]
        best = drawn[0]
        for step in range(_SEARCH_STEPS):
            knob = knobs[step % len(knobs)]
            value = self._drawn(rng)[knob.name]
            if not knob.choices and step % 3:
                value = float(np.clip(best[knob.name] + rng.normal(0, 0.05), 0, 1))
            best = min(best | {knob.name: value}, best, key=self._expected)
        self._least = self._expected(best)

    def _drawn(self, rng: np.random.Generator) -> Setting:
        return {one.name: one.letters[rng.integers(one.choices)] if one.choices else rng.random() for one in self.knobs}

    def counting(self, setting: Setting) -> Setting:
        knobs = [one for one in self.knobs if one.parent is None or setting[one.parent[0]] == one.parent[1]]
        return {knob.name: setting[knob.name] for knob in knobs}

    def _expected(self, setting: Setting) -> float:
        return self._mean(self.counting(setting))

    def loss(self, setting: Setting) -> float:
        return (self._expected(setting) - self._least) / (self._expected(self.default) - self._least)

    def cost(self, setting: Setting, instance: int, seed: int) -> float:
        """Two settings share no luck, even on one seed."""
        setting = self.counting(setting)
        rng = np.random.default_rng([self._salt, zlib.crc32(repr(sorted(setting.items())).encode()), instance, seed])
        return float(self._sample(setting, instance, rng))


def _knobs(ranges: int, choices: list[int], conditional: int) -> list[Knob]:
    knobs = [Knob(f"c{index}", count) for index, count in enumerate(choices)]
    knobs += [Knob(f"x{index}") for index in range(ranges)]
    parents = itertools.cycle([(knob.name, letter) for knob in knobs[:2] for letter in knob.letters])
    return knobs + [Knob(f"y{index}", 0, next(parents)) for index in range(conditional)]


def _simulated(
    knobs: list[Knob], excess: Callable[[Setting], float], rng: np.random.Generator, noise: str, spread: float
) -> Target:
    """Instances differ in their scale and in how much settings matter. The noise is a share of a typical excess."""
    scales, weights = np.exp(rng.normal(7, 1, INSTANCES)), np.exp(rng.normal(0, 0.4, INSTANCES))
    typical = Target(knobs, excess, excess, np.random.default_rng(0))
    unit = typical._expected(typical.default)

    def sample(setting: Setting, instance: int, rng: np.random.Generator) -> float:
        gap = excess(setting) / unit
        if noise == "normal":
            gap = weights[instance] * gap + spread * rng.normal()
        else:
            gap = weights[instance] * (0.2 + gap) * rng.lognormal(0, spread)
        return scales[instance] * (1 + 0.03 * gap)

    return Target(knobs, excess, sample, rng)


def _letter_costs(knobs: list[Knob], rng: np.random.Generator, most: float) -> dict[tuple[str, str], float]:
    return {(knob.name, letter): most * rng.random() for knob in knobs for letter in knob.letters}


def bowls(rng: np.random.Generator) -> Target:
    """Sixteen parameters, seven of them conditional, with smooth effects that interact."""
    knobs = _knobs(6, [3, 4, 3], 7)
    best = {knob.name: rng.uniform(0.1, 0.9) for knob in knobs}
    weights = {knob.name: rng.lognormal(0, 0.8) for knob in knobs}
    letters = _letter_costs(knobs, rng, 0.25)
    pairs = [(f"x{first}", f"x{second}") for first, second in rng.permutation(6).reshape(3, 2)]

    def excess(setting: Setting) -> float:
        offsets = {name: value - best[name] for name, value in setting.items() if not isinstance(value, str)}
        total = sum(weights[name] * offset**2 for name, offset in offsets.items())
        total += sum((offsets[first] + offsets[second]) ** 2 for first, second in pairs)
        return total + sum(letters.get(pair, 0) for pair in setting.items())

    return _simulated(knobs, excess, rng, "normal", 0.6)


def cliffs(rng: np.random.Generator) -> Target:
    """Few of twenty parameters matter. Their effects multiply, some end at a cliff, and the noise has a long tail."""
    knobs = _knobs(12, [4, 3, 2, 2], 4)
    best = {knob.name: rng.uniform(0.1, 0.9) for knob in knobs}
    weights = {knob.name: 2 * rng.random() ** 5 for knob in knobs}
    letters = _letter_costs(knobs, rng, 0.5)

    def excess(setting: Setting) -> float:
        total = sum(letters.get(pair, 0) for pair in setting.items())
        for name, value in setting.items():
            if not isinstance(value, str):
                total += weights[name] * (abs(value - best[name]) + (value > best[name] + 0.15))
        return float(np.exp(total))

    return _simulated(knobs, excess, rng, "long tail", 0.6)


def structures(rng: np.random.Generator) -> Target:
    """Mostly choices, whose effects depend on each other in pairs."""
    knobs = _knobs(1, [4, 3, 5, 3, 2, 4, 3, 2], 4)
    letters = _letter_costs(knobs, rng, 0.5)
    pairs = {(f"c{one}", f"c{other}"): rng.random((5, 5)) for one, other in (rng.permutation(8)[:2] for _ in range(7))}
    best = {knob.name: rng.random() for knob in knobs}

    def excess(setting: Setting) -> float:
        total = sum(letters.get(pair, 0) for pair in setting.items())
        for names, table in pairs.items():
            total += table[tuple("abcde".index(setting[name]) for name in names)]
        total += sum((value - best[name]) ** 2 for name, value in setting.items() if not isinstance(value, str))
        return total - 1.5

    return _simulated(knobs, excess, rng, "normal", 0.3)


def valleys(rng: np.random.Generator) -> Target:
    """Eight ranges with a bent, narrow valley, and ripples that make many local optima."""
    knobs = _knobs(8, [2], 0)
    best, phases = rng.uniform(0.2, 0.8, 8), rng.uniform(0, 6, 8)

    def excess(setting: Setting) -> float:
        offsets = np.array([setting[f"x{index}"] for index in range(8)]) - best
        bends = offsets[1:] - offsets[:-1] * (0.5 + 2 * offsets[:-1])
        ripples = 0.02 * np.sum(1 + np.sin(20 * offsets + phases))
        return float(np.sqrt(2 * bends @ bends + 0.5 * offsets @ offsets) + ripples)

    return _simulated(knobs, excess, rng, "long tail", 0.25)


_TABLE_SEEDS = 3
_TABLE_INSTANCES = 10
_KICKS = [ms.RandomInsertions(count=1), ms.RandomSwaps(fraction=0.1), ms.DoubleBridge(), ms.RuinAndRecreate()]
_DESCENTS = [ms.Insertion(), ms.Reinsertion(), ms.Swap(), ms.RandomDescent()]
_RULES = [ms.NotWorse(), ms.Cooling(), ms.Always()]
_STARTS = [ms.RandomOrder(), ms.Greedy(), ms.BestInsertion()]
_REMOVALS = [ms.RandomRemoval, ms.StringRemoval, ms.RelatedRemoval, ms.WorstRemoval]


def _ils(kick: int, descent: int, rule: int, start: int) -> ms.Method:
    return ms.ILS(perturb=_KICKS[kick], improve=_DESCENTS[descent], accept=_RULES[rule], start=_STARTS[start])


def _rebuilding(removal: int, order: int, count: int, heat: int) -> ms.Method:
    repair = ms.BestInsertion(order=("given", "mixed")[order])
    accept = ms.Cooling(hot=0.02 * 4**heat, cold=0.005 * 3**heat)
    return ms.IteratedGreedy(
        destroy=_REMOVALS[removal](count=2 ** (count + 1)), repair=repair, improve=(), accept=accept
    )


_GRIDS = {
    "ils on set-ups": (setups_with_tardiness, _ils, (4, 4, 3, 3), 0),
    "ils on linear ordering": (linear_ordering, _ils, (4, 4, 3, 3), 0),
    "rebuilding on routing": (routing, _rebuilding, (4, 2, 5, 4), 2),
}
"""A model, a method for each cell of a grid, the grid's shape, and how many of its last axes are ranges."""


@functools.cache
def _table(title: str) -> np.ndarray:
    """The costs by the cell of the grid, the instance and the seed. Runs end by evaluations, so they repeat."""
    model, method_at, shape, _ = _GRIDS[title]
    problems = [model.generate(40, seed) for seed in range(_TABLE_INSTANCES)]
    costs = [
        problem.sign * ms.solve(problem, method_at(*cell), evaluations=15_000, seed=seed).cost
        for cell in np.ndindex(shape)
        for problem in problems
        for seed in range(_TABLE_SEEDS)
    ]
    return np.reshape(costs, (*shape, _TABLE_INSTANCES, _TABLE_SEEDS))


def real_runs(title: str, rng: np.random.Generator) -> Target:
    """A run draws one of the table's seeds. The expected cost is the mean gap over all of them."""
    table, (_, _, shape, ranges) = _table(title), _GRIDS[title]
    least = table.min(axis=(*range(len(shape)), -1))[:, None]
    gaps = ((table - least) / np.abs(least)).mean(axis=(-2, -1))
    knobs = [Knob(f"c{axis}", 0 if axis >= len(shape) - ranges else size) for axis, size in enumerate(shape)]

    def cell_of(setting: Setting) -> tuple[int, ...]:
        return tuple(
            knob.letters.index(setting[knob.name]) if knob.choices else min(int(setting[knob.name] * size), size - 1)
            for knob, size in zip(knobs, shape)
        )

    def sample(setting: Setting, instance: int, rng: np.random.Generator) -> float:
        return table[cell_of(setting)][instance % _TABLE_INSTANCES, rng.integers(_TABLE_SEEDS)]

    return Target(knobs, lambda setting: gaps[cell_of(setting)], sample, rng)


SIMULATED = {"bowls": bowls, "cliffs": cliffs, "structures": structures, "valleys": valleys}
TABLES = {title: functools.partial(real_runs, title) for title in _GRIDS}
