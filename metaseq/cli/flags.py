"""Flags that are made from settings, so that each is declared once."""

import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any

import typer

READ_FLAGS: dict[str, tuple[type, str]] = {
    "problem": (str, "tool-switching, open-stacks or cutting; detected if left out."),
    "capacity": (int, "Tool switching: the tools that the magazine holds."),
    "loaded": (str, "Tool switching: the tools in the magazine at the start, parted by commas."),
    "stock_length": (str, "Cutting: the length of the stock."),
    "stock": (str, "Cutting: a file that lists the stock's length, cost and quantity."),
    "kerf": (str, "Cutting: what each cut takes away."),
    "trim": (str, "Cutting: what is lost from each object, both ends together."),
    "saw_capacity": (int, "Cutting: the objects that one saw cycle cuts."),
    "cycle_cost": (float, "Cutting: the cost of a saw cycle (default 1)."),
    "max_open_stacks": (int, "Cutting: the most stacks that may be open at once."),
    "rows": (str, "What each row of a matrix is: jobs, tools, patterns or pieces."),
    "layout": (str, "list or matrix, where numbers could be labels or counts."),
    "columns": (
        str,
        "Titles for a table without any (job,tool), or what its titles mean (job=Order,tool=Die).",
    ),
    "delimiter": (str, "What parts the cells of a row."),
    "separator": (str, "What parts the labels in a cell, or none."),
    "decimal": (str, "The decimal mark: . or ,"),
    "encoding": (str, "The file's encoding, such as cp1250."),
    "sheet": (str, "The workbook's sheet."),
    "instance": (str, "The name or number of one instance in a file of several."),
}


def with_flags(flags: Mapping[str, tuple[Any, str]]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command that takes `**options` an optional flag for each name, with its type and help."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        signature = inspect.signature(command)
        added = [
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=None,
                annotation=Annotated[kind | None, typer.Option(help=text)],
            )
            for name, (kind, text) in flags.items()
        ]
        *own, options = signature.parameters.values()
        command.__signature__ = signature.replace(parameters=[*own, *added])  # type: ignore[attr-defined]
        command.__annotations__ = {flag.name: flag.annotation for flag in (*own, *added) if flag is not options}
        return command

    return decorate


def given(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}
