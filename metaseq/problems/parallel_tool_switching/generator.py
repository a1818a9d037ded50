"""Random instances: tools as for one machine, on identical or unrelated machines."""

import itertools
from collections.abc import Iterator
from typing import Annotated

import numpy as np

from metaseq.basics.settings import Settings, param
from metaseq.basics.signatures import NOT_IN_FILES
from metaseq.problems.parallel_tool_switching.machines import MOST_MACHINES, Machine
from metaseq.problems.parallel_tool_switching.problem import ParallelToolSwitching
from metaseq.problems.parallel_tool_switching.shop import Objective
from metaseq.problems.tool_switching.generator import CramaGenerator


class ShopGenerator(Settings):
    """Jobs draw their tools as for one machine, and their times evenly from 1 to `max_time`.

    If the machines are `unrelated`, each draws its own times and a switch time of up to `switch_time`, and the
    capacities rise evenly from two thirds of `capacity`, so that large jobs fit only some.
    """

    jobs: int = param(low=1, high=20_000)
    tools: int = param(low=1, high=20_000)
    capacity: int = param(low=1)
    machines: int = param(low=1, high=MOST_MACHINES)
    switch_time: int = param(5, low=0, high=10**6)
    max_time: int = param(60, low=1, high=10**6)
    unrelated: bool = False
    min_tools: int | None = param(None, low=1)
    max_tools: int | None = param(None, low=1)
    objective: Annotated[Objective, NOT_IN_FILES] = "makespan"

    def series(self, seed: int) -> Iterator[ParallelToolSwitching]:
        return map(self.generate, itertools.count(seed))

    def generate(self, seed: int) -> ParallelToolSwitching:
        matrix = CramaGenerator(**self.model_dump(include=set(CramaGenerator.model_fields))).generate(seed).matrix
        rng, machines = np.random.default_rng([seed, 1]), [Machine(self.capacity, self.switch_time)] * self.machines
        times = rng.integers(1, self.max_time + 1, (self.machines, self.jobs))
        if self.unrelated:
            capacities = np.ceil(np.linspace(self.capacity, self.capacity * 2 / 3, self.machines)[::-1]).astype(int)
            switch_times = rng.integers(-(-self.switch_time // 2), self.switch_time + 1, self.machines)
            machines = list(map(Machine, capacities.tolist(), switch_times.tolist()))
        kind = "unrelated" if self.unrelated else "identical"
        name = f"{kind}-{self.machines}x{self.jobs}x{self.tools}-c{self.capacity}-s{seed}"
        times = times if self.unrelated else times[0]
        return ParallelToolSwitching(matrix, times, machines, objective=self.objective, name=name)


def samples() -> Iterator[ParallelToolSwitching]:
    yield ShopGenerator(jobs=5, tools=10, capacity=4, machines=2).generate(1)
    yield ShopGenerator(jobs=12, tools=20, capacity=9, machines=3, unrelated=True, objective="flow-time").generate(2)
