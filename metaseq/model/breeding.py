"""The step of a compiled method in which a crossover makes the draft from two parents."""

from metaseq.basics.errors import ContractError
from metaseq.compiler.arrays import Order
from metaseq.compiler.jit import outlined
from metaseq.model.handing import begin_near, copy_order, mend_orders
from metaseq.model.scorer import is_order
from metaseq.model.steps import NO_PART, Loop, call, review


@outlined
def cross(loop: Loop, crossover: int, first: Order, second: Order) -> None:
    """Let a crossover write the draft's child, which starts as a copy of the first parent."""
    draft = loop.draft
    copy_order(first, draft.first_parent)
    copy_order(second, draft.second_parent)
    copy_order(first, draft.child)
    call(loop, crossover)
    if draft.waiting_count:
        loop.running = crossover
        raise ContractError("it leaves elements waiting to be put back")
    if not is_order(draft.scorer, draft.child):
        loop.running = crossover
        raise ContractError("an order repeats an element, lacks one or holds one that does not exist")


@outlined
def breed(loop: Loop, crossover: int, first: Order, second: Order, to_beat: tuple[float, float]) -> None:
    """Make the draft a child of two local optima. Descents then begin where it differs from the first.

    The crossover gets the credit for a gain if the child beats the given score.
    """
    draft = loop.draft
    best_cost = draft.journal.best.cost
    cross(loop, crossover, first, second)
    mend_orders(draft, draft.child.reshape(1, len(first)))
    draft.may_break_rules = 0
    begin_near(draft, draft.child, first)
    review(loop, crossover, NO_PART, (to_beat[0], to_beat[1], best_cost))
