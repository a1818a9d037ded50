"""Campaigns on real Ray, and every way in which they can be hurt."""

import contextlib
import ipaddress
import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest
import yaml

import metaseq as ms
from tests.extensions import tours
from tests.ray_cluster import finish, start, wait_until
from tests.support import ROOT

pytestmark = pytest.mark.slow

GENERATED = 'problem = "tool-switching"\ngenerate = { jobs = 12, tools = 16, capacity = 6, count = 2 }\n'
PROBLEMS = {problem.name: problem for problem in ms.generate("tool-switching", jobs=12, tools=16, capacity=6, count=2)}


def rows_of(folder):
    return ms.load_runs(folder).to_pylist() if (folder / "campaign.json").exists() else []


@pytest.fixture
def slow(tmp_path):
    """A campaign of 150 slow runs, and the arguments that run it."""
    method = f'[methods.slow]\nmethod = "tests.extensions:Slow"\nlog = "{tmp_path / "log"}"\n'
    (tmp_path / "slow.toml").write_text(f"{GENERATED}seeds = 75\n{method}")
    return "run", tmp_path / "slow.toml", "--out", tmp_path / "out"


def assert_whole(folder):
    """Each run is there once, with the result that it has in an undisturbed campaign."""
    rows = rows_of(folder)
    assert sorted((row["instance"], row["seed"]) for row in rows) == [
        (name, seed) for name in PROBLEMS for seed in range(75)
    ]
    for row in rows:
        order = np.random.default_rng([row["seed"], 0]).permutation(12).tolist()
        assert (json.loads(row["solution"]), row["cost"]) == (
            order,
            PROBLEMS[row["instance"]].evaluate(order),
        )


def is_alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def test_a_program_can_start_a_local_ray_twice(tmp_path):
    code = f"""
import os, metaseq as ms
before = dict(os.environ)
for seeds in 1, 2:
    campaign = ms.Campaign(instances=ms.generate("open-stacks", patterns=5, pieces=5), methods=["greedy"], seeds=seeds)
    print(len(ms.run_campaign(campaign, {str(tmp_path)!r}, workers=1)), os.environ["HOME"] == before["HOME"])
"""
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "1 True\n2 True\n"


def test_a_local_ray_keeps_to_loopback_and_dies_with_its_driver(slow, tmp_path):
    driver = start(*slow, "--workers", 2)
    wait_until(lambda: rows_of(tmp_path / "out"), driver)
    children = psutil.Process(driver.pid).children(recursive=True)
    ends = [
        end.ip
        for child in children
        if child.is_running()
        for link in child.net_connections()
        for end in (link.laddr, link.raddr)
        if end
    ]
    assert len(ends) > 5
    assert all(ipaddress.ip_address(end.removeprefix("::ffff:")).is_loopback for end in ends)
    (head,) = (child for child in children if "gcs_server" in child.name())
    assert os.path.exists(os.path.join(head.environ()["HOME"], "ray_bootstrap_config.yaml"))
    agents = [child for child in children if "agent" in " ".join(child.cmdline()[:3]).lower()]
    driver.kill()
    driver.wait()
    for agent in agents:  # These notice by themselves, but only after a minute.
        with contextlib.suppress(psutil.NoSuchProcess):
            agent.kill()
    deadline = time.monotonic() + 60
    while any(map(is_alive, children)):
        assert time.monotonic() < deadline
        time.sleep(0.1)


def test_signals_lose_nothing_and_a_second_driver_is_refused(cluster, slow, tmp_path, cli):
    out = tmp_path / "out"
    for number in signal.SIGTERM, signal.SIGINT, signal.SIGKILL:
        driver, before = start(*slow, cluster=cluster), len(rows_of(out))
        wait_until(lambda before=before: len(rows_of(out)) > before, driver)
        code, _, err = cli(*slow)
        assert code == 2
        assert "another process is writing" in err
        driver.send_signal(number)
        code, _, err = finish(driver)
        assert (code, "same command goes on" in err) == ((-9, False) if number == signal.SIGKILL else (130, True))
    assert len(rows_of(out)) < 150
    assert finish(start(*slow, cluster=cluster))[0] == 0
    assert_whole(out)
    # Two workers finish at most 40 such runs in two seconds, and only the SIGKILL may cost that much.
    assert len((tmp_path / "log").read_text().split()) <= 150 + 40 + 2 * 12
    assert "0 runs made, 150 already stored" in cli(*slow).err


def test_the_runs_of_a_dead_node_are_made_again_and_stored_once(cluster, slow, tmp_path):
    driver = start(*slow, cluster=cluster)
    wait_until(lambda: len(rows_of(tmp_path / "out")) > 25, driver)
    assert not psutil.Process(driver.pid).children(), "it has not joined the cluster in RAY_ADDRESS"
    cluster.replace_node()
    code, _, err = finish(driver)
    assert (code, "raylet" in err) == (0, False)
    assert_whole(tmp_path / "out")
    assert all(0 <= row["cpu_seconds"] < row["seconds"] / 2 for row in rows_of(tmp_path / "out")[-5:])  # They sleep.


