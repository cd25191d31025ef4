"""From a block of cells to accepted policies and rejects. Every row ends as one or the other."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import polars as pl

from valuation import limits
from valuation.actuarial.calendar import whole_months
from valuation.basis.resolved import Basis
from valuation.files.cells import as_text, is_number_cell, tidy
from valuation.money import as_money, cents
from valuation.portfolio import codes, doubts
from valuation.portfolio.checks import AMOUNTS, DATES, RATES, READ, Check, all_checks, unreadable
from valuation.portfolio.columns import COLUMNS, Layout, typed_name
from valuation.portfolio.conventions import Conventions, Evidence, best_guess, given_conventions
from valuation.portfolio.fields import SHORTENED, FieldReader
from valuation.portfolio.lookalikes import lookalikes
from valuation.portfolio.matching import Matcher
from valuation.portfolio.terms import exclusion, has_two_lives, with_ages_and_terms
from valuation.vocabulary import AGE_BASES, EXITS

REJECTS = pl.Schema(
    {"file": pl.String(), "line": pl.Int64()}
    | dict.fromkeys(["policy_id", "field", "value", "reason"], pl.String())
)
_PERIODS = ("term", "premium_term")
_NO_DOLLAR = ["IDR", "EUR", "GBP", "JPY"]


@dataclass(frozen=True)
class Cleaned:
    policies: pl.DataFrame
    # For each of those, a bit for each kind of doubt.
    doubts: pl.Series
    rejects: pl.DataFrame
    # A row for each row read: its line, policy_id, currency, sum_assured and whether `rejected`.
    rows: pl.DataFrame
    evidence: Evidence
    conventions: Conventions


def clean(
    cells: pl.DataFrame,
    layout: Layout,
    basis: Basis,
    as_at: date,
    conventions: Conventions | None = None,
    duplicates: pl.Series | None = None,
) -> Cleaned:
    """With no `conventions`, the block is read by those that its own rows suggest."""
    reader = FieldReader(cells, layout, basis.settings.input)
    rows, conventions = typed(reader, conventions)
    for sentence in lookalikes(cells, rows, layout):
        reader.evidence.seen["lookalike", sentence] = ""
    others = {name: tidy(cells[f"c{at}"], [""]) for name, at in layout.others.items()}
    rows = rows.with_columns(basis=Matcher(rows, others, layout.label).first_match(basis))
    age_bases = pl.Series([entry.age_basis for entry in basis.entries], dtype=pl.Enum(AGE_BASES))
    rows = with_ages_and_terms(rows, age_bases.gather(rows["basis"].to_physical())).with_columns(
        exclusion=exclusion(as_at),
        months_run=whole_months(pl.col("issue_date"), pl.lit(as_at)),
        first_rate=basis.first_rate("sex", "issue_age"),
        first_rate_2=basis.first_rate("sex_2", "issue_age_2"),
    )
    rows = _with_yearly_premium(rows)
    checks = [*all_checks(rows, basis, as_at), *_checks_of_text(reader, rows)]
    if duplicates is not None:
        repeated = pl.col("policy_id").is_in(duplicates.implode())
        checks.append(Check("policy_id", repeated, "is on more than one row"))
    rejects = _faults(rows, checks, reader)

    doubted = rows.select(doubts.of_records(rows)).to_series()
    amounts = ["sum_assured", "cash_value"]
    usable = (pl.when(pl.col(c).is_between(0, limits.AMOUNT)).then(pl.col(c)) for c in amounts)
    exact = rows.select(amounts)
    rows = rows.with_columns(cents(amount) for amount in usable)
    for column in amounts:
        reader.note("rounded", column, (rows[column] / 100 - exact[column]).abs() > 4e-3, column)
    rows = as_money(rows, amounts).with_columns(
        pl.when(has_two_lives).then(pl.col("sex_2", "birth_date_2", "issue_age_2")),
        file=pl.lit(layout.label, pl.Enum([layout.label])),
        rejected=pl.col("line").is_in(rejects["line"].implode()),
    )
    # A column with no heading and no content is only a closing separator.
    kept = {
        name: column
        for name, column in others.items()
        if layout.header[layout.others[name]] or column.null_count() < column.len()
    }
    policies = rows.select(*COLUMNS, "basis", "exclusion", "file", "line").hstack(
        [column.alias(name) for name, column in kept.items()]
        + [rows[typed_name(name, kind)] for name, kind, _ in layout.typed]
    )
    return Cleaned(
        policies.filter(~rows["rejected"]) if rejects.height else policies,
        doubted.filter(~rows["rejected"]).alias("doubts"),
        rejects,
        rows.select("file", "line", "policy_id", "currency", "sum_assured", "rejected"),
        reader.evidence,
        conventions,
    )


def typed(reader: FieldReader, known: Conventions | None) -> tuple[pl.DataFrame, Conventions]:
    readings = {
        **{column: reader.code(column) for column in codes.CODED},
        **{column: reader.date(column) for column in DATES},
        **{column: reader.amount(column) for column in AMOUNTS},
        **{column: reader.whole_number(column) for column in ("issue_age", "issue_age_2")},
        **{column: reader.rate(column) for column in RATES},
    }
    extras = {typed_name(name, kind): kind for name, kind, _ in reader.layout.typed}
    readings |= {n: (reader.date if k == "date" else reader.number)(n) for n, k in extras.items()}
    conventions = best_guess(reader.evidence, known or given_conventions(reader.settings))
    columns = {column: read(conventions) for column, read in readings.items()}
    columns |= {column: reader.label(column) for column in ("product", "currency")}
    columns |= {"policy_id": reader.text("policy_id"), "line": reader.cells["line"]}
    for column in _PERIODS:
        columns |= reader.period(column)
    read = {column: columns[column].is_not_null() for column in [*READ, *extras]}
    for column in _PERIODS:
        read[column] |= columns[f"{column}_to_age"].is_not_null() | columns[f"{column}_for_life"]
    columns |= {f"given_{column}": given for column, given in reader.given.items()}
    columns |= {f"unreadable_{c}": reader.given[c] & ~read[c] for c in read}
    frequency = columns["premium_frequency"]
    per_year = [
        1 if word == "single" else int(word) for word in codes.meanings("premium_frequency")
    ]
    rows = pl.DataFrame(columns).with_columns(
        pl.col("lives").fill_null("single"),
        pl.col("status").fill_null("active"),
        pl.coalesce("mortality_multiple", 1 + pl.col("extra_mortality"), 1.0),
        pl.coalesce("exit_date", pl.when(pl.col("status").is_in(EXITS)).then("status_date")),
        pl.col("ceded_share").fill_null(0.0),
        premium_frequency=pl.Series(per_year, dtype=pl.Int32)
        .gather(frequency.to_physical())
        .fill_null(1),
        single_premium=frequency.eq_missing("single"),
        term_as_given=pl.col("term"),
        premium_term_as_given=pl.col("premium_term"),
    )
    return rows, conventions


def _with_yearly_premium(rows: pl.DataFrame) -> pl.DataFrame:
    """Cover of a year or less keeps its frequency. Otherwise one year's premium is single."""
    once = (pl.col("premium_term") == 1) & pl.col("term").ne_missing(1)
    unpaid = pl.col("premium_term_as_given") == 0
    instalments = pl.when(once | unpaid).then(1).otherwise("premium_frequency")
    return rows.with_columns(
        pl.coalesce("gross_premium", pl.col("instalment_premium") * instalments),
        premium_frequency=pl.when(unpaid).then(1).otherwise("premium_frequency"),
        frequency_as_given="premium_frequency",
    )


