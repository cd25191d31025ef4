"""Made-up inputs that each stand for a way to publish a wrong number that looks right."""

import io
import os
import stat
import tomllib
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import openpyxl
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from valuation import RejectedRows, ValuationError
from valuation.pipeline import closing

from support import YEAR_END, basis_of, policy, quietly_valued

HERE = Path(__file__).parent
NET = {"method": "net"}


def valued(name, entry=NET, **sections):
    return quietly_valued(HERE / name, basis_of(entry, **sections))


def amounts(rows, column="reserve"):
    return {name: str(amount) for name, amount in rows.select("policy_id", column).rows()}


def doubts(office):
    return set(office.sql("SELECT policy_id, kind FROM doubts").rows())


def test_what_the_floor_adds_is_not_held_again_as_deficiency():
    rows = quietly_valued(HERE / "deficiency-over-floor.csv", HERE / "deficiency.toml")
    assert amounts(rows) == {"D1": "0.00", "D2": "42608494.02"}


def test_one_year_of_cover_keeps_its_frequency():
    assert amounts(valued("one-year-monthly.csv")) == {"Y1": "185570.78", "Y2": "3804200.91"}


@pytest.mark.parametrize("status", ["lapse", "surrender"])
def test_premium_due_on_the_day_of_a_lapse_is_unpaid(office, status):
    book = (HERE / "lapse-on-due-date.csv").read_text().replace("lapse", status)
    for day in date(2024, 12, 31), YEAR_END:
        office.run(book, tomllib.loads((HERE / "basis.toml").read_text()), day)
    lines = dict(office.sql("SELECT line, amount FROM movement").rows())
    eve = quietly_valued([policy(issue_date="2015-06-01")], basis_of(NET), date(2025, 5, 31))
    assert lines["net_premiums"] == 0
    assert lines["released_by_other_terminations"] == -eve["reserve"][0]


def test_ultimate_rates_keyed_by_issue_age_are_moved_to_their_own():
    row = policy(plan="whole_life", term=None, issue_age=45)
    rows = quietly_valued([row], basis_of(NET | {"table": "soa:3601"}))
    assert str(rows["net_level_premium"][0]) == "1416691.40"
    with pytest.raises(ValuationError, match="not a mortality table"):
        quietly_valued([row], basis_of({"table": "soa:950"}))


def test_unknown_headings_stop_until_settled_either_way():
    with pytest.raises(ValuationError) as stop:
        valued("unknown-headings.csv")
    names = {"premium_term": "MS_BAYAR", "status": "STS_POLIS", "currency": "KD_VALUTA"}
    for column, heading in names.items():
        assert f'{column} = "{heading}"' in str(stop.value)
        assert f'"{heading}" = "text"' in str(stop.value)
    assert "CABANG" not in str(stop.value)
    mapped = valued("unknown-headings.csv", input={"columns": names})
    assert mapped["currency"].to_list() == ["IDR", "USD"]
    plain = {"extra": dict.fromkeys(names.values(), "text")}
    assert valued("unknown-headings.csv", input=plain).height == 3


def test_policy_count_is_said_not_to_be_applied(office):
    with pytest.raises(ValuationError, match="a count of policies is not applied"):
        office.run(HERE / "policy-count.csv")


def test_contradictions(office):
    office.run(HERE / "contradictions.csv", max_rejects=1)
    assert office.sql("SELECT policy_id, field FROM rejects").rows() == [("C1", "maturity_date")]
    assert doubts(office) == {("C2", "age_differs")}


@pytest.mark.parametrize(
    ("maturity", "outcome"),
    [("2034-03-17", "reject"), ("2036-03-17", "reject"), ("2036-03-16", "reject"),
     ("2034-03-18", "doubt"), ("2035-09-01", "doubt"), ("2035-03-16", None)],
)  # fmt: skip
def test_term_beside_a_maturity_date(office, maturity, outcome):
    run = office.run([policy(maturity_date=maturity), policy("P2")], max_rejects=1)
    assert run.manifest.counts["rejected"] == (outcome == "reject")
    assert doubts(office) == ({("P1", "maturity_differs")} if outcome == "doubt" else set())


