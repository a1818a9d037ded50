"""The report of a campaign."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from metaseq.basics.errors import InputError
from metaseq.basics.files import make_folder, replacing, write_text
from metaseq.compiler.arrays import Floats
from metaseq.plots.curves import curves
from metaseq.plots.style import render
from metaseq.report import summaries
from metaseq.report.comparisons import pairwise, ranks
from metaseq.report.runs import Runs, Slice, gap_falls
from metaseq.tables.grids import Grid, as_csv, as_latex, as_markdown
from metaseq.tables.pages import Section, page

_MOST_ROWS_SHOWN = 3000
_MOST_GROUPS_DRAWN = 8
_POINTS = 120


def write_report(folder: str | Path) -> Path:
    """Write report.html into a campaign's folder, with its tables and figures as files, and return its path."""
    runs = Runs(Path(folder))
    if not len(runs.table):
        raise InputError(f"{folder} holds no runs yet")
    finished = runs.table["finished_at"].cast("int64").to_numpy().astype("datetime64[ms]").astype("datetime64[m]")
    facts = {
        "runs": f"{(~runs.has_failed).sum():,} finished, {runs.has_failed.sum():,} failed",
        "search time": f"{np.nansum(runs.seconds) / 3600:.3g} hours",
        "made": f"{finished.min()} to {finished.max()} UTC".replace("T", " ", 2),
        **runs.remarks(),
    }
    return publish(Path(folder), f"Campaign {runs.manifest['name']}", facts, list(_sections(runs)))


def publish(folder: Path, title: str, facts: Mapping[str, str], sections: Sequence[Section]) -> Path:
    """Write the page, and each table and figure as files. Sections with an empty table are left out."""
    shown = []
    for section in sections:
        if section.grid is not None and not section.grid.rows:
            for extension in "csv", "md", "tex":  # An earlier report may have had failures, say.
                (folder / "tables" / f"{section.key}.{extension}").unlink(missing_ok=True)
            continue
        if section.grid:
            for extension, form in ("csv", as_csv), ("md", as_markdown), ("tex", as_latex):
                write_text(make_folder(folder / "tables") / f"{section.key}.{extension}", form(section.grid))
            if len(section.grid.rows) > _MOST_ROWS_SHOWN:
                text = f"{section.text} The first {_MOST_ROWS_SHOWN:,} rows; tables/{section.key}.csv has all."
                section = section._replace(
                    grid=Grid(section.grid.titles, section.grid.rows[:_MOST_ROWS_SHOWN]), text=text
                )
        for extension in ("svg", "pdf") if section.figure else ():
            with replacing(make_folder(folder / "figures") / f"{section.key}.{extension}") as file:
                file.write(render(section.figure, extension))
        shown.append(section)
    write_text(folder / "report.html", page(title, facts, shown))
    return folder / "report.html"


def _sections(runs: Runs) -> Iterator[Section]:
    text = (
        "Best, mean and deviation are over the seeds, averaged over the instances. The gap and the hits refer to "
        "each instance's reference value, or where it has none, to the best cost found. Failed runs are in no mean."
    )
    yield Section("groups", "Results", text, summaries.by_group(runs))
    yield Section(
        "failures",
        "Failed runs",
        "Run the campaign with --retry-failed to make them again.",
        summaries.failures(runs),
    )
    yield Section("published", "Published figures beside ours", grid=summaries.published(runs))
    text = "Means. The primal integral is the gap averaged over the time allowed, and 100% until the first solution."
    yield Section("details", "Bounds, measures and effort", text, summaries.details(runs))
    yield from _comparisons(runs)
    groups = [(group, parts) for group, parts in runs.by_group() if parts]
    if len(groups) > _MOST_GROUPS_DRAWN:
        groups = [("all groups", [part for _, parts in groups for part in parts])]
    for number, (group, parts) in enumerate(groups, start=1):
        yield from _curves(runs, number, group, parts)
    yield Section("instances", "Each instance", grid=summaries.by_instance(runs), folded=True)
    yield Section("settings", "Settings", grid=summaries.settings(runs), folded=True)
    yield Section("provenance", "Provenance", grid=summaries.provenance(runs))


def _comparisons(runs: Runs) -> Iterator[Section]:
    scores: dict[str, dict[str, float]] = {}
    for part in runs.slices:
        for rows in part.instances.values():  # By content, so that an instance in two groups counts once.
            scores.setdefault(part.method, {})[runs.table["instance_hash"][rows[0]].as_py()] = float(
                runs.gaps[rows].mean()
            )
    worst = 1 + np.nanmax(runs.gaps, initial=0)
    for row in np.flatnonzero(~runs.is_ok):
        scores.setdefault(runs.methods[row], {})[runs.table["instance_hash"][row].as_py()] = worst
    text = (
        "Wilcoxon's signed-rank test on the instances' mean gaps, over all groups. Ties are left out of the test. "
        "An instance on which a run of a method failed, or found nothing feasible, counts as worse than any result."
    )
    yield Section("tests", "Paired tests", text, pairwise(scores))
    if len(scores) > 2:
        grid, p_value = ranks(scores)
        text = "Rank 1 is best, and ties share their ranks." + (
            f" Friedman's test gives p = {p_value:.3g}." if p_value is not None else ""
        )
        yield Section("ranks", "Ranks", text, grid)


def _curves(runs: Runs, number: int, group: str, parts: list[Slice]) -> Iterator[Section]:
    rows, seconds, gaps = runs.steps
    falls, is_first = gap_falls(rows, gaps), np.diff(rows, prepend=-1) != 0
    reaches = (gaps <= 1e-9) & (is_first | (np.roll(gaps, 1) > 1e-9))
    longest = max(runs.seconds[part.rows].max() for part in parts)
    convergence: dict[str, tuple[Floats, Floats]] = {}
    to_target: dict[str, tuple[Floats, Floats]] = {}
    for method in dict.fromkeys(part.method for part in parts):
        own = np.concatenate([part.rows for part in parts if part.method == method])
        is_own = np.isin(rows, own)
        if not is_own.any():
            continue
        # The mean is drawn from the moment at which every run has a solution.
        times = np.geomspace(max(seconds[is_own & is_first].max(), 1e-5), longest, _POINTS) * (1 + 1e-9)
        fallen = np.bincount(np.searchsorted(times, seconds[is_own]), falls[is_own], _POINTS + 1)[:_POINTS]
        convergence[method] = times, 100 * (1 - fallen.cumsum() / len(own))
        times = np.geomspace(max(seconds[is_own].min(), 1e-5), longest, _POINTS) * (1 + 1e-9)
        to_target[method] = times, 100 * np.searchsorted(np.sort(seconds[is_own & reaches]), times) / len(own)
    yield Section(
        f"convergence-{number}",
        f"Convergence: {group}",
        figure=curves(convergence, "seconds", "mean gap, %", is_gap=True),
    )
    figure = curves(to_target, "seconds", "runs that have reached the reference, %")
    yield Section(f"time-to-target-{number}", f"Time to target: {group}", figure=figure)
