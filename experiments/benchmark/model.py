"""What a move costs under the one model, on the gallery's generated problems."""

import time
from collections.abc import Iterator

import numpy as np
from numba import njit

import metaseq as ms
from experiments.gallery import job_shop, orienteering, routing_with_windows, unrelated_machines
from metaseq import kernels

_MOVES = 20_000
_REACH = 10
"""The moves lie within so many positions of the middles, so that larger data is no further from the CPU."""


@njit
def _score_each(scorer, moves, limits):
    for index in range(len(moves)):
        kernels.seek(scorer, moves[index : index + 1], limits)


def _nanoseconds_a_move(problem: ms.Problem, length: int) -> float:
    """Insertions, and exchanges of short blocks and of tails, between two sequences of this length. All are scored."""
    joined, rng = problem.joined, np.random.default_rng(0)
    scorer = joined.make_scorer()
    kernels.anchor(scorer, joined.join([np.arange(length), length + np.arange(length)]))
    moves = np.zeros((_MOVES, kernels.MOVE_FIELDS), np.int64)
    for move in moves:
        here, there = rng.integers(-_REACH, _REACH, 2) + length // 2 + [0, length + 1]
        kind, (first, second) = rng.integers(2 if problem.rules.has_optional else 3), rng.integers(1, 4, 2)
        if kind == 0:
            kernels.set_insertion(move, there, there + second, here, False)
        elif kind == 1:
            move[:] = here, here + first, there, there + second, 0
        else:
            move[:] = here, length, there, joined.size, 0
    seconds = []
    for _ in range(10):
        started = time.perf_counter()
        _score_each(scorer, moves, np.full(1, np.inf))
        seconds.append(time.perf_counter() - started)
    return min(seconds) / _MOVES * 1e9


def growing_sequences() -> Iterator[str]:
    generators = {
        "routing with time windows": lambda size: routing_with_windows.generate(size, vans=2),
        "orienteering": orienteering.generate,
        "unrelated machines": lambda size: unrelated_machines.generate(size, machines=2),
    }
    for title, generate in generators.items():
        times = {length: _nanoseconds_a_move(generate(2 * length), length) for length in (30, 300, 1500)}
        yield f"{title}: " + ", ".join(f"{taken:.0f} ns with {length:,} a sequence" for length, taken in times.items())


def _makespan_of_operations(shop, order):
    machines, times = shop
    job_ends, machine_ends = np.zeros(len(times), np.int64), np.zeros(times.shape[1], np.int64)
    for operation in order:
        job, step = divmod(operation, times.shape[1])
        machine = machines[job, step]
        job_ends[job] = machine_ends[machine] = max(job_ends[job], machine_ends[machine]) + times[job, step]
    return job_ends.max()


def precedences() -> Iterator[str]:
    """A job shop as an order of operations: annealing's moves a second with the jobs' precedences, against none."""
    for jobs, machines in (10, 10), (20, 20):
        shop, size = job_shop.generate(jobs, machines=machines).data, jobs * machines
        pairs = [(operation - 1, operation) for operation in range(size) if operation % machines]
        pair = [ms.CustomProblem(_makespan_of_operations, shop, size, precedences=given) for given in (None, pairs)]
        rounds = [[ms.solve(problem, "adaptive-annealing", time_limit=0.5) for problem in pair] for _ in range(5)]
        without, bound = (max(run.evaluations / run.seconds for run in runs) for runs in zip(*rounds))
        yield f"{jobs} jobs on {machines} machines: {bound / without:.2f}x the scored moves a second"
