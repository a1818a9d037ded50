"""The space of a study that designs a whole heuristic: the families, and how they may nest."""

from collections.abc import Collection, Mapping
from typing import Any

from metaseq.basics.settings import param
from metaseq.core.capabilities import Capability
from metaseq.core.component import Component
from metaseq.core.roles import Method
from metaseq.methods.memetic import Memetic
from metaseq.tune.nodes import Pick, Values
from metaseq.tune.space import Space

_ENGINES = ["adaptive-annealing", "ils", "iterated-greedy"]
_FAMILIES = [*_ENGINES, "alns", "vns", "memetic", "tabu", {"name": "portfolio", "methods": _ENGINES[:2]}]
_STARTS = ["best-insertion", "largest-first", "greedy", "random"]
_REMOVALS = ["random-removal", "string-removal", "related-removal", "block-removal", "worst-removal"]
_REPAIRS = ["best-insertion", "regret-insertion"]
_TRUNCATED = {"name": "partial-order-5", "t": 30}
_KICKS = ["random-insertions", "random-swaps", "random-reversals", "double-bridge", "ruin-and-recreate"]
_DESCENTS = ["random-descent", "reversal", "insertion", "reinsertion", "swap"]
_DESCENTS_BETWEEN_SEQUENCES = ["block-exchange", "tail-exchange"]
_SHORT_COOLING = {"name": "subsearch", "engine": "annealing", "iterations": 2}


class _Design(Component):
    """The root of the space, whose one slot takes a whole method."""

    family: Method = param(tune=_FAMILIES)


class DesignSpace(Space):
    """A space of whole methods. The user's `changes` have paths that begin with "family"."""

    def __init__(self, changes: Mapping[str, Any], capabilities: frozenset[str], parts: Collection[str] | None) -> None:
        first = Method.from_dict(_ENGINES[0]).completed(capabilities)
        super().__init__(_Design(family=first), changes, capabilities, parts, defaults=_nesting(capabilities))

    def sample(self, pick: Pick) -> Method:
        return super().sample(pick).family

    def read(self, method: Any) -> Values:
        return super().read(_Design(family=method))

    def families(self) -> list[Method]:
        """Return each family as it is before any tuning."""
        root = self.parameters()[0]
        if root.name != "family":
            return [self.build({})]
        return [self.build({"family": label}) for label in getattr(root.distribution, "choices", ())]


def _nesting(capabilities: frozenset[str]) -> dict[str, Any]:
    """Return the lists for the slots of every family, by the short forms of their paths."""
    repairs: list[Any] = list(_REPAIRS)
    improvers: list[Any] = [*_DESCENTS, *_DESCENTS_BETWEEN_SEQUENCES, _SHORT_COOLING]
    if Capability.MONOTONE in capabilities:
        repairs.append(_TRUNCATED)
        improvers.append({"name": "ruin-and-recreate", "repair": _TRUNCATED})
    mutations: list[Any] = list(_KICKS)
    if Memetic().completed(capabilities).mutate is None:  # Elsewhere a stored method without one would be given one.
        mutations.insert(0, None)
    nesting: dict[str, Any] = {
        "family.portfolio.methods": _ENGINES,
        "family.memetic.mutate": mutations,
        "family.iterated-greedy.repair": repairs,
    }
    for method in "family", "family.portfolio.methods":
        nesting[f"{method}.start"] = _STARTS
        nesting[f"{method}.improve"] = improvers
    for kick in "family.perturb", "family.shake", "family.mutate":
        nesting[f"{kick}.destroy"] = _REMOVALS
        nesting[f"{kick}.repair"] = repairs
    return nesting
