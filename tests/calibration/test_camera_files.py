"""Grids, lists of spots and workbooks give the right readings, or a reason."""

import sys
import zipfile

import openpyxl
import pytest

from ledd.calibration.table import read_table
from ledd.text.files import BadFileError
from tests.calibration.units import by_channel, spots

READINGS = by_channel([400.5, 391, 407, 500, 388, 412])
GRID = [[400.5, 391, 407], [500, 388, 412]]
LIST = "".join(f"{{0}}{number},{value}\n" for (_, number), value in reversed(READINGS.items()))


def read(folder, text, light=None, **options):
    if text is not None:
        (folder / "table").write_text(text)
    return read_table(folder / "table", {"a": 18, "max": 2}, spots=light or spots(3, 2), **options)


def refusal(*arguments, **options):
    with pytest.raises(BadFileError) as caught:
        read(*arguments, **options)
    return str(caught.value)


@pytest.mark.parametrize(
    "text",
    [
        "400.5,391,407\n500,388,412\n",
        "400,5;391,0;407,0\n500,0;388,0;412,0\n",
        "400,5\t391\t407\n\n500\t388\t412\t\n",
        " 400,5  391,0  407,0\n 500,0  388,0  412,0\n",
        '"400,5",391 cd/m²,407 nits\n500,388,412\n',
        'Panel 7" left; day\nExposure,20,ms\nLv [cd/m²]\n,,\n,400.5,391,407\n,500,388,412\nEnd of data\n',
        ",0,1,2\n0,400.5,391,407\n1,500,388,412\n",
        "1,2,3\n400.5,391,407\n500,388,412\n",
        "1,2,3\n1,400.5,391,407\n2,500,388,412\n",
        "1,400.5,391,407\n2,500,388,412\n",
        "A,400.5,391,407\nB,500,388,412\n",
        "A,B,C\n400.5,391,407\n500,388,412\n",
        "Lv,left,middle,right\ntop,400.5,391,407\nbottom,500,388,412\n",
        "Zone,Col 1,Col 2,Col 3,Avg (cd/m²)\n,nit,nit,nit,nit\nRow 1,400.5,391,407,399\nRow 2,500,388,412,433\n",
        "y\\x [mm],300,400,500\n350,400.5,391,407\n450,500,388,412\n",
        ",-12.5 mm,0 mm,12.5 mm\n6 mm,400.5,391,407\n-6 mm,500,388,412\n",
        "10,30,50\n400.5,391,407\n500,388,412\n",
        ",1,2,3,Min,Max\n1,400.5,391,407,391,407\n2,500,388,412,388,500\nAverage,450,390,410,,\nTotal,2498.5\n",
        "No.,Lv\n" + LIST.format(""),
        "Spots,6\n#,L (cd/m^2)\n" + LIST.format("") + "Average,416\nMax.,500\n",
        "Spot,Y\n,[cd/m2]\n" + LIST.format("P"),
        "Spot,Lv\n-,-\n" + LIST.format(""),
        "No.,Name,Avg Lv\n" + LIST.format("1,P0"),
        "chip,channel,Lv\n-,-,cd/m²\n" + LIST.format("a,") + "a,Mean,416\nTotal,6,2498.5\n,,\n",
    ],
)
def test_forms_of_one_measurement(folder, text):
    assert read(folder, text).values == READINGS


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("400,500\n391,388\n407,412\n", "2 columns and 3 rows, and lamp has 3 columns and 2 rows; it looks transposed"),
        (",1,2\n1,400,500\n2,391,388\n3,407,412\n", "transposed"),
        ("1,400,500\n2,391,388\n3,407,412\n", "transposed"),
        ("400,391,407\n", "3 columns and 1 row"),
        ("400,391,407\n500,388\n", "line 2 has 2"),
        ("390,400,410\n400,391,407\n500,388,412\n", "first row could be readings"),
        ("399,400,391,407\n402,500,388,412\n", "first column could be readings"),
        ("0.4,400,391\n400,391,407\n500,388,412\n", "first row could be readings"),
        ("1,400,391\n2,500,388\n", "2 columns and 2 rows"),
        ("1,2,3\n400,391,407\n", "3 columns and 1 row"),
        ("400,5,391,0,407,2\n500,1,388,9,412,0\n", "decimal commas"),
        ("400,5,391,407\n500,1,388,412\n", "could be readings"),
        (",3,2,1\n1,400,391,407\n2,500,388,412\n", "column labels (3, 2, 1) do not rise"),
        ("B,400,391,407\nA,500,388,412\n", "row labels (B, A) do not rise"),
        ("2,400,391,407\n1,500,388,412\n", "row labels (2, 1) do not rise"),
        ("bottom,400,391,407\ntop,500,388,412\n", "do not rise"),
        ("400,,407\n500,388,412\n", "line 1, column 2: is empty: give a:2 a value"),
        ("400,391,407\n500,#N/A,412\n", "line 2, column 2: the luminance '#N/A' is not a number"),
        ("NaN,391,407\n500,388,412\n", "line 1, column 1: the luminance 'NaN' is not a number"),
        (",391,407\n500,388,412\n", "its first cell is empty"),
        ("Spot\nnit\n", "no grid"),
        ("400,391,407\n500,0,412\n", "mend a:5"),
        ("1,0.9,0.95\n0.8,1,1\n", "choose with --use"),
        ("Spot,Lv\n0,400\n1,391\n", "line 2: lamp has no spot 0"),
        ("Spot,Lv\n1,400\nP1,391\n", "line 3: a:1 has another value on line 2"),
        ("Spot,Lv\nA1,400\n", "not the number of a spot"),
        ("Spot,Lv,Lv\n1,400,391\n", "two columns of luminance"),
        ("Spot,Lv\n1,400,5\n", "one number in two cells"),
        ("chip,channel,Lv\na,7,400\n", "line 2: a:7 is not in lamp"),
        ("nothing here\n", "no grid"),
    ],
)
def test_what_is_wrong_or_could_be_read_two_ways(folder, text, words):
    assert words in refusal(folder, text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (",Row 1,Row 2\nCol 1,400,391\nCol 2,500,388\n", "transposed"),
        ("x\\y,1,2\n1,400,391\n2,500,388\n", "transposed"),
        ("400,5\n391,25\n", "decimal commas"),
    ],
)
def test_a_square_grid_has_no_shape_to_give_it_away(folder, text, words):
    assert words in refusal(folder, text, spots(2, 2))


