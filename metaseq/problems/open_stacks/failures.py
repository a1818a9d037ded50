"""A memory of the sets from which a search has failed. When it is full it forgets, which only costs time."""

from collections.abc import Generator

from metaseq.compiler.arrays import Ints, Pointer
from metaseq.compiler.jit import inlined, kernel
from metaseq.compiler.llvm import advance, pointer_to
from metaseq.compiler.stream import mix
from metaseq.compiler.struct import Struct, aligned_zeros

_WAYS = 4
_MOVED_AT_ONCE = 5_000


class Failures(Struct):
    """Buckets of whole bitsets, newest first. An empty slot is the empty set, which is never asked for."""

    buckets: Ints
    stored: int


def make_failures(words: int, buckets: int = 256) -> Failures:
    return Failures(buckets=aligned_zeros((buckets, _WAYS, words)), stored=0)


def with_room(failures: Failures, memory_mb: float) -> Generator[None, None, Failures]:
    """The same sets in a larger table, if this one is filling up and both fit. It yields as it copies."""
    count, ways, words = failures.buckets.shape
    growth = min(int(memory_mb * 2**20 / failures.buckets.nbytes) - 1, 4)
    if failures.stored < count * ways // 2 or growth < 2:
        return failures
    larger = make_failures(words, count * growth)
    for first in range(0, count, _MOVED_AT_ONCE):
        _remember_all(larger, failures.buckets[first : first + _MOVED_AT_ONCE].reshape(-1, words))
        yield
    return larger


@inlined
def _bucket(failures: Failures, bitset: Pointer, words: int) -> Pointer:
    digest = 0
    for word in range(words):
        digest = mix(digest ^ bitset[word])
    index = (digest & 0xFFFFFFFF) * len(failures.buckets) >> 32
    return advance(pointer_to(failures.buckets), index * _WAYS * words)


@inlined
def has_failed(failures: Failures, bitset: Pointer, words: int) -> bool:
    bucket, found = _bucket(failures, bitset, words), False
    for way in range(_WAYS):
        difference = 0
        for word in range(words):
            difference |= bucket[way * words + word] ^ bitset[word]
        found |= difference == 0
    return found


@inlined
def remember(failures: Failures, bitset: Pointer, words: int) -> None:
    bucket = _bucket(failures, bitset, words)
    for index in range(_WAYS * words - 1, -1, -1):
        bucket[index] = bucket[index - words] if index >= words else bitset[index]
    failures.stored += 1


@kernel
def _remember_all(failures: Failures, bitsets: Ints) -> None:
    for row in range(len(bitsets)):
        members = 0
        for word in bitsets[row]:
            members |= word
        if members:
            remember(failures, pointer_to(bitsets[row]), bitsets.shape[1])
