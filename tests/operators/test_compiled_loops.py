"""Drafts, the parts that change them, and the compiled loops that run those parts."""

import itertools

import numpy as np
import pytest

import metaseq as ms
from metaseq import kernels
from metaseq.api.contract.problems import open_search
from metaseq.core.feasibility import ranked_violation
from metaseq.model import draft as drafts
from metaseq.model import handing
from metaseq.model.composition import Composition
from metaseq.model.draft_making import prepare_undoing
from metaseq.model.places import places_of, score_places
from metaseq.model.steps import apply, destroy_and_repair
from tests.model.fleets import Fleet
from tests.model.models import make, path
from tests.model.test_one_model import ALL, fleet_of

LOOPS = ["ils", "vns", "iterated-greedy", "alns", "memetic"]
OPERATORS = ms.RandomSwaps(fraction=0.05), ms.RandomReversals(), ms.RandomInsertions(), ms.DoubleBridge(window=9)
DESCENTS = ms.Insertion(block=2, sample=0.1), ms.Swap(sample=0.1)
REMOVALS = ms.RandomRemoval(), ms.BlockRemoval(), ms.WorstRemoval(), ms.RelatedRemoval(), ms.StringRemoval()
REPAIRS = ms.BestInsertion(blink=0.2, order="mixed"), ms.RegretInsertion(), ms.RandomOrder()
ALL_PARTS = ms.ALNS(destroy=REMOVALS, repair=REPAIRS, improve=OPERATORS + DESCENTS)


@pytest.mark.parametrize(
    ("model", "vans"),
    [
        ("plain", None),
        ("path", None),
        ("symmetric links and sums", None),
        ("plain", 3),
        ("symmetric links and sums", 1),
        ("symmetric links and sums", 9),
        ("blocks", 3),
        ("two states", 3),
        ("links by sequence", 3),
        pytest.param("blocks", None, marks=pytest.mark.slow),
        pytest.param("states", None, marks=pytest.mark.slow),
        pytest.param("states", 3, marks=pytest.mark.slow),
        pytest.param("tour", 3, marks=pytest.mark.slow),
    ],
)
def test_a_draft_stays_true_through_changes_and_undoing(model, vans):
    for seed, (size, names) in enumerate(itertools.product([9, 70], ["", "optional max", "copies frozen", ALL])):
        fleet, rng = fleet_of(model, size, vans, names, seed), np.random.default_rng(seed)
        search = open_search(fleet.problem.joined)
        parts = Composition(search, ALL_PARTS)
        operators = parts.add_all(OPERATORS + DESCENTS)
        removals, repairs = parts.add_all(REMOVALS, "choose"), parts.add_all(REPAIRS, "complete")
        draft, order = parts.draft, np.empty(search.problem.size, np.int64)

        def checked(fleet=fleet, draft=draft, order=order):
            handing.write_draft(draft, order)
            sequences = [stops.tolist() for stops in fleet.problem.rules.solution_of(order)]
            violation = fleet.violation(sequences)
            assert sorted(order) == list(range(len(order)))
            assert fleet.keeps_rules(sequences)
            assert draft.scorer.cost == pytest.approx(
                ranked_violation(violation) if violation else fleet.cost(sequences)
            )
            return order.tolist()

        start = search.score(rng.permutation(len(order)))
        prepare_undoing(draft)
        handing.go_on(draft, start.order, start.cost, start.energy)
        kept, lowest = checked(), np.inf
        with parts.running():
            for _ in range(60):
                for _ in range(rng.integers(1, 3)):
                    if rng.random() < 0.5:
                        apply(parts.loop, rng.choice(operators))
                    else:
                        destroy_and_repair(parts.loop, rng.choice(removals), rng.choice(repairs))
                    changed, lowest = checked(), min(lowest, draft.scorer.cost)
                if rng.random() < 0.5:
                    drafts.keep(draft)
                    kept = changed
                else:
                    drafts.undo(draft)
                    assert checked() == kept
        handing.write_kept(draft, draft.journal.best, order)
        assert search.score(order).cost == pytest.approx(lowest)


def test_an_element_goes_to_its_best_place():
    for vans, names in (None, ""), (3, ""), (3, "max"), (None, "optional"), (2, "optional frozen allowed"):
        fleet = fleet_of("symmetric links and sums", 9, vans, names, seed=3)
        search, rules = open_search(fleet.problem.joined), fleet.problem.rules
        for entry in np.flatnonzero(~rules.is_frozen):
            start = search.score(search.rng.permutation(search.problem.size)).order
            rest = start[start != entry]
            places = [np.insert(rest, cut, entry) for cut in range(len(start))]
            allowed = [order for order in places if np.array_equal(search.made_allowed(order), order)]
            order = np.append(rest, entry)
            ms.BestInsertion().complete(search, order, len(rest))
            best = min(map(search.score, allowed), key=lambda solution: solution.rank)
            assert search.score(order).cost == pytest.approx(best.cost) or "max" in names
            assert search.score(order).energy == pytest.approx(best.energy) or best.cost > 1e100


