"""Handing whole orders to a draft, and taking them from it."""

from metaseq.compiler.arrays import Ints, Order
from metaseq.compiler.jit import inlined, kernel, outlined
from metaseq.model.draft import Draft, anchor_known, keep, load, mark_all, wake, wake_all
from metaseq.model.journal import Copy, write_copy
from metaseq.model.mending import MEND
from metaseq.model.placing import take_out
from metaseq.model.scorer import copy_anchored

_call_mend = MEND.call


@kernel
def write_draft(draft: Draft, order: Order) -> None:
    """Write the draft as a whole order, with those that wait at its end."""
    scorer = draft.scorer
    if scorer.layout.is_spread:
        placed = len(order) - draft.waiting_count
        copy_anchored(scorer, order)
    elif draft.waiting_count:
        placed = draft.placed
        copy_order(draft.row[:placed], order)
    else:
        placed = len(order)
        copy_order(scorer.order[:placed], order)
    copy_order(draft.waiting[: len(order) - placed], order[placed:])


@inlined
def copy_order(source: Order, target: Order) -> None:
    for position in range(len(source)):
        target[position] = source[position]


@kernel
def write_kept(draft: Draft, copy: Copy, order: Order) -> None:
    write_copy(copy, draft.scorer.layout, order)


@inlined
def _wake_changed(draft: Draft, before: Order, after: Order) -> None:
    """Wake the entries that have another predecessor or successor."""
    old_position = draft.row
    for position, entry in enumerate(before):
        old_position[entry] = position
    for position in range(1, len(after)):
        if old_position[after[position]] != old_position[after[position - 1]] + 1:
            wake(draft, after[position - 1])
            wake(draft, after[position])


@kernel
def begin(draft: Draft, order: Order) -> None:
    """Start from an order, with all entries awake."""
    load(draft, order)
    wake_all(draft)


@outlined
def begin_near(draft: Draft, order: Order, optimum: Order) -> None:
    """Start from an order, and wake the entries that have waited or that lie otherwise than in a local optimum."""
    for entry in draft.waiting[: draft.waiting_count]:
        wake(draft, entry)
    load(draft, order)
    _wake_changed(draft, optimum, order)


@inlined
def mend_orders(draft: Draft, orders: Ints) -> None:
    """Change each row as little as it takes to make it an order that is allowed."""
    if draft.mend_address:
        _call_mend(draft.mend_address, (draft.mending_address, orders))


@kernel
def mend_draft(draft: Draft, orders: Ints) -> None:
    """Put a draft right that may break a rule. `orders` has room for two."""
    write_draft(draft, orders[0])
    copy_order(orders[0], orders[1])
    mend_orders(draft, orders[1:])
    begin_near(draft, orders[1], orders[0])


@kernel
def begin_repair(draft: Draft, order: Order, placed: int) -> None:
    """Start from an order whose entries wait, except for the first so many and the markers."""
    row, count = draft.row, 0
    for position, entry in enumerate(order):
        if position < placed or entry >= draft.entries:
            row[count] = entry
            count += 1
    if draft.scorer.layout.is_spread:
        load(draft, row[:count])
    draft.placed, draft.waiting_count, draft.leaving_count, draft.is_stale = count, 0, 0, 0
    for entry in order[:placed]:
        draft.is_waiting[entry] = False
    for entry in order[placed:]:
        if entry < draft.entries:
            row[count + draft.waiting_count] = draft.waiting[draft.waiting_count] = entry
            draft.is_waiting[entry] = True
            draft.waiting_count += 1


@kernel
def go_on(draft: Draft, order: Order, cost: float, energy: float) -> None:
    """Make a scored order the current solution."""
    anchor_known(draft, order, cost, energy)
    mark_all(draft)
    keep(draft)


@kernel
def take_out_all(draft: Draft, entries: Order) -> None:
    """The markers among them stay."""
    for entry in entries:
        if entry < draft.entries:
            take_out(draft, entry)
