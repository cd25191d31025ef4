"""Puts covers to the tests of doubt_kinds.py, and lists those that are in doubt."""

from collections.abc import Iterable, Iterator

import polars as pl

from valuation.basis.rates import gpv_rate
from valuation.basis.resolved import Basis
from valuation.common.frames import scattered
from valuation.common.money import MONEY, as_money
from valuation.policy.fields import KEY, TOTAL
from valuation.portfolio.checks import in_force
from valuation.portfolio.doubt_kinds import DOUBTS, Doubt
from valuation.portfolio.terms import state, status

# The columns of the view `doubts`.
SCHEMA = pl.Schema(
    dict.fromkeys(["policy_id", "kind", "currency", "product"], pl.String())
    | {"sum_assured": MONEY, "reserve": MONEY, "coverage": pl.String(), "date": pl.Date()}
)
# With those, the cover's `family` and how it `stops` a run.
_LISTED = pl.Schema({**SCHEMA, "family": pl.String(), "stops": pl.Int32()})
_BITS = {doubt.name: 1 << position for position, doubt in enumerate(DOUBTS)}
EXAMPLES = 3
doubts = pl.col("doubts")
# A book with no products has its plans in their place.
family = pl.coalesce(pl.col("product").cast(pl.String), pl.col("plan").cast(pl.String))


def of_records(rows: pl.DataFrame, basis: Basis) -> pl.Series:
    """A bit for each kind that a cleaned row shows by itself."""
    tests = dict(_tests("rows", rows, basis))
    tests |= {name: in_force & test for name, test in _tests("rows in force", rows, basis)}
    if "host_exclusion" in rows:
        # What is doubtful about a host's leaving is told of the host.
        tests = {name: test & pl.col("host_exclusion").is_null() for name, test in tests.items()}
    return _bits(rows, tests)


def of_partition(policies: pl.DataFrame, reserves: pl.DataFrame, basis: Basis) -> pl.DataFrame:
    """Lists them, with the kinds that show only beside the `reserves`, which are in cents."""
    bits = reserves["doubts"] | _bits(reserves, dict(_tests("reserves", reserves, basis)))
    held = reserves.with_columns(doubts=bits, exclusion=pl.lit(None, basis.exclusions))
    left_out = policies.filter(~in_force & (doubts > 0)).with_columns(reserve=pl.lit(None, MONEY))
    return pl.concat(
        [
            _LISTED.to_frame(),
            *_by_bits(as_money(held.filter(doubts > 0), ["reserve"]), basis),
            *_by_bits(left_out, basis),
        ]
    )


def of_claims(claims: pl.DataFrame, basis: Basis) -> pl.DataFrame:
    """For pending claims in cents. The claim stands in for the reserve."""
    return _by_tests("claims", as_money(claims.rename({"gross": "reserve"}), ["reserve"]), basis)


def of_projections(gpv: pl.DataFrame, policies: pl.DataFrame, basis: Basis) -> pl.DataFrame:
    """From the rows of a gross premium valuation, and the same covers with their `sum_assured`."""
    if not basis.projects_funds:
        return _LISTED.to_frame()
    return _by_tests("projections", gpv.with_columns(policies["sum_assured"]), basis)


def as_covers(policies: pl.DataFrame, reserves: pl.DataFrame, basis: Basis) -> pl.DataFrame:
    """What `of_covers` needs of a partition's policies, which have their `status`."""
    is_living = in_force & (state != "dead")
    is_dead = pl.col("exclusion").eq_missing("death") | (state == "dead")
    # A pending claim on an event, or on cover that is only known by its premium, may be no death.
    pays_otherwise = basis.assumed("is_unearned") | basis.products.trait("has_event")
    may_live = ((status == "claim_pending") & (pays_otherwise | basis.is_fund_rider)).fill_null(
        False
    )
    # A holder may well drop a rider that the fund pays for, however large it is.
    gave_up = pl.col("exclusion").is_in(["lapse", "surrender"]) & ~basis.is_fund_rider
    held = as_money(reserves[["reserve"]], ["reserve"])
    return policies.select(
        pl.col(*KEY, *TOTAL, "plan").cast(pl.String),
        "sum_assured",
        "cash_value",
        *scattered(held, policies["exclusion"].is_null()),
        is_living=is_living,
        has_died=is_dead & ~may_live,
        has_left=is_dead & ~may_live | gave_up,
        bears_expense=is_living & basis.is_projected & _has_per_policy(policies, basis),
    ).with_columns(pl.col(pl.Boolean).fill_null(False))


def of_covers(covers: pl.DataFrame, basis: Basis) -> pl.DataFrame:
    """The kinds that show only between the covers of one policy, from every `as_covers`."""
    together = covers.filter(pl.col("policy_id").is_duplicated())
    return _by_tests("covers", together, basis).sort("kind", *KEY)


def totals(listed: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """Those of several partitions can be put together, and added up again."""
    at_stake = pl.coalesce("reserve", "sum_assured").cast(pl.Decimal(38, 2))
    return (
        pl.concat([_LISTED.to_frame(), *listed])
        .group_by("kind", "currency", "family", "stops", maintain_order=True)
        .agg(
            covers=pl.len(),
            held=pl.count("reserve"),
            at_stake=at_stake.sum(),
            examples=pl.col("policy_id").head(EXAMPLES),
        )
    )


def _has_per_policy(policies: pl.DataFrame, basis: Basis) -> pl.Series | bool:
    """Whether each cover has that expense in any year."""
    if not any(entry.has("expenses.per_policy") for entry in basis.gpv):
        return False
    by_year, row = gpv_rate("expenses.per_policy", basis).rates(policies)
    return pl.Series(by_year.max(axis=1) > 0)[row]


def _tests(of: str, rows: pl.DataFrame, basis: Basis) -> Iterator[tuple[str, pl.Expr]]:
    def has(column: str) -> bool:
        return bool(rows[column].count() if of == "reserves" else rows[f"given_{column}"].any())

    for doubt in (doubt for doubt in DOUBTS if doubt.of == of):
        if not doubt.needs or any(map(has, doubt.needs)):
            test = doubt.test
            yield doubt.name, test if isinstance(test, pl.Expr) else test(rows, basis)


def _bits(rows: pl.DataFrame, tests: dict[str, pl.Expr]) -> pl.Series:
    masks = rows.with_columns(**tests)[list(tests)]
    bits = pl.zeros(rows.height, pl.UInt32, eager=True)
    for mask in (mask for mask in masks if mask.any()):
        bits += mask.fill_null(False).cast(pl.UInt32) * _BITS[mask.name]
    return bits


def _by_bits(rows: pl.DataFrame, basis: Basis) -> Iterator[pl.DataFrame]:
    present = rows.select(doubts.bitwise_or()).item() or 0
    for doubt in (doubt for doubt in DOUBTS if present & _BITS[doubt.name]):
        yield _listed(rows, doubts & _BITS[doubt.name] > 0, doubt, basis)


def _by_tests(of: str, rows: pl.DataFrame, basis: Basis) -> pl.DataFrame:
    tests = dict(_tests(of, rows, basis))
    return pl.concat(_listed(rows, tests[one.name], one, basis) for one in DOUBTS if one.of == of)


def _listed(rows: pl.DataFrame, among: pl.Expr, doubt: Doubt, basis: Basis) -> pl.DataFrame:
    stops = pl.lit(doubt.stops) if isinstance(doubt.stops, int) else doubt.stops(basis)
    marked = rows.with_columns(kind=pl.lit(doubt.name), family=family, stops=stops, date=doubt.date)
    return marked.filter(among).select(_LISTED.names()).cast(_LISTED)
