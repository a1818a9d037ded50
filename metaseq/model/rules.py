"""The form of a problem's solutions, and the way between a solution and the one order that a search works on.

A solution lists elements. The order lists entries: one for each copy of an element, and then the markers. Without
copies, an entry is its element. What is left out stands in one more sequence, after those that the problem has.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from metaseq.basics.errors import InputError
from metaseq.basics.text import counted
from metaseq.compiler.arrays import Bools, Ints, Order
from metaseq.compiler.bitsets import words_for
from metaseq.model.incidence import NO_LISTS, Lists
from metaseq.model.layout import NO_SEQUENCE, Layout, make_layout
from metaseq.model.mending import Mending, mend
from metaseq.model.precedences import Precedences
from metaseq.model.rule_checks import RuleTables
from metaseq.model.spreading import row_length
from metaseq.model.terms import Terms

_NONE = np.zeros(0, np.int64)


class Rules:
    """What every solution keeps to, whatever it costs.

    Attributes:
        sequences, entries, markers: How many there are. `sequences` does not count what is left out.
        has_sequences: False for one order of all entries, which is given no `sequence_labels`.
        element_of: For each entry.
        heads: The frozen entries of each sequence.
        allowed: Which entry may be in which sequence, or be left out; None if all may.
        precedences: Between entries. Those of one order include what its frozen head implies.
    """

    def __init__(
        self,
        labels: Sequence[str],
        element: str,
        terms: Terms | None = None,
        sequence_labels: Sequence[str] | None = None,
        allowed: Bools | None = None,
    ) -> None:
        self._labels, self._element = labels, element
        self._sequence_labels = sequence_labels or ("1",)
        self.terms = terms or Terms()
        self.copies = np.ones(len(labels), np.int64) if self.terms.copies is None else self.terms.copies
        self.element_of = np.repeat(np.arange(len(labels)), self.copies)
        self._first_entries = np.cumsum(self.copies) - self.copies
        self.sequences = len(self._sequence_labels)
        self.entries = len(self.element_of)
        self.has_copies = self.terms.copies is not None
        self.has_optional = self.terms.optional is not None
        self.has_sequences = sequence_labels is not None or self.has_optional
        self.markers = self.sequences if self.has_optional else self.sequences - 1
        self.heads = self._frozen_entries(allowed)
        self.precedences = self._precedences()
        self.allowed = self._allowed(allowed)

    @property
    def entry_labels(self) -> tuple[str, ...]:
        return tuple(self._labels[element] for element in self.element_of.tolist())

    @property
    def left_out(self) -> int:
        """The index of the sequence that holds what is left out."""
        return self.sequences if self.has_optional else NO_SEQUENCE

    @cached_property
    def is_frozen(self) -> Bools:
        """By entry."""
        return np.isin(np.arange(self.entries), np.concatenate(self.heads))

    @cached_property
    def is_fixed(self) -> Bools:
        """By entry and by marker: whether it stays when elements are taken out to be put back."""
        return np.append(self.is_frozen, np.ones(self.markers, bool))

    def movable_entries(self) -> Ints:
        """Return the entries that are not frozen. The array is a new one, since removals shuffle it in place."""
        if self.is_frozen.all():  # A draw needs something to choose from. The scorer refuses what is not allowed.
            return np.arange(self.entries)
        return np.flatnonzero(~self.is_frozen)

    def _named(self, element: int) -> str:
        return f"the {self._element} {self._labels[element]!r}"

    def _frozen_entries(self, allowed: Bools | None) -> list[Order]:
        heads = [np.array(head, np.int64) for head in self.terms.frozen or [()] * self.sequences]
        if self.terms.frozen is None:
            return heads
        counts = np.bincount(np.concatenate(heads), minlength=len(self.copies))
        if (counts > self.copies).any():
            element = int(np.argmax(counts > self.copies))
            raise InputError(f"frozen lists {self._named(element)} {counted(counts[element], 'time')}")
        for sequence, head in enumerate(heads):
            if allowed is not None and not allowed[sequence, head].all():
                element = head[np.argmin(allowed[sequence, head])]
                name = self._sequence_labels[sequence]
                raise InputError(f"{self._named(element)} is frozen in {name!r}, where it is not allowed")
        return self._as_entries(heads)

    def _as_entries(self, lists: Sequence[Order]) -> list[Order]:
        """Give the copies of each element their entries, in the order in which they come."""
        if not self.has_copies:
            return list(lists)
        elements = np.concatenate(lists)
        ranking = np.argsort(elements, kind="stable")
        ranked = elements[ranking]
        entries = np.empty_like(elements)
        entries[ranking] = self._first_entries[ranked] + np.arange(len(ranked)) - np.searchsorted(ranked, ranked)
        return np.split(entries, np.cumsum([len(one) for one in lists[:-1]], dtype=np.int64))

    @cached_property
    def _entry_pairs(self) -> Ints:
        """Each copy of a pair's first element comes before each copy of its second."""
        pairs = self.terms.pairs
        if pairs is None:
            return np.zeros((0, 2), np.int64)
        if not self.has_copies:
            return pairs
        Precedences(pairs, self._labels, self._element)  # This names a cycle by the indices that the user knows.
        entries = np.split(np.arange(self.entries), self._first_entries[1:])
        grids = (np.meshgrid(entries[before], entries[after]) for before, after in pairs)
        return np.concatenate([np.column_stack([befores.ravel(), afters.ravel()]) for befores, afters in grids])

    def _precedences(self) -> Precedences | None:
        pairs, head = self._entry_pairs, self.heads[0]
        self._require_free_heads()
        if not self.has_sequences and len(head):  # Provers and constructions then need know nothing of it.
            others = np.flatnonzero(~self.is_frozen)
            chain = np.column_stack([head[:-1], head[1:]])
            pairs = np.concatenate([pairs, chain, np.column_stack([np.full_like(others, head[-1]), others])])
        if not len(pairs):
            return None
        return Precedences(pairs, self.entry_labels, self._element, transitive=not self.has_sequences)

    def _require_free_heads(self) -> None:
        """Refuse a frozen element that waits for a later one of its head, or for one that has nowhere else to go."""
        befores, afters = self._entry_pairs.T
        for head in self.heads:
            if not len(head):
                continue
            position = np.full(self.entries, -1 if self.has_sequences else len(head))
            position[head] = np.arange(len(head))
            is_broken = np.isin(afters, head) & (position[befores] > position[afters])
            if is_broken.any():
                before, after = self.element_of[self._entry_pairs[np.argmax(is_broken)]]
                raise InputError(f"{self._named(after)} is frozen, but {self._labels[before]!r} must come before it")

    def _allowed(self, given: Bools | None) -> Bools | None:
        if not self.has_sequences:
            return None
        allowed = np.ones((self.markers + 1, self.entries), bool)
        if given is not None:
            allowed[: self.sequences] = given[:, self.element_of]
        if self.terms.optional is not None:
            allowed[self.left_out] = self.terms.optional[self.element_of]
        befores, afters = self._entry_pairs.T
        for sequence, head in enumerate(self.heads):
            if len(head):  # What must come before a frozen element cannot join its sequence any more.
                allowed[sequence, np.setdiff1d(befores[np.isin(afters, head)], head)] = False
        homeless = np.flatnonzero(~allowed.any(axis=0))
        if len(homeless):
            element = self._named(self.element_of[homeless[0]])
            raise InputError(f"{element} must come before a frozen {self._element} wherever it is allowed")
        return None if allowed.all() else allowed

    def split(self, order: ArrayLike) -> list[Order]:
        """The entries of each sequence of an order, and then those that are left out, if any may be."""
        entries = np.asarray(order, np.int64)
        first, *others = np.split(entries, np.flatnonzero(entries >= self.entries))
        by_marker = {int(part[0]): part[1:] for part in others}
        return [first, *(by_marker.get(self.entries + index, first[:0]) for index in range(self.markers))]

    def join(self, sequences: Sequence[ArrayLike]) -> Order:
        """The order that `split` gives these for."""
        parts = [np.append(self.entries + index - 1, entries) for index, entries in enumerate(sequences)]
        return np.concatenate(parts).astype(np.int64)[1:]

    def taking_all(self) -> Order:
        """An order that takes no search, and leaves out only what it must."""
        return self.sharing(np.arange(self.entries))

    def sharing(self, taken: Order) -> Order:
        """An allowed order that divides about these entries evenly among the sequences, and leaves out the others."""
        sequences = np.array_split(taken, self.sequences)
        if self.has_optional:
            sequences.append(np.setdiff1d(np.arange(self.entries), taken))
        order = self.join(sequences)
        self.mend(order[None])
        return order

    def solution_of(self, order: ArrayLike) -> list[Order]:
        """The elements of each sequence of an order."""
        return [self.element_of[entries] for entries in self.split(order)[: self.sequences]]

    def missing_from(self, solution: Sequence[ArrayLike]) -> Order:
        """The elements that a checked solution leaves out, in rising order and once for each copy."""
        taken = np.concatenate([np.asarray(elements, np.int64) for elements in solution])
        return np.repeat(np.arange(len(self.copies)), self.copies - np.bincount(taken, minlength=len(self.copies)))

    def price_of(self, solution: Sequence[ArrayLike]) -> float:
        """What a checked solution pays for the elements that it leaves out."""
        prices = self.terms.prices
        return 0 if prices is None else sum(prices[self.missing_from(solution)].tolist())

    def order_of(self, solution: Sequence[Order]) -> Order:
        """The order of a solution, which must hold the right elements and keep to its heads and precedences."""
        self._require_elements(np.concatenate(solution))
        heads = [self.element_of[head] for head in self.heads]
        for sequence, (elements, head) in enumerate(zip(solution, heads)):
            if not np.array_equal(elements[: len(head)], head):
                where = repr(self._sequence_labels[sequence]) if self.sequences > 1 else "the order"
                raise InputError(f"{where} must start with its frozen {', '.join(self._labels[one] for one in head)}")
        rests = [elements[len(head) :] for elements, head in zip(solution, heads)]
        *numbered, left_out = self._as_entries([*heads, *rests, self.missing_from(solution)])
        sequences = [np.concatenate(parts) for parts in zip(numbered, numbered[self.sequences :])]
        for entries in sequences:
            if self.precedences and (fault := self.precedences.fault(entries)):
                raise InputError(fault)
        return self.join([*sequences, left_out] if self.has_optional else sequences)

    def _require_elements(self, elements: Order) -> None:
        size = len(self.copies)
        strays = elements[(elements < 0) | (elements >= size)]
        if len(strays):
            raise InputError(f"a solution holds indices from 0 to {size - 1}, not {strays[0]}")
        counts = np.bincount(elements, minlength=size)
        least = self.copies if self.terms.optional is None else np.where(self.terms.optional, 0, self.copies)
        wrong = np.flatnonzero((counts > self.copies) | (counts < least))
        if len(wrong):
            element = wrong[0]
            wanted = counted(self.copies[element], "time")
            if least[element] == 0:
                wanted = f"at most {wanted}"
            found = counted(counts[element], "time")
            raise InputError(f"a solution holds {self._named(element)} (index {element}) {wanted}, not {found}")

    @property
    def needs_mending(self) -> bool:
        return self.allowed is not None or self.precedences is not None or self.terms.frozen is not None

    def mend(self, orders: Ints) -> None:
        """Change each row as little as it takes to make it an order that is allowed."""
        if self.needs_mending:
            mend(self.make_mending(), orders)

    def make_mending(self) -> Mending:
        return Mending(
            allowed=np.zeros((0, 0), bool) if self.allowed is None else self.allowed,
            frozen=self._frozen,
            is_frozen=self.is_frozen,
            earlier=np.zeros((0, 0), np.int64) if self.precedences is None else self.precedences.earlier,
        )

    @cached_property
    def _frozen(self) -> Lists:
        lengths = [len(head) for head in self.heads] + [0]
        return Lists(np.cumsum([0, *lengths]), np.concatenate(self.heads))

    @cached_property
    def _adjacent(self) -> tuple[Lists, Lists]:
        """The predecessors and the successors of each entry."""
        if self.precedences is None:
            return NO_LISTS, NO_LISTS
        befores, afters = (self.precedences.pairs if self.has_sequences else self.precedences.essential_pairs()).T
        return Lists.of_pairs(afters, befores, self.entries), Lists.of_pairs(befores, afters, self.entries)

    def make_layout(self, is_spread: bool = False) -> Layout:
        sequences = self.markers + 1
        return make_layout(
            self.entries, sequences, self.left_out, row_length(self.entries, sequences) if is_spread else None
        )

    def make_tables(self) -> RuleTables:
        """The rules for one thread's compiled code."""
        size = self.entries + self.markers
        element_of = np.append(self.element_of, np.arange(self.entries, size + 1)) if self.has_copies else _NONE
        prices = np.zeros(0) if self.terms.prices is None else self.terms.prices[self.element_of].astype(float)
        restricts_orders = self.precedences is not None or self.terms.frozen is not None
        predecessors, successors = self._adjacent
        return RuleTables(
            entries=self.entries,
            size=size,
            has_sequences=self.has_sequences,
            left_out=self.left_out,
            restricts_orders=restricts_orders,
            restricts_moves=restricts_orders or self.has_copies or self.allowed is not None,
            allowed=np.zeros((0, 0), bool) if self.allowed is None else self.allowed,
            element_of=element_of,
            prices=prices,
            frozen=self._frozen,
            predecessors=predecessors,
            successors=successors,
            later=np.zeros((0, 0), np.int64) if self.precedences is None else self.precedences.later,
            seen=np.zeros(words_for(self.entries), np.int64),
            position=np.zeros(size, np.int64),
        )
