"""Tool switching's compiled routines."""

from metaseq.compiler.arrays import Floats, Ints, Order
from metaseq.compiler.jit import kernel
from metaseq.compiler.struct import Struct
from metaseq.model.routines import Routines
from metaseq.problems.tool_switching.moves import seek_move
from metaseq.problems.tool_switching.recurrence import (
    History,
    Jobs,
    count_loads,
    make_history,
    score_in_lanes,
    switches_for,
)
from metaseq.problems.tool_switching.stored import Windows, anchor_windows, commit_move, make_windows


class Workspace(Struct):
    jobs: Jobs
    history: History
    windows: Windows


def make_routines(jobs: Jobs, tools: int) -> Routines:
    data = Workspace(jobs=jobs, history=make_history(jobs), windows=make_windows(jobs, tools))
    return Routines(data, _score, _score_orders, _anchor, _seek, _commit)


@kernel
def _score(data: Workspace, order: Order) -> tuple[float, float]:
    cost = switches_for(data.jobs, count_loads(data.jobs, data.history, order))
    return cost, cost


@kernel
def _score_orders(data: Workspace, orders: Ints, scores: Floats) -> None:
    score_in_lanes(data.jobs, data.history, orders, scores)


@kernel
def _anchor(data: Workspace, order: Order) -> tuple[float, float]:
    cost = anchor_windows(data.jobs, data.windows, order)
    return cost, cost


@kernel
def _seek(data: Workspace, order: Order, moves: Ints, limits: Floats) -> tuple[int, float, float]:
    return seek_move(data.jobs, data.windows, order, moves, limits)


@kernel
def _commit(data: Workspace, order: Order, move: Ints) -> None:
    commit_move(data.jobs, data.windows, order, move)
