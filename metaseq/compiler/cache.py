"""A disk cache for compiled code that cannot go stale, whoever else writes to it.

numba's own cache keeps one index for all signatures of a function and hashes only the defining file. So
an edited callee leaves stale code, a vanished type breaks other callers, and two writers can swap their
entries. Here an entry is one file, written atomically and named by a hash of all that decides its code:
what `digests` finds that the function reaches, the signature, the CPU, and Python and numba.
"""

import contextlib
import functools
import hashlib
import itertools
import logging
import os
import pickle
import re
import sys
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core import event, serialize, sigutils
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

from metaseq.basics.garbage import collector_paused
from metaseq.compiler.digests import digest_of_code
from metaseq.compiler.struct_type import spelt

HAS_COMPILED = threading.Event()
"""Set once this process has missed something in the cache."""
_MOST_MB = 300
_SHARE_KEPT = 0.8
"""Pruning goes below the limit, so that it is not due again at once."""
_WRITES_A_PRUNING = 200
_STAMP_SECONDS = 3600
"""An entry's time of change stands for its last use, to within so long."""
_ENTRY_NAME = re.compile(r"metaseq\..+-[0-9a-f]{24}")
_writes = itertools.count()


def cache_folder() -> Path:
    """Where compiled code is kept: METASEQ_CACHE_DIR, or the user's cache folder."""
    return Path(os.environ.get("METASEQ_CACHE_DIR") or platformdirs.user_cache_dir("metaseq"))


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
        _stamp(path)
        return pickle.loads(content[32:]) if hashlib.sha256(content[32:]).digest() == content[:32] else None
    except (OSError, ImportError, AttributeError):  # A user's type that it names may be gone.
        return None


def _stamp(path: Path) -> None:
    with contextlib.suppress(OSError):  # The cache may be someone else's, or read-only.
        if time.time() - path.stat().st_mtime > _STAMP_SECONDS:
            os.utime(path)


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
        if next(_writes) % _WRITES_A_PRUNING == 0:
            prune()
    except OSError as error:
        _say_once(
            f"Compiled code cannot be kept in {cache_folder()} ({error.strerror}). "
            "Set METASEQ_CACHE_DIR to a writable folder."
        )


def prune() -> None:
    """Delete the entries that have been unused for longest, if all take more than METASEQ_CACHE_MB."""
    try:
        room = float(os.environ.get("METASEQ_CACHE_MB") or _MOST_MB) * 2**20
    except ValueError:
        _say_once("METASEQ_CACHE_MB is not a number, and is ignored.")
        room = _MOST_MB * 2**20
    entries = []
    for file in os.scandir(cache_folder()):
        with contextlib.suppress(FileNotFoundError):  # Another process may be pruning too.
            if _ENTRY_NAME.fullmatch(file.name):
                entries.append((file.stat().st_mtime, file.stat().st_size, file.path))
    taken = sum(size for _, size, _ in entries)
    if taken <= room:
        return
    for _, size, path in sorted(entries):
        Path(path).unlink(missing_ok=True)
        taken -= size
        if taken <= _SHARE_KEPT * room:
            return


class ContentCache(NullCache):
    """The cache of one compiled function, in the interface that numba's dispatcher expects."""

    def __init__(self, function: Callable[..., Any], variant: str) -> None:
        """`variant` is whatever else decides the code: its options, or the fingerprint of a user's functions."""
        self._function, self._variant = function, variant
        self._name = f"{function.__module__}.{function.__name__}"

    @functools.cached_property
    def digest(self) -> str:
        """It is first asked for when the function is needed, and by then all that it calls has been defined."""
        return f"{digest_of_code(self._function)} {self._variant}"

    def path(self, signature: Any, codegen: Any, form: str = "machine code") -> Path:
        toolchain = sys.version_info[:2], numba.__version__, numba.config.BOUNDSCHECK, numba.config.OPT
        arguments, result = sigutils.normalize_signature(signature)
        key = repr((self.digest, form, spelt(tuple(arguments)), spelt(result), codegen.magic_tuple(), toolchain))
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
