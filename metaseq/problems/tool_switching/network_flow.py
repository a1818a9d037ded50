"""Pinto and Yanasse's model of tool switching as one unit of flow through the magazine's states."""

import itertools
import math
from collections.abc import Iterator
from typing import cast

import numpy as np

from metaseq.basics.errors import InputError
from metaseq.basics.settings import param
from metaseq.compiler.arrays import Bools, Floats, Ints, Order
from metaseq.compiler.clock import off_the_clock
from metaseq.core.budget import Budget
from metaseq.core.roles import Method
from metaseq.methods.linear import Program, round_up
from metaseq.model.incidence import WithoutDominated
from metaseq.model.search import OrderSearch
from metaseq.operators.constructions import BestInsertion
from metaseq.problems.tool_switching.problem import ToolSwitching

_UNIT = 10**6


class NetworkFlow(Method):
    """A cheapest path through full magazines that meets, for each job, one that holds the job's tools.

    Both preprocessing rules apply: states that serve no job are dropped, and so are the sets of dominated
    jobs. The paper prints constraints (5) and (7) as equalities; we read "at least one unit enters", and
    count arcs from the origin. A cycle cut (7) is added only for a set of nodes that includes all states
    of some job, since only those must be entered. Cuts are found by maximum flow, first for the
    relaxation and then for integer solutions. An iteration is one solve.

    Attributes:
        max_nodes: Refuse an instance with more states after preprocessing. The arcs are their square.
    """

    needs = ("tool-switching",)
    default_budget = Budget()
    wants_reduction = False  # The paper counts its nodes before it drops dominated jobs.

    max_nodes: int = param(300, low=1)

    def run(self, search: OrderSearch) -> Iterator[None]:
        problem = cast(ToolSwitching, search.problem)
        used = problem.matrix.any(axis=1) | problem.is_loaded
        needs, capacity = problem.matrix[used].T, min(problem.capacity, int(used.sum()))
        states = self._useful_states(needs, capacity)
        serves = needs.astype(float) @ ~states.T == 0
        kept = WithoutDominated.kept(problem.incidence.dominators())
        search.statistics.update(
            nodes_before=math.comb(needs.shape[1], capacity),
            nodes_after=len(states),
            sets_before=len(needs),
            sets_after=len(kept),
            cuts=0,
        )
        is_needed = serves[kept].any(axis=0)
        states, serves = states[is_needed], serves[:, is_needed]
        search.begin(BestInsertion())
        yield
        network = _Network(search, states, problem.is_loaded[used], serves[kept])
        is_integer = False
        while (answer := network.program.solve()).values is not None:
            search.prove(round_up(answer.bound))
            flow = network.flow(answer.values)
            if is_integer:
                search.offer(_order_along(flow, serves))
            if not answer.is_complete:
                return
            search.count("cuts", cuts := network.cut_cycles(flow))
            if is_integer and not cuts:
                return
            if not cuts:
                network.program.make_integer(np.arange(network.program.variables))
                is_integer = True
            yield

    def _useful_states(self, needs: Bools, capacity: int) -> Bools:
        tools, states = needs.shape[1], set()
        for job in needs:
            own = np.flatnonzero(job).tolist()
            for others in itertools.combinations(np.flatnonzero(~job).tolist(), capacity - len(own)):
                states.add(tuple(sorted([*own, *others])))
                if len(states) > self.max_nodes:
                    count = math.comb(tools, capacity)
                    shown = f"{count:,}" if count < 10**24 else f"about 10^{math.log10(count):.0f}"
                    raise InputError(
                        f"network-flow: this instance has {shown} magazine states, and more than "
                        f"max_nodes = {self.max_nodes} remain after preprocessing; use the method 'exact'"
                    )
        matrix = np.zeros((len(states), tools), bool)
        np.put_along_axis(matrix, np.array(sorted(states), np.int64), True, axis=1)
        return matrix


class _Network:
    """The model. The last node is both origin and destination, so the path is a cycle through it."""

    def __init__(self, search: OrderSearch, states: Bools, loaded: Bools, sets: Bools) -> None:
        self._sets, self._home = np.pad(sets, ((0, 0), (0, 1))), len(states)
        switches = np.pad(np.vstack([states, loaded]).astype(float) @ ~states.T, ((0, 0), (0, 1)))
        self.program = Program(search)
        self._arcs: Ints = self.program.add_variables(switches, upper=1 - np.eye(len(switches)))
        self.program.add_row(1, self._arcs[self._home], 1)  # (3), and with (2) also (4)
        for node in range(self._home):  # (2)
            both = np.delete(self._arcs[node], node), np.delete(self._arcs[:, node], node)
            self.program.add_row(0, both, 0, np.repeat([1, -1], self._home))
        for members in self._sets:  # (5)
            self._must_enter(members)
        self.program.add_row(0, self._arcs, len(sets) + 1)  # (6)

    def flow(self, values: Floats) -> Floats:
        return values[self._arcs]

    def _must_enter(self, members: Bools) -> None:
        self.program.add_row(1, self._arcs[~members][:, members])

    def cut_cycles(self, flow: Floats) -> int:
        """Add (7) for each job whose states get less than a unit from the origin. Returns how many."""
        with off_the_clock():
            from scipy.sparse import csgraph, csr_array
        sink, cuts = len(flow), {}
        capacities = np.pad(np.rint(flow * _UNIT), (0, 1)).astype(np.int32)
        for members in self._sets:
            capacities[:sink, sink] = members * 2 * _UNIT
            most = csgraph.maximum_flow(csr_array(capacities), self._home, sink)
            if most.flow_value < 0.99 * _UNIT:
                backwards = csr_array(capacities.T > most.flow.toarray().T)
                inside = np.isin(np.arange(sink), csgraph.breadth_first_order(backwards, sink)[0])
                cuts[inside.tobytes()] = inside
        for inside in cuts.values():
            self._must_enter(inside)
        return len(cuts)


def _order_along(flow: Floats, serves: Bools) -> Order:
    """The jobs in the order in which a walk along an integer flow can first do them."""
    left, visited = np.rint(flow), []
    stack = [len(flow) - 1]
    while stack:  # Hierholzer's walk, since a node may be passed twice.
        if left[stack[-1]].any():
            following = int(left[stack[-1]].argmax())
            left[stack[-1], following] -= 1
            stack.append(following)
        else:
            visited.append(stack.pop())
    path = [node for node in reversed(visited) if node < len(flow) - 1]
    first = np.pad(serves[:, path], ((0, 0), (0, 1)), constant_values=True).argmax(axis=1)
    return np.argsort(first, kind="stable")
