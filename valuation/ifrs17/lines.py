"""The table `ifrs17_lines`: every line of every disclosure, for each group."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

import numpy as np
import polars as pl

from valuation.basis.resolved import Basis
from valuation.common.vocabulary import INCURRED
from valuation.ifrs17.disclosures.figures import GroupFigures, Lines
from valuation.ifrs17.disclosures.register import OF_DIRECT, OF_TREATIES, PROFIT_LINES
from valuation.ifrs17.groups import LABELS, ReportingPeriod
from valuation.ifrs17.ledger.amounts import AMOUNTS, PAYMENTS
from valuation.ifrs17.models import Row
from valuation.ifrs17.roll_forward import shared
from valuation.ifrs17.slices import TOTAL_AMOUNT

_NAMED: dict[str, Any] = {"treaty": pl.String, **LABELS, "currency": pl.String}
_LINES: dict[str, Any] = _NAMED | {
    "disclosure": pl.String, "position": pl.Int32, "line": pl.String, "part": pl.String,
    "amount": TOTAL_AMOUNT,
}  # fmt: skip
Line = tuple[Any, ...]


def lines_of(
    rows: list[Row], slices: list[Row], months: pl.DataFrame, period: ReportingPeriod, basis: Basis
) -> pl.DataFrame:
    """`rows` are of groups and of incurred claims, and `months` has the groups' future units."""
    found = [line for row in rows for line in _disclosed(row, period.opening is not None)]
    found += _releases(rows, months, period, basis)
    found += _sources(slices) if period.opening else ()
    return pl.DataFrame(found, _LINES, orient="row")


def left_out_of_ledger(totals: Mapping[tuple[str | None, str], Decimal]) -> pl.DataFrame:
    """By currency and amount: the ledger's rows for business that is excluded or not measured."""
    rows = [
        {"currency": currency, "position": list(AMOUNTS).index(name) + 1, "line": name}
        | {"disclosure": "left_out", "part": "amount", "amount": total}
        for (currency, name), total in totals.items()
    ]
    return pl.DataFrame(rows, _LINES)


def _line(row: Row, name: str, *line: Any) -> Line:
    return *(row[label] for label in _NAMED), name, *line


def _of_side(row: Row, name: str) -> str:
    return f"reinsurance_{name}" if row["treaty"] else name


def _disclosed(row: Row, has_period: bool) -> Iterator[Line]:
    """The transition date has only balances."""
    g = GroupFigures(**{name: figure for name, figure in row.items() if figure is not None})
    for name, lines_from, _, reconciles in OF_TREATIES if row["treaty"] else OF_DIRECT:
        if not lines_from or not (has_period or reconciles):
            continue
        lines = lines_from(g) if has_period else {"closing": lines_from(g)["closing"]}
        if reconciles and has_period:
            _check_closes(lines, name, row["portfolio"])
        order = PROFIT_LINES if name == "profit" else list(lines)
        for line, parts in lines.items():
            for part, amount in parts.items():
                yield _line(row, name, order.index(line) + 1, line, part, amount)


def _check_closes(lines: Lines, name: str, portfolio: str) -> None:
    gaps = defaultdict[str, Decimal](Decimal)
    for line, amounts in lines.items():
        for column, amount in amounts.items():
            gaps[column] += -amount if line == "closing" else amount
    if any(gaps.values()):
        raise RuntimeError(
            f"IFRS 17 portfolio '{portfolio}' does not reconcile by {name}, with "
            f"{dict(gaps)} left over; nothing is published."
        )


def _releases(
    rows: list[Row], months: pl.DataFrame, period: ReportingPeriod, basis: Basis
) -> Iterator[Line]:
    """The closing CSM, shared by each year's units (109). Year 1 has the part month too."""
    by_group = months.partition_by("treaty", "group", as_dict=True)
    for row in (
        row for row in rows if row.get("csm") and (row["treaty"], row["group"]) in by_group
    ):
        group, own = period.groups[row["group"]], by_group[row["treaty"], row["group"]]
        start, units = np.maximum(own["month"].to_numpy() - 1, 0), own["units"].to_numpy()
        if basis.settings.ifrs17 and basis.settings.ifrs17.discount_units:
            is_locked = row["model"] != "variable_fee"
            discount = group.locked_in(period.closing) if is_locked else group.current(basis)
            units = units * discount.factors(start)
        by_year = np.bincount(start // 12, units) if units.any() else np.ones(1)
        for year, amount in enumerate(shared(row["csm"], list(map(Decimal, by_year))), start=1):
            if amount:
                yield _line(row, _of_side(row, "csm_release"), year, None, "amount", amount)


def _sources(slices: list[Row]) -> Iterator[Line]:
    """How much of each actual payment is the ledger's, and how much the extracts'."""
    totals = defaultdict[Line, Decimal](Decimal)
    of_treaties = {name: one for name, one in AMOUNTS.items() if one.is_ceded}
    for one in slices:
        amounts = of_treaties if one["treaty"] else PAYMENTS
        for position, (name, amount) in enumerate(amounts.items(), start=1):
            total = sum(one[column] for column in amount.replaces)
            source = "from_ledger" if name in one["posted"] else "from_extracts"
            if total or one["class"] != INCURRED:
                totals[_line(one, _of_side(one, "sources"), position, name, source)] += total
    return ((*line, total) for line, total in totals.items())
