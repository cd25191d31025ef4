"""Reads one of the company's own tables from its file, and finds every fault in it."""

import math
from collections import defaultdict
from collections.abc import Callable
from functools import partial

import polars as pl

from valuation.basis.input_settings import InputSettings
from valuation.basis.key_cells import conditions_of, is_numeric, just_beyond
from valuation.basis.key_columns import columns_of_key, columns_sought, value_columns
from valuation.basis.keyed_table import NO_END, TIME_KEYS, Condition, KeyedTable
from valuation.basis.model import TableUse
from valuation.common.alike import alike_rows
from valuation.files.cells import is_number_cell, tidy
from valuation.files.named import Folder
from valuation.files.small_table import SmallTable
from valuation.files.units import without_unit

# The conditions of a key's cells, in order. One is None where its cell is at fault.
Conditions = list[Condition | None]
_SET_PER = "If the table is in per cent or per thousand, say so with `per`."


class KeyedReader:
    """`table` is whole even where there are `faults`, so that the policies can be checked too."""

    def __init__(self, use: TableUse, folder: Folder, settings: InputSettings) -> None:
        self.use, self.file, self.settings = use, use.file, settings
        file, self._is_cash_value = use.file, use.key == "cash_value"
        sought = columns_sought(file, settings)
        self.source = source = SmallTable(folder.file(file.file), sought, file.options("table"))
        self.faults = source.faults
        down = {key: columns_of_key(source, key, file) for key in file.keys if key != file.across}
        columns = value_columns(source, file, [at for some in down.values() for at in some])
        self._places = {key: source.cell(None, some[0]) for key, some in down.items()}
        self._distinct: dict[str, dict[Condition, int]] = {}
        rows = self._numbered({key: self._down(key, some) for key, some in down.items()})
        across = self._numbered(self._across(columns))
        # Before its first cash value, a policy has none: a dash there means both.
        cells = source.readings(columns, dash_is_empty=self._is_cash_value)
        cells = cells.join(pl.DataFrame({"row": range(source.cells.height), **rows}), "row").join(
            pl.DataFrame({"column": columns, **across}), "column"
        )
        corner = [source.header[some[0]] for some in down.values() if file.across]
        units = {at: float(source.unit_of(source.header[at], *corner)) for at in columns}
        cells = self._with_values(cells.sort("row", "column"), units)
        self.table = self._as_table(cells, folder.sha256_of(file.file))

    def _down(self, key: str, columns: list[int]) -> Conditions:
        text = self.source.text(columns[0])
        if columns[1:]:
            last = self.source.text(columns[1])
            text = (text + "-" + last.replace("*", None)).fill_null(text + "+").replace("*+", "*")
        is_number = is_number_cell(self.source.cells, f"c{columns[0]}")
        return self._conditions(key, text, partial(self.source.cell, column=columns[0]), is_number)

    def _across(self, columns: list[int]) -> dict[str, Conditions]:
        if not (key := self.file.across):
            return {}
        header, cell = self.source.header, self.source.cell
        text = [
            header[at] if key.endswith("_number") else without_unit(header[at]) for at in columns
        ]
        self._places[key] = cell(None, columns[0])
        words = tidy(pl.Series(text))
        return {key: self._conditions(key, words, lambda at: cell(None, columns[at]), None)}

    def _conditions(
        self, key: str, text: pl.Series, place: Callable[[int], str], is_number: pl.Series | None
    ) -> Conditions:
        words, meant = text.fill_null(""), {}
        all_numbers = is_number is not None and bool((is_number | (words == "*")).all())
        mark = "." if all_numbers else self.file.decimal_mark
        for word, meaning in conditions_of(key, words, self.settings, mark):
            if isinstance(meaning, ValueError):
                self.faults += [f"{place(at)}: {meaning}" for at in (words == word).arg_true()]
                continue
            meant[word] = meaning
            if key == "policy_year" and meaning.low == 0 and not self._is_cash_value:
                self.faults.append(
                    f"{place(words.index_of(word) or 0)}: policy_year counts from 1, so there is "
                    "no year 0. If the table counts from 0, use the key duration in its place."
                )
        return [meant.get(word) for word in words]

    def _numbered(self, by_key: dict[str, Conditions]) -> dict[str, pl.Series]:
        """By the name of its column: the number of each condition among its key's distinct ones."""
        if self.file.bands == "starts":
            by_key = _as_bands(by_key)
        numbered = {}
        for key, conditions in by_key.items():
            if key == "duration":
                # A cash value at duration 3 is that of the end of year 3. A rate is year 4's.
                later = 0 if self._is_cash_value else 1
                conditions = [one and one.shifted(later) for one in conditions]
                key, self._places["policy_year"] = "policy_year", self._places.pop(key)
            known = self._distinct.setdefault(key, {})
            numbers = [one and known.setdefault(one, len(known)) for one in conditions]
            numbered[f"{key} is"] = pl.Series(numbers, dtype=pl.Int64)
        return numbered

    def _with_values(self, cells: pl.DataFrame, units: dict[int, float]) -> pl.DataFrame:
        """In their unit, and within their range."""
        unit = pl.when(pl.col("text").str.ends_with("%")).then(100).when("is_percent").then(1)
        per = cells.select(unit.otherwise(pl.col("column").replace_strict(units))).to_series()
        most, times = self.use.bounds.most, self.file.times
        cells = self.source.numbers(cells, lambda read: (read / per * times).is_between(0, most))
        written = cells["number"] / per
        value = written * times
        wrong = cells["text"].is_not_null() & ~value.is_between(0, most).fill_null(False)
        for at in wrong.arg_true():
            self._fault(cells, at, self._why_wrong(cells["text"][at], value[at]))
        if self.use.key == "premium_scale":
            for at in (value == 0).arg_true():
                self._fault(cells, at, "must be above 0.")
        if not wrong.any() and self.file.stated_per != 1:
            self._check_unit(written, is_divided=bool((per > 1).any()))
        return cells.with_columns(value=pl.when(wrong).then(0.0).otherwise(value))

    def _check_unit(self, values: pl.Series, is_divided: bool) -> None:
        largest, usual = max(values.drop_nulls(), default=0), self.use.bounds
        if largest > usual.highest_usual:
            remedy = _SET_PER
        elif is_divided and 0 < largest < usual.lowest_usual:
            remedy = "They may have been divided twice."
        else:
            return
        self.faults.append(
            f"{self.source.title}: its largest value comes to {largest:g}, which is implausible "
            f"for {self.use.key}. {remedy} To read the values as they are written, set per = 1."
        )

    def _why_wrong(self, text: str, value: float | None) -> str:
        if text == "-":
            return "a dash could mean 0 or no value. Write 0, or leave the cell empty."
        if value is None:
            return f"'{text}' is not a number."
        hint = f" {_SET_PER}" if value > 0 else ""
        return f"'{text}' gives {value:g}, which is outside 0 to {self.use.bounds.most:,}.{hint}"

    def _fault(self, cells: pl.DataFrame, at: int, words: str) -> None:
        self.faults.append(f"{self.source.title}, {cells['cell'][at]}: {words}")

    def _check_repeats(self, cells: pl.DataFrame, keys: list[str]) -> None:
        valued = cells.drop_nulls("value").with_columns(
            pl.col("value", "cell").first().over(keys).name.prefix("first_")
        )
        for at in (valued["value"] != valued["first_value"]).arg_true():
            words = f"its keys repeat those of {valued['first_cell'][at]}, with another value."
            self._fault(valued, at, words)
        if valued.is_empty() and not self.faults:
            self.faults.append(f"{self.source.title} has no values.")

    def _with_spans(self, cells: pl.DataFrame) -> pl.DataFrame:
        """Adds the first and last value of each key that runs with time."""
        for key in TIME_KEYS:
            spans = [
                (max(-NO_END, one.low), min(NO_END, one.high))
                if one.low is not None and one.high is not None
                else (-NO_END, NO_END)
                for one in self._distinct.get(key, [Condition()])
            ]
            names = dict.fromkeys([f"{key}_from", f"{key}_to"], pl.Int64)
            which = cells.get_column(
                f"{key} is", default=pl.zeros(len(cells), pl.Int64, eager=True)
            )
            ends = pl.DataFrame([tuple(map(int, span)) for span in spans], names, orient="row")
            cells = cells.hstack(ends[which])
            # An empty cell says nothing where no row goes on so far.
            start = pl.col(f"{key}_from")
            last = start.filter(pl.col("value").is_not_null()).max()
            cells = cells.filter((start <= last).fill_null(True))
        return cells

    def _as_table(self, cells: pl.DataFrame, sha256: str) -> KeyedTable:
        keys = [f"{key} is" for key in self._distinct]
        cells = cells.drop_nulls(keys)
        self._check_repeats(cells, keys)
        cells = self._with_spans(cells)
        conditions = {key: list(all) for key, all in self._distinct.items() if key not in TIME_KEYS}
        fixed = cells[["row", *(f"{key} is" for key in conditions)]].with_columns(row=0)
        first, rule = alike_rows(fixed)
        return KeyedTable(
            self.source.title,
            sha256,
            conditions,
            {key: self._places[key] for key in self._distinct},
            cells.select("value", "cell", pl.col("^.*_(from|to)$"), rule=rule.cast(pl.Int64)),
            cells[first].select(
                rule=pl.int_range(pl.len()), **{key: f"{key} is" for key in conditions}
            ),
            self.file.empty or "stop",
        )


def _as_bands(by_key: dict[str, Conditions]) -> dict[str, Conditions]:
    """Each number runs up to the next one of the rows that have the same other keys."""
    banded = [key for key in by_key if is_numeric(key)]
    done = {key: conditions for key, conditions in by_key.items() if key not in banded}
    for key in banded:
        rows = [
            (one, tuple(others)) for one, *others in zip(by_key[key], *done.values(), strict=True)
        ]
        starts = defaultdict[object, set[float]](set)
        for one, others in rows:
            starts[others] |= {one.low} if one and one.low is not None else set()
        done[key] = [one and _up_to_next(key, one, starts[others]) for one, others in rows]
    return {key: done[key] for key in by_key}


def _up_to_next(key: str, one: Condition, starts: set[float]) -> Condition:
    if one.low is None or one.low != one.high:
        return one
    following = min((start for start in starts if start > one.low), default=None)
    return one._replace(high=math.inf if following is None else just_beyond(key, following, -1))
