"""The window: all that the rest of an order needs to know about the jobs before it.

It is the recurrence's look back with every entry dropped that cannot decide a count. Entry d says: of the
tools outside `tools[d]`, at most `free[d]` can still be in the magazine. Along a window the sets grow, the
free slots fall to 0, and the reach `|tools[d]| + free[d]` rises. That form is canonical, so windows can
be compared and hashed, and it is short even when the magazine is loose.

In memory a window is `1 + words` planes, `stride` apart: the free slots, then each word of the sets.
"""

from typing import NamedTuple

from metaseq.compiler.arrays import Pointer
from metaseq.compiler.jit import inlined
from metaseq.compiler.llvm import popcount

UNLIMITED = 1 << 40


class Needs(NamedTuple):
    """A job's tools, and the slots that they leave free."""

    tools: Pointer
    free_slots: int


@inlined
def start_window(window: Pointer, loaded: Pointer, stride: int, words: int) -> None:
    """Write the window of a magazine that holds the tools `loaded`."""
    window[0] = 0
    for word in range(words):
        window[(word + 1) * stride] = loaded[word]


@inlined
def count_kept(window: Pointer, tools: Pointer, stride: int, words: int) -> int:
    """How many of these tools can be in the magazine at once without a load."""
    kept, entry = UNLIMITED, 0
    while True:
        present = window[entry]
        for word in range(words):
            present += popcount(tools[word] & window[(word + 1) * stride + entry])
        kept = min(kept, present)
        if window[entry] == 0:
            return kept
        entry += 1


@inlined
def append(
    window: Pointer,
    job: Needs,
    wanted: Pointer,
    following: Pointer,
    reach: Pointer,
    stride: int,
    words: int,
) -> int:
    """Write the window that follows a job, and return how many of its tools were kept for it.

    Only the `wanted` tools are remembered; `reach` is scratch.
    """
    tools, free = job
    kept = count_kept(window, tools, stride, words)
    following[0] = reach[0] = free
    for word in range(words):
        following[(word + 1) * stride] = tools[word] & wanted[word]
        reach[0] += popcount(tools[word] & wanted[word])
    last = entry = 0
    while following[last] > 0:
        hits = size = 0
        for word in range(words):
            held = window[(word + 1) * stride + entry]
            hits += popcount(held & tools[word])
            size += popcount((held | tools[word]) & wanted[word])
        free = window[entry] - max(kept - hits, 0)
        if free < following[last]:
            while last >= 0 and reach[last] >= size + free:
                last -= 1
            last += 1
            following[last], reach[last] = free, size + free
            for word in range(words):
                plane = (word + 1) * stride
                following[plane + last] = (window[plane + entry] | tools[word]) & wanted[word]
        entry += 1
    return kept


@inlined
def length_of(window: Pointer) -> int:
    length = 1
    while window[length - 1] > 0:
        length += 1
    return length


@inlined
def handicap(window: Pointer, other: Pointer, stride: int, words: int) -> int:
    """The most tools of any set that `other` can supply and `window` cannot. Each costs at most one load."""
    most = 0
    for entry in range(length_of(window)):
        supplied = UNLIMITED
        for rival in range(length_of(other)):
            outside = other[rival]
            for word in range(words):
                plane = (word + 1) * stride
                outside += popcount(other[plane + rival] & ~window[plane + entry])
            supplied = min(supplied, outside)
        most = max(most, supplied - window[entry])
    return most
