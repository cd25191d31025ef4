"""A basis entry in words, for reports and explanations."""

from collections.abc import Iterator

from valuation.actuarial.modified import METHODS
from valuation.actuarial.reserve_kinds import OFF_TABLE
from valuation.basis.entry import Entry
from valuation.basis.keys import Match
from valuation.basis.product_in_words import by_year
from valuation.basis.resolved import Basis
from valuation.common.messages import Figure, Message, any_of, joined
from valuation.common.text import figure, percent, share

COLUMNS = ["method", "mortality", "interest", "claims_are_paid", "conventions"]
_AGES = {"nearest": "ANB", "last": "ALB", "next": "ANXB"}
CLAIMS = {
    "end_of_year": Message("at the end of the year of death"),
    "mid_year": Message("in the middle of the year of death"),
    "immediate": Message("on death (i / delta)"),
    "continuous": Message("continuously"),
    "start_of_month": Message("at the start of the month of death"),
    "mid_month": Message("in the middle of the month of death"),
    "end_of_month": Message("at the end of the month of death"),
}
FRACTIONAL = {
    "udd": Message("deaths spread evenly"),
    "constant_force": Message("a constant force of mortality"),
}
METHOD_TITLES: dict[str, str] = {name: Message(method.title) for name, method in METHODS.items()}
METHOD_TITLES |= {kind.name: kind.title for kind in OFF_TABLE.values()}
_ZILLMER_BASES = {
    "sum_assured": Message("the sum assured"),
    "single_premium": Message("the net single premium"),
    "premium_sum": Message("the sum of gross premiums"),
}


def mortality_and_interest(entry: Entry, table_title: str) -> str:
    multiple = [] if entry.mortality_multiple == 1 else [share(entry.mortality_multiple)]
    return joined([*multiple, table_title, percent(entry.interest)])


def standard(entry: Entry, table_title: str) -> str:
    """The valuation standard, as in "1980 CSO 4.50% CRVM ANB"."""
    method = METHOD_TITLES[entry.method]
    if entry.method in OFF_TABLE:
        return method
    return joined([mortality_and_interest(entry, table_title), method, _AGES[entry.age_basis]])


def conditions(match: Match) -> str:
    parts = [
        Message("with {column} {values}", column=key, values=any_of(map(str, values)))
        for key, values in match.columns.items()
    ]
    if match.issued_from:
        parts.append(Message("issued from {day}", day=match.issued_from))
    if match.issued_to:
        parts.append(Message("issued up to {day}", day=match.issued_to))
    if not parts:
        return Message("all remaining policies")
    return Message("policies {conditions}", conditions=joined(parts, ", "))


def in_words(entry: Entry, basis: Basis) -> str:
    return joined([*_main_sentences(entry, basis), *_other_sentences(entry, basis)])


def in_columns(entry: Entry, basis: Basis) -> list[str]:
    """The same, under the `COLUMNS` of a table."""
    method, others = METHOD_TITLES[entry.method], joined(_other_sentences(entry, basis))
    if entry.method in OFF_TABLE:
        return [method, "", "", "", others]
    mortality = joined([_table(entry, basis), _AGES[entry.age_basis]], ", ")
    return [method, mortality, percent(entry.interest), _claims(entry), others]


def _table(entry: Entry, basis: Basis) -> str:
    table = basis.tables[entry.name].title
    if entry.mortality_multiple != 1:
        multiple = figure(entry.mortality_multiple)
        table = Message("{table} times {multiple}", table=table, multiple=multiple)
    if entry.last_age is not None:
        table = Message("{table}, closed at age {age}", table=table, age=entry.last_age)
    return table


def _claims(entry: Entry) -> str:
    if not isinstance(entry.claims, str):
        return Message("at the end of the year, times {factor}", factor=Figure(entry.claims))
    is_mid_month = entry.timing == "exact" and entry.claims == "immediate"
    return CLAIMS["mid_month" if is_mid_month else entry.claims]


def _main_sentences(entry: Entry, basis: Basis) -> Iterator[str]:
    if entry.method not in OFF_TABLE:
        yield Message(
            "{method} reserves on {table} at {interest}, age {which} birthday.",
            method=METHOD_TITLES[entry.method],
            table=_table(entry, basis),
            interest=percent(entry.interest),
            which=Message(entry.age_basis),
        )
        yield Message("Claims are paid {when}.", when=_claims(entry))


def _other_sentences(entry: Entry, basis: Basis) -> Iterator[str]:
    if entry.method in OFF_TABLE:
        yield OFF_TABLE[entry.method].described
        if entry.renewable:
            yield Message("Cover renews at the end of each term.")
    else:
        yield from _conventions(entry, basis)


def _conventions(entry: Entry, basis: Basis) -> Iterator[str]:
    is_exact = entry.timing == "exact"
    premiums = Message("true instalments") if is_exact else Message(entry.premiums)
    yield Message("Net premiums are {premiums}.", premiums=premiums)
    yield Message(
        "{timing} reserves, {floored} at zero, {with_or_not} deficiency reserves.",
        timing=Message(entry.timing.capitalize()),
        floored=Message("floored") if entry.floor_at_zero else Message("not floored"),
        with_or_not=Message("with") if entry.deficiency else Message("without"),
    )
    if is_exact:
        yield Message("Within a year: {deaths}.", deaths=FRACTIONAL[entry.fractional])
    if entry.incidence:
        yield Message("Incidence: {rate}.", rate=by_year(entry.incidence, basis))
    if zillmer := entry.zillmer:
        yield Message(
            "Zillmer: {rate} of {base}, {period}.",
            rate=percent(zillmer.rate),
            base=_ZILLMER_BASES[zillmer.of],
            period=_over(zillmer.years),
        )
    if entry.method == "new_jersey" or entry.new_jersey.model_fields_set:
        terms = _over(entry.new_jersey.years)
        if entry.new_jersey.capped:
            terms = joined([terms, Message("high-premium policies as Illinois")], ", ")
        yield Message("New Jersey: {terms}.", terms=terms)
    if expenses := entry.expenses:
        rates = (joined([Message(name), percent(rate)]) for name, rate in expenses if rate)
        yield Message("Expenses: {rates}.", rates=joined(rates, ", ") or Message("none"))


def _over(years: int | None) -> str:
    if years is None:
        return Message("over the premium term")
    return Message("over at most {years} years", years=years)
