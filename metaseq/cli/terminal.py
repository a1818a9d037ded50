"""Notes and progress on standard error."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from metaseq.basics.text import printable

_QUIET_SECONDS = 1.5
_LINE_SECONDS = 10.0


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


class Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


@contextmanager
def progress() -> Iterator[Callable[[float, str], None]]:
    """Yields `show(fraction, text)`: a bar on a terminal, else a line now and then. Short jobs show nothing."""
    due, bar = time.monotonic() + _QUIET_SECONDS, None
    first: tuple[float, float] | None = None  # The pace is taken from the first progress on, after all start-up.

    def show(fraction: float, text: str) -> None:
        nonlocal due, bar, first
        now = time.monotonic()
        first = first or ((now, fraction) if fraction else None)
        if now < due:
            return
        if first and first[1] < fraction < 1:
            left = (now - first[0]) * (1 - fraction) / (fraction - first[1])
            text += f", about {timedelta(seconds=round(left))} left"
        if not sys.stderr.isatty():
            due = now + _LINE_SECONDS
            say(text)
            return
        if bar is None:
            from rich import console
            from rich import progress as bars

            columns = bars.BarColumn(), bars.TextColumn("{task.description}", markup=False)
            bar = bars.Progress(*columns, console=console.Console(stderr=True), transient=True)
            bar.add_task("", total=1)
            bar.start()
        bar.update(bar.task_ids[0], completed=fraction, description=text)

    try:
        yield show
    finally:
        if bar is not None:
            bar.stop()
