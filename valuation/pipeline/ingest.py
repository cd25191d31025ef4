"""Reads the portfolio block by block, and then settles what only whole files can show."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from pathlib import Path
from typing import Any

import polars as pl

from valuation.basis.input_settings import InputSettings
from valuation.common.database import release_memory
from valuation.common.messages import Message, joined
from valuation.common.text import amount, listed
from valuation.errors import ValuationError
from valuation.files.loading import read_cells
from valuation.files.source import BLOCK_ROWS, Block, FileOptions, SplitFile
from valuation.files.splitting import split_file
from valuation.net_premium.book import statuses_in
from valuation.pipeline import keys
from valuation.pipeline.job import Job, part_file
from valuation.pipeline.runner import Runner
from valuation.portfolio import conventions, usage
from valuation.portfolio.cleaning import clean
from valuation.portfolio.columns import Layout, find_layout, header_search, typed_name
from valuation.portfolio.conventions import Conventions, Evidence
from valuation.portfolio.lookalikes import could_be_warnings
from valuation.portfolio.non_policies import TotalsRow, policy_rows, without_markers
from valuation.portfolio.reading import cut_off
from valuation.portfolio.strict import check_strictly

# A gross premium valuation holds more for each row, so its partitions are shorter.
_PROJECTED_ROWS = 170_000


@dataclass(frozen=True)
class Part:
    number: int
    file: str
    block: Block
    layout: Layout
    ends_sheet: bool
    conventions: Conventions | None = None
    has_duplicates: bool = False


@dataclass(frozen=True)
class PartRead:
    counts: Counter[str]
    tally: usage.Tally
    sum_assured: Decimal
    totals_rows: list[TotalsRow]
    evidence: Evidence
    conventions: Conventions
    # The file's other columns, less any with neither a heading nor a value.
    others: list[str]
    marker_lines: list[int]
    warnings: list[str]


@dataclass
class Intake:
    """What was read. The rows themselves are in the job's folder."""

    parts: list[Part] = field(default_factory=list)
    inputs: list[dict[str, Any]] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # Each has a file, a column and, if that is absent, its default.
    absent_columns: list[dict[str, str]] = field(default_factory=list)
    unused_columns: list[dict[str, str]] = field(default_factory=list)

    @property
    def has_riders(self) -> bool:
        return self.counts["with_coverage"] > 0

    @property
    def own_columns(self) -> list[str]:
        layouts = [part.layout for part in self.parts]
        typed = (typed_name(name, kind) for one in layouts for name, kind, _ in one.typed)
        return list(dict.fromkeys([*(name for one in layouts for name in one.others), *typed]))


def ingest(job: Job, files: Sequence[Path], block_rows: int | None, runner: Runner) -> Intake:
    block_rows = block_rows or (_PROJECTED_ROWS if job.basis.gpv else BLOCK_ROWS)
    intake = runner.call("Opening files", split_portfolio, job, files, block_rows)
    read = runner.map("Reading policies", read_part, job, intake.parts)
    if not sum(part.counts["read"] for part in read):
        names = listed([source["file"] for source in intake.inputs])
        raise ValuationError(f"There are no policies in {names}.")
    for layout, kept in _kept_columns(intake, read):
        check_strictly(layout, job.basis, kept)
    settled = _settle_conventions(job, intake, read)
    has_duplicates = runner.call("Checking policy numbers", keys.find_duplicates, job)
    again = [
        replace(part, conventions=settled[part.file], has_duplicates=has_duplicates)
        for part, result in zip(intake.parts, read, strict=True)
        if has_duplicates or not result.conventions.items() <= settled[part.file].items()
    ]
    for part, result in zip(again, runner.map("Reading again", read_part, job, again), strict=True):
        read[part.number] = result
    # They are as large as the extract, and would otherwise soon be flushed to disk.
    for part in intake.parts:
        part.block.path.unlink()
    for result in read:
        intake.counts.update(result.counts)
        intake.warnings += result.warnings
    release_memory(intake.counts["read"])
    conventions.check_one_currency(Evidence.of_all(result.evidence for result in read))
    _note_other_rows(intake, read)
    _list_assumptions(job, intake, read)
    tally: usage.Tally = sum((result.tally for result in read), Counter())
    usage.check(tally, job.basis)
    intake.warnings += usage.in_words(tally, job.basis)
    return intake


def split_portfolio(job: Job, files: Sequence[Path], block_rows: int) -> Intake:
    settings = job.basis.settings.input
    options = FileOptions(settings.encoding, settings.separator, tuple(settings.sheet))
    options = replace(options, block_rows=block_rows, database=settings.database, day=job.date)
    search, intake = header_search(settings), Intake()
    names = Counter(path.name for path in files)
    if len({path.resolve() for path in files}) < len(files):
        raise ValuationError("A portfolio file is named twice.")
    for number, path in enumerate(files):
        label = path.name if names[path.name] == 1 else path.as_posix()
        label = label.encode(errors="replace").decode()
        split = split_file(path, label, job.scratch / f"file-{number}", search, options)
        _add_file(intake, label, split, settings)
    return intake


