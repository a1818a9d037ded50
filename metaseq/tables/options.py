"""The options that say how to read any file or table."""

from typing import ClassVar, Literal

from pydantic import Field, field_validator

from metaseq.basics.settings import Settings


class TableOptions(Settings):
    """A problem adds its own options in a subclass. A field's description is the help of its flag."""

    row_words: ClassVar[tuple[str, ...]] = ()
    """The values of `rows` that point to the problem."""

    rows: str | None = Field(default=None, description="What each row of a matrix is, such as jobs or tools.")
    layout: Literal["list", "matrix"] | None = Field(
        default=None, description="list or matrix, where numbers could be labels or counts."
    )
    columns: str | None = Field(
        default=None,
        description="Titles for a table without any (job,tool), or what its titles mean (job=Order,tool=Die).",
    )
    delimiter: str | None = Field(default=None, description="What separates the cells of a row.")
    separator: str | None = Field(default=None, description="What separates the labels in a cell, or none.")
    decimal: Literal[".", ","] | None = Field(default=None, description="The decimal mark: . or ,")
    encoding: str | None = Field(default=None, description="The file's encoding, such as cp1250.")
    sheet: str | None = Field(default=None, description="The workbook's sheet.")
    instance: str | int | None = Field(
        default=None, description="The name or number of one instance in a file of several."
    )

    @field_validator("delimiter")
    @classmethod
    def _check_delimiter(cls, delimiter: str | None) -> str | None:
        delimiter = "\t" if delimiter in ("tab", "\\t") else delimiter
        if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
            raise ValueError(f"give one character, or 'tab', not {delimiter!r}")
        return delimiter
