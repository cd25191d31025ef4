"""Turns the partitions' slices into each group's accounts, and stores them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from valuation.common.messages import Message
from valuation.common.money import in_wide_cents, total_of
from valuation.common.text import amounts, policies
from valuation.common.vocabulary import SHORT_COVER
from valuation.errors import ValuationError
from valuation.ifrs17 import accounts, incurred
from valuation.ifrs17.disclosures import INCURRED, disclosed
from valuation.ifrs17.groups import LABELS, ReportingPeriod
from valuation.ifrs17.joining import check_portfolios
from valuation.ifrs17.ledger import REPLACES, Slice, apply_ledger
from valuation.ifrs17.models import Row
from valuation.ifrs17.payments import KINDS, SORTED_COLUMNS
from valuation.ifrs17.roll_forward import shared
from valuation.pipeline.ifrs17.chain import Chain
from valuation.pipeline.ifrs17.grouping import live_portfolios
from valuation.pipeline.ifrs17.measuring import SLICE
from valuation.pipeline.job import Job, read_parquet
from valuation.store.records import scan
from valuation.store.run import written_parts

_TOTAL = pl.Decimal(38, 2)
_NAMED: dict[str, Any] = LABELS | {"currency": pl.String}
_SLICES: dict[str, Any] = (
    dict(zip(SLICE, [pl.UInt32, pl.String, pl.String, pl.Int32, pl.Boolean], strict=True))
    | dict.fromkeys(["covers", "vanished"], pl.Int64)
    | dict.fromkeys([*accounts.TOTALLED, *SORTED_COLUMNS, "paid_to_vanished"], _TOTAL)
    | dict.fromkeys([f"expected_{name}" for name in SORTED_COLUMNS], _TOTAL)
)
_ROWS: dict[str, Any] = {"group": pl.UInt32, **_NAMED, "covers": pl.Int64} | dict.fromkeys(
    [*accounts.AMOUNTS, *accounts.WORKINGS], _TOTAL
)
_LINES: dict[str, Any] = _NAMED | {
    "disclosure": pl.String, "position": pl.Int32, "line": pl.String, "part": pl.String,
    "amount": _TOTAL,
}  # fmt: skip
_MONTHS: dict[str, Any] = {"group": pl.Int64, "month": pl.Int32}
_MONTHS |= dict.fromkeys(["units", *KINDS], pl.Float64)


def close_accounts(job: Job, chain: Chain, met: pl.DataFrame) -> list[str]:
    """`met` is what the partitions met. Returns the notes."""
    basis, period = job.basis, chain.period
    assert basis.settings.ifrs17
    slices = _gathered(written_parts(job.scratch / "slices"), _SLICES)
    slices = slices.group_by(SLICE).sum().sort(SLICE)
    labels = period.labels[slices["group"]]
    posted: list[Slice] = slices.with_columns(
        labels["portfolio"], is_short=labels["class"] == SHORT_COVER
    ).to_dicts()
    posted = [one | {"posted": {}} for one in posted]
    found = ((one["portfolio"], one["currency"], one["is_short"]) for one in posted)
    check_portfolios([*found, *live_portfolios(met)], basis)
    notes = list(_about_vanished(slices))
    if period.opening:
        ledger = job.parts("ledger")
        notes += apply_ledger(posted, read_parquet(ledger[0])) if ledger else []
        _check_short_cover(posted)

    earlier = {row["group"]: row for row in _gathered(chain.rows, _ROWS).to_dicts()}
    rows = list(accounts.group_rows(pl.DataFrame(posted, _SLICES), earlier, period, basis))
    job.store("ifrs17", pl.DataFrame(rows, _ROWS).sort(*LABELS))
    period.save(job.folder, [row["group"] for row in rows], basis.settings.ifrs17.transition)
    claims, months = _incurred(job, chain, met), _months(job)
    lines = [
        *(line for row in (*rows, *claims) for line in _lines(row, period)),
        *_releases(rows, months, period, basis.settings.ifrs17.discount_units),
        *(_sources(posted, period) if period.opening else ()),
    ]
    job.store("ifrs17_lines", pl.DataFrame(lines, _LINES))
    _store_months(job, months, rows)
    return notes


def _gathered(paths: Sequence[Path], schema: dict[str, Any]) -> pl.DataFrame:
    parts = [pl.DataFrame(schema=schema), *map(read_parquet, paths)]
    return pl.concat(parts, how="diagonal_relaxed").select(*schema).cast(pl.Schema(schema))


def _check_short_cover(slices: list[Slice]) -> None:
    for one in (one for one in slices if one["is_short"] and "claims" not in one["posted"]):
        raise ValuationError(
            f"IFRS 17 portfolio '{one['portfolio']}' is short cover, whose claims come from the "
            f"ledger alone. In the file that `actuals` names, give the claims of product "
            f"'{one['product'] or ''}', if only as 0."
        )


def _incurred(job: Job, chain: Chain, met: pl.DataFrame) -> list[Row]:
    """A row for each portfolio that has any at either date."""
    schema: dict[str, Any] = {"portfolio": pl.String, "currency": pl.String}
    amounts = dict.fromkeys(["pending", "given"], _TOTAL)
    parts = [_gathered(written_parts(job.scratch / "pending"), schema | amounts)]
    for given in map(read_parquet, job.parts("given")):
        claims = list(incurred.given_claims(given, met, job.basis))
        parts.append(pl.DataFrame(claims, schema | {"given": _TOTAL}, orient="row"))
    now = pl.concat(parts, how="diagonal").group_by(*schema).sum().sort(*schema)
    job.store("ifrs17_incurred", now)
    before = _gathered(chain.incurred, schema | amounts).rename({n: f"{n}0" for n in amounts})
    both = pl.concat([now, before], how="diagonal").group_by(*schema).sum().sort(*schema)
    return [row | {"cohort": None, "class": INCURRED} for row in both.to_dicts()]


def _lines(row: Row, period: ReportingPeriod) -> Iterator[Row]:
    for name, table in disclosed(row, period.opening is not None):
        for position, (line, parts) in enumerate(table.items(), start=1):
            for part, amount in parts.items():
                yield _line(row, name, position, line, part, amount)


def _line(row: Row, *line: Any) -> Row:
    return dict(zip(_LINES, [*(row[name] for name in _NAMED), *line], strict=True))


def _months(job: Job) -> pl.DataFrame:
    if not (parts := written_parts(job.scratch / "group_months")):
        return pl.DataFrame(schema=_MONTHS)
    totals = scan(parts).group_by("group", "month").sum().sort("group", "month")
    return totals.collect(engine="streaming")


def _store_months(job: Job, months: pl.DataFrame, rows: list[Row]) -> None:
    names = pl.DataFrame(rows, {"group": pl.Int64} | _NAMED)
    totals = in_wide_cents(months).group_by("group", "month").agg(total_of(pl.col(*KINDS, "units")))
    job.store("ifrs17_cash_flows", names.join(totals, "group").drop("group").sort(*LABELS, "month"))


def _releases(
    rows: list[Row], months: pl.DataFrame, period: ReportingPeriod, discounted: bool
) -> Iterator[Row]:
    """The closing CSM, shared by each year's units (109). Year 1 has the part month too."""
    by_group = months.partition_by("group", as_dict=True)
    for row in (row for row in rows if row.get("csm") and (row["group"],) in by_group):
        month, units = (one.to_numpy() for one in by_group[row["group"],][["month", "units"]])
        start = np.maximum(month - 1, 0)
        if discounted:
            units = units * period.groups[row["group"]].locked_in(period.closing).factors(start)
        by_year = np.bincount(start // 12, units) if units.any() else np.ones(1)
        for year, amount in enumerate(shared(row["csm"], list(map(Decimal, by_year))), start=1):
            if amount:
                yield _line(row, "csm_release", year, None, "amount", amount)


def _sources(slices: list[Slice], period: ReportingPeriod) -> Iterator[Row]:
    """How much of each actual payment is the ledger's, and how much the extracts'."""
    totals = defaultdict[tuple[Any, ...], Decimal](Decimal)
    for one in slices:
        for position, (name, columns) in enumerate(REPLACES.items(), start=1):
            source = "from_ledger" if name in one["posted"] else "from_extracts"
            key = one["group"], one["currency"], position, name, source
            totals[key] += sum(one[column] for column in columns)
    for (number, currency, *line), amount in totals.items():
        row = dict(zip(_NAMED, [*period.groups[number].labels, currency], strict=True))
        yield _line(row, "sources", *line, amount)


def _about_vanished(slices: pl.DataFrame) -> Iterator[str]:
    if (gone := slices.filter(pl.col("vanished") > 0)).height:
        paid = gone.group_by("currency").agg(pl.sum("paid_to_vanished")).sort("currency")
        yield Message(
            "IFRS 17 takes {policies} that vanished as surrendered, for {amounts}.",
            policies=policies(int(gone["vanished"].sum())),
            amounts=amounts(paid.iter_rows()),
        )
