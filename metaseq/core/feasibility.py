"""How a search ranks what breaks hard constraints: after every true cost, and by the amount."""

from metaseq.compiler.jit import inlined

INFEASIBLE = 1e100
"""A search's cost from here on stands for a violation."""

_SCALE, _LEAST = 1e150, 1e-40


def ranked_violation(amount: float) -> float:
    return _SCALE * max(amount, _LEAST)


cost_of_violation = inlined(ranked_violation)
"""The same for compiled code."""
