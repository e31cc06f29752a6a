import codecs
import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from codaflow.errors import CodaflowError, TableError
from codaflow.formats.tables import parse_table, read_table
from codaflow.formats.text import decode, read_text
from tests.damage import damaged

ALIASES = {"station": ["sta"], "latitude": ["lat"], "start": []}
PLAIN = "station,latitude,start\nÖræfi,64.01,2020-01-31 13:30\nHEK,-3.5,2021-12-01\n"


def column(cells, kind, separator=";"):
    rows = [f"S{separator}{cell}" for cell in cells]
    text = "\n".join([f"station{separator}value", *rows])
    table = parse_table(text, "t.csv", {"station": [], "value": []})
    return getattr(table, kind)("value"), table


def assert_is_plain(table):
    assert table.texts("station") == ["Öræfi", "HEK"]
    assert table.numbers("latitude").tolist() == [64.01, -3.5]
    times = np.array(["2020-01-31T13:30", "2021-12-01"], "datetime64[us]")
    assert table.times("start").tolist() == times.tolist()
    assert not table.problems


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(tmp_path, encoding, ending):
    (tmp_path / "t.csv").write_bytes(PLAIN.replace("\n", ending).encode(encoding))
    assert_is_plain(read_table(tmp_path / "t.csv", ALIASES))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("年,月,日,时,分,秒,纬,经,mw\n1965,1,15,15,25,54,35.08,111.6,5.39\n", "gbk"),
        ("发震时刻,震级,纬度,经度,参考位置\n2020-01-01,3,30,100,四川阿坝州汶川县\n", "gbk"),
        ("станция;широта\nПетропавловск-Камчатский;53,0\nКлючевская сопка;56,1\n", "cp1251"),  # noqa: RUF001
    ],
)
def test_code_pages(text, encoding):
    assert decode(text.encode(encoding), "t.csv") == text


@pytest.mark.parametrize(
    "text",
    [
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", " | "),
        PLAIN.replace(",", "  "),
        PLAIN.replace(",", ";").replace(".", ","),
        "sep=;\n" + PLAIN.replace(",", ";"),
        PLAIN.replace("64.01", '"64,01"').replace("-3.5", '"-3,5"'),
        PLAIN.replace("station,latitude,start", " STA , Lat (°N) ,Start"),
        "Station and latitude, by start\n\n" + PLAIN,
        "# it's a comment\n#" + PLAIN.replace("\nHEK", '\n# "open\nHEK'),
        PLAIN.replace("\n", ",,\n,,,,\n\n"),
        PLAIN.replace("\nHEK", "\nstation,latitude,start\nHEK"),
        PLAIN.replace("HEK", '="HEK"').replace("-3.5", "3.5° S"),
    ],
)
def test_layouts(text):
    assert_is_plain(parse_table(text, "t.csv", ALIASES))


@pytest.mark.parametrize(
    "cell",
    [
        "2020-01-31T13:30:00Z",
        "2020/1/31 13:30",
        "31.01.2020 13:30:00,0",
        "31/01/2020 13:30",
        "1/31/2020 1:30:00 PM",
        "31 Jan 2020 13:30",
        "January 31, 2020 1:30 PM",
        "2020年1月31日 13:30",
        "20200131T133000",
        "2020-01-31T21:30:00+08:00",
        "2020-01-31 03:30 UTC-10",
        "43861.5625",
        "1580477400",
    ],
)
def test_date_spellings(cell):
    assert column([cell], "times")[0][0] == np.datetime64("2020-01-31T13:30")


@pytest.mark.parametrize(
    ("cells", "kind", "cause"),
    [
        (["01/02/2024", "03/04/2024"], "times", "day or the month first"),
        (["13/02/2024", "02/13/2024"], "times", "both the day and the month"),
        (["31/01/20"], "times", "two digits"),
        (["2020-01-31 13:30 CST"], "times", "several time zones"),
        (["1,234", "2,500"], "numbers", "decimals or thousands"),
    ],
)
def test_an_ambiguous_column_names_the_line_and_the_cause(cells, kind, cause):
    with pytest.raises(TableError, match=f"t.csv, line 2: .*{cause}"):
        column(cells, kind, "\t")


def test_a_lone_doubt_costs_only_its_row():
    times, table = column(["2020-01-31"] * 99 + ["1-2-3"], "times")
    assert np.isnat(times).tolist() == [False] * 99 + [True]
    assert list(table.problems) == [101]


def test_blanks_are_missing_and_nonsense_is_a_problem():
    numbers, table = column(["1 234,5", "", "n/a", "abc", "1e999", "\u22122,5"], "numbers")
    np.testing.assert_equal(numbers, [1234.5, np.nan, np.nan, np.nan, np.nan, -2.5])
    assert list(table.problems) == [5, 6]
    with pytest.raises(TableError, match='line 5: value "abc"'):
        table.raise_problems()


def test_a_spreadsheet_error_is_no_comment():
    table = parse_table("latitude,station\n#DIV/0!,A\n# B is gone\n#####,C", "t.csv", ALIASES)
    assert table.texts("station") == ["A", "C"]


def test_an_unquoted_decimal_comma_is_not_misread():
    table = parse_table("station,latitude\nHEK,63,99\n", "t.csv", ALIASES)
    assert "3 cells" in table.problems[2]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PK\x03\x04...", "workbook"),
        (b"\x7fELF\x01\x00\x02\x03\x04\x05", "not a text file"),
        (codecs.BOM_UTF8 + b"\xff", "not valid utf-8"),
        (b'station,latitude\n"A,1' + b"\nB,2" * 9, "line 2: a quote is never closed"),
        (b"station,start\nA,2020-01-01", "no column called latitude"),
    ],
)
def test_refusals(tmp_path, content, cause):
    (tmp_path / "t.csv").write_bytes(content)
    with pytest.raises(CodaflowError, match=cause):
        read_table(tmp_path / "t.csv", ALIASES, ["latitude"])


def test_size_limit(tmp_path):
    (tmp_path / "t.csv").write_text(PLAIN)
    with pytest.raises(CodaflowError, match="larger than"):
        read_text(tmp_path / "t.csv", 10)


@pytest.mark.parametrize("filler", ["(", "1", "1 ", "1,", "N", "a:"])
def test_a_huge_cell_is_one_bad_row(filler):
    numbers, table = column([filler * 60_000 + "x", "1"], "numbers", "\t")
    assert np.isnat(table.times("value")[0])
    np.testing.assert_equal(numbers, [np.nan, 1])


@given(
    st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=5),
    st.sampled_from([",.", ";,", "\t,", "|."]),
)
def test_numbers_survive_any_locale(values, marks):
    cells = [f"{value:.4f}".replace(".", marks[1]) for value in values]
    np.testing.assert_allclose(column(cells, "numbers", marks[0])[0], values, atol=1e-4)


@settings(max_examples=300)
@given(damaged(PLAIN, PLAIN.replace("2021-12-01", "1 Dec 2021 1:30 PM").replace(",", ";")))
def test_damage_is_refused_or_read_row_for_row(content):
    with contextlib.suppress(CodaflowError):
        table = parse_table(decode(content, "t.csv"), "t.csv", ALIASES)
        numbers = table.numbers("latitude")
        assert len(numbers) == len(table.times("start")) == len(table.rows) == len(table.lines)
        assert not np.isinf(numbers).any()
        assert set(table.problems) <= set(table.lines)
