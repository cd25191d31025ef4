"""The product's fixed words."""

from collections.abc import Iterable
from typing import Literal, get_args

Plan = Literal["whole_life", "term", "endowment", "pure_endowment"]
Sex = Literal["M", "F"]
Lives = Literal["single", "joint_life", "last_survivor"]
Timing = Literal["interpolated", "mean", "terminal", "exact"]
AgeBasis = Literal["nearest", "last", "next"]
Claims = Literal["end_of_year", "mid_year", "immediate", "continuous"]
MonthlyClaims = Literal["start_of_month", "mid_month", "end_of_month", "end_of_year"]
Language = Literal["en", "id"]
Fractional = Literal["udd", "constant_force"]

PLANS: tuple[Plan, ...] = get_args(Plan)
SEXES: tuple[Sex, ...] = get_args(Sex)
LIVES: tuple[Lives, ...] = get_args(Lives)
TIMINGS: tuple[Timing, ...] = get_args(Timing)
AGE_BASES: tuple[AgeBasis, ...] = get_args(AgeBasis)

# `claimed` is by an insured event, such as a critical illness, and `cancelled` is a free look.
EXITS = ("death", "surrender", "lapse", "maturity", "expiry", "claimed", "cancelled")
# The statuses that end a policy, and the exit that each stands for.
ENDINGS = {name: name for name in EXITS} | {"claim_pending": "death"}
STATUSES = (
    "active", "paid_up", "death", "surrender", "lapse", "maturity", "expiry", "extended_term",
    "claim_pending", "waiver", "claimed", "cancelled",
)  # fmt: skip
EXCLUSIONS = ("not_yet_issued", *EXITS)
# What a status comes to at a valuation date, once its own date is allowed for.
STATES = ("paying", "paid_up", "extended", "dead", "waiver")
# Beside its cohorts, an IFRS 17 portfolio has a group of each of these classes: for short cover,
# for its incurred claims, and for covers that are left out on purpose.
SHORT_COVER, INCURRED, NOT_MEASURED = "paa", "incurred_claims", "not_measured"
_CURRENCIES = {"RP": "IDR", "RP.": "IDR", "RUPIAH": "IDR", "US$": "USD", "€": "EUR", "£": "GBP"}


def sex_of_p(others: Iterable[str | None]) -> str | None:
    """P is perempuan (female) or pria (male): whichever the other codes beside it leave over."""
    left = set(SEXES) - set(others)
    return left.pop() if len(left) == 1 else None


def currency_code(text: str) -> str:
    return _CURRENCIES.get(text.upper(), text.upper())
