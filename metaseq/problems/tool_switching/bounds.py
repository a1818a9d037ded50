"""Quick lower bounds on the switches."""

import numpy as np

from metaseq.core.arrays import Ints
from metaseq.core.bitsets import count_common
from metaseq.core.jit import compiled
from metaseq.core.llvm import pointer_to
from metaseq.problems.tool_switching.recurrence import Jobs


@compiled
def spanning_tree_bound(jobs: Jobs) -> int:
    """The lightest tree over the jobs, where two jobs in a row need |union| - capacity switches.

    An order is a path, and so a tree (Laporte, Salazar-González and Semet 2004). The tools loaded at the
    start count as one more job.
    """
    tools, counts = jobs.tools, jobs.tool_counts
    size = len(tools) - (counts[-1] == 0)
    distance: Ints = np.full(size, 1 << 40)
    latest = weight = 0
    for _ in range(size - 1):
        distance[latest], nearest = -1, -1
        for job in range(size):
            if distance[job] >= 0:
                shared = count_common(pointer_to(tools[latest]), pointer_to(tools[job]), tools.shape[1])
                distance[job] = min(distance[job], max(counts[latest] + counts[job] - shared - jobs.capacity, 0))
                if nearest < 0 or distance[job] < distance[nearest]:
                    nearest = job
        latest, weight = nearest, weight + distance[nearest]
    return weight
