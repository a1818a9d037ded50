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
from metaseq.identity.fingerprint import Binding, Fingerprint


class Variable(NamedTuple):
    module: str
    owner: str
    name: str
    digest: str
    pickled: bytes


class Briefing(NamedTuple):
    variables: list[Variable]
    functions: dict[str, set[str]]

    def assign(self, done: set[tuple[str, str, str]]) -> None:
        """Give each variable the driver's value, once. One that has it already stays the very object that it is."""
        for module, owner, name, digest, pickled in self.variables:
            if (module, owner, name) not in done:
                done.add((module, owner, name))
                holder = functools.reduce(getattr, filter(None, owner.split(".")), importlib.import_module(module))
                if name not in vars(holder) or Fingerprint(vars(holder)[name]).known_digest != digest:
                    setattr(holder, name, pickle.loads(pickled))

    def check(self, found: Fingerprint | None) -> None:
        for name, digests in found.functions.items() if found else ():
            if name in self.functions and digests.isdisjoint(self.functions[name]):
                raise MetaseqError(f"{name} has been edited since this program imported it; reload it, or start again")


class Briefer:
    """Writes briefings. A variable that many instances read is pickled once."""

    def __init__(self, dumps: Callable[[Any], bytes]) -> None:
        self._dumps = dumps
        self._variables: dict[tuple[str, str, str], Variable | None] = {}

    def brief(self, code: Fingerprint) -> Briefing:
        return Briefing(list(filter(None, map(self._variable, code.bindings))), code.functions)

    def _variable(self, binding: Binding) -> Variable | None:
        if (place := binding[:3]) not in self._variables:
            try:
                self._variables[place] = Variable(
                    *place, Fingerprint(binding.value).known_digest, self._dumps(binding.value)
                )
            except Exception:  # What cannot be sent, such as a lock or an open file, each worker has of its own.
                self._variables[place] = None
        return self._variables[place]
