"""Tabu search."""

import math
from collections.abc import Iterator
from typing import Literal, Self

import numpy as np
from pydantic import Field

from metaseq.basics.settings import param
from metaseq.compiler.arrays import Floats, Ints, Order
from metaseq.compiler.jit import inlined, kernel
from metaseq.compiler.stream import Stream, below, mix
from metaseq.compiler.struct import Struct
from metaseq.core.capabilities import FAST_MOVES
from metaseq.core.logbook import ACCEPTED, GAINED, TRIED
from metaseq.core.roles import Method
from metaseq.model.incidence import Lists
from metaseq.model.moves import END, LEFT_END, MOVE_FIELDS, RIGHT_START, START, segment
from metaseq.model.nearness import nearness_of
from metaseq.model.roles import Construction, Operator
from metaseq.model.scorer import anchor, commit, copy_anchored, seek, stopped
from metaseq.model.scorer_state import Scorer
from metaseq.model.search import OrderSearch
from metaseq.operators.constructions import BestInsertion
from metaseq.operators.neighbourhoods import (
    INSERTION,
    KINDS,
    MOST_MOVES_A_POSITION,
    REVERSAL,
    SWAP,
    list_moves,
    list_near_moves,
)
from metaseq.operators.walk import sweep_length

Kind = Literal["swap", "insertion", "reversal"]

_KINDS = {"swap": SWAP, "insertion": INSERTION, "reversal": REVERSAL}
_SLOTS = 2**18
"""The tabu list is a hash table of so many slots."""
_POSITION, _LINK = range(2)
"""An entry of the tabu list forbids either an element at a position, or a link between two elements."""
_LEAST_TENURE = 3


class Tabu(Method):
    """Tabu search: make the best move that undoes no recent one, unless that gives the best order yet.

    An exchange is tabu if both elements would return to positions that they have lately left (Taillard 1991). Any
    other move is tabu if it would join two elements that have lately been parted. An iteration tries about as many
    moves as one of annealing.

    Attributes:
        neighbourhoods: By default those that the problem declares to be fast.
        tenure: For about how many steps a move is tabu, as a share of the elements. It varies by half.
        candidates: A step compares at most about so many moves, from a random position on.
    """

    start: Operator = param(BestInsertion(), tune=Construction)
    neighbourhoods: tuple[Kind, ...] = Field(default=("swap", "insertion"), min_length=1)
    tenure: float = param(0.3, above=0, high=100, tune=(0.05, 2.0), log=True)
    candidates: int = param(10_000, low=1, tune=(100, 30_000), log=True)

    def adapted(self, capabilities: frozenset[str]) -> Self:
        fast = tuple(kind for kind in _KINDS if FAST_MOVES[kind] in capabilities)
        return super().adapted(capabilities).with_defaults(neighbourhoods=fast)

    def run(self, search: OrderSearch) -> Iterator[None]:
        order = search.begin(self.start).order
        size = search.problem.size
        state = _State(
            kinds=np.array([_KINDS[kind] for kind in self.neighbourhoods]),
            tenure=max(int(self.tenure * size), _LEAST_TENURE),
            candidates=self.candidates,
            step=0,
            free_from=np.zeros(_SLOTS, np.int64),
            moves=np.zeros((MOST_MOVES_A_POSITION * size, MOVE_FIELDS), np.int64),
            limits=np.zeros(MOST_MOVES_A_POSITION * size),
            chosen=np.zeros((1, MOVE_FIELDS), np.int64),
            chosen_kind=0,
            counts=search.worker.logbook.counts_of_moves(KINDS),
            best=order.copy(),
            best_cost=0,
            best_energy=0,
        )
        while True:
            yield
            if migrant := search.take_migrant():
                order = migrant.order.copy()
            state.best_cost, state.best_energy = search.best.rank if search.best else (math.inf, math.inf)
            near = nearness_of(search).near
            has_new_best = _make_steps(search.scorer, search.stream, near, state, order, sweep_length(size))
            if has_new_best:
                search.offer_claimed(state.best, state.best_cost, "fast moves")
            if not search.stopped:  # Else fast moves that score too high would only keep the search from any gain.
                search.offer_claimed(order, search.scorer.cost, "fast moves")
            if search.problem.has_violation:
                search.weigh_violation(search.scorer)


class _State(Struct):
    """The state holds the settings, the tabu list, scratch space for moves, and the best order."""

    kinds: Ints
    tenure: int
    candidates: int
    step: int
    free_from: Ints  # The step at which a position or a link is allowed again. A rare clash only forbids a move more.
    moves: Ints
    limits: Floats
    chosen: Ints
    chosen_kind: int
    counts: Ints  # by kind of move
    best: Order
    best_cost: float
    best_energy: float


