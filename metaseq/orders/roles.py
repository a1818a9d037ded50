"""The roles of the parts that work on orders. Subclass one and write its one method."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import ClassVar

from numpy.typing import ArrayLike

from metaseq.basics.errors import ContractError
from metaseq.compiler.arrays import Order
from metaseq.core.budget import Budget
from metaseq.core.component import Component
from metaseq.core.roles import Method
from metaseq.orders.search import OrderSearch, Solution


class Operator(Component):
    """A step from one order to another."""

    role = "operator"
    needs: ClassVar[tuple[str, ...]] = ("permutation",)

    @abstractmethod
    def apply(self, search: OrderSearch, order: Order) -> ArrayLike | None:
        """Change `order` in place, or return a new one. It is a copy, so nothing else can be harmed."""


class Perturbation(Operator):
    """An operator that leaves a local optimum, whatever that costs."""

    role = "perturbation"


class LocalSearch(Operator):
    """An operator that never raises the cost."""

    role = "local search"


class Construction(Operator, Method):
    """An operator that builds an order from nothing. It is also a method of one step."""

    role = "construction"
    name_key = "name"
    default_budget = Budget()
    wants_reduction = False

    @abstractmethod
    def build(self, search: OrderSearch) -> ArrayLike:
        """Return an order of all elements."""

    def apply(self, search: OrderSearch, order: Order) -> ArrayLike:
        if (built := self.build(search)) is None:
            raise ContractError("build must return an order")
        return built

    def run(self, search: OrderSearch) -> Iterator[None] | None:
        search.apply(self)
        return None


class Repair(Construction):
    """A construction that can also finish an order that is partly there."""

    role = "repair"

    @abstractmethod
    def complete(self, search: OrderSearch, order: Order, placed: int) -> None:
        """Place the elements of `order[placed:]`, in place. The others keep their relative order."""

    def build(self, search: OrderSearch) -> Order:
        order = search.rng.permutation(search.problem.size)
        self.complete(search, order, 0)
        return order


class Acceptance(Component):
    """A rule that decides whether a search moves on to a candidate."""

    role = "acceptance rule"

    @abstractmethod
    def accepts(self, search: OrderSearch, current: Solution, candidate: Solution) -> bool: ...


class Crossover(Component):
    """A way to breed one order from two."""

    role = "crossover"

    @abstractmethod
    def cross(self, search: OrderSearch, first: Order, second: Order) -> ArrayLike:
        """Return the child. The parents are copies."""
