"""Insured statuses, and a survival curve with commutation columns for each of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from valuation.actuarial import commutation as formulas
from valuation.actuarial.commutation import At
from valuation.actuarial.timing import is_exact
from valuation.basis.resolved import Basis
from valuation.common.alike import alike_rows
from valuation.common.frames import scattered
from valuation.common.vocabulary import LIVES, SEXES
from valuation.net_premium import months
from valuation.net_premium.lives import survival
from valuation.policy import fields

INSURED = ["basis", *fields.LIVES]
# `instalments` is 1 unless the timing is exact, where it sets what a year's premiums are worth.
STATUS = [*INSURED, "instalments"]
SYMBOLS = ("q", "pay", "claim", "D", "N", "M")
# Only the columns of a policy with a premium scale or an event have these.
UNLESS_OWN = {"g": 1.0, "incidence": 0.0, "event_claim": 0.0}
_MULTIPLE = "mortality_multiple"


def _packed(statuses: pl.DataFrame, multiples: pl.Series) -> pl.DataFrame:
    """Each status as one integer `key`, which is fast to join. `multiples` are in order."""
    sizes = {"basis": 1024, "lives": 4, "sex": 2, "issue_age": 256, "sex_2": 2, "issue_age_2": 256}
    key = pl.lit(multiples.search_sorted(statuses[_MULTIPLE])).cast(pl.Int64)
    for name, size in (sizes | {"instalments": 16}).items():
        key = key * size + pl.col(name).to_physical().fill_null(0)
    return statuses.select(key=key)


def typed_statuses(frame: pl.DataFrame, basis: Basis) -> pl.DataFrame:
    """Gives a status's columns their own types. A basis entry that is not there becomes null."""
    return frame.with_columns(
        pl.col("basis").cast(basis.names, strict=False),
        pl.col("lives").cast(pl.Enum(LIVES)),
        pl.col("sex", "sex_2").cast(pl.Enum(SEXES)),
        pl.col("issue_age", "issue_age_2").cast(pl.Int32),
    )


def has_survivor() -> pl.Expr:
    """A single-life policy keeps a second life only for a survivor's annuity."""
    return (pl.col("lives") == "single") & pl.col("sex_2").is_not_null()


def status_for(leg: str, policies: pl.DataFrame) -> pl.DataFrame:
    """The status that each policy's payments rest on: its own, or one of a survivor's two."""
    lives, second = pl.Enum(LIVES), pl.col("sex_2", "issue_age_2")
    statuses = policies.select(STATUS)
    if leg == "joint":
        return statuses.with_columns(lives=pl.lit("joint_life", lives))
    if leg == "second":
        statuses = statuses.with_columns(sex="sex_2", issue_age="issue_age_2", **{_MULTIPLE: 1.0})
    return statuses.with_columns(pl.when(~has_survivor()).then(second))


def distinct_statuses(policies: pl.DataFrame) -> pl.DataFrame:
    """Of policies with their terms, in an order that does not depend on theirs."""
    found = _distinct(policies.select(STATUS))
    survivors = found.filter(has_survivor())
    if survivors.is_empty():
        return found
    more = [status_for(leg, survivors) for leg in ("second", "joint")]
    return _distinct(pl.concat([status_for("own", found), *more]))


def _distinct(statuses: pl.DataFrame) -> pl.DataFrame:
    return statuses[alike_rows(statuses)[0]]


