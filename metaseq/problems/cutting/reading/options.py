"""The options of cutting."""

from typing import Annotated, Any, Literal

from pydantic import Field

from metaseq.basics.signatures import NAMES_A_FILE, REPEATS
from metaseq.tables.options import TableOptions


class CuttingOptions(TableOptions):
    stock_length: Annotated[Any, REPEATS] = Field(default=None, description="A length of stock. May be repeated.")
    stock: Annotated[Any, NAMES_A_FILE] = Field(
        default=None, description="A file that lists the stock's length, and perhaps its material, cost and quantity."
    )
    kerf: Any = Field(default=None, description="What each cut takes away.")
    trim: Any = Field(default=None, description="What is lost from each object, both ends together.")
    saw_capacity: int | None = Field(default=None, ge=1, description="The objects that one saw cycle cuts.")
    cycle_cost: float | None = Field(default=None, ge=0, description="The cost of a saw cycle (default 1).")
    max_open_stacks: int | None = Field(default=None, ge=1, description="The most stacks that may be open at once.")
    min_remnant: Any = Field(default=None, description="Offcuts from this length on are remnants, not waste.")
    partial: bool | None = Field(default=None, description="If the stock is short, cut what it allows.")
    unit: Literal["mm", "cm", "m", "in", "ft"] | None = Field(
        default=None, description="mm, cm, m, in or ft, for the pieces' lengths if they state none."
    )
