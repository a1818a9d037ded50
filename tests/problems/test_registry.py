"""Users' problems by the same door as ours: a function, a registration, or a subclass."""

import json
import pickle
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import metaseq as ms
from metaseq import kernels
from metaseq.campaign.plan import make_plan
from tests.support import TESTE1

HERE = __name__


def weighted(weights, order):
    return sum(step * weights[element] for step, element in enumerate(order))


def bare(path):
    return ms.CustomProblem(weighted, [float(word) for word in path.read_text().split()], 3, compile=False)


def with_options(
    path, scale=1.0, *, seed: int = 0, more: Path | None = None, flip=False, skip: list[int] = (), note=None
):
    problem = bare(path)
    problem.given = scale, seed, more and more.read_text(), flip, list(skip), note
    return problem


def several(path):
    return [bare(path), bare(path)]


def factory(file):
    return bare(Path(file))


@pytest.fixture
def file(tmp_path):
    (tmp_path / "weights.txt").write_text("1 3 2")
    return tmp_path / "weights.txt"


def test_a_function_is_enough(cli, file, tmp_path):
    assert ms.read(file, f"{HERE}:bare").name == ms.read(file, bare).name == "weights.txt"
    for source, stdin in (file, b""), ("-", b"1 3 2"):
        ended = cli("solve", source, f"--problem={HERE}:bare", "--json", "--output", tmp_path / "run.png", stdin=stdin)
        assert json.loads(ended.out)["order"] == ["2", "3", "1"]


def test_options_come_from_flags_with_their_types(cli, file, monkeypatch):
    seen = []
    monkeypatch.setattr("metaseq.api.solving.assess", lambda problem, order: seen.append(problem.given) or sys.exit(0))
    monkeypatch.setattr(
        "metaseq.api.solving.solve", lambda problem, *_, **__: seen.append(problem.given) or sys.exit(0)
    )
    problem = file, "--problem", f"{HERE}:with_options"
    cli("evaluate", *problem, "--scale", 2, "--seed", 4, "--more", file, "--flip", "--skip", "1,2", "--note", 7)
    cli("solve", *problem, "--seed", 9, "--problem-seed", 5, "--note", "a b")
    assert seen == [(2.0, 4, "1 3 2", True, [1, 2], 7), (1.0, 5, None, False, [], "a b")]


def test_paths_in_a_campaign_start_at_its_file(file, tmp_path):
    (tmp_path / "campaign.toml").write_text(f"""
        [groups.read]
        problem = "{HERE}:with_options"
        instances = "weights.txt"
        options = {{ scale = 3, more = "weights.txt" }}
        [groups.several]
        problem = "{HERE}:several"
        instances = "weights.txt"
        [groups.made]
        factory = "{HERE}:factory"
        arguments.file = "weights.txt"
        [methods.random]""")
    instances = make_plan(ms.Campaign.from_toml(tmp_path / "campaign.toml")).instances
    assert [one.name for one in instances] == ["weights.txt", "weights.txt#1", "weights.txt#2", "weighted"]
    assert instances[0].problem.given[:3] == (3, 0, "1 3 2")


def test_a_factory_still_finds_files_in_the_current_folder(file, tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "elsewhere").mkdir()
    settings = {"factory": f"{HERE}:factory", "arguments": {"file": file.name}, "folder": tmp_path / "elsewhere"}
    assert len(make_plan(ms.Campaign(**settings, methods=["random"]))) == 1
    assert "in the current folder" in caplog.text


def test_a_reader_of_a_built_in_problem_leaves_it_that_problem(file):
    problem = ms.read(file, ms.Registration("mine", lambda path: TESTE1, picture=lambda *arguments: None))
    assert (problem.kind, problem.name, TESTE1.name) == ("tool-switching", "weights.txt", "instance")
    assert ms.solve(problem, "tang-denardo", iterations=0).measures.keys() == {"loads"}


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        ("tool-swiching", {}, "did you mean 'tool-switching'"),
        ("nowhere:read", {}, "cannot import nowhere:read"),
        (f"{HERE}:HERE", {}, "must be a function that reads a file"),
        (with_options, {"scael": 2}, "did you mean 'scale'"),
        (with_options, {"seed": "many"}, "seed should be a valid integer"),
        (lambda path, width: None, {}, "width is required"),
        (lambda path: 1 / 0, {}, r"weights.txt: the reader .* ZeroDivisionError.*test_registry.py, line"),
        (lambda path: path.read_text(), {}, "must give a problem, such as a CustomProblem, not str"),
        (lambda path: [], {}, "no instance"),
        (several, {}, "holds 2 instances"),
        (several, {"instance": 3}, "no instance 3"),
    ],
)
def test_mistakes_are_named(file, problem, options, message):
    with pytest.raises(ms.InputError, match=message):
        ms.read(file, problem, **options)


