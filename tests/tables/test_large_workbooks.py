"""A small workbook that stands for a huge one is refused before it is loaded."""

import io
import zipfile

import pytest
import python_calamine
import xlsxwriter

import metaseq as ms

LONG = "x" * 32_000
ROWS = 4000
SHARED = '<row><c t="s"><v>0</v></c></row>'
SHEET = '<sheet name="{}" sheetId="1" r:id="rId1"/>'


def workbook(path, rows, after="", sheets=1):
    """One whose only shared text is long, with this XML for its rows."""
    with xlsxwriter.Workbook(buffer := io.BytesIO()) as made:
        made.add_worksheet("0").write(0, 0, LONG)
    with zipfile.ZipFile(buffer) as source, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            text = source.read(name).decode()
            if name.endswith("sheet1.xml"):
                text = f"{text.partition('<sheetData>')[0]}<sheetData>{rows}</sheetData>{after}</worksheet>"
            target.writestr(name, text.replace(SHEET.format(0), "".join(map(SHEET.format, range(sheets)))))
    return path


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"rows": "".join(f'<row><c r="A{row + 1}" t="s"><v>0</v></c></row>' for row in range(ROWS))}, "characters"),
        ({"rows": SHARED * ROWS}, "characters"),
        ({"rows": SHARED.replace(">0<", ">&#48;<") * ROWS}, "characters"),
        ({"rows": SHARED * 100, "sheets": 40}, "characters"),
        (
            {
                "rows": SHARED + "<row><c><v>1</v></c></row>" * ROWS,
                "after": f'<mergeCells><mergeCell ref="A1:A{ROWS}"/></mergeCells>',
            },
            "characters",
        ),
        ({"rows": "<row>" + "<c/>" * 9000 + "<c><v>1</v></c></row>" + '<row r="9000"><c><v>1</v></c></row>'}, "cells"),
        ({"rows": '<row><c r="A1"><v>1</v></c><c r="ZZ9000"><v>1</v></c></row>', "sheets": 9}, "cells"),
    ],
    ids=["shared", "without places", "spelt otherwise", "one part", "merged", "far off", "many sheets"],
)
def test_what_would_fill_the_memory_is_refused(parts, message, tmp_path, monkeypatch):
    monkeypatch.setattr(python_calamine, "CalamineWorkbook", None)
    with pytest.raises(ms.InputError, match=f"{message}[,;]"):
        ms.read(workbook(tmp_path / "large.xlsx", **parts), "open-stacks")


def test_one_long_note_among_many_short_cells_is_read(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "jobs.xlsx") as made:
        sheet = made.add_worksheet()
        sheet.write_row(0, 0, ["job", "tool", "note"])
        for row in range(1, ROWS):
            sheet.write_row(row, 0, [f"J{row % 50}", f"T{row % 7}", LONG if row == 1 else ""])
    assert ms.read(tmp_path / "jobs.xlsx", capacity=7).size == 50
