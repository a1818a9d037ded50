"""Tempering that also puts together sequences which it has met at different times."""

from collections.abc import Iterator
from typing import cast

from metaseq.basics.settings import param
from metaseq.core.capabilities import Capability
from metaseq.methods.annealing import Tempering
from metaseq.model.joined import Joined
from metaseq.model.search import OrderSearch
from metaseq.operators.pool import find_partition, make_pool
from metaseq.operators.walk import Walker

_SLOTS = 2**17
_WORK_A_MOVE, _MOST_WORK = 40, 20_000_000


class Recombination(Tempering):
    """Tempering with a pool of sequences, after Rochat and Taillard (1995), for the worst of sequences that are alike.

    To beat the best solution, all sequences must be good at once, which a walk seldom sees. But it often sees each
    of them. So at growing intervals, good sequences are sought that hold every element once.
    The `replicas` are those of `tempering`.
    """

    needs = (Capability.POOLABLE,)

    hot: float = param(1.0, above=0, tune=(0.2, 3.0), log=True)
    cold: float = param(0.08, above=0, tune=(0.01, 0.2), log=True)
    replicas: int = param(4, low=2, high=1000, tune=(3, 16))

    def run(self, search: OrderSearch) -> Iterator[None]:
        problem, start = cast(Joined, search.problem), search.begin(self.start)
        yield
        pool = make_pool(_SLOTS, problem.original.size)
        walker = Walker(search, self.moves, start, pool).fitted(search, start)
        due = last = 0
        for sweep, _ in enumerate(self.sweeps(search, walker, start), start=1):
            pool.cutoff = search.upper_bound
            if sweep >= due:
                work = min((sweep - last) * walker.sweep * _WORK_A_MOVE, _MOST_WORK)
                if found := find_partition(pool, problem.markers + 1, work):
                    search.offer(problem.join(found))
                last, due = sweep, sweep + (1 if search.upper_bound < pool.cutoff else min(5 + sweep // 3, 200))
            yield
