"""The sheets that operators work from."""

import csv
import json

import numpy as np
import pytest

import metaseq as ms
from metaseq.api.saved_plans import read_plan
from metaseq.tables.workbook import read_workbook
from tests.support import ROOT, random_tools

ORDER = """\
Part,Wood,Length,Qty,Angle,Customer
rail,oak,"2' 6\"\"",9,45,=Mill
rail,oak,"2' 6\"\"",2,90,Forge
post,oak,"41 1/2\"\"",7,90,Forge
post,ash,"41 1/2\"\"",3,90,Forge
"""


def records(path, sheet):
    titles, *rows = (row.cells for row in read_workbook(path.read_bytes()).sheets[sheet])
    return [dict(zip(titles, row)) for row in rows]


@pytest.fixture
def saved(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "order.csv").write_text(ORDER)
    arguments = "order.csv", "--stock-length", "8ft", "--stock-length", "12ft", "--kerf", '1/8"', "--min-remnant", 10
    outputs = "--output", "plan.xlsx", "--output", "plan.csv", "--output", "plan.json", "--table", "stock=next.csv"
    assert cli("solve", *arguments, *outputs).code == 0
    return arguments, json.loads((tmp_path / "plan.json").read_text())


def test_the_columns_of_a_workbook_add_up(saved, tmp_path):
    plan, bars = (records(tmp_path / "plan.xlsx", sheet) for sheet in ("Plan", "Bars"))
    assert [sum(int(row["bars"] or 0) for row in rows) for rows in (plan, bars)] == [saved[1]["objects"]] * 2
    assert sum(int(row["pieces"]) for row in plan) == 21
    assert {row["length (in)"] for row in plan} == {"2' 6\"", '41 1/2"'}
    assert {row["material"] for row in bars} == {"oak", "ash"}


def test_other_columns_go_with_their_pieces(saved, tmp_path):
    counts = {"=Mill": 0, "Forge": 0}
    for row in records(tmp_path / "plan.xlsx", "Plan"):
        counts[row["Customer"]] += int(row["pieces"])
    assert counts == {"=Mill": 9, "Forge": 12}


def test_every_form_of_a_plan_comes_back(saved, cli):
    arguments, plan = saved
    for name in "plan.xlsx", "plan.csv", "plan.json":
        assert json.loads(cli("evaluate", *arguments, "--plan", name, "--json").out)["patterns"] == plan["patterns"]
    assert "unknown table 'bar'" in cli("evaluate", *arguments, "--plan", "plan.csv", "--table", "bar=x.csv").err


@pytest.mark.parametrize("name", ["next.csv", "plan.xlsx"])
def test_remnants_are_the_next_orders_stock(saved, name):
    problem = ms.read("order.csv", stock=name)
    listed = [
        (material, bar.length)
        for bar, material in zip(problem.stock, problem.stock_materials)
        for _ in range(bar.available or 0)
    ]
    kept = [
        (cut["material"], cut["offcut"]) for cut in saved[1]["patterns"] if cut["remnant"] for _ in range(cut["count"])
    ]
    assert sorted(listed) == sorted(kept) != []
    assert {bar.length for bar in problem.stock if bar.available is None} == {96, 144}


def test_a_csv_file_keeps_its_layout_for_programs(tmp_path):
    problem = ms.read([["label", "length", "qty", "angle"], ["a", 60, 2, 45], ["b", 35, 2, 90]], stock_length=100)
    ms.save(ms.solve(problem), tmp_path / "plan.csv")
    assert list(csv.reader((tmp_path / "plan.csv").read_text("utf-8-sig").splitlines())) == [
        ["pattern", "stock", "objects", "cycles", "offcut", "label", "length", "count"],
        ["1", "100", "2", "2", "5", "a", "60", "1"],
        ["1", "100", "2", "2", "5", "b", "35", "1"],
    ]


@pytest.mark.parametrize(
    "name", ["format-1/cuts.csv", "format-1/cuts.json", "format-1/cuts.xlsx", "format-2/cuts.xlsx"]
)
def test_stored_cutting_plans_still_open(name):
    problem = ms.Cutting([("a", 60, 2), ("b", 35.5, 3)], 100)
    assert problem.evaluate(read_plan(problem, ROOT / "tests" / "fixtures" / name)) == 3


@pytest.mark.parametrize("seed", range(20))
def test_a_tool_keeps_its_pocket(seed):
    drawn, rng = random_tools(seed, jobs=(3, 12), tools=(4, 12)), np.random.default_rng(seed)
    capacity, fixed = drawn.capacity + 1, drawn.tools[-1:] * (seed % 2)
    pockets = dict(zip(rng.permutation(capacity) + 1, drawn.loaded[1:]))
    problem = ms.ToolSwitching(drawn.matrix, capacity, loaded=drawn.loaded, pockets=pockets, fixed=fixed)
    result = ms.solve(problem, "random")
    sheets = problem.printouts(result.solution)
    held = {pocket: tool for pocket, tool, _ in sheets["start"].rows} if problem.loaded else {}
    assert (held.items() >= pockets.items(), set(held.values())) == (True, {*drawn.loaded, *fixed})
    for job in result.order:
        for _, _, pocket, out, new in (row for row in sheets["plan"].rows if row[1] == problem.labels[job] and row[2]):
            assert (held.get(pocket, ""), 1 <= pocket <= capacity, out in fixed) == (out, True, False)
            held[pocket] = new
        assert {drawn.tools[tool] for tool in np.flatnonzero(drawn.matrix[:, job])} <= set(held.values())
    assert sum(change["out"] is not None for change in result.to_dict()["changes"]) == result.cost


def test_pockets_and_carried_columns_from_the_command_line(cli, tmp_path):
    (jobs := tmp_path / "jobs.csv").write_text(
        "job,tool,Description,Due\nA,T1,mill,Mon\nA,T2,drill,\nB,T3,tap,Tue\nB,T2,drill,"
    )
    (pockets := tmp_path / "pockets.csv").write_text("Pocket,Tool\n3,t1\n2,\n1,Probe")
    for given in "1=Probe,3=T1", pockets:
        options = "--capacity", 3, "--pockets", given, "--fixed", "Probe", "--output", tmp_path / "plan.xlsx"
        assert cli("evaluate", jobs, *options).code == 0
        assert [list(row.values()) for row in records(tmp_path / "plan.xlsx", "Plan")] == [
            ["1", "A", "2", "", "T2", "drill", "Mon"],
            ["2", "B", "3", "T1", "T3", "tap", "Tue"],
        ]
    assert "those are 1 to 3" in cli("solve", jobs, "--capacity", 3, "--pockets", "4=T1").err
    assert "needs 3 tools with the fixed ones" in cli("solve", jobs, "--capacity", 2, "--fixed", "Probe").err
