"""When two costs are the same but for rounding."""

import math
import numbers

MOST_EXACT = 2**53
"""Up to here a float holds every whole number, so sums of whole numbers are exact."""

_NINE_DIGITS = 1e-9
_CANCELLING = 1e-12
"""Terms that cancel leave a larger error than the size of their sum would suggest."""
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
    """Whether two ways to compute one cost have given the same: exactly for integers, or else within the tolerance."""
    if isinstance(first, numbers.Integral) and isinstance(second, numbers.Integral):
        return bool(first == second)
    return math.isclose(first, second, rel_tol=tolerance, abs_tol=tolerance)


def exceeds(bound: float, cost: float, terms: int) -> bool:
    """Whether a lower bound lies so far above a cost that it must be wrong. Both are sums of so many terms."""
    if bound <= cost:
        return False
    if are_whole(bound, cost):
        return bound - cost > rounding_of(cost, terms)
    return not math.isclose(bound, cost, rel_tol=_CANCELLING, abs_tol=_CANCELLING)


def meets(bound: float, cost: float, terms: int) -> bool:
    """Whether a lower bound proves a cost to be the least, where both are sums of so many terms."""
    if are_whole(bound, cost):
        return bound >= cost
    return bound >= cost - rounding_of(cost, terms)