@pytest.mark.parametrize(
    "text", ["400,391,407\n", "Lv\n400\n391\n407\n", "1,400\n2,391\n3,407\n", "Spot,1,2,3\nLv,400,391,407\n"]
)
def test_a_strip_may_be_written_either_way(folder, text):
    assert read(folder, text, spots(3, 1)).values == by_channel([400, 391, 407])


def test_what_is_left_out_is_said(folder):
    assert "nothing for a:2 of lamp" in read(folder, "400,-,407\n500,388,412\n").warnings[0]
    assert "ends at spot 2, but lamp has 6" in read(folder, "Spot,Lv\n1,400\n2,391\n").doubts[0]
    assert not read(folder, "Spot,Lv\n1,400\n5,391\n").doubts


def test_spots_of_a_colour_light(folder):
    text = "No.,X [mm],Y [mm],Colour,Lv,x,y\n2,30,5,R,90,0.69,0.3\n1,10,5,green,210,0.17,0.7\n"
    table = read(folder, text, spots(2, 1, "grb"), true_color=READINGS)
    assert (table.values, table.colors["a", 5].x) == ({("a", 5): 90, ("a", 1): 210}, 0.69)
    assert read(folder, "38,40\n", spots(2, 1, "grb", "blue")).values == {("a", 3): 38, ("a", 6): 40}
    assert all("--primary" in refusal(folder, it, spots(2, 1, "grb")) for it in ("38,40\n", "No.,Lv\n1,38\n"))


def test_new_words_do_not_change_what_a_table_meant(folder):
    def read_plain(text):
        (folder / "table").write_text(text)
        return read_table(folder / "table", {"max": 2}).values

    assert read_plain("note,chip,channel,gain,Lv\nTotal,max,1,0.5,400\n") == {("max", 1): 0.5}
    assert read_plain("chip,channel,Lv,luminance\nmax,1,7,400\n") == {("max", 1): 400}


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
    book.save(folder / "table")


