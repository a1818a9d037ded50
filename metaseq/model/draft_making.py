"""A draft for a search."""

from types import ModuleType

import numpy as np

from metaseq.core.capabilities import Capability
from metaseq.model import order_drafts, sequence_drafts
from metaseq.model.draft import FIND_PLACES, ON_DRAFT, PUT_IN, Draft
from metaseq.model.frame import Frame, frame_of, make_frame
from metaseq.model.insertions import SEEK_PLACES
from metaseq.model.journal import make_journal
from metaseq.model.measures import Measures, Plain
from metaseq.model.mending import MEND, mend
from metaseq.model.moves import MOVE_FIELDS
from metaseq.model.nearness import nearness_of
from metaseq.model.places import places_of
from metaseq.model.rules import Rules
from metaseq.model.scorer_state import Scorer
from metaseq.model.search import OrderSearch
from metaseq.model.totals import make_totals

_WAKINGS_AN_ENTRY = 4
"""The ring of woken entries has room for at least so many."""


def make_draft(search: OrderSearch) -> Draft:
    problem, scorer = search.problem, _scorer_for(search)
    rules, size = problem.rules, problem.size
    frame = frame_of(scorer)
    draft = Draft(
        stream=search.stream,
        scorer=scorer,
        frame=frame or _stand_in_frame(search),
        has_frame=frame is not None,
        scores_at_once=rules.has_sequences or Capability.LINKS in problem.capabilities,
        own_address=0,
        undo_address=0,
        close_gaps_address=0,
        find_places_address=0,
        put_in_address=0,
        mend_address=0,
        mending_address=0,
        entries=rules.entries,
        movable=rules.movable_entries(),
        is_fixed=rules.is_fixed,
        near=nearness_of(search).wide,
        is_stale=0,
        may_break_rules=0,
        row=np.zeros(size, np.int64),
        placed=0,
        waiting=np.zeros(size, np.int64),
        waiting_count=0,
        leaving_count=0,
        is_waiting=np.zeros(size, bool),
        woken=np.zeros(2 ** (_WAKINGS_AN_ENTRY * size).bit_length(), np.int64),
        woken_count=0,
        first_parent=np.zeros(size, np.int64),
        second_parent=np.zeros(size, np.int64),
        child=np.zeros(size, np.int64),
        journal=make_journal(rules.entries, rules.markers + 1),
        places=places_of(search),
        move=np.zeros((1, MOVE_FIELDS), np.int64),
        limit=np.zeros(1),
        current_cost=np.inf,
        current_energy=np.inf,
        best_cost=np.inf,
        progress=0,
        temperature=np.nan,
    )
    draft.own_address = draft.address
    if rules.needs_mending:
        mending = vars(draft)["mending"] = rules.make_mending()  # The address holds only while this lives.
        draft.mend_address, draft.mending_address = MEND.address(mend, mending), mending.address
    return draft


def prepare_undoing(draft: Draft) -> None:
    draft.undo_address = ON_DRAFT.address(_functions_of(draft).undo, draft)


def prepare_repairs(draft: Draft) -> None:
    """Compile what it takes to take elements out and to put them back."""
    functions, routines = _functions_of(draft), vars(draft.scorer)["routines"]
    draft.close_gaps_address = ON_DRAFT.address(functions.close_gaps, draft)
    draft.find_places_address = FIND_PLACES.address(functions.find_places, draft)
    draft.put_in_address = PUT_IN.address(functions.put_in, draft)
    if draft.scorer.layout.is_spread:
        draft.frame.insertions.seek_address = SEEK_PLACES.address(routines.seek_places, routines.seek_data)


def _functions_of(draft: Draft) -> ModuleType:
    return sequence_drafts if draft.scorer.layout.is_spread else order_drafts


def _scorer_for(search: OrderSearch) -> Scorer:
    """The search's own scorer, unless its sequences can be spread out."""
    if vars(search.scorer)["routines"].seek_places is None:
        return search.scorer
    if Draft not in search.memory:
        search.memory[Draft] = search.new_scorer(is_spread=True)
    return search.memory[Draft]


def _stand_in_frame(search: OrderSearch) -> Frame:
    """Where a problem has routines of its own, a draft uses only the frame's list of places."""
    if Frame not in search.memory:
        rules: Rules = search.problem.rules
        measures = Measures(Plain(search.scorer, None))  # type: ignore[arg-type]
        work = np.zeros(1, np.int64)
        search.memory[Frame] = make_frame(measures, search.scorer.rules, rules.make_layout(), make_totals(), None, work)
    return search.memory[Frame]
