"""The product's fixed words."""

from typing import Literal, get_args

Plan = Literal["whole_life", "term", "endowment", "pure_endowment"]
Sex = Literal["M", "F"]
Lives = Literal["single", "joint_life", "last_survivor"]
Method = Literal["net", "zillmer", "illinois", "new_jersey", "fpt", "crvm"]
Timing = Literal["interpolated", "mean", "terminal"]
AgeBasis = Literal["nearest", "last", "next"]
Claims = Literal["end_of_year", "mid_year", "immediate", "continuous"]

PLANS: tuple[Plan, ...] = get_args(Plan)
SEXES: tuple[Sex, ...] = get_args(Sex)
LIVES: tuple[Lives, ...] = get_args(Lives)
METHODS: tuple[Method, ...] = get_args(Method)
TIMINGS: tuple[Timing, ...] = get_args(Timing)
AGE_BASES: tuple[AgeBasis, ...] = get_args(AgeBasis)

EXITS = ("death", "surrender", "lapse", "maturity", "expiry")
STATUSES = ("active", "paid_up", *EXITS)
EXCLUSIONS = ("not_yet_issued", *EXITS)

METHOD_TITLES = {
    "net": "Net level",
    "zillmer": "Zillmer",
    "illinois": "Illinois",
    "new_jersey": "New Jersey",
    "fpt": "FPT",
    "crvm": "CRVM",
}
