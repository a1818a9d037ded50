"""Rules that decide whether a search moves on to a candidate."""

import math
import weakref
from collections import deque

from metaseq.basics.settings import param
from metaseq.model.roles import Acceptance
from metaseq.model.search import OrderSearch, Solution


class Better(Acceptance):
    """Accept a lower cost, or an equal cost with a better tie-break."""

    def accepts(self, search: OrderSearch, current: Solution, candidate: Solution) -> bool:
        return candidate.rank < current.rank


class NotWorse(Acceptance):
    """Accept an equal or lower cost."""

    def accepts(self, search: OrderSearch, current: Solution, candidate: Solution) -> bool:
        return candidate.cost <= current.cost


class Always(Acceptance):
    """Accept everything: a random walk."""

    def accepts(self, search: OrderSearch, current: Solution, candidate: Solution) -> bool:
        return True


class Threshold(Acceptance):
    """Accept a cost within a `margin` of the best, as a share of it. The margin shrinks to 0 at the end."""

    margin: float = param(0.02, low=0, tune=(0.002, 0.1), log=True)

    def accepts(self, search: OrderSearch, current: Solution, candidate: Solution) -> bool:
        best = search.upper_bound
        threshold = best + abs(best) * self.margin * (1 - search.progress)
        return candidate.cost <= max(current.cost, threshold)


class Metropolis(Acceptance):
    """Accept a worse cost by chance. One that is worse by the share `worse` has even odds at the start."""

    worse: float = param(0.005, above=0, tune=(0.0005, 0.05), log=True)

    def accepts(self, search: OrderSearch, current: Solution, candidate: Solution) -> bool:
        temperature = self.worse * abs(current.cost) * (1 - search.progress) / math.log(2)
        return candidate.cost <= current.cost + temperature * search.rng.exponential()


class LateAcceptance(Acceptance):
    """Accept a cost that is no worse than now, or than `length` decisions ago (Burke and Bykov 2017)."""

    length: int = param(50, low=1, high=10**7, tune=(5, 2000), log=True)

    def accepts(self, search: OrderSearch, current: Solution, candidate: Solution) -> bool:
        histories = search.memory.setdefault(self, weakref.WeakKeyDictionary())  # A subsearch has its own.
        if search not in histories:
            histories[search] = deque([current.cost] * self.length)
        history = histories[search]
        earlier_cost = history.popleft()
        is_accepted = candidate.cost <= max(current.cost, earlier_cost)
        history.append(candidate.cost if is_accepted else current.cost)
        return is_accepted