@dataclass(frozen=True)
class LifeTables:
    """`statuses` has a row per status, and `columns` a row per status and duration.

    A status's rows run from duration 0 to its `horizon`, the first that nobody survives to.
    """

    statuses: pl.DataFrame
    columns: pl.DataFrame
    # Those of its `columns` that were added for premium scales and events, with their ids.
    own_columns: pl.DataFrame | None = None

    @classmethod
    def of(cls, statuses: pl.DataFrame, columns: pl.DataFrame) -> "LifeTables":
        length = pl.col("horizon").cast(pl.Int64) + 1
        located = statuses.with_columns(start=length.cum_sum() - length)
        return cls(located, columns.rechunk())

    @classmethod
    def for_policies(cls, policies: pl.DataFrame, basis: Basis) -> "LifeTables":
        return cls.of(*commutation(distinct_statuses(policies).with_row_index("status_id"), basis))

    def covers(self, policies: pl.DataFrame) -> pl.Series:
        """Whether every status that each policy needs is here."""
        found = self._rows(status_for("own", policies)).is_not_null()
        needs_more = policies.select(has_survivor()).to_series()
        for leg in ("second", "joint") if needs_more.any() else ():
            found &= ~needs_more | self._rows(status_for(leg, policies)).is_not_null()
        return found

    def _rows(self, wanted: pl.DataFrame) -> pl.Series:
        multiples = pl.concat([wanted[_MULTIPLE], self.statuses[_MULTIPLE]]).unique().sort()
        numbered = _packed(self.statuses, multiples).with_row_index()
        found = _packed(wanted, multiples).join(numbered, "key", "left", maintain_order="left")
        return found["index"]

    def statuses_of(self, policies: pl.DataFrame, leg: str = "own") -> pl.DataFrame:
        """Each policy's row of `statuses`."""
        rows = self._rows(status_for(leg, policies))
        if rows.has_nulls() or rows.len() != policies.height:
            raise RuntimeError("A policy does not have exactly one commutation table.")
        return self.statuses[rows]

    def look_up(self, frame: pl.DataFrame, at: At, symbols: Sequence[str] = "DNM") -> pl.DataFrame:
        """Adds the columns' values at a duration. Past the horizon they are those at it."""
        rows = frame.select(pl.col("start") + pl.min_horizontal(at.t, "horizon")).to_series()
        rows = rows.cast(pl.UInt32, wrap_numerical=True)
        held = [symbol for symbol in symbols if symbol in self.columns]
        return frame.with_columns(
            *(column.alias(at.label(column.name)) for column in self.columns[held][rows]),
            **{at.label(symbol): UNLESS_OWN[symbol] for symbol in symbols if symbol not in held},
        )


def batches(statuses: pl.DataFrame, basis: Basis, rows: int) -> Iterator[pl.DataFrame]:
    """Runs of statuses whose columns come to no more than about that many rows."""
    return statuses.iter_slices(max(rows // basis.lifetime, 1))


def commutation(statuses: pl.DataFrame, basis: Basis) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The statuses with their `horizon` and `first_pay`, and their columns."""
    statuses, curves = survival(statuses, basis.mortality)
    columns = columns_of(statuses, curves, basis).select("status_id", "duration", *SYMBOLS)
    first_pay = columns["pay"].filter(columns["duration"] == 0)
    return statuses.with_columns(first_pay=first_pay), columns


def columns_of(statuses: pl.DataFrame, curves: pl.DataFrame, basis: Basis) -> pl.DataFrame:
    """Adds them to survival curves. One with a premium scale has its `g`."""
    owner = curves["owner"]
    terms = basis.assumptions.select(
        "interest",
        "continuous_premiums",
        continuous_claims=pl.col("claims") == "continuous",
        factor=formulas.claim_factor(pl.col("claims"), pl.col("given_claim_factor")),
    )
    entry = statuses["basis"].to_physical()
    pay, claim = pl.lit(1.0), formulas.discrete_claim(pl.col("factor"))
    if terms["continuous_premiums"].any():
        continuous = terms["continuous_premiums"][entry][owner]
        pay = pl.when(continuous).then(formulas.continuous_pay()).otherwise(pay)
    if terms["continuous_claims"].any():
        continuous = terms["continuous_claims"][entry][owner]
        claim = pl.when(continuous).then(formulas.continuous_claim()).otherwise(claim)
    if basis.has_exact:
        monthly = _by_months(statuses, curves, basis)
        pay, claim = pl.coalesce(monthly["pay"], pay), pl.coalesce(monthly["claim"], claim)
    return (
        curves.with_columns(
            status_id=statuses["status_id"][owner].set_sorted(),
            interest=terms["interest"][entry][owner],
            factor=terms["factor"][entry][owner],
        )
        .with_columns(
            pay=pay * pl.col("g") if "g" in curves else pay,
            claim=claim,
            D=formulas.discounted(pl.col("alive")),
        )
        .with_columns(
            N=formulas.tail_sum(pl.col("pay"), "status_id"),
            M=formulas.tail_sum(pl.col("claim"), "status_id"),
        )
    )


def _by_months(statuses: pl.DataFrame, curves: pl.DataFrame, basis: Basis) -> pl.DataFrame:
    """`pay` and `claim` from the monthly model, on the rows whose timing is exact."""
    assumed = statuses.select("instalments", *map(basis.assumed, ["timing", *months.ASSUMED]))
    exact = assumed.select(is_exact).to_series()[curves["owner"]]
    rows = assumed[curves["owner"].filter(exact)].with_columns(curves["q"].filter(exact))
    return scattered(months.in_chunks(rows, months.pay_and_claim), exact)
