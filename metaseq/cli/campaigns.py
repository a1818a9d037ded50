"""`metaseq run`, `status`, `merge`, `report` and `tune`. Each loads its libraries only when it is called."""

from pathlib import Path
from typing import Annotated

import typer

from metaseq.basics.errors import InputError, naming
from metaseq.basics.text import counted, in_words, printable
from metaseq.cli.terminal import progress, say
from metaseq.output.grids import as_text
from metaseq.output.typesetting import typeset

Workers = Annotated[int | None, typer.Option(help="Runs at a time; by default as many as there are CPUs.")]
Address = Annotated[
    str | None,
    typer.Option(help="A running Ray cluster, such as auto or HOST:6379; by default RAY_ADDRESS, or else local."),
]
_CHOOSING = "It may be given several times, and * stands for any text."
_RESUME = "Stopped. All finished runs are stored, and the same command goes on from here."


def run(
    file: Annotated[Path, typer.Argument(help="A campaign's TOML file.")],
    out: Annotated[Path | None, typer.Option(help="The folder for the results.")] = None,
    workers: Workers = None,
    address: Address = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check everything and count the runs.")] = False,
    retry_failed: Annotated[bool, typer.Option("--retry-failed", help="Make failed runs again.")] = False,
    shard: Annotated[
        str | None, typer.Option(help="I/N: make only the I-th of N parts, from 1, as in a job array.")
    ] = None,
) -> None:
    """Run instances x methods x seeds on Ray. Only the runs that the folder lacks are made."""
    from metaseq.campaign.manifest import earlier_manifest
    from metaseq.campaign.plan import cpu_hours, make_plan
    from metaseq.campaign.revisions import say_changes
    from metaseq.campaign.runner import RunCounts, execute
    from metaseq.campaign.spec import Campaign
    from metaseq.campaign.work import Shard, survey
    from metaseq.report.remarks import remarks
    from metaseq.report.runs import Runs
    from metaseq.report.summaries import by_group

    part, campaign = Shard.parse(shard), Campaign.from_toml(file)
    earlier = earlier_manifest(out)
    with naming(file):
        plan = make_plan(campaign, earlier)
    sizes = (
        counted(len(plan.instances), "instance"),
        counted(len(campaign.methods), "method"),
        counted(len(campaign.seeds), "seed"),
    )
    outline = f"{counted(len(plan), 'run')}: {', '.join(sizes)}"
    if dry_run:
        say_changes(earlier, plan.manifest())
        work = survey(plan, out, part, retry_failed)
        if shard:
            outline += f"\nThe shard {shard} has {counted(work.total, 'run')}"
        if earlier:
            outline += (
                f"\n{work.total - work.left:,} already stored, of which {work.failed:,} failed; {work.left:,} to make"
            )
        hours, untimed = cpu_hours(plan.runs_at(work.missing))
        outline += f"\nAt most {hours:.3g} CPU hours"
        if untimed:
            outline += f", and {counted(untimed, 'run')} without a time limit"
        print(outline)
        return
    if out is None:
        raise InputError("say where the results go, with --out")
    say(outline)
    with progress() as show:

        def watch(now: RunCounts) -> None:
            text = f"{now.stored + now.made:,} of {now.total:,} runs"
            if now.failed:
                text += f", {now.failed:,} failed"
            show(now.made / (now.total - now.stored), text)

        try:
            tally = execute(plan, out, workers, address, retry_failed, part, watch)
        except KeyboardInterrupt:
            say(_RESUME)
            raise typer.Exit(130) from None
    runs = Runs(out)
    print(as_text(typeset(by_group(runs))))
    if (others := len(runs.table) - tally.total) > 0:
        say(f"The table includes {counted(others, 'stored run')} of other shards.")
    for remark in remarks(runs).values():
        say(remark)
    say(f"{counted(tally.made, 'run')} made, {tally.stored:,} already stored. For the report: metaseq report {out}")
    if tally.failed:
        reason = next(filter(None, reversed(runs.text("error"))))
        say(f"{counted(tally.failed, 'run')} failed; --retry-failed makes them again. The last reason: {reason}")
        raise typer.Exit(1)


def status(folder: Annotated[Path, typer.Argument(help="A campaign's results.")]) -> None:
    """Count the runs that are done, failed and missing, and estimate the time left. It works during a run."""
    from metaseq.campaign.status import status_of

    print(status_of(folder))


def merge(
    folders: Annotated[list[Path], typer.Argument(help="Campaigns' results. They stay as they are.")],
    out: Annotated[Path, typer.Option(help="The folder to add them to.")],
) -> None:
    """Bring the runs of several folders together, and report conflicts."""
    from metaseq.campaign import merging

    merged = merging.merge(folders, out)
    outline = f"{counted(merged.runs, 'run')} in {out}"
    if merged.repeated:
        outline += f", {merged.repeated:,} made twice with the same result"
    print(f"{outline}, {counted(len(merged.conflicts), 'conflict')}")
    for conflict in merged.conflicts:
        print(printable(f"conflict: {conflict}"))
    if merged.missing:
        warning = f"incomplete: the campaign has {counted(merged.missing, 'run')} missing"
        if merged.shards:
            noun = "shards" if len(merged.shards) > 1 else "shard"
            warning += f", from the {noun} {in_words(merged.shards)}"
        print(warning)


def report(
    folder: Annotated[Path, typer.Argument(help="A campaign's results.")],
    method: Annotated[list[str] | None, typer.Option(help=f"Only this method. {_CHOOSING}")] = None,
    group: Annotated[list[str] | None, typer.Option(help=f"Only this group. {_CHOOSING}")] = None,
    baseline: Annotated[str | None, typer.Option(help="The method to compare with; by default the best.")] = None,
    out: Annotated[Path | None, typer.Option(help="The folder to write to; by default FOLDER.")] = None,
) -> None:
    """Write report.html, with its tables and figures as files, from the stored runs alone."""
    from metaseq.campaign.loading import STUDY
    from metaseq.report.campaign import Report

    if (folder / STUDY).exists():
        raise InputError(f"{folder} holds a study, whose report.html is written by `metaseq tune`")
    chosen = Report(folder, methods=method or (), groups=group or (), baseline=baseline)
    for sentence in chosen.finding.splitlines():
        say(sentence)
    print(chosen.write(out))


def tune(
    file: Annotated[Path, typer.Argument(help="A study's TOML file.")],
    out: Annotated[Path, typer.Option(help="The folder for best.toml, the trials and the report.")],
    workers: Workers = None,
    address: Address = None,
) -> None:
    """Tune a method with Optuna, and test the winner on held-out instances."""
    from metaseq.tune.spec import Study
    from metaseq.tune.study import conduct

    study = Study.from_toml(file)
    with progress() as show, naming(file):
        try:
            verdict = conduct(
                study,
                out,
                workers,
                address,
                lambda done, share: show(share, counted(done, "trial")),
            )
        except KeyboardInterrupt:
            say(_RESUME)
            raise typer.Exit(130) from None
    busy = "" if verdict.utilisation is None else f", and the workers were busy {verdict.utilisation:.0%} of the time"
    print(
        verdict,
        *verdict.remarks,
        *([f"\n{verdict.python}"] if verdict.python else []),
        f"Racing saved {verdict.runs_saved:.0%} of the runs{busy}.",
        out / "best.toml",
        out / "report.html",
        sep="\n",
    )
