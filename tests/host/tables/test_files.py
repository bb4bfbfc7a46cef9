"""The same table, as different programs and hands save it."""

from datetime import date, datetime, time

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seatime._tables import Column, read_table, table_options, write_table
from seatime.errors import InputError, SeatimeWarning, collected_warnings

COLUMNS = (
    Column("station", "text", synonyms=("sta",)),
    Column("check_time", "time", stand_ins=("recovery",)),
    Column("skew_s", blank=True),
)
CLEAN = "station,check_time,skew_s\nA,2015-08-26T21:47:00Z,0.67\nB,2015-09-03T00:00:00Z,\n"
EXPECTED = [
    {"station": "A", "check_time": 1440625620 * 10**9, "skew_s": 0.67},
    {"station": "B", "check_time": 1441238400 * 10**9, "skew_s": None},
]
HEADER, BODY = CLEAN.split("\n", 1)
MICRO = CLEAN.replace("skew_s", "skew (μs)").replace("0.67", "670000")


@pytest.fixture
def read(tmp_path):
    def values(content, columns=COLUMNS, **options):
        path = tmp_path / "t.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        with table_options(**options):
            return [row.values for row in read_table(path, columns)]

    return values


VARIANTS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    **{page: MICRO.replace("μ", "µ").encode(page) for page in ("cp1252", "cp1251", "cp850")},
    **{page: MICRO.encode(page) for page in ("utf-8", "gbk", "cp932", "cp949")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal comma": CLEAN.replace("0.67", '"0,67"'),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "blanks": CLEAN.replace("Z,\n", "Z,NA\n").replace(",", "   "),
    "commented header": "# " + CLEAN.replace("Z,\n", "Z,-\n").replace(",", " "),
    "markdown": "```\n| station | check_time | skew_s |\n|---|:-:|---|\n"
    "| A | 2015-08-26 21:47 | 0.67 |\n| B | 2015-09-03 | |\n```",
    "titles": "Cruise 7, leg 2; skews\nStation,list\n,,\n\n" + CLEAN + ",,\n \n",
    "remarks": f"# station, check_time, skew_s are below\n{HEADER}\n# C,2015-01-01,9\n{BODY}",
    "case and words": " STA ,Check Date (UTC),Skew [s]\n" + BODY,
    "camel case": "Station,checkTime,skewSec\n" + BODY,
    "row of units": "station,check_time,skew\n,UTC,ms\n" + BODY.replace("0.67", "670"),
    "header again": CLEAN.replace("\nB", f"\n{HEADER}\nB"),
    "total": CLEAN + "Total,,0.67\n",
    "short row": CLEAN.replace("Z,\n", "Z\n"),
    "note of two lines": f'{HEADER},note\nA,2015-08-26 21:47,0.67,"wet,\ncold"\nB,2015-09-03,,\n',
    "date and time apart": "station,check date,check time,skew_s\n"
    "A,26.08.2015,21:47,0.67\nB,03.09.2015,0:00,lost\n",
    "header in groups": ",Check,,Result\nstation,date,time,skew_s\n"
    "A,26.08.2015,21:47,0.67\nB,03.09.2015,0:00,\n",
    "zone in the header": "station,check_time (UTC+2),skew_s\n"
    "A,2015-08-26 23:47,0.67\nB,2015-09-03T00:00Z,\n",
}


