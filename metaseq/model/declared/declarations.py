"""What a user can declare about a cost and a violation, so that a move is scored without reading a whole sequence.

Each function takes `data` first. One that depends on the sequence takes that sequence's index next, as in
`link(data, sequence, first, second)`. The number of its parameters tells which kind it is.
"""

from dataclasses import KW_ONLY, dataclass

from numpy.typing import ArrayLike

from metaseq.model.measures import Function


@dataclass(frozen=True, eq=False)
class Links:
    """A sum over each element and the next. It is the cost, or with a `limit` it gives the violation.

    Attributes:
        link: `link(data, first, second)` is what it adds that `second` follows `first`.
        start, end: The index of what stands before and after a sequence, or a list with one for each sequence. Your
            functions get it like an element's, so it is usually beyond those. An empty sequence has neither.
        depot: The same as both `start` and `end`.
        closed: The last element is followed by the first. A sequence of one element then has no link.
        symmetric: A link costs the same in both directions.
        limit: The most that the sum may be, or a list with one for each sequence. The excess is the violation.
    """

    link: Function
    _: KW_ONLY
    start: ArrayLike | None = None
    end: ArrayLike | None = None
    depot: ArrayLike | None = None
    closed: bool = False
    symmetric: bool = False
    limit: ArrayLike | None = None


@dataclass(frozen=True, eq=False)
class Sums:
    """A sum over the elements, whatever their order. It is the cost, or with a `limit` it gives the violation.

    Attributes:
        amount: `amount(data, element)` is what an element adds, such as its load or its prize.
        limit: As for `Links`.
    """

    amount: Function
    _: KW_ONLY
    limit: ArrayLike | None = None


@dataclass(frozen=True, eq=False)
class States:
    """A small state that takes one element after the other. It gives the cost, the violation or both.

    Attributes:
        state: A row of numbers for an empty sequence, or a row for each sequence.
        append: `append(data, state, element)` changes the state in place. It returns what the element adds to the cost,
            or nothing if the states give only the violation. Keep the cost so far out of the state if you can: where
            two states are equal, the search knows that the rest is too.
        violation: `violation(data, state)` is that of a sequence which ends in this state. Beside `prepend` it is
            `violation(data, state, back)`, that of a prefix and a suffix together.
        remaining: `remaining(data, state, waiting)` is the best that the waiting elements and the `end` can add. It
            gives bounds for one order that takes all elements.
        prepend, back_state: `prepend(data, back, element)` puts an element before a suffix, whose state starts as
            `back_state`, or else as `state`.
        meet: `meet(data, state, back)` is what that suffix adds to the cost after a prefix.
        start, end, depot: As for `Links`. They are appended like elements.
    """

    state: ArrayLike
    append: Function
    _: KW_ONLY
    violation: Function | None = None
    remaining: Function | None = None
    prepend: Function | None = None
    back_state: ArrayLike | None = None
    meet: Function | None = None
    start: ArrayLike | None = None
    end: ArrayLike | None = None
    depot: ArrayLike | None = None


@dataclass(frozen=True, eq=False)
class Blocks:
    """A summary of a block of elements, and how two join. It gives the cost, the violation or both.

    Attributes:
        single: `single(data, element)` is a tuple of numbers that sums up a block of one element.
        join: `join(data, left, right)` sums up two blocks in a row.
        total: `total(data, summary)` is the cost of a sequence with this summary.
        violation: `violation(data, summary)` is its violation.
        start, end, depot: As for `Links`. They are joined like elements.
    """

    single: Function
    join: Function
    total: Function | None = None
    _: KW_ONLY
    violation: Function | None = None
    start: ArrayLike | None = None
    end: ArrayLike | None = None
    depot: ArrayLike | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Changes:
    """Formulas for the change in cost that a move within one sequence makes. They leave `order` as it is.

    Attributes:
        swap: `swap(data, order, first, second)`: the elements at two positions, `first` < `second`, trade places.
        reversal: `reversal(data, order, start, end)`: `order[start:end]` is reversed.
        insertion: `insertion(data, order, source, target)`: one element moves between two positions.
    """

    swap: Function | None = None
    reversal: Function | None = None
    insertion: Function | None = None


Declaration = Links | Sums | States | Blocks | Changes
