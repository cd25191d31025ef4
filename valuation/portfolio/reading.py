"""A block's cells as typed columns, and the faults that show only in how a cell is written."""

from collections.abc import Callable, Iterator
from functools import partial

import polars as pl

from valuation.common.vocabulary import STATUSES, currency_code
from valuation.files.cells import is_empty, is_number_cell
from valuation.files.numbers import MONTHS
from valuation.policy import codes
from valuation.policy.fields import Kind, of_kind
from valuation.portfolio.checks import READ, Check, given, unreadable
from valuation.portfolio.columns import PREMIUM_TERM_COLUMNS, typed_name
from valuation.portfolio.conventions import Conventions, best_guess, given_conventions
from valuation.portfolio.field_reader import SHORTENED, FieldReader, Reading
from valuation.portfolio.terms import has_stopped_paying, is_ending, premium_months_as_given

_PERIODS = of_kind("period")
_NO_DOLLAR = ["IDR", "EUR", "GBP", "JPY"]


def typed(reader: FieldReader, known: Conventions | None) -> tuple[pl.DataFrame, Conventions]:
    readers: dict[Kind, Callable[[str], Reading]] = {
        "code": reader.code,
        "date": reader.date,
        "amount": reader.amount,
        "years": reader.whole_number,
        "months": partial(reader.whole_number, unit=MONTHS),
        "rate": reader.rate,
    }
    readings = {column: read(column) for kind, read in readers.items() for column in of_kind(kind)}
    extras = {typed_name(name, kind): kind for name, kind, _ in reader.layout.typed}
    readings |= {n: (reader.date if k == "date" else reader.number)(n) for n, k in extras.items()}
    conventions = best_guess(reader.evidence, known or given_conventions(reader.settings))
    columns = {column: read(conventions) for column, read in readings.items()}
    columns |= {column: reader.label(column) for column in of_kind("label")}
    columns |= {column: reader.text(column) for column in of_kind("text")} | {
        "line": reader.cells["line"]
    }
    for column in _PERIODS:
        columns |= reader.period(column)
    columns |= {f"given_{column}": mask for column, mask in reader.given.items()}
    for column in [*READ, *extras]:
        unread = reader.given[column]
        if unread.any():
            unread = unread & columns[column].is_null()
        if column in _PERIODS:
            unread = unread & columns[f"{column}_to_age"].is_null() & ~columns[f"{column}_for_life"]
        columns[f"unreadable_{column}"] = unread
    _note_ratings(reader, columns["mortality_multiple"])
    frequency, status = columns["premium_frequency"], columns["status"]
    per_year = [
        1 if word == "single" else int(word) for word in codes.meanings("premium_frequency")
    ]
    columns["is_fully_paid"] = status.eq_missing(codes.FULLY_PAID)
    columns["is_on_holiday"] = status.eq_missing(codes.PREMIUM_HOLIDAY)
    kept_as = [codes.SAME_STATUS.get(word, word) for word in codes.meanings("status")]
    columns["status"] = (
        pl.Series(kept_as, dtype=pl.Enum(STATUSES)).gather(status.to_physical()).fill_null("active")
    )
    # Polars works on a literal only once, and most columns are absent.
    absent = {name: pl.lit(None, one.dtype) for name, one in columns.items() if is_empty(one)}
    rows = pl.DataFrame(columns).with_columns(**absent)
    rows = rows.with_columns(
        pl.col("lives").fill_null("single"),
        pl.coalesce("mortality_multiple", 1 + pl.col("extra_mortality"), 1.0),
        pl.coalesce("exit_date", pl.when(is_ending).then("status_date")),
        pl.coalesce("paid_up_date", pl.when(has_stopped_paying).then("status_date")),
        pl.col("ceded_share").fill_null(0.0),
        premium_frequency=pl.Series(per_year, dtype=pl.Int32)
        .gather(frequency.to_physical())
        .fill_null(1),
        single_premium=frequency.eq_missing("single"),
        term_as_given=pl.col("term"),
        term_months_as_given=pl.col("term_months"),
        premium_term_as_given=pl.col("premium_term"),
    )
    return _with_premium_months(rows), conventions


def _note_ratings(reader: FieldReader, multiples: pl.Series) -> None:
    reader.note("rating", "below 1", multiples.is_between(0, 1, "none"), "mortality_multiple")
    reader.note("rating", "from 1", multiples >= 1, "mortality_multiple")


def _with_premium_months(rows: pl.DataFrame) -> pl.DataFrame:
    """The other ways to give a premium term count only where a row has no premium_term."""
    if not (rows["given_premium_term_months"] | rows["given_premium_end_date"]).any():
        return rows.with_columns(premium_months_as_given="premium_term_months")
    months, counts = pl.col("premium_months_as_given"), ~given("premium_term")
    return rows.with_columns(premium_months_as_given=premium_months_as_given()).with_columns(
        *(unreadable(column) & counts for column in PREMIUM_TERM_COLUMNS[1:]),
        premium_term_months=pl.when(counts).then(months),
        premium_term_as_given=pl.when(counts & months.is_between(0, 1))
        .then(0)
        .otherwise("premium_term_as_given"),
    )


def checks_of_text(reader: FieldReader, rows: pl.DataFrame) -> Iterator[Check]:
    """Faults in how a cell is written, which its value no longer shows."""
    for column, damaged, reason in lost_digits(reader):
        yield Check(column, pl.lit(damaged), reason)
    for name, kind, _ in reader.layout.typed:
        yield Check(column := typed_name(name, kind), unreadable(column), f"is not a {kind}")
    amounts = of_kind("amount", "for_some")
    currency = rows["currency"].cast(pl.String) if reader.signs else None
    for column, signs in ((c, signs) for c, signs in reader.signs.items() if c in amounts):
        for sign in signs.unique().drop_nulls().sort():
            assert currency is not None
            code, signed = currency_code(sign), (signs == sign) & rows[column].is_not_null()
            reader.note("sign with no currency", code, signed & currency.is_null(), column)
            if len(code) == 3 and code.isalpha():
                differs = currency != code
            else:
                differs = currency.is_in(_NO_DOLLAR) & code.endswith("$")
            yield Check(column, pl.lit(signed & differs), "is not in the policy's currency")


def lost_digits(reader: FieldReader) -> Iterator[tuple[str, pl.Series, str]]:
    """A column, its cells that a spreadsheet has damaged, and how."""
    for column in reader.as_written:
        if (raw := reader.raw(column)).dtype == pl.String and raw.str.contains_any(["+"]).any():
            shortened = raw.str.strip_chars().str.contains(SHORTENED)
            yield column, shortened, "has lost digits to Excel's scientific notation"
    if (long_ids := _long_numbers(reader)) is not None:
        reason = "is a number of over 15 digits, whose last ones are lost; export it as text"
        yield "policy_id", long_ids, reason


def _long_numbers(reader: FieldReader) -> pl.Series | None:
    raw = reader.raw("policy_id")
    if raw.dtype.is_integer() or raw.dtype.is_decimal():
        return None
    is_number = is_number_cell(reader.cells, raw.name)
    largest = 2**24 if raw.dtype == pl.Float32 else 1e15
    return (
        None if is_number is None else is_number & (raw.cast(pl.Float64, strict=False) >= largest)
    )
