"""The writers of moves as users get them. They check the row, which our own inner loops have no need to."""

from metaseq.basics.errors import ContractError
from metaseq.compiler.arrays import Ints
from metaseq.compiler.jit import inlined, kernel
from metaseq.model import moves
from metaseq.model.moves import MOVE_FIELDS

_set_swap, _set_exchange = moves.set_swap, moves.set_exchange
_set_reversal, _set_insertion = moves.set_reversal, moves.set_insertion


@inlined
def _require_row(move: Ints) -> None:
    if len(move) < MOVE_FIELDS:
        raise ContractError("a move is a row of five numbers")


@kernel
def set_swap(move: Ints, first: int, second: int) -> None:
    """Exchange the elements at two different positions."""
    _require_row(move)
    _set_swap(move, first, second)


@kernel
def set_exchange(move: Ints, first: tuple[int, int], second: tuple[int, int], flips: int) -> None:
    """Exchange two blocks that do not overlap, each given by its start and its end."""
    _require_row(move)
    _set_exchange(move, first, second, flips)


@kernel
def set_reversal(move: Ints, start: int, end: int) -> None:
    """Reverse `order[start:end]`."""
    _require_row(move)
    _set_reversal(move, start, end)


@kernel
def set_insertion(move: Ints, start: int, end: int, gap: int, flip: bool) -> None:
    """Put `order[start:end]` just before position `gap`, which lies outside it or on its border; reversed if `flip`."""
    _require_row(move)
    _set_insertion(move, start, end, gap, flip)
