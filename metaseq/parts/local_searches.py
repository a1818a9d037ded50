"""Operators that never raise the cost, for a method's `improve`."""

from metaseq.model.roles import LocalSearch
from metaseq.operators.descent import BlockExchange, Insertion, Reinsertion, Reversal, Swap, TailExchange
from metaseq.operators.one_block import OneBlockGrouping
from metaseq.operators.random_descent import RandomDescent

__all__ = [
    "BlockExchange",
    "Insertion",
    "LocalSearch",
    "OneBlockGrouping",
    "RandomDescent",
    "Reinsertion",
    "Reversal",
    "Swap",
    "TailExchange",
]
