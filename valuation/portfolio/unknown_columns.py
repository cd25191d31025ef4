"""A column that is not understood stops a run, unless it is known to be harmless."""

from collections.abc import Collection, Iterator, Mapping

import polars as pl

from valuation.basis.resolved import Basis
from valuation.common.text import counted, listed, quoted
from valuation.files import numbers
from valuation.files.cells import BLANKS, NOT_AVAILABLE, is_empty, tidy
from valuation.policy import headings
from valuation.policy.fields import READ_COLUMNS
from valuation.portfolio.columns import Layout

_SAMPLES, _SAMPLE_WIDTH = 3, 20
_NOT_APPLIED = "a count of policies is not applied, so multiply each row's amounts by it"
# For the fields that share their usual headings with something else.
CAUTIONS = {
    **dict.fromkeys(["issue_age", "issue_age_2"], "only if it is the age at issue, and not now"),
    "regular_top_up": "only if it is a whole year's regular top-ups",
    "maturity_date": "only if cover ends then, and not if the next premium is due",
}


def samples_of(cells: pl.DataFrame, layout: Layout, basis: Basis) -> dict[str, list[str]]:
    """A few values of each column that is not understood, by its name in `policies`."""
    blanks, found = (*BLANKS, *NOT_AVAILABLE, *basis.settings.input.empty), {}
    for name, at in layout.undeclared.items():
        heading, column = layout.header[at], cells[f"c{at}"]
        if name in basis.columns_used or is_empty(column) or is_harmless(heading, layout):
            continue
        values = tidy(column, blanks).drop_nulls()
        if len(values) and (heading or not numbers_the_rows(values)):
            found[name] = values.unique(maintain_order=True).head(_SAMPLES).to_list()
    return found


def is_harmless(heading: str, layout: Layout) -> bool:
    return headings.is_harmless(heading, absent=[c for c in READ_COLUMNS if not layout.gives(c)])


def numbers_the_rows(values: pl.Series) -> bool:
    """Whole numbers that rise from row to row, or that have each of a run of numbers once."""
    counter = numbers.whole_numbers(values)
    if counter.has_nulls() or counter.n_unique() < len(counter):
        return False
    if len(counter) == 1:
        return counter[0] in (0, 1)
    return counter.is_sorted() or counter.sort().diff().max() == 1


def faults_of(
    layout: Layout, samples: Mapping[str, list[str]], kept: Collection[str], basis: Basis
) -> Iterator[str]:
    """`kept` are the file's other columns, less any with neither a heading nor a value."""
    settings = basis.settings.input
    unknown = set(kept if settings.strict else samples) - basis.columns_used
    if names := [name for name in layout.undeclared if name in unknown]:
        yield _not_understood(
            layout, {name: samples.get(name, []) for name in names}, settings.strict
        )
    if settings.strict and (absent := layout.unacknowledged(settings.absent)):
        defaults = ", ".join(f"{column} ({layout.defaults[column]})" for column in absent)
        yield (
            f"{layout.label} does not meet [input] strict. These are absent, and would be "
            f"assumed: {defaults}. If that is right, say so:\n"
            f"    [input]\n    absent = {quoted([*settings.absent, *absent])}"
        )


def likely_meanings(heading: str, layout: Layout) -> list[str]:
    """The fields that the file lacks, and that the heading may stand for; the likeliest first."""
    return [column for column in headings.likely_columns(heading) if column not in layout.known]


def shown(values: list[str]) -> str:
    return " | ".join(" ".join(value.split())[:_SAMPLE_WIDTH] for value in values[:_SAMPLES])


def _not_understood(layout: Layout, samples: Mapping[str, list[str]], is_strict: bool) -> str:
    mapped, declared, unguessed = [], [], []
    for name, values in samples.items():
        heading = layout.heading_of(name)
        meanings, remark = likely_meanings(heading, layout), shown(values)
        if meanings[:1] == [headings.POLICY_COUNT]:
            remark += f"; {_NOT_APPLIED}"
        elif meanings:
            asides = [CAUTIONS.get(meanings[0]), *(f"or {other}" for other in meanings[1:])]
            aside = ", ".join(filter(None, asides))
            mapped.append(_with_remark(f"{meanings[0]} = {quoted(heading)}", aside))
        else:
            unguessed.append(heading)
        declared.append(_with_remark(f'{quoted(heading)} = "text"', remark))
    if unguessed:
        absent = listed(layout.unacknowledged([]), 12) or "any that the manual lists"
        mapped.append(f"FIELD = {quoted(unguessed[0])}  # with one of these for FIELD: {absent}")
    problem = "not used, which [input] strict refuses" if is_strict else "not understood"
    return "\n".join(
        [
            f"{layout.label} has {counted(len(samples), 'column')} that "
            f"{'is' if len(samples) == 1 else 'are'} {problem}. Give each one line in the basis:",
            *(["    [input.columns]  # if it is to be valued"] if mapped else []),
            *(f"    {line}" for line in mapped),
            "    [input.extra]  # if it is only to be kept",
            *(f"    {line}" for line in declared),
        ]
    )


def _with_remark(line: str, remark: str) -> str:
    return f"{line}  # {remark}" if remark else line
