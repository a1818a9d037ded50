"""When two costs are the same but for rounding."""

import math

MOST_EXACT = 2**53
"""Up to here a float holds every whole number, so sums of whole numbers are exact."""

_NINE_DIGITS = 1e-9
_ULPS = 4


def are_whole(*values: float) -> bool:
    """Whether all are whole numbers that a float holds exactly."""
    return all(abs(value) <= MOST_EXACT and value == int(value) for value in values)


def rounding_of(total: float, terms: int = 1) -> float:
    """How far a sum of so many terms may differ with their order. Their errors mostly cancel."""
    if not math.isfinite(total):
        return 0.0
    return _ULPS * math.sqrt(terms) * math.ulp(total)


def agree(first: float, second: float, tolerance: float = _NINE_DIGITS) -> bool:
    """Whether two ways to compute one cost have given the same. The tolerance is not for two whole numbers."""
    if are_whole(first, second):
        return abs(first - second) <= rounding_of(first)
    return math.isclose(first, second, rel_tol=tolerance, abs_tol=tolerance)


def meets(bound: float, cost: float, terms: int) -> bool:
    """Whether a lower bound proves a cost to be the least, where both are sums of so many terms."""
    if are_whole(bound, cost):
        return bound >= cost
    return bound >= cost - rounding_of(cost, terms)
