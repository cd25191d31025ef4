"""The keys of a form's map: which query fills which cells."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, Field, ValidationError, model_validator

from valuation.basis.keys import KeyFault, Name, Section
from valuation.basis.parsing import faults_of, toml_of
from valuation.errors import BadSettings, ValuationError
from valuation.forms.places import Area


def _is_an_area(text: str) -> str:
    Area.of(text)
    return text


Reference = Annotated[str, AfterValidator(_is_an_area)]


class Fill(Section):
    query: Annotated[str, Field(min_length=1)]
    sheet: Name | None = None
    cell: Reference | None = None
    name: Name | None = None
    range: Reference | None = None
    labels: Reference | None = None
    column: Annotated[str, Field(pattern="^[A-Za-z]{1,3}$")] | None = None

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if sum(one is not None for one in (self.cell, self.name, self.range, self.labels)) != 1:
            raise ValueError("give exactly one of cell, name, range and labels.")
        if self.sheet is None and self.name is None:
            raise KeyFault("sheet", "is required.")
        if (self.labels is None) != (self.column is None):
            raise KeyFault("column", "goes with labels, and labels need it.")
        if self.cell and Area.of(self.cell).shape != (1, 1):
            raise KeyFault("cell", "must be one cell. For more, give a range.")
        if self.labels and Area.of(self.labels).shape[1] != 1:
            raise KeyFault("labels", "must be in one column.")
        return self


class FormMap(Section):
    fill: Annotated[list[Fill], Field(min_length=1)]


def read_map(path: Path) -> list[Fill]:
    if not path.is_file():
        raise ValuationError(f"There is no map {path}.")
    given = toml_of(path.read_bytes(), path.name)
    try:
        return FormMap.model_validate(given).fill
    except ValidationError as error:
        raise BadSettings(path.name, faults_of(error, given)) from None
