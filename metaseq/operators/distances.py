"""The distance between two orders: the pairs of neighbours that one has and the other lacks."""

from metaseq.compiler.arrays import Ints, Order
from metaseq.compiler.jit import kernel

SIDES = 2
SUCCESSORS, PREDECESSORS = range(SIDES)
"""These are the rows of an order's links."""
NO_NEIGHBOUR = -1


@kernel
def write_links(order: Order, links: Ints) -> None:
    """Write each element's successor and predecessor into the two rows of `links`."""
    links[PREDECESSORS, order[0]] = NO_NEIGHBOUR
    for position in range(1, len(order)):
        links[SUCCESSORS, order[position - 1]] = order[position]
        links[PREDECESSORS, order[position]] = order[position - 1]
    links[SUCCESSORS, order[-1]] = NO_NEIGHBOUR


@kernel
def count_broken_pairs(links: Ints, others: Ints, symmetric: bool, distances: Ints) -> None:
    """Write how many of one order's pairs of neighbours each other order lacks. All are given by their links."""
    other_side = PREDECESSORS if symmetric else SUCCESSORS
    for row in range(len(others)):
        broken = 0
        for element in range(links.shape[1]):  # This has no branch, for speed.
            successor = links[SUCCESSORS, element]
            is_kept = (others[row, SUCCESSORS, element] == successor) | (others[row, other_side, element] == successor)
            broken += (successor != NO_NEIGHBOUR) & (not is_kept)
        distances[row] = broken
