"""Files of several machines and of tool sets, and plans that come back."""

import json

import numpy as np
import pytest

import metaseq as ms
from metaseq.tables.workbook import read_workbook
from tests.support import DATA, needs_data, tools_of

INF = np.inf
JOBS = 'job,tools,time (min)\nA,"T1, T2",10\nB,"T2, T3",20.5\nC,"T3, T4, T5",30\n'
MACHINES = "Machine;Magazine slots;Tool change time (s);Loaded tools\nMill 1;2;30;T1, T9\nMill 2;3;90;\n"


def test_a_table_of_machines(write):
    problem = ms.read(write(JOBS), machines=write(MACHINES, "machines.csv"))
    assert problem.machines == (ms.Machine(2, 0.5, ("T1", "T9"), "Mill 1"), ms.Machine(3, 1.5, (), "Mill 2"))
    assert (problem.times.tolist(), problem.allowed.tolist()) == ([[10, 20.5, 30]] * 2, [[1, 1, 0], [1, 1, 1]])
    assert ms.read(write(JOBS), machines=list(problem.machines)).machines == problem.machines


@pytest.mark.parametrize(
    ("table", "options", "times"),
    [
        ("job,tool,Duration\nA,T1,5\nA,T2,5\nB,T1,7\n,T3,", {}, [[5, 7]] * 2),
        ("job;tools;Bearbeitungszeit\nA;T1;1,5\nB;T2;2", {}, [[1.5, 2]] * 2),
        ("job,tools,time\nA,T1,1:30:00\nB,T2,45 s", {}, [[90, 0.75]] * 2),
        ("job,tools,time (h)\nA,T1,1:30\nB,T2,15 min", {}, [[1.5, 0.25]] * 2),
        ("job,tools,time M1,time M2\nA,T1,5,\nB,T2,-,8", {}, [[5, INF], [INF, 8]]),
        ("job,tools,Machine 1,Machine 2\nA,T1,5,6\nB,T2,7,8", {}, [[5, 7], [6, 8]]),
        ('job,tools,time,machines\nA,T1,5,2\nB,T2,7,"1, 2"', {}, [[INF, 7], [5, 7]]),
        ("job,tools,machine,time\nA,T1,1,5\nA,T1,2,6\nB,T2,2,7", {}, [[5, INF], [6, 7]]),
        ("job,tools,qty,time per piece\nA,T1,10,5\nB,T2,2,7", {}, [[50, 14]] * 2),
        ("job,tools,qty,time\nA,T1,10,5\nB,T2,2,7", {"columns": "time=time"}, [[5, 7]] * 2),
        ("job,tools,qty,time\nA,T1,10,5\nB,T2,2,7", {"columns": "piece time=time"}, [[50, 14]] * 2),
        ("job,tools,due time,P\nA,T1,100,5\nB,T2,200,7", {"columns": "time=P"}, [[5, 7]] * 2),
        ("job,time,T1,T2\nA,5,x,\nB,7,x,x", {}, [[5, 7]] * 2),
        ("tool,A,B\nT1,1,1\nT2,0,1\nprocessing time,5,7", {}, [[5, 7]] * 2),
        ("job,T1,T2,M1,M2,time\nA,x,,,6,5\nB,x,x,7,,7", {}, [[INF, 7], [6, INF]]),
        ("job,tools,batch size,time per piece\nA,T1,10,5\nB,T2,2,7", {}, [[50, 14]] * 2),
        ("job,tools,time (h),setup time\nA,T1,1,9\nB,T2,30 min,9", {"columns": "time=time (h)"}, [[1, 0.5]] * 2),
        ("job,tools\nA,T1\nB,T2", {"objective": "switches"}, [[0, 0]] * 2),
    ],
)
def test_processing_times(table, options, times, write):
    problem = ms.read(write(table), machines=2, capacity=3, **options)
    assert (problem.labels, problem.times.tolist()) == (("A", "B"), times)
    assert set(problem.tools) <= {"T1", "T2", "T3"}


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ("job,tools\nA,T1", {}, "no column of processing times"),
        ("job,tools,due time\nA,T1,5", {}, "no column of processing times"),
        ("job,tools,time 1\nA,T1,5", {}, "processing times for machine '2'"),
        ("job,tools,run time,cycle time\nA,T1,5,6", {}, "'run time' or 'cycle time'"),
        ("job,tools,run time,setup time\nA,T1,5,6", {}, "'setup time' could change the plan"),
        ("job,tools,qty,time\nA,T1,10,5", {}, "whole job, or of each of its 'qty'"),
        ("job,tool,time\nA,T1,5\nA,T2,6", {}, "job 'A' has different times on lines 2 and 3"),
        ("job,tools,time\nA,T1,5\nB,T2,", {}, "job 'B' has no processing time"),
        ("job,tools,time\nA,T1,soon", {}, "line 2: 'soon' is no time"),
        ("job,tools,time\nA,T1,-5", {}, "negative"),
        ("job,tools,time\nA,T1,1:30", {}, "hours or minutes"),
        ("job,tools,time\nA,T1,5\nB,T1,2 h", {}, "'5' has no unit"),
        ("job,tools,M1,M2\nA,T1,0,5", {}, "or can it not run"),
        ("job,tools,time,machine\nA,T1,5,3", {}, "line 2: unknown machine '3'"),
        ("job,tools,time\nA,T1,5", {"switch_time": "30 s"}, "processing times state no unit"),
        ("job,tools,time\nA,T1,5", {"capacity": None}, "with --capacity"),
        ("job,tools,time\nA,T1,5", {"machines": 0}, "--machines must be 1 to"),
        ("job,tools,time\nA,T1,5", {"machines": None, "objective": "makespan"}, "with --machines"),
        ("job,tools,time\nA,T1,5", {"machines": [{"machine": "M", "speed": 2}]}, "'speed' could change the plan"),
        ("job,tools,time\nA,T1,5", {"machines": [{"machine": "M", "capacity": "many"}]}, "line 2: the capacity"),
        ("job,tools,time M1,time M3\nA,T1,5,6", {}, "'time M3' seems to be for a machine that there is not"),
        ("job,tools,parts per hour\nA,T1,5", {}, "is a rate"),
        ("job,tools,time per piece\nA,T1,5", {}, "is for one piece"),
        ("job,tools,time\nA,T1,5", {"machines": [{"machine": "M", "shift hours": 8}]}, "'shift hours' could change"),
        ("job,tool set,tools,time\nA,1,2,5", {"tool_sets": {"1": ["1"], "2": ["2"]}}, "the tool or the set"),
        (JOBS, {"capacity": 2}, "job 'C' fits no machine"),
        ("job,tool set,time\nA,S1,5", {}, "--tool-sets"),
        ("job,tool set,time\nA,S1,5\nB,S9,5", {"tool_sets": {"S1": ["T1"]}}, "job 'B' names 'S9', which is neither"),
        ("job,x1,time\nA,S2,5", {"tool_sets": {"S1": ["T1"]}}, "no column names one of the tool sets"),
    ],
)
def test_what_is_unclear_is_refused(table, options, message, write):
    with pytest.raises(ms.InputError, match=message):
        ms.read(write(table), **{"machines": 2, "capacity": 3} | options)


