"""The rules that `PartialOrder` is composed from."""

from metaseq.methods.partial_order.next_element import FarthestElement, FewestBranches, NextElement
from metaseq.methods.partial_order.rules import (
    AllBranches,
    BestBranches,
    BestOfLevel,
    DepthFirst,
    LevelByLevel,
    NodeOrder,
    RandomBacktracking,
    TiedBranches,
    Truncation,
)

__all__ = [
    "AllBranches",
    "BestBranches",
    "BestOfLevel",
    "DepthFirst",
    "FarthestElement",
    "FewestBranches",
    "LevelByLevel",
    "NextElement",
    "NodeOrder",
    "RandomBacktracking",
    "TiedBranches",
    "Truncation",
]
