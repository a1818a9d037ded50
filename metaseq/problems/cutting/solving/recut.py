"""Our own heuristic for cutting."""

from collections.abc import Generator, Iterator

from metaseq.basics.settings import param
from metaseq.core.budget import Budget
from metaseq.core.roles import Method
from metaseq.problems.cutting.plans import Cuts, Pattern, add_cuts
from metaseq.problems.cutting.scaled import longest_first
from metaseq.problems.cutting.solving.bounds import bound_by_relaxation
from metaseq.problems.cutting.solving.rebuilding import Rebuilder
from metaseq.problems.cutting.solving.relaxation import Relaxation, round_residuals
from metaseq.problems.cutting.solving.search import CuttingSearch


class Recut(Method):
    """Our anytime method, which is `auto` for cutting: relaxation, diving, and ruin and recreate.

    Where only the stock counts, dives from the relaxation take turns with rebuilding. Where cycles count,
    the relaxation gives the full stacks of the bulk, and rebuilding does the rest.

    Attributes:
        rounds: The rebuilds of one iteration.
        restart: Begin a new plan after this many iterations without a gain.
    """

    needs = ("cutting",)
    default_budget = Budget(time_limit=2.0)

    rounds: int = param(10, low=1, tune=(2, 50), log=True)
    restart: int = param(200, low=1, tune=(20, 2000), log=True)

    def run(self, search: CuttingSearch) -> Iterator[None]:
        order = search.problem.scaled
        search.offer_cuts(longest_first(order))
        relaxation = bound_by_relaxation(search, share=0.4)
        rebuilder = Rebuilder(search, order, relaxation.prices if relaxation else None)
        is_first = True
        while True:
            cuts = yield from self._start(search, relaxation, rebuilder, is_first)
            is_diving = order.stack == 1 and not order.most_open
            is_first, idle = False, 0
            yield
            while cuts and idle < (max(self.restart // 40, 1) if is_diving else self.restart):
                if (migrant := search.take_migrant()) and not migrant.plan.allows_surplus:
                    cuts = add_cuts({}, migrant.plan.cuts)
                cost = order.cost(cuts)
                for _ in range(self.rounds):
                    cuts = rebuilder.improve(cuts)
                search.offer_cuts(cuts)
                idle = 0 if order.cost(cuts) < cost else idle + 1
                yield

    def _start(
        self, search: CuttingSearch, relaxation: Relaxation | None, rebuilder: Rebuilder, is_first: bool
    ) -> Generator[None, None, Cuts | None]:
        """Make a plan to improve. The first plan is the best of a construction, Poldi's rounding and what is known."""
        order, options = search.problem.scaled, []
        if order.stack > 1 or order.most_open:
            options.append(rebuilder.complete([] if order.most_open else _bulk(search, relaxation)))
        if is_first or not any(options):
            options.append((yield from _dive(search, relaxation, 0.0 if is_first else search.rng.uniform(0.6, 0.99))))
        if (is_first or not any(options)) and search.best and not search.best.plan.allows_surplus:
            options.append(add_cuts({}, search.best.plan.cuts))
        cuts = min(filter(None, options), key=order.cost, default=None) or rebuilder.complete([])
        search.offer_cuts(cuts)
        return cuts


def _dive(search: CuttingSearch, relaxation: Relaxation | None, caution: float) -> Generator[None, None, Cuts | None]:
    if cuts := (yield from round_residuals(search, search.problem.scaled, relaxation, caution)):
        cuts, fits = search.within_stack_limit(cuts)
        return cuts if fits else None
    return None


def _bulk(search: CuttingSearch, relaxation: Relaxation | None) -> list[tuple[Pattern, int]]:
    """Take the relaxation's full stacks, less a few of each pattern: settling the remainders needs some freedom."""
    if relaxation is None:
        return []
    left, bulk = search.problem.scaled, []
    for pattern, times in relaxation.frequencies.items():
        stacks = min(int(times), left.most_objects(pattern)) // left.stack - int(search.rng.integers(1, 3))
        if stacks > 0:
            bulk.append((pattern, stacks * left.stack))
            left = left.after(bulk[-1:])
    return bulk
