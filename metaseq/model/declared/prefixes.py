"""Prefix states for beam search, from a state that takes one more element: the elements placed, then that state."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from metaseq.compiler.arrays import Floats, Ints
from metaseq.compiler.bitsets import add, contains, is_subset, words_for
from metaseq.compiler.jit import inlined
from metaseq.compiler.llvm import pointer_to
from metaseq.compiler.struct import Struct
from metaseq.compiler.user_code import UserCode
from metaseq.model.declared.declarations import Declared, Function
from metaseq.model.declared.links import link_append
from metaseq.model.precedences import Precedences
from metaseq.model.prefixes import Prefixes, set_branch

_MOST_BOUNDED = 1000
"""With more elements, the bounds of one prefix's branches would take too long between two looks at the clock."""


class PrefixData(Struct):
    """`state` and `words` are the same memory, as the user's type and as words."""

    value: Any
    state: Any
    words: Ints
    placed_words: int
    earlier: Ints
    waiting: Ints
    others: Ints


class PrefixRoutines(NamedTuple):
    branch: Function
    append: Function
    least: Function


def make_prefixes(
    routines: PrefixRoutines,
    value: Any,
    state: NDArray[Any],
    size: int,
    precedences: Precedences | None,
    has_bound: bool,
) -> Prefixes:
    words, placed_words = np.zeros(-(-state.nbytes // 8), np.int64), words_for(size)
    typed = words.view(state.dtype)[: len(state)]
    typed[:] = state
    data = PrefixData(
        value=value,
        state=typed,
        words=words,
        placed_words=placed_words,
        earlier=np.zeros((size, placed_words), np.int64) if precedences is None else precedences.earlier,
        waiting=np.arange(size),
        others=np.arange(size),
    )
    root = np.concatenate([np.zeros(placed_words, np.int64), words])
    work = len(state) * (size if has_bound and size <= _MOST_BOUNDED else 1)
    return Prefixes(data, root, routines.branch, routines.append, branch_work=work)


@inlined
def _load(data: PrefixData, prefix: Ints) -> None:
    for word in range(len(data.words)):
        data.words[word] = prefix[data.placed_words + word]


def prefix_routines(code: UserCode, declared: Declared) -> PrefixRoutines:
    """Without `remaining` nothing is known of what is still to come, so no prefix is pruned by a bound."""
    append = code.jitted(declared.append, inline=True) if declared.append else link_append(code, declared)
    sign, has_bound = declared.sign, declared.remaining is not None
    remaining = code.jitted(declared.remaining) if has_bound else append

    @code.entry
    def least(data: PrefixData, waiting: Ints) -> float:
        if not len(waiting):
            return 0.0
        if has_bound:
            return float(sign * remaining(data.value, data.state, waiting))
        return -np.inf

    @code.entry
    def branch(data: PrefixData, prefix: Ints, cost: float, cutoff: float, branches: Floats) -> int:
        placed, waiting, left, count = pointer_to(prefix), data.waiting, 0, 0
        for element in range(len(waiting)):
            waiting[left] = element
            left += not contains(placed, element)
        is_bounded = has_bound and len(waiting) <= _MOST_BOUNDED
        for index in range(left):
            if is_subset(pointer_to(data.earlier[waiting[index]]), placed, data.placed_words):
                _load(data, prefix)
                reached = cost + sign * append(data.value, data.state, waiting[index])
                if is_bounded:
                    for other in range(left - 1):
                        data.others[other] = waiting[other + (other >= index)]
                bound = reached + least(data, data.others[: left - 1]) if is_bounded or left == 1 else -np.inf
                if bound < cutoff:
                    set_branch(branches, count, waiting[index], reached, bound, bound if is_bounded else reached)
                    count += 1
        return count

    @code.entry
    def extend(data: PrefixData, prefix: Ints, element: int, child: Ints) -> None:
        _load(data, prefix)
        append(data.value, data.state, element)
        for word in range(len(child)):
            child[word] = prefix[word] if word < data.placed_words else data.words[word - data.placed_words]
        add(pointer_to(child), element)

    return PrefixRoutines(branch, extend, least)
