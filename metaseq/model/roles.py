"""The roles of the parts that work on orders. Subclass one and write its one method."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from metaseq.basics.errors import ContractError
from metaseq.basics.identity.released import is_ours
from metaseq.basics.settings import param
from metaseq.compiler.arrays import Order
from metaseq.core.budget import Budget
from metaseq.core.capabilities import Capability
from metaseq.core.component import Component
from metaseq.core.roles import Method
from metaseq.model import alone
from metaseq.model.search import OrderSearch, Solution

Kernel = tuple[Callable[..., Any], Any]

_LEAST_BY_SHARE = 2


if TYPE_CHECKING:  # A type checker cannot see that `as_kernel` supplies the method.

    def _unless_compiled(method: alone.Action) -> alone.Action: ...

else:
    _unless_compiled = abstractmethod


class _Part(Component):
    """A part that may be written as compiled code, by `as_kernel`, in place of the Python method of its role."""

    _action: ClassVar[str]

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "as_kernel" in vars(cls) and cls._action not in vars(cls):
            setattr(cls, cls._action, getattr(alone, cls._action))

    def as_kernel(self, search: OrderSearch) -> Kernel:
        """Return a function `(draft, settings)` that numba can compile, and its settings.

        The settings are numbers and arrays, alone or in a tuple. The function may keep what it learns in the arrays.
        """
        raise NotImplementedError

    def _runs_compiled(self, action: str) -> bool:
        """Whether the method of its role does nothing but run the compiled function."""
        method = getattr(type(self), action)
        return getattr(method, "runs_kernel", None) is method


class Operator(_Part):
    """A step from one order to another."""

    role = "operator"
    _action = "apply"
    needs: ClassVar[tuple[str, ...]] = (Capability.PERMUTATION,)

    @_unless_compiled
    def apply(self, search: OrderSearch, order: Order) -> ArrayLike | None:
        """Change `order` in place, or return a new one. It is a copy, so nothing else can be harmed."""
        raise NotImplementedError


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
    _action = "complete"

    @_unless_compiled
    def complete(self, search: OrderSearch, order: Order, placed: int) -> None:
        """Place the elements of `order[placed:]`, in place. The others keep their relative order."""
        raise NotImplementedError

    def build(self, search: OrderSearch) -> Order:
        order, placed = fixed_first(search, search.rng.permutation(search.problem.size))
        self.complete(search, order, placed)
        return order


def fixed_first(search: OrderSearch, order: Order) -> tuple[Order, int]:
    """The order with its markers and its frozen heads placed in front, and how many entries those are.

    It then has all its sequences to put the other elements into.
    """
    rules = search.problem.rules
    fixed = rules.join([*rules.heads, []] if rules.has_optional else rules.heads)
    return np.concatenate([fixed, order[~rules.is_fixed[order]]]), len(fixed)


class Destroy(_Part):
    """A way to choose the elements that a repair then puts back.

    Attributes:
        count: How many to take out.
        share: That share of the elements instead, but at least two. With neither, it is 4.
    """

    role = "destroy operator"
    _action = "choose"
    _usual_count: ClassVar[int] = 4
    needs: ClassVar[tuple[str, ...]] = (Capability.PERMUTATION,)

    count: int | None = param(None, low=1, tune=(2, 12))
    share: float | None = param(None, above=0, high=1)

    @_unless_compiled
    def choose(self, search: OrderSearch, order: Order, count: int) -> ArrayLike:
        """Return `count` different positions of `order`, in the order in which they are to be put back."""
        raise NotImplementedError

    def amount(self, size: int) -> int:
        return self._amount_as_set(size)

    def _amount_as_set(self, size: int) -> int:
        if self.count:
            return min(self.count, size)
        if self.share:
            return min(max(round(self.share * size), _LEAST_BY_SHARE), size)
        return min(self._usual_count, size)

    def _runs_compiled(self, action: str) -> bool:
        """A subclass's own `amount` may differ from call to call, which our compiled functions would not see."""
        has_own_amount = type(self).amount is not Destroy.amount and is_ours(type(self).as_kernel)
        return super()._runs_compiled(action) and not has_own_amount


class Acceptance(_Part):
    """A rule that decides whether a search moves on to a candidate."""

    role = "acceptance rule"
    _action = "accepts"

    @_unless_compiled
    def accepts(self, search: OrderSearch, current: Solution, candidate: Solution) -> bool:
        """Whether to go on from the `candidate`. `search.progress` and `search.best` may play a part."""
        raise NotImplementedError


class Crossover(_Part):
    """A way to breed one order from two."""

    role = "crossover"
    _action = "cross"

    @_unless_compiled
    def cross(self, search: OrderSearch, first: Order, second: Order) -> ArrayLike:
        """Return the child. The parents are copies."""
        raise NotImplementedError
