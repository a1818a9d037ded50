"""What a pool takes from a cluster, and what it gives back."""

import pytest

from tests.ray_cluster import findings_of

SCRIPT = """
import json, sys, time
import ray, metaseq as ms
from metaseq.campaign import parcels, pool as pools
from metaseq.campaign.plan import make_plan

def free_cpus():
    return ray.available_resources().get("CPU", 0)

def make(runs):
    pool.submit(runs)
    ended = []
    while pool.backlog:
        ended += pool.collect()
    return [outcome.columns["status"] for _, outcome in ended]

def has_come_to(cpus):
    deadline = time.monotonic() + 30
    while free_cpus() != cpus and time.monotonic() < deadline:
        pool.collect()
    return free_cpus() == cpus

said = []
pools.say_compiling = lambda: said.append(True)
pickled, sent = parcels.pickled, []
parcels.pickled = lambda value: sent.append(type(value).__name__) or pickled(value)
problems = [ms.CustomProblem(lambda data, order: data + order[0], data, 5, compile=False) for data in (1, 2)]
runs = list(make_plan(ms.Campaign(instances=problems, methods=["random"], seeds=20)).runs())
with pools.open_pool(sys.argv[1], 1, 1, None) as pool:
    cpus = ray.cluster_resources()["CPU"]
    found = {"statuses": make(runs[1:]), "held": has_come_to(cpus - 1)}
    pools._IDLE_SECONDS = 0.1
    found |= {"released": has_come_to(cpus), "later": make(runs[:1]), "sent": sent.copy()}
    fresh = ms.CustomProblem(eval(f"lambda data, order: order[0] + {time.time_ns() % 10**12}"), 0, 5)
    said.clear()
    make(make_plan(ms.Campaign(instances=[fresh], methods=["random"])).runs())
print(json.dumps(found | {"said": bool(said)}))
"""


@pytest.fixture(scope="module")
def found(cluster):
    return findings_of(SCRIPT, cluster)


def test_an_instance_enters_the_object_store_once(found):
    assert (found["statuses"], found["sent"].count("CustomProblem")) == (["ok"] * 39, 2)


def test_an_idle_worker_is_released_and_a_new_one_starts_for_new_work(found):
    assert (found["held"], found["released"], found["later"]) == (True, True, ["ok"])


def test_the_user_is_told_when_a_worker_compiles(found):
    assert found["said"]
