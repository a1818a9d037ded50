"""Workers on Ray, kept busy and replaced when they die."""

import functools
import itertools
import pickle
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from metaseq.basics.errors import InputError, MetaseqError
from metaseq.campaign.briefing import Briefer
from metaseq.campaign.cluster import connect
from metaseq.campaign.plan import Run
from metaseq.campaign.shipping import user_sources
from metaseq.campaign.worker import Answer, Outcome, Task, Worker, failure

_MOST_ATTEMPTS = 3
_BATCH_SECONDS = 0.25
_LARGEST_BATCH = 500
_SILENCE_SECONDS = 5.0
_FRESH_SECONDS = 0.1


@dataclass
class _RemoteWorker:
    """A worker, and the runs that it has been given and has not answered for."""

    actor: Any
    runs: dict[int, Run] = field(default_factory=dict)
    asked_at: float = 0.0
    batch: int = 1
    is_ready: bool = False
    heard_at: float = 0.0
    briefed: set[str] = field(default_factory=set)


class Pool:
    """Makes the submitted runs in turn. Each worker has one call in flight at most.

    When a worker dies, the runs that it held are made again one at a time. Only a run that a worker held
    alone is blamed, and after three deaths it is given up. A worker that has been idle must first answer a call
    without runs, so that its death is not laid on a run that never reached it.
    """

    def __init__(self, workers: int | None, threads: int, memory_mb: float | None, environment: dict[str, str]) -> None:
        import ray
        from ray import cloudpickle

        self._ray, self._most_workers, self._threads = ray, workers, threads
        self._start = functools.partial(
            ray.remote(num_cpus=threads)(Worker).remote, ray.put(user_sources()), environment, memory_mb
        )
        self._pickled = functools.lru_cache(maxsize=4096)(lambda held: _pickle(cloudpickle.dumps, held.value))
        self._briefer = Briefer(cloudpickle.dumps)
        self._waiting: deque[Run] = deque()
        self._suspects: deque[Run] = deque()
        self._deaths: Counter[Run] = Counter()
        self._idle: list[_RemoteWorker] = []
        self._calls: dict[Any, _RemoteWorker] = {}
        self._tickets = itertools.count()
        self._failed_starts, self._counted_at, self.size = 0, 0.0, 0
        if max(node["Resources"].get("CPU", 0) for node in ray.nodes()) < threads > 1:
            raise InputError(f"threads = {threads}, but no node of the cluster has so many CPUs")

    def submit(self, runs: Iterable[Run]) -> None:
        self._waiting.extend(runs)

    @property
    def backlog(self) -> int:
        """The runs that have been submitted and have not come back."""
        return len(self._waiting) + len(self._suspects) + sum(len(worker.runs) for worker in self._calls.values())

    def collect(self) -> list[tuple[Run, Outcome]]:
        """Hand out work, wait for a moment, and return the runs that have ended."""
        self._start_workers()
        self._dispatch()
        ready, _ = self._ray.wait(list(self._calls), timeout=0.2)
        if ready:
            ready, _ = self._ray.wait(list(self._calls), num_returns=len(self._calls), timeout=0)
        ended = [pair for call in ready for pair in self._receive(call)]
        for call in [call for call, worker in self._calls.items() if _is_silent(worker)]:
            ended += self._lose(
                self._calls.pop(call), failure("timeout", "the run hung, and its worker stopped answering")
            )
        self._dispatch()
        return ended

    def close(self) -> None:
        for worker in [*self._idle, *self._calls.values()]:
            self._ray.kill(worker.actor)

    def _start_workers(self) -> None:
        if time.monotonic() - self._counted_at > 5:  # Nodes may join or leave.
            room = max(int(self._ray.cluster_resources().get("CPU", 0)) // self._threads, 1)
            self._counted_at, self.size = time.monotonic(), self._most_workers or room
        for _ in range(min(self.size, self.backlog) - len(self._idle) - len(self._calls)):
            self._ask(_RemoteWorker(self._start()), [])

    def _dispatch(self) -> None:
        while self._idle and (self._suspects or self._waiting):
            worker = self._idle.pop()
            if time.monotonic() - worker.heard_at > _FRESH_SECONDS:
                self._ask(worker, [])
                continue
            count = max(min(worker.batch, len(self._waiting) // self.size), 1)
            self._ask(
                worker,
                [self._suspects.popleft()] if self._suspects else [self._waiting.popleft() for _ in range(count)],
            )

    def _ask(self, worker: _RemoteWorker, runs: list[Run]) -> None:
        new = {next(self._tickets): run for run in runs}
        worker.runs, worker.asked_at = worker.runs | new, time.monotonic()
        codes = (code for run in runs for code in (run.cell.instance.code, run.cell.code) if code)
        unbriefed = {code.digest: code for code in codes if code.digest not in worker.briefed}
        worker.briefed.update(unbriefed)
        briefings = {digest: self._briefer.brief(code) for digest, code in unbriefed.items()}
        tasks = [self._task(ticket, run) for ticket, run in new.items()]
        self._calls[worker.actor.work.remote(tasks, briefings)] = worker

    def _task(self, ticket: int, run: Run) -> Task:
        cell = run.cell
        arguments = {**vars(cell.budget), "seed": run.seed, "workers": cell.threads}
        problem, method = (self._pickled(_ByIdentity(part)) for part in (cell.instance.problem, cell.method))
        digests = (code.digest if code else None for code in (cell.instance.code, cell.code))
        return Task(ticket, problem, method, arguments, cell.hangs_after, *digests)

    def _receive(self, call: Any) -> list[tuple[Run, Outcome]]:
        worker = self._calls.pop(call)
        try:
            answer: Answer = self._ray.get(call)
        except self._ray.exceptions.RayError as error:
            is_memory = isinstance(error, self._ray.exceptions.OutOfMemoryError)
            reason = " ".join(str(error).split())[:600]
            self._failed_starts += not worker.is_ready
            if self._failed_starts > 3 * self.size:
                raise MetaseqError(f"workers cannot start; is metaseq installed on every node? {reason}") from None
            return self._lose(
                worker, failure("out_of_memory" if is_memory else "crashed", f"the worker died: {reason}")
            )
        worker.is_ready, worker.heard_at, self._failed_starts = True, time.monotonic(), 0
        ended = [self._end(worker.runs.pop(ticket), outcome) for ticket, outcome in answer.finished.items()]
        pace = len(ended) / (time.monotonic() - worker.asked_at)
        worker.batch = max(min(int(pace * _BATCH_SECONDS), 4 * worker.batch, _LARGEST_BATCH), 1)
        self._waiting.extendleft(
            reversed([worker.runs.pop(ticket) for ticket in list(worker.runs) if ticket != answer.running])
        )
        if answer.must_restart:
            self._ray.kill(worker.actor)
        elif worker.runs:
            self._ask(worker, [])
        else:
            self._idle.append(worker)
        return ended

    def _lose(self, worker: _RemoteWorker, outcome: Outcome) -> list[tuple[Run, Outcome]]:
        self._ray.kill(worker.actor)
        for other in self._idle:  # Workers often die together.
            other.heard_at = 0.0
        runs = list(worker.runs.values())
        if len(runs) == 1:
            if self._deaths[runs[0]] + 1 == _MOST_ATTEMPTS:
                return [self._end(runs[0], outcome)]
            self._deaths[runs[0]] += 1
        self._suspects.extend(runs)
        return []

    def _end(self, run: Run, outcome: Outcome) -> tuple[Run, Outcome]:
        outcome.columns["attempts"] = 1 + self._deaths.pop(run, 0)
        return run, outcome


@dataclass(frozen=True, eq=False)
class _ByIdentity:
    """A cache key for an object that may not be hashable."""

    value: Any

    def __hash__(self) -> int:
        return id(self.value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _ByIdentity) and other.value is self.value


def _pickle(dumps: Callable[[Any], bytes], value: Any) -> bytes:
    try:
        return dumps(value)
    except (TypeError, ValueError, pickle.PicklingError) as error:
        raise InputError(f"{value.name} cannot be sent to a worker: {error}") from None


def _is_silent(worker: _RemoteWorker) -> bool:
    """Whether a worker has long been silent: its node is gone, or a run hangs while it holds the GIL."""
    silence = time.monotonic() - worker.asked_at - _SILENCE_SECONDS
    return (
        silence > 0
        and bool(worker.runs)
        and all(0 < (run.cell.hangs_after or 0) < silence for run in worker.runs.values())
    )


@contextmanager
def open_pool(address: str | None, workers: int | None, threads: int, memory_mb: float | None) -> Iterator[Pool]:
    if workers is not None and workers < 1:
        raise InputError(f"workers must be 1 or more, not {workers}")
    with connect(address, workers and workers * threads) as environment:
        pool = Pool(workers, threads, memory_mb, environment)
        try:
            yield pool
        finally:
            pool.close()
