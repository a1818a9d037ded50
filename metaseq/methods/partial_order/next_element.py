"""Rules for which element partial ordering inserts next."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from metaseq.basics.settings import param
from metaseq.compiler.arrays import Floats, Ints, Order
from metaseq.core.component import Component
from metaseq.methods.partial_order.frontier import Nodes
from metaseq.methods.partial_order.insertions import insertion_costs
from metaseq.model.routines import COST
from metaseq.model.search import OrderSearch

_COVER_TRIES = 1000
"""The search for the smallest cover ends after so many steps, once it has found a cover."""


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
        # These hold the least and the summed cost of each element's pairs with the chosen elements.
        least = np.full(len(order), np.inf)
        total = np.zeros(len(order))
        while len(waiting):
            if len(chosen) < len(given):
                element = given[len(chosen)]
            elif search.stopped:
                break
            else:
                farthest_first = np.lexsort((-row_counts[waiting], -total[waiting], -least[waiting]))
                element = waiting[farthest_first[0]]
            chosen.append(element)
            waiting = waiting[waiting != element]
            pairs = np.column_stack([np.full(len(waiting), element), waiting])
            costs = search.score_many(pairs)[:, COST]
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
    """Guess the size of each node's subtree, which grows steeply with the room below the cutoff."""
    rooms = np.maximum(cutoff - costs, 0)
    return np.einsum("np,np,np->n", rooms, rooms, rooms)


class _CoverNode(NamedTuple):
    """A node of the search for a cover has covered some rows, and tries the `users` of the rarest open row."""

    users: Iterator[int]
    covered: int  # This has a bit for each row.
    first_open: int  # This is an index into the rows, which are sorted with the rarest first.


def _smallest_cover(search: OrderSearch) -> list[int]:
    """Return the best cover of the rows among the first that a depth-first search finds.

    On small instances the search sees all covers.
    """
    incidence = search.problem.incidence
    sets = [int.from_bytes(words.tobytes(), "little") for words in incidence.row_sets]
    starts, elements = incidence.elements_of
    rows = [row for row in np.argsort(np.diff(starts), kind="stable").tolist() if starts[row + 1] > starts[row]]

    def make_node(covered: int, first_open: int) -> _CoverNode:
        """Find the rarest open row from `first_open` on, and list its elements, those that cover most first."""
        while first_open < len(rows) and covered >> rows[first_open] & 1:
            first_open += 1
        users: list[int] = []
        if first_open < len(rows):
            row = rows[first_open]
            users = elements[starts[row] : starts[row + 1]].tolist()
        users.sort(key=lambda user: (covered | sets[user]).bit_count(), reverse=True)
        return _CoverNode(iter(users), covered, first_open)

    def rank(cover: list[int]) -> tuple[int, int]:
        """Rank a cover lower, which is better, if it has fewer elements, and then if they have more rows."""
        return len(cover), -sum(sets[element].bit_count() for element in cover)

    best: list[int] = []
    cover: list[int] = []
    stack = [make_node(0, 0)]
    tries = 0
    while stack:
        if best and (tries > _COVER_TRIES or search.stopped):
            break
        node = stack[-1]
        del cover[len(stack) - 1 :]
        element = next(node.users, None)
        tries += 1
        if element is None or (best and len(cover) >= len(best)):
            stack.pop()
            continue
        cover.append(element)
        child = make_node(node.covered | sets[element], node.first_open)
        stack.append(child)
        covers_all = child.first_open == len(rows)
        if covers_all and (not best or rank(cover) < rank(best)):
            best = cover.copy()
    return sorted(best)
