"""Objects by their import names."""

import importlib.util
import re
import sys
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

from metaseq.basics.errors import InputError, where_raised


def import_by_name(name: str) -> Any:
    """The object named "module:attribute"."""
    module, _, path = name.partition(":")
    try:
        found = importlib.import_module(module)
        for attribute in path.split("."):
            found = getattr(found, attribute)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"cannot import {name}: {error}") from None
    except Exception as error:
        raise InputError(f"cannot import {name}: {where_raised(error)}") from error
    return found


def make_importable(folder: Path, settings: Any) -> None:
    """Let the import names in a file's settings find the modules beside it, before any others of the same names."""
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    for package in set(re.findall(r"""['"](\w+)[\w.]*:[\w.]+['"]""", repr(settings))):
        beside = PathFinder.find_spec(package, [str(folder)])
        if not (beside and beside.origin):
            continue
        if package not in sys.modules:
            if (found := importlib.util.find_spec(package)) and found.origin != beside.origin:
                sys.path.insert(0, str(folder))
            continue
        loaded = getattr(sys.modules[package], "__file__", None) or ""
        if Path(loaded).resolve() != Path(beside.origin).resolve():
            raise InputError(f"{beside.origin} cannot be imported, since {loaded or package} has its name; rename one")
