"""Gathering a plan's offcuts into few long remnants, at no more cost."""

import functools
import itertools
from collections import Counter
from collections.abc import Callable
from fractions import Fraction

from metaseq.problems.cutting.plans import Cuts, Pattern, Plan, add_cuts
from metaseq.problems.cutting.scaled import Scaled
from metaseq.problems.cutting.solving.all_patterns import sequenced
from metaseq.problems.cutting.solving.pattern_model import PatternModel, all_patterns
from metaseq.problems.cutting.solving.search import CuttingSearch
from metaseq.problems.cutting.verification import offcut, open_stacks

_MOST_PATTERNS, _NODES, _MOST_CONFLICTS = 3000, 200, 50
_MERIT_SCALE = 1000
"""It lifts the least difference between two plans above the solver's tolerance."""
_MERIT_OF_WASTE = 1e-4
"""Gathering waste may be a step towards a remnant."""
_MOST_PAIRS, _MOST_SUMS = 1500, 300


def gather_remnants(search: CuttingSearch, cuts: Cuts, least: Fraction, seconds: float) -> Cuts:
    """First by sharing out the pieces of two objects anew. Then, on a small order and in the time given, exactly."""
    problem, order = search.problem, search.problem.scaled
    longest = float(max(stock.length for stock in problem.stock))
    deadline = search.seconds + seconds

    @functools.cache
    def merit(pattern: Pattern, of_waste: float = 0.0) -> float:
        length = offcut(problem, pattern)
        return (float(length) / longest) ** 2 * (1 if length >= least else of_waste)

    cuts = _by_pairs(search, cuts, functools.partial(merit, of_waste=_MERIT_OF_WASTE), seconds)
    if seconds > 0 and not search.stopped and (patterns := all_patterns(order, _MOST_PATTERNS)):
        model = PatternModel(search, order, patterns)
        model.prefer_merit(cuts, [_MERIT_SCALE * merit(pattern) for pattern in patterns])
        model.start_from(cuts)
        if best := _best_in_order(search, model, deadline):
            cuts = min(cuts, best, key=lambda option: _rank(order, option, merit))
    return cuts


def _best_in_order(search: CuttingSearch, model: PatternModel, deadline: float) -> Cuts | None:
    """The model's best plan that has an order within the limit on open stacks, if one is found in time."""
    model.program.set(mip_max_nodes=_NODES)
    for _ in range(_MOST_CONFLICTS):
        if search.stopped or search.seconds >= deadline:
            break
        values = model.program.solve(max(deadline - search.seconds, 0)).values
        if values is None:
            break
        cuts, conflict = sequenced(search, model.cuts(values))
        if not conflict:
            return cuts
        model.forbid(conflict)
    return None


def _rank(order: Scaled, cuts: Cuts, merit: Callable[[Pattern], float]) -> tuple[int, int, float]:
    gained = sum(merit(pattern) * objects for pattern, objects in cuts.items())
    return order.cost(cuts), order.stock_cost(cuts.items()), -round(gained, 12)


def _by_pairs(search: CuttingSearch, cuts: Cuts, merit: Callable[[Pattern], float], seconds: float) -> Cuts:
    order, until = search.problem.scaled, search.worker.clock.seconds() + max(seconds / 2, 0.005)
    tried: set[tuple[Pattern, Pattern]] = set()
    while len(tried) < _MOST_PAIRS:
        roomiest = sorted(cuts, key=merit, reverse=True)
        for pair in ((one, other) for one, other in itertools.product(roomiest, repeat=2) if (one, other) not in tried):
            tried.add(pair)
            if len(tried) >= _MOST_PAIRS or search.worker.clock.seconds() > until:
                return cuts
            new = _refilled(order, *pair)
            if sum(map(merit, new)) > sum(map(merit, pair)) + 1e-12 and (changed := _replaced(order, cuts, pair, new)):
                cuts = changed
                break
        else:
            break
    return cuts


def _refilled(order: Scaled, emptied: Pattern, filled: Pattern) -> tuple[Pattern, ...]:
    """The two objects, with the second as full as their pieces can make it."""
    counts = Counter(dict(emptied.pieces)) + Counter(dict(filled.pieces))
    room, sums = order.rooms.item(filled.stock), {0: Counter[int]()}
    for piece, count in sorted(counts.items(), key=lambda pair: -order.sizes[pair[0]]):
        size = order.sizes.item(piece)
        for used, held in list(sums.items())[-_MOST_SUMS:]:
            most = min(count, (room - used) // size)
            for taken in range(max(most - 10, 0) + 1, most + 1):
                if used + taken * size not in sums:
                    sums[used + taken * size] = held + Counter({piece: taken})
    if max(sums) <= order.used(filled):
        return emptied, filled
    parts = (emptied.stock, counts - sums[max(sums)]), (filled.stock, sums[max(sums)])
    return tuple(Pattern(stock, tuple(sorted(held.items()))) for stock, held in parts if held)


def _replaced(order: Scaled, cuts: Cuts, old: tuple[Pattern, Pattern], new: tuple[Pattern, ...]) -> Cuts | None:
    """The cuts with as many such pairs of objects changed as there are, if that costs no more."""
    times = cuts[old[0]] // 2 if old[0] == old[1] else min(cuts[old[0]], cuts[old[1]])
    entries = []
    for pattern, objects in cuts.items():
        entries += [
            (pattern, objects - times * old.count(pattern)),
            *((one, times) for one in new if pattern == old[1]),
        ]
    changed = add_cuts({}, (entry for entry in entries if entry[1]))
    keeps_limit = not order.most_open or open_stacks(Plan(tuple(changed.items()))) <= order.most_open
    return changed if times and keeps_limit and order.cost(changed) <= order.cost(cuts) else None
