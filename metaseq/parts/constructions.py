"""Operators that build an order from nothing, for a method's `start`. Every repair is one too."""

from metaseq.methods.partial_order.methods import (
    PartialOrder,
    PartialOrder1,
    PartialOrder2,
    PartialOrder3,
    PartialOrder4,
    PartialOrder5,
)
from metaseq.model.roles import Construction
from metaseq.operators.constructions import BestInsertion, Greedy, LargestFirst, RandomOrder
from metaseq.operators.extension_rotation import ExtensionRotation, OmegaH
from metaseq.operators.repairs import RandomizedGreedy, RegretInsertion
from metaseq.operators.tool_graph import ToolGraph

__all__ = [
    "BestInsertion",
    "Construction",
    "ExtensionRotation",
    "Greedy",
    "LargestFirst",
    "OmegaH",
    "PartialOrder",
    "PartialOrder1",
    "PartialOrder2",
    "PartialOrder3",
    "PartialOrder4",
    "PartialOrder5",
    "RandomOrder",
    "RandomizedGreedy",
    "RegretInsertion",
    "ToolGraph",
]
