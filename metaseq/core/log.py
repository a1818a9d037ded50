"""What a result says of the course of its search."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from metaseq.core.roles import Method


class Reading(NamedTuple):
    """The `temperature` after so many `seconds`, and the share of the tries at it that were `accepted`.

    A try is a move of a walk, or an iteration that an acceptance rule judges. A rule with no temperature gives NaN.
    """

    seconds: float
    temperature: float
    accepted: float


class MoveCounts(NamedTuple):
    """How many moves of a kind a search has `tried`, how many it has `accepted`, and how many of those were `gains`."""

    tried: int
    accepted: int
    gains: int


@dataclass
class Stage:
    """A `method` that another has run.

    Attributes:
        is_probe: It was only tried, beside others.
        began: The seconds into the run at which it first ran.
        seconds, evaluations: What it has taken, without the stages that it has run itself.
        cost: The best that it has reached or has been given. It is infinite without a feasible solution.
    """

    method: Method
    is_probe: bool
    began: float
    seconds: float = 0.0
    evaluations: int = 0
    cost: float = math.inf


@dataclass(frozen=True)
class Log:
    """The course of a search, which `explain` puts into words.

    With several workers, `moves` and `plain_seconds` are sums, and the rest is that of the one with the answer.

    Attributes:
        chosen: The heuristic that `auto` or `exact` has chosen. It is None for other methods.
        stages: A `Stage` for each method that another has run, in the order of their beginnings.
        moves: `MoveCounts` by the kind of move.
        readings: Up to a thousand `Reading`s, spread over the run.
        plain_seconds: An estimate of the time in a user's plain "cost" and "violation".
        workers: How many there were.
    """

    chosen: Method | None = None
    stages: tuple[Stage, ...] = ()
    moves: dict[str, MoveCounts] = field(default_factory=dict)
    readings: tuple[Reading, ...] = ()
    plain_seconds: dict[str, float] = field(default_factory=dict)
    workers: int = 1


def joined_log(leading: Log, logs: Sequence[Log], sign: int) -> Log:
    """The log of a run from those of all its workers, with costs in the problem's own sign."""
    moves: dict[str, MoveCounts] = {}
    plain_seconds: dict[str, float] = {}
    for log in logs:
        for kind, counts in log.moves.items():
            tried, accepted, gains = moves.get(kind, (0, 0, 0))
            moves[kind] = MoveCounts(tried + counts.tried, accepted + counts.accepted, gains + counts.gains)
        for name, seconds in log.plain_seconds.items():
            plain_seconds[name] = plain_seconds.get(name, 0.0) + seconds
    stages = tuple(replace(stage, cost=sign * stage.cost) for stage in leading.stages)
    return replace(leading, stages=stages, moves=moves, plain_seconds=plain_seconds, workers=len(logs))
