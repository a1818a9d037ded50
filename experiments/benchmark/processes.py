"""Measurements that need a process of their own."""

import json
import os
import platform
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

AVX2 = {"NUMBA_CPU_NAME": "znver3", "NUMBA_CPU_FEATURES": "+avx2"}
"""The variables under which everything is compiled as for a CPU without AVX-512."""
_LARGE = {
    "700 jobs x 1,050 tools": "tool-switching --jobs 700 --tools 1050 --capacity 400 --max-tools 350",
    "10,000 patterns x 1,000 pieces": "open-stacks --patterns 10000 --pieces 1000 --density 2",
    "10,000 patterns x 10,000 pieces": "open-stacks --patterns 10000 --pieces 10000 --density 4",
    "600 kinds of piece": "cutting --kinds 600 --stock-length 10000 --mean-demand 5000",
}


# A process's peak memory starts from that of its parent, so the parent must be small.
_LAUNCHER = """
import os, sys, time
started = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.executable, [sys.executable, *sys.argv[1:]], os.environ), 0)
print(f"\\n{time.perf_counter() - started} {usage.ru_maxrss}", end="")
sys.exit(status != 0)
"""


class Measured(NamedTuple):
    out: str
    seconds: float
    megabytes: float


def measure(*arguments: object, **variables: str) -> Measured:
    """Run Python, and take its time and its peak memory."""
    command = [sys.executable, "-S", "-c", _LAUNCHER, *map(str, arguments)]
    ended = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True, check=True)
    out, _, figures = ended.stdout.rpartition("\n")
    seconds, memory = map(float, figures.split())
    return Measured(out, seconds, memory / (2**20 if sys.platform == "darwin" else 2**10))


def evaluation_without_avx512() -> Iterator[str]:
    if platform.machine() == "x86_64":
        yield from measure("-m", "experiments.benchmark", "evaluation", **AVX2).out.splitlines()[1:]


def _generated(folder: str, arguments: str) -> str:
    return measure("-m", "metaseq", "generate", *arguments.split(), "--out", folder).out.strip()


def start_up() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        tiny = _generated(folder, "tool-switching --jobs 10 --tools 10 --capacity 4")
        cold, *warm = (
            measure("-m", "metaseq", "solve", tiny, METASEQ_CACHE_DIR=str(Path(folder, "cache"))) for _ in range(6)
        )
    yield f"first solve, with compilation: {cold.seconds:.1f} s"
    median = sorted(warm, key=lambda run: run.seconds)[2]
    yield f"tiny file, cache warm: {median.seconds:.2f} s (median of 5), {median.megabytes:.0f} MB"


def scale() -> Iterator[str]:
    for title, arguments in _LARGE.items():
        with tempfile.TemporaryDirectory() as folder:
            options = ["--saw-capacity", 50] * arguments.startswith("cutting")
            command = (
                "-m",
                "metaseq",
                "solve",
                _generated(folder, arguments),
                *options,
                "--json",
                "--time-limit",
            )
            measure(*command, 1)  # So that the compiler's memory is not counted.
            run = measure(*command, 10)
        result = json.loads(run.out)
        yield (
            f"{title}, auto for 10 s: cost {result['cost']}, bound {result['lower_bound']}, search "
            f"{result['seconds']:.2f} s, whole command {run.seconds:.1f} s, {run.megabytes:.0f} MB"
        )