def read_part(job: Job, part: Part) -> PartRead:
    cells, marker_lines = without_markers(read_cells(part.block), part.layout)
    cells, totals_rows = policy_rows(cells, part.layout, part.ends_sheet)
    repeated = keys.duplicates(job) if part.has_duplicates else None
    cleaned = clean(cells, part.layout, job.basis, job.date, part.conventions, repeated)
    policies, rows = cleaned.policies, cleaned.rows
    rejected = rows.filter("rejected").drop("rejected")
    by_currency = rows.group_by("currency").agg(
        pl.col("sum_assured").cast(pl.Decimal(38, 2)).sum(), rows=pl.len()
    )
    again = part.conventions is not None
    job.store("policies", policies, part.number, again)
    job.store("worked_out", cleaned.worked_out, part.number, again)
    keys.note(job, part.number, rows, again)
    job.store("rejects", cleaned.rejects, part.number, again)
    job.store("rejected_rows", rejected, part.number, again)
    job.store("rows_read", by_currency, part.number, again)
    job.write(
        part_file(job.scratch / "statuses", part.number),
        statuses_in(cleaned.inputs, job.basis),
        again,
    )
    in_force = policies["exclusion"].null_count()
    counts = Counter(
        read=cells.height,
        valued=in_force,
        excluded=policies.height - in_force,
        rejected=rejected.height,
        with_coverage=policies["coverage"].count(),
    )
    total = Decimal(by_currency["sum_assured"].sum())
    others = [name for name in part.layout.others if name in policies]
    tally = usage.tally(cleaned, part.layout, job.basis)
    cut = list(cut_off(cells, part.block, part.layout))
    return PartRead(
        counts,
        tally,
        total,
        totals_rows,
        cleaned.evidence,
        cleaned.conventions,
        others,
        marker_lines,
        cut,
    )


def _add_file(intake: Intake, label: str, split: SplitFile, settings: InputSettings) -> None:
    intake.inputs.append({"file": label, "sha256": split.sha256, "bytes": split.size} | split.asked)
    intake.notes += split.notes
    intake.warnings += split.warnings
    for sheet in split.sheets:
        layout = find_layout(sheet.header, sheet.label, settings, sheet.serial_shift)
        intake.notes += layout.notes
        intake.warnings += layout.warnings
        if not sheet.blocks:
            intake.warnings.append(
                Message("{file} has a header and no policies.", file=sheet.label)
            )
        for block in sheet.blocks:
            is_last = block is sheet.blocks[-1]
            intake.parts.append(Part(len(intake.parts), label, block, layout, is_last))


def _settle_conventions(job: Job, intake: Intake, read: list[PartRead]) -> dict[str, Conventions]:
    settings, settled = job.basis.settings.input, {}
    for file in dict.fromkeys(part.file for part in intake.parts):
        evidence = Evidence.of_all(read[p.number].evidence for p in intake.parts if p.file == file)
        settled[file] = conventions.decide(evidence, settings, file)
        inferred = conventions.inferences(evidence, settled[file], settings)
        intake.notes += [f"{file}: {sentence}" for sentence in inferred]
        assumed = conventions.assumptions(evidence, settled[file], settings)
        intake.warnings += [joined([file, sentence], ": ") for sentence in assumed]
        intake.warnings += could_be_warnings(evidence, file)
    return settled


def _kept_columns(intake: Intake, read: list[PartRead]) -> Iterator[tuple[Layout, set[str]]]:
    for label, layout in {part.layout.label: part.layout for part in intake.parts}.items():
        parts = (read[part.number] for part in intake.parts if part.layout.label == label)
        yield layout, {name for part in parts for name in part.others}


def _list_assumptions(job: Job, intake: Intake, read: list[PartRead]) -> None:
    for layout, kept in _kept_columns(intake, read):
        label, absent = layout.label, layout.defaults
        if "cash_value" in absent and job.basis.products.have_cash_values:
            absent["cash_value"] = "the product's table, or none"
        if "ceded_share" in absent and (job.basis.treaties or "ceded_amount" in layout.known):
            absent["ceded_share"] = "what a treaty or a ceded amount gives, or none"
        unused = layout.unused(kept - job.basis.columns_used)
        intake.absent_columns += [
            {"file": label, "column": column, "default": absent[column]} for column in absent
        ]
        intake.unused_columns += [{"file": label, "column": column} for column in unused]
        intake.warnings += [
            Message(
                "{file}: column {number} has values and no heading. It is kept as {name}.",
                file=label,
                number=at + 1,
                name=name,
            )
            for name, at in layout.undeclared.items()
            if name in kept and not layout.header[at]
        ]


def _note_other_rows(intake: Intake, read: list[PartRead]) -> None:
    for label in dict.fromkeys(part.block.label for part in intake.parts):
        results = [read[part.number] for part in intake.parts if part.block.label == label]
        if markers := [str(line) for result in results for line in result.marker_lines]:
            intake.notes.append(f"{label}: line {listed(markers)} is not marked * as a policy is.")
        rows = [row for result in results for row in result.totals_rows]
        if not rows:
            continue
        lines = listed([str(row.line) for row in rows])
        intake.notes.append(f"{label}: totals on line {lines} were not taken for a policy.")
        total, stated = sum(result.sum_assured for result in results), rows[-1].sum_assured
        if stated and all(abs(float(total) - one) > max(1, one * 1e-12) for one in stated):
            intake.warnings.append(
                Message(
                    "{file}: the total on line {line} is {stated}, but the "
                    "sums assured that were read add up to {total}.",
                    file=label,
                    line=str(rows[-1].line),
                    stated=amount(max(stated)),
                    total=amount(Decimal(total)),
                )
            )
