"""Quick lower bounds: on the switches of all machines together, and from those on the times."""

import math
from fractions import Fraction

import numpy as np

from metaseq.compiler.arrays import Floats
from metaseq.problems.parallel_tool_switching.schedule import as_number, exactly
from metaseq.problems.parallel_tool_switching.shop import Shop
from metaseq.problems.tool_switching.bounds import spanning_tree_bound
from metaseq.problems.tool_switching.recurrence import make_jobs

_MOST_PAIRS = 4_000_000
_ROUNDS = 200


def lower_bound(shop: Shop) -> float:
    switches, arrivals = _least_switches(shop), _least_arrivals(shop)
    times, delays = np.where(shop.allowed, shop.times, np.inf), arrivals * shop.switch_times[:, None]
    least_work = times.min(axis=0).sum() + switches * shop.switch_times.min()
    if shop.objective == "switches":
        bound = max(least_work, _without_firsts((times + delays).min(axis=0), len(times)).sum())
    elif shop.objective == "makespan":
        bound = max(least_work / len(times), _weighted_work(times, delays))
    else:
        bound = _flow_time(times, np.where(shop.allowed, delays, np.inf))
    longest_job = as_number(exactly(times.min(axis=0).max()))
    return max(_rounded_up(bound, np.append(shop.times, shop.switch_times)), longest_job)


def _least_switches(shop: Shop) -> int:
    """Every tool is loaded somewhere. And the machines' orders, end to end, are an order for one large machine."""
    capacity, joins = int(shop.capacities.max()), len(shop.capacities) - 1
    unloaded = shop.needs.any(axis=1) & ~shop.loaded.any(axis=0)
    empty_slots = shop.capacities.sum() - shop.loaded.sum()
    worst_join = max(np.sort(shop.needs.sum(axis=0))[-2:].sum() - capacity, 0)
    along_a_path = spanning_tree_bound(make_jobs(shop.needs, np.zeros(len(shop.needs), bool), capacity))
    return int(max(unloaded.sum() - empty_slots, along_a_path - joins * worst_join, 0))


def _least_arrivals(shop: Shop) -> Floats:
    """For each machine and job, the least switches between it and any job just before it."""
    size, arrivals = shop.needs.shape[1], np.zeros(shop.allowed.shape)
    if size**2 * (len(shop.needs) // 1000 + 1) > _MOST_PAIRS or size == 1:
        return arrivals
    needs, counts = shop.needs.astype(np.float32), shop.needs.sum(axis=0)
    unions = counts + counts[:, None] - needs.T @ needs
    np.fill_diagonal(unions, len(needs))
    kinds = shop.kinds()
    for kind in np.unique(kinds):
        machine = int((kinds == kind).argmax())
        least = unions[shop.allowed[machine]].min(axis=0, initial=len(needs))
        arrivals[kinds == kind] = np.maximum(least - shop.capacities[machine], 0) * shop.allowed[machine]
    return arrivals


def _without_firsts(values: Floats, machines: int) -> Floats:
    """No job comes before a machine's first, so at worst the largest values do not count."""
    return np.sort(values)[:-machines]


def _weighted_work(times: Floats, delays: Floats) -> float:
    """The makespan is at least any weighted mean of the machines' times. Busy machines get more weight."""
    work, firsts = times + delays, delays.max(axis=1)
    weights, best, jobs = np.full(len(work), 1 / len(work)), 0.0, np.arange(work.shape[1])
    rounds = 1 if (work == work[0]).all() else max(min(_ROUNDS, _MOST_PAIRS // work.size), 1)
    for done in range(rounds):
        chosen = (work * weights[:, None]).argmin(axis=0)
        loads = np.bincount(chosen, work[chosen, jobs], len(work)) - firsts
        best = max(best, weights @ loads)
        weights = np.maximum(weights * np.exp(0.3 * 0.975**done * loads / (np.abs(loads).max() or 1)), 1e-9)
        weights /= weights.sum()
    return best


def _flow_time(times: Floats, delays: Floats) -> float:
    """As if every job had its best time on every machine, where the shortest go first."""
    machines = len(times)

    def shortest_first(values: Floats) -> float:
        return float(np.sort(values)[::-1] @ (np.arange(len(values)) // machines + 1))

    apart = shortest_first(times.min(axis=0)) + shortest_first(_without_firsts(delays.min(axis=0), machines))
    most_spared = times.shape[1] * delays[delays < np.inf].max()
    return max(apart, shortest_first((times + delays).min(axis=0)) - most_spared)


def _rounded_up(bound: float, times: Floats) -> float:
    """Every cost is a multiple of the times' greatest common divisor."""
    exact = [exactly(time) for time in np.unique(times).tolist()]
    scale = math.lcm(*(time.denominator for time in exact))
    unit = Fraction(math.gcd(*(int(time * scale) for time in exact)) or 1, scale)
    return as_number(math.ceil(Fraction(bound * (1 - 1e-11)) / unit) * unit)
