"""Parts that are written in Python, as a compiled loop calls them back. Each gets a copy of the draft's order."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numpy.typing import ArrayLike

from metaseq.compiler.arrays import Order
from metaseq.model import handing
from metaseq.model.bench import Bench
from metaseq.model.draft import anchor_known
from metaseq.model.search import Solution, as_positions


def apply(bench: Bench, operator: Any) -> None:
    _replace(bench, lambda order: operator.apply(bench.search, order))


def complete(bench: Bench, repair: Any) -> None:
    placed = bench.search.problem.size - bench.draft.waiting_count

    def completed(order: Order) -> None:
        repair.complete(bench.search, order, placed)

    _replace(bench, completed)


def choose(bench: Bench, destroy: Any) -> None:
    count = destroy.amount(bench.search.problem.size)
    with _lending_scorer(bench) as solution:
        positions = as_positions(destroy.choose(bench.search, solution.order.copy(), count), count, solution.order)
    handing.take_out_all(bench.draft, solution.order[positions])


def accepts(bench: Bench, rule: Any) -> bool:
    draft = bench.draft
    current = Solution(draft.current_cost, draft.current_energy, bench.order_of(draft.journal.kept))
    with _lending_scorer(bench) as candidate:
        is_accepted = bool(rule.accepts(bench.search, current, candidate))
    return is_accepted


def cross(bench: Bench, crossover: Any) -> None:
    draft = bench.draft
    bench.offer_best()
    child = crossover.cross(bench.search, draft.first_parent.copy(), draft.second_parent.copy())
    draft.child[:] = bench.search.made_allowed(child)


def _replace(bench: Bench, change: Callable[[Order], ArrayLike | None]) -> None:
    """Let what a function makes of a copy of the order take the draft's place."""
    bench.offer_best()
    before = bench.order()
    order = before.copy()
    returned = change(order)
    handing.begin_near(bench.draft, bench.search.made_allowed(order if returned is None else returned), before)


@contextmanager
def _lending_scorer(bench: Bench) -> Iterator[Solution]:
    """A block in which Python code may anchor other orders. It is given the draft."""
    solution = bench.solution()
    bench.offer_best()
    yield solution._replace(order=solution.order.copy())
    anchor_known(bench.draft, solution.order, solution.cost, solution.energy)
