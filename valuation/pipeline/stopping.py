"""The one screen that a stopped run shows: every cause, and the lines to paste."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from valuation.checks.verdict import Failure
from valuation.common.text import counted, quoted
from valuation.errors import BadOutput, NotReady, RejectedRows, ValuationError
from valuation.files.outputs import inert, replacing
from valuation.policy import codes
from valuation.portfolio.checks import UNKNOWN_CODE

_REASONS_SHOWN, _ROWS_SHOWN, _CODES_SHOWN = 12, 2, 12


@dataclass
class Causes:
    """All that stops a run, gathered so that one pass can tell of it."""

    faults: list[str] = field(default_factory=list)
    failures: Sequence[Failure] = ()
    # A row for each fault of a rejected row, if there are more of those than are allowed.
    rejects: pl.LazyFrame | None = None
    rejected: int = 0
    read: int = 0

    def __bool__(self) -> bool:
        return bool(self.faults or self.failures or self.rejects is not None)

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """A fault in the block ends it, and the run goes on to look for others."""
        try:
            yield
        except (NotReady, BadOutput):
            raise
        except ValuationError as error:
            if str(error) not in self.faults:
                self.faults.append(str(error))

    def error(self, rejects_file: Path | None = None) -> ValuationError:
        """With no file for them, the error carries the rejects."""
        parts = [*self.faults]
        brief = [f"{counted(len(parts), 'fault')} in the input or its settings."] if parts else []
        if self.rejects is not None:
            reasons = _by_reason(self.rejects)
            were = "was" if self.rejected == 1 else "were"
            title = f"{self.rejected:,} of {counted(self.read, 'row')} {were} rejected."
            brief += [title, *reasons.values()]
            lines = [title, *_examples(self.rejects, reasons), *_codes_to_define(self.rejects)]
            lines += [_written(self.rejects, rejects_file)] if rejects_file else []
            parts.append("\n".join(lines))
        if self.failures:
            title = f"{counted(len(self.failures), 'check')} failed"
            brief.append(f"{title}: {', '.join(one.in_brief for one in self.failures)}.")
            parts.append("\n".join([f"{title}.", *(one.in_words for one in self.failures)]))
            parts.append("Correct the input. Or, if it is right, add to the basis with a reason:")
            parts += [one.lines_to_paste for one in self.failures]
        error = ValuationError("\n\n".join(parts))
        if self.rejects is not None:
            error = RejectedRows(str(error), None if rejects_file else self.rejects.collect())
        error.summary = "\n".join(brief)
        return error


def _by_reason(rejects: pl.LazyFrame) -> dict[str, str]:
    """Each reason with its count, the commonest first. They hold no policy's data."""
    counts = rejects.group_by("reason").len().collect()
    ranked = counts.sort("len", "reason", descending=[True, False])
    return {reason: f"{reason} ({counted(count, 'row')})" for reason, count in ranked.iter_rows()}


def _examples(rejects: pl.LazyFrame, reasons: dict[str, str]) -> Iterator[str]:
    for reason in list(reasons)[:_REASONS_SHOWN]:
        yield reasons[reason]
        examples = rejects.filter(reason=pl.lit(reason)).head(_ROWS_SHOWN).collect()
        for fault in examples.iter_rows(named=True):
            policy = f", policy {fault['policy_id']!r}" if fault["policy_id"] else ""
            value = f": {fault['value']!r}" if fault["value"] else ""
            yield f"  {fault['file']}, line {fault['line']}{policy}{value}"
    if len(reasons) > _REASONS_SHOWN:
        yield f"There are {len(reasons) - _REASONS_SHOWN} more reasons."


def _codes_to_define(rejects: pl.LazyFrame) -> Iterator[str]:
    unknown = rejects.filter(pl.col("reason").str.contains(UNKNOWN_CODE, literal=True))
    found = unknown.select(
        pl.col("field").str.strip_suffix("_2"), pl.col("value").str.strip_chars()
    )
    by_column = found.unique(maintain_order=True).collect().partition_by("field", as_dict=True)
    for (column,), rows in by_column.items():
        yield f"    [input.values.{column}]  # each is one of: {', '.join(codes.meanings(column))}"
        for code in rows["value"].head(_CODES_SHOWN):
            remark = codes.TWO_MEANINGS.get(codes.code_key(code))
            yield f'    {quoted(code)} = ""' + (f"  # {remark}" if remark else "")


def _written(rejects: pl.LazyFrame, target: Path) -> str:
    try:
        with replacing(target, private=True) as draft, draft.open("wb") as file:
            inert(rejects).sink_csv(file)
    except OSError as error:
        return f"The full list could not be written ({error}). Name another file with --rejects."
    return f"Every fault is listed in {target}"
