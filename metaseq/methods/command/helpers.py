"""The modules of the user's that an outside Python script imports."""

import ast
import os
from collections.abc import Iterator
from pathlib import Path

from metaseq.basics.identity.modules import package_of


def helpers_of(script: Path) -> list[Path]:
    """Find the modules beside a script or on PYTHONPATH that it imports, however indirectly. No module is run."""
    others = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    roots = [script.parent, *(Path(folder) for folder in others if os.path.isabs(folder))]
    reached = [script]
    for file in reached:  # The list grows while it is read.
        for path in _imported_by(file, roots):
            if path not in reached:
                reached.append(path)
    return reached[1:]


def _imported_by(file: Path, roots: list[Path]) -> Iterator[Path]:
    """Yield the user's files that the import statements of one file name."""
    try:
        tree = ast.parse(file.read_bytes())
    except (SyntaxError, ValueError, RecursionError):  # It may be written for another Python.
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield from _files_of(alias.name, roots)
        elif isinstance(node, ast.ImportFrom):
            starts = list(file.parents[node.level - 1 : node.level]) if node.level else roots
            for alias in node.names:
                yield from _files_of(f"{node.module}.{alias.name}" if node.module else alias.name, starts)


def _files_of(name: str, roots: list[Path]) -> Iterator[Path]:
    """Yield the files that importing this dotted name loads. Its last part need not be a module."""
    if package_of(name) == "metaseq":
        return
    for root in roots:
        place = root
        for part in name.split("."):
            place /= part
            for path in place / "__init__.py", place.with_suffix(".py"):
                if path.is_file():
                    yield path
