"""The contract of a problem whose solutions are orders of its elements."""

from abc import abstractmethod
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from metaseq.core.arrays import Bools, Ints, Order
from metaseq.core.budget import Budget
from metaseq.core.errors import ContractError, InputError
from metaseq.core.incidence import Incidence
from metaseq.core.order_search import OrderSearch, Solution
from metaseq.core.prefixes import Prefixes
from metaseq.core.problem import Problem, Sheet
from metaseq.core.scorer import Routines, Scorer, make_scorer, score_orders
from metaseq.core.search import Listener, Reduction, Worker


class PermutationProblem(Problem):
    """A problem of ordering `size` labelled elements.

    A subclass writes `routines` and `reference_cost`. All else is optional and opens more methods.

    Attributes:
        matrix: A 0/1 matrix with a column for each element. Elements that share rows belong together.
        monotone: Partial orders have a cost too, and removing an element never raises it.
        symmetric: An order and its reverse cost the same.
    """

    element = "element"
    labels: tuple[str, ...]
    matrix: Bools | None = None
    monotone = False
    symmetric = False

    @abstractmethod
    def routines(self) -> Routines:
        """The compiled cost, with fresh scratch space for one thread."""

    @abstractmethod
    def reference_cost(self, order: Order) -> float:
        """The cost by plain code, against which every result is checked."""

    def prefixes(self) -> Prefixes | Reduction | None:
        """Prefix states with fresh scratch space, or a reduction that has them. List the capability too."""
        return None

    @property
    def size(self) -> int:
        return len(self.labels)

    @property
    def capabilities(self) -> frozenset[str]:
        optional = {"incidence": self.matrix is not None, "monotone": self.monotone}
        return super().capabilities | {"permutation"} | {name for name, has in optional.items() if has}

    @cached_property
    def incidence(self) -> Incidence:
        """The matrix in the forms that compiled operators use. Without a matrix it has no rows."""
        return Incidence(np.zeros((0, self.size), bool) if self.matrix is None else self.matrix)

    def evaluate(self, order: ArrayLike) -> float:
        """The cost of an order of 0-based indices."""
        return self.reference_cost(self.read_solution(order))

    def evaluate_many(self, orders: ArrayLike) -> Any:
        """The costs of many orders, one a row, by the fastest path."""
        rows = _integers(orders)
        if rows.ndim != 2 or rows.shape[1] != self.size:
            raise InputError(f"orders must have the shape (count, {self.size}), not {rows.shape}")
        try:
            scorer = self._idle_scorers.pop()
        except IndexError:
            scorer = self.make_scorer()
        scores = np.empty((len(rows), 2))
        try:
            score_orders(scorer, np.require(rows, np.int64, ["C", "W"]), scores)
        except ContractError:
            for index, order in enumerate(rows):
                if fault := self._fault(order):
                    raise InputError(f"row {index}: {fault}") from None
            raise
        self._idle_scorers.append(scorer)
        return scores[:, 0].astype(np.int64 if self.integral else np.float64)

    @cached_property
    def _idle_scorers(self) -> list[Scorer]:
        """Making a scorer takes as long as scoring thousands of orders, and threads cannot share one."""
        return []

    def make_scorer(self, stop: Ints | None = None) -> Scorer:
        return make_scorer(self.routines(), self.size, partial=self.monotone, stop=stop)

    def open_search(self, budget: Budget, worker: Worker, listener: Listener | None) -> OrderSearch:
        return OrderSearch(self, budget, worker, listener)

    def read_solution(self, given: Any) -> Order:
        order = _integers(given)
        if fault := self._fault(order):
            raise InputError(fault)
        return order.astype(np.int64)

    def order_of(self, labels: Sequence[str]) -> list[int]:
        """The order that lists these labels."""
        index = {label: position for position, label in enumerate(self.labels)}
        for label, count in (named := Counter(labels)).items():
            if label not in index:
                raise InputError(f"the order names the {self.element} {label!r}, which {self.name} lacks")
            if count > 1:
                raise InputError(f"the order names the {self.element} {label!r} {count} times")
        if missing := [label for label in self.labels if label not in named][:5]:
            raise InputError(f"the order leaves out {self.size - len(labels)} of {self.size}: {', '.join(missing)}")
        return [index[label] for label in labels]

    def fallback(self) -> Order:
        return np.arange(self.size)

    def verify(self, solution: Solution) -> tuple[float, list[int]]:
        return self.evaluate(solution.order), solution.order.tolist()

    def describe(self, solution: list[int]) -> dict[str, Any]:
        return {"order": [self.labels[element] for element in solution]}

    def sheet(self, solution: list[int]) -> Sheet:
        return Sheet(("step", self.element), [(step, self.labels[element]) for step, element in enumerate(solution, 1)])

    def _fault(self, order: Any) -> str | None:
        if order.shape != (self.size,):
            return f"an order lists each of the {self.size} {self.element}s once, but this has {order.size} entries"
        if len(missing := np.setdiff1d(np.arange(self.size), order)):
            return f"an order holds each index from 0 to {self.size - 1} once, but this lacks {missing[0]}"
        return None

    def __getstate__(self) -> dict[str, Any]:
        # What is cached can be rebuilt, and may hold addresses of this process.
        kind = type(self)
        return {
            key: value for key, value in vars(self).items() if not isinstance(getattr(kind, key, None), cached_property)
        }


def _integers(values: ArrayLike) -> Any:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError("orders must be rows of integers, all of one length") from None
    if array.dtype.kind not in "iu" and array.size:
        raise InputError(f"an order holds 0-based integer indices, not {array.dtype} values")
    return array


def make_labels(labels: Sequence[object] | None, count: int, what: str) -> tuple[str, ...]:
    """The given labels as distinct strings, or else "1", "2", ..."""
    texts = tuple(map(str, range(1, count + 1) if labels is None else labels))
    if len(texts) != count:
        raise InputError(f"there are {count} {what}s but {len(texts)} labels for them")
    if len(set(texts)) < count:
        raise InputError(f"two {what}s are both labelled {Counter(texts).most_common(1)[0][0]!r}")
    return texts
