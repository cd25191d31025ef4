"""A basis entry in words, for reports and explanations."""

from valuation.actuarial.modified import METHODS
from valuation.basis.keys import Match
from valuation.basis.model import Entry
from valuation.text import percent
from valuation.vocabulary import UNEARNED

_AGES = {"nearest": "ANB", "last": "ALB", "next": "ANXB"}
CLAIMS = {
    "end_of_year": "at the end of the year of death",
    "mid_year": "in the middle of the year of death",
    "immediate": "on death (i / delta)",
    "continuous": "continuously",
    "start_of_month": "at the start of the month of death",
    "mid_month": "in the middle of the month of death",
    "end_of_month": "at the end of the month of death",
}
FRACTIONAL = {"udd": "deaths spread evenly", "constant_force": "a constant force of mortality"}
METHOD_TITLES = {name: method.title for name, method in METHODS.items()}
METHOD_TITLES[UNEARNED] = "Unearned premium"
_ZILLMER_BASES = {
    "sum_assured": "the sum assured",
    "single_premium": "the net single premium",
    "premium_sum": "the sum of gross premiums",
}


def mortality_and_interest(entry: Entry, table_title: str) -> str:
    multiple = entry.mortality_multiple
    table = table_title if multiple == 1 else f"{multiple * 100:g}% {table_title}"
    return f"{table} {percent(entry.interest)}"


def standard(entry: Entry, table_title: str) -> str:
    """The valuation standard, as in "1980 CSO 4.50% CRVM ANB"."""
    method = METHOD_TITLES[entry.method]
    if entry.method == UNEARNED:
        return method
    return f"{mortality_and_interest(entry, table_title)} {method} {_AGES[entry.age_basis]}"


def conditions(match: Match) -> str:
    parts = [f"with {key} {' or '.join(map(str, values))}" for key, values in match.columns.items()]
    if match.issued_from:
        parts.append(f"issued from {match.issued_from}")
    if match.issued_to:
        parts.append(f"issued up to {match.issued_to}")
    return f"policies {', '.join(parts)}" if parts else "all remaining policies"


def in_words(entry: Entry, table_title: str) -> str:
    if entry.method == UNEARNED:
        renews = " Cover renews at the end of each term." if entry.renewable else ""
        return f"The unearned share of the current instalment, by days.{renews}"
    mortality, is_exact = table_title, entry.timing == "exact"
    if entry.mortality_multiple != 1:
        mortality += f" times {entry.mortality_multiple:g}"
    if entry.last_age is not None:
        mortality += f", closed at age {entry.last_age}"
    timed = "mid_month" if is_exact and entry.claims == "immediate" else str(entry.claims)
    claims = CLAIMS.get(timed, f"at the end of the year, times {entry.claims}")
    premiums = "true instalments" if is_exact else entry.premiums
    sentences = [
        f"{METHOD_TITLES[entry.method]} reserves on {mortality} at {percent(entry.interest)}, "
        f"age {entry.age_basis} birthday.",
        f"Net premiums are {premiums}, and claims are paid {claims}.",
        f"{entry.timing.capitalize()} reserves, "
        f"{'floored' if entry.floor_at_zero else 'not floored'} at zero, "
        f"{'with' if entry.deficiency else 'without'} deficiency reserves.",
    ]
    if is_exact:
        sentences.append(f"Within a year: {FRACTIONAL[entry.fractional]}.")
    if zillmer := entry.zillmer:
        base = _ZILLMER_BASES[zillmer.of]
        sentences.append(f"Zillmer: {percent(zillmer.rate)} of {base}, {_over(zillmer.years)}.")
    if entry.method == "new_jersey" or entry.new_jersey.model_fields_set:
        capped = ", high-premium policies as Illinois" if entry.new_jersey.capped else ""
        sentences.append(f"New Jersey: {_over(entry.new_jersey.years)}{capped}.")
    if expenses := entry.expenses:
        rates = ", ".join(f"{name} {percent(rate)}" for name, rate in expenses if rate)
        sentences.append(f"Expenses: {rates or 'none'}.")
    return " ".join(sentences)


def _over(years: int | None) -> str:
    return "over the premium term" if years is None else f"over at most {years} years"
