"""Names for the array types that cross module borders."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Ints: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]
Bools: TypeAlias = NDArray[np.bool_]

Order: TypeAlias = Ints
"""Distinct 0-based element indices: all of them, or some where a partial order is allowed."""

Pointer: TypeAlias = Any
"""In compiled code, the address of an array element. It is indexed with no check and no wraparound."""
