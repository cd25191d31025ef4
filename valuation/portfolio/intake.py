"""Reads an extract part by part, and then settles what only the whole of it can show."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace

import polars as pl

from valuation.basis.resolved import Basis
from valuation.common.messages import Message
from valuation.common.names import name_key
from valuation.common.text import listed
from valuation.errors import ValuationError
from valuation.portfolio import conventions, unknown_columns, usage
from valuation.portfolio.blocks import Part, PartRead
from valuation.portfolio.columns import Layout, typed_name
from valuation.portfolio.conventions import Conventions, Evidence
from valuation.portfolio.non_policies import TOTALLED, SetAside, disagreements
from valuation.portfolio.sources import Extract

# Reads the parts, under a title for the progress bar, and keeps their rows somewhere.
Reader = Callable[[str, list[Part]], list[PartRead]]


@dataclass
class Intake:
    """What was read, apart from the rows themselves."""

    extract: Extract
    counts: Counter[str] = field(default_factory=Counter)
    tally: usage.Tally = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    # Each stops the run, and names the setting that settles it.
    faults: list[str] = field(default_factory=list)
    # Whether a value could be read in two ways, so that no figure means anything yet.
    is_ambiguous: bool = False
    # The form of each file: its encoding, its headings, its dates and its numbers.
    how_read: list[str] = field(default_factory=list)
    # The signs that a file is not whole, and the sheets that have no rows.
    gaps: list[str] = field(default_factory=list)
    empty_sheets: list[str] = field(default_factory=list)
    # Each has a file, a column and, if that is absent, its default.
    absent_columns: list[dict[str, str]] = field(default_factory=list)
    unused_columns: list[dict[str, str]] = field(default_factory=list)
    # By column that was read: how many `sheets` have it, how many rows have it `filled`, and for
    # some amounts the `mean` of those above 0.
    columns: dict[str, dict[str, float]] = field(default_factory=dict)

    @property
    def has_riders(self) -> bool:
        return self.counts["with_coverage"] > 0

    @property
    def own_columns(self) -> list[str]:
        layouts = self.extract.layouts
        typed = (typed_name(name, kind) for one in layouts for name, kind, _ in one.typed)
        return list(dict.fromkeys([*(name for one in layouts for name in one.others), *typed]))


def take_in(
    extract: Extract,
    basis: Basis,
    read_parts: Reader,
    has_duplicates: Callable[[], bool],
    link_riders: Callable[[], pl.DataFrame],
) -> Intake:
    """`link_riders` returns the strays: those with no sound host, or with one that has left."""
    intake, parts = Intake(extract, how_read=[*extract.notes]), extract.parts
    read = read_parts("Reading policies", parts)
    if not sum(result.counts["read"] for result in read):
        names = listed([source["file"] for source in extract.inputs])
        raise ValuationError(f"There are no policies in {names}.")
    settled, repeats = _settle_conventions(intake, read, basis), has_duplicates()

    def read_again(some: Iterable[Part]) -> None:
        again = [
            replace(one, conventions=settled[one.file], has_duplicates=repeats) for one in some
        ]
        for part, result in zip(again, read_parts("Reading again", again), strict=True):
            read[part.number] = result

    read_again(
        part
        for part, result in zip(parts, read, strict=True)
        if repeats or conventions.were_wrong(result.conventions, settled[part.file])
    )
    if basis.products.have("is_fund_rider"):
        by_part = link_riders().partition_by("part", as_dict=True)
        read_again(replace(parts[number], strays=rows) for (number,), rows in by_part.items())
    for result in read:
        intake.counts.update(result.counts)
        intake.tally.update(result.tally)
    unknown = []
    for layout in extract.layouts:
        results = [read[part.number] for part in parts if part.layout is layout]
        _note_other_rows(intake, layout, results)
        unknown += _note_columns(intake, layout, results, basis)
    intake.faults[:0] = [*unknown, *_headings_nowhere(extract, basis)]
    intake.faults += usage.faults(intake.tally, basis)
    intake.notes += usage.notes(intake.tally, basis)
    for name, facts in intake.columns.items():
        facts["filled"] = intake.tally["filled", name]
        if count := intake.tally["above 0", name]:
            facts["mean"] = intake.tally["sum", name] / count
    return intake


def _settle_conventions(
    intake: Intake, read: list[PartRead], basis: Basis
) -> dict[str, Conventions]:
    """By file. The sex P and the need for a currency are judged once, over all the files."""
    settings, parts, settled = basis.settings.input, intake.extract.parts, {}
    whole = Evidence.of_all(result.evidence for result in read)
    shared = conventions.of_extract(whole)
    intake.faults += conventions.faults_of_extract(whole, settings)
    intake.how_read += conventions.inferences(whole, shared, settings)
    for file in dict.fromkeys(part.file for part in parts):
        evidence = Evidence.of_all(read[p.number].evidence for p in parts if p.file == file)
        own = conventions.of_file(evidence, settings)
        settled[file] = own | shared
        intake.faults += (
            f"{file}: {one}" for one in conventions.faults_of_file(evidence, settings)
        )
        inferred = conventions.inferences(evidence, own, settings), conventions.notes(evidence)
        intake.how_read += (f"{file}: {sentence}" for some in inferred for sentence in some)
    intake.is_ambiguous = bool(intake.faults)
    return settled


def _note_columns(
    intake: Intake, layout: Layout, results: list[PartRead], basis: Basis
) -> list[str]:
    """Returns the faults in the sheet's columns."""
    if layout.label in intake.empty_sheets:
        return []
    label, absent = layout.label, layout.defaults
    if "cash_value" in absent and basis.products.have_cash_values:
        absent["cash_value"] = "the product's table, or none"
    if "ceded_share" in absent and (basis.treaties or "ceded_amount" in layout.known):
        absent["ceded_share"] = "what a treaty or a ceded amount gives, or none"
    kept = {name for result in results for name in result.others}
    intake.absent_columns += [
        {"file": label, "column": column, "default": absent[column]} for column in absent
    ]
    unused = layout.unused(kept - basis.columns_used)
    intake.unused_columns += [{"file": label, "column": column} for column in unused]
    for name in layout.columns_read(basis.columns_named):
        intake.columns.setdefault(name, {"sheets": 0})["sheets"] += 1
    samples = {name: some for result in results[::-1] for name, some in result.samples.items()}
    return [*layout.faults, *unknown_columns.faults_of(layout, samples, kept, basis)]


