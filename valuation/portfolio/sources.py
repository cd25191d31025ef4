"""Opens an extract: files, a query or a frame. Each becomes parts, which are read one by one."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from valuation.basis.input_settings import InputSettings
from valuation.basis.resolved import Basis
from valuation.common.text import quoted
from valuation.errors import ValuationError
from valuation.files.loading import read_cells
from valuation.files.source import Block, FileOptions, Sheet, check_width
from valuation.files.splitting import split_file
from valuation.policy import codes
from valuation.portfolio.blocks import Part
from valuation.portfolio.columns import Layout, find_layout, header_search
from valuation.portfolio.conventions import SET_SEX_P, Evidence
from valuation.portfolio.field_reader import FieldReader

FRAME = "the frame"


@dataclass
class Extract:
    parts: list[Part] = field(default_factory=list)
    # Each has a file, its sha256 and its bytes.
    inputs: list[dict[str, Any]] = field(default_factory=list)
    # Those of the sheets that have a header and no rows, too.
    layouts: list[Layout] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add(self, file: str, sheet: Sheet, settings: InputSettings) -> None:
        layout = find_layout(sheet.header, sheet.label, settings, sheet.serial_shift)
        self.layouts.append(layout)
        self.notes += layout.notes
        for block in sheet.blocks:
            self.parts.append(Part(len(self.parts), file, block, layout, block is sheet.blocks[-1]))


def open_files(
    files: Sequence[Path], settings: InputSettings, day: date, scratch: Path, block_rows: int
) -> Extract:
    options = FileOptions(settings.encoding, settings.separator, tuple(settings.sheet))
    options = replace(options, block_rows=block_rows, database=settings.database, day=day)
    options = replace(options, time_zone=settings.time_zone)
    if len({path.resolve() for path in files}) < len(files):
        raise ValuationError("A portfolio file is named twice.")
    extract, names = Extract(), Counter(path.name for path in files)
    for number, path in enumerate(files):
        label = path.name if names[path.name] == 1 else path.as_posix()
        label = label.encode(errors="replace").decode()
        split = split_file(
            path, label, scratch / f"file-{number}", header_search(settings), options
        )
        source = {"file": label, "sha256": split.sha256, "bytes": split.size}
        extract.inputs.append(source | split.asked)
        extract.notes += split.notes
        for sheet in split.sheets:
            extract.add(label, sheet, settings)
    return extract


def open_frame(frame: pl.DataFrame, settings: InputSettings, block_rows: int) -> Extract:
    check_width(frame.width, FRAME)
    cells = pl.DataFrame(column.alias(f"c{position}") for position, column in enumerate(frame))
    blocks = [
        Block(Path(), FRAME, 1 + number * block_rows, rows.height, frame.width, cells=rows)
        for number, rows in enumerate(cells.iter_slices(block_rows))
    ]
    extract = Extract(inputs=[{"file": FRAME}])
    extract.add(FRAME, Sheet(FRAME, frame.columns, blocks), settings)
    return extract


def with_sex_p_settled(basis: Basis, extract: Extract) -> Basis:
    """Where a table has the sex P and nothing to read it by, it means what the extract's does."""
    if not (unclear := [table for table in basis.keyed.values() if table.has_sex_p]):
        return basis
    seen = []
    for part in extract.parts:
        reader = FieldReader(read_cells(part.block), part.layout, basis.settings.input)
        for column in (column for column in codes.CODED if column.startswith("sex")):
            reader.code(column)
        seen.append(reader.evidence)
    if len(possible := Evidence.of_all(seen).possible("sex_codes")) != 1:
        raise ValuationError(
            f"{unclear[0].title}: nothing in it or in the extract shows whether the sex "
            f"{quoted('P')} is perempuan (female) or pria (male). {SET_SEX_P}"
        )
    return basis.with_p_as("M" if possible == ["P/W"] else "F")
