"""The standings as tables and figures."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from metaseq.basics.text import in_words
from metaseq.output.figures.curves import profile
from metaseq.output.figures.ranks import critical_difference
from metaseq.output.figures.rows import Panel, intervals
from metaseq.output.figures.series import Series
from metaseq.output.figures.style import short
from metaseq.output.grids import Grid
from metaseq.output.typesetting import Rival
from metaseq.report.standings import Standings
from metaseq.report.statistics import in_percent
from metaseq.tables.cells import Written

_LEAST_P = 0.001


def ranks_table(standings: Standings) -> Grid:
    """On the shared instances. A method that failed on one has no mean gap."""
    rows = [
        (
            method,
            standings.ranks[method] if standings.mostly_fails(method) else Rival(standings.ranks[method], "rank"),
            Rival(100 * float(standings.gaps[method][standings.shared].mean()), "gap"),
        )
        for method in standings.methods
        if standings.ranks
    ]
    return Grid(("method", "mean rank", "gap %"), rows)


def leaders_table(groups: Mapping[str, Standings]) -> Grid:
    rows = []
    for group, standings in groups.items():
        others = [method for method in standings.methods if method not in standings.contenders]
        ahead, unbeaten, beaten = (
            in_words(methods) if methods else None for methods in (standings.best_ranked, standings.contenders, others)
        )
        if standings.is_too_small:
            unbeaten = f"{unbeaten}: too few instances" if others else "all: too few instances"
        rows.append((group, len(standings.shared), ahead, unbeaten, beaten))
    return Grid(("group", "instances", "best mean rank", "beaten by none", "beaten"), rows)


def tests_table(standings: Standings) -> Grid:
    rows = [
        (*pair, *test.comparison[:3], p_text(test.comparison.p_value), p_text(test.corrected_p))
        for pair, test in standings.tests.items()
    ]
    return Grid(("method", "against", "wins", "ties", "losses", "p", "p (Holm)"), rows)


def p_text(p_value: float) -> Written:
    return Written(f"{p_value:.3f}" if p_value >= _LEAST_P else f"<{_LEAST_P}", p_value)


def effects_table(standings: Standings) -> Grid:
    rows = [
        (method, standings.baseline, *in_percent(difference), *chance, p_text(test.corrected_p))
        for method, (difference, chance) in standings.effects.items()
        if (test := standings.test(method, standings.baseline))
    ]
    titles = "gap difference", "difference low", "difference high", "A", "A low", "A high", "p (Holm)"
    return Grid(("method", "baseline", *titles), rows)


def effects_figure(standings: Standings, drawn: Mapping[str, Series]) -> Figure | None:
    if not (effects := {drawn[method]: effect for method, effect in standings.effects.items() if method in drawn}):
        return None
    baseline = short(standings.baseline, 18)
    panels = (
        Panel(
            f"gap less that of {baseline},\npercentage points", [in_percent(one.difference) for one in effects.values()]
        ),
        Panel(
            f"chance of a run to beat\none of {baseline} (A)",
            [one.chance for one in effects.values()],
            0.5,
            (-0.04, 1.04),
        ),
    )
    return intervals(list(effects), panels)


def ranks_figure(standings: Standings, drawn: Mapping[str, Series]) -> Figure | None:
    if not (standings.ranks and standings.has_all_pairs):
        return None
    return critical_difference({drawn[method]: standings.ranks[method] for method in standings.methods}, standings.ties)


def profile_figure(standings: Standings, drawn: Mapping[str, Series]) -> Figure | None:
    """After Dolan and Moré (2002). The ratio to the best is given as a gap, which a maximum and a 0 have too."""
    if not standings.ranks:
        return None
    distances = {drawn[method]: np.sort(100 * own) for method, own in standings.distances().items() if method in drawn}
    return profile(distances)