def _checks_of_text(reader: FieldReader, rows: pl.DataFrame) -> Iterator[Check]:
    """Faults in how a cell is written, which its value no longer shows."""
    for column in reader.as_written:
        raw = reader.raw(column)
        if raw.dtype == pl.String and raw.str.contains("+", literal=True).any():
            shortened = pl.lit(raw.str.strip_chars().str.contains(SHORTENED))
            yield Check(column, shortened, "has lost digits to Excel's scientific notation")
    if (long_ids := _long_numbers(reader)) is not None:
        reason = "is a number of over 15 digits, whose last ones are lost; export it as text"
        yield Check("policy_id", pl.lit(long_ids), reason)
    for name, kind, _ in reader.layout.typed:
        yield Check(column := typed_name(name, kind), unreadable(column), f"is not a {kind}")
    currency = rows["currency"].cast(pl.String) if reader.signs else None
    for column, signs in ((c, signs) for c, signs in reader.signs.items() if c in AMOUNTS):
        for sign in signs.unique().drop_nulls().sort():
            assert currency is not None
            code, signed = codes.currency_code(sign), (signs == sign) & rows[column].is_not_null()
            reader.note("sign with no currency", code, signed & currency.is_null(), column)
            if len(code) == 3 and code.isalpha():
                differs = currency != code
            else:
                differs = currency.is_in(_NO_DOLLAR) & code.endswith("$")
            yield Check(column, pl.lit(signed & differs), "is not in the policy's currency")


def _long_numbers(reader: FieldReader) -> pl.Series | None:
    raw = reader.raw("policy_id")
    if raw.dtype.is_integer() or raw.dtype.is_decimal():
        return None
    is_number = is_number_cell(reader.cells, raw.name)
    largest = 2**24 if raw.dtype == pl.Float32 else 1e15
    return (
        None if is_number is None else is_number & (raw.cast(pl.Float64, strict=False) >= largest)
    )


def _faults(rows: pl.DataFrame, checks: list[Check], reader: FieldReader) -> pl.DataFrame:
    failed = rows.with_columns(
        check.fails.alias(f"check_{number}") for number, check in enumerate(checks)
    )[:, rows.width :].get_columns()
    found = []
    width = len(reader.layout.header)
    if (counts := reader.cells.get_column("cell_count", default=None)) is not None:
        # The cells of such a row may have shifted, so its other faults would only mislead.
        failed = [mask & (counts == width) for mask in failed]
        for mask, word in (counts < width, "fewer"), (counts > width, "more"):
            reason = f"has {word} cells than the header's {width}"
            found.append(_fault_rows(rows, mask, "row", counts, reason))
    for check, mask in zip(checks, failed, strict=True):
        if mask.any():
            value = reader.raw(check.field)
            found.append(_fault_rows(rows, mask, check.field, value, check.reason))
    if not found:
        return REJECTS.to_frame()
    faults = pl.concat(found).sort("line", maintain_order=True)
    return faults.with_columns(file=pl.lit(reader.layout.label)).select(REJECTS.names())


def _fault_rows(
    rows: pl.DataFrame, mask: pl.Series, field: str, values: pl.Series, reason: str
) -> pl.DataFrame:
    return (
        rows.select("line", "policy_id")
        .filter(mask)
        .with_columns(
            field=pl.lit(field),
            value=as_text(values.filter(mask)).str.head(200),
            reason=pl.lit(reason if field == "basis" else f"{field} {reason}"),
        )
    )
