"""Which of a problem's declarations does what. Two that would do the same are refused."""

from collections.abc import Sequence
from typing import NamedTuple

from metaseq.basics.errors import InputError
from metaseq.model.declared.forms import Form


class Duties(NamedTuple):
    """Each is the index of a declaration, or None.

    Attributes:
        cost, violation: It scores moves.
        changes: It has formulas for some moves.
        prefixes: Beam search and bounds go by it.
        near: Its links tell which elements belong beside each other.
    """

    cost: int | None
    violation: int | None
    changes: int | None
    prefixes: int | None
    near: int | None


def assign_duties(forms: Sequence[Form], keywords: int, is_one_order: bool) -> Duties:
    """The first so many forms come from `keywords`. Among those the first gives the cost, and the others may too."""
    changes = [index for index, form in enumerate(forms) if form.kind == "Changes"]
    costs = [index for index, form in enumerate(forms) if form.gives_cost and index not in changes]
    violations = [index for index, form in enumerate(forms) if form.gives_violation]
    states = [index for index in costs if forms[index].kind == "States"]
    # Beside a quicker way to the cost, states with a bound still have a duty of their own.
    bounding = [index for index in states if "remaining" in forms[index].roles]
    scoring = costs
    if len(costs) > 1 and bounding:
        scoring = [index for index in costs if index != bounding[0]]
    if all(index < keywords for index in costs):
        scoring = costs[:1]
    _require_one(
        forms,
        scoring,
        "give the cost",
        "Keep one, or let one give only the violation, as Links and Sums do with limit=",
    )
    _require_one(forms, violations, "give the violation", "Put all hard constraints into one States or Blocks")
    _require_one(forms, changes, "have formulas", "Put all into one")
    # Where links differ by sequence, no element is near another in all.
    links = [index for index in scoring + violations if forms[index].kind == "Links" and not forms[index].by_sequence]
    prefixes = states + [index for index in scoring if forms[index].kind == "Links"]
    return Duties(
        cost=_first(scoring),
        violation=_first(violations),
        changes=_first(changes),
        prefixes=_first(prefixes) if is_one_order else None,
        near=_first(links),
    )


def _require_one(forms: Sequence[Form], indices: Sequence[int], duty: str, advice: str) -> None:
    if len(indices) > 1:
        first, second = (forms[index].kind for index in indices[:2])
        raise InputError(f"two declarations, {first} and {second}, both {duty}. {advice}")


def _first(indices: Sequence[int]) -> int | None:
    return indices[0] if indices else None
