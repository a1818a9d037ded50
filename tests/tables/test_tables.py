"""A table gives the same problem however it was saved, and what is ambiguous is refused."""

import csv
import io
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xlsxwriter

import metaseq as ms

JOBS = {"007": {"fresa Ø12", "T2"}, "Peça 2": {"T2", "T3"}, "B": {"fresa Ø12", "T3", "T4"}}
TOOLS = ["fresa Ø12", "T2", "T3", "T4"]
LAYOUTS = {
    "pairs": [["job", "tool"], *([job, tool] for job in JOBS for tool in sorted(JOBS[job]))],
    "one cell": [["Job", "Tools"], *([job, ", ".join(sorted(JOBS[job]))] for job in JOBS)],
    "across": [["Job", "Tool 1", "Tool 2", "Tool 3"], *([job, *sorted(JOBS[job]), ""][:4] for job in JOBS)],
    "matrix": [["job", *TOOLS], *([job, *(str(int(tool in JOBS[job])) for tool in TOOLS)] for job in JOBS)],
    "turned": [["tool", *JOBS], *([tool, *("x" * (tool in JOBS[job]) for job in JOBS)] for tool in TOOLS)],
}
CUT_LIST = [["Label", "Length", "Qty"], ["007", "1.5", "4"], ["Peça", "2.25", "1200"]]
CHANGES = {
    "clean": lambda rows: rows,
    "title": lambda rows: [["Week 12, machine 3"], [], *rows],
    "empty rows": lambda rows: [line for row in rows for line in (row, [""] * len(row))],
    "spaces": lambda rows: [[f" {cell}\xa0" for cell in row] for row in rows],
    "upper case": lambda rows: [[rows[0][0].upper(), *rows[0][1:]], *rows[1:]],
    "last column first": lambda rows: [[row[-1], *row[:-1]] for row in rows],
    "extra column": lambda rows: [[*row, "checked" if index else "Remark"] for index, row in enumerate(rows)],
    "indented": lambda rows: [["", *row] for row in rows],
    "repeated header": lambda rows: [*rows[:2], rows[0], *rows[2:]],
}


def text(rows, delimiter=",", newline="\n"):
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter, lineterminator=newline).writerows(rows)
    return buffer.getvalue()


def workbook(*sheets):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        for name, rows in sheets:
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return buffer.getvalue()


FORMS = {
    "utf-8": lambda rows: text(rows).encode(),
    "mark and CRLF": lambda rows: text(rows, newline="\r\n").encode("utf-8-sig"),
    "utf-16 tabs": lambda rows: text(rows, "\t").encode("utf-16"),
    "bare utf-16": lambda rows: text(rows).encode("utf-16-be"),
    "cp1252 CR": lambda rows: text(rows, ";", "\r").replace(".", ",").encode("cp1252"),
    "sep line": lambda rows: ("sep=|\n" + text(rows, "|")).encode(),
    "xlsx": lambda rows: workbook(("Cover", [["Plan"]]), ("Data", rows)),
}


