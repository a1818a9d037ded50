"""A disk cache for compiled code that cannot go stale, whoever else writes to it.

numba's own cache keeps one index for all signatures of a function and hashes only the defining file. So
an edited callee leaves stale code, a vanished type breaks other callers, and two writers can swap their
entries. Here an entry is one file, written atomically and named by a hash of all that decides its code:
the sources that the function's module imports, the signature, the CPU, and Python and numba.
"""

import contextlib
import functools
import hashlib
import logging
import os
import pickle
import re
import sys
import threading
import uuid
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core import event, serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

from metaseq.basics.garbage import collector_paused

HAS_COMPILED = threading.Event()
"""Set once this process has missed something in the cache."""
_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"\n *import (metaseq[\w.]*)")
_IMPORT_FROM = re.compile(r"\n *from (metaseq[\w.]*) import (\([^)]*\)|.*)")
_IMPORTED_NAME = re.compile(r"(\w+|\*)(?: as \w+)?")


def cache_folder() -> Path:
    """Where compiled code is kept: METASEQ_CACHE_DIR, or the user's cache folder."""
    return Path(os.environ.get("METASEQ_CACHE_DIR") or platformdirs.user_cache_dir("metaseq"))


def _file_of(module: str) -> Path:
    path = _ROOT.joinpath(*module.split("."))
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


@functools.cache
def _source(module: str) -> bytes:
    return _file_of(module).read_bytes()


@functools.cache
def imported_by(module: str) -> list[str]:
    """The modules of ours that this one imports. Parsing them all would slow every start, so it goes by patterns."""
    source = "\n" + _source(module).decode()
    found = _IMPORT.findall(source)
    for parent, names in _IMPORT_FROM.findall(source):
        if not _ROOT.joinpath(*parent.split(".")).is_dir():
            found.append(parent)
            continue
        for name in _IMPORTED_NAME.findall(re.sub("#.*", "", names)):
            is_module = _file_of(f"{parent}.{name}").is_file()
            found.append(f"{parent}.{name}" if is_module else parent)
    return list(dict.fromkeys(found))


@functools.cache
def source_digest(module: str) -> str:
    """A hash of a module's source and of all that it imports from metaseq, however indirectly."""
    reached = [module]
    for name in reached:
        reached += [other for other in imported_by(name) if other not in reached]
    return hashlib.sha256(b"".join(map(_source, reached))).hexdigest()


@functools.cache
def _say_once(message: str) -> None:
    logging.getLogger("metaseq").warning(message)


def say_compiling() -> None:
    _say_once("Compiling for this machine. It happens once, and no time limit counts it.")


class _Turn(event.Listener, threading.local):
    """One process of a machine compiles a function, and the others then load its work.

    This only saves effort, so a lock that cannot be had is done without.
    """

    _held: ExitStack | None = None
    _depth = 0

    def take(self, entry: Path) -> None:
        """Wait for the turn, and keep it until this thread leaves numba's compiler."""
        from filelock import FileLock

        if self._held is None:
            self._held = ExitStack()
            self._held.enter_context(collector_paused())
            with contextlib.suppress(OSError, NotImplementedError):
                cache_folder().mkdir(mode=0o700, parents=True, exist_ok=True)
                path = cache_folder() / f"compiling-{entry.name[-2:]}.lock"
                self._held.enter_context(FileLock(path, timeout=60, thread_local=False, fallback_to_soft=False))

    def on_start(self, _: Any) -> None:
        self._depth += 1

    def on_end(self, _: Any) -> None:
        self._depth -= 1
        if not self._depth and (held := self._held):
            self._held = None
            held.close()


_TURN = _Turn()
event.register("numba:compiler_lock", _TURN)


def read_entry(path: Path) -> Any:
    """An entry starts with its own hash, since damaged machine code would crash whoever ran it."""
    try:
        content = path.read_bytes()
        return pickle.loads(content[32:]) if hashlib.sha256(content[32:]).digest() == content[:32] else None
    except (OSError, ImportError, AttributeError):  # A user's type that it names may be gone.
        return None


def write_entry(path: Path, content: Any) -> None:
    draft = path.with_name(f".{uuid.uuid4().hex}")
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        try:
            entry = serialize.dumps(content)
            draft.write_bytes(hashlib.sha256(entry).digest() + entry)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        _say_once(
            f"Compiled code cannot be kept in {cache_folder()} ({error.strerror}). "
            "Set METASEQ_CACHE_DIR to a writable folder."
        )


class ContentCache(NullCache):
    """The cache of one compiled function, in the interface that numba's dispatcher expects."""

    def __init__(self, function: Callable[..., Any], variant: str = "") -> None:
        """`variant` is whatever else decides the code, such as the fingerprint of a user's functions that it calls."""
        self._name = f"{function.__module__}.{function.__name__}"
        # Hashed at import, so that the digest describes the code that this process runs.
        self._sources = source_digest(function.__module__) + variant

    def path(self, signature: Any, codegen: Any) -> Path:
        toolchain = sys.version_info[:2], numba.__version__, numba.config.BOUNDSCHECK, numba.config.OPT
        key = repr((self._sources, str(signature), codegen.magic_tuple(), toolchain))
        return cache_folder() / f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:24]}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba's own cache loads the whole compiler here, and scipy. Finished code needs only the runtime.
        rtsys.initialize(context)
        path = self.path(signature, context.codegen())
        if (entry := read_entry(path)) is None:
            HAS_COMPILED.set()
            say_compiling()
            _TURN.take(path)
            entry = read_entry(path)
        return entry and CompileResult._rebuild(context, *entry)

    def save_overload(self, signature: Any, result: Any) -> None:
        if not (result.library.has_dynamic_globals or result.lifted):  # Those hold addresses of this process.
            write_entry(self.path(signature, result.codegen), result._reduce())
