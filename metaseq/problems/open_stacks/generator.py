"""Random open stacks instances in the manner of Chu and Stuckey (2009)."""

import itertools
from collections.abc import Iterator

import numpy as np

from metaseq.basics.settings import Settings, param
from metaseq.problems.open_stacks.problem import OpenStacks


class OpenStacksGenerator(Settings):
    """Each piece is in each pattern by chance, so that a pattern holds `density` pieces on average.

    An empty pattern then gets one random piece, and an unused piece one random pattern.
    """

    patterns: int = param(low=1, high=20_000)
    pieces: int = param(low=1, high=20_000)
    density: float = param(4.0, above=0)

    def series(self, seed: int) -> Iterator[OpenStacks]:
        return map(self.generate, itertools.count(seed))

    def generate(self, seed: int) -> OpenStacks:
        rng = np.random.default_rng(seed)
        matrix = np.zeros((self.pieces, self.patterns), bool)
        counts = rng.binomial(self.pieces, min(self.density / self.pieces, 1), self.patterns)
        for pattern, count in enumerate(counts):
            matrix[rng.choice(self.pieces, max(count, 1), replace=False), pattern] = True
        unused = np.flatnonzero(~matrix.any(axis=1))
        matrix[unused, rng.integers(self.patterns, size=len(unused))] = True
        return OpenStacks(matrix, name=f"stacks-{self.patterns}x{self.pieces}-d{self.density:g}-s{seed}")


def samples() -> Iterator[OpenStacks]:
    yield OpenStacksGenerator(patterns=7, pieces=9, density=3).generate(3)
