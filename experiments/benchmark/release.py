"""This checkout beside an earlier commit: the same seeded work in both, in processes that take turns."""

import json
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from experiments.benchmark.processes import measure

RELEASE = "f8a8ff1"
_ROOT = Path(__file__).parents[2]
_WORK = """
import json, time, numpy as np, metaseq as ms

def tools(jobs, tools, capacity, most):
    return ms.generate("tool-switching", jobs=jobs, tools=tools, capacity=capacity, max_tools=most)[0]

def stacks(size):
    return ms.generate("open-stacks", patterns=size, pieces=size)[0]

CASES = {
    "tool switching, annealing": (tools(70, 105, 45, 39), "annealing", 40),
    "tool switching, loose, annealing": (tools(40, 60, 30, 20), "annealing", 60),
    "tool switching, ils": (tools(40, 60, 20, 20), "ils", 30),
    "tool switching, beam": (tools(25, 25, 15, 10), "beam", 60),
    "tool switching, partial-order": (tools(25, 25, 10, 10), "partial-order", 300),
    "open stacks, exact": (stacks(100), "exact", 150),
    "open stacks, beam": (stacks(200), "beam", 600),
    "open stacks, memetic": (stacks(60), "memetic", 40),
    "cutting, auto": (ms.generate("cutting", kinds=20, saw_capacity=30)[0], "auto", 15),
}
found = {}
for title, (problem, method, iterations) in CASES.items():
    runs = [ms.solve(problem, method, iterations=iterations, seed=1) for _ in range(4)]
    found[title] = min(run.seconds for run in runs), repr((runs[0].solution, runs[0].lower_bound, runs[0].evaluations))
print(json.dumps(found))
"""


def beside_release(rounds: int = 7) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as old:
        archive = subprocess.run(["git", "archive", RELEASE, "metaseq"], cwd=_ROOT, capture_output=True, check=True)
        subprocess.run(["tar", "-x", "-C", old], input=archive.stdout, check=True)
        tiny = _ROOT / "tests" / "fixtures" / "format-1" / "teste1.txt"
        times: dict[str, tuple[list[float], list[float]]] = defaultdict(lambda: ([], []))
        answers: dict[str, set[str]] = defaultdict(set)
        # Both keep their bytecode, as an installed package does.
        bytecode = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": f"{old}/bytecode"}
        for _ in range(rounds):
            for side, root in enumerate((old, str(_ROOT))):
                for title, (seconds, answer) in json.loads(
                    measure("-P", "-c", _WORK, PYTHONPATH=root, **bytecode).out
                ).items():
                    times[title][side].append(seconds)
                    answers[title].add(answer)
                times["start-up"][side].append(
                    measure("-P", "-m", "metaseq", "solve", tiny, PYTHONPATH=root, **bytecode).seconds
                )
    for title, (before, now) in times.items():
        verdict = {0: "", 1: ", the same answer"}.get(len(answers[title]), ", ANOTHER ANSWER")
        yield f"{title}: {min(now) / min(before):.3f}x the time of {RELEASE} ({min(now) * 1e3:.0f} ms){verdict}"
