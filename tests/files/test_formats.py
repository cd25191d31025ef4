"""Containers, encodings and layouts: the same two policies, saved in many ways."""

import gzip
import zipfile
from datetime import date, datetime

import openpyxl
import polars as pl
import pytest
import xlsxwriter
import xlwt

from valuation import ValuationError
from valuation.common import limits

from support import basis_of

HEADER = ["policy_id", "plan", "issue_date", "issue_age", "sex", "sum_assured", "term", "branch"]
ROWS = [
    ["007", "term", "2015-03-17", "35", "M", "250000000", "20", "Düren"],
    ["008", "endowment", "2020-02-29", "40", "F", "1500.5", "10", "Côte d\u2019Or"],
]


RUSSIAN = (
    "Северное отделение страхования жизни находится на главной улице города возле старого "
    "вокзала и работает для клиентов каждый день"
)


def text(rows=ROWS, separator=",", end="\n", header=HEADER):
    return "".join(separator.join(row) + end for row in [header, *rows])


def assert_usual(policies, lines=(2, 3)):
    assert policies.select(
        "policy_id", "issue_date", pl.col("sum_assured").cast(float), "branch"
    ).rows() == [
        ("007", date(2015, 3, 17), 250e6, "Düren"),
        ("008", date(2020, 2, 29), 1500.5, "Côte d\u2019Or"),
    ]
    assert policies["line"].to_list() == list(lines)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("separator", [",", ";", "\t", "|"])
def test_separators_and_line_ends(office, separator, end):
    assert_usual(office.read(text(ROWS, separator, end)))


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_unicode(office, encoding, mark):
    assert_usual(office.read((mark + text(end="\r\n")).encode(encoding)))


def test_western_code_page_is_read(office):
    assert_usual(office.read(text().encode("cp1252")))
    assert "cp1252 text" in office.said


@pytest.mark.parametrize("sign", "€™≥\N{MINUS SIGN}")
def test_utf8_with_one_rare_sign_is_not_taken_for_a_code_page(office, sign):
    content = text([[*ROWS[0][:-1], f"{sign}5"]]).encode()
    assert office.read(content)["branch"][0] == f"{sign}5"


@pytest.mark.parametrize(
    ("encoding", "branch", "settings"),
    [("cp1251", RUSSIAN, {"encoding": "cp1251"}), ("cp1250", "Łódź", {"encoding": "cp1250"})],
)
def test_other_code_pages(office, encoding, branch, settings):
    content = text([[*row[:-1], branch] for row in ROWS]).encode(encoding)
    assert office.read(content, **settings)["branch"][0] == branch


@pytest.mark.parametrize(
    ("branch", "content"),
    [
        ("Москва", text([[*ROWS[0][:-1], "Москва"]]).encode("cp1251")),
        ("Düren", text(ROWS[:1]).encode() + ",".join(ROWS[1]).encode("cp1252")),
    ],
    ids=["one word", "two encodings"],
)
def test_name_that_its_encoding_spoils_does_not_fall_to_a_later_entry(office, branch, content):
    basis = basis_of({"name": "named", "match": {"branch": branch}}, {}, accept=[])
    with pytest.raises(ValuationError, match="unused_name"):
        office.run(content, basis)


def test_encoding_is_decided_from_the_whole_file(office):
    plain = [[str(number), *ROWS[0][1:-1], "Bogor"] for number in range(30_000)]
    assert office.read(text([*plain, ROWS[1]]).encode("cp1252"))["branch"][-1] == ROWS[1][-1]


@pytest.mark.parametrize(
    ("content", "lines"),
    [
        ("sep=~\n" + text(separator="~"), (3, 4)),
        ("Daftar Polis, 2025\n\n,,,\n" + text(), (5, 6)),
        (text([ROWS[0], [""], [""] * 8, ["  "], ROWS[1]]) + "\n\n", (2, 6)),
        (text(separator=" , ", end=" \n"), (2, 3)),
        (text([[f'"{cell}"' for cell in row] for row in ROWS], " , "), (2, 3)),
        (text(end=",\n"), (2, 3)),
        (text([[*row, ""] for row in ROWS]), (2, 3)),
        (text(header=[*HEADER, ""]), (2, 3)),
        (text().rstrip() + "\x1a", (2, 3)),
        (text().replace("sum_assured", '"Sum\nAssured"'), (3, 4)),
        (text().replace("\n", "\r\n", 1), (2, 3)),
    ],
)
def test_layouts(office, content, lines):
    assert_usual(office.read(content), lines)
    assert office.rejects.is_empty()


