import codecs

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from zonelight_host.board.schema import Zones
from zonelight_host.calibration.readings import read_luminances
from zonelight_host.errors import ZonelightError

GRID = "1012.5,987,1000.25\n950.5,1100,999\n"
VALUES = [1012.5, 987, 1000.25, 950.5, 1100, 999]
GERMAN = "1.012,5;987;1.000,25\n950,5;1.100;999\n"


@pytest.fixture
def read(tmp_path):
    def from_file(content, colors="white"):
        (tmp_path / "a.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_luminances(tmp_path / "a.csv", Zones(columns=3, rows=2, colors=colors))

    return from_file


def listed(head, form):
    return head + "".join(
        form.format(z=z, n=z + 1, r=z // 3, c=z % 3, v=VALUES[z]) for z in (5, 0, 1, 2, 3, 4)
    )


@pytest.mark.parametrize(
    "content",
    [
        GRID,
        codecs.BOM_UTF8 + GRID.encode(),
        GRID.replace(",", "\t").encode("utf-16"),
        GRID.encode("utf-16-be"),
        GRID.replace("\n", "\r"),
        GRID.replace("\n", "\r\r\n") + "\x1a",
        ("Leuchtdichte in cd/m², 25 °C;;\r\n\r\n" + GERMAN).encode("cp1252"),
        ("Яркость\n" + GERMAN).encode("cp1251"),
        "sep=;\n" + GERMAN,
        GERMAN.replace(".", "\u202f"),
        '"1,012.5",987,"1,000.25"\n950.5,"1,100",999\n',
        '"1012,5",987,"1000,25"\n"950,5",1100,999\n',
        "# metered at 30 cm\n" + GRID.replace(",", "   "),
        "Panel 7, 2026\n,,,\n,A,B,C\ntop,1012.5,987,1000.25,\n\nlow,950.5,1100,999,\n",
        ",1,2,3\n1,1012.5,987,1000.25\n2,950.5,1100,999\n",
        "row,col 0,col 1,col 2\n0,1012.5,987,1000.25\n1,950.5,1100,999\n",
        "0,1,2\n" + GRID,
        "0,1,2,3,4,5\n" + ",".join(map(str, VALUES)),
        GRID.replace(",", "\n"),
        GRID.replace(",", "\n").replace(".", ",").replace("\n", ";\n"),
        listed("zone,luminance\n-,cd/m2\n", "{z},{v}\n") + "measured cold",
        listed("My TV\n\n Zone ; Lv (cd/m²) ; x\n", "{n};{v} cd/m²;0.31\n"),
        listed("Note,Y,COLUMN,ROW\n", "fine,{v},{c},{r}\n"),
        listed("", "{z},{v}\n"),
        listed("Zeile;Spalte;Wert\n", "{r};{c};{v}\n").replace(".", ","),
    ],
    ids=range(25),
)
def test_readings_are_the_same_however_they_were_saved(read, content):
    assert read(content).ravel().tolist() == VALUES


@pytest.mark.parametrize(
    "text",
    [
        "zone,B,G,R\n" + "".join(f"{z},{z + 30},{z + 20},{z + 10}\n" for z in range(6)),
        "red,green,blue\n" + "".join(f"{z + 10},{z + 20},{z + 30}\n" for z in range(6)),
        "zone,colour,nits\n"
        + "".join(f"{z},Red,{z + 10}\n{z},G,{z + 20}\n{z},blue,{z + 30}\n" for z in range(6)),
        "10,11,12\n13,14,15\n20,21,22\n23,24,25\n30,31,32\n33,34,35\n",
        "Blue\n30,31,32\n33,34,35\n\nRed LEDs\n10,11,12\n13,14,15\nGreen\n20,21,22\n23,24,25\n",
    ],
    ids=range(5),
)
def test_colours_are_told_apart(read, text):
    assert read(text, "grb").reshape(6, 3).tolist() == [[z + 10, z + 20, z + 30] for z in range(6)]


@pytest.mark.parametrize(("text", "blank"), [("n/a,6,7\n-,8,9", 0), ("5,6,\n7,8,", 2)])
def test_whole_column_at_an_edge_may_be_unmeasured(read, text, blank):
    assert np.argwhere(np.isnan(read(text)))[:, 1].tolist() == [blank, blank]


@pytest.mark.parametrize(
    ("text", "blanks"),
    [
        ("5\nn/a\n7\n8\n9\n9", [1]),
        ("nits\nn/a\n6\n7\n8\n9\n#N/A", [0, 5]),
        ("5,6,7\nn/a,n/a,n/a", [3, 4, 5]),
        ("n/a,n/a,n/a\n5,6,7", [0, 1, 2]),
    ],
)
def test_a_whole_line_may_be_unmeasured(read, text, blanks):
    assert np.flatnonzero(np.isnan(read(text))).tolist() == blanks


def test_blank_cell_is_a_zone_that_was_not_measured(read):
    assert np.isnan(read("5,6,\nn/a,8,9\n")).ravel().tolist() == [0, 0, 1, 1, 0, 0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("1.012;987;990\n950;980;999", r'line 1, cell 1: "1\.012" may be 1012 or 1\.012'),
        ('987,"1,012",990\n950,980,999', 'line 1, cell 2: "1,012" may be 1012 or 1.012'),
        ("5.5;6;7\n8,5;9;9", "line 1 has a decimal point and line 2 a decimal comma"),
        ("5,5,6,5,7,5\n8,5,9,5,9,5", "lines 1 to 2 .* part the cells by semicolons"),
        ("zone,luminance\n0,5,5\n", "line 2 has 3 cells under 2 headings"),
        ("5,6\n7,8\n9,9", "lines 1 to 3 are 3 rows of 2, but the board has 2 rows of 3"),
        ("5,6,7\n8,9O,9", 'line 2, cell 2: "9O" is not a number'),
        ("5,6,7\n8,-9,9", 'line 2, cell 2: "-9" is not a luminance'),
        ("5,6,7\n8,1e999,9", "line 2, cell 2: .* is not a luminance"),
        ("0,0,0\n0,0,0", "no luminance above 0"),
        (listed("zone,value\n", "{z},{v}\n") + "2,7", "line 8 repeats zone 2 .* of line 5"),
        (listed("zone,value\n", "{z},{v}\n") + "6,7", "line 8: there is no zone 6"),
        ("zone,value\n0,5\n", "has no line for zone 1"),
        (listed("zone,X,Y\n", "{z},{v},7\n"), 'line 1: the values may be "X" or "Y"'),
        (listed("zone,r,g\n", "{z},1,2\n"), "line 1 has red and green, but not all"),
        (listed("zone,r,g,b\n", "{z},1,2,3\n"), "line 2 has colours, but .* white"),
        (b"PK\x03\x04\x14\0", "is a workbook"),
        (GRID.encode("utf-16")[:-1], "line 2 is not valid UTF-16"),
        (b"1,2,3\n" * 200_000, "is over 1 MiB"),
    ],
    ids=range(20),
)
def test_doubtful_file_is_refused_with_line_and_cause(read, content, cause):
    with pytest.raises(ZonelightError, match=r"a\.csv: .*" + cause):
        read(content)


PIECES = [*'0125,,,;;.\n\n\t" -%e#', "zone", "row", "col", "red,green,blue", "value", "nan"]


@given(st.lists(st.sampled_from(PIECES), max_size=40).map("".join))
def test_any_text_gives_readings_or_one_line(read, text):
    try:
        outcome = read(text, "rgb").shape[:2] == (2, 3)
    except ZonelightError as error:
        outcome = "a.csv: " in str(error)
    assert outcome
