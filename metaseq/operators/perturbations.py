"""Perturbations that need only an order."""

from metaseq.basics.settings import param
from metaseq.compiler.jit import inlined, kernel
from metaseq.compiler.stream import below
from metaseq.model.composition import TheLoop, part_of
from metaseq.model.draft import Draft, bounds_at, random_entry, try_move
from metaseq.model.moves import set_exchange, set_insertion, set_move, set_reversal, set_swap
from metaseq.model.nearness import knows_neighbours
from metaseq.model.roles import Destroy, Kernel, Perturbation, Repair
from metaseq.model.search import OrderSearch
from metaseq.model.steps import Loop, destroy_and_repair
from metaseq.operators.constructions import BestInsertion
from metaseq.operators.removals import BlockRemoval, RandomRemoval

_LEAST_RUINED = 2
_MOST_DRAWS = 50
"""A random move is drawn again if it is not allowed, but no more often than this."""
_LOCAL_WINDOW = 200


@inlined
def _random_position(draft: Draft) -> int:
    return draft.scorer.position[random_entry(draft)]


@inlined
def _random_cut(draft: Draft) -> int:
    """Any cut: the one before an entry, or the one that ends a sequence."""
    scorer = draft.scorer
    sequences = len(scorer.layout.starts)
    index = below(draft.stream, len(draft.movable) + sequences)
    if index >= sequences:
        return scorer.position[draft.movable[index - sequences]]
    return scorer.layout.ends[index] if scorer.rules.has_sequences else scorer.length


class RandomSwaps(Perturbation):
    """Exchange random pairs, `fraction` times as many as there are elements: Paiva and Carvalho's 2-opt."""

    fraction: float = param(0.2, above=0, high=1, tune=(0.01, 0.4), log=True)

    def as_kernel(self, search: OrderSearch) -> Kernel:
        return _swap_at_random, max(round(self.fraction * search.problem.size), 1)


@kernel
def _swap_at_random(draft: Draft, count: int) -> None:
    move = draft.move[0]
    for _ in range(count):
        for _ in range(_MOST_DRAWS):
            first, second = _random_position(draft), _random_position(draft)
            set_swap(move, first, second)
            if first != second and try_move(draft, move):
                break


class RandomReversals(Perturbation):
    """Reverse `count` random segments."""

    count: int = param(2, low=1, tune=(1, 6))

    def as_kernel(self, search: OrderSearch) -> Kernel:
        return _reverse_at_random, self.count


@kernel
def _reverse_at_random(draft: Draft, count: int) -> None:
    move = draft.move[0]
    for _ in range(count):
        for _ in range(_MOST_DRAWS):
            first = _random_position(draft)
            start, end = bounds_at(draft, first)
            second = start + below(draft.stream, end - start)
            set_reversal(move, min(first, second), max(first, second) + 1)
            if first != second and try_move(draft, move):
                break


class RandomInsertions(Perturbation):
    """Move `count` random elements to random places."""

    count: int = param(3, low=1, tune=(1, 10))

    def as_kernel(self, search: OrderSearch) -> Kernel:
        return _insert_at_random, self.count


@kernel
def _insert_at_random(draft: Draft, count: int) -> None:
    move = draft.move[0]
    for _ in range(count):
        for _ in range(_MOST_DRAWS):
            source, gap = _random_position(draft), _random_cut(draft)
            set_insertion(move, source, source + 1, gap, False)
            if gap not in (source, source + 1) and try_move(draft, move):
                break


class DoubleBridge(Perturbation):
    """Cut a sequence into A B C D, where A and D may be empty, and join it as A C B D.

    With several sequences, B and C may come from two of them.

    Attributes:
        window: B and C together have at most so many elements. By default that is 200 where the problem declares which
            elements belong near each other, so that descents have little to mend, and else there is no limit.
    """

    window: int | None = param(None, low=2, tune=(5, 200), log=True)

    def as_kernel(self, search: OrderSearch) -> Kernel:
        is_local = knows_neighbours(search)
        return _bridge, self.window or (_LOCAL_WINDOW if is_local else search.problem.size)


@kernel
def _bridge(draft: Draft, window: int) -> None:
    stream, move = draft.stream, draft.move[0]
    for _ in range(_MOST_DRAWS):
        here = _random_position(draft)
        start, end = bounds_at(draft, here)
        there = _related_position(draft, here) if draft.scorer.rules.has_sequences else here
        if not start <= there < end:
            own_end = min(here + 1 + below(stream, window // 2), end)
            other_end = min(there + 1 + below(stream, window // 2), bounds_at(draft, there)[1])
            set_exchange(move, (here, own_end), (there, other_end), 0)
        else:
            length = min(window, end - start)
            first = min(max(here - below(stream, length), start), end - length)
            one, two, three = below(stream, length + 1), below(stream, length + 1), below(stream, length + 1)
            low, high = min(one, two, three), max(one, two, three)
            middle = one + two + three - low - high
            if not low < middle < high:
                continue
            set_move(move, first + low, first + middle, first + middle, first + high, 0)
        if try_move(draft, move):
            return


@inlined
def _related_position(draft: Draft, here: int) -> int:
    """The position of a neighbour of the entry here, or of any entry if it has none."""
    near, entry = draft.near, draft.scorer.order[here]
    if not len(near.starts) or near.starts[entry] == near.starts[entry + 1]:
        return _random_position(draft)
    index = near.starts[entry] + below(draft.stream, near.starts[entry + 1] - near.starts[entry])
    return draft.scorer.position[near.items[index]]


class RuinAndRecreate(Perturbation):
    """Take out a `fraction` of the elements, scattered or `contiguous`, and let `repair` put them back.

    Attributes:
        destroy: If it is given, it chooses the elements instead.
    """

    fraction: float = param(0.15, above=0, high=1, tune=(0.05, 0.5))
    contiguous: bool = param(False, tune=[False, True])
    repair: Repair = param(BestInsertion())
    destroy: Destroy | None = None

    def as_kernel(self, search: OrderSearch) -> Kernel:
        count = max(round(self.fraction * search.problem.size), _LEAST_RUINED)
        destroy = self.destroy or (BlockRemoval if self.contiguous else RandomRemoval)(count=count)
        return _ruin_and_recreate, (TheLoop, part_of(destroy, "choose"), part_of(self.repair, "complete"))


@inlined
def _ruin_and_recreate(draft: Draft, settings: tuple[Loop, int, int]) -> None:
    loop, destroy, repair = settings
    destroy_and_repair(loop, destroy, repair)
