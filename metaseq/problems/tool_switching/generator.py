"""Random instances as Crama, Kolen, Oerlemans and Spieksma (1994) draw them."""

import itertools
from collections.abc import Iterator

import numpy as np

from metaseq.basics.errors import InputError
from metaseq.basics.settings import Settings, param
from metaseq.problems.tool_switching.problem import ToolSwitching

_TRIES = 2000


class CramaGenerator(Settings):
    """Each job draws its number of tools from `min_tools` to `max_tools`, and then the tools.

    A job whose tools include another's, or are included in them, is drawn again. The two limits default
    to a third of the capacity and all of it, as in Crama et al.'s tightest groups.
    """

    jobs: int = param(low=1, high=20_000)
    tools: int = param(low=1, high=20_000)
    capacity: int = param(low=1)
    min_tools: int | None = param(None, low=1)
    max_tools: int | None = param(None, low=1)

    def series(self, seed: int) -> Iterator[ToolSwitching]:
        return map(self.generate, itertools.count(seed))

    def generate(self, seed: int) -> ToolSwitching:
        most = self.max_tools or min(self.capacity, self.tools)
        least = self.min_tools or max(round(most / 3), min(2, most))
        if not least <= most <= min(self.capacity, self.tools):
            raise InputError(
                f"jobs cannot need {least} to {most} tools: there are {self.tools}, and {self.capacity} fit"
            )
        rng = np.random.default_rng(seed)
        needs = np.zeros((self.tools, self.jobs), bool)
        counts = np.zeros(self.jobs, np.int64)
        for job in range(self.jobs):
            for _ in range(_TRIES):
                drawn = rng.choice(self.tools, rng.integers(least, most + 1), replace=False)
                if (needs[drawn, :job].sum(axis=0) < np.minimum(counts[:job], len(drawn))).all():
                    break
            else:
                raise InputError(
                    f"found only {job} of {self.jobs} jobs of which none includes another; "
                    "ask for fewer jobs, more tools or a higher min_tools"
                )
            needs[drawn, job], counts[job] = True, len(drawn)
        return ToolSwitching(needs, self.capacity, name=f"crama-{self.jobs}x{self.tools}-c{self.capacity}-s{seed}")


def samples() -> Iterator[ToolSwitching]:
    yield CramaGenerator(jobs=7, tools=10, capacity=4).generate(1)
    yield CramaGenerator(jobs=12, tools=70, capacity=14).generate(2)
    yield ToolSwitching([[1, 0], [1, 0], [0, 1]], 2, loaded=["3"])
