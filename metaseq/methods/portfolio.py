"""Several methods on one problem."""

from collections.abc import Iterator
from typing import Any, Self

from pydantic import Field, PositiveFloat, model_validator

from metaseq.core.roles import Method
from metaseq.core.search import Search


class Portfolio(Method):
    """Run several `methods` that share their best cost and bound.

    They are dealt out to the workers. Those on one worker take turns, in proportion to their `shares`.
    """

    needs = ()

    methods: tuple[Method, ...] = Field(min_length=1)
    shares: tuple[PositiveFloat, ...] | None = None

    @model_validator(mode="after")
    def _check_shares(self) -> Self:
        if self.shares is not None and len(self.shares) != len(self.methods):
            raise ValueError("give one share for each method")
        return self

    def islands(self, workers: int) -> list[Method]:
        islands: list[Method] = []
        for worker in range(workers):
            hand = slice(worker % len(self.methods), None, workers)
            shares = None if self.shares is None else self.shares[hand]
            islands.append(Portfolio(methods=self.methods[hand], shares=shares))
        return islands

    def run(self, search: Search[Any]) -> Iterator[None]:
        weights = self.shares or (1,) * len(self.methods)
        shares = [weight / sum(weights) for weight in weights]
        # Turns go by the clock only where the result depends on it anyway. Then all phases end together.
        is_timed = search.budget.time_limit is not None and search.budget.iterations is None
        is_counted = search.budget.iterations is not None
        phases = [search.phase(method, share if is_counted else 1) for method, share in zip(self.methods, shares)]
        used = dict.fromkeys(range(len(phases)), 0.0)
        while used:
            turn = min(used, key=lambda phase: used[phase])
            started, iteration = search.seconds, search.iteration
            try:
                next(phases[turn])
            except StopIteration:
                del used[turn]
                continue
            spent = search.seconds - started if is_timed else 1 + search.iteration - iteration
            used[turn] += spent / shares[turn]
            yield
