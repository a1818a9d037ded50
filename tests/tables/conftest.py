import pytest
import xlsxwriter


@pytest.fixture
def write(tmp_path):
    """Write a text, or a workbook from its sheets' rows. `change(*sheets)` may do more to that."""

    def write_file(content, name="jobs.csv", change=None):
        if isinstance(content, str):
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(content, "utf-8")
            return tmp_path / name
        with xlsxwriter.Workbook(tmp_path / f"{name}.xlsx") as workbook:
            for title, rows in content.items():
                sheet = workbook.add_worksheet(title)
                for number, row in enumerate(rows):
                    sheet.write_row(number, 0, row)
            if change:
                change(*workbook.worksheets())
        return tmp_path / f"{name}.xlsx"

    return write_file