@pytest.mark.parametrize("first", ["Total", "JUMLAH", "Grand total:", ""])
def test_totals_row_is_skipped_with_a_note(office, first):
    assert_usual(office.read(text([*ROWS, [first, "", "", "", "", "250001500.5", "", ""]])))
    assert "totals on line 4" in office.said
    assert "add up to" not in office.said


def test_totals_row_that_disagrees_is_a_warning(office):
    office.read(text([*ROWS, ["Total", "", "", "", "", "999000000", "", ""]]))
    assert "the total on line 4 is 999,000,000.00" in office.said


def test_policy_that_is_called_total_is_a_policy(office):
    assert office.read(text([["Total", *ROWS[0][1:]]]))["policy_id"].to_list() == ["Total"]


@pytest.mark.parametrize("rows", [1, 2, 3, 1000])
def test_quoted_line_breaks_keep_rows_and_line_numbers(office, rows):
    book = [[str(n), *ROWS[0][1:-1], '"Jl. ""Merdeka"", 5\nBogor"'] for n in range(9)]
    policies = office.read(text(book), partition_rows=rows)
    assert policies["line"].to_list() == list(range(2, 20, 2))
    assert set(policies["branch"]) == {'Jl. "Merdeka", 5\nBogor'}


def test_short_and_long_rows_are_rejected(office):
    office.read(text([ROWS[0][:-1], [*ROWS[1], "more"], ["009", *ROWS[0][1:]]]))
    assert office.rejects.select("line", "policy_id", "reason").rows() == [
        (2, "007", "row has fewer cells than the header's 8"),
        (3, "008", "row has more cells than the header's 8"),
    ]


def test_gzip_parquet_and_several_files(office):
    folder = office.folder
    (folder / "a.csv.gz").write_bytes(gzip.compress(text(ROWS[:1]).encode("utf-16")))
    typed = pl.read_csv(
        text(ROWS[1:]).encode(), try_parse_dates=True, schema_overrides={"policy_id": str}
    )
    typed.write_parquet(folder / "b[1].parquet", use_pyarrow=True)
    policies = office.read([folder / "a.csv.gz", folder / "b[1].parquet"])
    assert_usual(policies, (2, 1))
    assert policies["file"].to_list() == ["a.csv.gz", "b[1].parquet"]


def typed_rows():
    return [
        [a, b, datetime.fromisoformat(c), int(d), e, float(f), int(g), h]
        for a, b, c, d, e, f, g, h in ROWS
    ]


def workbook(path, sheets):
    with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yyyy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 1, row)
    return path


def test_xlsx_with_titles_and_other_sheets(office):
    sheets = {
        "Notes": [["Made up"]],
        "Polis": [[], ["Daftar Polis"], *[[]] * 4, HEADER, *typed_rows()],
    }
    assert_usual(office.read(workbook(office.folder / "book.xlsx", sheets)), (8, 9))
    assert "sheets not read: Notes" in office.said


def test_xls(office):
    book = xlwt.Workbook()
    sheet, dated = book.add_sheet("Polis"), xlwt.easyxf(num_format_str="dd/mm/yyyy")
    for number, row in enumerate([HEADER, *typed_rows()]):
        for column, cell in enumerate(row):
            sheet.write(number, column, cell, *([dated] if isinstance(cell, datetime) else []))
    book.save(office.folder / "book.xls")
    assert_usual(office.read(office.folder / "book.xls"))


