"""Reads the ledger's files, and posts the rows that name a policy. Memory stays bounded.

Those rows and the covers are dealt into piles by their policy's id, so a pile is posted by itself.
"""

import shutil
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from valuation.basis.dated_files import DatedFile
from valuation.basis.input_settings import InputSettings
from valuation.basis.keys import LedgerFile
from valuation.basis.resolved import Basis
from valuation.common.money import as_money, total_of
from valuation.common.names import find_name
from valuation.common.vocabulary import NOT_MEASURED
from valuation.files.source import SplitFile
from valuation.files.splitting import split_file
from valuation.ifrs17.groups import ReportingPeriod
from valuation.ifrs17.ledger import layout, transactions
from valuation.ifrs17.ledger.amounts import AMOUNTS, ROWS, given_by_policy
from valuation.ifrs17.ledger.by_policy import post_by_policy
from valuation.ifrs17.ledger.summary import read_summary
from valuation.ifrs17.ledger.transactions import BlockRead, Transactions
from valuation.ifrs17.slices import POSTED, SLICE, sliced
from valuation.pipeline import piles
from valuation.pipeline.ifrs17.covers import class_of
from valuation.pipeline.ifrs17.tally import DORMANT
from valuation.pipeline.job import Job, part_file
from valuation.pipeline.runner import Runner
from valuation.policy.fields import KEY
from valuation.portfolio.conventions import Evidence
from valuation.portfolio.doubts import EXAMPLES
from valuation.store.run import written_parts


class NamedBlock(NamedTuple):
    """Of a file's rows that name a policy, and how its amounts are to be read."""

    number: int
    decimal_mark: str
    credits_are_negative: bool
    names_covers: bool


@dataclass
class Ledger:
    # Those of all its files, with the totals of the rows that name a policy.
    rows: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=ROWS))
    files: list[DatedFile] = field(default_factory=list)
    # The small files, of which the run keeps a copy; and the results of any queries, as inputs.
    summaries: list[DatedFile] = field(default_factory=list)
    answers: list[dict[str, Any]] = field(default_factory=list)
    blocks: list[NamedBlock] = field(default_factory=list)


def read_ledger(job: Job, basis: Basis, home: Path, opening: date | None, runner: Runner) -> Ledger:
    """`home` is the basis's folder, and `opening` is None where it is not known."""
    assert basis.settings.ifrs17
    ledger, settings = Ledger(), basis.settings.input
    since = opening or basis.settings.ifrs17.transition
    for setting in basis.settings.ifrs17.actuals:
        file = DatedFile.at(job.date, setting, "actuals", home)
        options = setting.file_options("the braces of `actuals`")
        options = replace(options, database=settings.database, day=job.date, opening=since)
        label, scratch = file.named.path.name, job.scratch / f"ledger-{len(ledger.files)}"
        split = split_file(file.named.path, label, scratch, layout.header_search(settings), options)
        ledger.files.append(file)
        if split.asked:
            answer = {"file": f"{file.named.name}: its result", "sha256": split.sha256}
            ledger.answers.append(answer | {"bytes": split.size, "in_basis": True} | split.asked)
        if split.asked or any(layout.has_transactions(sheet, settings) for sheet in split.sheets):
            rows = _read_transactions(job, ledger, split, setting, settings, opening, runner)
        else:
            ledger.summaries.append(file)
            rows = read_summary(file, setting, settings, opening)
        ledger.rows = pl.concat([ledger.rows, rows])
        shutil.rmtree(scratch)
    given_by_policy(ledger.rows)
    return ledger


def _read_transactions(
    job: Job,
    ledger: Ledger,
    split: SplitFile,
    setting: LedgerFile,
    settings: InputSettings,
    opening: date | None,
    runner: Runner,
) -> pl.DataFrame:
    stated, title = setting.decimal_mark or settings.decimal_mark, ledger.files[-1].named.path.name
    settings = settings.model_copy(update={"decimal_mark": stated})
    parts = [
        Transactions(block, columns, sheet.serial_shift, settings, (opening, job.date))
        for sheet in split.sheets
        for columns in [layout.columns_of(sheet, setting, settings)]
        for block in sheet.blocks
    ]
    numbered = list(enumerate(parts, start=len(ledger.blocks)))
    read = runner.map("Reading the ledger", read_ledger_block, job, numbered)
    evidence = Evidence.of_all(one.evidence for one in read)
    transactions.check_dates(evidence)
    mark = transactions.decimal_mark(evidence, stated, title)
    transactions.check_totals(read, mark)
    names_covers = any(one.names_covers for one in read)
    ledger.blocks += [
        NamedBlock(number, mark, setting.credits == "negative", names_covers)
        for number, _ in numbered
    ]
    return transactions.rows_of(read, mark, setting, title)


def read_ledger_block(job: Job, work: tuple[int, Transactions]) -> BlockRead:
    by_cover, read = transactions.read_transactions(work[1])
    with job.writing(piles.path(job, "ledger", work[0])) as file:
        by_cover.write_ipc(file, compression="lz4")
    return read


def deal_entries(job: Job, work: tuple[NamedBlock, int]) -> None:
    """It also keeps them, as the run has no copy of their file."""
    block, count = work
    is_credit = pl.col("kind").is_in([name for name, one in AMOUNTS.items() if one.is_credit])
    sign = pl.when(is_credit & block.credits_are_negative).then(-1).otherwise(1)
    entries = pl.read_ipc(piles.path(job, "ledger", block.number).read_bytes())
    entries = entries.select(
        *KEY, "currency", "treaty", "kind", cents=pl.col(block.decimal_mark) * sign
    )
    treaties = [one.name for one in job.basis.treaties]
    named = {
        one: find_name(one, treaties) or one for one in entries["treaty"].unique().drop_nulls()
    }
    entries = entries.with_columns(pl.col("treaty").replace(named))
    stored = as_money(entries.rename({"cents": "amount"}), ["amount"])
    job.store("ifrs17_ledger", stored, block.number)
    entries = entries.with_columns(
        pl.col("cents").cast(pl.Float64), names_covers=block.names_covers
    )
    piles.deal_by_policy(job, piles.path(job, "entries", block.number), entries, count)


def post_pile(job: Job, work: tuple[int, list[str], ReportingPeriod, list[str]]) -> pl.DataFrame:
    """With the amounts that are `given` by policy, and the treaties on `original` terms.

    Returns the totals of the entries that are for no cover that is measured.
    """
    pile, given, period, original = work
    covers, entries = (
        piles.gathered(written_parts(job.scratch / folder), pile)
        for folder in ("to_post", "entries")
    )
    covers = covers.with_columns(
        is_left_out=(class_of(period) == NOT_MEASURED).fill_null(True),
        on_original=pl.col("treaty").is_in(original).fill_null(False),
    )
    posted, strays = post_by_policy(covers, entries, given)
    has_part = (pl.col("order") < DORMANT) | pl.any_horizontal(pl.col(POSTED) != 0)
    rows = posted.filter(has_part).select(*SLICE, *POSTED)
    job.write(part_file(job.scratch / "slices", f"posted-{pile:05}"), sliced(rows))
    strays = strays.with_columns(is_first=pl.struct("policy_id", "is_left_out").is_first_distinct())
    return strays.group_by("is_left_out", "currency", "kind").agg(
        amount=total_of(pl.col("cents")),
        # A policy may have several kinds, and is counted under its first.
        policies=pl.col("is_first").sum(),
        examples=pl.col("policy_id").filter("is_first").head(EXAMPLES),
    )
