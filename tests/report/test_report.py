import csv
import math
import os
import re
import shutil
import subprocess

import numpy as np
import pytest

import metaseq as ms
from metaseq.campaign.store import open_store
from metaseq.report.comparisons import compare, holm, ranks
from metaseq.report.runs import Runs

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
        "convergence-1.pdf",
        "time-to-target-1.pdf",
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
    assert page.count("<img") == 2


def test_statistics_cope_with_ties():
    assert compare(np.ones(5), np.ones(5)) == (0, 5, 0, 1.0)
    assert compare(np.array([0.1 + 0.2, 1, 2]), np.array([0.3, 2, 1]))[:3] == (1, 1, 1)
    assert holm([0.04, 0.01, 0.03]) == pytest.approx([0.06, 0.03, 0.06])
    assert ranks({name: {"i": 1.0, "j": 2.0} for name in "abc"})[1] is None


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
    remarks = " ".join(Runs(tmp_path).remarks().values())
    assert ("2 runs with a time limit had under 80%" in remarks) == (stop_reason == "time_limit")
    assert ("different CPUs: A, B" in remarks) == (stop_reason == "time_limit")
