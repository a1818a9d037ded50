"""Iterated local search."""

from collections.abc import Iterator
from typing import Any

from metaseq.basics.settings import param
from metaseq.compiler.arrays import Ints
from metaseq.compiler.jit import kernel
from metaseq.core.budget import Budget
from metaseq.core.capabilities import Capability
from metaseq.methods.improving import Improving, descents_for, kick_for
from metaseq.model.batches import in_batches
from metaseq.model.composition import Composition
from metaseq.model.roles import Acceptance, Construction, LocalSearch, Operator, Perturbation
from metaseq.model.search import OrderSearch
from metaseq.model.steps import Loop, accept_or_undo, apply, begin_iteration, until_no_gain
from metaseq.operators.acceptance import Cooling, NotWorse
from metaseq.operators.constructions import BestInsertion
from metaseq.operators.descent import Insertion, Swap
from metaseq.operators.one_block import OneBlockGrouping
from metaseq.operators.perturbations import RandomSwaps
from metaseq.operators.tool_graph import ToolGraph


class ILS(Improving):
    """Iterated local search, by default that of Paiva and Carvalho (2016).

    An iteration perturbs the current order, goes round the `improve` operators until none gains, and asks
    `accept` whether to move on. Without a limit it makes the paper's 200 iterations. On a problem with no
    incidence matrix, or with several sequences, the parts that you leave open are chosen by what the problem declares.
    """

    default_budget = Budget(iterations=200)

    start: Operator = param(ToolGraph(), tune=Construction)
    perturb: Operator = param(RandomSwaps(), tune=Perturbation)
    improve: tuple[Operator, ...] = param((Swap(sample=0.26), OneBlockGrouping()), tune=LocalSearch)
    accept: Acceptance = param(NotWorse(), tune=Acceptance)

    def _open_choices(self, capabilities: frozenset[str]) -> dict[str, Any]:
        if Capability.INCIDENCE in capabilities and Capability.SEQUENCES not in capabilities:
            return {}
        return {"perturb": kick_for(capabilities), "improve": descents_for(capabilities), "accept": Cooling()}

    def adapted(self, capabilities: frozenset[str]) -> "ILS":
        method = super().adapted(capabilities)
        if Capability.INCIDENCE in capabilities:
            return method
        return method.with_defaults(start=BestInsertion(), improve=(Swap(sample=0.26), Insertion(block=1)))

    def run(self, search: OrderSearch) -> Iterator[None]:
        parts = Composition(search, self)
        perturb = parts.add(self.perturb)
        improve = parts.add_all(self.improve)
        accept = parts.add_rule(self.accept)
        start = parts.once(until_no_gain, search.begin(self.start), improve)
        yield from in_batches(parts, _iterate, start, perturb, improve, accept)


@kernel
def _iterate(loop: Loop, perturb: int, improve: Ints, accept: int) -> None:
    while begin_iteration(loop):
        apply(loop, perturb)
        until_no_gain(loop, improve)
        accept_or_undo(loop, accept)
