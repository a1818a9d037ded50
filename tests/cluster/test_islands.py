"""One solve on a cluster. The cases share one process, since joining takes seconds."""

import pytest

from tests.ray_cluster import findings_of

SCRIPT = """
import json, os, sys, time
import ray, metaseq as ms

class Roles(ms.Method):
    fault: str = ""

    def run(self, search):
        order = list(range(search.problem.size))
        if search.worker.index == 1:
            search.offer(order)
            time.sleep(0.5)
            if self.fault == "raises":
                raise TimeoutError("the database is slow")
            os._exit(1) if self.fault == "dies" else search.prove(100)
        else:
            search.offer(order[::-1])
        while not search.stopped:
            time.sleep(0.01)
            yield

def figures(result):
    return [result.cost, result.lower_bound, list(map(int, result.solution)), result.iterations, result.evaluations]

ray.init(sys.argv[1])
(problem,) = ms.generate("tool-switching", jobs=20, tools=30, capacity=10)
results = (ms.solve(problem, "annealing", iterations=6, workers=2, address=address) for address in (None, "auto"))
found = {"same": list(map(figures, results))}
first = ms.CustomProblem(lambda data, order: 100 + order[0], None, 12, compile=False)
for fault, limit in ("dies", 1.5), ("proves", 60), ("raises", 60):
    try:
        result = ms.solve(first, Roles(fault=fault), time_limit=limit, workers=2, address="auto")
        lost = result.statistics.get("islands_lost", 0)
        found[fault] = [result.cost, result.stop_reason, lost, result.seconds >= limit]
    except Exception as error:
        found[fault] = repr(error)
print(json.dumps(found))
"""


@pytest.fixture(scope="module")
def found(cluster):
    return findings_of(SCRIPT, cluster)


def test_actors_find_what_threads_find(found):
    on_threads, on_actors = found["same"]
    assert on_actors == on_threads


def test_a_lost_islands_solution_is_kept(found):
    assert found["dies"] == [100, "time_limit", 1, True]


def test_one_islands_proof_ends_the_run(found):
    assert found["proves"] == [100, "optimal", 0, False]


def test_an_islands_error_reaches_the_caller(found):
    assert "the database is slow" in found["raises"]
