"""Local searches that take improving moves until none is left."""

import functools

from metaseq.basics.settings import param
from metaseq.core.capabilities import FAST_MOVES, Capability
from metaseq.model.roles import Kernel, LocalSearch
from metaseq.model.search import OrderSearch
from metaseq.operators.descent_loops import make_plan, run_descent, run_reinsertion
from metaseq.operators.neighbourhoods import (
    BLOCKS,
    INSERTION,
    REVERSAL,
    SWAP,
    TAILS,
)


class _Descent(LocalSearch):
    """What the descents share.

    If the problem declares which elements belong near each other, a descent tries only the moves between those, and
    looks only at elements whose surroundings have changed.

    Attributes:
        sample: The share of the moves that a pass tries. The search ends with a pass that gains nothing.
        exhaustive: End with a pass that scores every move exactly, which guarantees a local optimum. The
            other passes let the problem pass over moves on an estimate.
    """

    sample: float = param(1.0, above=0, high=1, tune=(0.1, 1.0))
    exhaustive: bool = False

    def _kernel(self, kind: int, block: int) -> Kernel:
        return run_descent, functools.partial(
            make_plan, kind=kind, block=block, sample=self.sample, exhaustive=self.exhaustive
        )


class Swap(_Descent):
    """Exchange two elements. Paiva and Carvalho call this 2-opt, and sample 26% of the pairs."""

    def as_kernel(self, search: OrderSearch) -> Kernel:
        return self._kernel(SWAP, 1)


class Reversal(_Descent):
    """Reverse a segment: the 2-opt of routing."""

    def as_kernel(self, search: OrderSearch) -> Kernel:
        return self._kernel(REVERSAL, 1)


class Insertion(_Descent):
    """Move a block of up to `block` elements elsewhere, either way round, or take it in or leave it out."""

    block: int = param(3, low=1, high=100, tune=(1, 4))

    def as_kernel(self, search: OrderSearch) -> Kernel:
        return self._kernel(INSERTION, self.block)


class BlockExchange(_Descent):
    """Exchange blocks of up to `block` elements between two sequences: the cross-exchange of routing."""

    needs = (Capability.SEQUENCES,)

    block: int = param(2, low=1, high=20, tune=(1, 4))

    def as_kernel(self, search: OrderSearch) -> Kernel:
        return self._kernel(BLOCKS, self.block)


class TailExchange(_Descent):
    """Cut two sequences, and exchange what follows the cuts: the 2-opt* of routing."""

    needs = (Capability.SEQUENCES,)

    def as_kernel(self, search: OrderSearch) -> Kernel:
        return self._kernel(TAILS, 1)


class Reinsertion(LocalSearch):
    """Move each element in turn, in random order, to its best place, until a whole round gains nothing.

    With several sequences or optional elements it takes each better place that it meets, as `insertion` does.
    """

    def as_kernel(self, search: OrderSearch) -> Kernel:
        plan = functools.partial(make_plan, kind=INSERTION, block=1)
        if search.problem.rules.has_sequences:
            return run_descent, plan
        return run_reinsertion, plan


def quick_descents(capabilities: frozenset[str]) -> tuple[LocalSearch, ...]:
    """Return the descents for whose moves the problem declares a quick way of scoring."""
    descents = {
        "reversal": Reversal(),
        "insertion": Insertion() if Capability.NEAR in capabilities else Reinsertion(),
        "swap": Swap(),
    }
    return tuple(descent for kind, descent in descents.items() if FAST_MOVES[kind] in capabilities)
