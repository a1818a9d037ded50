"""Sets of small integers as arrays of 64-bit words."""

import numpy as np

from metaseq.compiler.arrays import Bools, Ints, Pointer
from metaseq.compiler.jit import inlined
from metaseq.compiler.llvm import members_in, popcount


def words_for(members: int) -> int:
    return max(1, -(-members // 64))


def pack_rows(matrix: Bools) -> Ints:
    """Each row of a 0/1 matrix as a bitset."""
    packed = np.zeros((len(matrix), 8 * words_for(matrix.shape[1])), np.uint8)
    packed[:, : -(-matrix.shape[1] // 8)] = np.packbits(matrix, axis=1, bitorder="little")
    return packed.view(np.int64)


def unpack_rows(bitsets: Ints, columns: int) -> Bools:
    return np.unpackbits(bitsets.view(np.uint8), axis=1, count=columns, bitorder="little").view(bool)


def unrolled(bitsets: Ints) -> tuple[int, ...]:
    """A tuple's length is part of its type. So a struct that holds this gets loops of its own for 1 or 2 words."""
    return (0,) * bitsets.shape[1] if bitsets.shape[1] <= 2 else ()


@inlined
def words_in(bitsets: Ints, known: tuple[int, ...]) -> int:
    """The words in a row, as a constant where `unrolled` has made it `known`."""
    return len(known) if len(known) else bitsets.shape[1]


@inlined
def contains(bitset: Pointer, member: int) -> bool:
    return (bitset[member >> 6] >> (member & 63)) & 1 != 0


@inlined
def add(bitset: Pointer, member: int) -> None:
    bitset[member >> 6] |= 1 << (member & 63)


@inlined
def discard(bitset: Pointer, member: int) -> None:
    bitset[member >> 6] &= ~(1 << (member & 63))


@inlined
def count_common(first: Pointer, second: Pointer, words: int) -> int:
    count = 0
    for word in range(words):
        count += popcount(first[word] & second[word])
    return count


@inlined
def is_subset(part: Pointer, whole: Pointer, words: int) -> bool:
    for word in range(words):
        if part[word] & ~whole[word]:
            return False
    return True


@inlined
def count_outside(part: Pointer, whole: Pointer, words: int) -> int:
    count = 0
    for word in range(words):
        count += popcount(part[word] & ~whole[word])
    return count


@inlined
def members(bitset: Pointer, words: int, found: Ints) -> int:
    """Write the members to `found` in rising order, and return their number."""
    count = 0
    for word in range(words):
        for member in members_in(bitset[word], word):
            found[count] = member
            count += 1
    return count