def test_one_sweep_scores_all_places_for_an_element():
    problem = make("changes", 12)
    search = open_search(problem)
    kernels.anchor(search.scorer, order := search.rng.permutation(12))
    for source in 0, 5, 11:
        work = search.scorer.work[0]
        score_places(search.scorer, places_of(search), source, 11, -np.inf, True)
        moved = [np.insert(np.delete(order, source), target, order[source]) for target in range(12)]
        assert places_of(search).scores[:12, 0] == pytest.approx([path(problem.data, one) for one in moved])
        assert search.scorer.work[0] - work < 30


@pytest.mark.parametrize(("method", "vans"), [("ils", None), ("ils", 100), ("alns", 100)])
def test_an_iteration_scores_no_more_on_a_larger_problem(method, vans):
    def evaluations_an_iteration(size):
        rng = np.random.default_rng(0)
        places = rng.random((size + 2, 2)) * 1000
        fleet = Fleet("symmetric links and sums" if vans else "path", 4, vans and 1)
        legs = np.linalg.norm(places[:, None] - places, axis=2).astype(np.int64)
        data = fleet.data._replace(legs=legs, loads=np.ones(size + 2, np.int64))
        if vans:
            problem = ms.CustomSequences(
                fleet.plain_cost, data, size, size // 8, declarations=fleet.problem._declarations
            )
        else:
            problem = ms.CustomProblem(
                fleet.problem.declared.cost, data, size, declarations=fleet.problem._declarations
            )
        first, longer = (ms.solve(problem, method, iterations=count).evaluations for count in (1, 301))
        return (longer - first) / 300

    assert evaluations_an_iteration(1600) < 1.6 * evaluations_an_iteration(200)


@pytest.mark.parametrize("method", LOOPS)
def test_budgets_and_counts_hold_in_a_compiled_loop(method):
    problem = make("symmetric tour", 40)
    result = ms.solve(problem, method, iterations=777, seed=3)
    again = ms.solve(problem, method, iterations=777, seed=3)
    assert (result.iterations, result.stop_reason) == (777, "iterations")
    assert (result.order, result.evaluations) == (again.order, again.evaluations)
    assert sum(counts.calls for counts in result.operators.values()) >= 777
    patient = ms.solve(problem, method, patience=300)
    assert (patient.stop_reason, patient.iterations) == ("patience", patient.trace[-1].iteration + 300)
    reached = ms.solve(problem, method, iterations=777, seed=3, target=result.cost)
    assert (reached.stop_reason, reached.iterations) == ("target", result.trace[-1].iteration)
    assert 50_000 <= ms.solve(problem, method, evaluations=50_000).evaluations <= 50_005
    first, second = (ms.solve(problem, method, iterations=200, workers=2) for _ in range(2))
    assert (first.order, first.evaluations, first.iterations) == (second.order, second.evaluations, 200)


def test_the_phases_of_a_method_count_their_iterations_as_it_yields():
    class Twice(ms.Method):
        def run(self, search):
            yield
            for _ in search.phase(ms.ILS(start="random", improve=["swap"]), 0.5):  # All within one iteration.
                pass
            yield from search.phase(ms.ALNS())

    result = ms.solve(make("path", 20), Twice(), iterations=100)
    assert (result.iterations, result.operators["random-swaps"].calls) == (100, 50)
    assert result.operators["best-insertion"].calls + result.operators["regret-insertion"].calls == 99


def test_only_the_parts_that_are_left_open_are_chosen_by_the_problem():
    capabilities = make("path", 8).capabilities
    assert ms.ILS().completed(capabilities).perturb == ms.DoubleBridge()
    given = ms.ILS(perturb=ms.RandomSwaps()).with_settings({"start": "random"}).completed(capabilities)
    assert (given.perturb, given.accept) == (ms.RandomSwaps(), ms.Cooling())
    assert ms.Method.from_dict(given.to_dict()).completed(capabilities) == given
    tools = ms.generate("tool-switching", jobs=8, tools=8, capacity=5)[0]
    assert ms.ILS().completed(tools.capabilities) == ms.ILS()


def test_cooling_suits_any_scale():
    def cost_at(scale):
        problem = make("path", 30)
        problem.data.setups[:] *= scale
        return ms.solve(problem, ms.ALNS(accept="cooling"), iterations=300).cost / scale

    assert cost_at(2.0**-20) == cost_at(1) == cost_at(2.0**20)


@pytest.mark.parametrize("method", LOOPS)
def test_a_budget_of_evaluations_ends_where_no_move_is_allowed(method):
    result = ms.solve(make("plain", 5, frozen=[4, 2, 0, 1, 3]), method, evaluations=500)
    assert (result.order, result.stop_reason) == ([4, 2, 0, 1, 3], "evaluations")


def test_a_part_gets_the_credit_for_the_parts_within_it():
    method = ms.ILS(start="random", perturb=ms.RandomChoice(operators=["ruin-and-recreate"]), improve=[])
    counts = ms.solve(make("path", 20), method, iterations=30).operators
    assert counts["random-choice"].new_bests == counts["best-insertion"].new_bests > 0
