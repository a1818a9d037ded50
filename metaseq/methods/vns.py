"""Variable neighbourhood search."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from metaseq.basics.settings import param
from metaseq.compiler.arrays import Ints
from metaseq.compiler.jit import kernel
from metaseq.core.capabilities import Capability
from metaseq.methods.improving import Improving, descents_for, has_only_slow_moves, shares_out
from metaseq.model.batches import in_batches
from metaseq.model.composition import Composition
from metaseq.model.roles import Acceptance, Construction, LocalSearch, Operator, Perturbation
from metaseq.model.search import OrderSearch
from metaseq.model.steps import (
    Loop,
    accept_or_undo,
    apply,
    beats_current,
    begin_iteration,
    until_no_gain,
)
from metaseq.operators.acceptance import NotWorse
from metaseq.operators.constructions import BestInsertion
from metaseq.operators.descent import Reinsertion, Swap
from metaseq.operators.perturbations import RandomInsertions


class VNS(Improving):
    """Variable neighbourhood search (Mladenović and Hansen 1997). An iteration shakes an order and improves it.

    The k-th neighbourhood applies `shake` k times. After a gain k is 1 again; otherwise it grows, up to `largest`.
    """

    start: Operator = param(BestInsertion(), tune=Construction)
    shake: Operator = param(RandomInsertions(count=1), tune=Perturbation)
    largest: int = param(8, low=1, tune=(2, 30), log=True)
    improve: tuple[Operator, ...] = param((Reinsertion(), Swap()), tune=LocalSearch)
    accept: Acceptance = param(NotWorse(), tune=Acceptance)

    def _open_choices(self, capabilities: frozenset[str]) -> dict[str, Any]:
        if shares_out(capabilities) or (has_only_slow_moves(capabilities) and Capability.INCIDENCE not in capabilities):
            return {"improve": descents_for(capabilities)}
        return {}

    def run(self, search: OrderSearch) -> Iterator[None]:
        parts = Composition(search, self)
        shake = parts.add(self.shake)
        improve = parts.add_all(self.improve)
        accept = parts.add_rule(self.accept)
        start = parts.once(until_no_gain, search.begin(self.start), improve)
        yield from in_batches(parts, _iterate, start, shake, improve, accept, self.largest, np.ones(1, np.int64))


@kernel
def _iterate(loop: Loop, shake: int, improve: Ints, accept: int, largest: int, shakes: Ints) -> None:
    while begin_iteration(loop):
        for _ in range(shakes[0]):
            apply(loop, shake)
        until_no_gain(loop, improve)
        if beats_current(loop) or shakes[0] == largest:
            shakes[0] = 1
        else:
            shakes[0] += 1
        accept_or_undo(loop, accept)
