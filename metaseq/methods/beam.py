"""Beam search over prefix states."""

import itertools
import math
from collections.abc import Generator, Iterator

import numpy as np

from metaseq.basics.settings import param
from metaseq.compiler.arrays import Floats, Ints, Order
from metaseq.compiler.jit import inlined, kernel
from metaseq.compiler.llvm import pointer_to, read_shared
from metaseq.compiler.stream import mix
from metaseq.compiler.struct import Struct
from metaseq.core.capabilities import Capability
from metaseq.core.roles import Method
from metaseq.model.prefixes import APPEND, BRANCH, BRANCH_FIELDS, HANDICAP, Prefixes, get_branch
from metaseq.model.search import OrderSearch

_branch, _append, _handicap = BRANCH.call, APPEND.call, HANDICAP.call
_COST, _BOUND, _GUIDE = range(3)
_PARENT, _ELEMENT = range(2)
_SLICE = 20_000
"""An iteration does so much work, which is counted in elements looked at."""
_LEVEL_WORK = 1000
"""Going on to the next length of prefix counts as so much work."""
_STATE_WORDS_A_WORK = 128
"""A large state makes each branch slow, so each so many words of it count as one more unit of work."""
_HIGHEST_GUIDE = 1e300
"""A new prefix's guide is kept finite, since an infinite guide marks a prefix as dominated."""
_WORD_BYTES = 8
_LAYER_COPIES = 5
"""Each prefix of the width needs room in two layers of twice the width, and in a copy while one is trimmed."""
_WORDS_BESIDE_STATE = 7
"""A layer needs at most about so many words for a prefix's scores, origin and hash chain."""


class Beam(Method):
    """Beam search whose `width` grows by the factor `growth` after each pass, until it runs out of `passes` or memory.

    A pass extends all its prefixes by one element at a time, and keeps the most promising. The least
    bound among those that it drops is a lower bound, so a pass that drops none is a proof.
    """

    needs = (Capability.PREFIXES,)

    width: int = param(1, low=1, tune=(1, 256), log=True)
    growth: float = param(2.0, above=1, high=100, tune=(1.5, 6.0))
    passes: int | None = param(None, low=1)
    memory_mb: float = param(1024.0, above=0)

    def run(self, search: OrderSearch) -> Iterator[None]:
        prefixes = search.problem.prefixes()
        if not isinstance(prefixes, Prefixes):
            yield from search.phase(self, reduction=prefixes)
            return
        layer_words = _LAYER_COPIES * (len(prefixes.root) + _WORDS_BESIDE_STATE)
        trail_words = search.problem.size  # The trail has an entry for each level.
        bytes_each = _WORD_BYTES * (layer_words + trail_words)
        widest = max(int(self.memory_mb * 2**20 / bytes_each), 1)
        width = min(self.width, widest)
        for done in itertools.count(1):
            search.statistics["width"] = width
            bound = yield from _sweep(search, prefixes, width)
            search.prove(bound)
            if width == widest or done == self.passes:
                return
            width = min(math.ceil(width * self.growth), widest)
            yield


class _Rules(Struct):
    """The rules hold the addresses of the problem's data and functions, scratch space, and a pass's counters."""

    data: int
    branch: int
    append: int
    handicap: int
    key_words: int
    branch_work: int
    branches: Floats
    stop: Ints
    work: int
    nodes: int


class _Layer(Struct):
    """A layer holds prefixes of one length, in a hash table with chains. A dominated prefix has an infinite guide."""

    states: Ints
    scores: Floats
    origins: Ints
    heads: Ints
    chain: Ints
    count: int
    threshold: float  # Prefixes are dropped from this guide on.
    dropped_bound: float


def _make_layer(room: int, words: int) -> _Layer:
    return _Layer(
        states=np.empty((room, words), np.int64),
        scores=np.empty((room, 3)),
        origins=np.empty((room, 2), np.int32),
        heads=np.empty(1 << room.bit_length(), np.int32),
        chain=np.empty(room, np.int32),
        count=0,
        threshold=math.inf,
        dropped_bound=math.inf,
    )


def _sweep(search: OrderSearch, prefixes: Prefixes, width: int) -> Generator[None, None, float]:
    """Make one pass, offer the best order that it finds, and return a lower bound."""
    size = search.problem.size
    data = prefixes.data
    # Without a handicap, only prefixes whose whole states are equal can be compared.
    key_words = prefixes.key_words if prefixes.handicap and prefixes.key_words else len(prefixes.root)
    rules = _Rules(
        data=data.address,
        branch=BRANCH.address(prefixes.branch, data),
        append=APPEND.address(prefixes.append, data),
        handicap=HANDICAP.address(prefixes.handicap, data),
        key_words=key_words,
        branch_work=prefixes.branch_work,
        branches=np.empty((size, BRANCH_FIELDS)),
        stop=search.worker.stop,
        work=0,
        nodes=0,
    )
    room = 2 * width + size
    parents = _make_layer(room, len(prefixes.root))
    children = _make_layer(room, len(prefixes.root))
    parents.states[0] = prefixes.root
    parents.scores[0] = prefixes.root_cost
    parents.count = 1
    trail = []
    for _ in range(size):
        children.count = 0
        children.threshold = math.inf
        done = 0
        _rehash(rules, children)
        while done < parents.count:
            done = _expand(rules, parents, done, children, search.upper_bound)
            if children.count > 2 * width:
                _trim(children, width)
                _rehash(rules, children)
            if rules.work >= _SLICE:
                search.count("nodes", rules.nodes)
                rules.work = rules.nodes = 0
                if search.upper_bound < math.inf or search.stopped:  # Iterations begin with the first order.
                    yield
        _trim(children, width)
        if not children.count:
            break
        trail.append(children.origins[: children.count].copy())
        parents, children = children, parents
        rules.work += _LEVEL_WORK
    else:
        costs = parents.scores[: parents.count, _BOUND]
        search.offer_claimed(_follow(trail, int(costs.argmin())), costs.min(), "prefix states")
    search.count("nodes", rules.nodes)
    return min(parents.dropped_bound, children.dropped_bound, search.upper_bound)


