"""The [input] section: how the user's files are written."""

from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field

from valuation.basis.keys import DecimalMark, Encoding, Names, Section, Word, Year
from valuation.files.source import DATABASE_VARIABLE
from valuation.policy.fields import READ_COLUMNS


def _time_zone(name: str) -> str:
    try:
        return ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        raise ValueError(f"'{name}' is no time zone. Try 'Asia/Jakarta' or 'UTC'.") from None


def _variable(name: str) -> str:
    if not name.isidentifier():
        raise ValueError("must name an environment variable. The URL goes in that, and not here.")
    return name


class InputSettings(Section):
    columns: dict[str, Names] = Field(default_factory=dict)
    # The one value of a column that a file lacks.
    fixed: dict[str, Word] = Field(default_factory=dict)
    values: dict[str, dict[str, Word]] = Field(default_factory=dict)
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    two_digit_years_from: Year | dict[str, Year] | None = None
    decimal_mark: DecimalMark | None = None
    encoding: Encoding | None = None
    separator: Annotated[str, Field(pattern=r"^[\t -!#-/:-@\[-`{-~]$")] | None = None
    sheet: Names = Field(default_factory=list)
    empty: list[str] = Field(default_factory=list)
    ignore_whole_life_term: bool = False
    extra: dict[str, Literal["text", "number", "date"]] = Field(default_factory=dict)
    strict: bool = False
    # Each lists columns: that the files lack, that hold 11.5 for 11.5%, that hold 0 for nothing.
    absent: Names = Field(default_factory=list)
    percent: Names = Field(default_factory=list)
    zero_is_empty: Names = Field(default_factory=list)
    time_zone: Annotated[str, AfterValidator(_time_zone)] | None = None
    database: Annotated[str, AfterValidator(_variable)] = DATABASE_VARIABLE

    @property
    def headings(self) -> dict[str, list[str]]:
        """By column, the headings that [input.columns] names. A line may be either way round."""
        found: dict[str, list[str]] = {}
        for key, names in self.columns.items():
            is_reversed = key not in READ_COLUMNS and len(names) == 1 and names[0] in READ_COLUMNS
            found.setdefault(names[0] if is_reversed else key, []).extend(
                [key] if is_reversed else names
            )
        return found
