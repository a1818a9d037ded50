"""A method as Python that a person can read: it names only what differs from the defaults."""

from typing import Any

from metaseq.basics.errors import InputError
from metaseq.core.component import Component
from metaseq.core.roles import Method

_WIDTH = 100
_INDENT = "    "


def as_python(method: Method, capabilities: frozenset[str]) -> str:
    """Return a module whose `method` runs as this one does on problems with these capabilities."""
    plain = _pruned(method, lambda part: part, method.completed(capabilities), capabilities)
    own = sorted({type(part).__module__ for part in method.parts() if not part.is_built_in()})
    imports = "".join(f"import {module}\n" for module in own)
    return f"{imports}import metaseq as ms\n\nmethod = {_spelt(plain, '', len('method = '))}\n"


def _pruned(value: Any, within: Any, whole: Method, capabilities: frozenset[str]) -> Any:
    """Return a value with each field left out that would be filled in the same. `within` puts it into its method."""
    if isinstance(value, tuple):
        parts = list(value)
        for index, part in enumerate(value):

            def in_place(changed: Any, index: int = index) -> Any:
                return within((*parts[:index], changed, *parts[index + 1 :]))

            parts[index] = _pruned(part, in_place, whole, capabilities)
        return tuple(parts)
    if not isinstance(value, Component):
        return value
    kind, fields = type(value), dict(value)
    for key in list(fields):
        others = {other: field for other, field in fields.items() if other != key}
        try:
            is_needless = within(kind(**others)).completed(capabilities).to_dict() == whole.to_dict()
        except InputError:
            is_needless = False
        if is_needless:
            fields = others
    for key in fields:

        def in_field(changed: Any, key: str = key) -> Any:
            return within(kind(**fields | {key: changed}))

        fields[key] = _pruned(fields[key], in_field, whole, capabilities)
    return kind(**fields)


def _spelt(value: Any, indent: str, column: int) -> str:
    """Spell a value that begins at a column: on one line if it fits, and else with a line for each of its members."""
    if isinstance(value, Component):
        module = "ms" if value.is_built_in() else type(value).__module__
        opening, closing = f"{module}.{type(value).__qualname__}(", ")"
        members = [(f"{key}=", field) for key, field in value if key in value.model_fields_set]
    elif isinstance(value, tuple):
        opening, closing = "[", "]"
        members = [("", member) for member in value]
    elif isinstance(value, str) and value.replace("-", "").isalnum():
        return f'"{value}"'
    else:
        return repr(value)
    inner = indent + _INDENT
    spelt = [label + _spelt(member, inner, len(inner + label)) for label, member in members]
    line = f"{opening}{', '.join(spelt)}{closing}"
    if "\n" not in line and column + len(line) < _WIDTH:
        return line
    return opening + "".join(f"\n{inner}{member}," for member in spelt) + f"\n{indent}{closing}"
