"""Rules that decide whether a search moves on to a candidate."""

import math
from typing import Self

import numpy as np
from pydantic import model_validator

from metaseq.basics.settings import param
from metaseq.compiler.arrays import Floats, Ints
from metaseq.compiler.jit import inlined
from metaseq.compiler.stream import exponential
from metaseq.core.feasibility import INFEASIBLE
from metaseq.model.draft import Draft
from metaseq.model.roles import Acceptance, Kernel
from metaseq.model.search import OrderSearch
from metaseq.model.steps import is_gain

_RISES_REMEMBERED = 1000
_ROUNDING = 1e-9
"""A rise by a smaller share of the energy says nothing of the scale."""


class Better(Acceptance):
    """Accept a lower cost, or an equal cost with a better tie-break."""

    def as_kernel(self, search: OrderSearch) -> Kernel:
        return _is_better, None


@inlined
def _is_better(draft: Draft, settings: None) -> bool:
    return is_gain(draft.scorer.cost, draft.scorer.energy, draft.current_cost, draft.current_energy)


class NotWorse(Acceptance):
    """Accept an equal or lower cost."""

    def as_kernel(self, search: OrderSearch) -> Kernel:
        return _is_not_worse, None


@inlined
def _is_not_worse(draft: Draft, settings: None) -> bool:
    return not is_gain(draft.current_cost, 0.0, draft.scorer.cost, 0.0)


class Always(Acceptance):
    """Accept everything: a random walk."""

    def as_kernel(self, search: OrderSearch) -> Kernel:
        return _always, None


@inlined
def _always(draft: Draft, settings: None) -> bool:
    return True


class Threshold(Acceptance):
    """Accept a cost within a `margin` of the best, as a share of it. The margin shrinks to 0 at the end."""

    margin: float = param(0.02, low=0, tune=(0.002, 0.1), log=True)

    def as_kernel(self, search: OrderSearch) -> Kernel:
        return _is_within_threshold, float(self.margin)


@inlined
def _is_within_threshold(draft: Draft, margin: float) -> bool:
    threshold = draft.best_cost + abs(draft.best_cost) * margin * (1 - draft.progress)
    return draft.scorer.cost <= draft.current_cost or draft.scorer.cost <= threshold


class Metropolis(Acceptance):
    """Accept a worse cost by chance. One that is worse by the share `worse` has even odds at the start."""

    worse: float = param(0.005, above=0, tune=(0.0005, 0.05), log=True)

    def as_kernel(self, search: OrderSearch) -> Kernel:
        return _passes_by_chance, float(self.worse)


@inlined
def _passes_by_chance(draft: Draft, worse: float) -> bool:
    temperature = draft.temperature = worse * abs(draft.current_cost) * (1 - draft.progress) / math.log(2)
    return draft.scorer.cost <= draft.current_cost + temperature * exponential(draft.stream)


class LateAcceptance(Acceptance):
    """Accept a cost that is no worse than now, or than `length` decisions ago (Burke and Bykov 2017)."""

    length: int = param(50, low=1, high=10**7, tune=(5, 2000), log=True)

    def as_kernel(self, search: OrderSearch) -> Kernel:
        return _is_no_worse_than_before, (np.empty(self.length), np.zeros(1, np.int64))


@inlined
def _is_no_worse_than_before(draft: Draft, settings: tuple[Floats, Ints]) -> bool:
    history, decisions = settings
    if not decisions[0]:
        for slot in range(len(history)):
            history[slot] = draft.current_cost
    slot = decisions[0] % len(history)
    decisions[0] += 1
    is_accepted = draft.scorer.cost <= max(draft.current_cost, history[slot])
    history[slot] = draft.scorer.cost if is_accepted else draft.current_cost
    return is_accepted


class Cooling(Acceptance):
    """Accept a higher energy by chance, at a temperature that is fitted to the rises which the iterations really make.

    So it suits costs of any scale. It never gives up a feasible solution for one that is not.

    Attributes:
        hot, cold: The temperature at the start and at the end, as a share of the typical rise.
    """

    hot: float = param(0.4, above=0, tune=(0.05, 2.0), log=True)
    cold: float = param(0.04, above=0, tune=(0.002, 0.05), log=True)

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.cold > self.hot:
            raise ValueError(f"cold ({self.cold}) must not exceed hot ({self.hot})")
        return self

    def as_kernel(self, search: OrderSearch) -> Kernel:
        return _passes_while_cooling, (math.log(self.hot), math.log(self.cold), np.zeros(2))


@inlined
def _passes_while_cooling(draft: Draft, settings: tuple[float, float, Floats]) -> bool:
    """The typical rise is a geometric mean, which a few huge ones do not sway. The tally has its logarithm."""
    log_hot, log_cold, tally = settings
    scorer = draft.scorer
    if max(scorer.cost, draft.current_cost) >= INFEASIBLE:
        return scorer.cost <= draft.current_cost
    rise = scorer.energy - draft.current_energy
    if rise <= _ROUNDING * abs(draft.current_energy):
        return True
    tally[0] = min(tally[0] + 1, _RISES_REMEMBERED)
    tally[1] += (math.log(rise) - tally[1]) / tally[0]
    temperature = draft.temperature = math.exp(tally[1] + log_hot + draft.progress * (log_cold - log_hot))
    return rise <= temperature * exponential(draft.stream)
