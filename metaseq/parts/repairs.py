"""Constructions that can also finish an order that is partly there, for a method's `repair`."""

from metaseq.methods.partial_order.methods import (
    PartialOrder,
    PartialOrder1,
    PartialOrder2,
    PartialOrder3,
    PartialOrder4,
    PartialOrder5,
)
from metaseq.model.roles import Repair
from metaseq.operators.constructions import BestInsertion, Greedy, RandomOrder
from metaseq.operators.repairs import RandomizedGreedy, RegretInsertion

__all__ = [
    "BestInsertion",
    "Greedy",
    "PartialOrder",
    "PartialOrder1",
    "PartialOrder2",
    "PartialOrder3",
    "PartialOrder4",
    "PartialOrder5",
    "RandomOrder",
    "RandomizedGreedy",
    "RegretInsertion",
    "Repair",
]
