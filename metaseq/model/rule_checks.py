"""Whether an order or a move keeps to a problem's rules. A move is judged by the blocks that it moves."""

from metaseq.compiler.arrays import Bools, Floats, Ints, Order
from metaseq.compiler.bitsets import add, count_common
from metaseq.compiler.jit import inlined, outlined
from metaseq.compiler.llvm import pointer_to
from metaseq.compiler.struct import Struct
from metaseq.model.incidence import Lists
from metaseq.model.layout import Layout, touched_pieces, touched_sequence
from metaseq.model.moves import LEFT_END, RIGHT_START, SEGMENTS, START, segment
from metaseq.model.pieces import Pieces, arrivals_end, is_rearranged, piece_of

_ELSEWHERE = -1


class RuleTables(Struct):
    """`Rules` for compiled code, with one thread's scratch space. A table is empty where there is no such rule."""

    entries: int
    size: int  # with the markers
    has_sequences: bool
    left_out: int
    restricts_orders: bool
    restricts_moves: bool
    allowed: Bools  # [sequence, entry]
    element_of: Ints  # by entry; a marker is its own
    prices: Floats  # by entry: of leaving it out
    frozen: Lists  # by sequence
    predecessors: Lists  # by entry; enough of them to imply the rest
    successors: Lists
    later: Ints  # by entry: the bitset of all that may not stand before it
    seen: Ints
    position: Ints  # by entry: where it stands in the anchored order, if it does


@inlined
def are_allowed(rules: RuleTables, sequence: int, entries: Order) -> bool:
    if not len(rules.allowed):
        return True
    for index in range(len(entries)):
        if not rules.allowed[sequence, entries[index]]:
            return False
    return True


@outlined
def keeps_order(rules: RuleTables, order: Order) -> bool:
    """Whether an order, or a stretch of one, keeps to the precedences. A whole order must have its frozen heads too."""
    has_heads = len(rules.frozen.items) > 0 and len(order) == rules.size
    sequence, start = 0, 0
    for end in range(len(order) + 1):
        if end < len(order) and order[end] < rules.entries:
            continue
        if has_heads and not _has_head(rules, sequence, order[start:end]):
            return False
        if len(rules.later) and sequence != rules.left_out and not _keeps_precedences(rules, order[start:end]):
            return False
        if end < len(order):
            sequence, start = order[end] - rules.entries + 1, end + 1
    return True


@inlined
def _has_head(rules: RuleTables, sequence: int, entries: Order) -> bool:
    head = rules.frozen.items[rules.frozen.starts[sequence] : rules.frozen.starts[sequence + 1]]
    if len(entries) < len(head):
        return False
    for index in range(len(head)):
        if entries[index] != head[index]:
            return False
    return True


@inlined
def _keeps_precedences(rules: RuleTables, entries: Order) -> bool:
    words, seen = rules.later.shape[1], pointer_to(rules.seen)
    for word in range(words):
        seen[word] = 0
    for entry in entries:
        if count_common(pointer_to(rules.later[entry]), seen, words):
            return False
        add(seen, entry)
    return True


@inlined
def allows_touched(rules: RuleTables, layout: Layout, order: Order, move: Ints, count: int) -> bool:
    """Whether a move on several sequences, which `touch` has looked at, is allowed and worth scoring."""
    if count == 0 or (count == 1 and touched_sequence(layout, 0) == layout.left_out):
        return False
    return not rules.restricts_moves or _allows_all(rules, layout, order, move, count)


@outlined
def _allows_all(rules: RuleTables, layout: Layout, order: Order, move: Ints, count: int) -> bool:
    for touched in range(count):
        if not allows_pieces(rules, order, touched_pieces(layout, move, touched)):
            return False
    return not changes_nothing(rules, order, move)


