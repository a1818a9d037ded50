"""Ways to breed one order from two, for a method's `crossover`."""

from metaseq.model.roles import Crossover
from metaseq.operators.crossovers import EdgeCrossover, OrderCrossover, PartiallyMappedCrossover, PathRelinking
from metaseq.operators.sequence_crossover import SequenceCrossover

__all__ = [
    "Crossover",
    "EdgeCrossover",
    "OrderCrossover",
    "PartiallyMappedCrossover",
    "PathRelinking",
    "SequenceCrossover",
]
