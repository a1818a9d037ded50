"""Running a campaign: only what is missing, in a shuffled order, with every result stored at once."""

import random
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

from metaseq.campaign.loading import load_runs, read_runs
from metaseq.campaign.plan import Plan, Run, make_plan
from metaseq.campaign.pool import open_pool
from metaseq.campaign.schema import RESERVED
from metaseq.campaign.spec import Campaign
from metaseq.campaign.store import Row, Store, Trace, open_store
from metaseq.core.result import renamed


class Tally(NamedTuple):
    """Of all the runs of a campaign: those `stored` before this start, those `made` since, and the `failed`."""

    total: int
    stored: int
    made: int
    failed: int


def run_campaign(
    campaign: Campaign | str | Path,
    out: str | Path,
    *,
    workers: int | None = None,
    address: str | None = None,
    retry_failed: bool = False,
) -> pa.Table:
    """Make the runs that the folder `out` lacks, and return all its runs.

    Args:
        campaign: A campaign, or the path of its TOML file.
        workers: The runs made at a time; by default as many as there are CPUs.
        address: A running Ray cluster. Without it a local Ray is started, which keeps to loopback.
        retry_failed: Make failed runs again too.
    """
    described = campaign if isinstance(campaign, Campaign) else Campaign.from_toml(campaign)
    execute(make_plan(described), Path(out), workers, address, retry_failed, lambda tally: None)
    return load_runs(out)


def execute(
    plan: Plan,
    out: Path,
    workers: int | None,
    address: str | None,
    retry_failed: bool,
    watch: Callable[[Tally], None],
) -> Tally:
    """Raises `KeyboardInterrupt` after Ctrl-C or SIGTERM, with all finished runs stored."""
    with open_store(out, plan.manifest()) as store:
        missing, failed = _reuse_stored(store, plan.runs(), retry_failed)
        count = sum(map(len, missing.values()))
        tally = Tally(len(plan), len(plan) - count, 0, failed)
        if not missing:
            return tally
        watch(tally)
        campaign, queue = plan.campaign, [aliases[0] for aliases in missing.values()]
        random.Random(0).shuffle(queue)  # So that no method has the quiet hours, and a part is a fair sample.
        with (
            open_pool(address, workers, campaign.threads, campaign.memory_mb) as pool,
            stop_requests() as stop,
        ):
            pool.submit(queue)
            while pool.backlog and not stop.is_set():
                for run, (columns, trace) in pool.collect():
                    aliases = missing.pop(run.key)
                    for alias in aliases:
                        record(store, alias, columns, trace)
                    failures = len(aliases) * (columns["status"] != "ok")
                    tally = tally._replace(made=tally.made + len(aliases), failed=tally.failed + failures)
                store.flush()
                watch(tally)
            store.flush(final=True)
        if retry_failed:
            store.settle()
        return tally


def record(store: Store, run: Run, columns: Row, trace: Trace) -> None:
    row = {**columns, **run.cell.columns, "run": run.id, "key": run.key, "seed": run.seed}
    measures = renamed(row.pop("measures", {}), RESERVED)
    store.add(row | measures, trace)


def _reuse_stored(store: Store, runs: Iterable[Run], retry_failed: bool) -> tuple[dict[str, list[Run]], int]:
    """The runs still to make, by key, and the number of stored failures.

    A result that is stored under another name is copied, not made again.
    """
    stored = read_runs(store.folder, ["run", "key", "status"]).to_pydict()
    is_ok = {run: status == "ok" for run, status in zip(stored["run"], stored["status"])}
    by_key = {key: run for run, key in zip(stored["run"], stored["key"]) if is_ok[run]}
    missing: dict[str, list[Run]] = {}
    failed: list[str] = []
    aliases: list[Run] = []
    for run in runs:
        state = is_ok.get(run.id)
        if state is False:
            failed.append(run.id)
        if state is None or (retry_failed and not state):
            (aliases if run.key in by_key else missing.setdefault(run.key, [])).append(run)
    originals = store.fetch({by_key[run.key] for run in aliases})
    for run in aliases:
        record(store, run, *originals[by_key[run.key]])
    return missing, 0 if retry_failed else len(failed)


@contextmanager
def stop_requests() -> Iterator[threading.Event]:
    """Put off Ctrl-C and SIGTERM until the block ends, and then raise `KeyboardInterrupt`."""
    stop = threading.Event()
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.signal(number, lambda *_: stop.set()) for number in numbers}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
    if stop.is_set():
        raise KeyboardInterrupt
