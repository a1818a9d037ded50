"""One thread's state for scoring a problem's orders."""

import numpy as np

from metaseq.compiler.arrays import Ints, Order
from metaseq.compiler.struct import Struct
from metaseq.core.meter import NO_LIMIT, Meter
from metaseq.model.layout import Layout
from metaseq.model.routines import (
    ANCHOR,
    COMMIT,
    SCORE,
    SCORE_APPENDED,
    SCORE_ORDERS,
    SCORE_PLACES,
    SEEK,
    VIOLATION,
    Routines,
)
from metaseq.model.rule_checks import RuleTables
from metaseq.model.totals import NO_TOTALS, Totals, make_totals


class Scorer(Struct):
    """One thread's access to a problem's cost, which is `search.scorer`. Read its fields, but do not set them.

    Attributes:
        order, cost, energy: The anchored order, on which moves are tried, and its score.
        position: Where each element stands in it.
        found_cost, found_energy: The score of the move that `seek` has last found.
    """

    data: int
    score_address: int
    score_orders_address: int
    anchor_address: int
    seek_address: int
    seek_data: int
    slow_seek_address: int  # it takes the scorer, at `own_address`
    allows_address: int  # so do these two; this one if rules restrict the moves
    spread_address: int  # and this one if the sequences are spread out
    own_address: int
    commit_address: int
    score_appended_address: int
    score_places_address: int
    violation_address: int
    size: int
    partial: bool
    # It can only score whole orders, which may be slow, so none is begun once the run is over. The scorer then answers
    # for the `best` order that it has seen, and gives any other an infinite score.
    is_plain: bool
    meter: Meter
    stop: Ints
    marks: Ints
    mark: int
    order: Order
    spare: Order
    position: Ints
    length: int
    cost: float
    energy: float
    found_cost: float
    found_energy: float
    best: Order
    best_cost: float
    best_energy: float
    has_best: int
    has_skipped: int
    work: Ints
    layout: Layout
    totals: Totals
    rules: RuleTables
    is_constrained: bool  # by rules or by a violation that `score` knows nothing of


def make_scorer(
    routines: Routines,
    rules: RuleTables,
    *,
    partial: bool,
    stop: Ints | None = None,
    meter: Meter | None = None,
) -> Scorer:
    data, size = routines.data, rules.size
    seek_data = routines.seek_data or data
    scorer = Scorer(
        data=data.address,
        score_address=SCORE.address(routines.score, data),
        score_orders_address=SCORE_ORDERS.address(routines.score_orders, data),
        anchor_address=ANCHOR.address(routines.anchor, data),
        seek_address=SEEK.address(routines.seek, seek_data),
        seek_data=seek_data.address,
        slow_seek_address=0,
        allows_address=0,
        spread_address=0,
        own_address=0,
        commit_address=COMMIT.address(routines.commit, data),
        score_appended_address=SCORE_APPENDED.address(routines.score_appended, data),
        score_places_address=SCORE_PLACES.address(routines.score_places, data),
        violation_address=VIOLATION.address(routines.violation, data),
        size=size,
        partial=partial,
        is_plain=routines.seek is None and routines.score_orders is None,
        meter=Meter(evaluations=0, allowance=NO_LIMIT) if meter is None else meter,
        stop=np.zeros(1, np.int64) if stop is None else stop,
        marks=np.zeros(size, np.int64),
        mark=0,
        order=np.zeros(len(routines.layout.sequence_at) - 1 if routines.layout.is_spread else size, np.int64),
        spare=np.zeros(size, np.int64),
        position=rules.position,
        length=0,
        cost=0.0,
        energy=0.0,
        found_cost=0.0,
        found_energy=0.0,
        best=np.zeros(size, np.int64),
        best_cost=np.inf,
        best_energy=np.inf,
        has_best=0,
        has_skipped=0,
        work=np.zeros(0, np.int64) if routines.work is None else routines.work,
        layout=routines.layout,
        totals=make_totals() if routines.totals is NO_TOTALS else routines.totals,
        rules=rules,
        is_constrained=rules.restricts_orders or routines.violation is not None,
    )
    vars(scorer)["routines"] = routines  # The addresses hold only while these live.
    return scorer
