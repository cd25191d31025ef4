"""The file of each IFRS 17 group's balances at the transition date."""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from valuation.basis.dated_files import DatedFile
from valuation.basis.ifrs17 import Portfolio
from valuation.basis.keys import HIGHEST_INTEREST, LOWEST_INTEREST
from valuation.basis.model import BasisFile
from valuation.basis.treaty import Treaty
from valuation.common.names import find_name
from valuation.common.vocabulary import INCURRED, NOT_MEASURED, SHORT_COVER
from valuation.files.accounts import Accounts
from valuation.policy.fields import column_of

GIVEN_AMOUNTS = ["csm", "loss_component", "acquisition_balance", "loss_recovery"]
_COLUMNS = {
    "portfolio": "portofolio",
    "cohort": "kohort",
    "class": "kelas",
    "csm": "contractual service margin, marjin jasa kontraktual",
    "loss_component": "komponen kerugian",
    "acquisition_balance": "saldo akuisisi",
    "locked_rate": "locked-in rate",
    "treaty": "perjanjian reasuransi",
    "loss_recovery": "loss recovery component, komponen pemulihan kerugian",
}


class Balance(NamedTuple):
    portfolio: str
    cohort: int
    class_name: str
    # In cents.
    csm: int
    loss_component: int
    acquisition_balance: int
    locked_rate: float | None
    # The value that its covers have in some columns of the extract.
    columns: dict[str, str]
    place: str
    # For what a treaty holds of the group.
    treaty: str | None = None
    loss_recovery: int = 0


def read_balances(file: DatedFile, settings: BasisFile) -> list[Balance]:
    """Those of direct business come first, so that each one's place is its group's number."""
    assert settings.ifrs17
    required = ["portfolio", "cohort", "csm"]
    table = file.accounts(settings.input, _COLUMNS, required, GIVEN_AMOUNTS, allows_others=True)
    portfolio = _measured(table, "portfolio", "[[ifrs17.portfolio]]", settings.portfolios)
    treaty = _measured(table, "treaty", "[[treaty]]", settings.treaty)
    cohort, class_name = table.whole_numbers("cohort"), table.text("class").fill_null("transition")
    rate, year = table.rates("locked_rate"), settings.ifrs17.transition.year
    table.require("portfolio", "cohort")
    # A row with a loss component has no CSM to state.
    is_blank = table.text("csm").is_null() & (table.amounts["loss_component"].fill_null(0) == 0)
    table.fault("csm", is_blank, "is empty. Give 0 if there is none.")
    table.fault("cohort", ~cohort.is_between(1900, year), f"must be a year, up to {year}.")
    is_kept = class_name.is_in([SHORT_COVER, INCURRED, NOT_MEASURED])
    table.fault("class", is_kept, "is one of the product's own, which needs no row.")
    outside = ~rate.is_between(LOWEST_INTEREST, HIGHEST_INTEREST, "left")
    table.fault("locked_rate", outside, "is no rate of interest. Write 6% as 0.06.")
    rows = pl.DataFrame([portfolio, cohort, class_name, *table.amounts.fill_null(0), rate, treaty])
    _check_amounts(table, rows)
    table.check()
    own = {column_of(name) or name: table.text(name) for name in table.at if name not in _COLUMNS}
    rows = rows.rename({"class": "class_name"}).with_columns(table.places())
    balances = [
        Balance(**row, columns={key: cells[n] for key, cells in own.items() if cells[n]})
        for n, row in enumerate(rows.iter_rows(named=True))
    ]
    return sorted(balances, key=lambda one: one.treaty is not None)


def _measured(
    table: Accounts, column: str, section: str, entries: Sequence[Portfolio | Treaty]
) -> pl.Series:
    """Each row's entry, by its name as the basis spells it."""
    names = [one.name for one in entries]
    written = [one and (find_name(one, names) or one) for one in table.text(column)]
    found = pl.Series(column, written, pl.String)
    table.fault(column, ~found.is_in(names), f"is no {section}. Known: {', '.join(names)}.")
    left_out = found.is_in([one.name for one in entries if not one.measured])
    table.fault(column, left_out, "has measured = false, and so has no balances.")
    return found


def _check_amounts(table: Accounts, rows: pl.DataFrame) -> None:
    def fault(column: str, is_wrong: pl.Expr, problem: str) -> None:
        table.fault(column, rows.select(is_wrong).to_series(), problem)

    group, is_direct = ["portfolio", "cohort", "class"], pl.col("treaty").is_null()
    for name in GIVEN_AMOUNTS:
        fault(name, (pl.col(name) < 0) & (is_direct | (name != "csm")), "is below 0.")
    both = (pl.col("csm") > 0) & (pl.col("loss_component") > 0) & is_direct
    fault("loss_component", both, "can't go with a CSM. A group has one or the other.")
    repeats = ~pl.struct(*group, "treaty").is_first_distinct()
    fault("cohort", repeats, "is there twice for its portfolio. Give each row its class.")
    for name in "loss_component", "acquisition_balance", "locked_rate":
        fault(name, ~is_direct & (pl.col(name) != 0), "belongs in the row that has no treaty.")
    fault("treaty", ~is_direct.any().over(group), "needs a row for the same group with no treaty.")
    recovery, loss = pl.col("loss_recovery"), pl.sum("loss_component").over(group)
    fault("loss_recovery", is_direct & (recovery > 0), "belongs in a row with a treaty.")
    fault("loss_recovery", ~is_direct & (recovery > loss), "is over its group's loss component.")
