"""Speeds within one process. The things compared take turns, and each counts with its best round."""

import statistics
import time
from collections.abc import Callable, Iterator
from dataclasses import replace

import numba
import numpy as np

import metaseq as ms
from metaseq import kernels


def best_seconds(*jobs: Callable[[], object], rounds: int = 9) -> list[float]:
    best = [float("inf")] * len(jobs)
    for _ in range(rounds + 1):
        for index, job in enumerate(jobs):
            started = time.perf_counter()
            job()
            best[index] = min(best[index], time.perf_counter() - started)
    return best


def crama(jobs: int, tools: int, capacity: int, most: int) -> ms.ToolSwitching:
    return ms.generate("tool-switching", jobs=jobs, tools=tools, capacity=capacity, max_tools=most)[0]


class _Scalar(ms.ToolSwitching):
    """The same problem with only the scalar recurrence behind `evaluate_many`."""

    def routines(self) -> kernels.Routines:
        return replace(super().routines(), score_orders=None)


def evaluation() -> Iterator[str]:
    orders = np.argsort(np.random.default_rng(0).random((20_000, 40)))
    for capacity in 20, 30:
        problem = crama(40, 60, capacity, 20)
        scalar = _Scalar(problem.matrix, capacity)
        fast, slow, plain = best_seconds(
            lambda problem=problem: problem.evaluate_many(orders),
            lambda scalar=scalar: scalar.evaluate_many(orders),
            lambda problem=problem: [problem.evaluate(order) for order in orders[:20]],
            rounds=30,
        )
        yield (
            f"40 x 60, capacity {capacity}: vector {fast / 2e-5:.0f} ns an order, scalar {slow / 2e-5:.0f} ns "
            f"({slow / fast:.1f}x), plain KTNS {plain / 2e-5:.0f} us"
        )


def moves() -> Iterator[str]:
    problems = [crama(jobs, 105, 45, 39) for jobs in (70, 700)]
    rounds = [[ms.solve(problem, "annealing", time_limit=1) for problem in problems] for _ in range(4)]
    small, large = (min(run.seconds / run.evaluations for run in runs) * 1e9 for runs in zip(*rounds))
    yield f"annealing, 105 tools: {small:.0f} ns a move with 70 jobs, {large:.0f} ns with 700 ({large / small:.2f}x)"


def threads() -> Iterator[str]:
    problem = crama(70, 105, 45, 39)
    for method in "annealing", "auto":
        rounds = [[ms.solve(problem, method, time_limit=1, workers=count) for count in (1, 2)] for _ in range(7)]
        ratio = statistics.median(two.evaluations / two.seconds * one.seconds / one.evaluations for one, two in rounds)
        yield f"{method}: two workers make {ratio:.2f}x the evaluations a second of one (median of 7 pairs)"


@numba.njit(nogil=True)
def _reverse_while_better(scorer, order):
    size = len(order)
    moves, limits = np.empty((size, kernels.MOVE_FIELDS), np.int64), np.empty(size)
    kernels.anchor(scorer, order)
    start = idle = 0
    while idle < size and not kernels.stopped(scorer):
        start, idle, count, first = (start + 1) % size, idle + 1, 0, 0
        for end in range(start + 2, size + 1):
            kernels.set_reversal(moves[count], start, end)
            limits[count] = scorer.energy
            count += 1
        while (first := first + kernels.seek(scorer, moves[first:count], limits[first:])) < count:
            if scorer.found_cost < scorer.cost:
                kernels.commit(scorer, moves[first])
                limits[first:count], idle = scorer.energy, 0
            first += 1
    kernels.copy_anchored(scorer, order)


class OwnReversal(ms.LocalSearch):
    """`Reversal` as a user would write it, from the public kernels."""

    def apply(self, search, order):
        _reverse_while_better(search.scorer, order)


def own_operator() -> Iterator[str]:
    problem, pair = crama(70, 105, 45, 39), (ms.Reversal(), OwnReversal())
    rounds = [
        [ms.solve(problem, ms.ILS(improve=[part]), iterations=300).operators[part.name] for part in pair]
        for _ in range(9)
    ]
    built_in, own = (min(counts.seconds / counts.evaluations for counts in runs) * 1e9 for runs in zip(*rounds))
    yield f"reversal descent: built in {built_in:.0f} ns a move, a user's copy {own:.0f} ns ({own / built_in:.2f}x)"


def _many_pieces() -> ms.Cutting:
    """HiGHS goes for seconds without a look at the clock on such quantities and costs."""
    pieces = [(f"piece {size}", size, 100_000 + 37 * size) for size in (19, 23, 31, 43, 58)]
    return ms.Cutting(pieces, [(131, 1.234567891234), (149, 1.456789123456)], saw_capacity=7, cycle_cost=0.31234567)


def time_limits() -> Iterator[str]:
    general = [
        "auto",
        "exact",
        "ils",
        "annealing",
        "tempering",
        "brkga",
        "cs-brkga",
        "memetic",
        "beam",
        "partial-order",
        "partial-order-5",
    ]
    cases = [
        (crama(70, 105, 45, 39), general),
        (crama(700, 1050, 400, 350), general),
        (crama(10, 10, 4, 4), ["tang-denardo", "network-flow"]),
        (ms.generate("open-stacks", patterns=1000, pieces=1000)[0], [*general, "pattern-dp", "dlb5"]),
        (ms.generate("cutting", kinds=60, mean_demand=5000, saw_capacity=50)[0], ["auto", "hrc"]),
        (_many_pieces(), ["auto", "exact"]),
    ]
    for problem, methods in cases:
        late = {}
        for method in methods:
            ms.solve(problem, method, time_limit=0.05)
            started = time.perf_counter()
            result = ms.solve(problem, method, time_limit=0.3)
            late[method] = time.perf_counter() - started - result.compile_seconds - 0.3
        worst = max(late, key=late.__getitem__)
        yield f"{problem.summary()}: the latest of {len(late)} is {worst}, by {max(late[worst], 0) * 1e3:.0f} ms"
