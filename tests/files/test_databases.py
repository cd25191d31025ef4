"""A query in place of a file, on real PostgreSQL and MariaDB servers and on SQLite."""

import re
import sqlite3
import traceback
from contextlib import closing
from datetime import date
from decimal import Decimal

import polars as pl
import psycopg
import pytest

from valuation.errors import NotReady, ValuationError
from valuation.store.runs import published

import database_server
from support import ROOT, basis_of, contents, quietly_valued

BOOK, BASIS = ROOT / "data" / "synthetic-2025-12-31.csv", ROOT / "data" / "basis.toml"
ONE = (
    "SELECT 'P1' AS policy_id, 'endowment' AS plan, '2015-03-17' AS issue_date, 35 AS issue_age, "
    "'M' AS sex, 100000000 AS sum_assured, 20 AS term"
)


@pytest.fixture
def postgres(postgresql_url, monkeypatch):
    monkeypatch.setenv("VALUATION_DATABASE_URL", postgresql_url)
    with psycopg.connect(postgresql_url, autocommit=True) as connection:
        yield connection


@pytest.fixture
def sqlite(tmp_path, monkeypatch):
    monkeypatch.setenv("VALUATION_DATABASE_URL", f"sqlite:///{tmp_path / 'policies.db'}")
    with closing(sqlite3.connect(tmp_path / "policies.db", isolation_level=None)) as connection:
        connection.execute("CREATE TABLE seen (n)")
        yield connection


@pytest.fixture(params=["postgres", "sqlite"])
def database(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def sql(tmp_path):
    def written(text):
        (tmp_path / "book.sql").write_text(text)
        return tmp_path / "book.sql"

    return written


def test_same_book_gives_the_same_cents_as_its_csv(database, sql, office):
    rows = pl.read_csv(BOOK, try_parse_dates=True, infer_schema_length=None)
    kinds = {pl.Date: "date", pl.Float64: "numeric", pl.Int64: "numeric", pl.String: "text"}
    columns = ", ".join(f"{name} {kinds[type(kind)]}" for name, kind in rows.schema.items())
    database.execute(f"CREATE TABLE book ({columns})")
    if isinstance(database, sqlite3.Connection):
        insert = f"INSERT INTO book VALUES ({', '.join('?' * rows.width)})"
        database.execute("BEGIN")
        database.executemany(insert, pl.read_csv(BOOK, infer_schema=False).rows())
        database.execute("COMMIT")
    else:
        with database.cursor().copy("COPY book FROM STDIN (FORMAT csv, HEADER)") as copy:
            copy.write(BOOK.read_bytes())
    text = "-- The shelf; all of it.\nSELECT * FROM book WHERE {date} > '2025-12-30';\n"

    run = office.run(sql(text), BASIS, partition_rows=2000)

    assert rows.null_count().sum_horizontal().item() > 0
    expected = quietly_valued(BOOK, BASIS).sort("policy_id")
    assert office.sql("FROM reserves").sort("policy_id").equals(expected)
    (kept,) = run.manifest.inputs
    assert (kept["query"], kept["rows"], len(kept["sha256"])) == (text, rows.height, 64)
    assert kept["queried_at"][:4].isdigit()


def test_types_arrive_exactly_whatever_the_servers_habits(postgres, sql, office, monkeypatch):
    monkeypatch.setenv("PGDATESTYLE", "SQL, MDY")
    text = """
        SELECT 123456789012345678901::numeric AS policy_id, 'endowment'::char(12) AS plan,
            timestamp '2015-03-04 00:00' AS issue_date, 35.0::numeric AS issue_age, 'M' AS sex,
            1234567890123.45::numeric AS sum_assured, 20::int2 AS term, 1.250 AS cash_value,
            NULL::date AS exit_date, E'Dana "Ceria",\\n100%' AS product
    """
    office.run(sql(text))

    columns = "policy_id, issue_date, issue_age, sum_assured, cash_value, exit_date"
    assert office.sql(f"SELECT {columns} FROM policies").row(0) == (
        "123456789012345678901", date(2015, 3, 4), 35, Decimal("1234567890123.45"),
        Decimal("1.25"), None,
    )  # fmt: skip
    assert office.sql("SELECT product FROM policies").item().split() == ["Dana", '"Ceria",', "100%"]


def test_bad_row_is_a_reject_with_its_number(database, sql, office):
    second = "SELECT 'P2', 'term', '2015-03-17', 35, 'X', 1, 5"
    office.run(sql(f"{ONE} UNION ALL {second}"), max_rejects=1)
    assert office.sql("SELECT file, line, field FROM rejects").rows() == [("book.sql", 2, "sex")]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (f"{ONE} WHERE 1 = 0", "gave no rows for 2025-12-31"),
        ("SELECT * FROM nowhere", "The query in book.sql failed: .*nowhere"),
        (f"{ONE}; {ONE}", "exactly one query"),
        ("-- nothing", "exactly one query"),
        (f"{ONE}, 'at {{date}}' AS note", "can't be part of a text"),
    ],
)
def test_bad_query_is_not_retried(database, sql, office, text, said):
    with pytest.raises(ValuationError, match=said) as caught:
        office.run(sql(text))
    assert not isinstance(caught.value, NotReady)
    assert published(office.store) == []


