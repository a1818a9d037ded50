"""Which rows count where a folder holds several for one run: after a crash, a retry, or files copied in."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from metaseq.campaign.schema import FINISHED
from metaseq.compiler.arrays import Ints

KEPT, COPY, DISPLACED = range(3)
"""A row counts, or repeats another, or gives way to another and must still be kept somewhere."""

TELLING = ("run", "status", "finished_at", "seconds", "cost", "host")
"""The columns that tell two makings of one run apart."""


def fates_of_runs(runs: pa.Table) -> Ints:
    """A run's first result counts, or if it has only failed, its last failure."""
    fates = np.full(len(runs), KEPT)
    if pc.count_distinct(runs["run"]).as_py() == len(runs):
        return fates
    columns = {name: _codes(runs[name]) for name in TELLING}
    has_failed = ~pc.is_in(runs["status"], pa.array(FINISHED)).to_numpy()
    ended = runs["finished_at"].cast("int64").fill_null(0).to_numpy()
    order = np.lexsort([*columns.values(), np.where(has_failed, -ended, ended), has_failed, columns["run"]])
    repeats = {name: np.diff(codes[order], prepend=-1) == 0 for name, codes in columns.items()}
    fates[order[repeats["run"]]] = DISPLACED
    fates[order[np.logical_and.reduce(list(repeats.values()))]] = COPY
    return fates


def fates_of_traces(files: Sequence[pa.Table], runs: pa.Table) -> Ints:
    """A trace counts if it ends in the cost of one of `runs`. Of several, the latest within the run's time does."""
    steps = pa.concat_tables(files)
    rows = pc.index_in(steps["run"], runs["run"].combine_chunks()).fill_null(-1).to_numpy()
    fates = np.where(rows < 0, DISPLACED, KEPT)
    known = np.flatnonzero(rows >= 0)
    if not len(known):
        return fates
    # A trace is the steps of one run in one file.
    sources = np.repeat(np.arange(len(files)), [len(file) for file in files])
    traces, trace_of = np.unique(rows[known].astype(np.int64) * len(files) + sources[known], return_inverse=True)
    row, last = traces // len(files), np.zeros(len(traces), np.int64)
    np.maximum.at(last, trace_of, known)
    seconds, cost = (steps[name].to_numpy()[last] for name in ("seconds", "cost"))
    misses = (cost != runs["cost"].to_numpy()[row], seconds > runs["seconds"].to_numpy()[row])
    order = np.lexsort([cost, -seconds, *misses[::-1], row])
    same_run, *same_end = (np.diff(values[order], prepend=-1) == 0 for values in (row, seconds, cost))
    verdicts = np.full(len(traces), KEPT)
    verdicts[order[same_run]] = DISPLACED
    verdicts[order[np.logical_and.reduce([same_run, *same_end])]] = COPY
    fates[known] = verdicts[trace_of]
    return fates


def _codes(column: pa.ChunkedArray) -> Ints:
    return pc.dictionary_encode(column.combine_chunks(), null_encoding="encode").indices.to_numpy()
