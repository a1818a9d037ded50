"""The benchmark formats: Beezão, Cordeau, Laporte and Yanasse's for identical machines, and Calmels's for unrelated."""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from metaseq.basics.errors import InputError
from metaseq.basics.text import counted
from metaseq.compiler.arrays import Bools, Floats
from metaseq.problems.parallel_tool_switching.machines import MOST_MACHINES, Machine
from metaseq.problems.parallel_tool_switching.problem import ParallelToolSwitching
from metaseq.tables.bare_text import Line, lines_of, read_rows, require_end
from metaseq.tables.numeric_text import write_numbers

_PADDING = re.compile(r"( +NA)+$")


class Benchmark(NamedTuple):
    matrix: Bools
    times: Floats
    machines: list[Machine]


def read_benchmark_text(text: str, is_named: bool) -> Benchmark | None:
    """None if the first lines are those of neither format."""

    def lines() -> Iterator[Line]:
        return (Line(number, _PADDING.sub("", line)) for number, line in lines_of(text))

    head = list(itertools.islice(lines(), 3))
    widths = [len(line.text.split()) if line.is_numbers else 0 for line in head]
    if widths[:2] == [4, 1]:
        return _read_identical(lines())
    if widths[:1] != [3]:
        return None
    machines, jobs, tools = head[0].counts()
    # One machine's format starts alike, but has only 0s and 1s below, and is not padded.
    is_sure = is_named or _PADDING.search(next(lines_of(text)).text)
    fits = widths[1:] == [machines] * 2 and sum(1 for _ in lines()) == 3 + machines + tools
    return _read_unrelated(lines()) if is_sure or (fits and max(head[1].counts()) > 1 and jobs) else None


def _read_identical(lines: Iterator[Line]) -> Benchmark:
    machines, jobs, tools, capacity = next(lines).counts()
    (switch_time,) = _numbers(lines, 1, "the switch time")
    times = _numbers(lines, jobs, "the processing times")
    if machines > MOST_MACHINES:
        raise InputError(f"{machines:,} machines are more than the limit of {MOST_MACHINES:,}")
    return Benchmark(_matrix(lines, tools, jobs), np.array(times, float), [Machine(capacity, switch_time)] * machines)


def _read_unrelated(lines: Iterator[Line]) -> Benchmark:
    machines, jobs, tools = next(lines).counts()
    capacities, switch_times = (_numbers(lines, machines, what) for what in ("the capacities", "the switch times"))
    times = [_numbers(lines, jobs, f"the processing times on machine {machine + 1}") for machine in range(machines)]
    return Benchmark(_matrix(lines, tools, jobs), np.array(times, float), list(map(Machine, capacities, switch_times)))


def _numbers(lines: Iterator[Line], count: int, what: str) -> list[int]:
    if (line := next(lines, None)) is None:
        raise InputError(f"the file is cut short before {what}")
    if len(numbers := line.counts()) != count:
        raise InputError(f"line {line.number}: expected {counted(count, 'value')} for {what}, but found {len(numbers)}")
    return numbers


def _matrix(lines: Iterator[Line], tools: int, jobs: int) -> Bools:
    matrix = read_rows(lines, (tools, "tools"), (jobs, "jobs"))
    require_end(lines)
    return matrix


def write_benchmark(problem: ParallelToolSwitching) -> str:
    """In the format for identical machines if they are, and else in the other."""
    capacities, switch_times, loaded, *_ = zip(*problem.machines)
    if any(loaded) or not all(time.is_integer() for time in (*switch_times, *problem.times.ravel())):
        raise InputError("the benchmark formats hold only whole times, on every machine, and no loaded tools")
    counts, times = [len(capacities), problem.size, len(problem.tools)], problem.times.astype(np.int64).tolist()
    if len(set(zip(capacities, switch_times, map(tuple, times)))) == 1:
        head = [[*counts, capacities[0]], [int(switch_times[0])], times[0]]
    else:
        head = [[*counts, "NA"], list(capacities), list(map(int, switch_times)), *times]
    return write_numbers(*head, *problem.matrix.astype(np.uint8).tolist())
