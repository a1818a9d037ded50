"""A plan as plain data with labels, and back."""

from collections import Counter
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

from metaseq.basics.errors import InputError
from metaseq.basics.text import figure
from metaseq.problems.cutting.demand import CuttingInstance
from metaseq.problems.cutting.plans import Pattern, Plan, exact, plain
from metaseq.problems.cutting.verification import check, cycles_for, is_remnant, offcut


def describe(problem: CuttingInstance, solution: Plan) -> dict[str, Any]:
    def listed(counts: Iterable[tuple[int, int]], with_materials: bool = True) -> list[dict[str, Any]]:
        entries = []
        for piece, count in longest_pieces_first(problem, counts):
            label, length, _ = problem.pieces[piece]
            entry = {"label": label, "length": plain(length), "count": count}
            if with_materials:
                entry |= _named(problem.piece_materials[piece])
            entries.append(entry)
        return entries

    totals = check(problem, solution)
    patterns = [
        {
            "stock": plain(problem.stock[pattern.stock].length),
            "count": objects,
            "cycles": cycles_for(problem, objects),
            "offcut": plain(max(offcut(problem, pattern), Fraction(0))),
            "pieces": listed(pattern.pieces, with_materials=False),
            **_named(problem.stock_materials[pattern.stock]),
            **({} if problem.min_remnant is None else {"remnant": is_remnant(problem, offcut(problem, pattern))}),
        }
        for pattern, objects in solution.cuts
    ]
    bars = [
        {"length": plain(problem.stock[stock].length), "count": count, "cost": plain(problem.stock[stock].cost * count)}
        | _named(problem.stock_materials[stock])
        for stock, count in bars_taken(problem, solution).items()
    ]
    uncut = {"uncut_pieces": listed(totals.uncut.items())} if problem.partial else {}
    return {"patterns": patterns, "surplus_pieces": listed(totals.surplus.items()), "bars": bars, **uncut}


def _named(material: str) -> dict[str, str]:
    return {"material": material} if material else {}


def longest_pieces_first(problem: CuttingInstance, counts: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    return sorted(counts, key=lambda pair: -problem.pieces[pair[0]].length)


def bars_taken(problem: CuttingInstance, plan: Plan) -> dict[int, int]:
    """Count the bars that the plan takes of each stock, ordered by material and then with the longest first."""
    taken: Counter[int] = Counter()
    for pattern, objects in plan.cuts:
        taken[pattern.stock] += objects
    places = {material: place for place, material in enumerate(problem.materials)}
    ranking = sorted(taken, key=lambda stock: (places[problem.stock_materials[stock]], -problem.stock[stock].length))
    return {stock: taken[stock] for stock in ranking}


def described_plan(problem: CuttingInstance, data: Mapping[str, Any]) -> Plan:
    pieces = {
        (piece.label, _key(piece.length), material): index
        for index, (piece, material) in enumerate(zip(problem.pieces, problem.piece_materials))
    }
    left, cuts = [stock.available for stock in problem.stock], []
    for number, cut in enumerate(data["patterns"], start=1):
        material = problem.materials[0] if len(problem.materials) == 1 else str(cut.get("material") or "")
        if material not in problem.materials:
            raise InputError(f"pattern {number} must name one of the materials: {', '.join(problem.materials)}")
        counts: Counter[int] = Counter()
        for piece in cut["pieces"]:
            key = str(piece["label"]), _key(exact(piece["length"], "a length")), material
            if key not in pieces:
                message = f"the order has no piece {key[0]!r} of length {key[1]}"
                if material:
                    message += f" in {material}"
                raise InputError(message)
            counts[pieces[key]] += _whole(piece["count"])
        objects, length = _whole(cut["count"]), exact(cut["stock"], "a stock length")
        matches = [
            index for index in problem.indices_of(material)[1] if _key(problem.stock[index].length) == _key(length)
        ]
        if not matches:
            raise InputError(f"there is no stock of length {plain(length)}")
        # Stock of one length may come at several costs. The cheapest that lasts is meant.
        stock = min(
            matches, key=lambda at: ((spare := left[at]) is not None and spare < objects, problem.stock[at].cost)
        )
        left[stock] = None if (spare := left[stock]) is None else spare - objects
        cuts.append((Pattern(stock, tuple(sorted(counts.items()))), objects))
    return Plan(tuple(cuts), allows_surplus=bool(data.get("surplus")))


def _key(length: Fraction) -> str:
    return figure(float(length))


def _whole(value: Any) -> int:
    if (number := exact(value, "a count")).denominator != 1:
        raise InputError(f"the count {plain(number)} is not a whole number")
    return int(number)
