"""A public name's entry, in MyST, from its docstring and its declared parameters."""

import ast
import inspect
import itertools
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from enum import Enum
from typing import Any

from docs.generator.names import MEMBERS
from metaseq.basics.settings import Settings, Tuning
from metaseq.core.component import Component

_LIMITS = {"ge": "at least", "gt": "above", "le": "at most"}


def entry(owner: Any, name: str) -> str:
    """Raises `ValueError` for what is not described."""
    thing = getattr(owner, name)
    if not inspect.isclass(thing):
        return _member(owner, name, "function", "data")
    prose, described = _parse(_own_text(thing))
    for base in thing.__mro__[1:]:
        is_ours, is_named = base.__module__.startswith("metaseq."), base.__name__ in MEMBERS
        inherited_prose, inherited = _parse(_own_text(base) if is_ours else "")
        if issubclass(thing, Settings) or not is_named:
            described = inherited | described
        if base.__name__.startswith("_"):  # "What these share. <What that is.>"
            prose += f"\n\n{inherited_prose.partition('. ')[2]}"
    if not prose.strip():
        raise ValueError(f"{name} has no docstring")
    is_settings = issubclass(thing, Settings)
    body = [prose, _kinship(thing), _fields(thing, described, prose) if is_settings else _list(described)]
    body += [_member(thing, member, "method", "attribute") for member in MEMBERS.get(name, "").split()]
    is_made = (
        not (is_settings or issubclass(thing, Exception | Enum)) and name != "OrderSearch" and inspect.ismodule(owner)
    )
    return _directive("::::", "class", name + (_signature(thing) if is_made else ""), body)


def _member(owner: Any, name: str, if_called: str, if_read: str) -> str:
    thing = getattr(owner, name)
    thing = getattr(thing, "py_func", thing)
    is_called = inspect.isfunction(thing) or inspect.ismethod(thing)
    text = inspect.getdoc(thing) if is_called or hasattr(thing, "__get__") else _text_after_assignment(owner, name)
    if not text:
        raise ValueError(f"{name} of {owner.__name__} has no docstring")
    prose, described = _parse(text)
    kind, title = (if_called, name + _signature(thing)) if is_called else (if_read, name)
    return _directive(":::", kind, title, [prose, _list(described)])


def _directive(fence: str, kind: str, title: str, body: Iterable[str]) -> str:
    return "\n\n".join([f"{fence}{{py:{kind}}} {title}", *filter(None, body), fence])


def _own_text(kind: type) -> str:
    return inspect.cleandoc(vars(kind).get("__doc__") or "")


def _text_after_assignment(owner: Any, name: str) -> str | None:
    """Python keeps no docstring of a constant, so it is read from the source."""
    if inspect.ismodule(owner):
        imports = (node for node in ast.parse(inspect.getsource(owner)).body if isinstance(node, ast.ImportFrom))
        homes = [sys.modules[node.module] for node in imports if name in (alias.name for alias in node.names)]
    else:
        homes = [base for base in owner.__mro__ if base.__module__.startswith("metaseq.")]
    for home in homes:
        body = ast.parse(inspect.getsource(home)).body
        for statement, following in itertools.pairwise(body if inspect.ismodule(home) else body[0].body):
            if re.match(rf"{name}\b", ast.unparse(statement)) and isinstance(following, ast.Expr):
                return following.value.value
    return None


def _parse(text: str) -> tuple[str, dict[str, str]]:
    """The prose, and the lines under Args or Attributes by the names that they describe."""
    prose, *listed = re.split(r"^(?:Args|Attributes):\n", text, flags=re.MULTILINE)
    items = re.findall(r"^ {4}(\w[\w, ]*): (.*(?:\n {8}.*)*)", "".join(listed), flags=re.MULTILINE)
    return prose.strip(), {names: " ".join(words.split()) for names, words in items}


def _list(described: Mapping[str, str]) -> str:
    return "\n".join(f"- **{names}**: {words}" for names, words in described.items())


def _signature(thing: Any) -> str:
    parameters = [
        parameter.replace(annotation=_plain(parameter.annotation))
        for parameter in inspect.signature(thing).parameters.values()
        if parameter.name != "self"
    ]
    returned = inspect.Signature.empty if inspect.isclass(thing) else _plain(inspect.signature(thing).return_annotation)
    return str(inspect.Signature(parameters, return_annotation=returned))


class _Spelt(str):
    __repr__ = str.__str__


def _plain(annotation: Any) -> Any:
    """A type without its modules. NumPy's, which run over many lines, are only called arrays."""
    if annotation is inspect.Signature.empty:
        return annotation
    text = annotation if isinstance(annotation, str) else inspect.formatannotation(annotation)
    text = re.sub(r"ForwardRef\('(\w+)'\)|\b(?:\w+\.)+", lambda match: match[1] or "", text)
    text = re.sub(r"Annotated\[(\w+), [^]]*\]", r"\1", text)
    is_array = re.search("ndarray|NDArray|_Array|SupportsArray", text)
    return _Spelt("array" + " | None" * text.endswith(("None", "NoneType]")) if is_array else text)


def _kinship(kind: type) -> str:
    if not issubclass(kind, Component) or inspect.isabstract(kind):
        return ""
    needs = f" It needs the capabilities {', '.join(f'`{need}`' for need in kind.needs)}." * bool(kind.needs)
    return f"In files this {kind.role} is `{kind.name}`.{needs}"


def _fields(kind: type[Settings], described: Mapping[str, str], prose: str) -> str:
    by_name = {}
    for names, words in described.items():
        first, *others = names.split(", ")
        together = " and ".join(f"`{name}`" for name in others)
        by_name |= {first: f"With {together}: {words}" if others else words} | dict.fromkeys(others, f"See `{first}`.")
    lines = []
    for name, field in kind.model_fields.items():
        if name not in by_name and f"`{name}`" not in " ".join([prose, *described.values()]):
            raise ValueError(f"the parameter {name} of {kind.__name__} is not described")
        default = "required" if field.is_required() else f"default `{_value(field.default)}`"
        notes = [f"`{_plain(field.annotation)}`", default, *(note for rule in field.metadata for note in _notes(rule))]
        lines.append(f"- **{name}** ({'; '.join(notes)}){': ' * (name in by_name)}{by_name.get(name, '')}")
    return "\n".join(lines)


def _value(value: Any) -> str:
    if isinstance(value, Component):
        given = (f"{key}={_value(own)}" for key, own in value if key in value.model_fields_set)
        return f"{type(value).__name__}({', '.join(given)})"
    return f"[{', '.join(map(_value, value))}]" if isinstance(value, tuple | list) else repr(value)


def _notes(rule: Any) -> Iterator[str]:
    yield from (f"{words} {getattr(rule, key):g}" for key, words in _LIMITS.items() if hasattr(rule, key))
    if isinstance(rule, Tuning) and isinstance(rule.space, tuple):
        yield f"tuned from {rule.space[0]:g} to {rule.space[1]:g}"
    elif isinstance(rule, Tuning):
        yield f"tuned over any {rule.space.role}" if inspect.isclass(rule.space) else f"tuned over `{rule.space}`"
