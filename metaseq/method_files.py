"""Campaign, study and method files."""

import tomllib
from pathlib import Path
from typing import Any

from metaseq.basics.errors import InputError, naming
from metaseq.core.roles import Method
from metaseq.tables.source import Source


def read_toml(path: str | Path) -> dict[str, Any]:
    source = Source.open(path)
    with naming(path):
        try:
            return tomllib.loads(source.text)
        except tomllib.TOMLDecodeError as error:
            raise InputError(str(error)) from None


def method_from_table(label: str, table: Any) -> Method:
    """The method of a `[methods.LABEL]` table. The label names it, unless the key `method` does."""
    return Method.from_dict({"method": label, **table} if isinstance(table, dict) and "name" not in table else table)


def load_method(path: str | Path) -> Method:
    """The method in a TOML file with one `[methods.LABEL]` table, such as a study's best.toml."""
    tables = read_toml(path).get("methods")
    with naming(path):
        if not isinstance(tables, dict) or len(tables) != 1:
            raise InputError("a method file holds exactly one [methods.LABEL] table")
        return method_from_table(*tables.popitem())