def test_jatuh_tempo_is_ambiguous():
    with pytest.raises(ValuationError, match="next premium is due"):
        valued("next-due-date.csv")
    with pytest.raises(RejectedRows, match="status is not a known code"):
        quietly_valued([policy(status="Jatuh Tempo")])


def test_instalments(office):
    basis = HERE / "deficiency.toml"
    office.run(HERE / "instalments.csv", basis)
    assert doubts(office) == {(name, "premium_like_instalment") for name in ("I1", "I2", "I3")}
    office.run((HERE / "instalments.csv").read_text().replace("gross_", "instalment_"), basis)
    yearly = office.sql("FROM policies")["gross_premium"].to_list()
    assert yearly == [4_200_000, 4_140_000, 4_160_000, 4_100_000]
    assert doubts(office) == set()
    assert office.sql("SELECT sum(deficiency_reserve) FROM reserves").item() == 0


def test_each_kind_of_doubt_gets_one_warning_with_its_stake(office, cli):
    done = cli("run", *office.arguments(HERE / "implausible.csv"), "--direct")
    kinds = ["rating_high", "rating_low", "cash_value_high", "active_past_term"]
    page = next(office.store.glob("runs/*/reports/valuation.html")).read_text()
    assert doubts(office) == set(zip(["X1", "X2", "X3", "X4"], kinds, strict=True))
    for said in done.err, page, cli("check", *office.arguments(HERE / "implausible.csv")).err:
        assert [said.count(f"(doubts: {kind})") for kind in kinds[:3]] == [1] * 3
        assert "Reserve at stake: 900,000,000.00" in said
    assert "Accepted (active_past_term)" in page


def test_other_ways_to_give_a_column(office):
    plain = [
        policy(mortality_multiple=1.5, premium_term=1),
        policy("P2", status="death", exit_date="2026-02-01"),
        policy("P3", status="active"),
    ]
    other = [
        policy(extra_mortality="50%", premium_term=0),
        policy("P2", status="death", status_date="2026-02-01"),
        policy("P3", status="active", status_date="2015-03-17"),
    ]
    assert office.value(other).equals(office.value(plain))


def test_extra_numbers_and_dates_stand_beside_their_text(office):
    rows = [policy(Bonus="1.250.000,50", Seen="28/02/2024"), policy("P2", Bonus="2,5%")]
    office.run(rows, basis_of(input={"extra": {"Bonus": "number", "Seen": "date"}}))
    assert office.sql("SELECT bonus, bonus_number, seen_date FROM policies").rows() == [
        ("1.250.000,50", 1_250_000.5, date(2024, 2, 28)),
        ("2,5%", 0.025, None),
    ]


def test_what_was_assumed_is_said_everywhere(office, cli):
    arguments = office.arguments([policy(Agen="A7")])
    checked, ran = cli("check", *arguments), cli("run", *arguments, "--direct")
    folder = next(office.store.glob("runs/*"))
    for said in checked.out, ran.err, (folder / "reports" / "valuation.html").read_text():
        assert "status (active)" in said
        assert "columns not used: Agen." in said
    manifest = (folder / "manifest.json").read_text()
    assert '"default": "active"' in manifest
    assert '"column": "Agen"' in manifest


def test_same_file_at_a_new_date_stops_the_run(office):
    office.run([policy()], as_at=date(2024, 12, 31))
    assert office.run([policy()], as_at=date(2024, 12, 31)).manifest.warnings == []
    with pytest.raises(ValuationError, match="very same file that was valued at 2024"):
        office.run([policy()], basis_of(accept=[]))


