"""Puts the records of any run on a study's basis, and says which of them it takes."""

import polars as pl

from valuation.actuarial.calendar import year_of
from valuation.basis.resolved import Basis
from valuation.common.money import cents_of
from valuation.net_premium.life_tables import typed_statuses
from valuation.policy.fields import COLUMNS, KEY, KEY_PREFIX
from valuation.portfolio.cleaning import cover_key
from valuation.portfolio.matching import Matcher, Rule
from valuation.portfolio.terms import state
from valuation.studies.plan import Plan

_exclusion = pl.col("exclusion").cast(pl.String)
# The columns of `policies` and of `worked_out` that `sightings` reads.
SIGHTED = [
    *KEY, "product", "plan", "state", "lives", "issue_date", "sum_assured", "exclusion", "status",
]  # fmt: skip


def _is_taken(recorded_on: Basis) -> pl.Expr:
    """Not cancelled, and neither valued elsewhere nor yet to be issued."""
    is_own = _exclusion.is_in(recorded_on.exits).fill_null(True)
    return is_own & (pl.col("status").cast(pl.String) != "cancelled")


def sightings(records: pl.DataFrame, recorded_on: Basis, basis: Basis) -> pl.DataFrame:
    """For `followed`. `recorded_on` is the basis of the records' own run."""
    trait, assured = basis.products.trait, cents_of(pl.col("sum_assured"))
    ends_with_life = pl.any_horizontal(map(trait, ["pays_on_death", "is_annuity", "is_linked"]))
    return records.with_columns(basis.products.definitions(records)).select(
        *hashes(records),
        "issue_date",
        row=pl.int_range(pl.len(), dtype=pl.UInt32),
        product=pl.col("product").cast(pl.String).hash(),
        in_force=_exclusion.is_null() & (state != "dead"),
        is_life=(ends_with_life & (pl.col("lives") == "single") & _is_taken(recorded_on)).fill_null(
            False
        ),
        assured=pl.when(assured > 0).then(assured),
    )


def hashes(rows: pl.DataFrame) -> list[pl.Series]:
    return [rows["policy_id"].hash().alias("id"), cover_key(rows).hash(1).alias("cover")]


def columns_needed(plan: Plan) -> list[str]:
    """Of `policies`, beside the fields of a record."""
    names = {*plan.basis.columns_named, *plan.fixed_columns, "issue_date"}
    return sorted(names - {"issue_year"})


def on_the_basis(
    records: pl.DataFrame, shown: pl.DataFrame, recorded_on: Basis, plan: Plan
) -> pl.DataFrame:
    """Those that are taken, with their entries and keys. `shown` has their `columns_needed`."""
    basis = plan.basis
    matcher = Matcher(
        shown, {one.name: one for one in shown if one.name not in COLUMNS}, "the store"
    )

    def first_match(section: str) -> pl.Series:
        return matcher.first_match([Rule(section, match) for match in basis.matches[section]])

    shown = shown.with_columns(
        pl.selectors.enum().cast(pl.String), issue_year=year_of(pl.col("issue_date"))
    )
    covers = records.with_columns(
        *(shown[key].alias(KEY_PREFIX + key) for key in basis.table_keys),
        *(shown[name].alias(f"by {name}") for name in plan.fixed_columns),
        basis.products.definitions(records),
        basis=basis.assumptions["basis"].gather(first_match("[[basis]]")),
        gpv=first_match("[[gpv]]"),
        issue_year=shown["issue_year"],
        assured=pl.col("known_assured").fill_null(0) / 100,
    ).filter(_is_taken(recorded_on), first_match("[[exclude]]").is_null())
    return typed_statuses(covers, basis).with_columns(**basis.products.own_values())
