"""The independent check of a plan, in the user's own units and exact arithmetic."""

from collections import Counter
from fractions import Fraction
from typing import NamedTuple

from metaseq.basics.errors import ContractError
from metaseq.problems.cutting.demand import CuttingInstance
from metaseq.problems.cutting.plans import Pattern, Plan, plain


class PlanFigures(NamedTuple):
    """`waste` is all the stock that becomes neither a wanted piece nor a remnant: kerf, trim and surplus too.

    `remnants` are counts by the index of their stock and their length; `surplus` and `uncut` by that of their piece.
    """

    cost: Fraction
    objects: int
    cycles: int
    open_stacks: int
    waste: Fraction
    surplus: dict[int, int]
    uncut: dict[int, int]
    remnants: Counter[tuple[int, Fraction]]


def cycles_for(problem: CuttingInstance, objects: int) -> int:
    """Without a saw capacity, objects are cut one by one."""
    return -(-objects // (problem.saw_capacity or 1))


def offcut(problem: CuttingInstance, pattern: Pattern) -> Fraction:
    """Return what is left of an object after the cut behind its last piece. Less than a kerf is all sawdust."""
    taken = sum((problem.pieces[piece].length + problem.kerf) * count for piece, count in pattern.pieces)
    return Fraction(problem.stock[pattern.stock].length - problem.trim - taken)


def is_remnant(problem: CuttingInstance, length: Fraction) -> bool:
    return problem.min_remnant is not None and length >= problem.min_remnant and length > 0


def open_stacks(plan: Plan) -> int:
    last = {piece: step for step, (pattern, _) in enumerate(plan.cuts) for piece, _ in pattern.pieces}
    standing: set[int] = set()
    most = 0
    for step, (pattern, _) in enumerate(plan.cuts):
        standing.update(piece for piece, _ in pattern.pieces)
        most = max(most, len(standing))
        standing.difference_update(piece for piece, _ in pattern.pieces if last[piece] == step)
    return most


def check(problem: CuttingInstance, plan: Plan) -> PlanFigures:
    """Return the plan's totals. Raise `ContractError` unless the plan can be cut and meets the order."""
    made: Counter[int] = Counter()
    taken: Counter[int] = Counter()
    remnants: Counter[tuple[int, Fraction]] = Counter()
    for number, (pattern, objects) in enumerate(plan.cuts, start=1):
        is_known = all(0 <= piece < len(problem.pieces) and count > 0 for piece, count in pattern.pieces)
        if not (is_known and objects > 0 and 0 <= pattern.stock < len(problem.stock)):
            raise ContractError(f"pattern {number} has a count below 1, or a piece or stock that does not exist")
        if offcut(problem, pattern) < -problem.kerf:
            raise ContractError(f"pattern {number} is longer than its stock")
        material = problem.stock_materials[pattern.stock]
        for piece, _ in pattern.pieces:
            if problem.piece_materials[piece] != material:
                label = problem.pieces[piece].label
                raise ContractError(f"pattern {number} cuts the piece {label!r} from {material!r}")
        if is_remnant(problem, offcut(problem, pattern)):
            remnants[pattern.stock, offcut(problem, pattern)] += objects
        taken[pattern.stock] += objects
        for piece, count in pattern.pieces:
            made[piece] += count * objects
    for index, (label, _, quantity) in enumerate(problem.pieces):
        if (made[index] < quantity and not problem.partial) or (made[index] > quantity and not plan.allows_surplus):
            raise ContractError(f"the plan makes {made[index]} of the piece {label!r}, not {quantity}")
    for index, stock in enumerate(problem.stock):
        if stock.available is not None and taken[index] > stock.available:
            raise ContractError(f"the plan takes {taken[index]} objects of {plain(stock.length)}, of {stock.available}")
    stacks = open_stacks(plan)
    if stacks > (problem.max_open_stacks or stacks):
        raise ContractError(f"the plan opens {stacks} stacks, not {problem.max_open_stacks}")
    cycles = sum(cycles_for(problem, objects) for _, objects in plan.cuts)
    cost = sum(problem.stock[index].cost * objects for index, objects in taken.items())
    length = sum(problem.stock[index].length * objects for index, objects in taken.items())
    kept = sum(piece.length * min(piece.quantity, made[index]) for index, piece in enumerate(problem.pieces))
    kept += sum(length * count for (_, length), count in remnants.items())
    excess = {index: made[index] - piece.quantity for index, piece in enumerate(problem.pieces)}
    return PlanFigures(
        cost=Fraction(cost + (problem.cycle_cost * cycles if problem.saw_capacity else 0)),
        objects=taken.total(),
        cycles=cycles,
        open_stacks=stacks,
        waste=Fraction(length - kept),
        surplus={index: count for index, count in excess.items() if count > 0},
        uncut={index: -count for index, count in excess.items() if count < 0},
        remnants=remnants,
    )


def uncut_length(problem: CuttingInstance, totals: PlanFigures) -> Fraction:
    return Fraction(sum(problem.pieces[piece].length * count for piece, count in totals.uncut.items()))
