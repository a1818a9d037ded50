"""What a compiled method is written in: running parts by address, and the beginning and the end of an iteration."""

import numpy as np
from numba.core import types

from metaseq.basics.errors import ContractError
from metaseq.compiler.arrays import Ints
from metaseq.compiler.jit import inlined, outlined
from metaseq.compiler.llvm import pointer_to
from metaseq.compiler.struct import Slot, Struct
from metaseq.compiler.ticks import read_ticks
from metaseq.core.feasibility import INFEASIBLE
from metaseq.model.draft import Draft, anchor_known, keep, mark_all, rescore, undo
from metaseq.model.frame import anchored_score
from metaseq.model.journal import add_difference, catch_up
from metaseq.model.placing import close_gaps
from metaseq.model.rents import weigh_room
from metaseq.model.scorer import copy_anchored, count_evaluations, stopped
from metaseq.model.totals import weigh_violation

PART = Slot(types.int64)
_call_part = PART.call

PART_FIELDS = 8
FUNCTION, DATA, NEVER_WORSENS, CALLS, IMPROVEMENTS, NEW_BESTS, EVALUATIONS, TICKS = range(PART_FIELDS)
NO_PART = -1

_RENT_STEP = 1.02
"""An iteration changes the price of room by this factor."""

_COST_MARGIN = 1e-12
_ENERGY_MARGIN = 1e-9
"""A fall of the cost or of the energy by a smaller share than its margin is taken for rounding."""
_LESS_THAN_A_UNIT = 0.5
"""The margin is never wider, so that a gain of one counts in a whole-numbered cost of any size."""


class Loop(Struct):
    """A draft with the parts that work on it, and the batch of iterations that is under way."""

    draft: Draft
    parts: Ints  # a row for each
    snapshots: Ints  # for each, the order before it, while that may be needed again
    mending: int  # the part that puts a solution right, if one can break a rule
    running: int  # the part that was last begun and has not ended
    has_new_best: int
    best_iteration: int  # the last of the batch in which the best cost fell
    done: int
    judged: int  # of those iterations, the ones that an acceptance rule has judged
    accepted: int
    begun_at: int  # the evaluations before the present iteration
    most_iterations: int
    last_evaluation: int
    telling_from: int  # from this evaluation on, a lower best cost ends the batch
    good_enough: float
    first_progress: float
    progress_an_iteration: float


@inlined
def is_gain(cost: float, energy: float, cost_before: float, energy_before: float) -> bool:
    """Say whether a score beats an earlier one by more than rounding: in cost, or at an equal cost in energy."""
    if cost < cost_before - min(_COST_MARGIN * abs(cost_before), _LESS_THAN_A_UNIT):
        return True
    if cost > cost_before:
        return False
    return energy < energy_before - _ENERGY_MARGIN * abs(energy_before) or energy < energy_before == np.inf


@outlined
def call(loop: Loop, part: int) -> int:
    """Run a part and count what it takes. Return an acceptance rule's verdict."""
    row = pointer_to(loop.parts[part])
    meter = loop.draft.scorer.meter
    outer = loop.running
    loop.running = part
    evaluations, ticks = meter.evaluations, read_ticks()
    result = _call_part(row[FUNCTION], (row[DATA],))
    rescore(loop.draft)
    row[CALLS] += 1
    row[EVALUATIONS] += meter.evaluations - evaluations
    row[TICKS] += read_ticks() - ticks
    loop.running = outer
    return result


@outlined
def review(loop: Loop, first: int, second: int, before: tuple[float, float, float]) -> None:
    """Note the draft if it is the best, and give one part or two the credit for what they have gained.

    `before` has the cost, the energy and the best cost from before they ran.
    """
    draft = loop.draft
    cost_before, energy_before, best_cost_before = before
    if draft.waiting_count:
        loop.running = first
        raise ContractError("it leaves elements waiting to be put back")
    if draft.may_break_rules:
        draft.may_break_rules = 0
        if loop.mending != NO_PART:
            call(loop, loop.mending)
    scorer, best = draft.scorer, draft.journal.best
    has_improved = is_gain(scorer.cost, scorer.energy, cost_before, energy_before)
    is_cheapest = is_gain(scorer.cost, 0.0, best_cost_before, 0.0)
    if is_gain(scorer.cost, scorer.energy, best.cost, best.energy):
        _note_best(loop)
    if is_cheapest:
        loop.best_iteration = loop.done
    for part in first, second:
        if part != NO_PART:
            loop.parts[part, IMPROVEMENTS] += has_improved
            loop.parts[part, NEW_BESTS] += is_cheapest


