"""Looks through a strange extract, and guesses what its columns and codes mean."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from valuation.basis.input_settings import InputSettings
from valuation.errors import ValuationError
from valuation.files import dates, numbers
from valuation.files.cells import BLANKS, NOT_AVAILABLE, tidy
from valuation.files.loading import read_cells
from valuation.files.source import FileOptions, HeaderSearch, Sheet
from valuation.files.splitting import split_file
from valuation.policy import codes, headings
from valuation.policy.fields import READ_COLUMNS, column_of
from valuation.portfolio import conventions
from valuation.portfolio.column_values import by_values
from valuation.portfolio.columns import TERM_COLUMNS, Layout, falls_due
from valuation.portfolio.field_reader import FieldReader
from valuation.portfolio.lookalikes import absent_from
from valuation.portfolio.non_policies import policy_rows, without_markers
from valuation.portfolio.reading import typed

_MOST_CODES = 200
_ESSENTIAL = {"policy_id", "plan", "issue_date", "sex", "sum_assured"}


@dataclass
class Survey:
    layout: Layout
    # By position: distinct values, the commonest first.
    values: dict[int, list[str]]
    # The columns whose position is a guess.
    guessed: set[str]
    # By position, "number" or "date".
    kinds: dict[int, str] = field(default_factory=dict)
    # What the file does not show, such as its date order.
    questions: list[str] = field(default_factory=list)

    def unknown_codes(self, column: str) -> dict[str, str | None]:
        """Each code that needs a meaning, with a guess if its words suggest one."""
        known = codes.dictionary(column, {}) | ({"p": "F"} if column.startswith("sex") else {})
        longest_first = sorted((word for word in known if len(word) > 3), key=len, reverse=True)
        keys = {code: codes.code_key(code) for code in self.values[self.layout.known[column]]}
        return {
            code: next((known[word] for word in longest_first if word in key), None)
            # "Tidak aktif" is not active.
            if not re.match("(non|not|tidak|tdk|in)", key)
            else None
            for code, key in keys.items()
            if key not in known
        }


def survey(path: Path, options: FileOptions) -> Survey:
    with TemporaryDirectory() as scratch:
        sheet = _sheet(path, Path(scratch), options)
        cells = read_cells(sheet.blocks[0])
        found = _by_headings(sheet, cells)
        _by_values(found, cells)
        if found.layout.known.keys() >= _ESSENTIAL:
            evidence = []
            for number, block in enumerate(sheet.blocks):
                cells, _ = without_markers(read_cells(block), found.layout)
                cells, _ = policy_rows(cells, found.layout, block is sheet.blocks[-1])
                reader = FieldReader(cells, found.layout, InputSettings())
                typed(reader, None)
                evidence.append(reader.evidence)
                for at, words in _values(cells, len(sheet.header)).items():
                    earlier = found.values[at] if number else []
                    found.values[at] = list(dict.fromkeys(earlier + words))[:_MOST_CODES]
            try:
                conventions.decide(
                    conventions.Evidence.of_all(evidence), InputSettings(), path.name
                )
            except ValuationError as error:
                found.questions = str(error).splitlines()
    return found


def _sheet(path: Path, scratch: Path, options: FileOptions) -> Sheet:
    def by_meaning(name: str) -> str | None:
        return column_of(name) or headings.meaning(name)

    def any_word(name: str) -> str | None:
        return name if re.match(r"[^\W\d]", name) else None

    needs = "a row of headings"
    try:
        split = split_file(path, path.name, scratch, HeaderSearch(by_meaning, 3, needs), options)
    except ValuationError:
        split = split_file(path, path.name, scratch, HeaderSearch(any_word, 5, needs), options)
    if not split.sheets[0].blocks:
        raise ValuationError(f"There are no policies in {path.name}.")
    return split.sheets[0]


def _text(cells: pl.DataFrame, position: int) -> pl.Series:
    return tidy(cells[f"c{position}"], BLANKS + NOT_AVAILABLE)


def _values(cells: pl.DataFrame, width: int) -> dict[int, list[str]]:
    def commonest(text: pl.Series) -> list[str]:
        counted = text.drop_nulls().to_frame("value").group_by("value", maintain_order=True).len()
        return (
            counted.sort("len", descending=True, maintain_order=True)["value"]
            .head(_MOST_CODES)
            .to_list()
        )

    return {at: commonest(_text(cells, at)) for at in range(width)}


def _by_headings(sheet: Sheet, cells: pl.DataFrame) -> Survey:
    header = sheet.header
    layout = Layout(sheet.label, header, {}, {}, serial_shift=sheet.serial_shift)
    found = Survey(layout, _values(cells, len(header)), set())
    names = [column_of(name) for name in header]
    for at, column in enumerate(names):
        if column and layout.known.setdefault(column, at) != at:
            found.guessed.add(column)
    # A bare "No" is more often the row's number than the policy's.
    for at in sorted(range(len(header)), key=lambda at: len(header[at].strip(".")) < 3):
        if (column := headings.meaning(header[at])) in READ_COLUMNS and found.values[at]:
            _guess(found, column, at)
    if not layout.known.keys() & TERM_COLUMNS:
        for at in (at for at, name in enumerate(header) if falls_due(name)):
            _guess(found, "maturity_date", at)
    return found


def _guess(found: Survey, column: str | None, position: int) -> None:
    known = found.layout.known
    if column and column not in known and position not in known.values():
        known[column] = position
        found.guessed.add(column)


def _by_values(found: Survey, cells: pl.DataFrame) -> None:
    layout, known = found.layout, found.layout.known
    own = [at for at, name in enumerate(layout.header) if not headings.has_other_subject(name)]
    for column in "sex", "plan", "status":
        words = codes.dictionary(column, {}) | ({"p": "F"} if column == "sex" else {})
        for at in own:
            keys = {codes.code_key(value) for value in found.values[at]}
            if len(keys & words.keys()) > max(len(keys) / 2, 1):
                _guess(found, column, at)
    if "plan" not in known and "product" in known:
        known["plan"] = known["product"]
        found.guessed.add("plan")
    rows, _ = typed(FieldReader(cells, replace(layout, known=dict(known)), InputSettings()), None)
    for at in own:
        if at not in known.values():
            _guess(found, by_values(cells[f"c{at}"], rows, absent_from(layout)), at)
    if "gross_premium" in found.guessed and "premium_frequency" in known:
        # A year's premium is much the same share of the sum assured at any frequency.
        share = (pl.col("gross_premium") / pl.col("sum_assured")).quantile(0.25).alias("share")
        by_code = rows.group_by(cells[f"c{known['premium_frequency']}"].alias("code")).agg(share)
        spread = by_code.select(pl.max("share") / pl.min("share")).item() or 1
        if spread > 5 and "instalment_premium" not in known:
            known["instalment_premium"] = known.pop("gross_premium")
            found.guessed.add("instalment_premium")
    for at, values in found.values.items():
        if at not in known.values() and values and (kind := _kind(pl.Series(values))):
            found.kinds[at] = kind


def _kind(values: pl.Series) -> str | None:
    read = dates.readings(values, None, False).select(pl.coalesce(dates.DATE_ORDERS)).to_series()
    if not read.has_nulls() and not values.str.contains(r"^[0-9.,]{1,7}$").any():
        return "date"
    # A leading zero marks a code.
    plain = values.str.strip_suffix("%")
    is_number = any(not read.has_nulls() for read in numbers.amounts(plain).values())
    return "number" if is_number and not values.str.contains("^0[0-9]|[0-9]{15}").any() else None
