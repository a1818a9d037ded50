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
        path, degrees = _clique(graph, recount=False), graph.sum(axis=1)
        is_free = np.ones(len(graph), bool)
        is_free[path] = False
        pivot = -1
        for rotation in range(self.rotations + 1 if path else 0):
            extensions = max(min(incidence.size // 10, 5), 1)
            while extensions and (options := graph[path[-1]] & is_free).any():
                path.append(int((degrees * options).argmax()))
                is_free[path[-1]], extensions = False, extensions - 1
            pivots = [row for row in path[:-2] if graph[path[-1], row] and row != pivot]
            if not (extensions and pivots and is_free.any()) or rotation == self.rotations:
                break
            pivot = pivots[-1]
            path.insert(path.index(pivot), path.pop())
        placed = _with_conjugates(graph, path)
        is_free[placed] = False
        return search.problem.shared_out(_elements_after(incidence, placed, graph[is_free].sum(axis=0)))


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
            pivots = np.flatnonzero(np.isin(path[:-2], neighbours[starts[path[-1]] : starts[path[-1] + 1]]))
            if len(pivots):
                after = search.rng.choice(pivots) + 1
                path[after:] = path[after:][::-1].copy()


def _row_graph(incidence: Incidence) -> Bools:
    graph = unpack_rows(incidence.row_graph, incidence.rows)
    np.fill_diagonal(graph, False)
    return graph


def _clique(graph: Bools, recount: bool) -> list[int]:
    """Minimum-degree greedy on the complement graph: always add the candidate with the most neighbours."""
    clique, candidates, degrees = [], np.arange(len(graph)), graph.sum(axis=1)
    while len(candidates):
        clique.append(int(candidates[degrees[candidates].argmax()]))
        stays = graph[clique[-1], candidates]
        if recount:
            degrees -= graph[candidates[~stays]].sum(axis=0)
        candidates = candidates[stays]
    return clique


def _with_conjugates(graph: Bools, path: list[int]) -> list[int]:
    is_free = np.ones(len(graph), bool)
    is_free[path] = False
    conjugates = np.flatnonzero(is_free & ~graph[is_free].any(axis=0))
    if not len(conjugates):
        return path
    places = np.concatenate([graph[conjugates][:, path].argmax(axis=1), np.arange(len(path))])
    return np.concatenate([conjugates, path])[np.argsort(places, kind="stable")].tolist()


def _elements_after(incidence: Incidence, placed: list[int], degrees: Order) -> Order:
    """The order of the elements when the rows `placed` come first, and the rest by falling degree."""
    keys = -degrees
    keys[placed] = np.arange(len(placed)) - 2 * len(keys)
    return order_by(incidence.rows_of, np.argsort(np.argsort(keys, kind="stable")), np.maximum)
