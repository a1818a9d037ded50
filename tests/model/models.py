"""Small problems that climb every rung of the ladder. A `fault` in the data spoils one declaration."""

from typing import NamedTuple

import numpy as np

import metaseq as ms

FAULTS = "append", "remaining", "meet", "link", "join", "swap_change", "reversal_change", "insertion_change"
APPEND, REMAINING, MEET, LINK, JOIN, SWAP, REVERSAL, INSERTION = range(1, 9)


class Shop(NamedTuple):
    setups: np.ndarray
    due: np.ndarray
    fault: int


def shop(size, seed, fault=None, low=0, symmetric=False):
    rng = np.random.default_rng(seed)
    setups = rng.integers(low, 20, (size, size)) + 0.25
    return Shop(setups + setups.T * symmetric, rng.random(size) * 8 * size, FAULTS.index(fault) + 1 if fault else 0)


def path(data, order):
    total = 0.0
    for step in range(1, len(order)):
        total += data.setups[order[step - 1], order[step]]
    return total


def tour(data, order):
    return path(data, order) + (data.setups[order[-1], order[0]] if len(order) > 1 else 0.0)


def link(data, first, second):
    return data.setups[first, second] + (data.fault == LINK)


def lateness(data, order):
    clock = total = 0.0
    for step, job in enumerate(order):
        clock += data.setups[order[step - 1], job] if step else 0.0
        total += max(clock - data.due[job], 0.0)
    return total


def append_late(data, state, job):
    state[0] += data.setups[int(state[1]), job] if state[1] >= 0 else 0.0
    state[1] = job
    return max(state[0] - data.due[job], 0.0)


def append_setup(data, last, job):
    added = data.setups[last[0], job] if last[0] >= 0 else 0.0
    last[0] = job
    return added + (data.fault == APPEND)


def prepend_setup(data, back, job):
    back[1] += data.setups[job, int(back[0])] if back[0] >= 0 else 0.0
    back[0] = job


def meet_setup(data, last, back):
    joint = data.setups[last[0], int(back[0])] if last[0] >= 0 and back[0] >= 0 else 0.0
    return joint + back[1] + (data.fault == MEET)


def least_setups(data, last, waiting):
    return (len(waiting) - (last[0] < 0)) * data.setups.min() + 1000 * (data.fault == REMAINING)


class Block(NamedTuple):
    first: int
    last: int
    length: float


def single(data, job):
    return Block(job, job, 0)


def join(data, left, right):
    return Block(
        left.first, right.last, left.length + data.setups[left.last, right.first] + right.length + (data.fault == JOIN)
    )


def total(data, block):
    return block.length


def swap_change(data, order, first, second):
    moved = order.copy()
    moved[first], moved[second] = order[second], order[first]
    return path(data, moved) - path(data, order) + (data.fault == SWAP) * (second == first + 1)


def reversal_change(data, order, start, end):
    moved = order.copy()
    for step in range(end - start):
        moved[start + step] = order[end - 1 - step]
    return path(data, moved) - path(data, order) + (data.fault == REVERSAL) * (start == 0)


def insertion_change(data, order, source, target):
    moved, step = order.copy(), 1 if source < target else -1
    for position in range(source, target, step):
        moved[position], moved[position + step] = moved[position + step], moved[position]
    return path(data, moved) - path(data, order) + (data.fault == INSERTION) * (source > target)


TWO_SIDED = {
    "state": [-1],
    "append": append_setup,
    "prepend": prepend_setup,
    "meet": meet_setup,
    "back_state": [-1.0, 0.0],
}
MODELS = {
    "plain": (path, {}),
    "state that strays": (lateness, {"state": [0.0, -1.0], "append": append_late}),
    "state": (path, {"state": [-1], "append": append_setup, "remaining": least_setups}),
    "two states": (path, TWO_SIDED),
    "two states, maximised": (path, TWO_SIDED | {"maximize": True}),
    "path": (path, {"link": link}),
    "tour": (tour, {"link": link, "closed": True}),
    "symmetric tour": (tour, {"link": link, "closed": True, "symmetric": True}),
    "blocks": (path, {"single": single, "join": join, "total": total}),
    "changes": (
        path,
        {"swap_change": swap_change, "reversal_change": reversal_change, "insertion_change": insertion_change},
    ),
}


def make(model, size, seed=0, fault=None, low=0, **more):
    cost, declared = MODELS[model]
    return ms.CustomProblem(cost, shop(size, seed, fault, low, "symmetric" in declared), size, **declared | more)
