"""Finds an unused column that looks like an absent one whose default changes the liability."""

import json
from collections.abc import Callable, Iterator

import polars as pl

from valuation.files import dates, numbers
from valuation.files.cells import BLANKS, NOT_AVAILABLE, tidy
from valuation.portfolio import codes, headings
from valuation.portfolio.columns import Layout, misspelt
from valuation.products.catalogue import Products
from valuation.vocabulary import ENDINGS

_EXIT = ("exit_date", "status_date")
_RATING = ("mortality_multiple", "extra_mortality")
_SECOND_AGE = ("issue_age_2", "birth_date_2")
# The columns that are watched for, each with those that can stand in for it.
_MET_BY: dict[str, tuple[str, ...]] = {
    "status": (),
    "premium_term": (),
    "premium_frequency": (),
    "currency": (),
    "cash_value": (),
    **dict.fromkeys(_EXIT, _EXIT),
    **dict.fromkeys(_RATING, _RATING),
    **dict.fromkeys(["sex_2", *_SECOND_AGE], _SECOND_AGE),
}
_SAMPLE_ROWS = 2000
# Fewer numbers than this can fit a pattern by chance.
_ENOUGH = 12


def absent_from(layout: Layout) -> set[str]:
    return {c for c, names in _MET_BY.items() if not layout.known.keys() & {c, *names}}


def lookalikes(
    cells: pl.DataFrame, rows: pl.DataFrame, layout: Layout, products: Products
) -> Iterator[str]:
    """A sentence for each, with the settings that settle it. `rows` are the cells as read."""
    absent = absent_from(layout)
    if products.defined and not layout.known.keys() & {"term", "term_months", "maturity_date"}:
        # With no term, a defined product runs for life.
        absent.add("term")
    unused = [at for name, at in layout.undeclared.items() if name not in products.columns_named]
    for position in unused if absent else ():
        heading, raw = layout.header[position], cells[f"c{position}"]
        if (column := headings.meaning(heading) or misspelt(heading)) in absent:
            how = "heading" if tidy(raw, BLANKS + NOT_AVAILABLE).is_not_null().any() else None
        elif headings.has_other_subject(heading):
            continue
        else:
            column, how = by_values(raw, rows, absent), "values"
        if column and how:
            name = json.dumps(heading or f"column_{position + 1}", ensure_ascii=False)
            yield (
                f"{layout.label}: the column {name} is not used, but by its {how} it looks like "
                f"{column}, which is absent. In the basis file, either map it:\n"
                f"    [input.columns]\n    {column} = {name}\n"
                f'  or keep it as a plain extra column:\n    [input.extra]\n    {name} = "text"'
            )


def by_values(raw: pl.Series, rows: pl.DataFrame, among: set[str]) -> str | None:
    step = max(raw.len() // _SAMPLE_ROWS, 1)
    text = tidy(raw.gather_every(step), BLANKS + NOT_AVAILABLE)
    if text.null_count() == text.len():
        return None
    sample = rows.select("status", "term", "sum_assured", "issue_date").gather_every(step)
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
