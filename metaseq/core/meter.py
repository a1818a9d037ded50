"""The count of a thread's evaluations, which Python and compiled code share."""

from metaseq.compiler.struct import Struct

NO_LIMIT = 2**62


class Meter(Struct):
    evaluations: int
    allowance: int
