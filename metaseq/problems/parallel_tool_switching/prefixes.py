"""Prefix states: the machines are filled in turn, and a marker closes one and opens the next.

A state holds the jobs done and the machine, then its loads and processing time, and then its window over the
tools that are still wanted. Of machines that are alike, each must take the first job that is left for it.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from metaseq.compiler.arrays import Bools, Floats, Ints, Pointer
from metaseq.compiler.bitsets import add, contains, words_for
from metaseq.compiler.jit import inlined, kernel
from metaseq.compiler.llvm import advance, pointer_to, popcount
from metaseq.compiler.struct import Struct
from metaseq.model.prefixes import Prefixes, set_branch
from metaseq.problems.parallel_tool_switching.shop import Shop
from metaseq.problems.tool_switching.recurrence import Jobs, longest_window, words_of
from metaseq.problems.tool_switching.window import Needs, append, count_kept, handicap, start_window

_MAKESPAN, _FLOW_TIME, _SWITCHES = range(3)
_OBJECTIVES = {"makespan": _MAKESPAN, "flow-time": _FLOW_TIME, "switches": _SWITCHES}
_MACHINE, _MAY_CLOSE, _LOADS, _WORKED, _WINDOW = range(5)
"""The fields after the jobs done. The processing time is a float in a word's place."""


class _States(Struct):
    objective: int
    jobs: Jobs
    size: int
    done_words: int
    stride: int
    capacities: Ints
    switch_times: Floats
    times: Floats
    allowed: Bools
    # By machine, of it and all after it:
    are_alike: Bools
    least_times: Floats  # by job too
    least_switch_time: Floats
    slots: Ints  # with one more row, of 0
    by_time: Ints  # the jobs, the longest first
    wanted: Ints
    reach: Ints
    child: Ints


