"""Numbers as people write them. Text that is no number reads as null."""

import polars as pl

DECIMAL_MARKS = (".", ",")
# Named one by one, because the letters in "250 mio" or "250 jt" are no currency.
_CODES = (
    "idr|usd|eur|gbp|sgd|myr|jpy|cny|hkd|aud|nzd|cad|chf|inr|thb|php|vnd|krw|twd|bnd|aed|sar|"
    "zar|ngn|kes|pkr|bdt|lkr|brl|mxn|sek|nok|dkk|pln|czk|huf|try"
)
SIGNS = rf"(?i:rp\.?|rm|(?:us|s|a|c|hk|nz)?\$|{_CODES}|[€£¥₹₱฿₫])"
YEARS, MONTHS = "years?|yrs?|y|tahun|thn|th", "months?|mths?|mos?|m|bulan|bln"

_text = pl.col("text")


def whole_numbers(text: pl.Series, unit: str = YEARS) -> pl.Series:
    """Also 20.0, 20,00 and "20 years"."""
    plain = text.cast(pl.Int32, strict=False)
    if plain.null_count() == text.null_count():
        return plain
    written = text.str.extract(rf"(?i)^([-+]?[0-9]+)(?:[.,]0+)?\s*(?:{unit})?$")
    number = text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    computed = pl.when(_text.str.contains("[eE]|[0-9]{12}") & nearly_whole(number))
    forms = pl.lit(written), computed.then(number.round())
    return _select(text, pl.coalesce(form.cast(pl.Int32, strict=False) for form in forms))


def nearly_whole(numbers: pl.Series) -> pl.Series:
    """Whole to the 15 digits that Excel shows, as 20.000000000000004 is."""
    return (numbers - numbers.round()).abs() <= numbers.abs().clip(upper_bound=1e9) * 5e-15


def rates(text: pl.Series) -> pl.Series:
    """Small numbers, which are never grouped: either decimal mark, and per cent."""
    plain = text.cast(pl.Float64, strict=False)
    if plain.null_count() > text.null_count():
        written = _text.str.replace(",", ".", literal=True).str.replace(r"\s*%$", "e-2")
        plain = _select(text, written.cast(pl.Float64, strict=False))
    return finite(plain)


def finite(numbers: pl.Series) -> pl.Series:
    unusable = ~numbers.is_finite()
    return numbers.set(unusable.fill_null(False), None) if unusable.any() else numbers


def is_plain(text: pl.Series) -> bool:
    """Whether every amount is bare digits, with any cents after a point."""
    return all(part.str.contains(r"^[0-9]+(?:\.[0-9]{1,2})?$").all() for part in (text[:50], text))


def plain_amounts(text: pl.Series) -> dict[str, pl.Series]:
    return {".": text.cast(pl.Float64), ",": text.cast(pl.Int64, strict=False).cast(pl.Float64)}


def amounts(text: pl.Series, is_number: pl.Series | None = None) -> dict[str, pl.Series]:
    """The amounts under each decimal mark. Cells that are numbers already read the same."""
    whole = text.cast(pl.Int64, strict=False)
    if whole.null_count() == text.null_count():
        return dict.fromkeys(DECIMAL_MARKS, whole.cast(pl.Float64))
    if is_number is None and is_plain(text):
        return plain_amounts(text)
    if is_number is not None and (is_number | whole.is_not_null() | text.is_null()).all():
        return dict.fromkeys(DECIMAL_MARKS, finite(text.cast(pl.Float64, strict=False)))
    digits = plain_digits(text, is_number)
    return {mark: finite(one.cast(pl.Float64, strict=False)) for mark, one in digits.items()}


def plain_digits(text: pl.Series, is_number: pl.Series | None = None) -> dict[str, pl.Series]:
    """Under each decimal mark: the amounts as a program writes them, with a point."""
    bare = _without_signs(text)
    readings = {mark: _under(bare, mark) for mark in DECIMAL_MARKS}
    if is_number is None:
        return readings
    return {mark: text.zip_with(is_number, read) for mark, read in readings.items()}


def currency_signs(text: pl.Series) -> pl.Series | None:
    """The sign or code written with each amount, or None if no amount has one."""
    if not text.str.contains(r"[^-0-9.,]").any():
        return None
    leading = text.str.head(6).str.replace(r"\s*[0-9].*", "").str.strip_chars("-(+ ")
    trailing = text.str.tail(5).str.replace(r".*[0-9](?:[.,]-+)?\)?\s*", "")
    found = leading.zip_with(leading != "", trailing)
    distinct = found.unique()
    known = distinct.filter(distinct.str.contains(f"^{SIGNS}$"))
    upper = known.str.to_uppercase().str.strip_suffix(".")
    return found.replace_strict(known, upper, default=None, return_dtype=pl.String)


def _without_signs(text: pl.Series) -> pl.Series:
    if not text.str.contains(r"[^0-9.,]").any():
        return text
    bare = text.str.replace(rf"^{SIGNS}\s*", "")
    if not bare.str.contains(r"[^0-9.,]").any():
        return bare
    return (
        text.str.replace(rf"^([-+(]?)\s*{SIGNS}\s*", "${1}")
        .str.replace(rf"\s*{SIGNS}$", "")
        .str.replace(r"^(?:[-\u2013\u2014]|-?[.,]-+)$", "0")  # Excel's accounting zero.
        .str.replace(r"[.,]-+$", "")
        .str.replace(r"^\((.*)\)$|^(.*)-$", "-${1}${2}")
        .str.replace_all("[\\s'\u2019]", "_")
    )


def _under(digits: pl.Series, mark: str) -> pl.Series:
    group = "," if mark == "." else "."
    # In threes, or in the Indian manner: 12,34,567.
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{group}_][0-9]{{3}})+|[1-9][0-9]?(?:,[0-9]{{2}})+,[0-9]{{3}}"
    if mark == ",":
        grouped = grouped.partition("|")[0]
    number = rf"^[-+]?(?:{grouped}|[0-9]*)(?:[{mark}][0-9]*)?(?:[eE][-+]?[0-9]+)?$"
    valid = digits.str.contains(number).fill_null(False)
    if not valid.any():
        return digits.clear(digits.len())
    return digits.str.replace_many([group, "_", mark], ["", "", "."]).set(~valid, None)


def _select(text: pl.Series, expression: pl.Expr) -> pl.Series:
    return text.to_frame("text").select(expression).to_series()
