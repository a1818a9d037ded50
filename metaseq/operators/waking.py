"""The entries that a descent has still to look at: those whose surroundings have changed (Bentley 1992)."""

import numpy as np

from metaseq.compiler.arrays import Bools, Ints
from metaseq.compiler.jit import inlined, outlined
from metaseq.compiler.llvm import pointer_to
from metaseq.compiler.stream import shuffle
from metaseq.compiler.struct import Struct
from metaseq.model.draft import Draft

NONE_AWAKE = -1


class Awake(Struct):
    """One descent's queue. `seen` is the draft's count of wakings when it last looked."""

    queue: Ints
    first: int
    count: int
    is_queued: Bools
    seen: int


def make_awake(entries: int) -> Awake:
    return Awake(queue=np.zeros(entries, np.int64), first=0, count=0, is_queued=np.zeros(entries, bool), seen=0)


@inlined
def has_news(awake: Awake, draft: Draft) -> bool:
    """Whether the draft has changed since the descent last looked."""
    return awake.seen != draft.woken_count


@outlined
def _queue_all(awake: Awake, draft: Draft) -> None:
    for entry in range(draft.entries):
        awake.queue[entry], awake.is_queued[entry] = entry, True
    shuffle(draft.stream, awake.queue)
    awake.first, awake.count = 0, draft.entries


@inlined
def next_awake(awake: Awake, draft: Draft) -> int:
    """Take the next entry from the queue, once those that have been woken have joined it."""
    queue, is_queued, room = pointer_to(awake.queue), awake.is_queued, len(awake.queue)
    if draft.woken_count - awake.seen > len(draft.woken):
        _queue_all(awake, draft)
        awake.seen = draft.woken_count
    for index in range(awake.seen, draft.woken_count):
        entry = pointer_to(draft.woken)[index & (len(draft.woken) - 1)]
        if not is_queued[entry]:
            slot = awake.first + awake.count
            queue[slot if slot < room else slot - room], is_queued[entry] = entry, True
            awake.count += 1
    awake.seen = draft.woken_count
    if not awake.count:
        return NONE_AWAKE
    entry = queue[awake.first]
    awake.first = awake.first + 1 if awake.first + 1 < room else 0
    awake.count -= 1
    is_queued[entry] = False
    return entry