@pytest.mark.parametrize(
    "name",
    ["clean.csv", "two-row-header.xlsx", "formula-giving-empty-text.xlsx", "accounting-zero.csv",
     "na-for-empty.csv"],
)  # fmt: skip
def test_same_book_saved_another_way(name):
    assert valued(f"files/{name}")["reserve"].sum() == Decimal("200873987.14")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("files/formula-never-calculated.xlsx", "no saved result"),
        ("long-row.csv", "more cells than the header"),
        ("long-numeric-id.xlsx", "over 15 digits"),
        ("utc-timestamps.parquet", "time_zone"),
    ],
)
def test_file_that_would_be_misread_stops(name, words):
    with pytest.raises(ValuationError, match=words):
        valued(name)


def test_utc_instants_take_the_date_of_the_zone(office):
    text = [policy(issue_date="2015-03-16T17:00:00Z")]
    for book in HERE / "utc-timestamps.parquet", text:
        read = office.read(book, time_zone="Asia/Jakarta")["issue_date"]
        in_utc = office.read(book, time_zone="UTC")["issue_date"]
        assert (read - in_utc).dt.total_days().to_list() == [1] * len(read)


def test_other_writers_parquet_types(office):
    assert valued("binary-ids.parquet")["policy_id"][0] == "A1"
    assert valued("wide-decimals.parquet")["reserve"].min() > 0
    table = pl.DataFrame([policy(issue_date=date(2015, 3, 17))]).to_arrow()
    kinds = {"policy_id": pa.binary(2), "issue_date": pa.date64(), "term": pa.uint8()}
    table = table.cast(pa.schema((f.name, kinds.get(f.name, f.type)) for f in table.schema))
    pq.write_table(table, office.folder / "book.parquet")
    assert office.value(office.folder / "book.parquet").equals(office.value([policy()]))


def test_serials_count_from_the_workbooks_epoch(office):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.epoch = datetime(1904, 1, 1)
    row = policy(issue_date=(date(2015, 3, 17) - date(1904, 1, 1)).days)
    book.active.append(list(row))
    book.active.append(list(row.values()))
    book.save(saved)
    assert office.read(saved.getvalue())["issue_date"][0] == date(2015, 3, 17)


@pytest.mark.parametrize(
    ("name", "total"),
    [("qx-qy", "690476.20"), ("row-for-each-sex", "690476.20"), ("full-life-table", "1104761.91")],
)
def test_every_column_of_rates_is_read(name, total):
    rows = valued("rates/policies.csv", NET | {"table": str(HERE / "rates" / f"{name}.csv")})
    assert str(rows["reserve"].sum()) == total


def test_publishing_checks_that_the_opening_run_is_still_right(office, monkeypatch):
    office.run([policy()], as_at=date(2025, 10, 31))
    report = closing.report

    def overtaken(*arguments):
        monkeypatch.undo()
        office.run(HERE / "files" / "clean.csv", as_at=date(2025, 11, 30))
        return report(*arguments)

    monkeypatch.setattr(closing, "report", overtaken)
    with pytest.raises(ValuationError, match="has come to count meanwhile"):
        office.run([policy()])


@pytest.mark.skipif(os.name != "posix", reason="only POSIX syncs a directory")
@pytest.mark.whole
def test_every_folder_of_a_run_is_synced(office, monkeypatch):
    synced = set()
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.add(os.fstat(descriptor).st_ino))
    office.run([policy()])
    found = (path.stat() for path in [office.store, *office.store.rglob("*")])
    assert {status.st_ino for status in found if stat.S_ISDIR(status.st_mode)} <= synced


@pytest.mark.whole
def test_markup_in_a_name_stays_text_in_the_workbook(office):
    run = office.run([policy(product="<r>A & B</r>")])
    sheet = openpyxl.load_workbook(run.folder / "reports" / "valuation.xlsx")["Analyses"]
    assert "<r>A & B</r>" in [cell for row in sheet.values for cell in row]
