"""A folder of G-code as a list of jobs: a file is a job, and needs the tools that it changes to."""

import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from metaseq.basics.errors import InputError, naming
from metaseq.basics.text import note
from metaseq.core.problem import Problem
from metaseq.problems.marks import build, points_elsewhere
from metaseq.problems.registry import Format
from metaseq.problems.request import Request
from metaseq.problems.tool_switching.options import ROLES
from metaseq.tables.cutters import kind_of_cutter
from metaseq.tables.marks import Marks
from metaseq.tables.remarks import listed
from metaseq.tables.source import Source, check_count

_SUFFIX = re.compile(r"\.(nc[ic]?|ngc|tap|[acf]nc|gco(de)?|iso|eia|min|[ms]pf|h|prg|pgm|ptp)", re.IGNORECASE)
_COMMENT = re.compile(r"\([^)\n]*\)?|;(?!\s*$).*")
_LOOKS_LIKE_CODE = re.compile(r"^\s*(N\d+\s*)?[GM]\d+(\.\d)?\s*([A-Z][-+.\d]|$)", re.MULTILINE)
_WORD = re.compile(
    r"""TOOL\s+CALL\s+(?:"(?P<called>[^"]*)"|(?P<number>\d+)|(?P<held>Q))"""
    r"""|(?<![A-Z_])(?:T\s*=?\s*(?:"(?P<name>[^"]*)"|(?P<tool>\d+)"""
    r"""|(?P<computed>[#\[]|(?<==)[A-Z_$]))|(?P<change>M\s*0*(?:6|106)|G\s*116)(?![\d.]))"""
)
_TURNING = re.compile(r"(?<![A-Z_])G\s*9[67](?![\d.])")
_MILLING = re.compile(r"(?<![A-Z_])Y\s*[-+.\d]")
_OWN_NUMBER = re.compile(r"^\s*[O:]0*(\d+)", re.MULTILINE)
_CALL = re.compile(r"(?<![A-Z])(?:M\s*1?98|G\s*65)\s*P\s*0*(\d+)")
_NAMED_CALL = re.compile(r"CALL\s+PGM\s+(?:\S*[\\/])?([\w-]+)|O<([\w-]+)>\s*CALL|M\s*98\s*<([\w-]+)")
_REMARK = re.compile(r"[(;]\s*T0*(\d+)\s+(.*)")
_DIAMETER = re.compile(r"\bD(?:=\s*|(?=\d*\.))(\d+(?:\.\d+)?|\.\d+)")
_BACKUPS = ".bak", ".old", ".orig", ".tmp", "~"


class _Program(NamedTuple):
    path: Path
    tools: list[str]
    numbers: list[str]
    calls: list[str]
    named_calls: list[str]
    words: set[str]
    """The first of each line, since that is how a Siemens program calls another."""
    cutters: dict[tuple[str, str], str]
    """What comments say of a tool: its diameter, and its kind."""


def _read(request: Request) -> dict[str, Problem] | None:
    if (folder := request.input.folder) is None or points_elsewhere(request):
        return None
    paths = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    check_count(len(paths), "files")
    programs = [program for path in paths if (program := _read_program(path))]
    if not programs:
        raise InputError("the folder holds no G-code")
    request.input.files += [program.path for program in programs]
    if others := sorted(set(paths) - {program.path for program in programs}):
        note(f"These are no G-code files, and were left out: {listed(path.name for path in others)}")
    needs = _with_subprograms(_with_true_names(programs))
    stems = Counter(path.stem for path in needs)
    jobs = [path.stem if stems[path.stem] == 1 else path.name for path in needs]
    if idle := [job for job, used in zip(jobs, needs.values()) if not used]:
        note(f"These programs change to no tool: {listed(idle)}")
    tools = list(dict.fromkeys(tool for used in needs.values() for tool in used))
    matrix = np.array([np.isin(tools, used) for used in needs.values()]).reshape(len(jobs), len(tools)).T
    return {"": build(Marks(matrix, ROLES, jobs, tools), request)}