@pytest.mark.parametrize("name", VARIANTS)
def test_a_variant_reads_as_the_clean_table(read, name):
    assert read(VARIANTS[name]) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (bytes(range(256)), "not a text table"),
        (b"\xd0\xcf\x11\xe0 old", "Save it as .xlsx"),
        (b"PK\x03\x04 cut short", "not a whole .xlsx"),
        (CLEAN.replace("0.67", "0,67"), "line 2: 4 cells under 3 headers"),
        (CLEAN.replace("0.67", '"0.67'), "line 2: a quotation mark"),
        (CLEAN.replace("0.67", "#REF!"), "line 2: skew_s: '#REF!' is not a number"),
        (CLEAN.replace("\nB", "\n"), "line 3: station: a value is needed"),
        (CLEAN.replace("skew_s", "total skew"), '--column "skew_s=total skew"'),
        (CLEAN.replace("skew_s", "skew (?s)"), "no column skew_s"),
        (CLEAN.replace("skew_s", "skew (UTC - clock)"), "no column skew_s"),
        (f"{HEADER},Station\nA,2015-01-01,1,Z\n", "columns 1 .* and 4 .* differ"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_stand_in_is_used_with_a_warning_and_only_if_need_be(read):
    with pytest.warns(SeatimeWarning, match="'Recovery date' stands in"):
        assert read(CLEAN.replace("check_time", "Recovery date")) == EXPECTED
    both = f"recovery,{HEADER}\n2001-01-01,A,2015-08-26T21:47:00Z,0.67\n"
    assert read(both) == EXPECTED[:1]


def test_a_header_serves_the_column_that_it_names_best(read):
    columns = Column("name", "text", optional=True, synonyms=("code",)), Column("code", "text")
    assert read("code\nA\n", columns) == [{"name": None, "code": "A"}]


def test_options_name_columns_and_an_idle_one_is_reported(read):
    table = "id,day,hour,lag_ms\nA,2015-238,21:47,670\n"
    named = {"station": "ID", "check_time": "day+hour", "skew": "lag_ms", "depth_m": "z"}
    with collected_warnings(lambda _: None) as messages, table_options(columns=named):
        assert read(table) == EXPECTED[:1]
    assert messages == ["--column depth_m=z had no effect: no table that was read has this column."]


def test_a_guessed_code_page_is_reported_where_it_matters(read):
    table = CLEAN.replace("\nA", "\nБ").encode("cp1251")
    with pytest.warns(SeatimeWarning, match="line 2: .*--encoding"):
        read(table)
    assert read(table, encoding="cp1251")[0]["station"] == "Б"
    with pytest.raises(InputError, match="not known"):
        read(table, encoding="klingon")


def _workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notes on this cruise"])
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path.read_bytes()


ROWS = [
    ["Skews"],
    [],
    [None, "Station", "Check time", "Skew (ms)"],
    [None, "A", datetime(2015, 8, 26, 21, 47), 670],
    [None, "B", date(2015, 9, 3)],
]


def test_a_workbook_is_searched_for_the_table(read, tmp_path):
    assert read(_workbook(tmp_path / "w", skews=ROWS)) == EXPECTED
    timed, dated = read_table(tmp_path / "w", COLUMNS)
    assert (timed.resolution_ns, dated.resolution_ns) == ({}, {"check_time": 86400 * 10**9})
    assert timed.where.endswith("worksheet 'skews', row 4")


def test_a_workbook_has_dates_and_times_apart_and_exact_numbers(read, tmp_path):
    rows = [
        ["station", "check date", "check time", "skew_s"],
        [7, datetime(2015, 8, 26), time(21, 47), 1.234],
        [8, datetime(2015, 8, 26), time(21, 47), "0,5"],
    ]
    first, second = read(_workbook(tmp_path / "w", skews=rows))
    assert first == EXPECTED[0] | {"station": "7", "skew_s": 1.234}
    assert second["skew_s"] == 0.5


def test_two_worksheets_with_the_table_need_a_choice(read, tmp_path):
    book = _workbook(tmp_path / "w", old=ROWS[:4], new=ROWS)
    with pytest.raises(InputError, match=r"old, new .*--worksheet"):
        read(book)
    assert read(book, worksheet="New") == EXPECTED
    with pytest.raises(InputError, match="no worksheet 'x'"):
        read(book, worksheet="x")


def test_a_formula_with_no_saved_result_is_not_an_empty_cell(read, tmp_path):
    with pytest.raises(InputError, match="result was not saved"):
        read(_workbook(tmp_path / "w", skews=[*ROWS, [None, "C", "2015-01-01", "=1+1"]]))


@pytest.mark.parametrize(
    "text", ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\t=1", "\r=1", "a;=1", "a\n=1", "＝1"]
)
def test_written_text_cannot_become_a_formula(tmp_path, text):
    write_table(tmp_path / "t.csv", [text], [{text: text}])
    pieces = (tmp_path / "t.csv").read_text("utf-8").replace(";", "\n").replace("\t", "\n")
    assert not any(piece.strip('" ').startswith(tuple("=+-@＝")) for piece in pieces.split("\n"))


def test_numbers_are_written_as_numbers(tmp_path):
    write_table(tmp_path / "t.csv", "abcd", [{"a": -0.5, "b": "-1e-3", "c": float("nan")}])
    assert (tmp_path / "t.csv").read_text() == "a,b,c,d\n-0.5,-1e-3,,\n"


@given(
    name=st.text("=+-@';,\"Aé1", min_size=1),
    value=st.floats(allow_nan=False, allow_infinity=False),
)
def test_what_is_written_reads_back(tmp_path_factory, name, value):
    path = tmp_path_factory.getbasetemp() / "written.csv"
    write_table(path, ["station", "skew_s"], [{"station": name, "skew_s": value}])
    (row,) = read_table(path, COLUMNS[::2])
    assert row.values == {"station": name, "skew_s": value}


@given(
    at=st.integers(0, len(CLEAN)), junk=st.binary(max_size=6) | st.text(max_size=6).map(str.encode)
)
def test_damage_gives_rows_or_an_input_error(tmp_path_factory, at, junk):
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes(CLEAN.encode()[:at] + junk + CLEAN.encode()[at:])
    try:
        rows = read_table(path, COLUMNS)
    except InputError as error:
        assert str(error).startswith(str(path))
    else:
        assert all(row["station"] for row in rows)


def test_an_optional_column_in_an_unknown_unit_is_not_dropped_in_silence(read):
    columns = COLUMNS[0], Column("depth_m", optional=True), Column("time", "time", optional=True)
    with pytest.warns(SeatimeWarning, match=r"'Depth \(brasses\)' is not used"):
        (row,) = read("station,Depth (brasses),z\nA,100,5\n", columns)
    assert row == {"station": "A", "depth_m": None, "time": None}


def test_notes_under_the_table_are_no_rows(read):
    with pytest.warns(SeatimeWarning, match="line [56]: passed over, as it is a note"):
        assert read(CLEAN + "\nNote: all times UTC,,\nRead on deck by the watch\n") == EXPECTED


def test_a_remark_that_names_the_columns_is_no_header(read):
    text = "code,when,skew_s,note\nA,2015-08-26,0.67,bad station no recovery and no skew\nB,,,\n"
    with pytest.raises(InputError, match=r"no column station, check_time\. Found: code, when"):
        read(text)
