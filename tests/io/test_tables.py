"""Tables as people save them."""

import re
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from brwfit.common.errors import InputError
from brwfit.common.files import csv_text
from brwfit.io.tables.numerals import readings
from brwfit.io.tables.reading import read_header, read_table

PLAIN = "image,time_h\nplaté.png,1.5\nb.png,24\n"
SAVED = {
    "plain": PLAIN.encode(),
    "bom and crlf": PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
    "old mac": PLAIN.replace("\n", "\r").encode(),
    "unicode text": PLAIN.replace(",", "\t").encode("utf-16"),
    "windows": PLAIN.encode("cp1252") + b"\x1a",
    "decimal comma": "image;time_h\nplaté.png;1,5\nb.png;24\n".encode(),
    "quoted decimal comma": 'image,time_h\nplaté.png,"1,5"\nb.png,24'.encode(),
    "sep line": "sep=;\nimage;time_h\nplaté.png;1,5\nb.png;24\n".encode("utf-8-sig"),
    "padded": ' Image , "TIME H" ,,\n\nplaté.png , 1.5 ,,\n,,,\nb.png,24,,\n\n'.encode(),
    "title": ("Plates; May, June, July\n\n" + PLAIN + "# the end\n").encode(),
    "pandas index": ",image,time_h\n0,platé.png,1.5\n1,b.png,24.0\n".encode(),
    "joined files": "image,time_h\nplaté.png,1.5\nimage,time_h\nb.png,24\n".encode(),
}


def numbers(table, column):
    table.require(column)
    return [row.number(column) for row in table.rows]


def table_of(tmp_path, content):
    path = tmp_path / "table.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_table(path, ["image", "x"])


def workbook_of(tmp_path, merge=None, **sheets):
    workbook = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = workbook.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if merge:
        sheet.merge_cells(merge)
    workbook.save(tmp_path / "table.xlsx")
    return tmp_path / "table.xlsx"


@pytest.mark.parametrize("form", SAVED)
def test_every_way_of_saving_gives_the_same_table(tmp_path, form):
    table = table_of(tmp_path, SAVED[form])
    assert [row.text("image") for row in table.rows] == ["platé.png", "b.png"]
    assert numbers(table, "time_h") == [1.5, 24]
    assert read_header(table.path, ["image"]) == ["image", "time_h"]


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("x\n1.234\n−2e3\n", [1.234, -2000]),
        ("x;y\n1,234;1\n", [1.234]),
        ("x\ty\n1,234\t0,5\n", [1.234]),
        ("x;y\n1.234,5;1\n1\u00a0234,5;1\n", [1234.5, 1234.5]),
        ('x\n"1,234.5"\n', [1234.5]),
    ],
)
def test_numbers_in_other_spellings(tmp_path, content, values):
    assert numbers(table_of(tmp_path, content), "x") == values


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("x,y\n\n", "no rows"),
        ("x,X\n1,2\n", "2 columns named 'x'"),
        ("y\n1\n", "no column 'x'"),
        ("x,y\n\n1,5,2\n", "line 3: there are 3 cells under 2 headings"),
        ('x,y\n1,"a\n2,b\n3,c\n', "line 2: a quote is never closed"),
        ('x,y\n"1,234",2\n', "may mean 1.234 or 1234"),
        ("x;y\n1.234;0,5\n", "may mean 1.234 or 1234"),
        ('sep=,\nx,y\n1,"a\nb"\n5 h,1\n', "line 5: '5 h' under 'x' is not a number"),
        ("x\n1e999\n", "not a number"),
        ("x,y\nNA,1\n", "no number under 'x'"),
        (b"PK\x03\x04\x14\0\0\0x", "not a text file"),
    ],
)
def test_what_is_ambiguous_or_broken_is_refused_by_its_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        numbers(table_of(tmp_path, content), "x")


def test_text_guarded_against_formulas_is_read_back(tmp_path):
    names = ["=1+1", "-a.png", "@b", "'quoted'", 'a,"b"']
    table = table_of(tmp_path, csv_text(["image"], [[name] for name in names]))
    assert [row.text("image") for row in table.rows] == names


def test_a_workbook_is_read_from_the_sheet_that_holds_the_table(tmp_path):
    rows = [["My plates"], [], ["Image", "Time h", "Condition"], ["a.png", 1.234, "wild"], ["b.png", 24.0]]
    path = workbook_of(tmp_path, "C4:C5", notes=[["grown in May"]], plates=rows)
    table = read_table(path, ["image"])
    assert numbers(table, "time_h") == [1.234, 24]
    assert [(row.line, row.text("condition")) for row in table.rows] == [(4, "wild"), (5, "wild")]
    assert read_header(path, ["image"]) == ["image", "time_h", "condition"]


def test_workbooks_that_cannot_be_read_one_way_are_refused(tmp_path):
    rows = [["image"], ["a.png"]]
    with pytest.raises(InputError, match="sheets May, June"):
        read_table(workbook_of(tmp_path, May=rows, June=rows), ["image"])
    with pytest.raises(InputError, match="B2 was never computed"):
        read_table(workbook_of(tmp_path, May=[["image", "time_h"], ["a.png", "=2*12"]]), ["image"])
    (tmp_path / "table.xlsx").write_text(PLAIN)
    with pytest.raises(InputError, match="not an xlsx workbook"):
        read_table(tmp_path / "table.xlsx")


@pytest.mark.parametrize("legend_first", [False, True])
def test_a_sheet_that_explains_the_columns_is_no_second_table(tmp_path, legend_first):
    sheets = {
        "plates": [["image", "Time (min)"], ["a.png", 90]],
        "legend": [["column", "meaning"], ["image", "the file"], ["Time (min)", "since inoculation"]],
        "strains": [["colony", "strain"], ["a", "wild"]],
    }
    path = workbook_of(tmp_path, **dict(reversed(sheets.items()) if legend_first else sheets))
    assert numbers(read_table(path, ["image", "colony"]), "time_(min)") == [90]


@pytest.mark.parametrize(("result", "is_saved"), [(0, False), (0, True), (24, False)])
def test_zeros_that_a_script_stored_for_formulas_are_no_values(tmp_path, result, is_saved):
    path = workbook_of(tmp_path, May=[["image", "x"], ["a.png", "=2*12"]])
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in members.items():
            data = re.sub(rb"<v ?/>|<v></v>", b"<v>%d</v>" % result, data)
            archive.writestr(name, data.replace(b'fullCalcOnLoad="1"', b"") if is_saved else data)
    if result or is_saved:
        assert numbers(read_table(path, ["image"]), "x") == [result]
    else:
        with pytest.raises(InputError, match="B2 was never computed, and holds 0"):
            read_table(path, ["image"])


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_any_float_is_read_back_with_either_decimal_mark(value):
    assert readings(repr(value))["."] == value
    assert readings(repr(value).replace(".", ","))[","] == value
