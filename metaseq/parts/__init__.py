"""The parts that suit any problem, in a namespace for each role. Each also has its name in `metaseq` itself."""

from metaseq.parts import (
    acceptance,
    combinators,
    constructions,
    crossovers,
    local_searches,
    methods,
    partial_ordering,
    perturbations,
    removals,
    repairs,
)

__all__ = [
    "acceptance",
    "combinators",
    "constructions",
    "crossovers",
    "local_searches",
    "methods",
    "partial_ordering",
    "perturbations",
    "removals",
    "repairs",
]
