"""Prefix states of tool switching: the jobs done, and the window over the tools that are still wanted.

A prefix's cost is its loads. Its bound adds the wanted tools that cannot be in the magazine, or what the jobs that are
left need among themselves.
"""

import numpy as np

from metaseq.compiler.arrays import Floats, Ints, Pointer
from metaseq.compiler.bitsets import add, contains, words_for
from metaseq.compiler.jit import inlined, kernel
from metaseq.compiler.llvm import advance, pointer_to, popcount
from metaseq.compiler.struct import Struct
from metaseq.model.prefixes import Prefixes, set_branch
from metaseq.problems.tool_switching.completions import LANES, Completions, bounds_after, extend, make_completions
from metaseq.problems.tool_switching.recurrence import Jobs, switches_for, words_of
from metaseq.problems.tool_switching.window import Needs, append, handicap

_USE_WEIGHT = 0.25
"""Roughly the loads that one more tool use still to come will cause."""


_ONCE, _TWICE, _AFTER_JOB = range(3)
"""The tools that one job or more still wants, that two or more do, and that are wanted after the next job."""


class _States(Struct):
    """A state is `done_words` words of jobs, and then a window."""

    jobs: Jobs
    completions: Completions
    done_words: int
    stride: int
    wanted: Ints  # the tools of the jobs that are not done
    window: Ints
    reach: Ints


def make_prefixes(jobs: Jobs, longest_window: int) -> Prefixes:
    done_words, words = words_for(len(jobs.tools) - 1), jobs.tools.shape[1]
    window = np.zeros((words + 1, longest_window), np.int64)
    window[1:, 0] = jobs.tools[-1] & np.bitwise_or.reduce(jobs.tools[:-1])
    data = _States(
        jobs=jobs,
        completions=make_completions(jobs),
        done_words=done_words,
        stride=longest_window,
        wanted=np.zeros((3, words), np.int64),
        window=np.zeros_like(window),
        reach=np.zeros(longest_window, np.int64),
    )
    root = np.concatenate([np.zeros(done_words, np.int64), window.ravel()])
    return Prefixes(data, root, _branch, _append, float(jobs.tool_counts[-1]), _handicap, done_words)


@inlined
def _window_of(data: _States, state: Ints) -> Pointer:
    return advance(pointer_to(state), data.done_words)


@inlined
def _find_wanted(data: _States, state: Ints) -> int:
    """Fill in `data.wanted`, and return the tool uses that are still to come."""
    jobs, words, uses = data.jobs, words_of(data.jobs), 0
    tools = pointer_to(jobs.tools)
    for word in range(words):
        once = twice = uses = 0
        for job in range(len(jobs.tools) - 1):
            is_open = not contains(pointer_to(state), job)
            twice |= once & tools[job * words + word] & -is_open
            once |= tools[job * words + word] & -is_open
            uses += jobs.tool_counts[job] * is_open
        data.wanted[_ONCE, word], data.wanted[_TWICE, word] = once, twice
    return uses


@kernel
def _step(data: _States, window: Pointer, job: int, following: Pointer) -> tuple[int, int]:
    """Append a job. Returns its loads, and the wanted tools that will certainly have to be loaded later."""
    jobs, words = data.jobs, words_of(data.jobs)
    tools, wanted, wanted_count = advance(pointer_to(jobs.tools), job * words), pointer_to(data.wanted[_AFTER_JOB]), 0
    for word in range(words):
        wanted[word] = data.wanted[_ONCE, word] & ~tools[word] | data.wanted[_TWICE, word]
        wanted_count += popcount(wanted[word])
    needs = Needs(tools, jobs.capacity - jobs.tool_counts[job])
    kept = append(window, needs, wanted, following, pointer_to(data.reach), data.stride, words)
    return jobs.tool_counts[job] - kept, wanted_count - data.reach[0]


@inlined
def _free_job(data: _States, state: Ints) -> int:
    """A job whose tools are all surely in the magazine, or -1. Doing it now changes nothing but `done`."""
    jobs, window = data.jobs, _window_of(data, state)
    for job in range(len(jobs.tools) - 1):
        lacking = 0
        for word in range(words_of(jobs)):
            lacking |= jobs.tools[job, word] & ~window[(word + 1) * data.stride]
        if lacking == 0 and not contains(pointer_to(state), job):
            return job
    return -1


@kernel
def _branch(data: _States, state: Ints, cost: float, cutoff: float, branches: Floats) -> int:
    jobs, uses, free_job, count = data.jobs, _find_wanted(data, state), _free_job(data, state), 0
    extend(data.completions)
    completions = bounds_after(data.completions, pointer_to(state))
    for job in range(len(jobs.tools) - 1):
        if not contains(pointer_to(state), job) and free_job in (-1, job):
            loads, later = _step(data, _window_of(data, state), job, pointer_to(data.window))
            bound = switches_for(jobs, int(cost) + loads) + completions[job & (LANES - 1)]
            bound = max(bound, switches_for(jobs, int(cost) + loads + later))
            if bound < cutoff:
                guide = cost + loads + later + _USE_WEIGHT * (uses - jobs.tool_counts[job])
                set_branch(branches, count, job, cost + loads, bound, guide)
                count += 1
    return count


@kernel
def _append(data: _States, state: Ints, job: int, child: Ints) -> None:
    for word in range(data.done_words):
        child[word] = state[word]
    add(pointer_to(child), job)
    _find_wanted(data, state)
    _step(data, _window_of(data, state), job, _window_of(data, child))


@kernel
def _handicap(data: _States, state: Ints, other: Ints) -> float:
    return float(handicap(_window_of(data, state), _window_of(data, other), data.stride, words_of(data.jobs)))
