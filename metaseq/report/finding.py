"""The standings in words."""

from collections.abc import Iterator, Sequence

from metaseq.basics.text import counted, in_words, printable
from metaseq.report.standings import Standings
from metaseq.report.statistics import LEVEL, instances_needed


def finding(standings: Standings) -> list[str]:
    """The first sentence says which methods are best, and the others what else a reader must know."""
    if len(standings.methods) == 1:
        return [f"{standings.methods[0]} is the only method, so there is nothing to compare."]
    sentences = [*_best(standings), *_other_ties(standings), *_baseline(standings), *_failures(standings)]
    return [*map(printable, sentences), *_grounds(standings)]


def _best(standings: Standings) -> Iterator[str]:
    leader = standings.leader
    _, alike, beaten = standings.against(leader)
    if not standings.ranks:
        yield "No instance was run by all methods, so none is best overall. Choose a group, or some of the methods."
    elif not any(test.comparison.wins or test.comparison.losses for test in standings.tests.values()):
        yield "No method is best: on every instance, all have the same mean cost."
    elif not alike:
        yield f"{leader} is best: it beats {in_words(beaten)}."
    elif beaten:
        yield f"{in_words([leader, *alike])} are best. {leader} is ahead, but cannot be told apart from {_them(alike)}."
        yield f"{leader} beats {in_words(beaten)}."
    else:
        rivals = in_words(alike, last="or")
        yield f"No method is shown to be best: {leader} is ahead, but cannot be told apart from {rivals}."


def _them(methods: Sequence[str]) -> str:
    return methods[0] if len(methods) == 1 else "the others"


def _other_ties(standings: Standings) -> Iterator[str]:
    ties = [standings.methods[tie.start : tie.stop] for tie in standings.ties]
    if others := [in_words(tie) for tie in ties if standings.leader not in tie and standings.ranks]:
        yield f"Further down, these cannot be told apart: {'; '.join(others)}."


def _baseline(standings: Standings) -> Iterator[str]:
    if baseline := standings.given_baseline:
        kinds = zip(("Better", "Not told apart", "Worse"), standings.against(baseline))
        verdicts = [f"{kind}: {in_words(methods)}." for kind, methods in kinds if methods]
        yield " ".join([f"The baseline is {baseline}.", *verdicts])


def _failures(standings: Standings) -> Iterator[str]:
    counts = {name: standings.failures(name) for name in standings.methods}
    if failing := [f"{name} on {counted(count, 'instance')}" for name, count in counts.items() if count]:
        yield f"A method counts as last where a run of it failed or found nothing feasible: {in_words(failing)}."


def _grounds(standings: Standings) -> Iterator[str]:
    if not (sizes := [sum(test.comparison[:3]) for test in standings.tests.values()]):
        return
    size = f"{min(sizes):,} to " * (min(sizes) < max(sizes)) + counted(max(sizes), "instance")
    correction = f", with Holm's correction for {len(sizes):,} pairs" * (len(sizes) > 1)
    needed = instances_needed(len(sizes))
    yield (
        f"This rests on Wilcoxon's signed-rank test at the {LEVEL:.0%} level, on {size}{correction}."
        + f" That is too few to show any difference: it takes at least {needed}." * standings.is_too_small
    )
