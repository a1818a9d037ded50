"""Greedy randomized adaptive search."""

from collections.abc import Iterator

from metaseq.basics.settings import param
from metaseq.methods.improving import Improver, Improving
from metaseq.model.roles import Crossover, LocalSearch, Operator
from metaseq.model.search import OrderSearch
from metaseq.operators.descent import Reinsertion, Swap
from metaseq.operators.repairs import RandomizedGreedy


class GRASP(Improving):
    """Feo and Resende's GRASP (1995). An iteration builds an order and improves it.

    Attributes:
        relink: A crossover of each new order with the best so far, such as `path-relinking`. Its child is improved too.
    """

    start: Operator = param(RandomizedGreedy(), tune=["randomized-greedy", "best-insertion", "greedy"])
    improve: tuple[Operator, ...] = param((Reinsertion(), Swap()), tune=LocalSearch)
    relink: Crossover | None = None

    def run(self, search: OrderSearch) -> Iterator[None]:
        improver = Improver(search, self, self.improve)
        improver.improve(search.begin(self.start))
        while True:
            yield
            best = search.take_migrant() or search.best
            built = search.apply(self.start)
            improved = improver.improve(built)
            if self.relink and best:
                child = search.breed(self.relink, improved, best)
                improver.improve(child)
