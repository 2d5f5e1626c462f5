import time

import pytest
from fracinv.core import InputError
from fracinv.core.tables.delimited import read_text
from fracinv.core.tables.numbers import parse_numbers
from fracinv.core.tables.table import Remarks

NAMES = ["hole", "x", "y", "z", "Au"]
ROWS = [[f"Bü{i}", f"{512000.25 + i}", f"{6123000.5 + i * i}", f"{400.5 - i}", f"{i / 4}"] for i in range(6)]


def text(separator=",", above=(), below_header=(), middle=(), below=()):
    header, *rows = (separator.join(row) for row in (NAMES, *ROWS))
    return "\n".join([*above, header, *below_header, *rows[:4], *middle, *rows[4:], *below]) + "\n"


def read(content, **options):
    remarks = Remarks()
    table = read_text(content if isinstance(content, bytes) else content.encode(), remarks, **options)
    return table, [table.grid.rows[i] for i in table.data], " ".join(remarks.notes), " ".join(remarks.warnings)


FORMS = {
    "plain": (text(), ""),
    "mark": (text().encode("utf-8-sig"), ""),
    "utf-16": (text("\t").encode("utf-16"), "UTF-16"),
    "utf-16 unmarked": (text().encode("utf-16-be"), "UTF-16-BE"),
    "utf-32": (text().encode("utf-32"), "UTF-32"),
    "code page": (text().encode("cp1252"), "Windows-1252"),
    "one stray byte": (text().encode().replace("ü".encode(), b"\xfc", 1), "Windows-1252"),
    "nul": (text().replace("ü2", "ü2\0\0"), "NUL"),
    "old mac": (text().replace("\n", "\r"), ""),
    "bars": (text("|"), ""),
    "spaces": (text("   "), ""),
    "spaces, commented header": ("# made, by a script\n# " + text(" "), "line 1"),
    "commented header": ("# " + text(), ""),
    "padded": (text(" , "), ""),
    "trailing separators": (text().replace("\n", ",,\n"), ""),
    "trailing separators on data": (text().replace("\n", ",\n").replace("Au,", "Au"), ""),
    "sep": (text(";", ["sep=;"]), "line 1"),
    "titles": (text(",", ["Vein survey,,,,", "", ",,,,", "Zone,32,,,"]), "lines 1, 4"),
    "title with other separators": (text(";", ["Survey of 2020, north, by A, B, C and D"]), "line 1"),
    "long preamble": (text(",", [f"key {i},{i}" for i in range(40)]), "and 32 more"),
    "groups": (text(",", ["Sample,Position,,,Assay"]), "line 1"),
    "units": (text(",", below_header=[",m,m,m,g/t"]), "line 2: units"),
    "descriptions": (text(",", below_header=["Name,Easting,Northing,Level,Gold", ",m,m,m,1"]), "lines 2, 3"),
    "comments": (text(middle=["# second day", ",,,,", "  "]), "line 6: marked as a comment"),
    "commented out": (text(middle=["#B9,1,2,3,4"]), "line 6: marked as a comment"),
    "joined files": (text(middle=["\ufeff" + ",".join(NAMES)]), "the column names again"),
    "statistics": (text(below=["", "Mean,512002,6123009,398,0.6", "Total:,,,,3.75", "By J. Doe"]), "lines 9, 10"),
    "feet in the title": (text(above=["Elevations in feet"]), "mention feet"),
    "end of file": (text(below=["EOF,0,0,0,0"]), "line 8"),
    "fence": (text(above=["```csv"], below=["```"]), "line 9"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_table_and_says_what_it_skipped(form):
    content, said = FORMS[form]
    table, rows, notes, warnings = read(content)
    assert (table.names, rows) == (NAMES, ROWS)
    assert said in notes + warnings if said else not notes + warnings


@pytest.mark.parametrize("separator", [";", "\t", " "])
def test_decimal_commas_are_not_separators(separator):
    assert read(text(separator).replace(".", ","))[1] == [[cell.replace(".", ",") for cell in row] for row in ROWS]


def test_the_users_code_page():
    assert read("name,x\nЖила,1\n".encode("cp1251"), code_page="windows-1251")[1] == [["Жила", "1"]]


def test_names_and_units_over_two_rows():
    table = read("Hole,Position,,,Au\n,X,Y,Z,g/t\n,m,m,ft,\n" + text().split("\n", 1)[1])[0]
    assert table.names == ["Hole", "X", "Y", "Z", "Au (g/t)"] and table.units == ["", "m", "m", "ft", ""]


@pytest.mark.parametrize(
    ("content", "names", "count"),
    [
        ("x,y,z,2019,2020,2021,2022\n" + "1,2,3,4,5,6,7\n" * 4, ["x", "y", "z", "2019", "2020", "2021", "2022"], 4),
        (",x,y,Au,au\n0,1,2,3,4\n", ["field_1", "x", "y", "Au", "au_2"], 1),
        ("1,2,3\n4,5,6\n", ["field_1", "field_2", "field_3"], 2),
        ("Log,,\nhole,rock,seam\nA,coal,upper\nB,shale,\n", ["hole", "rock", "seam"], 2),
        ("id,a,b,C,N,S\nA,0,9,,,\nA,9,10,1,2,3\nA,10,11,1,2,3\nB,0,5,,,\n", ["id", "a", "b", "C", "N", "S"], 4),
        ("hole,x,y,Au\nA,,,\nB,n/a,n/a,ND\nC,1,2,<3\nD,1,2,3\n", ["hole", "x", "y", "Au"], 4),
        ("n,x,y\n#1,1,2\n#2,3,4\n#N/A,5,6\n", ["n", "x", "y"], 3),
        ("kind,x,y\nTotal,1,2\nDissolved,1,2\nTotal,3,4\n", ["kind", "x", "y"], 3),
        ("WKT\nLINESTRING Z (1 2 3, 4 5 6)\nLINESTRING Z (1 2 3, 4 5 7)\n", ["WKT"], 2),
        ("name;WKT\na;LINESTRING Z (1 2 3, 4 5 6, 7 8 9)\n", ["name", "WKT"], 1),
        ("X (m)  Y (m)  Au\n1 2 < 3\n4 5 6\n", ["X (m)", "Y (m)", "Au"], 2),
        ('sep=,\nWKT\n"POINT (1 2)"\n', ["WKT"], 1),
        ("Title\n3\nX\nY\nAu grade\n1 2 3\n4 5 6\n", ["X", "Y", "Au grade"], 2),
        ("x,y,z\n", ["x", "y", "z"], 0),
        ("", [], 0),
    ],
)
def test_data_are_not_mistaken_for_anything_else(content, names, count):
    table, rows, _, _ = read(content)
    assert (table.names, len(rows)) == (names, count)


@pytest.mark.parametrize("cells", [['"open', "b", "c"], ['"', "b", '"'], ['"5" core', "b", '3" core']])
def test_a_stray_quote_swallows_no_row(cells):
    rows = read("x,note,y\n" + "".join(f"{i},{cell},{i}\n" for i, cell in enumerate(cells)))[1]
    assert [(row[0], row[2]) for row in rows] == [("0", "0"), ("1", "1"), ("2", "2")]


def test_quoted_line_breaks_and_long_cells():
    wkt = "LINESTRING (" + ", ".join(["1.2345678 2.3456789"] * 20_000) + ")"
    table, rows, _, _ = read(f'n,note,WKT\n1,"two\nlines, ""quoted""","{wkt}"\n2,,"{wkt}"\n')
    assert rows == [["1", 'two\nlines, "quoted"', wkt], ["2", "", wkt]] and table.grid.numbers == [1, 2, 4]


@pytest.mark.parametrize("content", [text(middle=["Mean,1,2,3,4"]), "x,y,n\n1,2,a\n3,4,b\n2,3,Average\n"])
def test_a_row_that_may_be_a_statistic_is_warned_of(content):
    assert "were read as data" in read(content)[3]


def test_uneven_rows_are_named():
    _, rows, _, warnings = read("x,y,note\n1,2,a\n3,4\n5,6,wet, broken\n")
    assert rows == [["1", "2", "a"], ["3", "4", ""], ["5", "6", "wet,broken"]]
    assert "Lines 3 have fewer" in warnings and "Lines 4 have text beyond" in warnings


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text().replace("399.5", "399,5"), "Line 3 has 6 cells"),
        (text().replace(".", ","), "Line 2 has 9 cells"),
        (text().replace("Bü1", "B, 1"), "Line 3 has 6 cells"),
        ("x,y,Au,note\n1,2,3,\n1,2,3,5,\n1,2,3,\n", "Line 3 has 5 cells"),
        (text(" ").replace("399.5", ""), "Line 3 has 4 cells"),
        (text(middle=["hole,y,x,z,Au"]), "second table.*line 6"),
        (b"PK\x03\x04", "workbook"),
        (bytes(range(256)) * 20, "not text"),
    ],
)
def test_values_that_may_be_in_the_wrong_column_are_refused(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_time_grows_with_the_rows_even_among_stray_quotes():
    def seconds(count):
        content = "hole,from,note\n" + "".join(f'A,{i}.5,"x\n' for i in range(count))
        start = time.process_time()
        assert parse_numbers([row[1] for row in read(content)[1]])[0][-1] == count - 0.5
        return time.process_time() - start

    assert seconds(40_000) < 25 * seconds(4_000)


def test_a_reporting_template_gives_its_data_records():
    above = "H0002,Version,4\nH1000,Hole,From,To,Au\nH1001,,m,m,ppm\nH1004,,0.1,0.1,0.01\n"
    table, rows, _, warnings = read(above + "D,A,1,2,3\n" * 3 + "EOF,,,,\n")
    assert rows == [["D", "A", "1", "2", "3"]] * 3 and table.units[-1] == "ppm" and not warnings


def test_a_word_among_numbers_is_no_slip_where_most_rows_end_in_a_comma():
    rows = read("Hole,Au,Zone\n1,2,V\n" + "2,3,V,\n" * 3 + "3A,NS,,\n")[1]
    assert rows[-1] == ["3A", "NS", ""]
