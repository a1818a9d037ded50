"""Flow shop, TSP, QAP and weighted tardiness."""

import ast
import csv
import itertools
import re

import numpy as np
import pytest

import metaseq as ms
from metaseq.core.hashes import identify
from metaseq.problems.qap.model import qap
from tests.support import DATA, ROOT, needs_data

SMALL = {
    "flow-shop": lambda size: {"jobs": size, "machines": 3},
    "tsp": lambda size: {"cities": size},
    "qap": lambda size: {"size": size},
    "weighted-tardiness": lambda size: {"jobs": size},
}


@pytest.mark.parametrize("name", SMALL)
def test_a_model_is_short_and_imports_only_public_names(name):
    source = (ROOT / "metaseq" / "problems" / name.replace("-", "_") / "model.py").read_text()
    nodes = list(ast.walk(ast.parse(source)))
    assert {ast.unparse(node) for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)} == {
        "import numpy as np",
        "import metaseq as ms",
    }
    assert set(re.findall(r"\bms\.(\w+)", source)) <= set(ms.__all__)
    assert len(source.splitlines()) <= 62


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.parametrize("size", [1, 2, 3, 7])
def test_bounds_and_proofs_agree_with_brute_force(name, size):
    for problem in ms.generate(name, count=3, **SMALL[name](size)):
        best = min(
            problem.declared.cost(problem.data, np.array(order)) for order in itertools.permutations(range(size))
        )
        result = ms.solve(problem, "exact")
        assert problem.lower_bound() <= best
        assert (result.cost, result.optimal, problem.kind) == (best, True, name)
    ms.check_contract(problem)


@pytest.mark.parametrize("name", SMALL)
def test_generated_files_are_read_back_and_solved(name, cli, tmp_path):
    flags = [word for key, value in SMALL[name](15).items() for word in (f"--{key}", value)]
    (path,) = cli("generate", name, *flags, "--out", tmp_path).out.split()
    (drawn,), read = ms.generate(name, **SMALL[name](15)), ms.read(path, name)
    assert identify(read) == identify(drawn) == (identify(drawn)[0], None)
    ms.check_contract(read)
    assert cli("solve", path, "--problem", name, "--iterations", 3, "--output", tmp_path / "plan.html").code == 0


def test_assignments_without_symmetry_or_empty_diagonals():
    for seed in range(3):
        ms.check_contract(qap(*np.random.default_rng(seed).integers(-9, 30, (2, 6, 6))))


@pytest.fixture
def read(tmp_path):
    def read_text(name, text, **options):
        (tmp_path / "file").write_text(text)
        return ms.read(tmp_path / "file", name, **options)

    return read_text


def test_small_files_by_hand(read):
    assert read("flow-shop", "jobs, machines:\n3 2 99 12 10\n1 5 2\n4 1 3\n").evaluate([0, 1, 2]) == 11
    assert read("qap", "2\n\n0 3\n1 0\n\n0 5\n7 0\n").evaluate([1, 0]) == 3 * 7 + 1 * 5
    assert read("weighted-tardiness", "4 2\n1 10\n3 3\n").evaluate([0, 1]) == 1 + 30
    assert read("weighted-tardiness", "1 1 0 4 2 3", jobs=1, instance=2).evaluate([0]) == 2


@pytest.mark.parametrize(
    ("layout", "weights"),
    [
        ("FULL_MATRIX", "9 1 2 3 1 9 4 5 2 4 9 6 3 5 6 9"),
        ("UPPER_ROW", "1 2 3\n4 5\n6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
    ],
)
def test_explicit_weights(read, layout, weights):
    text = (
        f"DIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n{weights}\nEOF"
    )
    assert read("tsp", text).data.tolist() == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


CITIES = "NAME : two\nDIMENSION : 2\nEDGE_WEIGHT_TYPE : {}\nNODE_COORD_SECTION\n2 10 3.0e0\n1 0 0\n"


@pytest.mark.parametrize(("metric", "distance"), [("EUC_2D", 10), ("CEIL_2D", 11), ("ATT", 4), ("MAN_2D", 13)])
def test_metrics(read, metric, distance):
    assert read("tsp", CITIES.format(metric)).data.tolist() == [[0, distance], [distance, 0]]


def test_comments_are_not_obeyed(read):
    lines = CITIES.format("EUC_2D").replace("\n", "\n# EDGE_WEIGHT_TYPE: MAN_2D\n")
    assert read("tsp", lines).data[0, 1] == 10


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("flow-shop", "3 2\n1 5 2\n4 1\n", "need 6 times, but there are 5"),
        ("flow-shop", "3 2\n1 4\n5 1\n2 3\n", "look like one job's"),
        ("flow-shop", "1 1\n2.5\n", "line 2: expected whole numbers"),
        ("flow-shop", "1 1\n-2\n", "negative"),
        ("qap", "2\n0 1 1 0\n", "two square matrices"),
        ("qap", f"1\n{10**14} {10**14}", "too large"),
        ("weighted-tardiness", "1 2 3 4 5 6", "--jobs"),
        ("weighted-tardiness", "1 2 3\n" * 4, "looks like one job"),
        ("tsp", CITIES.format("EUC_2D") * 2, "comes twice"),
        ("tsp", "EDGE_WEIGHT_TYPE: MAN_2D\n" + CITIES.format("EUC_2D"), "comes twice"),
        ("tsp", "1 0 0\n2 3 4\n", "DIMENSION"),
        ("tsp", CITIES.format("EUC_3D"), "unknown EDGE_WEIGHT_TYPE"),
        ("tsp", CITIES.format("EUC_2D").replace("1 0 0", "2 0 0"), "numbered from 1 to 2"),
        ("tsp", CITIES.format("EUC_2D").replace("1 0 0", ""), "there are 3 values"),
        ("tsp", CITIES.format("EUC_2D") + "FIXED_EDGES_SECTION\n1 2\n-1\n", "would change the problem"),
        ("tsp", "TYPE: CVRP\n" + CITIES.format("EUC_2D"), "only TSP and ATSP"),
    ],
)
def test_mistakes_are_named(read, name, text, message):
    with pytest.raises(ms.InputError, match=message):
        read(name, text)


@needs_data
@pytest.mark.parametrize(
    "name",
    [
        "tsp/att48.tsp",
        "tsp/bays29.tsp",
        "tsp/brazil58.tsp",
        "tsp/gr96.tsp",
        "qap/nug12.dat",
        "flow-shop/Ta001.txt",
        "weighted-tardiness/wt40.txt#1",
    ],
)
def test_published_optima_are_met_and_not_beaten(name):
    known = dict(csv.reader((DATA / "classics" / "known.csv").read_text().splitlines()))
    file, _, instance = name.partition("#")
    problem = ms.read(DATA / "classics" / file, name.partition("/")[0], instance=instance or None)
    assert ms.solve(problem, "vns", iterations=4000).cost == float(known[name])
