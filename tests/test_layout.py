"""The rules of the layout that the import check cannot state."""

import ast
import graphlib
import re
import shutil
import subprocess
import sys
from collections import Counter

import pytest

import metaseq as ms
from metaseq.problems.registry import built_in
from tests.support import ROOT

SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(path.read_bytes())
    for path in (ROOT / "metaseq").rglob("*.py")
}
FOLDERS = sorted(path.parent.name for path in (ROOT / "metaseq" / "problems").glob("*/__init__.py"))


def imports(tree):
    """Every import, also those inside functions and under TYPE_CHECKING."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (
                name if (name := f"{node.module}.{alias.name}") in SOURCES else node.module for alias in node.names
            )


def words(tree):
    """The names and the texts in the code, less the docstrings."""
    docstrings = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    for node in ast.walk(tree):
        if isinstance(node, ast.Constant) and isinstance(node.value, str) and id(node) not in docstrings:
            yield node.value
        yield from (getattr(node, key) for key in ("id", "attr") if hasattr(node, key))


def test_there_is_no_circle_of_imports():
    graph = {module: set(imports(tree)) & SOURCES.keys() for module, tree in SOURCES.items()}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(SOURCES)


def test_only_a_problems_own_folder_names_it():
    names = [registration.name for registration in built_in()]
    classes = [name for name, value in vars(ms.problems).items() if isinstance(value, type)]
    spellings = [*classes, *FOLDERS, *names, *(name.replace("-", " ") for name in names)]
    pattern = re.compile(rf"\b({'|'.join(spellings)})\b")
    found = [
        (module, word)
        for module, tree in SOURCES.items()
        if module != "metaseq.problems" and not module.startswith(tuple(f"metaseq.problems.{name}" for name in FOLDERS))
        for word in (*imports(tree), *words(tree))
        if pattern.search(word)
    ]
    assert found == []


@pytest.mark.parametrize(
    ("deleted", "left"),
    [
        (["tool_switching", "parallel_tool_switching", "tsp"], "open-stacks"),
        (["open_stacks", "cutting"], "tool-switching"),
    ],
)
@pytest.mark.slow
def test_a_problem_is_deleted_with_its_folder_and_its_line(deleted, left, tmp_path):
    problems = shutil.copytree(ROOT / "metaseq", tmp_path / "metaseq") / "problems"
    lines = (problems / "__init__.py").read_text().splitlines(keepends=True)
    (problems / "__init__.py").write_text("".join(line for line in lines if not any(name in line for name in deleted)))
    for name in deleted:
        shutil.rmtree(problems / name)
    code = f"""
import metaseq as ms, metaseq.cli
from metaseq import *
assert ms.__file__.startswith({str(tmp_path)!r})
assert "loads" in load_runs({str(ROOT / "tests/fixtures/format-1/campaign")!r}).column_names
metaseq.cli.main(["solve", "-", "--problem", {left!r}, *["--capacity", "2"] * {left == "tool-switching"}])
"""
    table = "job,tool" if left == "tool-switching" else "pattern,piece"
    ended = subprocess.run(
        [sys.executable, "-c", code], input=f"{table}\nA,1\nB,2\n", cwd=tmp_path, capture_output=True, text=True
    )
    assert (ended.returncode, "(optimal)" in ended.stdout) == (0, True), ended.stderr


def test_no_two_classes_share_a_name():
    classes = [node.name for tree in SOURCES.values() for node in tree.body if isinstance(node, ast.ClassDef)]
    assert [name for name, count in Counter(classes).items() if count > 1 and not name.startswith("_")] == []
