"""What decides a run's result, for an instance and for a method. Built-in ones keep the hashes of format 1."""

import contextlib
import hashlib
import json
import numbers
import re
import types
from collections.abc import Iterable
from enum import Enum
from pathlib import Path
from typing import Any

import numpy as np

from metaseq.basics.errors import InputError
from metaseq.basics.text import note
from metaseq.core.problem import Problem
from metaseq.core.roles import Method
from metaseq.identity.fingerprint import Fingerprint
from metaseq.identity.modules import package_of


class _NotPlainError(Exception):
    pass


def identify(problem: Problem) -> tuple[str, Fingerprint | None]:
    """An instance's hash, and its fingerprint if any of its code is the user's."""
    kind, measures = type(problem), problem.presentation.measures
    content = problem.kind, problem.content()
    if _is_ours(kind) and (measures is None or _is_ours(measures)):
        with contextlib.suppress(_NotPlainError):
            return hashlib.sha256(_plain(content)).hexdigest()[:32], None
    # An inherited `content` knows nothing of the attributes that a subclass adds.
    added = Problem.content(problem) if not _is_ours(kind) and _is_ours(kind.content) else None
    code = Fingerprint(kind, measures, content, added)
    return code.digest, code


def code_of(method: Method) -> Fingerprint | None:
    """All in a method that its settings do not show, if there is any: the user's classes, objects and files."""
    hidden: list[Any] = []
    for part in method.parts():
        hidden += [type(part)] * (not part.is_built_in()) + list(filter(None, [part.__pydantic_private__]))
    json.dumps(method.to_dict(), default=hidden.append, skipkeys=True)
    return Fingerprint(hidden) if hidden else None


def settings_of_method(method: Method) -> str:
    def stand_in(value: object) -> str:  # A repr may hold an address, or leave out most of an array.
        return (
            repr(value)
            if isinstance(value, Enum | Path)
            else f"<{type(value).__name__} {Fingerprint(value).known_digest}>"
        )

    return json.dumps(method.to_dict(), sort_keys=True, default=stand_in)


def stored_spellings(stored: Iterable[str]) -> dict[str, str]:
    """For built-in methods that have gained parameters since they were stored: their settings now, and then.

    A new parameter's default keeps to what the method did before, so the stored runs still stand.
    """
    spellings = {}
    for text in sorted(filter(None, stored), key=len, reverse=True):
        if not re.search(r'"(method|name)": "[^"]*:', text):
            with contextlib.suppress(InputError):
                spellings[settings_of_method(Method.from_dict(json.loads(text)))] = text
    return spellings


def warn_of_doubts(codes: Iterable[Fingerprint | None]) -> None:
    known = list(filter(None, codes))
    if unknown := list(dict.fromkeys(reason for code in known for reason in code.unknown)):
        note(f"Some runs are never reused, since what decides them cannot be identified: {_some(unknown)}.")
    if doubts := list(dict.fromkeys(reason for code in known for reason in code.doubts)):
        note(f"Stored runs are reused even if what your code loads while it runs has changed: {_some(doubts)}.")


def _some(reasons: list[str]) -> str:
    return "; ".join(reasons[:3]) + "; ..." * (len(reasons) > 3)


def _is_ours(definition: object) -> bool:
    return package_of(getattr(definition, "__module__", None) or "") == "metaseq"


def _plain(value: Any) -> bytes:
    if type(value) is np.ndarray and not value.dtype.hasobject:
        return f"{value.dtype}{value.shape}".encode() + hashlib.sha256(np.ascontiguousarray(value).tobytes()).digest()
    if isinstance(value, tuple):
        return b"[" + b",".join(map(_plain, value)) + b"]"
    if isinstance(value, types.FunctionType) and _is_ours(value):
        return f"{value.__module__}.{value.__qualname__}".encode()
    if value is None or isinstance(value, str | numbers.Number):
        return (repr(value) if isinstance(value, str) else str(value)).encode()
    raise _NotPlainError