def test_two_possible_sheets_need_the_setting(office):
    first, second = typed_rows()
    path = workbook(office.folder / "book.xlsx", {"A": [HEADER, first], "B": [HEADER, second]})
    with pytest.raises(ValuationError, match="Set `sheet`"):
        office.read(path)
    assert office.read(path, sheet="B")["policy_id"].to_list() == ["008"]
    assert_usual(office.read(path, sheet=["A", "B"]), (2, 2))


def test_number_cell_is_not_reread_by_the_decimal_mark_of_text_cells(office):
    first, second = typed_rows()
    first[5], second[5] = "Rp 250.000.000,00", 1500.125
    policies = office.read(workbook(office.folder / "book.xlsx", {"A": [HEADER, first, second]}))
    assert policies["sum_assured"].cast(float).to_list() == [250e6, 1500.13]


def test_excel_error_is_a_fault_and_not_an_empty_cell(office):
    book = openpyxl.Workbook()
    for row in [[*HEADER, "cash_value"], [*typed_rows()[0], "#N/A"]]:
        book.active.append(row)
    book.save(office.folder / "book.xlsx")
    office.read(office.folder / "book.xlsx")
    assert office.rejects.select("line", "field", "value").rows() == [(2, "cash_value", "#N/A")]


def test_formula_with_no_saved_result_is_refused(office):
    book = openpyxl.Workbook()
    for row in [[*HEADER, "cash_value"], [*typed_rows()[0], "=F2/2"]]:
        book.active.append(row)
    book.save(office.folder / "book.xlsx")
    with pytest.raises(ValuationError, match="no saved result"):
        office.read(office.folder / "book.xlsx")


def test_workbook_limits(office, monkeypatch):
    path = office.folder / "book.xlsx"
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER)
        sheet.write(1_000_000, 16_000, "stray")
    with pytest.raises(ValuationError, match="spans more than the limit"):
        office.read(path)
    monkeypatch.setattr(limits, "WORKBOOK_UNPACKED_BYTES", 1000)
    with pytest.raises(ValuationError, match="unpacks to more than the limit"):
        office.read(path)


def test_workbook_with_entities_is_refused(office):
    path = workbook(office.folder / "book.xlsx", {"A": [HEADER, *typed_rows()]})
    with zipfile.ZipFile(path, "a") as package:
        package.writestr("xl/more.xml", '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>')
    with pytest.raises(ValuationError, match="entities"):
        office.read(path)


REFUSED = {
    "is empty": b"",
    "There are no policies": text([]).encode(),
    "has no header": b"a,b\n1,2\n",
    "no column for: sex": text().replace("sex", "other").encode(),
    "more than one column for term": text().replace("branch", "TERM ").encode(),
    "line longer than the limit": text().encode() + b"x" * 200_000,
    "the limit is 500": text([], header=HEADER + [f"c{n}" for n in range(600)]).encode(),
    "is not text in": text().encode() + b"\0\0",
    "Set `encoding`": text([[*row[:-1], RUSSIAN] for row in ROWS]).encode("cp1251"),
    "line 2: a quotation mark": text().replace("Düren", '"Düren').encode(),
    "line 3: a quotation mark": text().replace("Côte", '"Côte').encode(),
    "gzip stream does not end": gzip.compress(text().encode())[:-9],
    "times its size": gzip.compress(b"\n" * 2**27, 6),
    "footer is missing": b"PAR1 and no more",
    "damaged Parquet": b"PAR1 and no more PAR1",
    "table of contents is missing": b"PK\x03\x04 and no more",
    "read as a workbook": b"\xd0\xcf\x11\xe0 and no more",
    "UTF-16 or the Western": text().encode("utf-16")[:-1],
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusal_names_its_cause_and_makes_no_store(office, cli, cause):
    done = cli("run", *office.arguments(REFUSED[cause]), "--direct")
    assert (done.status, done.out) == (1, "")
    assert cause in done.err
    assert not office.store.exists()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_regular_file_is_never_read_line_by_line(office, monkeypatch, encoding):
    monkeypatch.delattr("valuation.files.loading._line_by_line")
    quoted = text([[f'"{cell}"' for cell in row] for row in ROWS], end="\r\n") + "\r\n"
    assert_usual(office.read(quoted.encode(encoding)))
