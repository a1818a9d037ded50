"""The examples in the docs are run, page by page, in an empty folder."""

import re
import runpy
import shlex

import pytest

from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_examples_run_and_links_lead_somewhere(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, script = page.read_text("utf-8"), []
    for language, name, code in BLOCK.findall(text):
        if name:
            (tmp_path / name).write_text(code, "utf-8")
        elif language == "console":
            for line in code.splitlines():
                assert (ended := cli(*shlex.split(line)[1:])).code == 0, ended.err
        elif language == "python":
            script.append(code)
    (tmp_path / "example.py").write_text("\n".join(script), "utf-8")
    runpy.run_path("example.py")
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / link).exists()
