"""What a function's code is and what it reads, from its bytecode.

The source will not do: a notebook's may be gone, and a file may have been edited since it was imported.
"""

import dis
import hashlib
import inspect
import itertools
import types
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

Chain = tuple[str, ...]
"""A variable, and the attributes that are taken of it in turn."""

_ATTRIBUTE_LOADS = ("LOAD_ATTR", "LOAD_METHOD")
_CELL_LOADS = ("LOAD_DEREF", "LOAD_CLASSDEREF", "LOAD_FROM_DICT_OR_DEREF")
_GLOBAL_LOADS = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")
_CALLING_FLAGS = inspect.CO_VARARGS | inspect.CO_VARKEYWORDS | inspect.CO_GENERATOR


class Import(NamedTuple):
    module: str
    level: int
    names: tuple[str, ...]


class Reads(NamedTuple):
    """`digest` does not change with comments, docstrings, or the function's name or place."""

    digest: str
    globals: tuple[Chain, ...]
    cells: tuple[Chain, ...]
    imports: tuple[Import, ...]
    attributes: frozenset[str]


@lru_cache(maxsize=4096)
def reads_of(code: types.CodeType) -> Reads:
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    inner = [reads_of(step.argval) for step in steps if isinstance(step.argval, types.CodeType)]
    arguments = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, code.co_flags & _CALLING_FLAGS
    listing = [(step.opname, _spelt(step, code)) for step in steps]

    def chains(*loads: str) -> Iterator[Chain]:
        for index, step in enumerate(steps):
            if step.opname in loads:
                taken = itertools.takewhile(
                    lambda later: later.opname in _ATTRIBUTE_LOADS, steps[index + 1 : index + 9]
                )
                yield step.argval, *(later.argval for later in taken)

    imports = [
        Import(step.argval, steps[index - 2].argval, steps[index - 1].argval or ())
        for index, step in enumerate(steps)
        if step.opname == "IMPORT_NAME"
    ]
    cells = [*chains(*_CELL_LOADS), *(chain for part in inner for chain in part.cells)]
    text = repr((arguments, code.co_varnames, listing, code.co_exceptiontable))
    return Reads(
        hashlib.sha256(text.encode()).hexdigest(),
        tuple(dict.fromkeys([*chains(*_GLOBAL_LOADS), *(chain for part in inner for chain in part.globals)])),
        tuple(dict.fromkeys(chain for chain in cells if chain[0] in code.co_freevars)),
        (*imports, *(found for part in inner for found in part.imports)),
        frozenset(step.argval for step in steps if step.opname in _ATTRIBUTE_LOADS).union(
            *(part.attributes for part in inner)
        ),
    )


def _spelt(step: dis.Instruction, code: types.CodeType) -> str:
    if step.opname == "KW_NAMES" and step.arg is not None:  # On Python 3.11, `dis` does not look these up.
        return repr(code.co_consts[step.arg])
    if isinstance(step.argval, types.CodeType):
        return reads_of(step.argval).digest
    if isinstance(step.argval, frozenset):  # Its order changes from process to process.
        return repr(sorted(map(repr, step.argval)))
    return repr(step.argval) + step.argrepr * (step.opcode not in dis.hasconst)
