"""The exact model of cutting, over all patterns."""

import math
from collections.abc import Callable, Generator, Iterator

import numpy as np

from metaseq.basics.errors import InputError
from metaseq.basics.settings import param
from metaseq.core.budget import Budget
from metaseq.core.roles import Method
from metaseq.methods.auto import Exact
from metaseq.methods.linear import Program, round_up
from metaseq.problems.cutting.methods import ColumnGeneration
from metaseq.problems.cutting.order import Cuts, Pattern
from metaseq.problems.cutting.scaled import Scaled, longest_first
from metaseq.problems.cutting.search import CuttingSearch
from metaseq.problems.cutting.sequencing import sequence


class AllPatterns(Method):
    """An integer program over every pattern, which is `exact` for cutting.

    It equals Ranck et al.'s (5)-(7), with a count of objects and one of cycles for each pattern in place
    of a variable for each height. Under a limit on open stacks it follows Pinto and Yanasse: solve,
    sequence, and forbid a set of patterns that no order can keep within the limit. An iteration is a solve.
    """

    needs = ("cutting",)
    default_budget = Budget()

    max_patterns: int = param(20_000, low=1)

    def run(self, search: CuttingSearch) -> Iterator[None]:
        order = search.problem.scaled
        patterns = self._patterns(order)
        search.statistics["patterns"] = len(patterns)
        search.offer_cuts(longest_first(order))
        yield from search.phase(ColumnGeneration(), share=0.2)  # Often a proof, and else something to fall back on.
        yield
        model = _Model(search, order, patterns)
        cuts = yield from _solve_within_limit(search, model, search.prove)
        if cuts is None:
            return
        if order.cycle_cost:  # Before the proof ends the run, look for less stock at the same cost.
            model.prefer_less_stock(order.cost(cuts))
            yield from _solve_within_limit(search, model, lambda bound: None)
        # Only a plan with surplus, from `mosquera` on another worker, can cost less.
        search.prove(min(order.cost(cuts) / order.cost_scale, search.upper_bound))

    def _patterns(self, order: Scaled) -> list[Pattern]:
        patterns: list[Pattern] = []
        for stock in np.flatnonzero(order.available).tolist():
            partial: list[tuple[int, tuple[tuple[int, int], ...]]] = [(order.rooms.item(stock), ())]
            for piece, (size, demand) in enumerate(zip(order.sizes.tolist(), order.demand.tolist())):
                for room, pieces in partial.copy():
                    most = min(demand, room // size, self.max_patterns + 1) if len(pieces) != order.most_open else 0
                    partial += [(room - count * size, (*pieces, (piece, count))) for count in range(1, most + 1)]
                    if len(patterns) + len(partial) > self.max_patterns + 1:
                        raise InputError(
                            f"exact is for small orders, and this one has more than {self.max_patterns:,} patterns; "
                            "use the method 'auto', which also gives a bound"
                        )
            patterns += [Pattern(stock, pieces) for _, pieces in partial[1:]]
        return patterns


class _Model:
    def __init__(self, search: CuttingSearch, order: Scaled, patterns: list[Pattern]) -> None:
        self._order, self.patterns, self.program = order, patterns, Program(search)
        self._is_used: dict[Pattern, int] = {}
        program, pieces, stocks = self.program, len(order.demand), len(order.rooms)
        program.add_empty_rows(
            [*order.demand, *[0] * stocks], [*order.demand, *np.minimum(order.available, order.demand.sum())]
        )
        self._costs = [order.costs.item(pattern.stock) for pattern in patterns]
        self._objects = program.add_columns(self._costs, [dict(held) | {pieces + stock: 1} for stock, held in patterns])
        self._cycles = self._objects[:0]
        if order.cycle_cost:
            # That each piece is in enough cycles follows from the rest, but tightens the relaxation.
            program.add_empty_rows((-(-order.demand // order.stack)).tolist(), [math.inf] * pieces)
            columns = [{pieces + stocks + piece: count for piece, count in held} for _, held in patterns]
            self._cycles = program.add_columns([order.cycle_cost] * len(patterns), columns)
            for pattern, *pair in zip(patterns, self._cycles, self._objects):
                program.add_row(0, pair, factors=[min(order.stack, order.most_objects(pattern)), -1])
        program.make_integer(np.arange(program.variables))

    def cuts(self, values: np.ndarray) -> Cuts:
        return {
            pattern: objects
            for pattern, objects in zip(self.patterns, np.rint(values[self._objects]).astype(int).tolist())
            if objects
        }

    def forbid(self, patterns: list[Pattern]) -> None:
        """Allow no plan that holds patterns with all these sets of pieces."""
        switches = [self._switch(Pattern(0, tuple((piece, 1) for piece, _ in pattern.pieces))) for pattern in patterns]
        self.program.add_row(0, switches, len(switches) - 1)

    def _switch(self, shape: Pattern) -> int:
        """A binary variable that is 1 if any pattern is cut that holds all the pieces of `shape`."""
        if shape not in self._is_used:
            wanted = {piece for piece, _ in shape.pieces}
            holders = [index for index, pattern in enumerate(self.patterns) if wanted <= dict(pattern.pieces).keys()]
            self._is_used[shape] = switch = self.program.add_variables([0], upper=1)[0]
            self.program.make_integer([switch])
            most = min(self._order.demand[piece] for piece in wanted)
            self.program.add_row(0, [switch, *self._objects[holders]], factors=[most, *[-1] * len(holders)])
        return self._is_used[shape]

    def prefer_less_stock(self, cost: int) -> None:
        factors = [*self._costs, *[self._order.cycle_cost] * len(self._cycles)]
        self.program.add_row(0, [*self._objects, *self._cycles], cost + 0.5, factors)
        self.program.set_costs(self._cycles, 0)


def _solve_within_limit(
    search: CuttingSearch, model: _Model, prove: Callable[[float], None]
) -> Generator[None, None, Cuts | None]:
    """The model's optimum among the plans that can be sequenced, or None if the solver did not get there."""
    forbidden: list[list[Pattern]] = []
    while True:
        answer, conflict = model.program.solve(), None
        if answer.bound == math.inf and search.best is None:
            raise InputError("there is too little stock: no plan cuts all the pieces")
        if answer.values is not None:
            cuts, conflict = _sequenced(search, model.cuts(answer.values))
            search.offer_cuts(None if conflict else cuts)
            if answer.is_complete and not conflict:
                return cuts
        if answer.bound < math.inf:
            prove(min(round_up(answer.bound) / search.problem.scaled.cost_scale, search.upper_bound))
        if not conflict or conflict in forbidden or search.stopped or not answer.is_complete:
            return None
        model.forbid(conflict)
        forbidden.append(conflict)
        search.count("cuts")
        yield


def _sequenced(search: CuttingSearch, cuts: Cuts) -> tuple[Cuts, list[Pattern]]:
    """The cuts in an order within the limit, or else a minimal set of them that has none."""
    limit, part = search.problem.scaled.most_open, list(cuts.items())
    if limit is None:
        return cuts, []
    ordering = sequence(list(cuts), search.worker, Exact(), Budget(target=limit))
    if ordering.best is not None and ordering.best.cost <= limit:
        return dict(part[index] for index in ordering.best.order), []
    conflict = list(cuts)
    for pattern in cuts:
        others = [other for other in conflict if other != pattern]
        if sequence(others, search.worker, Exact(), Budget(target=limit)).lower_bound > limit:
            conflict = others
    return cuts, conflict
