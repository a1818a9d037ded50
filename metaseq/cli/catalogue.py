"""`metaseq generate` and `metaseq methods`."""

import inspect
import json
import typing
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from metaseq.cli.flags import given, with_flags
from metaseq.core.component import Component
from metaseq.core.errors import InputError
from metaseq.core.files import make_folder, write_text
from metaseq.core.settings import Tuning
from metaseq.export.tables import Grid, as_text
from metaseq.formats.benchmarks import as_benchmark
from metaseq.problems import generators

generate = typer.Typer(
    help="Draw random instances in the benchmark formats.", no_args_is_help=True, rich_markup_mode=None
)


def _generator_command(kind: str) -> Callable[..., None]:
    flags = {
        name: (
            next(iter(typing.get_args(field.annotation)), field.annotation),
            "Required." if field.is_required() else f"Default: {field.default}.",
        )
        for name, field in generators.GENERATORS[kind].model_fields.items()
        if name not in ("saw_capacity", "max_open_stacks")  # The file format has no place for these.
    }

    @with_flags(flags)
    def command(
        seed: int = 1,
        count: int = 1,
        out: Annotated[Path | None, typer.Option(help="A folder for the files; else one instance is printed.")] = None,
        **settings: Any,
    ) -> None:
        if out is None and count != 1:
            raise InputError("several instances need a folder: give --out")
        for problem in generators.generate(kind, count=count, seed=seed, **given(settings)):
            if out is None:
                print(as_benchmark(problem), end="")
                continue
            path, text = make_folder(out) / f"{problem.name}.txt", as_benchmark(problem)
            if path.exists() and path.read_bytes() != text.encode():
                raise InputError(f"{path} holds another instance; choose another folder")
            write_text(path, text)
            print(path)

    return command


for _kind, _generator in generators.GENERATORS.items():
    generate.command(_kind, help=inspect.getdoc(_generator))(_generator_command(_kind))


def methods(
    name: Annotated[str | None, typer.Argument(help="Show this one's description and parameters.")] = None,
) -> None:
    """List the methods and their parts, or describe one."""
    if name is None:
        known = [kind for kind in Component.known().values() if "closing-order" not in kind.needs]
        known.sort(key=lambda kind: (kind.name_key != "method", kind.role if kind.name_key != "method" else ""))
        rows = [
            (
                kind.name,
                "method" if kind.name_key == "method" else kind.role,
                ", ".join(kind.needs),
                _description(kind).partition("\n")[0],
            )
            for kind in known
        ]
        print(as_text(Grid(("name", "role", "needs", ""), rows)))
        return
    kind = Component.named(name)
    print(f"{kind.name}: {_description(kind)}")
    for base in kind.__mro__[1:]:
        if base.__name__.startswith("_") and (shared := _description(base)):
            print(f"\n{shared}")
    if parameters := [(key, _default(field), _space(field)) for key, field in kind.model_fields.items()]:
        print(f"\n{as_text(Grid(('parameter', 'default', 'tuned over'), parameters))}")


def _description(kind: type) -> str:
    return inspect.cleandoc(vars(kind).get("__doc__") or "")


def _default(field: Any) -> str:
    return "(required)" if field.is_required() else json.dumps(field.default, default=lambda part: part.name)


def _space(field: Any) -> str:
    space = next((entry.space for entry in field.metadata if isinstance(entry, Tuning)), "")
    if isinstance(space, tuple):
        return f"{space[0]} to {space[1]}"
    return f"any {space.role}" if isinstance(space, type) and issubclass(space, Component) else str(space)
