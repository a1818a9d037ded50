"""A result's search in words and tables."""

import html
import math
import textwrap
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import tomli_w

from metaseq.basics.errors import InputError
from metaseq.basics.text import figure, printable
from metaseq.core.log import Stage
from metaseq.core.result import Result
from metaseq.core.roles import Method
from metaseq.model.declared.advice import advice_on
from metaseq.output.grids import Grid, as_text
from metaseq.tables.cells import Written

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SLICES = 8
"""The temperatures are shown for so many equal parts of the run."""
_WORTH_ADVICE = 0.4
"""Advice is given on a plain function that takes this share of the time."""
_WORTH_A_ROW = 0.02
"""A stage that scores nothing itself is shown only if it takes this share of the time."""
_MOST_STAGES = 20
_WIDTH = 100


@dataclass(frozen=True)
class Explanation:
    """What the search of a `result` did. Print it for the whole text."""

    result: Result

    @property
    def chosen(self) -> Method:
        """The heuristic that `auto` has chosen, or for another method that method itself."""
        return self.result.log.chosen or self.result.method

    @property
    def advice(self) -> list[str]:
        """For a plain cost or violation that has taken much of the time, which declaration might help."""
        log, problem = self.result.log, self.result.problem
        sentences = []
        for name, seconds in log.plain_seconds.items():
            share = min(seconds / _working_seconds(self.result), 1.0)
            if share >= _WORTH_ADVICE:
                advice = advice_on(problem, self.result.solution, is_cost=name == "cost")
                sentences.append(f"About {share:.0%} of the time went to the plain {name}. {advice}")
        return sentences

    def figure(self) -> "Figure":
        """Draw the best cost, the temperature and the acceptance over time, and where the time went."""
        from metaseq.api.plotting import plot

        return plot(self.result, "search")

    def __str__(self) -> str:
        result = self.result
        blocks = [_headline(result)]
        tables = {
            "Stages": _stages(result),
            "Parts, each with those that it calls": _parts(result),
            "Moves": _moves(result),
            "Temperature and acceptance": _readings(result),
        }
        blocks += [f"{title}:\n{as_text(grid)}" for title, grid in tables.items() if grid.rows]
        if result.log.chosen is not None:
            table = tomli_w.dumps({"methods": {"chosen": self.chosen.to_dict()}}).strip()
            blocks.append(f"It chose {self.chosen.name}. For a campaign, or as a file for --method:\n{table}")
        blocks += [textwrap.fill(sentence, _WIDTH) for sentence in self.advice]
        return "\n\n".join(blocks)

    def _repr_html_(self) -> str:
        return f"<pre class='tex2jax_ignore mathjax_ignore'>{html.escape(str(self))}</pre>"


def explain(result: Result) -> Explanation:
    """Say where a solve's time went, what its parts and moves tried and gained, and what `auto` chose."""
    if not isinstance(result, Result):
        raise InputError(f"explain takes the result of a solve, not a {type(result).__name__}")
    return Explanation(result)


def _working_seconds(result: Result) -> float:
    """The seconds of all workers together."""
    return max(result.seconds * result.log.workers, math.ulp(0))


def _number(value: float, form: str = ",") -> Written:
    return Written(format(value, form), value)


def _share(part: float, whole: float) -> Written | None:
    return _number(part / whole, ".1%") if whole else None


def _rate(count: int, seconds: float) -> Written | None:
    return _number(float(f"{count / seconds:.3g}"), ",.0f") if count and seconds else None


def _headline(result: Result) -> str:
    line = f"{result.method.name} on {printable(result.problem.name)}: {result.seconds:.2f} s"
    line += f", {result.iterations:,} iterations"
    if result.evaluations:
        line += f", {result.evaluations:,} evaluations ({_rate(result.evaluations, result.seconds)} a second)"
    if result.trace:
        line += f".\nThe answer ({result.problem.cost_name} {figure(result.cost)}) "
        line += f"came after {result.trace[-1].seconds:.2f} s"
    return f"{line}."


def _stages(result: Result) -> Grid:
    titles = "method", "from, s", "time", "evaluations", "a second", result.problem.cost_name
    stages = [one for one in result.log.stages if one.evaluations or one.seconds > _WORTH_A_ROW * result.seconds]
    longest = sorted(stages, key=lambda stage: -stage.seconds)[:_MOST_STAGES]
    return Grid(titles, [_stage_row(result, stage) for stage in sorted(longest, key=lambda stage: stage.began)])


def _stage_row(result: Result, stage: Stage) -> tuple[object, ...]:
    is_public = stage.method._is_public
    title = f"{stage.method.name}, as a probe" if stage.is_probe else stage.method.name
    return (
        title if is_public else "(preparing)",
        _number(stage.began, ".2f"),
        _share(stage.seconds, result.seconds),
        _number(stage.evaluations),
        _rate(stage.evaluations, stage.seconds),
        Written(figure(stage.cost), stage.cost) if math.isfinite(stage.cost) and is_public else None,
    )


def _parts(result: Result) -> Grid:
    titles = "part", "time", "calls", "gains", "new bests", "evaluations", "a second"
    rows = [
        (
            name,
            _share(counts.seconds, _working_seconds(result)),
            *map(_number, (counts.calls, counts.improvements, counts.new_bests, counts.evaluations)),
            _rate(counts.evaluations, counts.seconds),
        )
        for name, counts in sorted(result.operators.items(), key=lambda row: -row[1].seconds)
    ]
    return Grid(titles, rows).without_empty_columns()


def _moves(result: Result) -> Grid:
    rows = [
        (kind, _number(tried), _number(accepted), _share(accepted, tried), _number(gains))
        for kind, (tried, accepted, gains) in sorted(result.log.moves.items(), key=lambda row: -row[1].tried)
    ]
    return Grid(("move", "tries", "accepted", "share", "gains"), rows)


def _readings(result: Result) -> Grid:
    """A row for each part of the run that has readings, with the range of their temperatures."""
    readings = np.array(result.log.readings).reshape(-1, 3)
    slices = np.minimum(readings[:, 0] / max(result.seconds, math.ulp(0)) * _SLICES, _SLICES - 1).astype(int)
    rows = []
    for index in np.unique(slices):
        _, temperatures, accepted = readings[slices == index].T
        known = temperatures[~np.isnan(temperatures)]
        highest = lowest = None
        if len(known):
            highest, lowest = _number(known.max(), ".3g"), _number(known.min(), ".3g")
        until = _number((index + 1) / _SLICES * result.seconds, ".2f")
        rows.append((until, highest, lowest, _number(accepted.mean(), ".1%")))
    return Grid(("until, s", "hottest", "coldest", "accepted"), rows).without_empty_columns()
