"""The examples in the docs are run, page by page, in an empty folder. So are those of every release."""

import importlib
import re
import runpy
import shlex

import pytest

from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RELEASED = sorted((ROOT / "tests" / "released").glob("*/*.examples"))
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", PAGES + RELEASED, ids=lambda page: f"{page.parent.name}/{page.stem}")
def test_examples_run(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    script = []
    for language, name, code in BLOCK.findall(page.read_text("utf-8")):
        if name:
            (tmp_path / name).write_text(code, "utf-8")
            importlib.invalidate_caches()
        elif language == "console":
            for line in code.splitlines():
                assert (ended := cli(*shlex.split(line)[1:])).code == 0, ended.err
        elif language == "python":
            script.append(code)
    (tmp_path / "example.py").write_text("\n".join(script), "utf-8")
    runpy.run_path("example.py")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / link).exists()
