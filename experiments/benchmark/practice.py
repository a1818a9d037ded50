"""Generated problems on which `auto` may be tuned, beside the gallery's. Most have only a plain cost."""

from collections.abc import Iterator

import numpy as np

import metaseq as ms
from experiments.gallery import orienteering
from experiments.gallery.sequential_ordering import leg
from experiments.gallery.sequential_ordering import length as path_length


def flow_time(times, order):
    ends = np.zeros(times.shape[1], np.int64)
    total = 0
    for job in order:
        clock = 0
        for machine in range(len(ends)):
            clock = ends[machine] = max(clock, ends[machine]) + times[job, machine]
        total += clock
    return total


def blocking_makespan(times, order):
    """A job leaves a machine only once the next one is free."""
    machines = times.shape[1]
    leaves = np.zeros(machines + 1, np.int64)
    for job in order:
        clock = leaves[0]
        for machine in range(machines):
            clock = leaves[machine] = max(clock + times[job, machine], leaves[machine + 1])
    return leaves[machines - 1]


def row_layout(plant, order):
    """Twice the flows times the distances between the middles of facilities that stand in one row."""
    lengths, flows = plant
    total = 0
    for position, first in enumerate(order):
        between = lengths[first]
        for second in order[position + 1 :]:
            total += flows[first, second] * (between + lengths[second])
            between += 2 * lengths[second]
    return total


def sum_of_colours(graph, order):
    """Each vertex takes the first colour that none of its neighbours has."""
    starts, neighbours = graph
    colours = np.zeros(len(starts), np.int64)
    for vertex in order:
        taken = 1
        for other in neighbours[starts[vertex] : starts[vertex + 1]]:
            taken |= 1 << colours[other]
        while taken >> colours[vertex] & 1:
            colours[vertex] += 1
    return colours.sum()


def project_length(project, order):
    """Each task starts as soon as its predecessors have ended and the resources allow."""
    times, needs, capacity, pairs = project
    free = np.full((times.sum() + 1, needs.shape[1]), capacity)
    ends = np.zeros(len(times), np.int64)
    for task in order:
        start = 0
        for before in pairs[task]:
            if before >= 0:
                start = max(start, ends[before])
        moment = start
        while moment < start + times[task]:
            for resource in range(needs.shape[1]):
                if free[moment, resource] < needs[task, resource]:
                    start = moment + 1
            moment += 1
        ends[task] = start + times[task]
        for moment in range(start, ends[task]):
            for resource in range(needs.shape[1]):
                free[moment, resource] -= needs[task, resource]
    return ends.max()


def waiting_wages(film, order):
    """Each actor is paid from the first scene that needs them to the last."""
    casts, wages = film
    first = np.full(len(wages), -1)
    last = np.zeros(len(wages), np.int64)
    for day, scene in enumerate(order):
        for actor in casts[scene]:
            if first[actor] < 0:
                first[actor] = day
            last[actor] = day
    total = 0
    for actor in range(len(wages)):
        if first[actor] >= 0:
            total += wages[actor] * (last[actor] - first[actor] + 1)
    return total


def round_trip(legs, order):
    return legs[-1, order[0]] + path_length(legs, order) + legs[order[-1], -1]


def salesmans_trip(legs, salesman, order):
    return round_trip(legs, order)


def weighted_ends(jobs, order):
    release, times, weights = jobs
    clock = total = 0
    for job in order:
        clock = max(clock, release[job]) + times[job]
        total += weights[job] * clock
    return total


def append_released(jobs, clock, job):
    release, times, weights = jobs
    clock[0] = max(clock[0], release[job]) + times[job]
    return weights[job] * clock[0]


def machines_tardiness(jobs, machine, order):
    times, weights, due = jobs
    clock = total = 0
    for job in order:
        clock += times[machine, job]
        total += weights[job] * max(clock - due[job], 0)
    return total


def _graph(rng: np.random.Generator, vertices: int, density: float) -> tuple[np.ndarray, np.ndarray]:
    is_edge = np.triu(rng.random((vertices, vertices)) < density, 1)
    first, second = np.nonzero(is_edge | is_edge.T)
    return np.searchsorted(first, np.arange(vertices + 1)), second.copy()


def _project(rng: np.random.Generator, tasks: int) -> ms.Problem:
    predecessors = np.arange(tasks)[:, None] - rng.integers(1, tasks // 3, (tasks, 2))
    pairs = [(before, task) for task, row in enumerate(predecessors.tolist()) for before in set(row) if before >= 0]
    project = rng.integers(1, 11, tasks), rng.integers(0, 11, (tasks, 4)), 20, predecessors
    return ms.CustomProblem(project_length, project, tasks, precedences=pairs)


def problems(seed: int) -> Iterator[tuple[str, ms.Problem]]:
    """Each has a title."""
    rng = np.random.default_rng(seed)
    yield "flow time", ms.CustomProblem(flow_time, rng.integers(1, 100, (60, 10)), 60)
    yield "blocking", ms.CustomProblem(blocking_makespan, rng.integers(1, 100, (80, 10)), 80)
    flows = np.triu(rng.integers(0, 10, (70, 70)) * (rng.random((70, 70)) < 0.4), 1)
    yield "row layout", ms.CustomProblem(row_layout, (rng.integers(1, 40, 70), flows + flows.T), 70)
    yield "sum colouring", ms.CustomProblem(sum_of_colours, _graph(rng, 150, 0.15), 150)
    yield "project", _project(rng, 90)
    film = np.array([rng.choice(40, 4, replace=False) for _ in range(80)]), rng.integers(1, 50, 40)
    yield "talent", ms.CustomProblem(waiting_wages, film, 80)
    yield "directed path", ms.CustomProblem(path_length, rng.integers(10, 200, (120, 120)), 120)
    legs = orienteering.generate(160, seed).data.legs
    links = ms.Links(leg, depot=-1, symmetric=True)
    pairs = np.arange(160).reshape(-1, 2)
    yield "pickups", ms.CustomProblem(round_trip, legs, 160, declarations=links, precedences=pairs)
    yield "longest trip", ms.CustomSequences(salesmans_trip, legs, 160, 6, combine="max", declarations=links)
    jobs = rng.integers(0, 5000, 200), rng.integers(1, 100, 200), rng.integers(1, 10, 200)
    yield "releases", ms.CustomProblem(weighted_ends, jobs, 200, declarations=ms.States([0], append_released))
    shop = rng.integers(1, 100, (5, 120)), rng.integers(1, 10, 120), rng.integers(0, 300, 120)
    yield "late on machines", ms.CustomSequences(machines_tardiness, shop, 120, 5)