@inlined
def allows_pieces(rules: RuleTables, order: Order, pieces: Pieces) -> bool:
    """Whether a sequence that keeps to the rules still does after a move."""
    sequence = pieces.sequence
    if len(rules.frozen.items):
        frozen = rules.frozen.starts[sequence + 1] - rules.frozen.starts[sequence]
        if pieces.head_end - pieces.start < frozen:
            return False
    if len(rules.allowed) and not is_rearranged(pieces):
        for index in range(pieces.first_block, arrivals_end(pieces)):
            start, end, _ = piece_of(pieces, index)
            if not are_allowed(rules, sequence, order[start:end]):
                return False
    return not len(rules.later) or sequence == rules.left_out or _pieces_keep_precedences(rules, order, pieces)


@inlined
def _pieces_keep_precedences(rules: RuleTables, order: Order, pieces: Pieces) -> bool:
    """A pair that a move breaks has an element in a piece that has moved. Within a sequence, it has both."""
    skipped, longest = -1, 0
    if is_rearranged(pieces):
        for index in range(SEGMENTS):
            start, end, flipped = segment(pieces.move, index)
            if end - start > longest and not flipped:
                skipped, longest = index, end - start
    for index in range(pieces.first_block, arrivals_end(pieces)):
        if index == skipped:
            continue
        start, end, _ = piece_of(pieces, index)
        for position in range(start, end):
            if not _is_in_turn(rules, order, pieces, position):
                return False
    return True


@inlined
def _is_in_turn(rules: RuleTables, order: Order, pieces: Pieces, position: int) -> bool:
    entry, place = pointer_to(order)[position], _new_place(pieces, position)
    starts, items = pointer_to(rules.successors.starts), pointer_to(rules.successors.items)
    for index in range(starts[entry], starts[entry + 1]):
        if _ELSEWHERE < _new_place(pieces, _position_of(rules, order, items[index])) < place:
            return False
    starts, items = pointer_to(rules.predecessors.starts), pointer_to(rules.predecessors.items)
    for index in range(starts[entry], starts[entry + 1]):
        if _new_place(pieces, _position_of(rules, order, items[index])) > place:
            return False
    return True


@inlined
def free_stretch(rules: RuleTables, entry: int, length: int) -> tuple[int, int]:
    """The positions between an entry's last predecessor and its first successor, in one whole anchored order."""
    start, end, position = 0, length, pointer_to(rules.position)
    starts, items = pointer_to(rules.predecessors.starts), pointer_to(rules.predecessors.items)
    for index in range(starts[entry], starts[entry + 1]):
        start = max(start, position[items[index]] + 1)
    starts, items = pointer_to(rules.successors.starts), pointer_to(rules.successors.items)
    for index in range(starts[entry], starts[entry + 1]):
        end = min(end, position[items[index]])
    return start, end


@inlined
def _position_of(rules: RuleTables, order: Order, entry: int) -> int:
    position = pointer_to(rules.position)[entry]
    return position if position < len(order) and pointer_to(order)[position] == entry else _ELSEWHERE


@inlined
def _new_place(pieces: Pieces, position: int) -> int:
    """How far into the sequence the move puts the entry at this position, or `_ELSEWHERE`."""
    if pieces.start <= position < pieces.head_end:
        return position - pieces.start
    place = pieces.head_end - pieces.start
    for index in range(pieces.first_block, pieces.blocks_end + 1):
        start, end, flipped = piece_of(pieces, index)
        if start <= position < end:
            return place + (end - 1 - position if flipped else position - start)
        place += end - start
    return _ELSEWHERE


@inlined
def changes_nothing(rules: RuleTables, order: Order, move: Ints) -> bool:
    """Whether a move only lets copies of an element trade places."""
    if not len(rules.element_of):
        return False
    element_of, placed, position = pointer_to(rules.element_of), pointer_to(order), move[START]
    for index in range(SEGMENTS):
        start, end, flipped = segment(move, index)
        stays = position == start == move[LEFT_END] and end == move[RIGHT_START] and not flipped
        if not stays:
            for step in range(end - start):
                source = end - 1 - step if flipped else start + step
                if element_of[placed[source]] != element_of[placed[position + step]]:
                    return False
        position += end - start
    return True