def _trim(layer: _Layer, width: int) -> None:
    """Keep the most promising prefixes, best first."""
    guides = layer.scores[: layer.count, _GUIDE]
    ranking = np.argsort(guides, kind="stable")[: np.count_nonzero(guides < math.inf)]
    if len(ranking) > width:
        layer.threshold = guides[ranking[width - 1]]
        layer.dropped_bound = min(layer.dropped_bound, layer.scores[ranking[width:], _BOUND].min())
    kept = ranking[:width]
    layer.count = len(kept)
    for column in layer.states, layer.scores, layer.origins:
        column[: len(kept)] = column.take(kept, axis=0)


def _follow(trail: list[Ints], node: int) -> Order:
    """Follow the trail back from a node of the last layer, and return the order that led to that node."""
    order = np.empty(len(trail), np.int64)
    for level in reversed(range(len(trail))):
        node, order[level] = trail[level][node]
    return order


@inlined
def _bucket(rules: _Rules, layer: _Layer, node: int) -> int:
    """Return the bucket of the hash table that a node's key falls in."""
    digest = 0
    for word in range(rules.key_words):
        digest = mix(digest ^ layer.states[node, word])
    return digest & (len(layer.heads) - 1)


@kernel
def _rehash(rules: _Rules, layer: _Layer) -> None:
    """Build the layer's hash table afresh."""
    for bucket in range(len(layer.heads)):
        layer.heads[bucket] = -1
    for node in range(layer.count):
        bucket = _bucket(rules, layer, node)
        layer.chain[node] = layer.heads[bucket]
        layer.heads[bucket] = node


@kernel
def _expand(rules: _Rules, parents: _Layer, first: int, children: _Layer, cutoff: float) -> int:
    """Branch on parents from `first` on, while there is room and work to spare. Return the next parent."""
    branches = rules.branches
    for parent in range(first, parents.count):
        if children.count + len(branches) > len(children.states) or rules.work >= _SLICE:
            return parent
        state = parents.states[parent]
        count = _branch(rules.branch, (rules.data, state, parents.scores[parent, _COST], cutoff, branches))
        rules.work += len(branches) * (rules.branch_work + len(state) // _STATE_WORDS_A_WORK)
        rules.nodes += count
        for row in range(count):
            element, cost, bound, guide = get_branch(branches, row)
            if children.threshold <= guide < np.inf:
                children.dropped_bound = min(children.dropped_bound, bound)
            elif bound < cutoff:
                if read_shared(pointer_to(rules.stop)):  # With large states, one parent's children take long.
                    rules.work = _SLICE
                    return parent
                node = children.count
                _append(rules.append, (rules.data, state, element, children.states[node]))
                children.scores[node, _COST], children.scores[node, _BOUND] = cost, bound
                children.scores[node, _GUIDE] = min(guide, _HIGHEST_GUIDE)
                children.origins[node, _PARENT], children.origins[node, _ELEMENT] = parent, element
                children.count += _admit(rules, children, node)  # This has no branch, for speed.
    return parents.count


@inlined
def _admit(rules: _Rules, layer: _Layer, node: int) -> bool:
    """Enter a node into the table unless one there dominates it, and take out those that it dominates."""
    bucket = _bucket(rules, layer, node)
    previous = -1
    other = int(layer.heads[bucket])
    while other >= 0:
        is_rival = True
        for word in range(rules.key_words):
            is_rival &= layer.states[node, word] == layer.states[other, word]
        rules.work += 1
        if is_rival and _dominates(rules, layer, other, node):
            return False
        if is_rival and _dominates(rules, layer, node, other):
            layer.scores[other, _GUIDE] = np.inf
            if previous < 0:
                layer.heads[bucket] = layer.chain[other]
            else:
                layer.chain[previous] = layer.chain[other]
        else:
            previous = other
        other = layer.chain[other]
    layer.chain[node] = layer.heads[bucket]
    layer.heads[bucket] = node
    return True


@inlined
def _dominates(rules: _Rules, layer: _Layer, node: int, other: int) -> bool:
    """Say whether a node's lead in cost over another node makes up for any handicap of its state."""
    lead = layer.scores[other, _COST] - layer.scores[node, _COST]
    if lead < 0 or not rules.handicap:
        return lead >= 0
    return _handicap(rules.handicap, (rules.data, layer.states[node], layer.states[other])) <= lead
