"""What each operator contributed to each method."""

import json
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import pyarrow as pa
import pyarrow.compute as pc
from matplotlib.figure import Figure

from metaseq.campaign.loading import read_runs
from metaseq.compiler.arrays import Ints
from metaseq.output.figures.rows import bars
from metaseq.output.grids import Grid
from metaseq.report.runs import Runs

_COUNTS = "calls", "improvements", "new_bests", "evaluations", "seconds"
_MOST_BARS = 48


def operator_table(runs: Runs, new_bests: Ints) -> Grid:
    """Over the runs that have counts, which those stored by metaseq 0.1 do not."""
    sums: dict[str, dict[str, list[float]]] = {method: {} for method in runs.slices_by("method")}
    counted_rows = defaultdict[str, list[int]](list)
    for row, operators in _stored_counts(runs):
        counted_rows[method := runs.methods[row]].append(row)
        for name, counts in operators.items():
            before = sums[method].get(name, [0] * len(_COUNTS))
            sums[method][name] = [total + counts[key] for total, key in zip(before, _COUNTS)]
    rows, all_evaluations = [], runs.numbers("evaluations")
    for method, totals in sums.items():
        own = counted_rows[method]
        for name, (calls, improvements, bests, evaluations, seconds) in totals.items():
            shares = (
                _percent(improvements, calls),
                bests / len(own),
                _percent(bests, new_bests[own].sum()),
                _percent(evaluations, all_evaluations[own].sum()),
                _percent(seconds, runs.seconds[own].sum()),
            )
            rows.append((method, name, calls / len(own), *shares))
    titles = "calls a run", "improving %", "new bests a run", "new bests %", "evaluations %", "time %"
    return Grid(("method", "operator", *titles), rows)


def _stored_counts(runs: Runs) -> Iterator[tuple[int, dict[str, dict[str, float]]]]:
    stored = read_runs(runs.folder, ["run", "operator_counts"])
    rows = pc.index_in(stored["run"], runs.table["run"].combine_chunks())
    for batch in pa.table({"row": rows, "counts": stored["operator_counts"]}).drop_null().to_batches(10_000):
        yield from zip(batch["row"].to_pylist(), map(json.loads, batch["counts"].to_pylist()))


def _percent(part: float, whole: float) -> float:
    return float(100 * part / whole) if whole else math.nan


def operator_figure(table: Grid, methods: Sequence[str]) -> Figure | None:
    """For those of the methods that have several operators, as far as there is room."""
    bests, time = map(table.titles.index, ("new bests %", "time %"))
    lines: list[tuple[str, float, float]] = []
    for method in methods:
        own = [(row[1], row[bests], row[time]) for row in table.rows if row[0] == method]
        if len(own) > 1 and len(lines) + len(own) < _MOST_BARS:
            lines += [(method, math.nan, math.nan), *own]
    if not lines:
        return None
    labels, *shares = zip(*lines)
    return bars(labels, dict(zip(("new bests", "time"), shares)), "share within the method, %")
