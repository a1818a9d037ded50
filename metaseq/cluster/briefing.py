"""Making sure that a worker runs the code, and sees the values, that a run's key stands for.

A worker imports the user's modules afresh. It would miss what the driver has assigned since its own import, and
would see an edit that the driver has not loaded.
"""

import functools
import importlib
import pickle
from collections.abc import Callable
from typing import Any, NamedTuple

from metaseq.basics.errors import MetaseqError
from metaseq.basics.identity.fingerprint import Binding, Fingerprint


class Variable(NamedTuple):
    module: str
    owner: str
    name: str
    digest: str
    pickled: bytes


class Briefing(NamedTuple):
    """The variables that a worker can be given, and the hashes of all else, which it must already agree with."""

    variables: list[Variable]
    pieces: dict[str, str]

    def assign(self, done: set[tuple[str, str, str]]) -> None:
        """Give each variable the driver's value, once. One that has it already stays the very object that it is."""
        for module, owner, name, digest, pickled in self.variables:
            if (module, owner, name) not in done:
                done.add((module, owner, name))
                holder = functools.reduce(getattr, filter(None, owner.split(".")), importlib.import_module(module))
                if name not in vars(holder) or Fingerprint(vars(holder)[name]).known_digest != digest:
                    setattr(holder, name, pickle.loads(pickled))

    def check(self, found: Fingerprint | None, done: set[tuple[str, str]]) -> None:
        """Each piece is checked once, since a run may change what it holds: a count of calls, say."""
        for name, digest in self.pieces.items() - done:
            if found and found.pieces.get(name, digest) != digest:
                raise MetaseqError(
                    f"{name} is not the same in a fresh import. If its file has been edited, reload it; "
                    "if your program changes it, pass that value as data or as a parameter"
                )
        done.update(self.pieces.items())


class Briefer:
    """Writes briefings. A variable that many instances read is pickled once."""

    def __init__(self, dumps: Callable[[Any], bytes]) -> None:
        self._dumps = dumps
        self._variables: dict[tuple[str, str, str], Variable | None] = {}

    def brief(self, code: Fingerprint) -> Briefing:
        variables = list(filter(None, map(self._variable, code.bindings)))
        exempt = code.rewritten | {".".join(filter(None, variable[:3])) for variable in variables}
        pieces = {
            name: digest for name, digest in code.pieces.items() if name not in exempt and "__main__." not in name
        }
        return Briefing(variables, pieces)

    def _variable(self, binding: Binding) -> Variable | None:
        if (place := binding[:3]) not in self._variables:
            try:
                self._variables[place] = Variable(
                    *place, Fingerprint(binding.value).known_digest, self._dumps(binding.value)
                )
            except Exception:  # What cannot be sent, such as a lock or an open file, each worker has of its own.
                self._variables[place] = None
        return self._variables[place]
