"""Checks for an input that is another date's, as when an export has failed to run."""

import polars as pl

from valuation.checks.facts import Facts, Finding
from valuation.common.messages import Message
from valuation.common.text import listed
from valuation.store.records import Records, scan
from valuation.store.run import Run

# These tell where a row was, or come from the basis. They are no part of what the extract says.
_NOT_SAID = {"run_id", "valuation_date", "file", "line", "place", "note", "basis", "exclusion"}
# A smaller book may go through a period with no change at all.
_NEVER_STILL = 1000


def same_extract(facts: Facts) -> Finding | None:
    if not (history := facts.history):
        return None
    intake, sentences = facts.intake, list[str]()
    # One with no rows is the same at every date.
    files = {
        part.file for part in intake.extract.parts if part.layout.label not in intake.empty_sheets
    }
    for source in (source for source in intake.extract.inputs if source["file"] in files):
        if dates := [str(run.date) for run in history.others if source["sha256"] in _hashes(run)]:
            sentences.append(
                Message(
                    "{file} is the very same file that was valued at {dates}. "
                    "Check that the export ran.",
                    file=source["file"],
                    dates=listed(dates),
                )
            )
    # A file that was saved again or sorted has other bytes. Few extracts even have as many rows.
    as_long = [
        run for run in history.others if run.manifest.counts["read"] == intake.counts["read"]
    ]
    for run in as_long if not sentences and intake.counts["read"] >= _NEVER_STILL else ():
        if _digest(Records.of(run)) == _digest(history.records):
            sentences.append(
                Message("The extract has the very same rows as that of {day}.", day=run.date)
            )
    for run in (run for run in history.others if _has_the_amounts(run, "ledger", facts)):
        sentences.append(
            Message("The ledger has the very same amounts as that of {day}.", day=run.date)
        )
    return Finding(sentences) if sentences else None


def same_amounts(facts: Facts) -> Finding | None:
    opening = facts.opening
    if not (opening and _has_the_amounts(opening, "given", facts)):
        return None
    return Finding(
        [Message("The amounts worked out elsewhere are those of {day}.", day=opening.date)]
    )


def same_curve(facts: Facts) -> Finding | None:
    if not (opening := facts.opening):
        return None
    earlier = Records.of(opening).basis.curves
    titles = {
        curve.title
        for key, curve in facts.basis.curves.items()
        # An entry that has been renamed is held to all of the earlier curves.
        for before in ([earlier[key]] if key in earlier else earlier.values())
        if (curve.terms, curve.rates) == (before.terms, before.rates)
    }
    sentences: list[str] = [
        Message("The curve in {file} has the same rates as at {day}.", file=title, day=opening.date)
        for title in sorted(titles)
    ]
    return Finding(sentences) if sentences else None


def _hashes(run: Run) -> list[str]:
    return [source["sha256"] for source in run.manifest.extracts]


def _has_the_amounts(run: Run, table: str, facts: Facts) -> bool:
    """Rows that are all 0 may well come again."""
    rows = facts.history.amounts.get(table) if facts.history else None
    if rows is None or not run.names_in(table):
        return False
    has_amounts = any((column != 0).any() for column in rows.select(pl.selectors.decimal()))
    return has_amounts and _digest_of(scan(run.parts(table))) == _digest_of(rows.lazy())


def _digest(records: Records) -> int:
    return sum(_digest_of(records.table("policies", part)) for part in records.partitions)


def _digest_of(rows: pl.LazyFrame) -> int:
    """The same for any order of rows or columns. It is never kept, so the hash may change."""
    # A treaty gives ceded_share.
    names = sorted({*rows.collect_schema()} - _NOT_SAID - {"ceded_share"})
    said = (pl.lit(f"{name}=") + pl.col(name).cast(pl.String) for name in names)
    hashes = pl.concat_str(said, separator="\0", ignore_nulls=True).hash().cast(pl.Int128)
    return int(rows.select(hashes.sum()).collect().item())
