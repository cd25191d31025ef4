"""`quote`."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from valuation.common.text import amount

from ..output import FILES_ONLY, Format, write_rows
from ..terminal import Columns, inform, say
from . import options


def quote(
    age: Annotated[int, Option(help="The age at issue.")],
    sex: Annotated[str, Option(help="M or F.")],
    plan: Annotated[
        str | None, Option(help="whole_life, term, endowment or pure_endowment.")
    ] = None,
    table: Annotated[
        str | None, Option(help="A bundled table, soa:ID, or a file of rates.")
    ] = None,
    interest: Annotated[float | None, Option(help="The annual rate: 0.06 for 6%.")] = None,
    basis: Annotated[
        Path | None, Option(help="A basis file, in place of the assumptions here.")
    ] = None,
    product: Annotated[str | None, Option(help="A product of that basis.")] = None,
    column: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="Any other column, such as loan_rate=0.12."),
    ] = None,
    issue_date: Annotated[date | None, options.a_date("By default, today.", "--issue-date")] = None,
    term_months: Annotated[int | None, Option(help="In place of --term.")] = None,
    frequency: Annotated[int | None, Option(help="Premiums a year.")] = None,
    term: Annotated[int | None, Option(help="Years of cover; none for whole life.")] = None,
    premium_term: Annotated[int | None, Option(help="Years of premiums; 1 is single.")] = None,
    sum_assured: float = 100_000_000,
    gross_premium: Annotated[float | None, Option(help="A year's total.")] = None,
    lives: Annotated[str | None, Option(help="single, joint_life or last_survivor.")] = None,
    age_2: Annotated[int | None, Option(help="The second life's age at issue.")] = None,
    sex_2: Annotated[str | None, Option(help="The second life's sex.")] = None,
    mortality_multiple: Annotated[float, Option(help="On the first life.")] = 1.0,
    claims: options.Claims = "end_of_year",
    premiums: Annotated[str, Option(help="annual or continuous.")] = "annual",
    last_age: options.LastAge = None,
    zillmer_rate: Annotated[float | None, Option("--zillmer-rate", "--zillmer")] = None,
    zillmer_of: Annotated[
        str | None, Option(help="sum_assured (the default), single_premium or premium_sum.")
    ] = None,
    zillmer_years: int | None = None,
    new_jersey_years: int | None = None,
    new_jersey_capped: Annotated[bool, Option("--new-jersey-capped")] = False,
    initial: Annotated[float | None, Option(help="Expense, of the sum assured.")] = None,
    commission: Annotated[float | None, Option(help="Expense, of one net premium.")] = None,
    collection: Annotated[float | None, Option(help="Expense, of each gross premium.")] = None,
    maintenance: Annotated[float | None, Option(help="Expense, of the sum, yearly.")] = None,
    form: Annotated[
        Format, Option("--format", help="csv and json give the years alone.")
    ] = Format.table,
) -> None:
    """One policy's premiums and reserves by every method; or its fund, if it is unit-linked."""
    if form in FILES_ONLY:
        raise typer.BadParameter("choose table, csv or json.", param_hint="--format")
    from valuation.audit.payments import NOTE
    from valuation.audit.quotation import illustrate
    from valuation.audit.quotation import quote as quotation
    from valuation.basis.entry_in_words import METHOD_TITLES
    from valuation.basis.loading import quoting_basis, single_basis

    policy = _given(
        plan=plan,
        product=product,
        term_months=term_months,
        premium_frequency=frequency,
        issue_age=age,
        sex=sex,
        sum_assured=sum_assured,
        term=term,
        premium_term=premium_term,
        gross_premium=gross_premium,
        lives=lives,
        issue_age_2=age_2,
        sex_2=sex_2,
        mortality_multiple=mortality_multiple,
    )
    expenses = _given(
        initial=initial, commission=commission, collection=collection, maintenance=maintenance
    )
    assumptions = _given(
        table=table,
        interest=interest,
        claims=None if claims == "end_of_year" else options.claims_setting(claims),
        premiums=None if premiums == "annual" else premiums,
        last_age=last_age,
        zillmer=_given(rate=zillmer_rate, of=zillmer_of, years=zillmer_years) or None,
        new_jersey=_given(years=new_jersey_years, capped=new_jersey_capped or None) or None,
        expenses=expenses or None,
    )
    for name, equals, value in (pair.partition("=") for pair in column or []):
        if not equals:
            raise typer.BadParameter(f"write {name}=VALUE.", param_hint="--column")
        policy[name] = value
    if not (plan or product):
        raise typer.BadParameter("give --plan, or --product with --basis.")
    if basis and assumptions:
        raise typer.BadParameter(
            f"--basis holds the assumptions, so leave out: {', '.join(assumptions)}."
        )
    if not basis and (table is None or interest is None):
        raise typer.BadParameter("give --table and --interest, or --basis.")
    issued = issue_date or date.today()
    assumed = quoting_basis(basis, issued, product) if basis else single_basis(assumptions)
    place = assumed.products.place_of(product or "")
    if place is not None and assumed.products.all[place].fund:
        shown = illustrate(policy, assumed, issued)
        if form == Format.table:
            say(
                f"{product}, {sex} aged {age}, sum assured {amount(sum_assured)}\n\n{shown.product}"
            )
            say(f"\nIf every premium is paid, and the fund grows at {shown.growth}")
        write_rows(shown.years.columns, iter([shown.years.rows()]), form, None)
        return
    quoted = quotation(policy, assumed, issued)
    inform(warnings=quoted.warnings)
    years = quoted.schedule
    if form == Format.table:
        insured = f"{product or plan}, {sex} aged {age}"
        say(f"{insured}, sum assured {amount(sum_assured)}, on {quoted.standard}\n")
        for name, premium in _given(**quoted.premiums).items():
            say(f"{name.replace('_', ' ').capitalize():<20}{amount(premium):>20}")
        say()
        headings = ["Method", "Allowance", "Over years", "First-year premium", "Renewal premium"]
        Columns(headings, [False, *[True] * 4]).print(
            [
                METHOD_TITLES[method],
                amount(allowance),
                str(over or "life") if allowance else "",
                *map(amount, rest),
            ]
            for method, over, allowance, *rest in quoted.methods.iter_rows()
        )
        if basis:
            say(f"\n{quoted.product}\n\n{NOTE}")
            write_rows(quoted.payments.columns, iter([quoted.payments.rows()]), form, None)
        say("\nTerminal reserves, not floored")
        years = years.select(column for column in years if column.null_count() < column.len())
    elif basis:
        years = years.hstack(quoted.payments.drop("year"))
    write_rows(years.columns, iter([years.rows()]), form, None)


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}
