"""Finds the columns of one of the company's tables: those of its keys, and those of its values."""

import re
from collections.abc import Sequence

from valuation.basis.input_settings import InputSettings
from valuation.basis.key_cells import is_numeric
from valuation.basis.keys import KeyedFile
from valuation.common.names import name_key
from valuation.common.text import listed, quoted
from valuation.errors import ValuationError
from valuation.files.small_table import Columns, SmallTable
from valuation.files.units import without_unit
from valuation.policy import headings
from valuation.policy.fields import column_of

_OTHER_HEADINGS = {
    "policy_year": "(policy|pol)?(year|yr)|(akhir)?(tahun|thn|th)(polis)?(ke)?",
    "duration": "durasi|dur|t",
    "age": "(attained|current)?age|(usia|umur)(dicapai|berjalan|tertanggung)?|x",
    "issue_year": "(issue|entry|underwriting)year|yearof(issue|entry)|(tahun|thn)(terbit|masuk)",
}
# A band may be written in two columns, such as "Age from" and "Age to".
_ENDS = {
    "from": "from|min|minimum|lower|dari|mulai|awal",
    "to": "to|max|maximum|maks|upper|sampai|hingga|sd|akhir",
}
_IN_YEARS = {"policy_year", "duration", "age", "term", "premium_term"}

_MISLEADING = re.compile(r"(?i)month|bulan|persisten")


def columns_sought(file: KeyedFile, settings: InputSettings) -> Columns:
    """A heading stands for a key, or for one end of its band, as in "age from"."""
    keys = {key: heading for key, heading in file.keys.items() if key != file.across}
    free = [key for key, heading in keys.items() if heading is None]
    mapped = {name_key(one): key for key, names in settings.headings.items() for one in names}

    def key_for(heading: str) -> str | None:
        text = name_key(heading)
        guesses = [
            *(key for key, named in keys.items() if name_key(without_unit(named or key)) == text),
            *(key for key in (mapped.get(text), column_of(heading)) if key in free),
            *(key for key in free if re.fullmatch(_OTHER_HEADINGS.get(key, "\0"), text)),
        ]
        return next(iter(guesses), None)

    def end_for(heading: str) -> str | None:
        for end, words in _ENDS.items():
            if found := re.fullmatch(f"(?:{words})(.*)|(.*?)(?:{words})", name_key(heading)):
                rest, banded = found[1] or found[2], [key for key in free if is_numeric(key)]
                key = key_for(rest) if rest else banded[0] if len(banded) == 1 else None
                if key in banded:
                    return f"{key} {end}"
        return None

    def meaning(heading: str) -> str | None:
        if not heading or (re.fullmatch(r"[\d.,%]+", heading) and heading not in keys.values()):
            return None
        by_words = headings.meaning(heading)
        return key_for(heading) or end_for(heading) or (by_words if by_words in free else None)

    def likeness(row: Sequence[str]) -> int:
        """Finds a header that lacks a key, so that the error can say where it is."""
        return 2 * len({meaning(cell) for cell in row} - {None}) + min(sum(map(bool, row)), 2)

    needs = f"a heading for each key ({', '.join(keys or [str(file.across)])})"
    return Columns(meaning, needs, max(len(keys), 1), likeness)


def columns_of_key(table: SmallTable, key: str, file: KeyedFile) -> list[int]:
    """One column; or two, for the ends of its bands."""
    header = table.header
    found = [at for at in table.columns_for(key) if header[at] != file.value]
    found = [at for at in found if name_key(header[at]) == name_key(key)] or found
    starts, ends = (table.columns_for(f"{key} {end}") for end in _ENDS)
    if len(starts or found) == len(ends) == 1:
        found = [*(starts or found), *ends]
    elif len(found := found or (starts if file.bands else [])) != 1:
        raise ValuationError(
            f"{table.cell(None, found[1] if found else 0)}: the header has {len(found) or 'no'} "
            f"columns for the key {key}. It has: {listed(list(filter(None, header)))}. Name the "
            f'one that is meant, as in keys = {{ {key} = "Heading" }}.'
            + (' If it holds the first value of each band, set bands = "starts".' if starts else "")
        )
    if key in _IN_YEARS and headings.says_months(heading := header[found[0]]):
        remedy = "Use the key term_months." if key == "term" else "Give the table by year."
        raise ValuationError(
            f"{table.cell(None, found[0])}: '{heading}' says months, but the key {key} is in "
            f"years. {remedy}"
        )
    return found


def value_columns(table: SmallTable, file: KeyedFile, taken: Sequence[int]) -> list[int]:
    if file.value is not None:
        return [table.position_of(file.value, "value")]
    left = [at for at in table.usable if at not in (*taken, *table.remarks)]
    if len(left) == 1 and not file.across and _MISLEADING.search(heading := table.header[left[0]]):
        raise ValuationError(
            f"{table.cell(None, left[0])}: '{heading}' seems to hold monthly figures, or those who "
            "stay and not those who leave. If it holds what the setting asks for, name it: "
            f"value = {quoted(heading)}."
        )
    if len(left) == 1 or (left and file.across):
        return left
    names = listed([table.header[at] for at in left])
    raise ValuationError(
        f"{table.cell(None, left[-1] if left else 0)}: there is "
        + (f"more than one column of values: {names}. " if left else "no column of values. ")
        + "Name one with `value`, add a key, or say with `across` what the headings are."
    )
