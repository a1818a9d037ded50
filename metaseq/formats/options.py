"""The options of `read`, which are also flags of the command line and keys of a campaign."""

from collections.abc import Iterable
from typing import Any, Literal

from pydantic import field_validator

from metaseq.core.errors import InputError, unknown
from metaseq.core.settings import Settings, param

PROBLEMS = ("tool-switching", "open-stacks", "cutting")

_OWN_OPTIONS = {
    "tool-switching": ("capacity", "loaded"),
    "cutting": ("stock_length", "stock", "kerf", "trim", "saw_capacity", "cycle_cost", "max_open_stacks"),
}


class ReadOptions(Settings):
    """See `metaseq.read`."""

    problem: str | None = None
    capacity: int | None = param(None, low=1)
    loaded: tuple[str, ...] | None = None
    stock_length: Any = None
    stock: Any = None
    kerf: Any = None
    trim: Any = None
    saw_capacity: int | None = param(None, low=1)
    cycle_cost: float | None = param(None, low=0)
    max_open_stacks: int | None = param(None, low=1)
    rows: Literal["jobs", "tools", "patterns", "pieces"] | None = None
    layout: Literal["list", "matrix"] | None = None
    columns: str | None = None
    delimiter: str | None = None
    separator: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None
    instance: str | int | None = None

    @field_validator("problem")
    @classmethod
    def _check_problem(cls, problem: str | None) -> str | None:
        if problem is not None and problem not in PROBLEMS:
            raise unknown("problem", problem, PROBLEMS)
        return problem

    @field_validator("loaded", mode="before")
    @classmethod
    def _split_labels(cls, labels: Any) -> Any:
        if isinstance(labels, str):
            return [label.strip() for label in labels.split(",") if label.strip()]
        if isinstance(labels, Iterable):
            return [str(label) for label in labels]
        return labels if labels is None else [str(labels)]

    @field_validator("delimiter")
    @classmethod
    def _check_delimiter(cls, delimiter: str | None) -> str | None:
        delimiter = "\t" if delimiter in ("tab", "\\t") else delimiter
        if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
            raise ValueError(f"give one character, or 'tab', not {delimiter!r}")
        return delimiter

    @property
    def implied_problem(self) -> str | None:
        """The problem that was named, or that the other options point to."""
        by_rows = {
            "jobs": "tool-switching",
            "tools": "tool-switching",
            "patterns": "open-stacks",
            "pieces": "open-stacks",
        }
        owners = (kind for kind, keys in _OWN_OPTIONS.items() if any(getattr(self, key) is not None for key in keys))
        return self.problem or next(owners, None) or by_rows.get(self.rows or "")

    def check_suits(self, problem: str) -> None:
        """Refuse options that belong to another problem, rather than ignore them."""
        for kind, keys in _OWN_OPTIONS.items():
            for key in keys:
                if kind != problem and getattr(self, key) is not None:
                    raise InputError(f"--{key.replace('_', '-')} is for {kind}, but this was read as {problem}")
