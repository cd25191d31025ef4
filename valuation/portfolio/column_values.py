"""What a column seems to hold, or could hold, by its values alone."""

from collections.abc import Callable
from datetime import timedelta
from typing import NamedTuple

import polars as pl

from valuation.actuarial.calendar import add_months, whole_months
from valuation.common.vocabulary import ENDINGS
from valuation.files import dates, numbers
from valuation.files.cells import BLANKS, NOT_AVAILABLE, tidy
from valuation.policy import codes, headings
from valuation.portfolio.field_reader import TO_AGE

_SAMPLE_ROWS = 2000
# Fewer numbers than this can fit a pattern by chance.
_ENOUGH = 12
# A heading that says one of these has a warning of its own.
_WARNED_OF = ("policy_count", "gross_premium", "instalment_premium")


class Sample(NamedTuple):
    text: pl.Series
    rows: pl.DataFrame

    @classmethod
    def of(cls, raw: pl.Series, rows: pl.DataFrame) -> "Sample":
        step = max(raw.len() // _SAMPLE_ROWS, 1)
        columns = rows.select("status", "term", "sum_assured", "issue_date")
        return cls(tidy(raw.gather_every(step), BLANKS + NOT_AVAILABLE), columns.gather_every(step))


def could_be(column: str, heading: str, sample: Sample) -> bool:
    if not sample.text.count() or headings.meaning(heading) in _WARNED_OF:
        return False
    if column in ("term", "premium_term"):
        return _could_be_a_term(sample)
    if column not in ("status", "premium_frequency") or headings.has_other_subject(heading):
        return False
    found = _meanings(sample.text, column)
    if not 0 < len(found) <= 12:
        return False
    if column == "premium_frequency" and all(code.isdigit() for code in found):
        return {int(code) for code in found} <= {0, 1, 2, 3, 4, 5, 6, 12}
    has_its_words = any(meaning for code, meaning in found.items() if len(code) > 1)
    return has_its_words or (len(found) > 1 and all(len(code) <= 3 for code in found))


def _could_be_a_term(sample: Sample) -> bool:
    """Years or months, an age to run to, or dates that fall on monthiversaries."""
    text = sample.text.set(sample.text.is_in(dates.NO_DATE[:-1]).fill_null(False), None)
    counts = numbers.whole_numbers(text, f"{numbers.YEARS}|{numbers.MONTHS}")
    is_period = counts.is_between(0, 1200).fill_null(False) | text.str.contains(TO_AGE)
    if is_period.sum() >= 0.9 * text.count() > 0:
        numbers_the_rows = counts.count() > 2 and (counts.diff() == 1).all()
        return not numbers_the_rows
    read = dates.readings(text, None, False).hstack(sample.rows.select("issue_date"))
    issued = pl.col("issue_date")

    def on_time(order: str) -> pl.Expr:
        months = whole_months(issued, pl.col(order) + timedelta(days=1))
        return (months > 0) & (add_months(issued, months) >= pl.col(order))

    fits = read.select(pl.any_horizontal(map(on_time, dates.DATE_ORDERS)).sum()).item()
    return bool(fits >= 0.9 * text.count() > 0)


def by_values(raw: pl.Series, rows: pl.DataFrame, among: set[str]) -> str | None:
    text, sample = Sample.of(raw, rows)
    if text.null_count() == text.len():
        return None
    return next(
        (name for name, fits in _TESTS.items() if name in among and fits(text, sample)), None
    )


def _meanings(text: pl.Series, column: str) -> dict[str, str | None]:
    """By code, if the column has few enough to be one of codes."""
    distinct, known = text.drop_nulls().unique(), codes.dictionary(column, {})
    keys = [codes.code_key(word) for word in distinct] if distinct.len() <= 30 else []
    return {key: known.get(key) for key in keys}


def _is_status(text: pl.Series, rows: pl.DataFrame) -> bool:
    found = _meanings(text, "status")
    words = [meaning for code, meaning in found.items() if meaning and len(code) > 1]
    return len(words) * 2 >= len(found) and any(word != "active" for word in words)


def _is_frequency(text: pl.Series, rows: pl.DataFrame) -> bool:
    found = _meanings(text, "premium_frequency")
    words = [code for code, meaning in found.items() if meaning and len(code) > 3]
    if words and len(words) * 2 >= len(found):
        # Single is a marital status too.
        return bool(set(words) - {"single", "tunggal"})
    return {"1", "12"} < set(found) <= {"0", "1", "2", "3", "4", "6", "12"} or (
        {"q", "m"} < set(found) <= set("ayshqm")
    )


def _is_currency(text: pl.Series, rows: pl.DataFrame) -> bool:
    return bool(text.str.contains(f"^(?:{numbers.SIGNS}|(?i:rupiah))$").all())


def _is_second_sex(text: pl.Series, rows: pl.DataFrame) -> bool:
    found = _meanings(text, "sex")
    sexes = {meaning or code == "p" for code, meaning in found.items()}
    return len(sexes) > 1 and all(sexes) and text.null_count() * 3 > text.len()


def _is_exit_date(text: pl.Series, rows: pl.DataFrame) -> bool:
    """Dates on the rows that have exited, and on hardly any others."""
    exited = rows["status"].is_in(list(ENDINGS))
    filled = text.is_not_null() & ~text.is_in(dates.NO_DATE).fill_null(True)
    if not exited.any() or (filled != exited).sum() > int(exited.sum()) / 5:
        return False
    read = dates.readings(text.filter(filled), None, False)
    return bool(read.select(pl.coalesce(dates.DATE_ORDERS).is_not_null().all()).item())


def _is_premium_term(text: pl.Series, rows: pl.DataFrame) -> bool:
    """Often the term, never more, and otherwise a round number of years."""
    years, term = pl.col("years"), pl.col("term")
    both = rows.with_columns(years=text.cast(pl.Int32, strict=False)).drop_nulls(["years", "term"])
    is_round = (years % 5 == 0) | years.is_in([1, 3]) | ((term - years) % 5 == 0)
    fits = (
        years.is_between(0, term).all()
        & (years == term).mean().is_between(0.15, 0.99)
        & (is_round.filter(years != term).mean() >= 0.8)
    )
    return both.height >= _ENOUGH and bool(both.select(fits).item())


def _is_rating(text: pl.Series, rows: pl.DataFrame) -> bool:
    """Mostly standard, and otherwise above it in steps of 25%."""
    given = numbers.rates(text.drop_nulls().unique())
    if given.has_nulls():
        return False
    scale = 100 if (given >= 100).all() else 1
    rated = numbers.rates(text).fill_null(scale) / scale
    in_steps = (rated.is_between(1, 6) & (rated % 0.25 == 0)).all() and (rated % 1 != 0).any()
    return bool(in_steps and (rated == 1).sum() >= 0.5 * text.len())


def _is_cash_value(text: pl.Series, rows: pl.DataFrame) -> bool:
    """Below the sum assured, and a share of it that grows with the policy's age."""
    if not text.str.contains("[0-9]{3}").any():
        return False
    amounts = min(numbers.amounts(text).values(), key=pl.Series.null_count)
    share = pl.col("share")
    held = rows.with_columns(share=amounts / rows["sum_assured"]).filter(share > 0)
    issued = pl.col("issue_date").cast(pl.Int32)
    gone = (issued.max() - issued) / pl.col("term").fill_null(45)
    fits = share.quantile(0.98).is_between(0.25, 1.1) & (pl.corr(share, gone).fill_nan(0) > 0.7)
    return held.height >= _ENOUGH and bool(held.select(fits).item())


_TESTS: dict[str, Callable[[pl.Series, pl.DataFrame], bool]] = {
    "status": _is_status,
    "currency": _is_currency,
    "premium_frequency": _is_frequency,
    "sex_2": _is_second_sex,
    "exit_date": _is_exit_date,
    "premium_term": _is_premium_term,
    "mortality_multiple": _is_rating,
    "cash_value": _is_cash_value,
}
