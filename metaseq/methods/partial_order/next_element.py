"""Rules for which element partial ordering inserts next."""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from metaseq.basics.settings import param
from metaseq.compiler.arrays import Floats, Ints, Order
from metaseq.core.component import Component
from metaseq.methods.partial_order.frontier import Nodes
from metaseq.methods.partial_order.insertions import insertion_costs
from metaseq.model.routines import COST
from metaseq.model.search import OrderSearch

_COVER_TRIES = 1000


class NextElement(Component):
    """A rule for which element partial ordering inserts next."""

    role = "next-element rule"

    @abstractmethod
    def arrange(self, search: OrderSearch, order: Order, placed: int) -> Order:
        """Return `order` with the elements after the first `placed` in the order of their insertion."""

    def choose(self, search: OrderSearch, nodes: Nodes, cutoff: float) -> Ints:
        """For each node, the position in its row of the element to insert. By default it is the next one."""
        return np.full(len(nodes.costs), nodes.length)


class FarthestElement(NextElement):
    """The paper's rules. First come the fewest elements that cover all rows, and of those the fullest.

    Then comes the element whose cheapest pair with a chosen one costs most. As in the paper's tables,
    ties go to the greater sum over those pairs, and then to the element with more rows.
    """

    def arrange(self, search: OrderSearch, order: Order, placed: int) -> Order:
        row_counts = np.diff(search.problem.incidence.rows_of.starts)
        given = order[:placed].tolist() or _smallest_cover(search)
        chosen: list[int] = []
        waiting = np.sort(order)
        least, total = np.full(len(order), np.inf), np.zeros(len(order))
        while len(waiting) and not (search.stopped and len(chosen) >= len(given)):
            if len(chosen) < len(given):
                chosen.append(given[len(chosen)])
            else:
                chosen.append(waiting[np.lexsort([-key[waiting] for key in (row_counts, total, least)])[0]])
            waiting = waiting[waiting != chosen[-1]]
            costs = search.score_many(np.column_stack([np.full(len(waiting), chosen[-1]), waiting]))[:, COST]
            least[waiting] = np.minimum(least[waiting], costs)
            total[waiting] += costs
        return np.concatenate([chosen, waiting]).astype(np.int64)


class FewestBranches(FarthestElement):
    """Try the next `lookahead` elements on a `sample` of nodes, and take the one that is pruned hardest."""

    lookahead: int = param(12, low=1, tune=(2, 25))
    sample: int = param(24, low=1, tune=(4, 100), log=True)

    def choose(self, search: OrderSearch, nodes: Nodes, cutoff: float) -> Ints:
        orders, length = nodes.orders, nodes.length
        sample = orders[:: max(len(orders) // self.sample, 1)]
        elements = orders[0, length : length + self.lookahead]
        positions = np.argsort(sample, axis=1)[:, elements]
        if cutoff == np.inf or (positions < length).any():
            return super().choose(search, nodes, cutoff)
        costs = insertion_costs(search.scorer, sample.repeat(len(elements), axis=0), length, positions.ravel())
        effort = _effort(costs, cutoff).reshape(positions.shape).sum(axis=0)
        position = (orders == elements[effort.argmin()]).argmax(axis=1)
        return np.maximum(position, length)


def _effort(costs: Floats, cutoff: float) -> Floats:
    """A guess at the size of each node's subtree: it grows steeply with the room below the cutoff."""
    rooms = np.maximum(cutoff - costs, 0)
    return np.einsum("np,np,np->n", rooms, rooms, rooms)


def _smallest_cover(search: OrderSearch) -> list[int]:
    """The best cover among the first that a depth-first search finds, which on small instances is all."""
    incidence = search.problem.incidence
    sets = [int.from_bytes(words.tobytes(), "little") for words in incidence.row_sets]
    starts, elements = incidence.elements_of
    rows = [row for row in np.argsort(np.diff(starts), kind="stable").tolist() if starts[row + 1] > starts[row]]

    def options(covered: int, first: int) -> tuple[Iterator[int], int, int]:
        """The elements of the rarest open row, those that cover most first."""
        while first < len(rows) and covered >> rows[first] & 1:
            first += 1
        users = elements[starts[rows[first]] : starts[rows[first] + 1]].tolist() if first < len(rows) else []
        return (
            iter(sorted(users, key=lambda user: (covered | sets[user]).bit_count(), reverse=True)),
            covered,
            first,
        )

    def rank(cover: list[int]) -> tuple[int, int]:
        return len(cover), -sum(sets[element].bit_count() for element in cover)

    best: list[int] = []
    cover: list[int] = []
    stack, tries = [options(0, 0)], 0
    while stack and not (best and (tries > _COVER_TRIES or search.stopped)):
        users, covered, first = stack[-1]
        del cover[len(stack) - 1 :]
        element, tries = next(users, None), tries + 1
        if element is None or (best and len(cover) >= len(best)):
            stack.pop()
            continue
        cover.append(element)
        stack.append(options(covered | sets[element], first))
        if stack[-1][2] == len(rows) and (not best or rank(cover) < rank(best)):
            best = cover.copy()
    return sorted(best)
