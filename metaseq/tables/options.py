"""The options that say how to read any file or table."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, field_validator

from metaseq.basics.settings import Settings
from metaseq.basics.signatures import REPEATS


class TableOptions(Settings):
    """The options of a problem that has formats. It adds its own in a subclass, and each field becomes a flag.

    A field's pydantic `description` is the help of its flag. The fields here are those that `read` describes: `rows`,
    `layout`, `columns`, `delimiter`, `separator`, `decimal`, `encoding`, `sheet` and `instance`.

    Attributes:
        hidden: "include" or "skip", for a workbook's hidden rows.
        spelling: "exact" keeps labels such as T1, t1 and T01 apart.
    """

    row_words: ClassVar[tuple[str, ...]] = ()
    """The values of `rows` that point to the problem."""

    rows: str | None = Field(default=None, description="What each row of a matrix is, such as jobs or tools.")
    layout: Literal["list", "matrix"] | None = Field(
        default=None, description="list or matrix, where numbers could be labels or counts."
    )
    columns: Annotated[str | None, REPEATS] = Field(
        default=None,
        description="Titles for a table without any (job,tool), or what its titles mean (job=Order,tool=Die).",
    )
    delimiter: str | None = Field(default=None, description="What separates the cells of a row.")
    separator: str | None = Field(default=None, description="What separates the labels in a cell, or none.")
    decimal: Literal[".", ","] | None = Field(default=None, description="The decimal mark: . or ,")
    encoding: str | None = Field(default=None, description="The file's encoding, such as cp1250.")
    sheet: str | None = Field(default=None, description="The workbook's sheet.")
    hidden: Literal["include", "skip"] | None = Field(
        default=None, description="include or skip, for a workbook's hidden rows."
    )
    spelling: Literal["exact"] | None = Field(default=None, description="exact: T1, t1 and T01 are different labels.")
    instance: str | int | None = Field(
        default=None, description="The name or number of one instance in a file of several."
    )

    @field_validator("columns", mode="before")
    @classmethod
    def _join_columns(cls, columns: Any) -> Any:
        return ",".join(map(str, columns)) if isinstance(columns, list | tuple) else columns

    @field_validator("delimiter")
    @classmethod
    def _check_delimiter(cls, delimiter: str | None) -> str | None:
        delimiter = "\t" if delimiter in ("tab", "\\t") else delimiter
        if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
            raise ValueError(f"give one character, or 'tab', not {delimiter!r}")
        return delimiter
