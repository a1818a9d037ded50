"""A Ray cluster of two nodes on loopback, in a process of its own, for tests to join by address."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

from metaseq.cluster.connection import loopback_environment
from tests.support import ROOT

_SERVE = """
import sys
from ray.cluster_utils import Cluster

head = {"num_cpus": 1, "include_dashboard": False}
cluster = Cluster(initialize_head=True, head_node_args=head)
node = cluster.add_node(num_cpus=1)
print(cluster.address, flush=True)
for line in sys.stdin:
    cluster.remove_node(node, allow_graceful=False)
    node = cluster.add_node(num_cpus=1)
    print("replaced", flush=True)
cluster.shutdown()
"""


@contextmanager
def two_nodes():
    """The nodes start in an empty folder, so they cannot import the tests' modules by themselves."""
    with tempfile.TemporaryDirectory(dir="/tmp", ignore_cleanup_errors=True) as home:
        variables = loopback_environment(Path(home)) | {"RAY_AUTH_MODE": "token", "RAY_TMPDIR": home}
        command = [sys.executable, "-c", _SERVE]
        with subprocess.Popen(
            command,
            env=os.environ | variables,
            cwd=home,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        ) as server:

            def replace_node():
                print(file=server.stdin, flush=True)
                assert server.stdout.readline() == "replaced\n"

            address = server.stdout.readline().strip()
            assert address, "the cluster did not start"
            yield SimpleNamespace(address=address, variables=variables, replace_node=replace_node)


def start(*arguments, cluster=None):
    """The command line as a process of its own, which a test may signal."""
    return subprocess.Popen(
        [sys.executable, "-m", "metaseq", *map(str, arguments)],
        env=os.environ | (cluster.variables | {"RAY_ADDRESS": cluster.address} if cluster else {}),
        cwd=ROOT,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def finish(process):
    out, err = process.communicate(timeout=300)
    assert "Traceback" not in err, err
    return process.returncode, out, err


def wait_until(condition, process):
    deadline = time.monotonic() + 200
    while not condition():
        assert process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.05)


def findings_of(script, cluster):
    """The JSON that a script prints last. It gets the cluster's address as its argument."""
    command, variables = [sys.executable, "-c", script, cluster.address], os.environ | cluster.variables
    ended = subprocess.run(command, env=variables, cwd=ROOT, capture_output=True, text=True, timeout=200)
    assert ended.returncode == 0, ended.stderr
    return json.loads(ended.stdout.splitlines()[-1])
