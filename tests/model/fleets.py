"""Small routing problems under every declaration and every rule, and their meaning in plain Python."""

import itertools
import math
from collections import Counter
from typing import NamedTuple

import numpy as np

import metaseq as ms

ROOM = 12
DEPOT, YARD = -1, -2


class Map(NamedTuple):
    """The last two places are the yard and the depot."""

    legs: np.ndarray
    loads: np.ndarray
    due: np.ndarray
    paces: np.ndarray


def make_map(size, vans, seed, symmetric=False):
    rng = np.random.default_rng(seed)
    legs = rng.integers(1, 20, (size + 2, size + 2))
    loads = np.append(rng.integers(1, 6, size), [0, 0])
    return Map(legs + legs.T if symmetric else legs, loads, rng.integers(10, 70, size + 2), rng.integers(1, 4, vans))


def leg(data, first, second):
    return data.legs[first, second]


def paced_leg(data, van, first, second):
    return data.legs[first, second] * data.paces[van]


def path(data, van, stops):
    length = 0
    for step in range(1, len(stops)):
        length += data.legs[stops[step - 1], stops[step]]
    return length


def tour(data, van, stops):
    return path(data, van, stops) + (data.legs[stops[-1], stops[0]] if len(stops) > 1 else 0)


def trip(data, van, stops):
    return data.legs[DEPOT, stops[0]] + path(data, van, stops) + data.legs[stops[-1], DEPOT]


def paced_trip(data, van, stops):
    """Even vans end at the yard."""
    end = DEPOT if van % 2 else YARD
    return (data.legs[DEPOT, stops[0]] + path(data, van, stops) + data.legs[stops[-1], end]) * data.paces[van]


def load(data, stop):
    return data.loads[stop]


def carried(data, van, stops):
    total = 0
    for stop in stops:
        total += data.loads[stop]
    return total


def overload(data, van, stops):
    return max(carried(data, van, stops) - ROOM, 0)


def overrun(data, van, stops):
    return max(trip(data, van, stops) - 60 - 10 * van, 0)


def lateness(data, van, stops):
    clock, late, last = 0, 0, DEPOT
    for stop in stops:
        clock += data.legs[last, stop]
        late += max(clock - data.due[stop], 0)
        last = stop
    return late


def drive(data, state, stop):
    """The state is the last stop, the clock and the lateness so far."""
    length = data.legs[state[0], stop]
    state[0] = stop
    state[1] += length
    if stop != DEPOT:
        state[2] += max(state[1] - data.due[stop], 0)
    return length


def only_drive(data, state, stop):
    drive(data, state, stop)


def late_so_far(data, state):
    return state[2]


def append_paced(data, van, last, stop):
    added = paced_leg(data, van, last[0], stop)
    last[0] = stop
    return added


def append_leg(data, state, stop):
    """The state is whether it has begun, the last stop and the load."""
    added = data.legs[state[1], stop] if state[0] else 0
    state[0], state[1] = 1, stop
    state[2] += data.loads[stop]
    return added


def prepend_leg(data, back, stop):
    """From the back it has the length too."""
    back[3] += data.legs[stop, back[1]] if back[0] else 0
    back[0], back[1] = 1, stop
    back[2] += data.loads[stop]


def meet_legs(data, state, back):
    return back[3] + (data.legs[state[1], back[1]] if state[0] and back[0] else 0)


def overload_of_both(data, state, back):
    return max(state[2] + back[2] - ROOM, 0)


def single(data, stop):
    return stop, stop, 0, data.loads[stop]


def join(data, left, right):
    return left[0], right[1], left[2] + data.legs[left[1], right[0]] + right[2], left[3] + right[3]


def paced_join(data, van, left, right):
    return left[0], right[1], left[2] + paced_leg(data, van, left[1], right[0]) + right[2], left[3] + right[3]


def length_of(data, block):
    return block[2]


def overload_of(data, block):
    return max(block[3] - ROOM, 0)


def reversal_change(data, van, stops, start, end):
    turned = stops.copy()
    for step in range(end - start):
        turned[start + step] = stops[end - 1 - step]
    return trip(data, van, turned) - trip(data, van, stops)


def models(vans):
    """By name: the plain cost, the plain violation and the declarations."""
    ends = [DEPOT if van % 2 else YARD for van in range(vans)]
    two_sided = {"prepend": prepend_leg, "meet": meet_legs, "back_state": [0] * 4, "violation": overload_of_both}
    return {
        "plain": (trip, overload, None),
        "path": (path, None, ms.Links(leg)),
        "tour": (tour, None, ms.Links(leg, closed=True)),
        "symmetric links and sums": (
            trip,
            overload,
            [ms.Links(leg, depot=DEPOT, symmetric=True), ms.Sums(load, limit=ROOM)],
        ),
        "links by sequence": (paced_trip, None, ms.Links(paced_leg, start=DEPOT, end=ends)),
        "sums and links": (
            carried,
            overrun,
            [ms.Sums(load), ms.Links(leg, depot=DEPOT, limit=[60 + 10 * van for van in range(vans)])],
        ),
        "states": (trip, lateness, ms.States([DEPOT, 0, 0], drive, end=DEPOT, violation=late_so_far)),
        "states for the violation": (trip, lateness, ms.States([DEPOT, 0, 0], only_drive, violation=late_so_far)),
        "states by sequence": (paced_trip, None, ms.States([[DEPOT]] * vans, append_paced, end=ends)),
        "two states": (trip, overload, ms.States([0] * 3, append_leg, depot=DEPOT, **two_sided)),
        "blocks": (trip, overload, ms.Blocks(single, join, length_of, violation=overload_of, depot=DEPOT)),
        "open blocks": (path, None, ms.Blocks(single, join, length_of)),
        "blocks by sequence": (paced_trip, None, ms.Blocks(single, paced_join, length_of, start=DEPOT, end=ends)),
        "changes": (trip, None, ms.Changes(reversal=reversal_change)),
    }