@inlined
def _note_best(loop: Loop) -> None:
    draft = loop.draft
    scorer, journal = draft.scorer, draft.journal
    add_difference(journal.best.difference, journal.kept.difference)
    catch_up(journal.best, scorer.layout, scorer.order)
    add_difference(journal.best.difference, journal.kept.difference)  # The iteration may yet be undone.
    journal.best.cost, journal.best.energy = scorer.cost, scorer.energy
    draft.best_cost = min(draft.best_cost, scorer.cost)
    loop.has_new_best = 1


@outlined
def apply(loop: Loop, operator: int) -> bool:
    """Run an operator on the draft, and say whether it has gained."""
    scorer = loop.draft.scorer
    cost, energy = scorer.cost, scorer.energy
    best_cost = loop.draft.journal.best.cost
    call(loop, operator)
    review(loop, operator, NO_PART, (cost, energy, best_cost))
    return is_gain(scorer.cost, scorer.energy, cost, energy)


@outlined
def destroy_and_repair(loop: Loop, destroy: int, repair: int) -> None:
    """Take elements out of the draft and put them back. Both parts get the credit for a gain."""
    scorer = loop.draft.scorer
    before = scorer.cost, scorer.energy, loop.draft.journal.best.cost
    call(loop, destroy)
    close_gaps(loop.draft)
    call(loop, repair)
    review(loop, repair, destroy, before)


@outlined
def in_sequence(loop: Loop, operators: Ints) -> None:
    """Apply each operator once."""
    for operator in operators:
        apply(loop, operator)


@inlined
def _apply_if_no_worse(loop: Loop, operator: int) -> bool:
    draft = loop.draft
    before = loop.snapshots[operator]
    cost, energy = draft.scorer.cost, draft.scorer.energy
    may_worsen = not loop.parts[operator, NEVER_WORSENS]
    if may_worsen:
        copy_anchored(draft.scorer, before)
    has_gained = apply(loop, operator)
    if may_worsen and is_gain(cost, energy, draft.scorer.cost, draft.scorer.energy):
        anchor_known(draft, before, cost, energy)
        mark_all(draft)
    return has_gained


@outlined
def until_no_gain(loop: Loop, operators: Ints) -> None:
    """Go round the operators until all of them in a row have gained nothing. A result that is worse is taken back."""
    turn = 0
    turns_without_gain = 0
    while turns_without_gain < len(operators) and not stopped(loop.draft.scorer):
        if _apply_if_no_worse(loop, operators[turn % len(operators)]):
            turns_without_gain = 0
        else:
            turns_without_gain += 1
        turn += 1


@outlined
def begin_iteration(loop: Loop) -> bool:
    """Begin an iteration, if the batch has room for one. It always has for its first."""
    draft = loop.draft
    if loop.done:
        evaluations = draft.scorer.meter.evaluations
        is_spent = loop.done >= loop.most_iterations or evaluations >= loop.last_evaluation
        has_news = loop.best_iteration > 0 and evaluations >= loop.telling_from
        if is_spent or has_news or draft.best_cost <= loop.good_enough or stopped(draft.scorer):
            return False
    draft.progress = min(loop.first_progress + loop.done * loop.progress_an_iteration, 1.0)
    loop.done += 1
    loop.begun_at = draft.scorer.meter.evaluations
    return True


@inlined
def beats_current(loop: Loop) -> bool:
    draft = loop.draft
    return is_gain(draft.scorer.cost, draft.scorer.energy, draft.current_cost, draft.current_energy)


@outlined
def accept_or_undo(loop: Loop, rule: int) -> bool:
    """Ask an acceptance rule whether to go on from the draft, and go back if not. Return its answer."""
    draft = loop.draft
    reached = draft.scorer.cost
    is_accepted = call(loop, rule) != 0
    if draft.waiting_count:
        loop.running = rule
        raise ContractError("it takes elements out, which an acceptance rule must not")
    loop.judged += 1
    if is_accepted:
        loop.accepted += 1
        keep(draft)
    else:
        undo(draft)
    end_iteration(loop, reached)
    if draft.frame.room or (draft.scorer.totals.penalty and draft.current_cost >= INFEASIBLE):
        _feel_weights(draft)
    return is_accepted


@inlined
def end_iteration(loop: Loop, reached_cost: float) -> None:
    """Count the iteration's work, and let the penalty and the price of room follow what it has reached."""
    scorer = loop.draft.scorer
    if scorer.meter.evaluations == loop.begun_at:  # Where no move is allowed, a budget of evaluations must end too.
        count_evaluations(scorer, 1)
    if scorer.totals.penalty:
        weigh_violation(scorer.totals, reached_cost)
    weigh_room(loop.draft.frame, _RENT_STEP)


@inlined
def _feel_weights(draft: Draft) -> None:
    scorer = draft.scorer
    if scorer.layout.is_spread:
        scorer.cost, scorer.energy = anchored_score(draft.frame)
    else:
        draft.is_stale = 1
        rescore(draft)
    draft.current_cost, draft.current_energy = scorer.cost, scorer.energy
