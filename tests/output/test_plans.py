import csv
import json
import zipfile
from xml.etree import ElementTree

import pytest

import metaseq as ms
from metaseq.api.saved_plans import read_plan
from metaseq.output.grids import Grid, as_csv, as_markdown
from metaseq.output.latex import as_latex
from tests.support import ROOT, TESTE1, tour

LABELS = ["=1+1", "<script>alert(1)</script>", r"$\frac{$", "007", "[red]a,b\x1b[2J", "'=x"]
MATRIX = [[(row * column + row) % 3 == 0 for column in range(6)] for row in range(1, 7)]
PROBLEMS = [
    ms.ToolSwitching(MATRIX, 6, jobs=LABELS, tools=LABELS, name=LABELS[1]),
    ms.OpenStacks(MATRIX, patterns=LABELS, pieces=LABELS, name=LABELS[2]),
    ms.Cutting([(label, 10.5 + index, 3) for index, label in enumerate(LABELS)], [50, 33.3], kerf=0.1, saw_capacity=2),
    tour(6, labels=LABELS, compile=False),
]


@pytest.fixture(scope="module", params=PROBLEMS, ids=lambda problem: problem.kind)
def result(request):
    return ms.solve(request.param, iterations=10)


@pytest.mark.parametrize("extension", ["json", "csv", "xlsx"])
def test_an_exported_plan_is_read_back(result, extension, tmp_path):
    ms.save(result, path := tmp_path / f"plan.{extension}")
    plan = read_plan(result.problem, path)
    assert getattr(plan, "cuts", plan) == getattr(result.solution, "cuts", result.solution)
    assert list(tmp_path.iterdir()) == [path]


def test_labels_stay_text(result, tmp_path):
    for extension in "csv", "xlsx", "html", "svg", "png":
        ms.save(result, tmp_path / f"plan.{extension}")
    cells = [cell for row in csv.reader((tmp_path / "plan.csv").read_text("utf-8-sig").splitlines()) for cell in row]
    assert "'=1+1" in cells
    assert not any(cell.startswith(tuple("=+-@")) for cell in cells)
    assert b"<f>" not in zipfile.ZipFile(tmp_path / "plan.xlsx").read("xl/worksheets/sheet1.xml")
    for page in (tmp_path / "plan.html").read_text("utf-8"), result._repr_html_():
        assert "&lt;script&gt;" in page
        assert "<script" not in page
    assert not [node for node in ElementTree.parse(tmp_path / "plan.svg").iter() if "script" in node.tag]
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")


def test_the_magazine_picture_shows_each_load():
    result = ms.solve(TESTE1)
    assert (ms.plot(result).axes[0].images[0].get_array() == 3).sum() == result.to_dict()["loads"]
    assert ms.plot(result, "convergence").axes[0].lines[0].get_ydata()[-1] == result.cost


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "plan.json").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(ms.StorageError, match="No space left"):
        ms.save(ms.solve(TESTE1), path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_tables_escape_names():
    grid = Grid(["name", "gap %"], [["a_b|c & \\input{x}", -1.5], ["@cmd", None]])
    assert r"a\_b\textbar{}c \& \textbackslash{}input\{x\} & -1.5" in as_latex(grid)
    assert r"| a\_b\|c \& \\input{x} | -1.5 |" in as_markdown(grid)
    assert as_csv(grid).splitlines()[1:] == ["a_b|c & \\input{x},-1.5", "'@cmd,"]


@pytest.mark.parametrize("extension", ["json", "csv"])
def test_plans_of_format_1_still_open(extension):
    assert TESTE1.evaluate(read_plan(TESTE1, ROOT / "tests" / "fixtures" / "format-1" / f"plan.{extension}")) == 3


def test_a_plan_of_a_later_format_is_refused(tmp_path):
    (path := tmp_path / "plan.json").write_text(json.dumps({"format": 99, "order": []}))
    with pytest.raises(ms.InputError, match="format 99"):
        read_plan(TESTE1, path)
