"""A cutting plan for people: the bars to fetch, the saw operator's sheet, what is uncut, and the stock left."""

import math
from collections import Counter, deque
from fractions import Fraction
from typing import Any

from metaseq.core.presentation import Sheet
from metaseq.problems.cutting.output.descriptions import bars_taken, longest_pieces_first
from metaseq.problems.cutting.plans import Plan, plain
from metaseq.problems.cutting.problem import Cutting
from metaseq.problems.cutting.verification import PlanFigures, check, cycles_for, is_remnant, offcut

_FINEST = 10**4
_LENGTHS = "stock", "offcut", "length"


def printouts(problem: Cutting, plan: Plan) -> dict[str, Sheet]:
    totals, lots = check(problem, plan), _Dealer(problem)
    sheets = {"bars": _bars(problem, plan), "plan": _plan(problem, plan, lots)}
    if totals.uncut:
        sheets["uncut"] = _uncut(problem, totals, lots)
    if problem.min_remnant is not None:
        sheets["stock"] = _stock_after(problem, plan, totals)
    return sheets


def _table(problem: Cutting, titles: tuple[str, ...], rows: list[tuple[Any, ...]], grouped: int = 0) -> Sheet:
    """Make a sheet of the rows, without the columns that would say nothing about this order."""
    idle = {"material": not any(problem.materials), "cycles": not problem.saw_capacity}
    idle |= {"remnant": problem.min_remnant is None, "cost": _has_default_costs(problem)}
    own = len(titles)
    if "label" in titles:  # A table of pieces ends in the other columns of the user's file.
        own -= len(problem.lots.titles)
    kept = [at for at, title in enumerate(titles) if at >= own or not idle.get(title)]
    shown = (problem.wording.titled(titles[at]) if at < own and titles[at] in _LENGTHS else titles[at] for at in kept)
    return Sheet(tuple(shown), [tuple(row[at] for at in kept) for row in rows], sum(at < grouped for at in kept))


def _has_default_costs(problem: Cutting) -> bool:
    return all(stock.cost == stock.length for stock in problem.stock) or all(stock.cost == 1 for stock in problem.stock)


def _bars(problem: Cutting, plan: Plan) -> Sheet:
    rows = []
    for index, count in bars_taken(problem, plan).items():
        length, cost, available = problem.stock[index]
        source = "to buy" if available is None else "from stock"
        rows.append((problem.stock_materials[index], problem.wording.show(length), count, source, plain(cost * count)))
    return _table(problem, ("material", "length", "bars", "source", "cost"), rows)


def _plan(problem: Cutting, plan: Plan, lots: "_Dealer") -> Sheet:
    show, rows = problem.wording.show, []
    for number, (pattern, bars) in enumerate(plan.cuts, start=1):
        rest = max(offcut(problem, pattern), Fraction(0))
        bar = problem.stock_materials[pattern.stock], show(problem.stock[pattern.stock].length), bars
        remnant = "keep" if is_remnant(problem, rest) else ""
        group = number, *bar, cycles_for(problem, bars), show(rest), remnant
        for piece, count in longest_pieces_first(problem, pattern.pieces):
            label, length, _ = problem.pieces[piece]
            for at, lot in enumerate(lots.deal(piece, count * bars)):
                rows.append((*group, label, show(length), "" if at else count, *lot))
    of_bar = "pattern", "material", "stock", "bars", "cycles", "offcut", "remnant"
    return _table(problem, (*of_bar, "label", "length", "per bar", "pieces", *problem.lots.titles), rows, len(of_bar))


def _uncut(problem: Cutting, totals: PlanFigures, lots: "_Dealer") -> Sheet:
    rows = []
    for piece, count in totals.uncut.items():
        (label, length, _), material = problem.pieces[piece], problem.piece_materials[piece]
        rows += [(label, material, problem.wording.show(length), *lot) for lot in lots.deal(piece, count)]
    return _table(problem, ("label", "material", "length", "quantity", *problem.lots.titles), rows)


def _stock_after(problem: Cutting, plan: Plan, totals: PlanFigures) -> Sheet:
    """List the stock for the next order. A remnant costs its share of its bar, and its length is never rounded up."""
    show, taken, rows = problem.wording.show, bars_taken(problem, plan), list[tuple[Any, ...]]()
    for (index, length), count in sorted(totals.remnants.items(), key=lambda entry: (entry[0][0], -entry[0][1])):
        bar, kept = problem.stock[index], length if show(length).number is None else _rounded_down(length)
        cost = float(round(bar.cost * length / bar.length, 2))
        rows.append((problem.stock_materials[index], show(kept), count, cost, "remnant"))
    for index, (length, cost, available) in enumerate(problem.stock):
        if (left := None if available is None else available - taken.get(index, 0)) != 0:
            origin = "to buy" if left is None else "unused"
            rows.append((problem.stock_materials[index], show(length), left or "", plain(cost), origin))
    return _table(problem, ("material", "length", "quantity", "cost", "origin"), rows)


def _rounded_down(length: Fraction) -> Fraction:
    return Fraction(math.floor(length * _FINEST), _FINEST)


class _Dealer:
    """Hands out the rows of the user's file, with their other columns, to the pieces as they are cut."""

    def __init__(self, problem: Cutting) -> None:
        self._titles, self._left = problem.lots.titles, list(map(deque, problem.lots.rows))

    def deal(self, piece: int, count: int) -> list[tuple[Any, ...]]:
        """Return rows that each hold a number of pieces and their cells in the user's file. Surplus has empty cells."""
        waiting, dealt = self._left[piece] if self._titles else deque(), Counter[tuple[str, ...]]()
        while count:
            quantity, cells = waiting.popleft() if waiting else (count, ("",) * len(self._titles))
            if quantity > count:
                waiting.appendleft((quantity - count, cells))
            dealt[cells] += min(quantity, count)
            count -= min(quantity, count)
        return [(number, *cells) for cells, number in dealt.items()]
