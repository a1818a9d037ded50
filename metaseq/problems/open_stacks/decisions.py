"""Exact search as a series of questions: is there an order that needs at most so many stacks?"""

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator

import numpy as np

from metaseq.model.search import OrderSearch
from metaseq.problems.open_stacks.failures import make_failures, with_room

FAILED, OPEN, SOLVED = range(3)


class Tree(ABC):
    """A depth-first search that can be paused. Once it is `SOLVED`, `order` holds the answer."""

    def __init__(self, size: int, words: int, memory_mb: float) -> None:
        self.order, self.limit = np.zeros(size, np.int64), 0
        self.words, self.memory_mb, self.failures = words, memory_mb, make_failures(words)

    @abstractmethod
    def start(self) -> int:
        """Go back to the root under a new `limit`, and return the outcome so far."""

    @abstractmethod
    def explore(self) -> tuple[int, int]:
        """Search on for a moment. Returns the outcome so far and the nodes visited."""


def decide(search: OrderSearch, tree: Tree, limit: int) -> Generator[None, None, bool]:
    """Whether the tree found an order within the limit. If it has none, that is proved as a bound.

    It gives up as soon as another method has answered the question.
    """
    if limit > tree.limit:  # What failed under a lower limit may now succeed.
        tree.failures = make_failures(tree.words)
    tree.limit = limit
    outcome = tree.start() if limit > 0 else FAILED
    while outcome == OPEN and search.lower_bound <= limit < search.upper_bound:
        outcome, nodes = tree.explore()
        search.count("nodes", nodes)
        if outcome == OPEN:
            yield
            tree.failures = yield from with_room(tree.failures, tree.memory_mb)
    if outcome == FAILED:
        search.prove(limit + 1)
    return outcome == SOLVED


def press_down(search: OrderSearch, tree: Tree) -> Iterator[None]:
    """Ask for one stack less than the best order needs, until the answer is no."""
    while search.lower_bound < search.upper_bound:
        if (yield from decide(search, tree, int(min(search.upper_bound - 1, search.problem.incidence.rows)))):
            search.offer(tree.order)
        yield