def test_faults_become_failed_rows_that_can_be_retried(cluster, tmp_path):
    statuses = {
        "raises": "error",
        "crashes": "crashed",
        "hangs": "timeout",
        "hangs with the GIL": "timeout",
        "allocates": "out_of_memory",
        "grows": "out_of_memory",
        "crashes once": "ok",
    }
    tables = "".join(
        f'[methods."{fault}"]\nmethod = "tests.extensions:Faulty"\nfault = "{fault}"\ncure = "{tmp_path / fault}"\n'
        for fault in statuses
    )
    (tmp_path / "faults.toml").write_text(
        f"{GENERATED.replace('count = 2', 'count = 1')}timeout = 2.5\nmemory_mb = 900\n{tables}[methods.greedy]"
    )
    command = "run", tmp_path / "faults.toml", "--out", tmp_path / "out"
    code, _, err = finish(start(*command, cluster=cluster))
    rows = {row["method"]: row for row in rows_of(tmp_path / "out")}
    assert (code, "6 runs failed" in err) == (1, True)
    assert {label: row["status"] for label, row in rows.items()} == statuses | {"greedy": "ok"}
    assert rows["hangs"]["seconds"] > 2.5
    assert "ZeroDivisionError" in rows["raises"]["error"]
    assert (rows["crashes"]["attempts"], rows["raises"]["attempts"]) == (3, 1)
    for fault in statuses:
        (tmp_path / fault).touch()
    assert finish(start(*command, "--retry-failed", cluster=cluster))[0] == 0
    assert [row["status"] for row in rows_of(tmp_path / "out")] == ["ok"] * 8


FULL_DISK = """
import os, sys
from metaseq.cli import main

def fsync(descriptor, calls=[]):
    calls.append(descriptor)
    if len(calls) > 4:
        raise OSError(28, "No space left on device")

os.fsync = fsync
main(sys.argv[1:])
"""


def test_a_full_disk_is_said_and_damages_nothing(cluster, slow, tmp_path):
    command = [sys.executable, "-c", FULL_DISK, *map(str, slow), "--address", cluster.address]
    ended = subprocess.run(command, env=os.environ | cluster.variables, cwd=ROOT, capture_output=True, text=True)
    assert (ended.returncode, "Traceback" in ended.stderr) == (2, False)
    assert "No space left on device" in ended.stderr
    assert 0 < len(rows_of(tmp_path / "out")) < 150
    assert finish(start(*slow, cluster=cluster))[0] == 0
    assert_whole(tmp_path / "out")
    assert set(ms.load_traces(tmp_path / "out")["run"].to_pylist()) == {row["run"] for row in rows_of(tmp_path / "out")}


SCRIPT = """
import sys
import metaseq as ms

class Backwards(ms.Perturbation):
    length: int = ms.param(3, low=2)

    def apply(self, search, order):
        order[: self.length] = order[: self.length][::-1].copy()

groups = {
    "tours": {"factory": "tests.extensions:tours", "arguments": {"count": 2}},
    "stacks": {"instances": ms.generate("open-stacks", patterns=12, pieces=12)},
}
for methods in {"own": ms.ILS(perturb=Backwards())}, {"renamed": ms.ILS(perturb=Backwards()), "added": "annealing"}:
    ms.run_campaign(ms.Campaign(groups=groups, methods=methods, iterations=3), sys.argv[1], address=sys.argv[2])
cuts = ms.Campaign(instances=ms.generate("cutting", saw_capacity=5), methods=["hrc"])
ms.run_campaign(cuts, sys.argv[1], address=sys.argv[2])
"""


def test_a_scripts_own_classes_run_and_an_extended_campaign_reuses_its_runs(cluster, tmp_path):
    command = [sys.executable, "-c", SCRIPT, str(tmp_path), cluster.address]
    subprocess.run(command, env=os.environ | cluster.variables, cwd=ROOT, check=True)
    rows = {(row["method"], row["instance"]): row for row in rows_of(tmp_path)}
    assert [row["status"] for row in rows.values()] == ["ok"] * 10
    assert rows["own", "tour-0"]["finished_at"] == rows["renamed", "tour-0"]["finished_at"]
    assert rows["added", "tour-1"]["cost"] == ms.solve(tours(2)[1], "annealing", iterations=3).cost
    cutting = rows["hrc", "cutgen-10x100-s1-01"]
    assert cutting["cost"] == cutting["objects"] + cutting["cycles"]
    assert cutting["patterns"] > 0 < cutting["open_stacks"]


def test_the_cluster_file_is_valid_and_closed():
    from ray.autoscaler._private.util import prepare_config, validate_config

    config = yaml.safe_load((ROOT / "cluster.yaml").read_text())
    validate_config(prepare_config(config))
    starts = " ".join(config["head_start_ray_commands"] + config["worker_start_ray_commands"])
    assert "--include-dashboard=false" in starts
    assert "cluster.env" in config["setup_commands"][-1]
    assert "export RAY_AUTH_MODE=token" in (ROOT / "cluster.env").read_text()
    assert "./metaseq" in config["file_mounts"].values()