def test_query_changes_nothing(database, sql, office):
    database.execute("CREATE TABLE IF NOT EXISTS kept AS SELECT 1 AS n")
    text = "DELETE FROM kept RETURNING n"
    if isinstance(database, psycopg.Connection):
        database.execute(f"CREATE FUNCTION emptied() RETURNS int LANGUAGE sql AS '{text}'")
        text = f"{ONE}, emptied()"
    with pytest.raises(ValuationError, match=r"read-?only|may only read"):
        office.run(sql(text))
    assert database.execute("SELECT n FROM kept").fetchall() == [(1,)]


def test_connection_that_breaks_part_way_publishes_nothing(postgres, sql, office):
    many = ONE.replace("'P1'", "n")
    cut = "CASE WHEN n = 9000 THEN pg_terminate_backend(pg_backend_pid()) END AS cut"
    text = f"{many}, {cut} FROM generate_series(1, 20000) n"
    with pytest.raises(NotReady, match="failed part-way"):
        office.run(sql(text), partition_rows=1000)
    assert published(office.store) == []


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda url: url.replace("%2F17", "%2F18"), "password authentication failed"),
        (lambda url: f"{url}_absent", "can't be reached"),
        (lambda url: url.replace("%40", "@"), "write @ as %40"),
        (lambda url: url.replace("://", " "), "is not a URL"),
        (lambda url: url.replace("postgresql", "mysql+absent"), "driver is missing"),
        (lambda url: "", "VALUATION_DATABASE_URL is not set"),
    ],
)
def test_no_error_shows_the_password(postgresql_url, sql, office, monkeypatch, change, said):
    monkeypatch.setenv("VALUATION_DATABASE_URL", change(postgresql_url))
    with pytest.raises(ValuationError, match=said) as caught:
        office.run(sql(ONE))
    assert "rahasia" not in "".join(traceback.format_exception(caught.value))
    assert published(office.store) == []


@pytest.mark.whole
def test_store_keeps_no_password(postgresql_url, sql, office, monkeypatch):
    monkeypatch.setenv("POLICIES", postgresql_url)
    run = office.run(sql(ONE), basis_of(input={"database": "POLICIES"}))
    assert run.manifest.counts["valued"] == 1
    assert not any(b"rahasia" in (held or b"") for held in contents(office.store).values())


def test_missing_sqlite_file_is_not_created(sql, office, tmp_path, monkeypatch):
    monkeypatch.setenv("VALUATION_DATABASE_URL", f"sqlite:///{tmp_path / 'absent.db'}")
    with pytest.raises(NotReady, match="There is no SQLite database"):
        office.run(sql(ONE))
    assert not (tmp_path / "absent.db").exists()


def test_check_init_and_python_take_a_query(sqlite, sql, office, cli):
    query, (_, basis) = sql(ONE), office.files([{}])
    assert cli("check", query, "--basis", basis, "--date", "2025-12-31").status == 0
    assert cli("init", "drafted", "--from", query, "--date", "2025-12-31").status == 0
    assert quietly_valued(query)["policy_id"].to_list() == ["P1"]


