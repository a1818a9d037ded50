"""Two constructions that cut the best-looking pattern next."""

import numpy as np

from metaseq.compiler.arrays import Ints, Order
from metaseq.compiler.bitsets import add, count_outside
from metaseq.compiler.jit import compiled, inlined
from metaseq.compiler.llvm import pointer_to
from metaseq.model.incidence import Lists
from metaseq.model.places import move_back
from metaseq.model.roles import Construction
from metaseq.model.scorer import stopped
from metaseq.model.scorer_state import Scorer
from metaseq.model.search import OrderSearch


class Yuen3(Construction):
    """Yuen's (1995) third heuristic: most pieces already open, less the pieces newly opened.

    Ties go to the first pattern.
    """

    needs = ("open-stacks",)

    def build(self, search: OrderSearch) -> Order:
        incidence = search.problem.incidence
        (starts, pieces), (piece_starts, patterns) = incidence.rows_of, incidence.elements_of
        merit = -np.diff(starts).astype(float)
        is_open, order = np.zeros(incidence.rows, bool), np.empty(incidence.size, np.int64)
        for position in range(len(order)):
            pattern = order[position] = merit.argmax()
            merit[pattern] = -np.inf
            for piece in pieces[starts[pattern] : starts[pattern + 1]].tolist():
                if not is_open[piece]:
                    is_open[piece] = True
                    merit[patterns[piece_starts[piece] : piece_starts[piece + 1]]] += 2
        return order


class DLB5(Construction):
    """Garcia de la Banda and Stuckey's fifth bound, as the heuristic of Carvalho and Soma (2011).

    It takes the pattern for which the greater of two estimates is least, and the first among equals. One
    is the stacks open while it is cut. The paper is loose on the other; as in the original program, it is
    the stacks open after it, plus the fewest unopened neighbours of any unfinished piece.
    """

    needs = ("open-stacks",)

    def build(self, search: OrderSearch) -> Order:
        incidence = search.problem.incidence
        return _dlb5(search.scorer, incidence.rows_of, incidence.row_sets, incidence.row_graph)


@compiled
def _dlb5(scorer: Scorer, pieces_of: Lists, piece_sets: Ints, graph: Ints) -> Order:
    size, words = piece_sets.shape
    order, uncut = np.arange(size), np.zeros(len(graph), np.int64)
    opened, trial = np.zeros(words, np.int64), np.zeros(words, np.int64)
    for piece in pieces_of.items:
        uncut[piece] += 1
    standing = 0
    for position in range(size):
        best, best_estimate, best_after = position, 1 << 40, 0
        for candidate in range(position, size):
            if stopped(scorer):
                return order
            pattern = order[candidate]
            during = standing + count_outside(pointer_to(piece_sets[pattern]), pointer_to(opened), words)
            if during >= best_estimate:
                continue
            own, after = pieces_of.items[pieces_of.starts[pattern] : pieces_of.starts[pattern + 1]], during
            for word in range(words):
                trial[word] = opened[word] | piece_sets[pattern, word]
            for piece in own:
                uncut[piece] -= 1
                after -= uncut[piece] == 0
            estimate = max(during, after + _fewest_unopened(graph, trial, uncut))
            for piece in own:
                uncut[piece] += 1
            if estimate < best_estimate:
                best, best_estimate, best_after = candidate, estimate, after
        move_back(order, best, position)
        standing = best_after
        for piece in pieces_of.items[pieces_of.starts[order[position]] : pieces_of.starts[order[position] + 1]]:
            uncut[piece] -= 1
            add(pointer_to(opened), piece)
    return order


@inlined
def _fewest_unopened(graph: Ints, opened: Ints, uncut: Ints) -> int:
    fewest = -1
    for piece in range(len(graph)):
        if uncut[piece] and fewest:
            unopened = count_outside(pointer_to(graph[piece]), pointer_to(opened), len(opened))
            fewest = unopened if fewest < 0 else min(fewest, unopened)
    return max(fewest, 0)
