"""What an instance and a method's code are known by. Built-in instances keep the hashes of the first release."""

import contextlib
import hashlib
import json
import numbers
import types
from typing import Any

import numpy as np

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
