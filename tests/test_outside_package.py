"""A package that adds a problem is installed, and every command works on its files."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import metaseq as ms
from tests.ray_cluster import finish, start
from tests.support import ROOT

BATCHES = "red 50\nwhite 0\nblack 90\npink 20\n"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    options = "--quiet --no-index --no-deps --no-build-isolation --disable-pip-version-check --target"
    subprocess.run(
        [sys.executable, "-m", "pip", "install", *options.split(), folder, ROOT / "tests/outside"], check=True
    )
    return folder


@pytest.fixture
def file(site, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(site)
    monkeypatch.setenv("PYTHONPATH", str(site))
    (tmp_path / "monday.txt").write_text(BATCHES)
    return tmp_path / "monday.txt"


def test_solve_and_evaluate(cli, file, tmp_path):
    problem = file, "--problem", "paint-shop", "--lighter", 3
    plans = [tmp_path / f"plan.{extension}" for extension in ("json", "csv", "xlsx")]
    outputs = [word for path in (*plans, tmp_path / "plan.svg", tmp_path / "plan.html") for word in ("--output", path)]
    data = json.loads(cli("solve", *problem, "--json", *outputs).out)
    assert data.items() >= {"problem": "paint-shop", "instance": "monday.txt", "cost": 90, "lighter_changes": 0}.items()
    assert data["order"] == ["white", "pink", "red", "black"]
    assert "shade of paint" in (tmp_path / "plan.svg").read_text()
    assert plans[1].read_text("utf-8-sig").split() == ["paint,shade", "white,0", "pink,20", "red,50", "black,90"]
    for plan in plans:
        assert json.loads(cli("evaluate", *problem, "--plan", plan, "--json").out)["cost"] == 90
    assert cli("evaluate", *problem).out.splitlines()[1].split()[:2] == ["minutes", str(3 * 50 + 90 + 3 * 70)]
    assert "a lighter shade" in cli("solve", "--problem", "paint-shop", "--help").out


def test_generate(cli, file):
    (path,) = cli("generate", "paint-shop", "--batches", 6, "--out", file.parent).out.split()
    assert ms.read(path, "paint-shop").data[0].tolist() == ms.generate("paint-shop", batches=6)[0].data[0].tolist()


def test_run_report_and_tune(cli, file, cluster, tmp_path):
    (tmp_path / "campaign.toml").write_text(
        'problem = "paint-shop"\ninstances = "mon*.txt"\noptions.lighter = 0\n[methods.brute-force]'
    )
    assert finish(start("run", tmp_path / "campaign.toml", "--out", tmp_path / "runs", cluster=cluster))[0] == 0
    (row,) = ms.load_runs(tmp_path / "runs").to_pylist()
    expected = {"problem": "paint-shop", "cost": 0, "lighter_changes": 3, "size": 4, "size (measure)": 99}
    assert row.items() >= expected.items()
    assert "lighter changes" in Path(cli("report", tmp_path / "runs").out.strip()).read_text("utf-8")

    cli("generate", "paint-shop", "--batches", 12, "--count", 3, "--out", tmp_path / "days")
    (tmp_path / "study.toml").write_text(
        'problem = "paint-shop"\nmethod = "annealing"\niterations = 1\ntrials = 3\ntrain.instances = "days/*"'
    )
    assert finish(start("tune", tmp_path / "study.toml", "--out", tmp_path / "study", cluster=cluster))[0] == 0
    assert ms.load_method(tmp_path / "study" / "best.toml").name == "annealing"
