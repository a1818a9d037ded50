"""The processing times in a planner's table of jobs: one column for all machines, or one for each."""

import math
import re
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from metaseq.basics.errors import InputError, naming, unknown
from metaseq.basics.text import note
from metaseq.compiler.arrays import Floats
from metaseq.tables.durations import TimeReader
from metaseq.tables.marks import Column, Marks
from metaseq.tables.options import TableOptions
from metaseq.tables.vocabulary import is_about_time, mentions, roles_of

_MOMENTS = "due start end finish release ready date delivery lead"
_PREPARATION = "setup set switch change changeover rustzeit"
_EACH = "piece each unit part cycle stuckzeit"
_MACHINES = "machine maquina maschine maschinen"
_FILLER = re.compile(r"\b(processing|run|on|at|for)\b|[(\[].*")
_NEVER = ("-", "\u2013", "x", "n/a", "na", "no", "inf")


def read_times(
    marks: Marks, jobs: Sequence[str], machines: Sequence[str], are_needed: bool, options: TableOptions
) -> tuple[Floats, str | None]:
    """A row of times for each machine, and their unit if one is stated."""
    others = marks.others if marks.others is not None else []
    own = {machine: column for machine in machines if (column := _take_own(others, machine))}
    shared = _take_shared(others, options)
    if are_needed and not shared and (missing := [machine for machine in machines if machine not in own]):
        whose = f" for machine {missing[0]!r}" * bool(own)
        raise InputError(
            f"found no column of processing times{whose}; give --columns time=TITLE, or --objective switches"
        )
    used = [*own.values(), *filter(None, [shared])]
    readers = {one.title: TimeReader(one.title, one.texts, options.decimal, marks.delimiter) for one in used}
    unit = next((reader.unit for reader in readers.values() if reader.unit), None)
    homes, batches = _take_machines(others, machines), _take_batches(others, used, options)
    times = np.zeros((len(machines), len(jobs)))
    for row, machine in enumerate(machines):
        column = own.get(machine, shared)
        for place, job in enumerate(jobs):
            listed = homes.get(job, {})
            if listed and not any(machine in names for names in listed.values()):
                times[row, place] = math.inf
            elif column:
                cells = column.cells.get(job, {})
                cells = {line: cell for line, cell in cells.items() if machine in listed.get(line, [machine])} or cells
                time = _time_of(job, cells, readers[column.title], unit, is_own=machine in own)
                times[row, place] = time * batches.get(job, 1)
    if used:
        note(f"Processing times were read from {', '.join(readers)}" + f", in {unit}" * bool(unit) + ".")
    return times, unit


def _time_of(job: str, cells: dict[int, str], reader: TimeReader, unit: str | None, is_own: bool) -> Fraction | float:
    """A job on several lines has its time on one of them, or the same on all."""
    lines: dict[Fraction | float, int] = {}
    for line, cell in cells.items():
        with naming(f"line {line}"):
            time = math.inf if is_own and cell.casefold() in _NEVER else reader.read(cell, unit)
            if is_own and time == 0:
                raise InputError(f"does job {job!r} take no time there, or can it not run? Leave the cell empty if so")
        lines.setdefault(time, line)
    if len(lines) > 1:
        first, second, *_ = lines.values()
        raise InputError(f"job {job!r} has different times on lines {first} and {second}; give its whole time once")
    if not (lines or is_own):
        raise InputError(f"job {job!r} has no processing time")
    return next(iter(lines), math.inf)


def _take(others: list[Column], found: list[Column], what: str, advice: str) -> Column | None:
    if len(found) > 1:
        raise InputError(f"is {what} in the column {found[0].title!r} or {found[1].title!r}? {advice}")
    for column in found:
        others.remove(column)
    return next(iter(found), None)


def _take_own(others: list[Column], machine: str) -> Column | None:
    """Titles such as "Mill 2" and "Time on Mill 2 (min)"; for the machine 2 also "M2" and "Machine 2"."""

    def key(title: str) -> str:
        words = re.findall(r"[^\W_]+", _FILLER.sub(" ", title.casefold()))
        return "".join(word for word in words if not (is_about_time(word) and word.isalpha()))

    names = {key(machine), f"machine{key(machine)}", *[f"m{machine}"] * machine.isdecimal()}
    found = [column for column in others if column.title == machine or (key(column.title) or None) in names]
    return _take(others, found, f"the time on machine {machine!r}", "Take one out")


def _is_chosen(column: Column, options: TableOptions) -> bool:
    return column.title in (part.partition("=")[0].strip() for part in (options.columns or "").split(","))


def _take_shared(others: list[Column], options: TableOptions) -> Column | None:
    timed = [column for column in others if is_about_time(column.title) and not mentions(column.title, _MOMENTS)]
    chosen = [column for column in timed if _is_chosen(column, options)]
    for column in [] if chosen else timed:
        if mentions(column.title, _PREPARATION):
            raise InputError(
                f"the column {column.title!r} could change the plan. Add it to the processing times, "
                "or leave it out by naming theirs with --columns time=TITLE"
            )
    return _take(others, chosen or timed, "the processing time", "Give --columns time=TITLE")


def _take_machines(others: list[Column], machines: Sequence[str]) -> dict[str, dict[int, list[str]]]:
    """For each job that is tied to some machines, those that its lines list."""
    found = [column for column in others if mentions(column.title, _MACHINES) and not is_about_time(column.title)]
    if (column := _take(others, found, "a job's machine", "Give --columns note=TITLE for the other")) is None:
        return {}
    homes: dict[str, dict[int, list[str]]] = {}
    for job, cells in column.cells.items():
        for line, cell in cells.items():
            names = [cell] if cell in machines else [name.strip() for name in re.split(r"[,;|\n]", cell)]
            for name in sorted(set(names) - {*machines, ""}):
                raise InputError(f"line {line}: {unknown('machine', name, machines)}")
            homes.setdefault(job, {})[line] = names
    note(f"A job runs only on the machines in its column {column.title!r}. If not so, give --columns note=TITLE.")
    return homes


def _take_batches(others: list[Column], times: list[Column], options: TableOptions) -> dict[str, int]:
    """The pieces of each job, if its time is that of one piece."""
    counted = [one for one in others if "quantity" in roles_of(one.title) and set(one.texts) - {"0", "1"}]
    if not (counted and times):
        return {}
    title = times[0].title
    if not mentions(title, _EACH):
        if _is_chosen(times[0], options) or mentions(title, "total job batch lot"):
            return {}
        raise InputError(
            f"is {title!r} the time of a whole job, or of each of its {counted[0].title!r}? "
            f"Give --columns 'time={title}' or --columns 'piece time={title}'"
        )
    column, batches = _take(others, counted, "the quantity", "Give --columns quantity=TITLE"), {}
    assert column is not None
    for job in dict.fromkeys(job for one in times for job in one.cells):
        counts = set(column.cells.get(job, {}).values())
        if len(counts) != 1 or not re.fullmatch(r"[0-9]{1,9}", count := counts.pop()):
            raise InputError(f"job {job!r} needs one whole number in the column {column.title!r}")
        batches[job] = int(count)
    note(f"A job's time is {title!r} times {column.title!r}.")
    return batches