def make_prefixes(shop: Shop) -> Prefixes:
    jobs, size, kinds = shop.as_jobs(), shop.needs.shape[1], shop.kinds(shop.loaded)
    done_words, stride = words_for(size), longest_window(jobs, len(shop.needs))
    root = np.zeros(done_words + _WINDOW + (jobs.tools.shape[1] + 1) * stride, np.int64)
    least_times = _onwards(np.minimum, np.where(shop.allowed, shop.times, np.inf))
    data = _States(
        objective=_OBJECTIVES[shop.objective],
        jobs=jobs,
        size=size,
        done_words=done_words,
        stride=stride,
        capacities=shop.capacities,
        switch_times=shop.switch_times,
        times=shop.times,
        allowed=shop.allowed,
        are_alike=_onwards(np.logical_and, kinds == kinds[-1]),
        least_times=least_times,
        least_switch_time=_onwards(np.minimum, shop.switch_times),
        slots=np.append(_onwards(np.add, shop.capacities), 0),
        by_time=np.argsort(-least_times, axis=1, kind="stable"),
        wanted=np.zeros(jobs.tools.shape[1], np.int64),
        reach=np.zeros(stride, np.int64),
        child=root.copy(),
    )
    _open(data, root, 0)
    return Prefixes(data, root, _branch, _append, 0.0, _handicap, done_words + _LOADS, branch_work=size // 4 + 1)


def _onwards(function: np.ufunc, rows: NDArray[Any]) -> NDArray[Any]:
    return function.accumulate(rows[::-1])[::-1].copy()


@inlined
def _fields(data: _States, state: Ints) -> Pointer:
    return advance(pointer_to(state), data.done_words)


@inlined
def _worked(data: _States, state: Ints) -> float:
    return np.int64(_fields(data, state)[_WORKED]).view(np.float64)


@inlined
def _time(data: _States, state: Ints, more_loads: int) -> float:
    fields = _fields(data, state)
    switches = max(fields[_LOADS] + more_loads - data.capacities[fields[_MACHINE]], 0)
    return _worked(data, state) + data.switch_times[fields[_MACHINE]] * switches


@inlined
def _find_wanted(data: _States, state: Ints) -> int:
    """Fill in `data.wanted`, and return the number of those tools."""
    count = 0
    for word in range(words_of(data.jobs)):
        wanted = 0
        for job in range(data.size):
            wanted |= data.jobs.tools[job, word] & -(not contains(pointer_to(state), job))
        data.wanted[word], count = wanted, count + popcount(wanted)
    return count


@kernel
def _open(data: _States, state: Ints, machine: int) -> None:
    jobs, fields = data.jobs, _fields(data, state)
    loaded = data.size + machine - 1 if machine else len(jobs.tools) - 1
    fields[_MACHINE], fields[_MAY_CLOSE] = machine, not data.are_alike[machine] or machine == len(data.times) - 1
    fields[_LOADS], fields[_WORKED] = jobs.tool_counts[loaded], 0
    start_window(advance(fields, _WINDOW), pointer_to(jobs.tools[loaded]), data.stride, words_of(jobs))


@inlined
def _first_left(data: _States, state: Ints) -> int:
    job = 0
    while job < data.size and contains(pointer_to(state), job):
        job += 1
    return job


@kernel
def _append(data: _States, state: Ints, element: int, child: Ints) -> None:
    jobs, fields, following = data.jobs, _fields(data, state), _fields(data, child)
    for word in range(data.done_words + _WINDOW):
        child[word] = state[word]
    if element >= data.size:
        _open(data, child, fields[_MACHINE] + 1)
        return
    add(pointer_to(child), element)
    _find_wanted(data, child)
    machine, count = fields[_MACHINE], jobs.tool_counts[element]
    needs = Needs(pointer_to(jobs.tools[element]), data.capacities[machine] - count)
    before, after, reach = advance(fields, _WINDOW), advance(following, _WINDOW), pointer_to(data.reach)
    kept = append(before, needs, pointer_to(data.wanted), after, reach, data.stride, words_of(jobs))
    following[_LOADS] += count - kept
    following[_MAY_CLOSE] |= element == _first_left(data, state)
    following[_WORKED] = np.float64(_worked(data, state) + data.times[machine, element]).view(np.int64)


@inlined
def _still_to_come(data: _States, state: Ints) -> float:
    """A bound on the makespan of this machine and the later ones, or on what they add to a sum."""
    fields, now = _fields(data, state), _time(data, state, 0)
    machine, window, work, flow, left = fields[_MACHINE], advance(fields, _WINDOW), 0.0, 0.0, 0
    machines = len(data.times) - machine
    for job in data.by_time[machine]:
        if not contains(pointer_to(state), job):
            time = data.least_times[machine, job]
            work, flow, left = work + time, flow + time * (left // machines + 1), left + 1
    unloaded = _find_wanted(data, state) - count_kept(window, pointer_to(data.wanted), data.stride, words_of(data.jobs))
    empty_slots = max(data.capacities[machine] - fields[_LOADS], 0) + data.slots[machine + 1]
    switching = data.least_switch_time[machine] * max(unloaded - empty_slots, 0)
    if data.objective == _MAKESPAN:
        return (now + work + switching) / machines
    return flow + switching + now * left * (machines == 1) * (data.objective == _FLOW_TIME)


@kernel
def _branch(data: _States, state: Ints, cost: float, cutoff: float, branches: Floats) -> int:
    fields, child, count = _fields(data, state), data.child, 0
    machine, now = fields[_MACHINE], _time(data, state, 0)
    may_close = machine < len(data.times) - 1 and (fields[_MAY_CLOSE] or _first_left(data, state) == data.size)
    for choice in range(data.size + may_close):
        is_job = choice < data.size
        if is_job and (contains(pointer_to(state), choice) or not data.allowed[machine, choice]):
            continue
        element = choice if is_job else data.size + machine
        _append(data, state, element, child)
        end, rest = _time(data, child, 0), _still_to_come(data, child)
        if data.objective == _MAKESPAN:
            reached = max(cost, end)
            bound, guide = max(reached, rest), max(reached, rest) + 0.01 * rest
        else:
            reached = cost + is_job * (end if data.objective == _FLOW_TIME else end - now)
            bound = guide = reached + rest
        if bound < cutoff:
            set_branch(branches, count, element, reached, bound, guide)
            count += 1
    return count


@kernel
def _handicap(data: _States, state: Ints, other: Ints) -> float:
    fields, rival = _fields(data, state), _fields(data, other)
    more = handicap(advance(fields, _WINDOW), advance(rival, _WINDOW), data.stride, words_of(data.jobs))
    # The lag is greatest either at once, or when both magazines have filled up.
    full = data.capacities[fields[_MACHINE]]
    lag = max(
        _time(data, state, more) - _time(data, other, 0), _time(data, state, more + full) - _time(data, other, full)
    )
    if data.objective == _SWITCHES:
        return lag - _time(data, state, 0) + _time(data, other, 0)
    if lag <= 0:
        return 0.0
    left = data.size
    for word in range(data.done_words):
        left -= popcount(state[word])
    return lag * left if data.objective == _FLOW_TIME else np.inf