@pytest.mark.parametrize(
    "sets",
    [
        "S1,T1,T2\nS2,T2,T3,T4\nS3,T5",
        "set,tool\nS1,T1\nS1,T2\nS2,T2\nS2,T3\nS2,T4",
        'Kit no.,Remark,Tools\nS1,old,"T1, T2"\nS2,,"T2, T3, T4"',
        "Group,Tool 1,Tool 2,Tool 3\nS1,T1,T2,\nS2,T2,T3,T4",
        "set,T1,T2,T3,T4\nS1,x,x,,\nS2,,x,x,x",
    ],
)
@pytest.mark.parametrize("title", ["TL", "Tools", "Magazine program"])
def test_jobs_name_tool_sets(sets, title, write):
    jobs = write(f"Job,Item,{title}\nA,x,S2\nB,y,S1\nC,y,S2")
    problem = ms.read(jobs, tool_sets=write(sets, "sets.csv"), capacity=3)
    assert (problem.kind, tools_of(problem)) == (
        "tool-switching",
        {"A": ["T2", "T3", "T4"], "B": ["T1", "T2"], "C": ["T2", "T3", "T4"]},
    )


def test_a_workbook_holds_jobs_sets_and_machines(write):
    sheets = {
        "Tool sets": [["S1", "T1", "T2"], ["S2", "T3"]],
        "Orders": [["Job", "Set", "Tools", "Minutes"], ["A", "S1", "T3", 4], ["B", "S2", "", 6]],
        "Machines": [["Name", "Capacity", "Switch time"], ["M1", 3, 2], ["M2", 1, 2]],
    }
    problem = ms.read(write(sheets))
    assert (tools_of(problem), problem.sequence_labels) == ({"A": ["T1", "T2", "T3"], "B": ["T3"]}, ("M1", "M2"))
    assert ms.read(write(sheets), sheet="Orders", capacity=3).kind == "tool-switching"
    renamed = write(dict(zip(["Kits", "Orders", "Park"], sheets.values())))
    assert ms.read(renamed, machines="Park", tool_sets="Kits").machines == problem.machines