def _read_program(path: Path) -> _Program | None:
    if not path.is_file() or path.name.lower().endswith(_BACKUPS):
        return None
    source, is_known = Source.open(path), _SUFFIX.fullmatch(path.suffix)
    is_wide = source.content.startswith((b"\xff\xfe", b"\xfe\xff"))
    text = re.sub(r"\r\n?", "\n", source.content.decode("utf-16" if is_wide else "latin-1", "replace")).upper()
    code = _COMMENT.sub(" ", text).replace(";", "")
    if not (
        is_known or (path.suffix.lower() not in (".md", ".pdf") and len(_LOOKS_LIKE_CODE.findall(code[:100_000])) > 1)
    ):
        return None
    cutters = {}
    for number, remark in _REMARK.findall(text):
        if diameter := _DIAMETER.search(remark):
            cutters[f"T{number}", "diameter"] = f"D{float(diameter[1]):g}"
            if kind := kind_of_cutter(remark):
                cutters[f"T{number}", "kind"] = kind
    named = ["".join(groups) for groups in _NAMED_CALL.findall(code)]
    words = set(re.findall(r"^\s*(?:N\d+\s+)?(?:CALL\s+\W?)?(\w+)", code, re.MULTILINE))
    with naming(path.name):
        return _Program(path, _tools_in(code), _OWN_NUMBER.findall(code), _CALL.findall(code), named, words, cutters)


def _tools_in(code: str) -> list[str]:
    """A T word only gets a tool ready, and M6 takes it. Lathes and routers have no M6.

    On a lathe, T0102 is tool 1 with offset 2.
    """
    has_changer = any(word["change"] for word in _WORD.finditer(code))
    is_lathe = not has_changer and bool(_TURNING.search(code) or not _MILLING.search(code))
    tools, ready, is_conversational = [], None, "TOOL CALL" in code
    for number, line in enumerate(code.split("\n"), start=1):
        words = list(_WORD.finditer(line)) if "T" in line or "M" in line else []
        words = [word for word in words if not is_conversational or word[0].startswith("TOOL")]
        for word in words:
            if word["computed"] or word["held"]:
                raise InputError(f"line {number}: the tool's number is computed, so it cannot be read")
            digits = word["tool"] or word["number"] or ""
            digits = digits[-4:-2] if is_lathe and word["tool"] and len(digits) > 2 else digits
            ready = word["name"] or word["called"] or (f"T{int(digits[:18])}" if digits else ready)
        if any(word["change"] or word["number"] or word["called"] or not has_changer for word in words):
            if ready is None:
                raise InputError(f"line {number}: there is a tool change, but no T word before it")
            if ready != "T0":
                tools.append(ready)
    return list(dict.fromkeys(tools))


def _with_true_names(programs: list[_Program]) -> list[_Program]:
    """Comments such as (T1 D=10.) may show that one number stands for different cutters."""
    said = Counter(subject for subject, _ in {pair for program in programs for pair in program.cutters.items()})
    if not (unlike := sorted(subject for subject, count in said.items() if count > 1)):
        return programs
    note(f"These numbers stand for several cutters, which were told apart: {listed(dict(unlike))}")

    def name(program: _Program, tool: str) -> str:
        subjects = [subject for subject in unlike if subject[0] == tool]
        if not program.cutters.keys() >= set(subjects):
            raise InputError(f"{program.path.name} does not say which of the cutters numbered {tool} it uses")
        return f"{tool} ({' '.join(map(program.cutters.__getitem__, subjects))})" if subjects else tool

    return [program._replace(tools=[name(program, tool) for tool in program.tools]) for program in programs]


def _with_subprograms(programs: list[_Program]) -> dict[Path, list[str]]:
    """A file that another calls is no job. Its tools are its caller's."""
    by_name = {program.path.stem.upper(): program for program in programs}
    called_by_word = {name for name, program in by_name.items() if program.path.suffix.lower() == ".spf"}
    by_number = {number: program for program in programs for number in program.numbers}
    needs, called, missing = {}, set(), set()
    for program in programs:
        reached = [program]
        for caller in reached:
            names = *caller.named_calls, *sorted(caller.words & called_by_word)
            callees = {name: by_name.get(name) for name in names}
            for number in (number for number in caller.calls if number not in caller.numbers):
                # In M98 P31000, the digits before the last four count the repeats.
                callees[f"O{number}"] = by_number.get(number) or by_number.get(number[-4:].lstrip("0"))
            for name, callee in callees.items():
                if callee is None:
                    missing.add(name)
                elif callee not in reached:
                    reached.append(callee)
        needs[program.path] = [tool for part in reached for tool in part.tools]
        called |= {part.path for part in reached[1:]}
    if missing:
        note(f"These subprograms are not in the folder, and were taken to change no tool: {listed(sorted(missing))}")
    if called:
        note(f"These files were read as subprograms of others: {listed(sorted(path.name for path in called))}")
    return {path: tools for path, tools in needs.items() if path not in called}


PROGRAMS = Format(_read, rank=0)
