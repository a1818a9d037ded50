"""Build the site into a folder: python -m docs.generator build/site"""

import re
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import typer
from sphinx.cmd.build import build_main

import metaseq as ms
from docs.generator.names import HANDED_OUT, pages
from docs.generator.reference import entry
from metaseq.cli import make_app

ROOT = Path(__file__).parents[2]
SETTINGS = {
    "project": "metaseq",
    "release": ms.__version__,
    "extensions": ["myst_parser"],
    "myst_enable_extensions": ["colon_fence"],
    "myst_heading_anchors": 2,
    "smartquotes": False,
    "html_theme": "furo",
    "html_show_copyright": False,
    "add_module_names": False,
    "python_maximum_signature_line_length": 100,
    "suppress_warnings": ["misc.highlighting_failure"],
}


def reference() -> Iterator[tuple[str, list[str]]]:
    """Each page's title and its parts."""
    for title, names in pages().items():
        yield title, ["```{py:currentmodule} metaseq\n```", *(entry(ms, name) for name in names)]
    opening = ms.kernels.__doc__, "```{py:currentmodule} metaseq.kernels\n```"
    yield "Kernels", [*opening, *(entry(ms.kernels, name) for name in ms.kernels.__all__)]
    yield "Parts by role", [ms.parts.__doc__, *(namespace(getattr(ms.parts, name)) for name in ms.parts.__all__)]
    others = SimpleNamespace(**{kind.__name__: kind for kind in HANDED_OUT})
    yield (
        "Other types",
        ["You are handed these, and need not import them.", *(entry(others, name) for name in vars(others))],
    )
    yield "Commands", list(commands("metaseq", typer.main.get_command(make_app()), None))


def namespace(module: Any) -> str:
    links = ", ".join(f"{{py:class}}`~metaseq.{name}`" for name in module.__all__)
    return f"## {module.__name__}\n\n{module.__doc__}\n\n{links}"


def commands(name: str, command: Any, parent: Any) -> Iterator[str]:
    context = command.context_class(command, parent, name, terminal_width=100)
    yield f"## {context.command_path}\n\n```text\n{command.get_help(context)}\n```"
    for child_name, child in getattr(command, "commands", {}).items():
        yield from commands(child_name, child, context)


def gather(source: Path) -> None:
    """The README as the first page, the manual in its order, and the files that they link to."""

    def write(path: str | Path, text: str) -> None:
        (source / path).parent.mkdir(parents=True, exist_ok=True)
        (source / path).write_text(text, "utf-8")

    def contents(paths: Iterable[str], option: str) -> str:
        return "\n".join(["\n```{toctree}", f":{option}:", *paths, "```\n"])

    generated = {f"reference/{title.lower().replace(' ', '-')}": (title, parts) for title, parts in reference()}
    for path, (title, parts) in generated.items():
        write(f"docs/{path}.md", "\n\n".join([f"# {title}", *parts]))
    for page in ROOT / "README.md", *(ROOT / "docs").glob("*.md"):
        text = page.read_text("utf-8")
        for link in re.findall(r"\]\((?!http)([^)#]+)(?<!\.md)\)", text):
            target = (page.parent / link).resolve().relative_to(ROOT)
            (source / target).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / target, source / target)
        text = re.sub(r"^```(\w+) (\S+)$", r"```{code-block} \1\n:caption: \2", text, flags=re.MULTILINE)
        text = text.replace("} csv\n", "} text\n").replace("```console", "```sh").replace("../README.md", "../index.md")
        if page.name == "README.md":
            manual = re.findall(r"\]\((docs/[\w-]+)\.md\)", text.partition("## The manual")[2])
            write("index.md", text + contents(manual, "hidden"))
        else:
            write(
                page.relative_to(ROOT),
                text + contents(generated, "titlesonly") * (page.stem == "reference"),
            )
    write("conf.py", "\n".join(f"{key} = {value!r}" for key, value in SETTINGS.items()))


with tempfile.TemporaryDirectory() as scratch:
    gather(Path(scratch))
    sys.exit(build_main(["--quiet", "--fail-on-warning", "--fresh-env", scratch, sys.argv[1]]))
