"""A report as files."""

import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path

from metaseq.basics.files import make_folder, replacing, write_text
from metaseq.plots.style import render
from metaseq.tables.grids import Grid, as_csv, as_markdown
from metaseq.tables.latex import as_latex
from metaseq.tables.pages import Section, page
from metaseq.tables.typesetting import in_blocks, plain, typeset

_MOST_ROWS_SHOWN = 3000
_TABLE_FORMS = "csv", "md", "tex"
_FIGURE_FORMS = "svg", "pdf"


def publish(
    folder: Path, title: str, finding: Sequence[str], facts: Mapping[str, str], sections: Sequence[Section]
) -> Path:
    """Write the page, and each table and figure as files. An empty section's files from an earlier report go."""
    shown = []
    for section in sections:
        blocks, texts = None, []
        if section.grid and section.grid.rows:
            blocks = in_blocks(set_out := typeset(section.grid))
            texts = [as_csv(plain(section.grid)), as_markdown(set_out), as_latex(blocks)]
        pictures = [render(section.figure, form) for form in _FIGURE_FORMS if section.figure]
        _replace(folder / "tables", section.key, _TABLE_FORMS, [text.encode() for text in texts])
        _replace(folder / "figures", section.key, _FIGURE_FORMS, pictures)
        if texts or pictures:
            shown.append(_shortened(section._replace(grid=blocks, figure=pictures and pictures[0])))
    write_text(make_folder(folder) / "report.html", page(title, facts, shown, finding))
    return folder / "report.html"


def _replace(folder: Path, stem: str, extensions: Sequence[str], contents: Sequence[bytes]) -> None:
    for extension, content in itertools.zip_longest(extensions, contents):
        if content is None:
            (folder / f"{stem}.{extension}").unlink(missing_ok=True)
        else:
            with replacing(make_folder(folder) / f"{stem}.{extension}") as file:
                file.write(content)


def _shortened(section: Section) -> Section:
    if not section.grid or len(section.grid.rows) <= _MOST_ROWS_SHOWN:
        return section
    text = f"{section.text} The first {_MOST_ROWS_SHOWN:,} rows; tables/{section.key}.csv has all."
    return section._replace(grid=Grid(section.grid.titles, section.grid.rows[:_MOST_ROWS_SHOWN]), text=text)
