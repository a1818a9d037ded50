"""Prefix states for beam search, from a state that takes one more element: the elements placed, then that state."""

from typing import Any, NamedTuple

import numpy as np

from metaseq.compiler.arrays import Floats, Ints
from metaseq.compiler.bitsets import add, contains, is_subset, words_for
from metaseq.compiler.jit import inlined
from metaseq.compiler.llvm import pointer_to
from metaseq.compiler.struct import Struct
from metaseq.compiler.user_code import UserCode
from metaseq.model.declared.forms import Form, Resolved
from metaseq.model.declared.links import link_append, no_links
from metaseq.model.measures import Function
from metaseq.model.prefixes import Prefixes, set_branch
from metaseq.model.rules import Rules

_MOST_BOUNDED = 1000
"""With more elements, the bounds of one prefix's branches would take too long between two looks at the clock."""


class PrefixData(Struct):
    """`state` and `words` are the same memory, as the user's type and as words."""

    value: Any
    state: Any
    words: Ints
    placed_words: int
    element_of: Ints
    end_depot: int
    earlier: Ints
    waiting: Ints
    others: Ints


class PrefixRoutines(NamedTuple):
    """`begin` appends the start's depot to the state, and `least` is the bound on what some elements add after it."""

    begin: Function
    branch: Function
    append: Function
    least: Function


def make_prefixes(routines: PrefixRoutines, declaration: Resolved, value: Any, rules: Rules) -> Prefixes:
    """The prefixes of the entries. Their `data` is left with the state of the root."""
    size = rules.entries
    state = no_links(size) if declaration.states is None else declaration.states[0]
    words, placed_words = np.zeros(-(-state.nbytes // 8), np.int64), words_for(size)
    typed = words.view(state.dtype)[: len(state)]
    typed[:] = state
    data = PrefixData(
        value=value,
        state=typed,
        words=words,
        placed_words=placed_words,
        element_of=rules.element_of,
        end_depot=declaration.ends[0],
        earlier=_earlier(rules),
        waiting=np.arange(size),
        others=np.arange(size),
    )
    root_cost = routines.begin(data, declaration.starts[0]) if declaration.form.has_start else 0.0
    root = np.concatenate([np.zeros(placed_words, np.int64), words])
    has_bound = "remaining" in declaration.form.roles
    work = len(state) * (size if has_bound and size <= _MOST_BOUNDED else 1)
    return Prefixes(data, root, routines.branch, routines.append, root_cost, branch_work=work)


def _earlier(rules: Rules) -> Ints:
    """By entry, the bitset of those that must be placed first. The copies of an element are placed in turn."""
    if rules.precedences is None:
        earlier = np.zeros((rules.entries, words_for(rules.entries)), np.int64)
    else:
        earlier = rules.precedences.earlier.copy()
    previous = np.flatnonzero(np.diff(rules.element_of) == 0)
    earlier[previous + 1, previous >> 6] |= 1 << (previous & 63)
    return earlier


@inlined
def _load(data: PrefixData, prefix: Ints) -> None:
    for word in range(len(data.words)):
        data.words[word] = prefix[data.placed_words + word]


def prefix_routines(code: UserCode, form: Form, sign: int) -> PrefixRoutines:
    """Without `remaining` nothing is known of what is still to come, so no prefix is pruned by a bound."""
    user_append = form.compiled(code, "append") if form.kind == "States" else link_append(code, form)
    has_bound, has_end = "remaining" in form.roles, form.has_end
    remaining: Any = form.compiled(code, "remaining", inline=False) if has_bound else None

    @code.inner
    def append(data: PrefixData, element: int) -> float:
        return float(sign * user_append(data.value, 0, data.state, element))

    @code.entry
    def begin(data: PrefixData, depot: int) -> float:
        return append(data, depot)

    @code.entry
    def least(data: PrefixData, waiting: Ints) -> float:
        if not len(waiting):
            return 0.0
        if has_bound:
            return float(sign * remaining(data.value, 0, data.state, waiting))
        return -np.inf

    @code.entry
    def branch(data: PrefixData, prefix: Ints, cost: float, cutoff: float, branches: Floats) -> int:
        placed, waiting, left, count = pointer_to(prefix), data.waiting, 0, 0
        for entry in range(len(waiting)):
            waiting[left] = entry
            left += not contains(placed, entry)
        is_bounded = has_bound and len(waiting) <= _MOST_BOUNDED
        for index in range(left):
            if is_subset(pointer_to(data.earlier[waiting[index]]), placed, data.placed_words):
                _load(data, prefix)
                reached = cost + append(data, data.element_of[waiting[index]])
                if has_end and left == 1:
                    reached += append(data, data.end_depot)
                if is_bounded:
                    for other in range(left - 1):
                        data.others[other] = data.element_of[waiting[other + (other >= index)]]
                bound = reached + least(data, data.others[: left - 1]) if is_bounded or left == 1 else -np.inf
                if bound < cutoff:
                    set_branch(branches, count, waiting[index], reached, bound, bound if is_bounded else reached)
                    count += 1
        return count

    @code.entry
    def extend(data: PrefixData, prefix: Ints, entry: int, child: Ints) -> None:
        _load(data, prefix)
        append(data, data.element_of[entry])
        for word in range(len(child)):
            child[word] = prefix[word] if word < data.placed_words else data.words[word - data.placed_words]
        add(pointer_to(child), entry)

    return PrefixRoutines(begin, branch, extend, least)
