"""The price of room, where elements are optional and the sequences have limits.

The cost is often blind to what is used of a limit, as a tour's score is to its length. The search would then see no
gain in making room. So the energy charges a rent, which rises while the sequences are full and falls while they have
room to spare.
"""

from metaseq.compiler.jit import kernel
from metaseq.model.frame import Frame

_SPARE_WHEN_FULL = 0.7
"""Sequences are full if the room that each has to spare is less than this share of what an element uses."""
_LEAST_SHARE = 1e-3
"""The price lies between this share and all of what the solution gains for each unit that it uses."""


@kernel
def weigh_room(frame: Frame, step: float) -> None:
    """Raise or lower the price by the factor `step`, as the anchored solution asks."""
    totals = frame.totals
    gain = frame.price_of_all - totals.cost
    if not frame.room:
        return
    if not (frame.used > 0 and gain > 0):  # The price may be what keeps every element out.
        totals.room_price /= step
        return
    rate = gain / frame.used
    layout = frame.layout
    taken = layout.elements - (layout.ends[layout.left_out] - layout.starts[layout.left_out])
    spare = (frame.room - frame.used) / len(totals.weights)
    is_full = spare * taken < _SPARE_WHEN_FULL * frame.used
    price = totals.room_price * step if is_full else totals.room_price / step
    totals.room_price = min(max(price, _LEAST_SHARE * rate), rate)