MODELS = list(models(1))


def of_the_first_van(function):
    return function and (lambda data, stops: function(data, 0, stops))


class Fleet:
    """A problem, and what it means. With no `vans` it is a `CustomProblem`."""

    def __init__(self, model, size, vans=None, seed=0, gives_violation=False, **rules):
        self.size, self.vans, self.rules = size, vans, rules
        self.data = make_map(size, vans or 1, seed, symmetric="symmetric" in model)
        self.plain_cost, self.plain_violation, declarations = models(vans or 1)[model]
        violation = self.plain_violation if gives_violation or declarations is None else None
        given = {"declarations": declarations, **rules}
        if vans:
            self.problem = ms.CustomSequences(self.plain_cost, self.data, size, vans, violation=violation, **given)
        else:
            cost, violation = of_the_first_van(self.plain_cost), of_the_first_van(violation)
            self.problem = ms.CustomProblem(cost, self.data, size, violation=violation, **given)
        self.copies = np.broadcast_to(rules.get("copies", 1), size).tolist()

    def sequences(self, solution):
        return [list(stops) for stops in solution] if self.vans else [list(solution)]

    def missing(self, sequences):
        counts = Counter(itertools.chain(*sequences))
        return [stop for stop in range(self.size) for _ in range(self.copies[stop] - counts[stop])]

    def cost(self, sequences):
        values = [self.plain_cost(self.data, van, stops) if stops else 0 for van, stops in enumerate(sequences)]
        prices = np.broadcast_to(self.rules.get("prices", 0), self.size)
        combine = {"sum": sum, "max": max, "min": min}[self.rules.get("combine", "sum")]
        return combine(values) + self.problem.sign * sum(prices[stop] for stop in self.missing(sequences))

    def violation(self, sequences):
        if self.plain_violation is None:
            return 0
        return sum(self.plain_violation(self.data, van, stops) for van, stops in enumerate(sequences) if stops)

    def rank(self, sequences):
        violation = self.violation(sequences)
        return violation, math.inf if violation else self.problem.sign * self.cost(sequences)

    def keeps_rules(self, sequences):
        rules = self.rules
        optional = rules.get("optional", "prices" in rules)
        optional = range(self.size) if optional is True else optional or ()
        heads = rules.get("frozen", [[]] * len(sequences) if self.vans else [])
        for van, (stops, head) in enumerate(zip(sequences, heads if self.vans else [heads], strict=True)):
            if stops[: len(head)] != head or ("allowed" in rules and not all(rules["allowed"][van][s] for s in stops)):
                return False
            for earlier, later in itertools.combinations(stops, 2):
                if (later, earlier) in rules.get("precedences", ()):
                    return False
        return set(self.missing(sequences)) <= set(optional)

    def solutions(self):
        """All that keep to the rules."""
        entries = [stop for stop in range(self.size) for _ in range(self.copies[stop])]
        for count in range(len(entries) + 1):
            for taken in set(itertools.permutations(entries, count)):
                for cuts in itertools.combinations_with_replacement(range(count + 1), (self.vans or 1) - 1):
                    sequences = [list(taken[start:end]) for start, end in itertools.pairwise([0, *cuts, count])]
                    if self.keeps_rules(sequences):
                        yield sequences


def random_rules(rng, size, vans, names):
    """The named rules, which never contradict each other: all follow one hidden solution."""
    rules, count, names = {}, vans or 1, names.split()
    hidden = [part.tolist() for part in np.array_split(rng.permutation(size), count)]
    if "optional" in names:
        rules["optional"] = sorted(rng.choice(size, size - size // 3, replace=False).tolist())
        rules["prices"] = rng.integers(0, 25, size)
    if "copies" in names:
        rules["copies"] = [2 if stop % 4 == 0 else 1 for stop in range(size)]
    if "frozen" in names:
        heads = [stops[: rng.integers(1, 3)] for stops in hidden]
        heads = [list(itertools.takewhile(lambda stop: "copies" not in names or stop % 4, head)) for head in heads]
        rules["frozen"] = heads if vans else heads[0]
    if "precedences" in names:
        order = [stop for row in itertools.zip_longest(*hidden) for stop in row if stop is not None]
        places = (sorted(rng.choice(size, 2, replace=False)) for _ in range(size // 2 + 1))
        rules["precedences"] = [(order[first], order[second]) for first, second in places]
    if "allowed" in names and vans:
        rules["allowed"] = [[stop in stops or rng.random() < 0.7 for stop in range(size)] for stops in hidden]
    if "max" in names and vans:
        rules["combine"] = "max"
    if "maximize" in names:
        rules["maximize"] = True
    return rules
