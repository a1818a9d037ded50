"""Constructions that grow from a clique of the row graph (Carvalho and Soma 2011), and Pósa's rotation.

In the row graph two rows are joined if an element has both: pieces of one pattern, or tools of one job.
The constructions order the rows. An element then takes its place when the last of its rows has come.
"""

import numpy as np

from metaseq.basics.settings import param
from metaseq.compiler.arrays import Bools, Order
from metaseq.compiler.bitsets import unpack_rows
from metaseq.core.capabilities import Capability
from metaseq.model.incidence import Incidence, order_by
from metaseq.model.roles import Construction, Perturbation
from metaseq.model.search import OrderSearch

_ELEMENTS_AN_EXTENSION = 10
_MOST_EXTENSIONS = 5


class OmegaH(Construction):
    """Carvalho and Soma's Ωh: a greedy clique, its conjugates, and then the other rows by falling degree.

    A conjugate is a row whose neighbours are all placed. It goes just before the first of them. The paper
    says only that its cliques are larger than extension-rotation's: here degrees are recounted among the
    rows that could still join.
    """

    needs = (Capability.INCIDENCE,)

    def build(self, search: OrderSearch) -> Order:
        graph = _row_graph(search.problem.incidence)
        placed = _with_conjugates(graph, _clique(graph, recount=True))
        return search.problem.shared_out(_elements_after(search.problem.incidence, placed, graph.sum(axis=1)))


class ExtensionRotation(Construction):
    """Ashikaga and Soma's heuristic, as Carvalho and Soma describe it.

    A path starts as a greedy clique, and is extended by at most min(elements / 10, 5) rows. If it gets
    stuck before that, its last row moves in front of a neighbour, at most `rotations` times. Conjugates
    follow, and then the other rows by falling degree among themselves. The paper leaves the greedy choice
    open: an extension takes the neighbour of highest degree, a rotation the nearest that is allowed.
    """

    needs = (Capability.INCIDENCE,)

    rotations: int = param(2, low=0)

    def build(self, search: OrderSearch) -> Order:
        incidence = search.problem.incidence
        graph = _row_graph(incidence)
        path = _clique(graph, recount=False)
        if path:
            extensions = max(min(incidence.size // _ELEMENTS_AN_EXTENSION, _MOST_EXTENSIONS), 1)
            self._extend_and_rotate(graph, path, extensions)
        placed = _with_conjugates(graph, path)
        is_free = _rows_outside(graph, placed)
        return search.problem.shared_out(_elements_after(incidence, placed, graph[is_free].sum(axis=0)))

    def _extend_and_rotate(self, graph: Bools, path: list[int], extensions: int) -> None:
        """Extend the path in place. If it gets stuck before so many extensions, rotate it and begin again."""
        degrees = graph.sum(axis=1)
        is_free = _rows_outside(graph, path)
        last_pivot = None
        for rotation in range(self.rotations + 1):
            extensions_left = extensions
            while extensions_left and (options := graph[path[-1]] & is_free).any():
                path.append(int((degrees * options).argmax()))
                is_free[path[-1]] = False
                extensions_left -= 1
            is_stuck = extensions_left > 0 and is_free.any()
            pivots = [row for row in path[:-2] if graph[path[-1], row] and row != last_pivot]
            if not is_stuck or not pivots or rotation == self.rotations:
                return
            last_pivot = pivots[-1]
            last_row = path.pop()
            path.insert(path.index(last_pivot), last_row)


class Rotation(Perturbation):
    """Pósa's rotation, `count` times, on the graph of elements that share rows.

    An end of the order is joined to one of its closest neighbours, by reversing what lies between them.
    """

    needs = (Capability.INCIDENCE,)

    count: int = param(2, low=1, tune=(1, 6))

    def apply(self, search: OrderSearch, order: Order) -> None:
        starts, neighbours = search.problem.incidence.neighbours
        for _ in range(self.count):
            path = order if search.rng.integers(2) else order[::-1]
            end = path[-1]
            pivots = np.flatnonzero(np.isin(path[:-2], neighbours[starts[end] : starts[end + 1]]))
            if len(pivots):
                after = search.rng.choice(pivots) + 1
                path[after:] = path[after:][::-1].copy()


def _row_graph(incidence: Incidence) -> Bools:
    graph = unpack_rows(incidence.row_graph, incidence.rows)
    np.fill_diagonal(graph, False)
    return graph


def _rows_outside(graph: Bools, rows: list[int]) -> Bools:
    """Mark the rows of the graph that are not among the given rows."""
    is_outside = np.ones(len(graph), bool)
    is_outside[rows] = False
    return is_outside


def _clique(graph: Bools, recount: bool) -> list[int]:
    """Grow a clique by always adding the candidate with the most neighbours.

    That is the minimum-degree greedy on the complement graph. With `recount`, only candidates count as neighbours.
    """
    clique = []
    candidates = np.arange(len(graph))
    degrees = graph.sum(axis=1)
    while len(candidates):
        clique.append(int(candidates[degrees[candidates].argmax()]))
        stays = graph[clique[-1], candidates]
        if recount:
            degrees -= graph[candidates[~stays]].sum(axis=0)
        candidates = candidates[stays]
    return clique


def _with_conjugates(graph: Bools, path: list[int]) -> list[int]:
    """Add to the path each row whose neighbours are all on it, just before the first of those neighbours."""
    is_free = _rows_outside(graph, path)
    conjugates = np.flatnonzero(is_free & ~graph[is_free].any(axis=0))
    if not len(conjugates):
        return path
    places = np.concatenate([graph[conjugates][:, path].argmax(axis=1), np.arange(len(path))])
    return np.concatenate([conjugates, path])[np.argsort(places, kind="stable")].tolist()


def _elements_after(incidence: Incidence, placed: list[int], degrees: Order) -> Order:
    """Return the order of the elements when the rows `placed` come first, and the rest by falling degree."""
    keys = -degrees
    keys[placed] = np.arange(len(placed)) - 2 * len(keys)  # These keys lie below those of all other rows.
    row_positions = np.argsort(np.argsort(keys, kind="stable"))
    return order_by(incidence.rows_of, row_positions, np.maximum)
