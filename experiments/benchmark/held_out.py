"""Generated problems on which nothing in metaseq was tuned. Keep it so: look at them only to report."""

from collections.abc import Iterator

import numpy as np

import metaseq as ms
from experiments.gallery import orienteering


def latency(legs, order):
    clock, total, last = 0, 0, -1
    for stop in order:
        clock += legs[last, stop]
        total += clock
        last = stop
    return total


def edge_lengths(graph, order):
    edges, _ = graph
    places = np.empty_like(order)
    for position, vertex in enumerate(order):
        places[vertex] = position
    total = 0
    for edge in range(len(edges)):
        total += abs(places[edges[edge, 0]] - places[edges[edge, 1]])
    return total


def earliness_and_tardiness(jobs, order):
    times, due, early, late = jobs
    clock = total = 0
    for job in order:
        clock += times[job]
        total += early[job] * max(due[job] - clock, 0) + late[job] * max(clock - due[job], 0)
    return total


def weighted_completion(jobs, machine, order):
    times, weights = jobs
    clock = total = 0
    for job in order:
        clock += times[machine, job]
        total += weights[job] * clock
    return total


def collected(course, team, tour):
    return course.scores[tour].sum()


def open_shop_flow_time(times, order):
    """An element is one job on one machine. Each starts once both are free."""
    jobs, machines = times.shape
    job_ends, machine_ends = np.zeros(jobs, np.int64), np.zeros(machines, np.int64)
    for operation in order:
        job, machine = operation // machines, operation % machines
        job_ends[job] = machine_ends[machine] = max(job_ends[job], machine_ends[machine]) + times[job, machine]
    return job_ends.sum()


def uneven_use(mix, order):
    """How far the use of each part strays from an even rate, as models come down a line."""
    needs, rates = mix
    used = np.zeros(len(rates))
    total = 0.0
    for model in order:
        for part in range(len(rates)):
            used[part] += needs[model, part] - rates[part]
            total += used[part] ** 2
    return total


def waiting_customers(legs, van, stops):
    return latency(legs, stops)


def problems(seed: int) -> Iterator[tuple[str, ms.Problem, float | None]]:
    """Each has a title, and a temperature if plain annealing can take it."""
    rng = np.random.default_rng(seed)
    course = orienteering.generate(120, seed).data
    yield "travelling repairman, plain", ms.CustomProblem(latency, course.legs, 120), 3000
    places = rng.random((200, 2))
    edges = np.argwhere(np.triu(np.linalg.norm(places[:, None] - places, axis=2) < 0.12, 1))
    yield "linear arrangement, plain", ms.CustomProblem(edge_lengths, (edges, 0), 200), 3
    times = rng.integers(1, 100, 150)
    jobs = times, rng.integers(0, times.sum(), 150), *rng.integers(1, 10, (2, 150))
    yield "earliness and tardiness, plain", ms.CustomProblem(earliness_and_tardiness, jobs, 150), 90
    shop = rng.integers(1, 100, (8, 150)), rng.integers(1, 10, 150)
    yield "weighted completion on 8 machines, plain", ms.CustomSequences(weighted_completion, shop, 150, 8), None
    declarations = [ms.Sums(orienteering.score), ms.Links(orienteering.leg, depot=-1, symmetric=True, limit=1800)]
    teams = ms.CustomSequences(collected, course, 120, 3, maximize=True, optional=True, declarations=declarations)
    yield "team orienteering, declared", teams, None
    yield (
        "open shop by a decoder, plain",
        ms.CustomProblem(open_shop_flow_time, rng.integers(1, 100, (12, 12)), 144),
        30,
    )
    needs, copies = rng.integers(0, 6, (30, 12)), rng.integers(1, 8, 30)
    mix = needs, copies @ needs / copies.sum()
    yield "level scheduling, plain", ms.CustomProblem(uneven_use, mix, 30, copies=copies), 20
    yield "repairmen, plain", ms.CustomSequences(waiting_customers, course.legs, 120, 6), None
