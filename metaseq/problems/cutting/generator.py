"""CUTGEN1 (Gau and Wäscher 1995)."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator
from typing import Annotated

from metaseq.basics.errors import InputError
from metaseq.basics.settings import Settings, param
from metaseq.basics.signatures import NOT_IN_FILES
from metaseq.problems.cutting.problem import Cutting

_MODULUS = 2**31 - 1


class Cutgen(Settings):
    """Orders of `kinds` lengths between two shares of the stock length. Equal lengths are merged.

    The defaults, with the seed 1994, give the first class of Ranck, Yanasse and Becceneri.
    """

    kinds: int = param(10, low=1, high=20_000)
    stock_length: int = param(1000, low=1, high=10**12)
    shortest: float = param(0.01, above=0, high=1)
    longest: float = param(0.2, above=0, high=1)
    mean_demand: int = param(100, low=1, high=10**7)
    saw_capacity: Annotated[int | None, NOT_IN_FILES] = param(None, low=1)
    max_open_stacks: Annotated[int | None, NOT_IN_FILES] = param(None, low=1)

    def series(self, seed: int) -> Iterator[Cutting]:
        """One stream gives all the instances of a class, in turn."""
        if self.shortest > self.longest or not 0 < seed < _MODULUS:
            raise InputError(f"CUTGEN1 needs shortest <= longest, and a seed from 1 to {_MODULUS - 1}")
        state, total = seed, self.kinds * self.mean_demand

        def draw() -> float:
            nonlocal state
            state = 16807 * state % _MODULUS
            return state / _MODULUS

        for number in itertools.count(1):
            chances = [draw() for _ in range(self.kinds)]
            lengths = [(self.shortest + (self.longest - self.shortest) * u) * self.stock_length + u for u in chances]
            weights = [draw() for _ in range(self.kinds)]
            weight = sum(weights)
            demands = [max(1, math.floor(total * part / weight + 0.5)) for part in weights[:-1]]
            wanted: Counter[int] = Counter()
            for length, demand in zip(sorted(lengths, reverse=True), [*demands, max(1, total - sum(demands))]):
                wanted[min(max(math.floor(length), 1), self.stock_length)] += demand
            yield Cutting(
                [(length, length, demand) for length, demand in wanted.items()],
                self.stock_length,
                saw_capacity=self.saw_capacity,
                max_open_stacks=self.max_open_stacks,
                name=f"cutgen-{self.kinds}x{self.mean_demand}-s{seed}-{number:02}",
            )
