"""Try the manual's cluster recipes on three hosts that are built on this machine. Nothing leaves it.

It needs root, and Debian's iproute2, openssh-server, rsync, python3-venv, slurm-wlm and munge. Fetch the wheels first:

    pip wheel --wheel-dir WHEELS . "ray[default]" hatchling
"""

import argparse
import os
import sys
import tempfile
import time
from pathlib import Path

from tests.real_cluster.trial import Trial

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("wheels", type=Path)
arguments = parser.parse_args()
if os.getpid() != 1:  # Whatever is started in these namespaces ends with this process.
    spaces = "--net", "--mount", "--pid", "--fork", "--mount-proc", "--kill-child"
    os.execvp("unshare", ["unshare", *spaces, sys.executable, *sys.orig_argv[1:]])
scratch = Path(tempfile.mkdtemp(prefix="metaseq-hosts-", dir="/tmp"))
print(f"The hosts' homes are in {scratch}; delete it afterwards.", flush=True)
trial = Trial(scratch, arguments.wheels.resolve())
for step in trial.steps():
    started, remark = time.monotonic(), step()
    print(f"{step.__name__}: passed in {time.monotonic() - started:.0f} s. {remark or ''}", flush=True)
