import csv
import json
import math
import os
import re
import shutil
import subprocess

import pytest

import metaseq as ms
from metaseq.campaign.store import open_store
from metaseq.output.figures.style import short
from metaseq.output.typesetting import decimals_for
from metaseq.report.remarks import remarks
from metaseq.report.runs import Runs
from tests.report.stored import ladder, store_costs

HOSTILE = "=<script>document.title='run'</script> $_{"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Eight instances with the reference 100. Each run starts at 150 after 1 s, and ends after 2 s of 4."""
    path = tmp_path_factory.mktemp("campaign")
    references = {f"hash{index}": 100 for index in range(8)}
    manifest = {
        "name": HOSTILE,
        "methods": ["good", HOSTILE],
        "groups": ["g"],
        "references": references,
        "published": {"g": {"paper": 105}},
    }
    with open_store(path, manifest) as store:
        for method, costs in {"good": (100, 100), HOSTILE: (100, 110), "poor": (120, 120, None)}.items():
            for index in range(8):
                for seed, cost in enumerate(costs):
                    row = {
                        "run": f"{method}{index}{seed}",
                        "group": "g",
                        "instance": f"i{index}",
                        "instance_hash": f"hash{index}",
                    }
                    row |= {
                        "method": method,
                        "seed": seed,
                        "settings": "{}",
                        "budget": "{}",
                        "time_limit": 4,
                        "finished_at": 0,
                    }
                    outcome = (
                        {"status": "ok", "cost": cost, "optimal": cost == 100, "seconds": 2}
                        if cost
                        else {"status": "error", "error": HOSTILE}
                    )
                    store.add(row | outcome, [(1, 0, 150), (2, 1, cost)] if cost else [])
    ms.write_report(path)
    return path


def table(folder, name):
    with open(folder / "tables" / f"{name}.csv", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_figures_are_those_worked_out_by_hand(folder):
    good, mixed, poor = table(folder, "groups")
    columns = "best", "mean", "deviation", "gap %", "hits %", "proved"
    assert [float(mixed[column]) for column in columns] == pytest.approx([100, 105, 50**0.5, 5, 50, 8])
    assert (good["failed"], poor["failed"], poor["runs"], poor["mean"]) == ("", "8", "16", "120.0")
    assert [float(row["primal integral %"]) for row in table(folder, "details")] == pytest.approx([37.5, 40, 47.5])
    assert [row["mean rank"] for row in table(folder, "ranks")] == ["1.0", "2.0", "3.0"]
    first = table(folder, "tests")[0]
    assert table(folder, "tests")[-1]["against"] == "poor"
    assert (first["wins"], float(first["p"]), float(first["p (Holm)"])) == ("8", 2 / 2**8, 6 / 2**8)
    assert table(folder, "published")[0].items() >= {"published": "105", "good": "100.0"}.items()
    assert len(table(folder, "failures")) == 8


def test_names_stay_text(folder):
    assert table(folder, "groups")[1]["method"] == f"'{HOSTILE}"
    assert r"\$\_\{" in (folder / "tables" / "groups.tex").read_text("utf-8")
    page = (folder / "report.html").read_text("utf-8")
    assert "<script" not in page
    assert {source[:5] for source in re.findall(r'(?:src|href)="([^"]*)', page)} == {"data:"}
    assert {path.name for path in (folder / "figures").glob("*.pdf")} == {
        f"{name}.pdf" for name in ("ranks", "effects", "profile", "gaps-1", "convergence-1", "time-to-target-1")
    }


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_the_page_in_a_browser(folder, tmp_path):
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync"
    command = [
        "chromium",
        *flags.split(),
        "--host-resolver-rules=MAP * ~NOTFOUND",
        f"--user-data-dir={tmp_path}",
        "--dump-dom",
    ]
    command += ["--no-sandbox"] * (os.geteuid() == 0)
    page = subprocess.run(
        [*command, (folder / "report.html").as_uri()], capture_output=True, text=True, timeout=120
    ).stdout
    assert "<title>Campaign =&lt;script&gt;" in page
    assert page.count("<img") == 6


def test_optima_of_0_and_infeasible_runs(tmp_path):
    results = {"good": [0, 0, 5], "poor": [140, 0, math.inf], "none": [1, 0, None]}
    with open_store(tmp_path, {"name": "zeros", "methods": [], "groups": []}) as store:
        for method, costs in results.items():
            for index, cost in enumerate(costs):
                row = {"run": f"{method}{index}", "group": "g", "instance": str(index), "instance_hash": str(index)}
                row |= {
                    "method": method,
                    "settings": "{}",
                    "budget": "{}",
                    "finished_at": 0,
                    "seconds": 1,
                    "optimal": False,
                    "late": index == 0,
                }
                outcome = {"status": "infeasible"} if cost is None else {"status": "ok", "cost": cost}
                store.add(row | outcome, [(0.5, 0, cost)] * (cost is not None))
    page = ms.write_report(tmp_path).read_text("utf-8")
    good, none, poor = table(tmp_path, "groups")
    assert float(poor["gap %"]) == pytest.approx(100 * 140 / 141 / 2)
    assert [row["infeasible"] for row in (good, none, poor)] == ["", "1", "1"]
    assert [(row["wins"], row["ties"]) for row in table(tmp_path, "tests")] == [("2", "1"), ("2", "1"), ("1", "2")]
    assert "the gap is cost / (1 + cost)" in page
    assert "after the time limit in 3 runs" in page


@pytest.mark.parametrize("stop_reason", ["time_limit", "iterations"])
def test_timed_runs_that_lacked_a_core_or_had_another_cpu(stop_reason, tmp_path):
    with open_store(tmp_path, {"name": "shares", "methods": [], "groups": []}) as store:
        for seed, (cpu, used, threads) in enumerate([("A", 0.99, 1), ("A", 0.5, 1), ("B", 1.1, 2), ("B", None, 1)]):
            row = {"run": str(seed), "group": "g", "instance": "i", "instance_hash": "i", "method": "m", "seed": seed}
            row |= {"settings": "{}", "budget": f'{{"threads": {threads}}}', "finished_at": 0, "seconds": 1, "cpu": cpu}
            store.add(row | {"status": "ok", "cost": 1, "stop_reason": stop_reason, "cpu_seconds": used}, [])
    said = " ".join(remarks(Runs(tmp_path)).values())
    assert ("2 runs with a time limit had under 80%" in said) == (stop_reason == "time_limit")
    assert ("different CPUs: A, B" in said) == (stop_reason == "time_limit")


@pytest.mark.parametrize(("stop_reason", "seconds"), [("evaluations", 9), ("evaluations", 2), ("iterations", 9)])
def test_times_that_differ_widely_under_one_budget_of_evaluations(stop_reason, seconds, tmp_path):
    with open_store(tmp_path, {"name": "work", "methods": [], "groups": []}) as store:
        for method, taken in ("counted", 1), ("uncounted", seconds):
            row = {"run": method, "group": "g", "instance": "i", "instance_hash": "i", "method": method, "seed": 0}
            row |= {"settings": "{}", "budget": '{"evaluations": 9}', "finished_at": 0, "seconds": taken}
            store.add(row | {"status": "ok", "cost": 1, "stop_reason": stop_reason}, [])
    said = " ".join(remarks(Runs(tmp_path)).values())
    assert ("uncounted took 9 times as long as counted" in said) == ((stop_reason, seconds) == ("evaluations", 9))


def test_python_gets_what_the_files_hold(folder):
    report = ms.Report(folder)
    assert {path.stem for path in (folder / "tables").iterdir()} == report.tables.keys()
    assert {path.stem for path in (folder / "figures").iterdir()} == report.figures.keys()
    assert report.tables["tests"]["p"].to_pylist() == [float(row["p"]) for row in table(folder, "tests")]
    assert report.tables["groups"]["failed"].to_pylist() == [None, None, 8]
    assert report.latex("groups") == (folder / "tables" / "groups.tex").read_text("utf-8")
    page = (folder / "report.html").read_text("utf-8")
    assert page.index("good is best") < page.index("<dl>")
    assert "<dd>96.0 s</dd>" in page


def test_decimals_line_up_and_the_best_is_bold(tmp_path):
    costs = {"a": [[-1.5]], "b": [[-1.501]], "c": [[120]], "lucky": [[-9, None]]}
    report = ms.Report(store_costs(tmp_path, costs))
    report.write()
    cells = re.findall(r"& (.*) \\\\", report.latex("means"))[1:]
    assert cells == [r"\textbf{$-$1.50}", r"\textbf{$-$1.50}", "120.00", "$-$9.00"]
    assert "| a | **-1.50** |" in (tmp_path / "tables" / "means.md").read_text()
    assert "<b>-1.50</b>" in (tmp_path / "report.html").read_text("utf-8")
    assert table(tmp_path, "means")[1]["g"] == "-1.501"
    assert r"\textbf{$-$9" not in report.latex("instances")


def test_a_contest_along_a_row_has_the_same_decimals(tmp_path):
    report = ms.Report(store_costs(tmp_path, {"a": [[12], [7]], "b": [[12], [0.004]]}, groups=str))
    assert r"0 & \textbf{12.000} & \textbf{12.000}" in report.latex("means")


def test_the_labels_of_a_grid_stay_apart_in_figures():
    assert short("ils[perturb.fraction=0.1, accept=better]", 30) == "ils[0.1, better]"


@pytest.mark.parametrize(
    ("figures", "decimals"),
    [([3.0, 0], 0), ([60.125, 7], 2), ([0.0347, 0.001], 4), ([50, 0.004], 3), ([2.5e6 + 0.5], 0), ([1e-17, 1], 0)],
)
def test_the_decimals_of_a_column(figures, decimals):
    assert decimals_for(figures) == decimals


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_the_tables_and_figures_compile_in_latex(folder, tmp_path):
    parts = [rf"\input{{{path}}}" for path in (folder / "tables").glob("*.tex")]
    parts += [rf"\includegraphics{{{path}}}" for path in (folder / "figures").glob("*.pdf")]
    opening = r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
    (tmp_path / "paper.tex").write_text("\n\n".join([opening, *parts, r"\end{document}"]))
    command = "pdflatex", "-halt-on-error", "-no-shell-escape", "paper.tex"
    ended = subprocess.run(command, cwd=tmp_path, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=120)
    assert ended.returncode == 0, ended.stdout


@pytest.mark.slow
def test_choosing_methods_groups_and_a_baseline(cli, tmp_path):
    costs = {f"ils[x={name}]" if name > "m1" else name: own for name, own in ladder(4).items()}
    store_costs(tmp_path, costs, groups=lambda index: "small" if index < 10 else "large")
    whole = ms.Report(tmp_path)
    whole.write()
    (own := tmp_path / "figures" / "instances.pdf").touch()
    assert whole.tables["leaders"]["beaten by none"].to_pylist() == ["all: too few instances", "m0"]
    ended = cli("report", tmp_path, "--method", "ils[*", "--group", "small", "--baseline", "m1")
    assert "The baseline is m1. Worse: ils[x=m2] and ils[x=m3]." in ended.err
    assert [(row["group"], row["method"]) for row in table(tmp_path, "groups")] == [
        ("small", one) for one in [*costs][1:]
    ]
    assert float(table(tmp_path, "groups")[0]["gap %"]) == whole.tables["groups"]["gap %"][5].as_py() > 0
    assert "only 3 of 4 methods and 1 of 2 groups" in ended.err
    assert own.exists()
    assert not [*tmp_path.glob("figures/*-2.*"), *tmp_path.glob("tables/leaders.*")]
    assert ms.Report(tmp_path, methods="m0").write(tmp_path / "paper") == tmp_path / "paper" / "report.html"


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"methods": ["goood"]}, "unknown method 'goood'; did you mean 'good'"),
        ({"groups": "h"}, "unknown group 'h'"),
        ({"baseline": "por"}, "did you mean 'poor'"),
        ({"methods": [ms.ILS()]}, "by their names"),
    ],
)
def test_a_wrong_choice_is_named(choice, message, folder):
    with pytest.raises(ms.InputError, match=message):
        ms.Report(folder, **choice)


def test_what_each_operator_contributed(tmp_path):
    keys = "calls", "improvements", "new_bests", "evaluations", "seconds"
    counts = {"kick": dict(zip(keys, (4, 1, 1, 4, 0.02))), "descent": dict(zip(keys, (5, 4, 2, 6, 0.15)))}
    store_costs(tmp_path, {"old": [[1]]})
    report = ms.Report(store_costs(tmp_path, {"new": [[1, 2], [3]]}, operator_counts=json.dumps(counts)))
    kick, descent = (list(row.values()) for row in report.tables["operators"].to_pylist())
    assert kick == pytest.approx(["new", "kick", 4, 25, 1, 50, 40, 10])
    assert descent == pytest.approx(["new", "descent", 5, 80, 2, 100, 60, 75])
    assert "operators" in report.figures
