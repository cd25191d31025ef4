"""The files of amounts that a run reads beside its extract. They are read first, to fail early."""

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import polars as pl

from valuation.basis.dated_files import DatedFile
from valuation.basis.resolved import Basis
from valuation.files.named import NamedFile
from valuation.ifrs17.incurred import check_kinds
from valuation.ifrs17.ledger import read_ledger
from valuation.pipeline.job import Job, read_parquet
from valuation.pipeline.request import Request
from valuation.provisions.given import check_currencies, read_given


@dataclass
class DatedInputs:
    # By the name that the run keeps it under: the file, and its rows.
    files: dict[str, tuple[DatedFile, pl.DataFrame]] = field(default_factory=dict)

    @classmethod
    def of(cls, basis: Basis, request: Request, opening: date | None = None) -> "DatedInputs":
        """`opening` is the date that IFRS 17 rolls on from, if that is known."""
        inputs, settings = cls(), basis.settings
        if other := settings.reports.other:
            file = DatedFile.at(request.date, other, "other", request.basis.parent)
            inputs.files["given"] = file, read_given(file, settings.input)
            if basis.ifrs17_at(request.date):
                check_kinds(inputs.files["given"][1], basis)
        ifrs17 = settings.ifrs17
        if ifrs17 and ifrs17.actuals and request.date > ifrs17.transition:
            file = DatedFile.at(request.date, ifrs17.actuals, "actuals", request.basis.parent)
            inputs.files["ledger"] = file, read_ledger(file, settings.input, opening)
        return inputs

    @property
    def named(self) -> list[NamedFile]:
        return [file.named for file, _ in self.files.values()]

    @property
    def stamps(self) -> dict[Path, tuple[int, int]]:
        return {one.path: one.stamp for one in self.named}

    def keep(self, job: Job) -> None:
        """Once the extract has been read."""
        for name, (file, rows) in self.files.items():
            if "currency" in rows:
                read = (read_parquet(part, ["currency"]) for part in job.parts("rows_read"))
                check_currencies(rows, {one for part in read for one in part["currency"]})
            file.keep(job.folder, f"{name}-file")
            job.store(name, rows)
