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
"""The pool is a hash table of so many slots."""
_WORK_A_MOVE = 40
"""A search for a partition gets so many steps for each move that was walked since the last search."""
_MOST_WORK = 20_000_000
_FIRST_INTERVAL = 5
_SWEEPS_TO_LENGTHEN = 3
_LONGEST_INTERVAL = 200
"""The sweeps between searches for a partition grow by one every `_SWEEPS_TO_LENGTHEN` sweeps, up to this."""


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
        problem = cast(Joined, search.problem)
        start = search.begin(self.start)
        yield
        pool = make_pool(_SLOTS, problem.original.size)
        walker = Walker(search, self.moves, start, pool).fitted(search, start)
        last_search = 0
        next_search = 0
        for sweep, _ in enumerate(self.sweeps(search, walker, start), start=1):
            pool.cutoff = search.upper_bound
            if sweep >= next_search:
                work = min((sweep - last_search) * walker.sweep * _WORK_A_MOVE, _MOST_WORK)
                if found := find_partition(pool, problem.markers + 1, work):
                    search.offer(problem.join(found))
                last_search = sweep
                has_gained = search.upper_bound < pool.cutoff
                if has_gained:
                    next_search = sweep + 1
                else:
                    next_search = sweep + min(_FIRST_INTERVAL + sweep // _SWEEPS_TO_LENGTHEN, _LONGEST_INTERVAL)
            yield
