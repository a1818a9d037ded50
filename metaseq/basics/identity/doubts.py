"""What a function's names suggest that it takes from outside. `watching` sees what a run really opens."""

import types
from collections.abc import Iterable
from typing import Any

from metaseq.basics.identity.bytecode import Reads
from metaseq.basics.identity.modules import owner_of

_FINDING_CODE = frozenset({"eval", "exec", "globals", "modules", "__import__", "import_module"})
_FINDING_DATA = frozenset(
    {
        "open",
        "read_text",
        "read_bytes",
        "load",
        "loadtxt",
        "genfromtxt",
        "fromfile",
        "read_csv",
        "environ",
        "getenv",
        "argv",
        "memmap",
        "connect",
        "read_parquet",
        "read_excel",
        "urlopen",
        "Popen",
        "check_output",
    }
)
_COMMON_ATTRIBUTES = frozenset({"load", "connect", "eval"})
"""Users' own objects often have these, so they count only in a function that imports something."""


def doubtful_name(reads: Reads, held: Iterable[Any]) -> str | None:
    """The first such name in a function. `held` are the values of its variables, which may go by other names."""
    used = {word for chain in reads.globals for word in chain}
    used |= {name for found in reads.imports for name in found.names}
    used |= reads.attributes if reads.imports else reads.attributes - _COMMON_ATTRIBUTES
    for value in held:
        is_function = isinstance(value, types.FunctionType | types.BuiltinFunctionType)
        if is_function and owner_of(value.__module__ or "builtins") != "user":
            used.add(value.__name__)
    return min(used & (_FINDING_CODE | _FINDING_DATA), default=None)
