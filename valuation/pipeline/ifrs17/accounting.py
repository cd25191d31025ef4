"""Turns the partitions' slices into each group's accounts, and stores them."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from valuation.common.messages import Message
from valuation.common.money import in_wide_cents, total_of
from valuation.common.text import amounts, policies
from valuation.common.vocabulary import INCURRED, NOT_MEASURED
from valuation.ifrs17 import accounts, incurred, journal, lines, statements
from valuation.ifrs17.findings import Findings
from valuation.ifrs17.groups import LABELS, ReportingPeriod
from valuation.ifrs17.joining import check_portfolios
from valuation.ifrs17.ledger import funds
from valuation.ifrs17.ledger.amounts import ROWS
from valuation.ifrs17.ledger.by_product import Posting, Slice
from valuation.ifrs17.ledger.needs import check_ledger
from valuation.ifrs17.models import Row
from valuation.ifrs17.payments import KINDS
from valuation.ifrs17.slices import SCHEMA, SLICE, TOTAL_AMOUNT
from valuation.pipeline.exchange_rates import rates_for
from valuation.pipeline.ifrs17.chain import Work
from valuation.pipeline.ifrs17.grouping import live_portfolios
from valuation.pipeline.job import Job, read_parquet
from valuation.pipeline.pairing import Opening
from valuation.store.records import scan
from valuation.store.run import written_parts

_NAMED: dict[str, Any] = {"treaty": pl.String, "group": pl.UInt32, **LABELS, "currency": pl.String}
_STRAYS: dict[str, Any] = {"is_left_out": pl.Boolean, "currency": pl.String, "kind": pl.String}
_STRAYS |= {"amount": TOTAL_AMOUNT, "policies": pl.UInt32, "examples": pl.List(pl.String)}


def close_accounts(job: Job, work: Work, met: pl.DataFrame, strays: list[pl.DataFrame]) -> Findings:
    """`met` is what the partitions met, and `strays` what a ledger by policy could not post."""
    chain, opening = work.chain, work.opening
    basis, period = job.basis, chain.period
    earlier = [row for path in chain.rows for row in read_parquet(path).to_dicts()]
    slices = _slices(job, period, earlier)
    measured = [one for one in slices if one["class"] != NOT_MEASURED]
    direct = (one for one in measured if not one["treaty"] and one["class"] != INCURRED)
    found = ((one["portfolio"], one["currency"], one["model"] == "paa") for one in direct)
    check_portfolios([*found, *live_portfolios(met)], basis)

    posting = Posting(slices, _gathered(job.parts("ledger"), ROWS), chain.treaties)
    if period.opening:
        check_ledger(measured, chain.treaties)
        funds.split_claims(measured, period)
    in_groups = [one for one in measured if one["class"] != INCURRED]
    by_key = {(row.get("treaty"), row["group"]): row for row in earlier}
    totals = pl.DataFrame(in_groups, SCHEMA | {"model": pl.String})
    rows = accounts.group_rows(totals, by_key, period, basis)
    _store_groups(job, rows)
    period.save(job.folder)

    given = [
        one
        for path in job.parts("given")
        for one in incurred.given_claims(read_parquet(path), met, basis)
    ]
    before = [row for path in chain.incurred for row in read_parquet(path).to_dicts()]
    claims = incurred.claim_rows(measured, given, before, basis)
    job.store(
        "ifrs17_incurred", pl.DataFrame([row | row["held"] for row in claims], incurred.STORED)
    )
    months = _months(job)
    _store_months(job, months, rows)
    unposted = pl.concat([pl.DataFrame(schema=_STRAYS), *strays])
    for row in unposted.filter("is_left_out").to_dicts():
        posting.left_out[row["currency"], row["kind"]] += row["amount"]
    disclosed = lines.lines_of([*rows, *claims], measured, months, period, basis)
    disclosed = pl.concat([disclosed, lines.left_out_of_ledger(posting.left_out)])
    _store_statements(job, opening, disclosed, [*slices, *given])
    return Findings(
        [*_about_vanished(measured), *posting.notes],
        sum(one["undated"] for one in measured if "premiums" not in one["posted"]),
        sum(one["cancelled_late"] for one in measured),
        unposted.filter(~pl.col("is_left_out")),
        list(funds.untied(measured)) if period.opening else [],
    )


def _gathered(paths: Sequence[Path], schema: dict[str, Any]) -> pl.DataFrame:
    parts = [pl.DataFrame(schema=schema), *map(read_parquet, paths)]
    return pl.concat(parts, how="diagonal_relaxed").select(*schema).cast(pl.Schema(schema))


def _slices(job: Job, period: ReportingPeriod, earlier: list[Row]) -> list[Slice]:
    slices = _gathered(written_parts(job.scratch / "slices"), SCHEMA)
    slices = slices.hstack(period.labels[slices["group"]])
    # A cover that left the extracts long ago may have no currency but its portfolio's.
    currencies = {row["portfolio"]: row["currency"] for row in earlier}
    of_portfolio = pl.col("portfolio").replace_strict(
        currencies, default=None, return_dtype=pl.String
    )
    known = pl.coalesce("currency", pl.max("currency").over("portfolio"), of_portfolio)
    totals = slices.with_columns(known).group_by(*SLICE, *LABELS).sum().sort(*SLICE)
    return [
        row | {"model": period.groups[row["group"]].model(job.basis)} for row in totals.to_dicts()
    ]


def _store_groups(job: Job, rows: list[Row]) -> None:
    def frame(some: list[Row], shown: list[str]) -> pl.DataFrame:
        schema = _NAMED | {"covers": pl.Int64, "model": pl.String}
        schema |= dict.fromkeys([*shown, *accounts.WORKINGS], TOTAL_AMOUNT)
        return pl.DataFrame(some, schema)

    direct = frame([row for row in rows if not row["treaty"]], accounts.AMOUNTS)
    job.store("ifrs17", direct.drop("treaty").sort(*LABELS))
    if held := [row for row in rows if row["treaty"]]:
        shares = {
            name: [None if (one := row.get(name)) is None else float(one) for row in held]
            for name in ("q", "q_new")
        }
        found = frame(held, accounts.HELD_AMOUNTS).hstack(
            pl.DataFrame(shares, dict.fromkeys(shares, pl.Float64))
        )
        job.store("ifrs17_reinsurance", found.sort("treaty", *LABELS))


def _months(job: Job) -> pl.DataFrame:
    by = {"treaty": pl.String, "group": pl.UInt32, "month": pl.Int32}
    if not (parts := written_parts(job.scratch / "group_months")):
        return pl.DataFrame(schema=by | dict.fromkeys(["units", *KINDS], pl.Float64))
    return scan(parts).group_by(*by).sum().sort(*by).collect(engine="streaming")


def _store_months(job: Job, months: pl.DataFrame, rows: list[Row]) -> None:
    by, names = ["treaty", "group"], pl.DataFrame(rows, _NAMED)
    totals = in_wide_cents(months).group_by(*by, "month").agg(total_of(pl.col(*KINDS, "units")))
    flows = names.join(totals, by, nulls_equal=True).drop("group").sort("treaty", *LABELS, "month")
    job.store("ifrs17_cash_flows", flows.filter(pl.col("treaty").is_null()).drop("treaty"))
    if (ceded := flows.drop_nulls("treaty")).height:
        job.store("ifrs17_reinsurance_cash_flows", ceded.drop("acquisition"))


def _store_statements(
    job: Job, opening: Opening | None, found: pl.DataFrame, totals: list[Row]
) -> None:
    """Those of the `totals` that are not measured have their `statutory` one."""
    settings, reports = job.basis.settings.ifrs17, job.basis.settings.reports
    assert settings
    position = statements.position(found, [one for one in totals if one["class"] == NOT_MEASURED])
    job.store("ifrs17_lines", found)
    job.store("ifrs17_position", position)
    job.store("ifrs17_journal", journal.entries(found, settings.accounts))
    if reports.currency:
        currencies = {*found["currency"], *position["currency"]}
        before = {*found.filter(pl.col("amount") != 0, line="opening")["currency"]}
        before |= currencies & {*(opening.currencies if opening else ())}
        rates = rates_for(job, opening, currencies, before)
        job.store("ifrs17_consolidated", statements.consolidated(position, found, rates))


def _about_vanished(slices: list[Slice]) -> Iterator[str]:
    if gone := [one for one in slices if one["vanished"]]:
        paid = pl.DataFrame(gone, SCHEMA).group_by("currency").agg(pl.sum("paid_to_vanished"))
        yield Message(
            "IFRS 17 takes {policies} that vanished as surrendered, for {amounts}.",
            policies=policies(sum(one["vanished"] for one in gone)),
            amounts=amounts(paid.sort("currency").iter_rows()),
        )