def _headings_nowhere(extract: Extract, basis: Basis) -> Iterator[str]:
    """Where a column has a list of headings, a file may have none of them; but not every file."""
    present = {name_key(heading) for layout in extract.layouts for heading in layout.header}
    for column, names in basis.settings.input.headings.items():
        is_found = any(column in layout.known for layout in extract.layouts)
        if not is_found and not present & set(map(name_key, names)):
            yield f"No file has a column {listed(names)}, which [input.columns] names for {column}."


def _note_other_rows(intake: Intake, layout: Layout, results: list[PartRead]) -> None:
    label, aside = layout.label, SetAside()
    sums = {name: Counter[str | None]() for name in TOTALLED}
    for result in results:
        aside.add(result.set_aside)
        for name in TOTALLED:
            sums[name].update(result.sums[name])
        if result.cut_off:
            intake.gaps.append(
                Message(
                    "{file} may have been cut off: line {line} has no line end, and its last "
                    "amount is far shorter than the others.",
                    file=label,
                    line=str(result.cut_off),
                )
            )
    if not (rows := sum(result.counts["read"] for result in results)):
        intake.empty_sheets.append(label)
    intake.gaps += disagreements(aside, label, rows, sums)
    if markers := list(map(str, aside.marker_lines)):
        intake.notes.append(f"{label}: line {listed(markers)} is not marked * as a policy is.")
    if lines := sorted([*(row.line for row in aside.totals), *aside.counts]):
        where = listed(list(map(str, lines)))
        intake.notes.append(f"{label}: totals on line {where} were not taken for a policy.")
