"""Running a campaign: only what is missing, in a shuffled order, with every result stored at once."""

import itertools
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from metaseq.basics.errors import InputError
from metaseq.basics.text import note
from metaseq.campaign.loading import STUDY, load_runs
from metaseq.campaign.manifest import MANIFEST, earlier_manifest
from metaseq.campaign.plan import CampaignPlan, PlannedRun, make_plan
from metaseq.campaign.pool import Pool, open_pool
from metaseq.campaign.revisions import say_changes
from metaseq.campaign.schema import FINISHED, PLANNED, RESERVED
from metaseq.campaign.spec import Campaign
from metaseq.campaign.status import heartbeat, write_plan
from metaseq.campaign.store import Row, Store, Trace, open_store
from metaseq.campaign.work import CopyCheck, Shard, survey
from metaseq.campaign.worker import Outcome
from metaseq.core.result import renamed

_MOST_SUBMITTED = 200_000


class RunCounts(NamedTuple):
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
    shard: str | None = None,
) -> pa.Table:
    """Make the runs that the folder `out` lacks, and return all its runs.

    Args:
        campaign: A campaign, or the path of its TOML file.
        workers: The runs made at a time; by default as many as there are CPUs.
        address: A running Ray cluster; by default that of RAY_ADDRESS. With neither, or with "local", a local Ray is
            started, which keeps to loopback.
        retry_failed: Make failed runs again too.
        shard: "1/4" makes only the first of four even parts of the runs. `metaseq merge` joins their folders.
    """
    described = campaign if isinstance(campaign, Campaign) else Campaign.from_toml(campaign)
    plan = make_plan(described, earlier_manifest(Path(out)))
    execute(plan, Path(out), workers, address, retry_failed, Shard.parse(shard), lambda tally: None)
    return load_runs(out)


def execute(
    plan: CampaignPlan,
    out: Path,
    workers: int | None,
    address: str | None,
    retry_failed: bool,
    shard: Shard,
    watch: Callable[[RunCounts], None],
) -> RunCounts:
    """Raises `KeyboardInterrupt` after Ctrl-C or SIGTERM, with all finished runs stored."""
    if (out / STUDY).exists():
        raise InputError(f"{out} holds a study; give the campaign a folder of its own")
    manifest, campaign, check = plan.manifest() | {"shard": "/".join(map(str, shard))}, plan.campaign, CopyCheck()
    earlier = earlier_manifest(out)
    say_changes(earlier, manifest)
    if not earlier and any(out.glob("runs/*.parquet")):
        note(f"{out} has lost its {MANIFEST}. Its runs are reused even if a file that your code reads has changed.")
    with open_store(out, manifest, plan.inputs) as store, heartbeat(out) as beat:
        work = survey(plan, out, shard, retry_failed)
        write_plan(out, work.planned)
        work.planned = PLANNED.empty_table()  # The table of planned runs is large, and no longer needed.
        copies = work.copies
        originals, refused = store.fetch({original for _, original in work.aliases}), dict[str, PlannedRun]()
        for run, original in work.aliases:
            if check.holds(originals[original][0], run):
                record(store, run, *originals[original])
            elif refused.setdefault(run.key, run) is not run:
                copies.setdefault(run.key, []).append(run)
        tally = RunCounts(work.total, work.total - work.left - len(refused), 0, work.failed)
        if tally.stored < tally.total:
            watch(tally)
            # Shuffled, so that no method has the quiet hours, and a part is a fair sample.
            queue = itertools.chain(
                refused.values(), work.plan.runs_at(np.random.default_rng(0).permutation(work.missing))
            )
            with open_pool(address, workers, campaign.threads, campaign.memory_mb) as pool, stop_requests() as stop:
                pool.submit(itertools.islice(queue, _MOST_SUBMITTED))
                while pool.backlog and not stop.is_set():
                    for run, outcome in pool.collect():
                        count = _record_with_copies(store, pool, run, outcome, copies, check)
                        failures = count * (outcome.columns["status"] not in FINISHED)
                        tally = tally._replace(made=tally.made + count, failed=tally.failed + failures)
                    pool.submit(itertools.islice(queue, max(_MOST_SUBMITTED - pool.backlog, 0)))
                    store.flush()
                    beat(pool.size)
                    watch(tally)
                store.flush(final=True)
        if retry_failed:
            store.flush(final=True)
            store.settle()
        return tally


def _record_with_copies(
    store: Store, pool: Pool, run: PlannedRun, outcome: Outcome, copies: dict[str, list[PlannedRun]], check: CopyCheck
) -> int:
    """Store a result under every name that it holds for, and return their number. For the others it is made again."""
    record(store, run, *outcome)
    if not copies:  # A key takes time to compute.
        return 1
    count, left = 1, []
    for copy in copies.pop(run.key, ()):
        is_same = copy.cell.instance.problem is run.cell.instance.problem
        if is_same or (outcome.columns["status"] == "ok" and check.holds(outcome.columns, copy)):
            record(store, copy, *outcome)
            count += 1
        else:
            left.append(copy)
    if left:
        pool.submit(left[:1])
        copies[run.key] = left[1:]
    return count


def record(store: Store, run: PlannedRun, columns: Row, trace: Trace) -> None:
    row = {**columns, **run.cell.columns, "run": run.id, "key": run.key, "seed": run.seed}
    if reads := row.pop("reads", None):
        store.add_reads([run.cell.instance.code, run.cell.code], reads)
    measures = renamed(row.pop("measures", {}), RESERVED)
    store.add(row | measures, trace)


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
