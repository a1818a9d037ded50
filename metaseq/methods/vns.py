"""Variable neighbourhood search."""

from collections.abc import Iterator

from metaseq.basics.settings import param
from metaseq.methods.improving import Improving
from metaseq.model.roles import Acceptance, Construction, LocalSearch, Operator, Perturbation
from metaseq.model.search import OrderSearch
from metaseq.operators.acceptance import NotWorse
from metaseq.operators.combinators import until_no_gain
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

    def run(self, search: OrderSearch) -> Iterator[None]:
        start = search.begin(self.start)
        current = until_no_gain(search, self.improve, start)
        shakes = 1
        while True:
            yield
            current = search.take_migrant() or current
            shaken = current
            for _ in range(shakes):
                shaken = search.apply(self.shake, shaken)
            candidate = until_no_gain(search, self.improve, shaken)
            if candidate.rank < current.rank or shakes == self.largest:
                shakes = 1
            else:
                shakes += 1
            if self.accept.accepts(search, current, candidate):
                current = candidate