def rewrite(folder, old, new):
    with zipfile.ZipFile(folder / "table") as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in part for part in parts.values())
    with zipfile.ZipFile(folder / "table", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, part.replace(old, new))


def test_a_workbooks_numbers_texts_and_formulas(folder):
    workbook(folder, Lv=[["Title\nin two lines"], [], [None, "400,5", " 391", "=400+7"], [None, 500, 388, 412]])
    assert "sheet 'Lv': row 3, column 3: the luminance '=formula' has no result" in refusal(folder, None)
    rewrite(folder, b"</f><v />", b"</f><v>407</v>")
    rewrite(folder, b'ref="A1:D4"', b'ref="A1:A1"')
    assert read(folder, None).values == READINGS
    workbook(folder, Lv=[["chip", "channel", "Lv"], ["a", 1, 1.234], ["a", "2", 2], ["Average", None, "=C2"]])
    assert read(folder, None).values == by_channel([1.234, 2])


def test_the_one_sheet_with_a_table_is_taken(folder):
    workbook(folder, Info=[["Serial", 42]], Lv=GRID, hidden=GRID)
    assert "sheet 'Lv' is used" in read(folder, None).warnings[0]
    workbook(folder, Before=GRID, After=[GRID[0], [500, "over", 412]])
    assert "several sheets ('Before', 'After'): choose one with --sheet" in refusal(folder, None)
    assert read(folder, None, sheet_name="Before").values == READINGS
    assert 'did you mean "Before"' in refusal(folder, None, sheet_name="before")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (b"<sheetData>", b"<sheetData>" + b" " * (17 << 20), "unpacks to more than the limit of 16 MiB"),
        (b'<row r="2"', b'<row r="999999999"', "limit of 100000 rows"),
        (b"</sheetData>", b"", "damaged"),
    ],
    ids=["large", "long", "damaged"],
)
def test_a_workbook_that_cannot_be_read(folder, old, new, words):
    workbook(folder, Lv=GRID)
    rewrite(folder, old, new)
    assert words in refusal(folder, None)


def test_xls_and_a_system_without_openpyxl(folder, monkeypatch):
    workbook(folder, Lv=GRID)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert "needs the Python package openpyxl" in refusal(folder, None)
    (folder / "table").write_bytes(b"\xd0\xcf\x11\xe0")
    assert "old xls format" in refusal(folder, None)


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("Y [cd/m²],L,a,b", "{},90,1,2"),
        ("Y,x,y", "{},0.3,0.3"),
        ("X,Y,Z,x,y", "380,{},420,0.3,0.3"),
        ("Background [cd/m²],White [cd/m²],Black [cd/m²]", "0.2,{},0.3"),
        ("Lv 1,Lv 2,Avg Lv", "300,310,{}"),
    ],
)
def test_the_luminance_among_a_meters_other_columns(folder, heading, row):
    rows = "".join(f"{number},{row.format(value)}\n" for (_, number), value in READINGS.items())
    assert read(folder, f"Spot,{heading}\n{rows}").values == READINGS


@pytest.mark.parametrize(
    ("heading", "words"),
    [("Gain,Lv,z,w", "choose one with --use"), ("Background [cd/m²],Value,z,w", "Spot,Lv"), ("X,Y,x,y", "Spot,Lv")],
)
def test_a_column_that_may_be_something_else_is_not_taken(folder, heading, words):
    rows = "".join(f"{number},1,{value},0.3,0.3\n" for (_, number), value in READINGS.items())
    assert words in refusal(folder, f"Spot,{heading}\n{rows}")


def test_a_list_with_nothing_but_dashes_is_refused(folder):
    assert "has no readings" in refusal(folder, "Spot,Lv\n1,-\n")


def test_spots_that_are_numbered_as_numpy_writes_them(folder):
    rows = "".join(f"{number:.18e},{value:.18e}\n" for (_, number), value in READINGS.items())
    assert read(folder, "# Spot,Lv\n" + rows).values == READINGS
    assert "is not the number of a spot" in refusal(folder, "Spot,Lv\n1.5e+00,400\n")
