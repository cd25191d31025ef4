"""Reads one of the company's own tables from its file, and finds every fault in it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial

import polars as pl

from valuation.basis.input_settings import InputSettings
from valuation.basis.key_cells import conditions_of
from valuation.basis.keyed_table import (
    NO_END,
    TIME_KEYS,
    Condition,
    KeyedTable,
)
from valuation.basis.keys import KeyedFile
from valuation.basis.mortality_tables import file_options
from valuation.common.frames import alike_rows
from valuation.common.text import listed, sql_name
from valuation.errors import ValuationError
from valuation.files import numbers
from valuation.files.cells import is_number_cell, shows_percent, tidy
from valuation.files.named import Folder
from valuation.files.source import HeaderSearch, NoHeader, header_key
from valuation.files.whole import WholeTable, read_whole
from valuation.policy import headings
from valuation.policy.fields import column_of

_OTHER_HEADINGS = {
    "policy_year": "(policy|pol)?(year|yr)|(akhir)?(tahun|thn|th)(polis)?(ke)?",
    "age": "(attained|current)?age|(usia|umur)(dicapai|berjalan|tertanggung)?|x",
    "issue_year": "(issue|entry|underwriting)year|yearof(issue|entry)|(tahun|thn)(terbit|masuk)",
}


@dataclass(frozen=True)
class _LooseSearch(HeaderSearch):
    """Finds a header that lacks a key, so that the error can say where it is."""

    def score(self, row: Sequence[str]) -> int:
        return 2 * super().score(row) + min(sum(map(bool, row)), 2)


class KeyedReader:
    """`table` is whole even where there are `faults`, so that the policies can be checked too."""

    def __init__(
        self,
        file: KeyedFile,
        folder: Folder,
        settings: InputSettings,
        most: float,
        dash_is_empty: bool,
    ) -> None:
        self.file, self.settings, self.most = file, settings, most
        self.faults: list[str] = []
        # The search for the header asks about each cell of the first rows, and many repeat.
        self._key_of = cache(self._key_for)
        self.whole = self._opened(folder).where(file.where)
        self._down = {key: self._column_of(key) for key in file.keys if key != file.across}
        columns = self._value_columns()
        self._found: dict[str, dict[Condition, int]] = {}
        cells = pl.concat(self._cells(column, dash_is_empty) for column in columns)
        cells = cells.join(self._rows(), "row").join(self._across(columns), "column")
        self.table = self._as_table(self._with_values(cells.sort("row", "column")), folder, columns)

    def _opened(self, folder: Folder) -> WholeTable:
        keys = [key for key in self.file.keys if key != self.file.across]
        needs = f"a heading for each key ({', '.join(keys or [str(self.file.across)])})"
        path, options = folder.file(self.file.file), file_options(self.file, "table")
        try:
            return read_whole(path, HeaderSearch(self._key_of, max(len(keys), 1), needs), options)
        except NoHeader:
            return read_whole(path, _LooseSearch(self._key_of, 2, needs), options)

    def _key_for(self, heading: str) -> str | None:
        """The key that a heading stands for, found as an extract's would be."""
        if re.fullmatch(r"[\d.,%]+", heading) and heading not in self.file.keys.values():
            return None
        text, keys = (
            header_key(heading),
            {k: h for k, h in self.file.keys.items() if k != self.file.across},
        )
        free = [key for key, named in keys.items() if named is None]
        mapped = {
            header_key(a): b
            for pair in self.settings.columns.items()
            for a, b in (pair, pair[::-1])
        }
        guesses = [
            *(key for key, named in keys.items() if header_key(named or key) == text),
            *(key for key in (mapped.get(text), column_of(heading)) if key in free),
            *(key for key in free if re.fullmatch(_OTHER_HEADINGS.get(key, "\0"), text)),
            *(key for key in free if key == headings.meaning(heading)),
        ]
        return next(iter(guesses), None) if text else None

    def _column_of(self, key: str) -> int:
        header, whole = self.whole.header, self.whole
        found = [
            at
            for at in self._columns()
            if self._key_of(header[at]) == key and header[at] != self.file.value
        ]
        found = [at for at in found if sql_name(header[at]) == key] or found
        if len(found) != 1:
            place = whole.cell(None, found[1] if found else 0)
            raise ValuationError(
                f"{place}: the header has {len(found) or 'no'} columns for the key {key}. It has: "
                f"{listed(list(filter(None, header)))}. Name the one that is meant, as in "
                f'keys = {{ {key} = "Heading" }}.'
            )
        return found[0]

    def _columns(self) -> list[int]:
        aside = {header_key(name) for name in [*self.file.unread, *self.file.where]}
        return [
            at
            for at, heading in enumerate(self.whole.header)
            if header_key(heading) not in aside and (heading or self.whole.text(at).count())
        ]

    def _value_columns(self) -> list[int]:
        if self.file.value is not None:
            return [self.whole.position_of(self.file.value, "value")]
        left = [at for at in self._columns() if at not in self._down.values()]
        if not left or (len(left) > 1 and not self.file.across):
            names = listed([self.whole.header[at] for at in left])
            raise ValuationError(
                f"{self.whole.cell(None, left[-1] if left else 0)}: there is "
                + (
                    f"more than one column of values: {names}. "
                    if left
                    else "no column of values. "
                )
                + "Name one with `value`, add a key, or say with `across` what the headings are."
            )
        return left

    def _rows(self) -> pl.DataFrame:
        """The conditions of each row, by number; null where a cell is at fault."""
        rows = {"row": pl.int_range(self.whole.cells.height, eager=True)}
        for key, column in self._down.items():
            rows[f"{key} is"] = self._conditions(
                key,
                self.whole.text(column),
                partial(self.whole.cell, column=column),
                is_number_cell(self.whole.cells, f"c{column}"),
            )
        return pl.DataFrame(rows)

    def _across(self, columns: list[int]) -> pl.DataFrame:
        across = pl.DataFrame({"column": columns})
        if not (key := self.file.across):
            return across
        text = tidy(pl.Series([self.whole.header[at] for at in columns]))
        found = self._conditions(key, text, lambda at: self.whole.cell(None, columns[at]), None)
        return across.with_columns(found.alias(f"{key} is"))

    def _conditions(
        self, key: str, text: pl.Series, place: Callable[[int], str], is_number: pl.Series | None
    ) -> pl.Series:
        known, places = self._found.setdefault(key, {}), {}
        words = text.fill_null("")
        all_numbers = is_number is not None and bool((is_number | (words == "*")).all())
        mark = "." if all_numbers else self.file.decimal_mark
        for word, meaning in conditions_of(key, words, self.settings, mark):
            if isinstance(meaning, Condition):
                places[word] = known.setdefault(meaning, len(known))
            else:
                self.faults += [f"{place(at)}: {meaning}" for at in (words == word).arg_true()]
        return words.replace_strict(places, default=None, return_dtype=pl.Int64)

    def _cells(self, column: int, dash_is_empty: bool) -> pl.DataFrame:
        cells, name = self.whole.cells, f"c{column}"
        is_number = is_number_cell(cells, name)
        return pl.DataFrame(
            {"text": tidy(cells[name]) if dash_is_empty else tidy(cells[name], [""])}
        ).with_columns(
            row=pl.int_range(pl.len()),
            column=pl.lit(column, pl.Int64),
            cell=self.whole.cell_names(column),
            is_number=False if is_number is None else is_number,
            is_percent=shows_percent(cells, name),
        )

    def _with_values(self, cells: pl.DataFrame) -> pl.DataFrame:
        """Under the one decimal mark that reads them all, and within their range."""
        text, file = cells["text"], self.file
        is_signed = text.str.ends_with("%")
        per = pl.when(is_signed).then(100).when("is_percent").then(1).otherwise(file.per)
        by_mark = numbers.amounts(text.str.replace(r"\s*%$", ""), cells["is_number"])
        marks = [file.decimal_mark] if file.decimal_mark else numbers.DECIMAL_MARKS
        read = [cells.select(by_mark[mark] / per * file.times).to_series() for mark in marks]
        wrong = [
            (text.is_not_null() & ~one.is_between(0, self.most).fill_null(False)) for one in read
        ]
        best, *other = sorted(
            range(len(read)), key=lambda at: (wrong[at].sum(), read[at].null_count())
        )
        for at in wrong[best].arg_true():
            self._fault(cells, at, self._why_wrong(text[at], read[best][at]))
        for mark in (mark for mark in other if not wrong[mark].any()):
            for at in (read[mark] != read[best]).arg_true()[:1]:
                self._fault(
                    cells,
                    at,
                    f"nothing shows which is the decimal mark in '{text[at]}'. Set "
                    'decimal_mark = "." or "," in the table\'s braces.',
                )
        return cells.with_columns(value=pl.when(wrong[best]).then(0.0).otherwise(read[best]))

    def _why_wrong(self, text: str, value: float | None) -> str:
        if text == "-":
            return "a dash could mean 0 or no value. Write 0, or leave the cell empty."
        if value is None:
            return f"'{text}' is not a number."
        hint = " If the table is in per cent or per thousand, say so with `per`." * (value > 0)
        return f"'{text}' gives {value:g}, which is outside 0 to {self.most:,}.{hint}"

    def _fault(self, cells: pl.DataFrame, at: int, words: str) -> None:
        self.faults.append(f"{self.whole.title}, {cells['cell'][at]}: {words}")

    def _as_table(self, cells: pl.DataFrame, folder: Folder, columns: list[int]) -> KeyedTable:
        keys = [f"{key} is" for key in self._found]
        cells = cells.drop_nulls(keys)
        valued = cells.drop_nulls("value").with_columns(
            pl.col("value", "cell").first().over(keys).name.prefix("first_")
        )
        for at in (valued["value"] != valued["first_value"]).arg_true():
            self._fault(
                valued,
                at,
                f"its keys repeat those of {valued['first_cell'][at]}, with another value.",
            )
        if valued.is_empty() and not self.faults:
            self.faults.append(f"{self.whole.title} has no values.")
        for key in TIME_KEYS:
            for end, default in ("from", -NO_END), ("to", NO_END):
                ends = [
                    (one.low if end == "from" else one.high) for one in self._found.get(key, [])
                ]
                years = pl.Series(
                    [default if y is None else int(min(y, NO_END)) for y in ends], dtype=pl.Int64
                )
                found = (
                    years[cells[f"{key} is"]] if key in self._found else pl.lit(default, pl.Int64)
                )
                cells = cells.with_columns(found.alias(f"{key}_{end}"))
        conditions = {
            key: list(found) for key, found in self._found.items() if key not in TIME_KEYS
        }
        first, rule = alike_rows(
            cells[["row", *(f"{key} is" for key in conditions)]].with_columns(row=0)
        )
        places = {
            key: self.whole.cell(None, self._down.get(key, columns[0])) for key in self._found
        }
        return KeyedTable(
            self.whole.title,
            folder.sha256_of(self.file.file),
            conditions,
            places,
            cells.select("value", "cell", pl.col("^.*_(from|to)$"), rule=rule.cast(pl.Int64)),
            cells[first].select(
                rule=pl.int_range(pl.len()), **{key: f"{key} is" for key in conditions}
            ),
        )