@pytest.mark.parametrize("unrelated", [False, True])
def test_the_benchmark_formats(unrelated, write):
    drawn = ms.generate("parallel-tool-switching", jobs=6, tools=9, capacity=6, machines=3, unrelated=unrelated)[0]
    text = drawn.as_file()
    for variant in text, text.replace(" ", ";").replace("\n", "\r\n"), text.replace(" NA", ""):
        np.testing.assert_equal(ms.read(write(variant)).content(), drawn.content())
    assert ms.read(write(text), objective="flow-time", switch_time=9).machines[1].switch_time == 9
    lines = text.splitlines(keepends=True)
    for broken, message in (
        (lines[:-1], "cut short"),
        (lines + lines[-1:], "goes on"),
        ([*lines[:2], "7 7\n", *lines[3:]], "line 3: expected"),
    ):
        with pytest.raises(ms.InputError, match=message):
            ms.read(write("".join(broken)))


def test_plans_come_back(cli, write, tmp_path):
    machines = write('machine,capacity\n=M/1,3\nPlan,3\n"=M:1",1\n', "machines.csv")
    arguments = write(JOBS), "--machines", machines, "--switch-time", "2", "--objective", "flow-time"
    plans = [tmp_path / f"plan.{extension}" for extension in ("json", "csv", "xlsx", "html", "png")]
    solved = json.loads(
        cli("solve", *arguments, "--json", *(word for plan in plans for word in ("--output", plan))).out
    )
    assert (solved["cost"], solved["optimal"]) == (70.5, True)
    assert [list(machine) for machine in solved["machines"]] == [["machine", "order", "plan", "switches", "time"]] * 3
    assert list(read_workbook(plans[2].read_bytes()).sheets) == ["1 =M_1", "Machine Plan", "=M_1", "Summary"]
    for plan in plans[:3]:
        assert json.loads(cli("evaluate", *arguments, "--plan", plan, "--json").out)["machines"] == solved["machines"]
        started = cli("solve", *arguments, "--start", plan, "--method", "random", "--json")
        assert json.loads(started.out)["cost"] == 70.5
    assert json.loads(cli("evaluate", *arguments, "--order", "C,B | A |", "--json").out)["cost"] == 92.5
    assert "'A' cannot run on machine '=M:1'" in cli("evaluate", *arguments, "--order", "C | B | A").err
    assert "the jobs of 3 machines" in cli("evaluate", *arguments).err
    edited = write("machine,job\nPlan,C\n,B\nM4,A", "edited.csv")
    assert "unknown machine 'M4'" in cli("evaluate", *arguments, "--plan", edited).err


@needs_data
@pytest.mark.slow
def test_the_real_shop():
    def read(sheet, **options):
        folder = DATA / "machines/kmwe"
        return ms.read(folder / "jobs.xlsx", sheet=sheet, tool_sets=folder / "tool-sets.xlsx", capacity=80, **options)

    problem = read("2M376 (250 jobs)", machines=2)
    assert (problem.matrix.shape, problem.matrix.sum(), problem.times[0].sum()) == ((650, 250), 4095, 22925)
    with pytest.raises(ms.InputError, match=r"job '100\d+' fits no machine: it needs \d+ tools"):
        read("6M1401 (1000 jobs)", machines=6)


def test_a_column_goes_to_the_machine_that_it_names(write):
    machines = [ms.Machine(2, name="Mill (old)"), ms.Machine(2, name="Mill (new)")]
    assert ms.read(write("job,tools,time,Mill (new)\nA,T1,5,3"), machines=machines).times.tolist() == [[5], [3]]


def test_names_that_only_sound_like_times_or_sets(write):
    assert ms.read(write("piece,P1,P2\nHour hand,2,\nMinute hand,2,1")).matrix.shape == (2, 2)
    assert ms.read(write("job,kit,T1,T2\nA,k1,x,x\nB,k2,,x"), capacity=2).tools == ("T1", "T2")
    sheets = {"Jobs": [["job", "tool"], ["A", "T1"]], "Sets": [["Remarks"], ["ask Bob, he knows"]]}
    assert ms.read(write(sheets), sheet="Jobs", capacity=2).tools == ("T1",)
