"""Looks through a strange extract, and tells what is certain in it from what is only a guess."""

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
from valuation.policy.fields import column_of
from valuation.portfolio import conventions
from valuation.portfolio.columns import Layout
from valuation.portfolio.field_reader import FieldReader
from valuation.portfolio.non_policies import policy_rows
from valuation.portfolio.reading import typed
from valuation.portfolio.unknown_columns import is_harmless, numbers_the_rows

_MOST_CODES = 200
_ESSENTIAL = {"policy_id", "issue_date", "sum_assured"}


@dataclass
class Survey:
    # With the columns whose headings have one meaning.
    layout: Layout
    # By position: distinct values, the commonest first.
    values: dict[int, list[str]]
    # By position, for each column that is not understood: the fields that it may be.
    guesses: dict[int, list[str]] = field(default_factory=dict)
    # What the file does not show, such as its date order.
    questions: list[str] = field(default_factory=list)

    @property
    def likely(self) -> dict[str, int]:
        """Each field's column, if every first guess is right."""
        guessed = {some[0]: at for at, some in reversed(self.guesses.items()) if some}
        return guessed | self.layout.known

    def unknown_codes(self, column: str, position: int) -> dict[str, str | None]:
        """Each code that needs a meaning, with a guess if its words suggest one."""
        known = codes.dictionary(column, {}) | ({"p": "F"} if column.startswith("sex") else {})
        longest_first = sorted((word for word in known if len(word) > 3), key=len, reverse=True)
        keys = {code: codes.code_key(code) for code in self.values[position]}
        return {
            code: next((known[word] for word in longest_first if word in key), None)
            # "Tidak aktif" is not active.
            if not re.match("(non|not|tidak|tdk|in)", key)
            else None
            for code, key in keys.items()
            if key not in known
        }

    def kind_of(self, position: int) -> str:
        """As [input.extra] would declare it."""
        values = pl.Series(self.values[position], dtype=pl.String)
        read = dates.readings(values, None, False).select(pl.coalesce(dates.DATE_ORDERS))
        if not read.to_series().has_nulls() and not values.str.contains(r"^[0-9.,]{1,7}$").any():
            return "date"
        amounts = numbers.amounts(values.str.strip_suffix("%")).values()
        # A leading zero marks a code.
        is_code = values.str.contains("^0[0-9]|[0-9]{15}").any()
        return "text" if is_code or all(read.has_nulls() for read in amounts) else "number"


def survey(path: Path, options: FileOptions) -> Survey:
    with TemporaryDirectory() as scratch:
        sheet = _sheet(path, Path(scratch), options)
        found = _by_headings(sheet, read_cells(sheet.blocks[0]))
        layout = replace(found.layout, known=found.likely)
        if layout.known.keys() >= _ESSENTIAL:
            evidence = []
            for number, block in enumerate(sheet.blocks):
                cells, _ = policy_rows(read_cells(block), layout, block is sheet.blocks[-1])
                reader = FieldReader(cells, layout, InputSettings())
                typed(reader, None)
                evidence.append(reader.evidence)
                for at, words in _values(cells, len(sheet.header)).items():
                    earlier = found.values[at] if number else []
                    found.values[at] = list(dict.fromkeys(earlier + words))[:_MOST_CODES]
            whole = conventions.Evidence.of_all(evidence)
            found.questions += conventions.faults_of_file(whole, InputSettings())
            found.questions += conventions.faults_of_extract(whole, InputSettings())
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


def _values(cells: pl.DataFrame, width: int) -> dict[int, list[str]]:
    def commonest(at: int) -> list[str]:
        text = tidy(cells[f"c{at}"], BLANKS + NOT_AVAILABLE).drop_nulls()
        counted = text.to_frame("value").group_by("value", maintain_order=True).len()
        ranked = counted.sort("len", descending=True, maintain_order=True)
        return ranked["value"].head(_MOST_CODES).to_list()

    return {at: commonest(at) for at in range(width)}


def _by_headings(sheet: Sheet, cells: pl.DataFrame) -> Survey:
    header, names = sheet.header, [column_of(heading) for heading in sheet.header]
    known = {name: at for at, name in enumerate(names) if name and names.count(name) == 1}
    layout = Layout(sheet.label, header, known, {}, serial_shift=sheet.serial_shift)
    found = Survey(layout, _values(cells, len(header)))
    for at, heading in enumerate(header):
        values = found.values[at]
        if at in known.values() or not values or (at == 0 and layout.has_markers):
            continue
        is_counter = numbers_the_rows(tidy(cells[f"c{at}"]).drop_nulls().head(_MOST_CODES))
        if is_harmless(heading, layout) or (is_counter and not heading):
            continue
        meanings = [*filter(None, [names[at]]), *headings.likely_columns(heading)]
        meanings = meanings or _fields_with_the_codes(values)
        found.guesses[at] = [one for one in dict.fromkeys(meanings) if one not in known]
    return found


def _fields_with_the_codes(values: list[str]) -> list[str]:
    keys = set(map(codes.code_key, values))
    known = {column: {*codes.dictionary(column, {})} for column in codes.CODED if column != "sex_2"}
    known["sex"].add("p")
    return [column for column in known if len(keys & known[column]) > max(len(keys) / 2, 1)]
