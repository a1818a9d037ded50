"""Operators that leave a local optimum, for a method's `perturb` or `shake`."""

from metaseq.model.roles import Perturbation
from metaseq.operators.extension_rotation import Rotation
from metaseq.operators.perturbations import (
    DoubleBridge,
    RandomInsertions,
    RandomReversals,
    RandomSwaps,
    RuinAndRecreate,
)

__all__ = [
    "DoubleBridge",
    "Perturbation",
    "RandomInsertions",
    "RandomReversals",
    "RandomSwaps",
    "Rotation",
    "RuinAndRecreate",
]
