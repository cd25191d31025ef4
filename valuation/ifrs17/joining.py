"""Which group a cover joins, and its record as it was at issue."""

from collections.abc import Iterable, Iterator
from datetime import date

import polars as pl

from valuation.actuarial.calendar import month_number, year_of
from valuation.basis.keys import Match
from valuation.basis.resolved import Basis
from valuation.cash_flows.needs import lacks
from valuation.common.text import counted, listed
from valuation.errors import ValuationError
from valuation.ifrs17.groups import CLASSES, ReportingPeriod
from valuation.movement.spells import as_valued
from valuation.net_premium.terms import DERIVED
from valuation.policy.fields import COLUMNS
from valuation.portfolio.gpv_checks import gpv_checks
from valuation.portfolio.ifrs17_checks import portfolio_rules
from valuation.portfolio.matching import Matcher, Rule

_MATCHED = "ifrs17_portfolio"
_OF_SHORT = {"incidence", "incurred_claims"}


def portfolios_of(shown: pl.DataFrame, basis: Basis) -> pl.Series:
    """The name of the first that each row of `policies` matches."""
    names = pl.Series("portfolio", [one.name for one in basis.settings.portfolios])
    return names.gather(_matcher(shown).first_match(portfolio_rules(basis)))


def groups_of(
    covers: pl.DataFrame, shown: pl.DataFrame, basis: Basis, period: ReportingPeriod
) -> pl.Series:
    """By each one's `portfolio`, and its `class` or whether it `is_new`; or else by its balance."""
    direct = enumerate(one for one in basis.balances if not one.treaty)
    earlier = sorted(direct, key=lambda row: row[1].cohort)
    rules = [
        Rule(
            one.place,
            Match.model_validate(
                one.columns | {_MATCHED: one.portfolio, "issued_to": date(one.cohort, 12, 31)}
            ),
        )
        for _, one in earlier
    ]
    row = _matcher(shown.with_columns(covers["portfolio"].alias(_MATCHED))).first_match(rules)
    by_balance = pl.Series([number for number, _ in earlier], dtype=pl.UInt32).gather(row)
    labels = covers.select(
        "portfolio",
        cohort=pl.when("is_new").then(year_of(pl.col("issue_date"))),
        # A new one is taken as profitable until it has been valued.
        **{"class": pl.col("class").fill_null(CLASSES[0])},
    )
    numbered = period.labels.with_row_index("group")
    named = labels.join(numbered, labels.columns, "left", nulls_equal=True, maintain_order="left")
    group = named["group"].fill_null(by_balance)
    if (lost := covers.filter(group.is_null())).height:
        name, issued = lost["portfolio", "issue_date"].sort("issue_date").row(-1)
        raise refusal(
            lost.filter(portfolio=pl.lit(name)),
            f"of portfolio '{name}' can join no group of the transition date. In the file that "
            f"`balances` names, give it a row for a cohort of {issued.year} or later that they "
            "match, and run again from that date",
        )
    return group


def check_portfolios(met: Iterable[tuple[str, str | None, bool]], basis: Basis) -> None:
    """Each is a portfolio's name, a currency, and whether that is short cover."""
    found: dict[str, set[tuple[str, bool]]] = {}
    for name, currency, is_short in met:
        found.setdefault(name, set()).add((currency or "no currency", is_short))
    for name, pairs in sorted(found.items()):
        currencies, kinds = (sorted(set(one)) for one in zip(*pairs, strict=True))
        if not (portfolio := basis.portfolio(name)):
            problem = (
                "has covers, which never leave their group, but is not in the basis. Put it back"
            )
        elif not portfolio.measured:
            continue
        elif len(currencies) > 1:
            problem = f"has covers in {' and '.join(currencies)}. Give each currency a portfolio"
        elif len(kinds) > 1:
            problem = "has both unearned_premium and other covers. Give short cover a portfolio"
        elif kinds == [False] and not basis.curve_of_portfolio(name):
            problem = "needs a curve or interest, as its covers are not on unearned premiums"
        elif kinds == [True] and (idle := portfolio.risk_adjustment.model_fields_set - _OF_SHORT):
            problem = (
                f"is short cover, on which a risk_adjustment for {listed(sorted(idle))} has no "
                "effect. Give only incidence, for the loss ratio, and incurred_claims"
            )
        else:
            continue
        raise ValuationError(f"IFRS 17 portfolio '{name}' {problem}.")


def as_issued(covers: pl.DataFrame, basis: Basis, closing: date) -> pl.DataFrame:
    """Active, with no bonus or fund, and just before its first premium."""
    before_issue = pl.lit(-1, pl.Int32)
    issued = covers.with_columns(
        state=pl.lit("paying", covers["state"].dtype),
        premiums_paid=pl.lit(None, pl.Float64),
        bonus=pl.col("bonus") * 0,
        fund_value=0.0,
        months_run=before_issue,
        months=before_issue,
        phi=0.0,
        # As if it were issued at the end of the calendar month before.
        age=month_number(pl.lit(closing)) - month_number(pl.col("issue_date")) + 1,
    )
    if (lacking := issued.filter(basis.is_host, pl.col("gross_premium").is_null())).height:
        raise refusal(lacking, "can't be projected from issue for IFRS 17: gross_premium is needed")
    return projectable(issued, basis)


def projectable(covers: pl.DataFrame, basis: Basis) -> pl.DataFrame:
    """For records that no check has seen in force. Each has its `file`, `line` and `months_run`."""
    covers = covers.with_columns(exclusion=pl.lit(None, basis.exclusions))
    valued = as_valued(covers, basis, with_funds=True)
    if valued.height < covers.height:
        lacking = covers.with_row_index().join(
            valued, left_on="index", right_on="spell", how="anti"
        )
        reason = "its basis entry, age, term or sum assured is missing or unusable"
        raise refusal(lacking, f"can't be projected for IFRS 17: {reason}")
    for lacking, reason in _faults(valued, basis):
        raise refusal(lacking, f"can't be projected from issue for IFRS 17: {reason}")
    return valued.drop("spell", *DERIVED)


def _faults(covers: pl.DataFrame, basis: Basis) -> Iterator[tuple[pl.DataFrame, str]]:
    as_read = covers.with_columns(
        term=(pl.col("term_months") + 11) // 12,
        uses_second_life=pl.col("sex_2").is_not_null(),
        first_rate=1.0,
        first_rate_2=1.0,
    )
    for check in gpv_checks(as_read, basis):
        if (lacking := as_read.filter(check.fails)).height:
            yield lacking, f"{check.field} {check.reason}".removeprefix("basis ")
    for setting, table, lacking in lacks(covers, basis):
        reason = f"{setting} has no value in {table.title} for {lacking['keys'][0]}"
        yield covers[lacking["at"]], reason


def _matcher(shown: pl.DataFrame) -> Matcher:
    return Matcher(
        shown, {one.name: one for one in shown if one.name not in COLUMNS}, "the extract"
    )


def refusal(covers: pl.DataFrame, problem: str) -> ValuationError:
    """It names lines and not policies, as a flow's logs keep it."""
    lines = listed(covers["line"].sort().cast(pl.String).to_list(), 5)
    where = f"{covers['file'][0]}, {'line' if covers.height == 1 else 'lines'} {lines}"
    return ValuationError(f"{where}: {counted(covers.height, 'cover')} {problem}.")
