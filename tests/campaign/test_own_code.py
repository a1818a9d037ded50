"""Campaigns with users' own code: what is stored is what that code gives."""

import json
import os
import subprocess
import sys

import pytest

import metaseq as ms
from tests.ray_cluster import finish, start
from tests.support import ROOT

OPERATOR = """import metaseq as ms
SHIFT = 1
class Rolled(ms.Construction):
    def build(self, search, more=0):
        return [(position + SHIFT + more) % search.problem.size for position in range(search.problem.size)]
"""
CAMPAIGN = """problem = "tool-switching"
generate = { jobs = 9, tools = 12, capacity = 5 }
seeds = 2
[methods.greedy]
[methods.own]
method = "rolled:Rolled"
"""


def first_elements(runs):
    return sorted(json.loads(row["solution"])[0] for row in runs.to_pylist() if row["method"] == "own")


def test_after_an_edit_the_runs_are_made_again_and_the_current_ones_reported(cluster, tmp_path):
    (tmp_path / "campaign.toml").write_text(CAMPAIGN)

    def run(operator):
        (tmp_path / "rolled.py").write_text(operator)
        code, out, err = finish(start("run", tmp_path / "campaign.toml", "--out", tmp_path / "out", cluster=cluster))
        assert (code, [line.split()[1:4] for line in out.splitlines()[1:]]) == (
            0,
            [["greedy", "1", "2"], ["own", "1", "2"]],
        )
        return err

    run(OPERATOR)
    said = run(OPERATOR.replace("SHIFT = 1", "SHIFT = 11"))
    assert ("rolled.SHIFT changed" in said, "2 runs made, 2 already stored" in said) == (True, True)
    assert first_elements(ms.load_runs(tmp_path / "out")) == [1, 1, 2, 2]
    assert first_elements(ms.load_runs(tmp_path / "out", current=True)) == [2, 2]
    assert "2 stored runs made with earlier code" in ms.write_report(tmp_path / "out").read_text("utf-8")
    assert "0 runs made" in run(f"# The first version again.\n{OPERATOR}")
    assert first_elements(ms.load_runs(tmp_path / "out", current=True)) == [1, 1]


SCRIPT = """
import pathlib, sys, numpy as np, metaseq as ms, rolled

def run(name, instances, **methods):
    ms.run_campaign(ms.Campaign(instances=instances, methods=methods), name, address=sys.argv[1])

def closing_over(weights):
    return ms.CustomProblem(lambda data, order: weights[order[0]] + 0 * order[1], None, 3)

class Careless(ms.CustomProblem):
    def content(self):
        return ()

class Idle(ms.Method):
    def run(self, search):
        pass

def first(data, order):
    return data[order[0]]

import ray
ray.init(sys.argv[1])
run("closures", [closing_over(np.arange(3) + offset) for offset in (140, 3630, 48300)], exact="exact")
run("careless", [Careless(first, np.arange(3) + offset, 3, name=str(offset)) for offset in (1, 2)], exact="exact")
run("careless", [Careless(first, np.arange(3) + 3, 3, name="3")], exact="exact")
run("honest", ms.CustomProblem(first, np.full(3, np.inf), 3), exact="exact", idle=Idle())
rolled.SHIFT = 2
run("assigned", closing_over(np.arange(3)), own=rolled.Rolled())
rolled.Rolled.build.__defaults__ = (5,)
run("defaults", closing_over(np.arange(3)), own=rolled.Rolled())
rolled.Rolled.build.__defaults__ = (0,)
path = pathlib.Path(rolled.__file__)
path.write_text(path.read_text().replace("position + SHIFT", "SHIFT - position + 9"))
run("stale", closing_over(np.arange(3)), own=rolled.Rolled())
"""


@pytest.fixture(scope="module")
def stored(cluster, tmp_path_factory):
    folder = tmp_path_factory.mktemp("script")
    (folder / "rolled.py").write_text(OPERATOR)
    subprocess.run(
        [sys.executable, "-c", SCRIPT, cluster.address], env=os.environ | cluster.variables, cwd=folder, check=True
    )
    return lambda name, column: sorted(ms.load_runs(folder / name)[column].to_pylist())


def test_costs_that_close_over_different_arrays_are_different_instances(stored):
    assert stored("closures", "cost") == [140, 3630, 48300]


def test_a_row_is_not_copied_to_an_instance_that_it_does_not_hold_for(stored):
    assert len(set(stored("careless", "key"))) == 1
    assert stored("careless", "cost") == [1, 2, 3]


def test_rows_without_an_answer_say_so(stored):
    assert stored("honest", "status") == ["infeasible", "no_solution"]


def test_workers_see_what_the_driver_has_assigned(stored):
    assert stored("assigned", "solution") == ["[2, 0, 1]"]


def test_workers_refuse_code_that_the_driver_has_not_loaded(stored):
    assert "Rolled.build is not the same in a fresh import" in stored("stale", "error")[0]
    assert "the defaults of rolled.Rolled.build" in stored("defaults", "error")[0]


IDLE_WORKERS = """
import sys, time, ray, metaseq as ms
from metaseq.campaign.plan import make_plan
from metaseq.campaign.pool import open_pool

campaign = ms.Campaign(instances=ms.generate("open-stacks", patterns=5, pieces=5), methods=["random"], seeds=4)
*first, last = make_plan(campaign).runs()
ray.init(sys.argv[1])
remote = ray.remote
ray.remote = lambda **options: remote(num_cpus=0)  # So that three workers fit.
ray.cluster_resources = lambda: {"CPU": 3}
with open_pool(None, 3, 1, None) as pool:
    pool.submit(first)
    while pool.backlog or len(pool._idle) < 3:
        pool.collect()
    for worker in pool._idle:
        ray.kill(worker.actor)
    time.sleep(1)
    pool.submit([last])
    while not (ended := pool.collect()):
        pass
print(ended[0][1].columns["status"], ended[0][1].columns["attempts"])
"""


def test_the_death_of_idle_workers_is_not_laid_on_the_next_run(cluster):
    command = [sys.executable, "-c", IDLE_WORKERS, cluster.address]
    variables = os.environ | cluster.variables
    ended = subprocess.run(command, env=variables, cwd=ROOT, capture_output=True, text=True, timeout=120)
    assert ended.stdout.splitlines()[-1:] == ["ok 1"], ended.stderr
