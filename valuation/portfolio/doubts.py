"""What is valid but unlikely. A doubt stops nothing: it is listed, and each kind gets a warning."""

from collections.abc import Mapping

import polars as pl

from valuation.actuarial.calendar import whole_months
from valuation.money import MONEY
from valuation.portfolio.checks import given, in_force
from valuation.portfolio.terms import (
    exit_date,
    has_two_lives,
    issue_age,
    issue_date,
    matures_on_anniversary,
    premium_term,
    status,
    term,
)
from valuation.text import amount, policies
from valuation.vocabulary import EXITS

# Each completes "3 policies ...".
KINDS = {
    "age_differs": "with an issue age that the birth date does not give; the age is used",
    "maturity_differs": "with a maturity date that the term does not give; the term is used",
    "premiums_differ": "with a gross premium that the instalments do not give; the gross is used",
    "single_with_instalments": "with a premium term of 0 and instalments; the premium is single",
    "premium_like_instalment": "with a gross premium that looks like one instalment and not a "
    "year's; if so, give it as instalment_premium",
    "premium_low": "with a gross premium far below the net premium",
    "premium_high": "with a gross premium far above the net premium",
    "rating_high": "with a mortality multiple above 6",
    "rating_low": "with a mortality multiple of 0.75 or less; if it is an extra, give it as "
    "extra_mortality",
    "cash_value_high": "with a cash value far above both the sum assured and the reserve",
    "second_life_unused": "with a second life that is not valued, as lives is single",
    "term_past_life": "with a term that runs past age 120; check that it is in years",
    "past_table": "outlived the mortality table, and so held at the death benefit",
    "active_past_term": "marked in force but past the term, and so left out",
    "active_not_issued": "marked in force but issued after the date, and so left out",
    "ended_early": "marked matured or expired within the term, and so left out",
}
SCHEMA = pl.Schema(
    dict.fromkeys(["policy_id", "kind", "currency", "product"], pl.String())
    | {"sum_assured": MONEY, "reserve": MONEY}
)
_BITS = {kind: 1 << position for position, kind in enumerate(KINDS)}
doubts = pl.col("doubts")


def of_records(rows: pl.DataFrame) -> pl.Expr:
    """A bit for each kind that a cleaned row shows by itself."""
    multiple, frequency = pl.col("mortality_multiple"), pl.col("premium_frequency")
    held = {
        "single_with_instalments": (pl.col("premium_term_as_given") == 0)
        & (pl.col("frequency_as_given") > 1),
        "rating_high": multiple > 6,
        "rating_low": multiple <= 0.75,
        "second_life_unused": ~has_two_lives
        & (given("birth_date_2") | (pl.col("issue_age_2") > 0)),
        "term_past_life": issue_age + term > 121,
    }
    if ages := [
        _age_differs(n) for n in ("", "_2") if _both(rows, f"issue_age{n}", f"birth_date{n}")
    ]:
        held["age_differs"] = pl.any_horizontal(ages)
    if _both(rows, "term", "maturity_date"):
        held["maturity_differs"] = given("term") & ~matures_on_anniversary()
    if _both(rows, "gross_premium", "instalment_premium"):
        yearly = pl.col("instalment_premium") * frequency
        # Instalments often carry a loading.
        agree = (yearly / pl.col("gross_premium")).is_between(0.98, 1.2)
        held["premiums_differ"] = ~agree & (yearly > 0) & (premium_term != 1)
    marked, reason = given("status") & ~status.is_in(EXITS), pl.col("exclusion")
    left_out = {
        "active_past_term": marked & reason.is_in(["maturity", "expiry"]),
        "active_not_issued": marked & (reason == "not_yet_issued"),
        "ended_early": status.is_in(["maturity", "expiry"])
        & ~in_force
        & (pl.col("months_run") < term * 12 - 1).fill_null(True)
        & (whole_months(issue_date, exit_date) < term * 12 - 1).fill_null(True),
    }
    return _bits({kind: in_force & found for kind, found in held.items()} | left_out)


def of_reserves() -> pl.Expr:
    """Adds the kinds that show only beside the net premium and the reserve."""
    net, assured, cash, basic = (
        pl.col(name).cast(pl.Float64)
        for name in ("net_level_premium", "sum_assured", "cash_value", "basic_reserve")
    )
    gross, frequency = pl.when(pl.col("paying")).then("gross_premium"), pl.col("premium_frequency")
    like_instalment = (gross < 0.7 * net) & (gross * frequency >= 0.7 * net)
    return doubts | _bits(
        {
            "premium_like_instalment": like_instalment,
            "premium_low": (gross < 0.35 * net) & ~like_instalment,
            "premium_high": (net > 0) & (gross > 3 * net) & (gross > 0.2 * assured),
            "cash_value_high": (cash > 1.5 * assured) & (cash > 1.5 * basic),
            "past_table": pl.col("past_table"),
        }
    )


def listed(*frames: pl.DataFrame) -> pl.DataFrame:
    """The rows of the view, from policies with their bits. One that is left out has no reserve."""
    found = [SCHEMA.to_frame()]
    for frame in frames:
        doubted = frame.filter(doubts > 0)
        for kind, bit in _BITS.items() if doubted.height else ():
            rows = doubted.filter(doubts & bit > 0).with_columns(kind=pl.lit(kind))
            found.append(rows.select(pl.col(n).cast(t) for n, t in SCHEMA.items() if n in rows))
    return pl.concat(found, how="diagonal")


def totals(rows: pl.DataFrame) -> pl.DataFrame:
    at_stake = pl.coalesce("reserve", "sum_assured").cast(pl.Decimal(38, 2))
    return rows.group_by("kind", "currency").agg(
        policies=pl.len(), held=pl.col("reserve").is_not_null().any(), at_stake=at_stake.sum()
    )


def in_words(parts: list[pl.DataFrame]) -> list[str]:
    """A warning for each kind, from the `totals` of each partition."""
    everything, warnings = pl.concat(parts), []
    for kind, text in KINDS.items():
        rows = everything.filter(kind=pl.lit(kind))
        if rows.height:
            stakes = rows.group_by("currency").agg(pl.sum("at_stake")).sort("currency").rows()
            sums = " and ".join(f"{name or ''} {amount(total)}".strip() for name, total in stakes)
            measure = "Reserve" if rows["held"].any() else "No reserve is held. Sum assured"
            count = policies(int(rows["policies"].sum()))
            warnings.append(f"{count} {text}. {measure} at stake: {sums} (doubts: {kind}).")
    return warnings


def _bits(found: Mapping[str, pl.Expr]) -> pl.Expr:
    return pl.sum_horizontal(
        rows.cast(pl.UInt32) * pl.lit(_BITS[kind], pl.UInt32) for kind, rows in found.items()
    )


def _both(rows: pl.DataFrame, one: str, other: str) -> bool:
    return bool((rows[f"given_{one}"] & rows[f"given_{other}"]).any())


def _age_differs(suffix: str) -> pl.Expr:
    """On none of the age bases: last, nearest or next birthday."""
    last = whole_months(pl.col(f"birth_date{suffix}"), issue_date) // 12
    return ~(pl.col(f"issue_age{suffix}") - last).is_between(0, 1)
