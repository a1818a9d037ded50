"""The random stream of compiled code: SplitMix64 (Steele, Lea and Flood 2014)."""

import math

import numpy as np

from metaseq.compiler.arrays import Floats, Ints
from metaseq.compiler.jit import inlined, kernel
from metaseq.compiler.struct import Struct


class Stream(Struct):
    state: int


@inlined
def mix(value: int) -> int:
    """A hash of a word in which every bit depends on every other."""
    bits = np.uint64(value)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(bits ^ (bits >> np.uint64(31)))  # type: ignore[return-value]


@inlined
def random_bits(stream: Stream) -> int:
    """64 random bits."""
    stream.state = np.int64(np.uint64(stream.state) + np.uint64(0x9E3779B97F4A7C15))  # type: ignore[assignment]
    return mix(stream.state)


@kernel
def below(stream: Stream, limit: int) -> int:
    """A random integer from 0 to `limit` - 1, for limits below 2**31."""
    return ((random_bits(stream) & 0xFFFFFFFF) * limit) >> 32


@kernel
def uniform(stream: Stream) -> float:
    """A random number from [0, 1)."""
    return (random_bits(stream) & (2**53 - 1)) / 2**53


@inlined
def exponential(stream: Stream) -> float:
    """A random number from the exponential distribution with the mean 1."""
    return -math.log(1 - uniform(stream))


@kernel
def shuffle(stream: Stream, values: Ints) -> None:
    for index in range(1, len(values)):
        other = below(stream, index + 1)
        values[index], values[other] = values[other], values[index]


@kernel
def by_weight(stream: Stream, weights: Floats) -> int:
    """Draw an index by roulette wheel: its chance is in proportion to its weight."""
    total = 0.0
    for weight in weights:
        total += weight
    left, drawn = uniform(stream) * total, 0
    for index, weight in enumerate(weights):
        if weight > 0 and left >= 0:
            drawn = index
        left -= weight
    return drawn
