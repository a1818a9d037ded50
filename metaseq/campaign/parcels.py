"""Instances and methods on their way to the workers. Ray's object store takes each to a node once."""

import itertools
from collections import OrderedDict
from typing import Any, NamedTuple

from metaseq.cluster.shipping import pickled

_MOST_BYTES = 512 * 2**20
_MOST_PARCELS = 20_000


class Parcel(NamedTuple):
    """`value` is held so that its identity stays its own."""

    number: int
    reference: Any
    size: int
    value: Any


class Parcels:
    """Pickles each object once, and keeps the most recent in the store."""

    def __init__(self) -> None:
        self._by_identity: OrderedDict[int, Parcel] = OrderedDict()
        self._numbers, self._bytes = itertools.count(), 0

    def of(self, value: Any) -> Parcel:
        import ray

        parcels = self._by_identity
        if id(value) not in parcels:
            content = pickled(value)
            parcels[id(value)] = Parcel(next(self._numbers), ray.put(content), len(content), value)
            self._bytes += len(content)
            while len(parcels) > 2 and (self._bytes > _MOST_BYTES or len(parcels) > _MOST_PARCELS):
                self._bytes -= parcels.popitem(last=False)[1].size
        parcels.move_to_end(id(value))
        return parcels[id(value)]
