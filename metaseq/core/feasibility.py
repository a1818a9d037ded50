"""How a search ranks what breaks hard constraints: after every true cost, and by the amount."""

from metaseq.compiler.jit import inlined

INFEASIBLE = 1e100
"""A search's cost from here on stands for a violation."""

_SCALE = 1e150
_LEAST = 1e-40
"""A smaller violation counts as this one, so that it too ranks beyond `INFEASIBLE`."""


def ranked_violation(amount: float) -> float:
    """The search's cost of a solution that breaks the hard constraints by this amount."""
    return _SCALE * max(amount, _LEAST)


cost_of_violation = inlined(ranked_violation)
"""The same for compiled code."""
