"""A program whose output is read as it appears, and which leaves no process behind."""

import contextlib
import os
import re
import select
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from metaseq.basics.errors import InputError

_POLL_SECONDS = 0.01
_DESCENDANTS_SECONDS = 0.25
"""The program's descendants are noted at this interval."""
_CHUNK_BYTES = 2**16
_LONGEST_LINE = 2**24
_QUOTED_ERROR_BYTES = 400
"""A message about a failure quotes so much of the end of the program's error output."""
_GUARD = """
import os, signal, sys
if not os.fork():
    group = sys.stdin.readline()
    if not sys.stdin.read() and group:
        os.killpg(int(group), signal.SIGKILL)
"""
"""The guard ends the program's group if the guard's input closes unannounced, as when we are killed.

The guard is no child of ours, since Ray kills a worker's children along with the worker.
"""


class RunningProgram:
    """A running program gives its output line by line, and can be killed with all its descendants."""

    def __init__(self, process: "subprocess.Popen[bytes]", terminal: int, errors: BinaryIO) -> None:
        self._process = process
        self._terminal = terminal
        self._errors = errors
        self._pending = b""
        self._descendants: set[Any] = set()
        self._looked_at = 0.0

    def lines(self) -> list[str] | None:
        """Return the lines that come within a moment, or None once the program has ended and all have been read."""
        has_ended = self._process.poll() is not None
        if time.monotonic() - self._looked_at > _DESCENDANTS_SECONDS:
            self.note_descendants()
        chunk = b""
        wait_seconds = 0 if has_ended else _POLL_SECONDS
        readable, _, _ = select.select([self._terminal], [], [], wait_seconds)
        if readable:
            try:
                chunk = os.read(self._terminal, _CHUNK_BYTES)
            except OSError:  # Nothing holds its other end any more.
                time.sleep(wait_seconds)
        if has_ended and not chunk:
            if not self._pending:
                return None
            chunk = b"\n"
        *lines, rest = re.split(rb"[\r\n]", self._pending + chunk)
        self._pending = rest[-_LONGEST_LINE:]
        return [line.decode(errors="replace") for line in lines]

    def note_descendants(self) -> None:
        """Remember the program's descendants, since some may leave its group and then lose their parent."""
        import psutil  # Here, since every command's start would pay for it.

        self._looked_at = time.monotonic()
        with contextlib.suppress(psutil.Error):
            self._descendants.update(psutil.Process(self._process.pid).children(recursive=True))

    def kill(self) -> None:
        import psutil

        self.note_descendants()
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
        for descendant in self._descendants:
            with contextlib.suppress(psutil.Error):
                descendant.kill()

    @property
    def failure(self) -> str | None:
        """Say how the program has failed, or return None if it still runs or has ended well."""
        status = self._process.poll()
        if status is None or status == 0:
            return None
        error_bytes = self._errors.seek(0, os.SEEK_END)
        self._errors.seek(max(error_bytes - _QUOTED_ERROR_BYTES, 0))
        said = " ".join(self._errors.read().decode(errors="replace").split())
        if said:
            return f"ended with status {status}: {said}"
        return f"ended with status {status}"


@contextmanager
def running(arguments: Sequence[str], folder: Path | None) -> Iterator[RunningProgram]:
    """Run a program for the length of a `with` block.

    The program writes to a terminal. Into a pipe, most programs would hold their output back until it is too late.
    """
    if os.name != "posix":
        raise InputError("the method command needs Linux or macOS")
    import tty

    with ExitStack() as stack:
        ours, theirs = os.openpty()
        stack.callback(os.close, ours)
        errors = stack.enter_context(tempfile.TemporaryFile())
        guard = subprocess.Popen(
            [sys.executable, "-I", "-S", "-c", _GUARD],
            stdin=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            start_new_session=True,
        )
        stack.enter_context(guard)
        assert guard.stdin is not None
        try:
            tty.setraw(theirs)
            process = subprocess.Popen(
                arguments,
                cwd=folder,
                env=os.environ | {"TERM": "dumb", "NO_COLOR": "1"},
                stdin=subprocess.DEVNULL,
                stdout=theirs,
                stderr=errors,
                start_new_session=True,
            )
        except (OSError, ValueError) as error:
            raise InputError(f"cannot start {arguments[0]}: {getattr(error, 'strerror', error)}") from None
        finally:
            os.close(theirs)
        program = RunningProgram(process, ours, errors)
        try:
            guard.stdin.write(f"{process.pid}\n".encode())
            yield program
        finally:
            program.kill()
            process.wait()
            with contextlib.suppress(OSError):
                guard.stdin.write(b"done")