@inlined
def _slot(kind: int, first: int, second: int) -> int:
    """Return the slot of the tabu list for an element and its position, or for two linked elements."""
    return mix((first << 32 | second) << 1 | kind) & (_SLOTS - 1)


@inlined
def _link(first: int, second: int) -> int:
    """Return the slot of the link between two elements, in either direction."""
    return _slot(_LINK, min(first, second), max(first, second))


@inlined
def _is_swap(move: Ints) -> bool:
    return move[LEFT_END] == move[START] + 1 and move[RIGHT_START] == move[END] - 1


@kernel
def _is_tabu(scorer: Scorer, state: _State, move: Ints) -> bool:
    """Say whether a move would undo a recent one. In a link, `scorer.size` stands for either end of the order."""
    order = scorer.order
    start, last = move[START], move[END] - 1
    if _is_swap(move):
        first_free_from = state.free_from[_slot(_POSITION, order[start], last)]
        second_free_from = state.free_from[_slot(_POSITION, order[last], start)]
        return min(first_free_from, second_free_from) > state.step
    previous = order[start - 1] if start > 0 else scorer.size
    for index in range(3):  # A move puts three segments in a new order.
        first, end, flipped = segment(move, index)
        if end > first:
            head = order[end - 1 if flipped else first]
            if state.free_from[_link(previous, head)] > state.step:
                return True
            previous = order[first if flipped else end - 1]
    following = order[last + 1] if last + 1 < scorer.size else scorer.size
    return state.free_from[_link(previous, following)] > state.step


@kernel
def _forbid_return(scorer: Scorer, stream: Stream, state: _State, move: Ints) -> None:
    """Make tabu, for a random tenure, the positions and the links that a move is about to give up."""
    order = scorer.order
    tenure = state.tenure // 2 + below(stream, state.tenure + 1)
    until = state.step + 1 + tenure
    for position in move[START], move[END] - 1:
        state.free_from[_slot(_POSITION, order[position], position)] = until
    for cut in move[START], move[LEFT_END], move[RIGHT_START], move[END]:
        before = order[cut - 1] if cut > 0 else scorer.size
        after = order[cut] if cut < scorer.size else scorer.size
        state.free_from[_link(before, after)] = until


@kernel
def _choose(scorer: Scorer, stream: Stream, near: Lists, state: _State) -> tuple[bool, int]:
    """Leave the best allowed move in `state.chosen`. Return whether there is one, and how many moves were tried."""
    moves, limits = state.moves, state.limits
    size = scorer.size
    least_energy = np.inf
    ties = 0
    tried = 0
    position = below(stream, size)
    for _ in range(size):
        position = (position + 1) % size
        for kind in state.kinds:
            if len(near.starts):
                count = list_near_moves(scorer, near, moves, (kind, 1), position)
            else:
                count = list_moves(moves, kind, 1, position, size)
            tried += count
            state.counts[kind, TRIED] += count
            index = 0
            while index < count:
                for row in range(index, count):
                    limits[row] = least_energy
                index += seek(scorer, moves[index:count], limits[index:count])
                if index >= count:
                    break
                is_best_yet = (scorer.found_cost, scorer.found_energy) < (state.best_cost, state.best_energy)
                if is_best_yet or not _is_tabu(scorer, state, moves[index]):
                    if scorer.found_energy == least_energy:
                        ties += 1
                    else:
                        ties = 1
                    least_energy = scorer.found_energy
                    if below(stream, ties) == 0:  # This gives each of the tied moves the same chance.
                        state.chosen_kind = kind
                        for field in range(MOVE_FIELDS):
                            state.chosen[0, field] = moves[index, field]
                index += 1
        if tried >= state.candidates or stopped(scorer):
            break
    return ties > 0, tried


@kernel
def _make_steps(scorer: Scorer, stream: Stream, near: Lists, state: _State, order: Order, moves: int) -> bool:
    """Make steps on `order`, in place, for about so many moves tried. Say whether `state.best` has improved."""
    anchor(scorer, order)
    improved = False
    while moves > 0 and not stopped(scorer):
        is_found, tried = _choose(scorer, stream, near, state)
        moves -= tried + 1
        state.step += 1
        state.limits[0] = np.inf
        if is_found and seek(scorer, state.chosen, state.limits) == 0:
            _forbid_return(scorer, stream, state, state.chosen[0])
            state.counts[state.chosen_kind, ACCEPTED] += 1
            state.counts[state.chosen_kind, GAINED] += scorer.found_energy < scorer.energy
            commit(scorer, state.chosen[0])
            if (scorer.cost, scorer.energy) < (state.best_cost, state.best_energy):
                state.best_cost, state.best_energy = scorer.cost, scorer.energy
                copy_anchored(scorer, state.best)
                improved = True
    copy_anchored(scorer, order)
    return improved