def issued_at(value):
    return ONE.replace("'2015-03-17'", value)


def test_time_zone_of_the_basis_dates_an_instant_whatever_the_servers(postgres, sql, office):
    book = sql(issued_at("timestamptz '2025-01-01 00:30+07'"))
    assert office.read(book, time_zone="Asia/Jakarta")["issue_date"][0] == date(2025, 1, 1)
    with pytest.raises(ValuationError, match="time_zone"):
        office.read(book)


def test_manuals_condition_keeps_the_last_days_policies(database, sql, office):
    (condition,) = re.findall("FROM polis (WHERE .*)", (ROOT / "docs" / "filing.md").read_text())
    database.execute("CREATE TABLE polis (tanggal_mulai timestamp)")
    database.execute("INSERT INTO polis VALUES ('2025-12-31 14:05:00'), ('2026-01-01 00:00:00')")
    read = office.read(sql(f"{issued_at('tanggal_mulai')} FROM polis {condition}"))
    assert read["issue_date"].to_list() == [date(2025, 12, 31)]


def test_database_gets_the_text_as_it_was_written(postgresql_url, sqlite, sql, office, monkeypatch):
    quoted = ONE.replace("policy_id", "[Holder's id]")
    assert office.read(sql(quoted), columns={"policy_id": "Holder's id"}).height == 1
    monkeypatch.setenv("VALUATION_DATABASE_URL", postgresql_url)
    text = f"/* a /* nested; */ comment */ {ONE}, $$it's; 5% :x$$ AS remarks;"
    assert office.read(sql(text))["remarks"].to_list() == ["it's; 5% :x"]


def test_money_is_an_amount_and_a_binary_id_stays_distinct(postgres, sql, office):
    read = office.read(sql(ONE.replace("100000000", "'1234567.89'::money")))
    assert float(read["sum_assured"][0]) == 1234567.89
    binary = ONE.replace("'P1'", "id") + r" FROM (VALUES ('\xff01'::bytea), ('\xff02')) AS t(id)"
    assert office.read(sql(binary))["policy_id"].n_unique() == 2


def test_database_in_sql_ascii_is_read(postgres, postgresql_url, sql, office, monkeypatch):
    postgres.execute("CREATE DATABASE old ENCODING 'SQL_ASCII' TEMPLATE template0")
    monkeypatch.setenv("VALUATION_DATABASE_URL", postgresql_url.removesuffix("postgres") + "old")
    assert office.read(sql(ONE))["policy_id"].to_list() == ["P1"]


def test_wrong_password_is_not_retried(postgres, postgresql_url, sql, office, monkeypatch):
    monkeypatch.setenv("VALUATION_DATABASE_URL", postgresql_url.replace("%2F17", "%2F18"))
    with pytest.raises(ValuationError) as caught:
        office.run(sql(ONE))
    assert not isinstance(caught.value, NotReady)


@pytest.mark.skipif(not database_server.MARIADB, reason="needs MariaDB's mariadbd")
def test_mariadb_is_read_and_never_changed(sql, office, monkeypatch):
    with database_server.mariadb() as (connection, url), connection.cursor() as cursor:
        monkeypatch.setenv("VALUATION_DATABASE_URL", url)
        cursor.execute(f"CREATE TABLE kept AS {ONE}")
        cursor.execute(
            "CREATE FUNCTION emptied() RETURNS int BEGIN DELETE FROM kept; RETURN 1; END"
        )
        assert office.read(sql("SELECT * /*! FROM kept */")).height == 1
        assert office.read(sql("SELECT * FROM kept WHERE DATE(issue_date) <= {date}")).height == 1
        harmful = [
            "TRUNCATE kept",
            "DROP TABLE kept",
            f"{ONE}; DROP TABLE kept",
            "SELECT emptied()",
        ]
        for text in [*harmful, "SELECT absent FROM kept"]:
            with pytest.raises(ValuationError) as caught:
                office.run(sql(text))
            assert not isinstance(caught.value, NotReady)
        assert cursor.execute("SELECT * FROM kept") == 1
