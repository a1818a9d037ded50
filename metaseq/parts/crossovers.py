"""Ways to breed one order from two, for a method's `crossover`."""

from metaseq.model.roles import Crossover
from metaseq.operators.crossovers import EdgeCrossover, OrderCrossover, PartiallyMappedCrossover, PathRelinking

__all__ = ["Crossover", "EdgeCrossover", "OrderCrossover", "PartiallyMappedCrossover", "PathRelinking"]
