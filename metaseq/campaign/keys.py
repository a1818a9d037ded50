"""A method's settings as they go into a run's key, and the doubts that a key leaves."""

import contextlib
import json
import re
from collections.abc import Iterable
from enum import Enum
from pathlib import Path
from typing import Any

from metaseq.basics.errors import InputError
from metaseq.basics.identity.fingerprint import Fingerprint
from metaseq.basics.identity.released import is_unset
from metaseq.basics.text import note
from metaseq.campaign.inputs import Inputs
from metaseq.core.component import Component
from metaseq.core.roles import Method

_MOST_REASONS = 3


def settings_of_method(method: Method) -> str:
    def stand_in(value: object) -> str:  # A repr may hold an address, or leave out most of an array.
        return (
            repr(value)
            if isinstance(value, Enum | Path)
            else f"<{type(value).__name__} {Fingerprint(value).known_digest}>"
        )

    return json.dumps(_without_unset(method, method.to_dict()), sort_keys=True, default=stand_in)


def _without_unset(value: Any, described: Any) -> Any:
    """The plain data that describes a value, less the parameters that a built-in part has gained and that are unset."""
    if isinstance(value, Component) and isinstance(described, dict):
        fields = dict(value)
        return {
            key: _without_unset(fields.get(key), part)
            for key, part in described.items()
            if not is_unset(type(value), key, fields.get(key))
        }
    if isinstance(value, tuple | list) and isinstance(described, list) and len(value) == len(described):
        return list(map(_without_unset, value, described))
    return described


def stored_spellings(stored: Iterable[str]) -> dict[str, str]:
    """Each of the stored settings by its spelling now, which differs if it has fewer parameters, as in version 0.1.0.

    A new parameter's default keeps to what the method did before, so the stored runs still stand.
    """
    spellings = {}
    for text in sorted(filter(None, stored), key=len, reverse=True):
        spellings[text] = text
        if not re.search(r'"(method|name)": "[^"]*:', text):
            with contextlib.suppress(InputError):
                spellings[settings_of_method(Method.from_dict(json.loads(text)))] = text
    return spellings


def warn_of_doubts(codes: Iterable[Fingerprint | None], inputs: Inputs) -> None:
    known = list(filter(None, codes))
    if unknown := list(dict.fromkeys(reason for code in known for reason in code.unknown)):
        note(f"Some runs are never reused, since what decides them cannot be identified: {_some(unknown)}.")
    if doubts := list(dict.fromkeys(reason for code in known for reason in code.doubts)):
        note(
            f"Your code may load things while it runs: {_some(doubts)}. Stored runs are reused even if those have "
            "changed, except for files that a worker has seen it open."
        )
    if seen := list(dict.fromkeys(reason for code in known for reason in inputs.doubts(code))):
        note(f"Stored runs are reused even if what your code finds while it runs has changed: {_some(seen)}.")


def _some(reasons: list[str]) -> str:
    if len(reasons) > _MOST_REASONS:
        reasons = [*reasons[:_MOST_REASONS], "..."]
    return "; ".join(reasons)
