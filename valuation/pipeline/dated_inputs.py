"""The files of amounts that a run reads beside its extract. They are read first, to fail early."""

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import polars as pl

from valuation.basis.dated_files import DatedFile
from valuation.basis.resolved import Basis
from valuation.files.named import NamedFile
from valuation.ifrs17.incurred import check_kinds
from valuation.pipeline.ifrs17.ledger import Ledger, read_ledger
from valuation.pipeline.job import Job, read_parquet
from valuation.pipeline.request import Request
from valuation.pipeline.runner import Runner
from valuation.provisions.given import check_currencies, read_given


@dataclass
class DatedInputs:
    # The file of amounts that were worked out elsewhere.
    other: DatedFile | None = None
    ledger: Ledger = field(default_factory=Ledger)
    # By the table that keeps them, the rows of each.
    rows: dict[str, pl.DataFrame] = field(default_factory=dict)

    @classmethod
    def of(
        cls, job: Job, basis: Basis, request: Request, opening: date | None, runner: Runner
    ) -> "DatedInputs":
        """`opening` is the date that IFRS 17 rolls on from, if that is known."""
        inputs, settings, home = cls(), basis.settings, request.basis.parent
        if other := settings.reports.other:
            inputs.other = DatedFile.at(request.date, other, "other", home)
            inputs.rows["given"] = read_given(inputs.other, settings.input)
            if basis.ifrs17_at(request.date):
                check_kinds(inputs.rows["given"], basis)
        ifrs17 = settings.ifrs17
        if ifrs17 and ifrs17.actuals and request.date > ifrs17.transition:
            inputs.ledger = read_ledger(job, basis, home, opening, runner)
            inputs.rows["ledger"] = inputs.ledger.rows
        return inputs

    @property
    def named(self) -> list[NamedFile]:
        return [file.named for file in (self.other, *self.ledger.files) if file]

    @property
    def stamps(self) -> dict[Path, tuple[int, int]]:
        return {one.path: one.stamp for one in self.named}

    def keep(self, job: Job) -> None:
        """Once the extract has been read."""
        for name, rows in self.rows.items():
            read = (read_parquet(part, ["currency"]) for part in job.parts("rows_read"))
            # A row that names a policy is in that policy's currency.
            chosen = rows.filter(~pl.col("by_policy")) if "by_policy" in rows else rows
            check_currencies(chosen, {one for part in read for one in part["currency"]})
            job.store(name, rows)
        if self.other:
            self.other.keep(job.folder, "given-file")
        for number, file in enumerate(self.ledger.summaries, start=1):
            file.keep(job.folder, f"ledger-file-{number}" if number > 1 else "ledger-file")
