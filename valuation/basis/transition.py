"""The file of each IFRS 17 group's balances at the transition date."""

from typing import NamedTuple

import polars as pl

from valuation.basis.dated_files import DatedFile
from valuation.basis.ifrs17 import Ifrs17
from valuation.basis.input_settings import InputSettings
from valuation.basis.keys import HIGHEST_INTEREST, LOWEST_INTEREST
from valuation.common.names import find_name
from valuation.common.vocabulary import SHORT_COVER
from valuation.policy.fields import column_of

_AMOUNTS = ["csm", "loss_component", "acquisition_balance"]
_COLUMNS = {
    "portfolio": "portofolio",
    "cohort": "kohort",
    "class": "kelas",
    "csm": "contractual service margin, marjin jasa kontraktual",
    "loss_component": "komponen kerugian",
    "acquisition_balance": "saldo akuisisi",
    "locked_rate": "locked-in rate",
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


def read_balances(file: DatedFile, ifrs17: Ifrs17, settings: InputSettings) -> list[Balance]:
    required, names = ["portfolio", "cohort", "csm"], [one.name for one in ifrs17.portfolio]
    table = file.accounts(settings, _COLUMNS, required, _AMOUNTS, allows_others=True)
    written = [one and (find_name(one, names) or one) for one in table.text("portfolio")]
    portfolio, cohort = pl.Series("portfolio", written, pl.String), table.whole_numbers("cohort")
    class_name, rate = table.text("class").fill_null("transition"), table.rates("locked_rate")
    amounts = table.amounts
    table.require("portfolio", "cohort")
    # A row with a loss component has no CSM to state.
    is_blank = table.text("csm").is_null() & (amounts["loss_component"].fill_null(0) == 0)
    table.fault("csm", is_blank & amounts["csm"].is_null(), "is empty. Give 0 if there is none.")
    amounts = amounts.fill_null(0)
    unknown = f"is no [[ifrs17.portfolio]]. Known: {', '.join(names)}."
    table.fault("portfolio", ~portfolio.is_in(names), unknown)
    year = ifrs17.transition.year
    table.fault("cohort", ~cohort.is_between(1900, year), f"must be a year, up to {year}.")
    table.fault("class", class_name == SHORT_COVER, "is for short cover, which needs no row.")
    for amount in amounts:
        table.fault(amount.name, amount < 0, "is below 0.")
    both = (amounts["csm"] > 0) & (amounts["loss_component"] > 0)
    table.fault("loss_component", both, "can't go with a CSM. A group has one or the other.")
    outside = ~rate.is_between(LOWEST_INTEREST, HIGHEST_INTEREST, "left")
    table.fault("locked_rate", outside, "is no rate of interest. Write 6% as 0.06.")
    groups = pl.DataFrame([portfolio, cohort, class_name])
    repeats = ~groups.select(pl.struct(pl.all()).is_first_distinct()).to_series()
    table.fault("cohort", repeats, "is there twice for its portfolio. Give each row its class.")
    table.check()
    own = {column_of(name) or name: table.text(name) for name in table.at if name not in _COLUMNS}
    rows, places = groups.hstack([*amounts, rate]).rows(), table.places()
    return [
        Balance._make([*row, {k: one[n] for k, one in own.items() if one[n]}, places[n]])
        for n, row in enumerate(rows)
    ]
