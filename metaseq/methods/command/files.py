"""The files of an outside program and of its instance, for a machine that has none of them."""

import copy
import functools
import hashlib
import os
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from metaseq.basics.errors import InputError
from metaseq.basics.files import make_folder
from metaseq.basics.text import in_words, note
from metaseq.core.problem import Problem
from metaseq.methods.command.helpers import helpers_of

_SCRIPTS = (".py", ".sh", ".jar", ".jl", ".js", ".pl", ".r", ".rb")
_warn_once = functools.cache(note)
MOST_BYTES = 64 * 2**20


class Bundle(NamedTuple):
    """A program's files by their paths below the campaign's folder, and hashes of those that every node must have."""

    files: dict[str, tuple[bytes, bool]]
    installed: dict[str, str]
    moved: dict[int, str]
    """The arguments, by position, that name a file in another way from the folder that it is unpacked to."""

    def unpack(self, target: Path, arguments: Sequence[str]) -> list[str]:
        """Write the files, and return the arguments for a program that runs in `target`."""
        for name, (content, is_executable) in self.files.items():
            make_folder((path := target / name).parent)
            path.write_bytes(content)
            path.chmod(0o700 if is_executable else 0o600)
        return [self.moved.get(position, word) for position, word in enumerate(arguments)]


def pack(arguments: Sequence[str], patterns: Sequence[str], folder: Path) -> Bundle:
    folder, paths, installed, moved = folder.resolve(), [], {}, {}
    named: list[Path] = []
    for position, word in enumerate(arguments):
        name = word.partition("=")[2] if word.startswith("-") else word
        is_on_path = position == 0 and os.sep not in word
        path = Path(os.path.normpath(folder / ((shutil.which(word) or "") if is_on_path else name)))
        if position == 0 and not (is_on_path or os.path.isabs(name) or os.path.isfile(path)):
            raise InputError(f"there is no program {word} in {folder}")
        if not os.path.isfile(path):
            continue
        if os.path.isabs(name) and not (os.access(path, os.X_OK) or path.suffix.lower() in _SCRIPTS):
            # It may well be a log that the program writes.
            _warn_once(f"Runs are reused even if {name} changes. If it is an input, name it relative to {folder}.")
            continue
        named.append(path)
        if path.is_relative_to(folder) and not (is_on_path or path.is_relative_to(sys.prefix)):
            paths.append(path)
            moved[position] = word.removesuffix(name) + os.path.join(".", path.relative_to(folder))
        else:
            installed[path.name] = _digest_of(path)
            moved |= {} if is_on_path else {position: word.removesuffix(name) + str(path)}
    for pattern in patterns:
        is_inside = not os.path.isabs(pattern) and ".." not in Path(pattern).parts
        if not (found := [path for path in sorted(folder.glob(pattern)) if path.is_file()] if is_inside else []):
            raise InputError(f"files: {pattern} matches no file below {folder}")
        paths += found
    for script in (path for path in named if path.suffix == ".py"):
        for helper in helpers_of(script):
            if script in paths and helper.is_relative_to(script.parent):
                paths.append(helper)
            elif helper not in named:
                installed[f"{script.name}: {helper.name} {len(installed)}"] = _digest_of(helper)
    paths = list(dict.fromkeys(paths))
    _say_what_is_covered([*paths, *named])
    if sum(path.stat().st_size for path in paths) > MOST_BYTES:
        raise InputError(f"a program's files may have {MOST_BYTES >> 20} MB in all; install a larger one on each node")
    files = {path.relative_to(folder).as_posix(): (path.read_bytes(), os.access(path, os.X_OK)) for path in paths}
    return Bundle(files, installed, moved)


def _digest_of(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _say_what_is_covered(paths: Sequence[Path]) -> None:
    names = list(dict.fromkeys(path.name for path in paths))
    covered = f" unless {in_words(names, last='or', most=4)} changes" if names else ""
    _warn_once(
        f"An outside program's stored runs are reused{covered}. "
        "A helper or data that it loads from elsewhere is not covered: keep those beside it, and list them in `files`."
    )


def with_file(problem: Problem) -> Problem:
    """The problem with the content of its file, if it has one of its own."""
    origin = problem.origin
    if origin.content is not None or origin.title or not (origin.file and origin.file.is_file()):
        return problem
    if origin.options:
        _warn_once(
            f"An outside program's copy of an instance's file does not show {', '.join(origin.options)}; see `rewrite`."
        )
    problem = copy.copy(problem)
    problem.origin = origin._replace(content=origin.file.read_bytes())
    return problem


def write_instance(problem: Problem, folder: Path, rewrite: bool) -> Path:
    origin = problem.origin if rewrite else with_file(problem).origin
    if origin.file and origin.content is not None and not rewrite:
        (path := folder / origin.file.name).write_bytes(origin.content)
    else:
        (path := folder / "instance.txt").write_text(problem.as_file(), "utf-8")
    return path
