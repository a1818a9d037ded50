"""Self-contained HTML pages of facts, tables and pictures."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jinja2

from metaseq.output.figures.style import as_data_url
from metaseq.output.grids import Bold, Grid, cell_text

_MOST_UPRIGHT = 10
"""A page with a table of more columns is printed in landscape."""


class Section(NamedTuple):
    """`key` names the files of its table or picture. A `folded` one opens on a click."""

    key: str
    title: str
    text: str = ""
    grid: Grid | None = None
    figure: Any = None
    folded: bool = False
    on_new_page: bool = False


def page(title: str, facts: Mapping[str, str], sections: Sequence[Section], finding: Sequence[str] = ()) -> str:
    environment = jinja2.Environment(loader=jinja2.PackageLoader(__package__), autoescape=True, trim_blocks=True)
    environment.filters |= {"show": cell_text, "data_url": as_data_url}
    environment.tests["bold"] = lambda cell: isinstance(cell, Bold)
    is_wide = any(section.grid and len(section.grid.titles) > _MOST_UPRIGHT for section in sections)
    template = environment.get_template("page.html")
    return template.render(title=title, finding=finding, facts=facts, sections=sections, is_wide=is_wide)
