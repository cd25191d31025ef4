"""The same reading, valuing and checks as a run, for a book that is held in memory."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from valuation.basis.resolved import Basis
from valuation.cash_flows.gross_premium import GPV, gross_premium_valuation
from valuation.checks.facts import Facts
from valuation.checks.verdict import judge
from valuation.common.money import as_money
from valuation.events.following import followed
from valuation.files.source import BLOCK_ROWS
from valuation.net_premium.book import Book, statuses_in
from valuation.net_premium.life_tables import LifeTables
from valuation.net_premium.reserves import IN_CENTS, RESERVES
from valuation.pipeline import keys
from valuation.pipeline.runner import PARTITIONS_AT_ONCE, Item, T
from valuation.pipeline.stopping import Causes
from valuation.policy.fields import RECORD
from valuation.portfolio import doubts, hosts
from valuation.portfolio.blocks import Part, PartRead, read_block
from valuation.portfolio.checks import in_force
from valuation.portfolio.cleaning import Cleaned
from valuation.portfolio.intake import Intake, take_in
from valuation.portfolio.sources import open_files, open_frame, with_sex_p_settled
from valuation.portfolio.terms import is_pending
from valuation.provisions.claims import CLAIM_COLUMNS, pending_claims
from valuation.studies.covers import columns_needed, on_the_basis, sightings
from valuation.studies.plan import Plan, groupings
from valuation.studies.results import by_asked, results
from valuation.studies.tally import Found

# Each block has a fixed cost, which is that of some 50,000 rows.
_WORTH_A_THREAD, _LARGEST_BLOCK = 150_000, 500_000
# Gives the rows to return, from a part's book, its reserves in cents and the date.
Result = Callable[[Book, pl.DataFrame, date], pl.DataFrame]


def reserves_of(book: Book, in_cents: pl.DataFrame, as_at: date) -> pl.DataFrame:
    return as_money(in_cents[RESERVES], [name for name in IN_CENTS if name in RESERVES])


def gpv_of(book: Book, in_cents: pl.DataFrame, as_at: date) -> pl.DataFrame:
    return gross_premium_valuation(book, as_at, cash_value=in_cents["cash_value"]).rows


def study_in_memory(
    portfolio: pl.DataFrame | Sequence[Path],
    basis: Basis,
    start: date,
    end: date,
    by: Sequence[str],
) -> pl.DataFrame:
    """The rows of experience.csv, for one census."""
    basis, parts, _, causes = _read(portfolio, basis, end)
    if causes:
        raise causes.error()
    columns = {name: kind for part in parts for name, kind in part.policies.schema.items()}
    plan, found = Plan(basis, start, end, groupings(by, columns)), Found()
    records = [
        part.policies.hstack(part.worked_out.drop(part.policies.columns, strict=False))
        for part in parts
    ]
    first_run = pl.lit(0, pl.UInt32)
    seen = (
        sightings(one, basis, basis).with_columns(run=first_run, part=n)
        for n, one in enumerate(records)
    )

    def found_in(last: pl.DataFrame) -> Found:
        policies, record = parts[last["part"][0]].policies, records[last["part"][0]]
        lacking = {name: pl.lit(None, pl.String) for name in columns if name not in policies}
        shown = policies.with_columns(**lacking)[columns_needed(plan)]
        own = record[[*RECORD, "status"]].hstack(last.drop("run", "part", "row"))
        return Found.of(on_the_basis(own, shown, basis, plan), end, plan, is_census=True)

    for one in _each(found_in, followed(pl.concat(seen), [end]).sort("row").partition_by("part")):
        found.add(one, plan)
    cells = found.finish(plan).cells
    return results(cells, by_asked(cells, plan))


def _read(
    portfolio: pl.DataFrame | Sequence[Path], basis: Basis, as_at: date
) -> tuple[Basis, list[Cleaned], Intake, Causes]:
    """The extract may have to complete the basis."""
    settings = basis.settings.input
    with TemporaryDirectory() as scratch:
        if isinstance(portfolio, pl.DataFrame):
            share = max(-(-portfolio.height // PARTITIONS_AT_ONCE), _WORTH_A_THREAD)
            extract = open_frame(portfolio, settings, min(share, _LARGEST_BLOCK))
        else:
            extract = open_files(portfolio, settings, as_at, Path(scratch), BLOCK_ROWS)
        basis = with_sex_p_settled(basis, extract)
        held = _Parts(basis, as_at)
        intake = take_in(extract, basis, held.read, held.find_duplicates, held.link_riders)
    parts = [held.with_riders(part.number) for part in extract.parts]
    causes = Causes(intake.faults, (), None, intake.counts["rejected"], intake.counts["read"])
    if causes.rejected:
        causes.rejects = pl.concat(part.rejects for part in parts).lazy()
    if intake.is_ambiguous or causes.rejected == causes.read:
        raise causes.error()
    return basis, parts, intake, causes


def value_in_memory(
    portfolio: pl.DataFrame | Sequence[Path], basis: Basis, as_at: date, result: Result
) -> tuple[pl.DataFrame, list[str]]:
    """Returns the rows, and the doubts that stop nothing."""
    basis, parts, intake, causes = _read(portfolio, basis, as_at)
    with causes.gathering():
        statuses = _each(lambda part: statuses_in(part.inputs.filter(in_force), basis), parts)
        tables = LifeTables.for_policies(pl.concat(statuses), basis)
        valued = _each(partial(_value, basis, tables, as_at, result, intake.has_riders), parts)
        doubted = [rows for one in valued for rows in one.doubted]
        if intake.has_riders:
            doubted.append(doubts.of_covers(pl.concat(one.covers for one in valued), basis))
        covers = partial(_covers, parts, valued)
        verdict = judge(Facts(basis, as_at, intake, doubts.totals(doubted), covers))
        causes.failures = verdict.failures
    if causes:
        raise causes.error()
    return pl.concat(one.rows for one in valued), verdict.doubts


class _Parts:
    """Keeps what a job would keep in its folder."""

    def __init__(self, basis: Basis, as_at: date) -> None:
        self.basis, self.as_at = basis, as_at
        self.cleaned: dict[int, Cleaned] = {}
        self._hashes: dict[int, keys.Hashes] = {}
        self._repeated: pl.Series | None = None
        self._riders: pl.DataFrame | None = None

    def read(self, title: str, parts: list[Part]) -> list[PartRead]:
        def read_part(part: Part) -> PartRead:
            cleaned, result = read_block(part, self.basis, self.as_at, self._repeated)
            self.cleaned[part.number] = cleaned
            self._hashes[part.number] = keys.sorted_hashes(cleaned.rows)
            return result

        return _each(read_part, parts)

    def find_duplicates(self) -> bool:
        if len(suspects := keys.found_twice(list(self._hashes.values()))):
            rows = (part.rows for part in self.cleaned.values())
            self._repeated = keys.repeated_among(rows, suspects)
        return self._repeated is not None

    def link_riders(self) -> pl.DataFrame:
        covers = (
            hosts.hosts_and_riders(
                one.inputs.hstack(one.policies["line", "exit_date"]), self.basis, n
            )
            for n, one in self.cleaned.items()
        )
        self._riders, strays = hosts.link(pl.concat(covers))
        return strays

    def with_riders(self, number: int) -> Cleaned:
        part = self.cleaned[number]
        if self._riders is None:
            return part
        riders = hosts.riders_of(part.inputs, self._riders, self.basis)
        return replace(part, worked_out=part.worked_out.with_columns(riders))


@dataclass(frozen=True)
class _Valued:
    rows: pl.DataFrame
    # In cents, for each cover in force.
    reserve: pl.Series
    doubted: list[pl.DataFrame]
    covers: pl.DataFrame


def _value(
    basis: Basis, tables: LifeTables, as_at: date, result: Result, has_riders: bool, part: Cleaned
) -> _Valued:
    book = Book.of(part.inputs.filter(in_force), basis, tables)
    in_cents = book.reserves_in_cents(as_at)
    policies = part.inputs.hstack(part.policies[[n for n in CLAIM_COLUMNS if n not in part.inputs]])
    doubted = [doubts.of_partition(policies, in_cents, basis)]
    if (pending := policies.filter(is_pending)).height:
        doubted.append(doubts.of_claims(pending_claims(pending, basis, as_at), basis))
    covers = doubts.as_covers(policies, in_cents, basis) if has_riders else pl.DataFrame()
    rows = result(book, in_cents, as_at)
    if result is gpv_of:
        doubted.append(doubts.of_projections(rows, in_cents, basis))
        rows = rows[GPV]
    return _Valued(as_plain(rows), in_cents["reserve"], doubted, covers)


def _covers(
    parts: list[Cleaned], valued: list[_Valued], columns: list[str]
) -> Iterator[pl.DataFrame]:
    for part, one in zip(parts, valued, strict=True):
        lacking = {name: pl.lit(None, pl.String) for name in columns if name not in part.policies}
        rows = part.policies.with_columns(**lacking).with_columns(part.worked_out["gpv"])
        yield rows.filter(in_force).with_columns(reserve=one.reserve)


def _each(step: Callable[[Item], T], items: Iterable[Item]) -> list[T]:
    with ThreadPoolExecutor(PARTITIONS_AT_ONCE) as pool:
        return list(pool.map(step, items))


def as_plain(rows: pl.DataFrame) -> pl.DataFrame:
    """With text in place of each enum."""
    return rows.with_columns(pl.selectors.enum().cast(pl.String))
