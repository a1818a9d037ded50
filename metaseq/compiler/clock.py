"""Time that does not count compilation."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event


class Clock:
    """Seconds since the start, less those in which one of its threads compiled or loaded code."""

    def __init__(self) -> None:
        self._started = time.perf_counter()
        self._lock = threading.Lock()
        self._pauses = 0
        self._paused_at = 0.0
        self.paused_seconds = 0.0

    def seconds(self) -> float:
        with self._lock:
            now = self._paused_at if self._pauses else time.perf_counter()
            return now - self._started - self.paused_seconds

    @contextmanager
    def watching_this_thread(self) -> Iterator[None]:
        """Stand still whenever the calling thread compiles."""
        outer, _thread.clock = getattr(_thread, "clock", None), self
        try:
            yield
        finally:
            _thread.clock = outer

    def _change_pauses(self, change: int) -> None:
        with self._lock:
            if self._pauses == 0:
                self._paused_at = time.perf_counter()
            self._pauses += change
            if self._pauses == 0:
                self.paused_seconds += time.perf_counter() - self._paused_at


_thread = threading.local()


COMPILER_FREE = Clock()
"""A clock that stands still while any thread of the process compiles."""


def _change_pauses(change: int) -> None:
    COMPILER_FREE._change_pauses(change)
    if clock := getattr(_thread, "clock", None):
        clock._change_pauses(change)


@contextmanager
def off_the_clock() -> Iterator[None]:
    """Count a one-off load of code as compilation."""
    _change_pauses(1)
    try:
        yield
    finally:
        _change_pauses(-1)


class _CompilerListener(event.Listener):
    def on_start(self, _: Any) -> None:
        _change_pauses(1)

    def on_end(self, _: Any) -> None:
        _change_pauses(-1)


event.register("numba:compiler_lock", _CompilerListener())
