"""Iterated local search."""

from collections.abc import Iterator

from metaseq.basics.settings import param
from metaseq.core.budget import Budget
from metaseq.core.capabilities import Capability
from metaseq.methods.improving import Improving
from metaseq.model.roles import Acceptance, Construction, LocalSearch, Operator, Perturbation
from metaseq.model.search import OrderSearch
from metaseq.operators.acceptance import NotWorse
from metaseq.operators.combinators import until_no_gain
from metaseq.operators.constructions import BestInsertion
from metaseq.operators.descent import Insertion, Swap
from metaseq.operators.one_block import OneBlockGrouping
from metaseq.operators.perturbations import RandomSwaps
from metaseq.operators.tool_graph import ToolGraph


class ILS(Improving):
    """Iterated local search, by default that of Paiva and Carvalho (2016).

    An iteration perturbs the current order, goes round the `improve` operators until none gains, and asks
    `accept` whether to move on. Without a limit it makes the paper's 200 iterations. On a problem with no
    incidence matrix, best insertion and insertion stand in for the two defaults that need one. Moves that a
    user has declared to be fast replace the default descents, here and in the other methods.
    """

    default_budget = Budget(iterations=200)

    start: Operator = param(ToolGraph(), tune=Construction)
    perturb: Operator = param(RandomSwaps(), tune=Perturbation)
    improve: tuple[Operator, ...] = param((Swap(sample=0.26), OneBlockGrouping()), tune=LocalSearch)
    accept: Acceptance = param(NotWorse(), tune=Acceptance)

    def adapted(self, capabilities: frozenset[str]) -> "ILS":
        method = super().adapted(capabilities)
        if Capability.INCIDENCE in capabilities:
            return method
        return method.with_defaults(start=BestInsertion(), improve=(Swap(sample=0.26), Insertion(block=1)))

    def run(self, search: OrderSearch) -> Iterator[None]:
        start = search.begin(self.start)
        current = until_no_gain(search, self.improve, start)
        while True:
            yield
            current = search.take_migrant() or current
            perturbed = search.apply(self.perturb, current)
            candidate = until_no_gain(search, self.improve, perturbed)
            if self.accept.accepts(search, current, candidate):
                current = candidate