@pytest.fixture
def read(tmp_path):
    def read_content(content, **options):
        (tmp_path / "input.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return ms.read(tmp_path / "input.csv", **options)

    return read_content


def as_sets(problem):
    names = getattr(problem, "tools", None) or problem.pieces
    return {
        label: {names[row] for row in np.flatnonzero(column)} for label, column in zip(problem.labels, problem.matrix.T)
    }


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("change", CHANGES)
def test_every_layout_in_every_form(read, change, form):
    for layout, rows in LAYOUTS.items():
        assert as_sets(read(FORMS[form](CHANGES[change](rows + rows[-1:])), capacity=3)) == JOBS, layout
    assert read(FORMS[form](CHANGES[change](CUT_LIST)), stock_length=6).pieces == (
        ("007", 1.5, 4),
        ("Peça", 2.25, 1200),
    )


@pytest.mark.parametrize(
    "data",
    [
        JOBS,
        {"job": list(JOBS), "tools": list(JOBS.values())},
        [{"job": job, "tool": tool} for job, tool in LAYOUTS["pairs"][1:]],
        LAYOUTS["across"],
        pa.table({"job": list(JOBS), "tools": [sorted(tools) for tools in JOBS.values()]}),
        pd.DataFrame(LAYOUTS["pairs"][1:], columns=["Job", "Tool"]),
        pd.DataFrame([[tool in JOBS[job] for job in JOBS] for tool in TOOLS], pd.Index(TOOLS, name="tool"), list(JOBS)),
    ],
)
def test_python_tables(data):
    assert as_sets(ms.read(data, capacity=3)) == JOBS


def test_arrays_need_their_orientation():
    matrix = np.array([[1, 0, 2], [0, 1, 1]])
    assert as_sets(ms.read(matrix, rows="patterns")) == {"1": {"1", "3"}, "2": {"2", "3"}}
    assert ms.read(matrix, rows="tools", capacity=2).size == 3
    with pytest.raises(ms.InputError, match="rows="):
        ms.read(matrix, capacity=2)


@pytest.mark.parametrize(
    ("content", "flag", "settled", "expected"),
    [
        (",a,b\nc,1,0\nd,1,1\n", "--rows", {"rows": "jobs"}, {"c": {"a"}, "d": {"a", "b"}}),
        ("0 1 0 0\n1 1 0 0\n", "--rows", {"rows": "jobs"}, {"1": {"2"}, "2": {"1", "2"}}),
        ("J1,T1,T2\nJ2,T2\n", "--columns", {"columns": "job,tools"}, {"J1": {"T1", "T2"}, "J2": {"T2"}}),
        ("Lot,Die\nA,d1\nA,d2\n", "--columns", {"columns": "job=Lot,tool=Die"}, {"A": {"d1", "d2"}}),
        ("job,tools\nA,saw drill\n", "--separator", {"separator": " "}, {"A": {"saw", "drill"}}),
    ],
)
def test_what_is_unclear_names_its_option(read, content, flag, settled, expected):
    with pytest.raises(ms.InputError, match=flag):
        read(content, capacity=3)
    assert as_sets(read(content, capacity=3, **settled)) == expected


@pytest.mark.parametrize(
    ("cells", "lengths"),
    [
        (["23 1/2", "24-1/4", "3/4", "23½", "2' 6\""], [23.5, 24.25, 0.75, 23.5, 30]),
        (["1,250", "2,5"], [1.25, 2.5]),
        (["1,250", "2.5"], [1250, 2.5]),
        (["1.250,5", "2 000", "0,125"], [1250.5, 2000, 0.125]),
        (["1200 mm", "1.2e3"], [1200, 1200]),
    ],
)
def test_numbers_as_people_write_them(read, cells, lengths):
    rows = [["label", "length", "qty"], *([index, cell, 1] for index, cell in enumerate(cells))]
    assert [piece.length for piece in read(text(rows, ";"), stock_length=5000).pieces] == lengths


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("length;qty\n1,250;2\n", {"stock_length": 9000}, "line 2.*1.250 or 1250.*--decimal"),
        ("length,qty\n1,5,2\n", {"stock_length": 9}, "more cells than the header"),
        ("length,qty\n5 cm,1\n7 mm,1\n6,1\n", {"stock_length": 90}, "6 has no unit"),
        ("label,length,qty\nleg,,2\n", {"stock_length": 9}, r"line 2 \(leg\): the length is missing"),
        ("label,length,qty\nleg,long,2\n", {"stock_length": 9}, "'long' is not a number"),
        ("length,qty\n5,2\n", {}, "--stock-length"),
        ("job,tool\nA,T\n", {}, "--capacity"),
        ("pattern,piece\nA,B\n", {"capacity": 3}, "--capacity is for tool-switching"),
        ("job,a,b\nA,1,0\nB,1,?\nC,0,1\n", {"capacity": 3}, r"line 3, column 3: '\?'"),
        ('job,tool\nA,"T1\nB,T2\n', {"capacity": 3}, "line 2: a quotation mark"),
        ("", {}, "empty"),
        (b"\x89PNG\r\n\x1a\n\x00\x01", {}, "no text file|not in utf-16"),
        (workbook(("One", CUT_LIST), ("Two", CUT_LIST)), {"stock_length": 9}, "--sheet: One, Two"),
        ("job,tool\nA,T\n", {"capcity": 3}, "did you mean 'capacity'"),
    ],
)
def test_errors_name_the_place_and_the_cause(read, content, options, message):
    with pytest.raises(ms.InputError, match=message):
        read(content, **options)


def test_assumptions_are_said(read, caplog):
    cyrillic = "job;tool\nКорпус редуктора;сверло спиральное\nКрышка подшипника;фреза торцевая\n"
    assert read(cyrillic.encode("cp1251"), capacity=1, separator="none").labels[0] == "Корпус редуктора"
    assert read("length,qty\n5,2\n5,3\nTotal,5\n", stock_length=9).pieces == (("5", 5, 5),)
    assert read("job,tool\nA,T1\n,T2\n", capacity=3, loaded="T9").summary() == "1 job, 3 tools, capacity 3, 1 loaded"
    for said in "cp1251", "added up", "Line 4 (Total)", "row above", "T9":
        assert said in caplog.text


def test_stock_comes_from_a_sheet_a_file_or_python(read, tmp_path):
    stock, expected = (
        [["Length", "Cost", "Available"], [6, 2.5, 300], [3, 1, ""]],
        ((6, 2.5, 300), (3, 1, None)),
    )
    (tmp_path / "stock.csv").write_text(text(stock))
    assert read(workbook(("Order", CUT_LIST), ("Stock", stock))).stock == expected
    assert read(text(CUT_LIST), stock=tmp_path / "stock.csv").stock == expected
    assert ms.read({1.5: 4}, stock=[(6, 2.5, 300), (3, 1)]).stock == expected
    (tmp_path / "a_items.csv").write_text("ID,X,COPIES,NESTING_LENGTH\n0,290,1,-5\n")
    (tmp_path / "a_bins.csv").write_text("ID,X,COST,COPIES\n0,3000,3000,7\n")
    assert ms.read(tmp_path / "a_items.csv").summary() == "1 piece of 1 kind, stock 3000, kerf 5"


def test_limits(read, tmp_path):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(201 * 2**20)
    with pytest.raises(ms.InputError, match="more than 200 MB"):
        ms.read(tmp_path / "huge.csv")
    with pytest.raises(ms.InputError, match="20,001 jobs"):
        read("job,tool\n" + "".join(f"J{job},T\n" for job in range(30_000)), capacity=1)
    with zipfile.ZipFile(bomb := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/workbook.xml", bytes(201 * 2**20))
    with pytest.raises(ms.InputError, match="unpacks to more"):
        read(bomb.getvalue())
    with xlsxwriter.Workbook(far := io.BytesIO()) as book:
        book.add_worksheet().write("XFD1048576", 1)
    with pytest.raises(ms.InputError, match="stray cells"):
        read(far.getvalue())
