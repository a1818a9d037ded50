"""A plan as plain data with labels, and back."""

from collections import Counter
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

from metaseq.basics.errors import InputError
from metaseq.problems.cutting.checker import check, cycles_for, offcut
from metaseq.problems.cutting.instance import CuttingInstance
from metaseq.problems.cutting.order import Pattern, Plan, exact, plain


def describe(problem: CuttingInstance, solution: Plan) -> dict[str, Any]:
    def listed(counts: Iterable[tuple[int, int]]) -> list[dict[str, Any]]:
        longest_first = sorted(counts, key=lambda pair: -problem.pieces[pair[0]].length)
        return [
            {
                "label": problem.pieces[piece].label,
                "length": plain(problem.pieces[piece].length),
                "count": count,
            }
            for piece, count in longest_first
        ]

    patterns = [
        {
            "stock": plain(problem.stock[pattern.stock].length),
            "count": objects,
            "cycles": cycles_for(problem, objects),
            "offcut": plain(max(offcut(problem, pattern), Fraction(0))),
            "pieces": listed(pattern.pieces),
        }
        for pattern, objects in solution.cuts
    ]
    return {"patterns": patterns, "surplus_pieces": listed(check(problem, solution).surplus.items())}


def described_plan(problem: CuttingInstance, data: Mapping[str, Any]) -> Plan:
    pieces = {(piece.label, f"{float(piece.length):.12g}"): index for index, piece in enumerate(problem.pieces)}
    left, cuts = [stock.available for stock in problem.stock], []
    for cut in data["patterns"]:
        counts: Counter[int] = Counter()
        for piece in cut["pieces"]:
            key = str(piece["label"]), f"{float(exact(piece['length'], 'a length')):.12g}"
            if key not in pieces:
                raise InputError(f"the order has no piece {key[0]!r} of length {key[1]}")
            counts[pieces[key]] += _whole(piece["count"])
        objects, length = _whole(cut["count"]), exact(cut["stock"], "a stock length")
        # Stock of one length may come at several costs. The cheapest that lasts is meant.
        matches = [index for index, stock in enumerate(problem.stock) if plain(stock.length) == plain(length)]
        if not matches:
            raise InputError(f"there is no stock of length {plain(length)}")
        stock = min(
            matches,
            key=lambda index: (
                (spare := left[index]) is not None and spare < objects,
                problem.stock[index].cost,
            ),
        )
        left[stock] = None if (spare := left[stock]) is None else spare - objects
        cuts.append((Pattern(stock, tuple(sorted(counts.items()))), objects))
    return Plan(tuple(cuts), allows_surplus=bool(data.get("surplus")))


def _whole(value: Any) -> int:
    if (number := exact(value, "a count")).denominator != 1:
        raise InputError(f"the count {plain(number)} is not a whole number")
    return int(number)
