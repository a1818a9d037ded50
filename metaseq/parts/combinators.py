"""Operators that are made of other operators, or of a whole method."""

from metaseq.model.roles import Operator
from metaseq.operators.combinators import InSequence, RandomChoice, Subsearch, UntilNoGain

__all__ = ["InSequence", "Operator", "RandomChoice", "Subsearch", "UntilNoGain"]