def test_faulty_outputs_are_named(file):
    def result(**functions):
        return ms.solve(ms.read(file, ms.Registration("mine", bare, **functions)), "random")

    with pytest.raises(ms.ContractError, match="numbers by name"):
        result(measures=lambda problem, order: {"best": "yes"}).to_dict()
    with pytest.raises(ms.ContractError, match="a cell for each"):
        ms.save(result(sheet=lambda problem, order: ms.Sheet(("a",), [(1, 2)])), file.with_suffix(".csv"))
    with pytest.raises(ms.ContractError, match="must draw"):
        ms.plot(result(picture=lambda problem, order, figure: None))
    assert result(measures=lambda problem, order: {"cost": -1}).to_dict()["cost"] >= 0


class Weights(kernels.Struct):
    weights: np.ndarray


@numba.njit
def score(data, order):
    cost = 0.0
    for step in range(len(order)):
        cost += step * data.weights[order[step]]
    return cost, cost


class Least(ms.PermutationProblem):
    def __init__(self, weights, **attributes):
        self.weights = np.array(weights)
        for name, value in attributes.items():
            setattr(self, name, value)

    def routines(self):
        return kernels.Routines(Weights(weights=self.weights), score)

    def reference_cost(self, order):
        return weighted(self.weights, order)


@pytest.mark.parametrize("attributes", [{"size": 3}, {"labels": ["1", "2", "3"]}, {"matrix": np.eye(3, dtype=bool)}])
def test_a_subclass_needs_two_members_and_a_size(attributes, tmp_path):
    problem = pickle.loads(pickle.dumps(Least([1, 3, 2], **attributes)))
    ms.check_contract(problem)
    result = ms.solve(problem)
    assert (result.to_dict()["order"], result.optimal) == (["2", "3", "1"], True)
    assert repr(problem) == "<custom 'instance': 3 elements>"
    ms.save(result, tmp_path / "plan.html")
    campaign = ms.Campaign(
        instances=[problem, Least([1, 3, 2], **attributes), Least([1, 3, 4], **attributes)], methods=["auto"]
    )
    assert len(make_plan(campaign).instances) == 2


class Scratch(kernels.Struct):
    weights: np.ndarray
    moved: np.ndarray


@numba.njit
def seek(data, order, moves, limits):
    for index in range(len(moves)):
        kernels.copy_moved(order, moves[index], data.moved)
        cost, energy = score(data, data.moved)
        if energy <= limits[index]:
            return index, cost, energy
    return len(moves), 0.0, 0.0


def test_routines_with_moves_need_only_public_names():
    class Seeking(Least):
        def routines(self):
            return kernels.Routines(Scratch(weights=self.weights, moved=np.arange(self.size)), score, seek=seek)

    problem = Seeking(range(12), size=12)
    ms.check_contract(problem)
    assert ms.solve(problem, "annealing", iterations=20).order == [*range(11, -1, -1)]
    kernels.set_insertion(move := np.zeros(kernels.MOVE_FIELDS, np.int64), 1, 3, 6, True)
    assert kernels.blocks_of(move) == (1, 3, 3, 6, True, False)
    with pytest.raises(ms.ContractError, match="outside the order"):
        kernels.copy_moved(np.arange(5), move, np.arange(5))


class WeightOptions(ms.TableOptions):
    scale: int = 1


def read_weights(request):
    header, *rows = request.table()
    if header.cells != ["weight"]:
        return None
    scale = request.options_for("weights").scale
    weights = np.array([scale * int(row.cell(0)) for row in rows])
    return {"": ms.CustomProblem(weighted, weights, len(rows), compile=False)}


WEIGHTS = ms.Registration("weights", options=WeightOptions, formats=(ms.Format(read_weights),))


def test_formats_need_only_public_names(cli, tmp_path):
    (path := tmp_path / "weights.csv").write_text("weight\n1\n3\n", "utf-16")
    for source in path, [["weight"], [1], [3]]:
        assert ms.read(source, WEIGHTS, scale=2).data.tolist() == [2, 6]
    assert json.loads(cli("solve", path, "--problem", f"{HERE}:WEIGHTS", "--scale", 5, "--json").out)["cost"] == 5
    for text, message in (
        ("job,tool\nA,1\n", "in no format of weights"),
        ("weight\nx\n", "the reader failed: ValueError"),
    ):
        path.write_text(text)
        with pytest.raises(ms.InputError, match=message):
            ms.read(path, WEIGHTS)


def test_a_subclass_without_a_size_is_told_so():
    with pytest.raises(ms.InputError, match="Least must set its size, its labels or its matrix"):
        ms.solve(Least([1, 2]))


def test_the_module_beside_a_campaign_file_is_the_one_that_is_meant(tmp_path, monkeypatch):
    for name in "near", "far":
        (tmp_path / name).mkdir()
        module = f"import metaseq as ms\nmake = lambda: ms.ToolSwitching([[1]], 1, name={name!r})"
        (tmp_path / name / "same_name.py").write_text(module)
        (tmp_path / name / "campaign.toml").write_text('factory = "same_name:make"\n[methods.random]')
    monkeypatch.syspath_prepend(tmp_path / "near")
    assert make_plan(ms.Campaign.from_toml(tmp_path / "far" / "campaign.toml")).instances[0].name == "far"
    with pytest.raises(ms.InputError, match="has its name"):
        ms.Campaign.from_toml(tmp_path / "near" / "campaign.toml")
