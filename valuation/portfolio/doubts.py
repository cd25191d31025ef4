"""What is valid but unlikely. A doubt stops nothing: it is listed, and each kind gets a warning."""

from collections.abc import Mapping

import polars as pl

from valuation.actuarial.calendar import whole_months
from valuation.basis.resolved import Basis
from valuation.common.messages import Message, joined
from valuation.common.money import MONEY, cents_of
from valuation.common.text import amounts, policies
from valuation.policy.premium_dates import first_premium
from valuation.portfolio.checks import given, in_force
from valuation.portfolio.columns import PREMIUM_TERM_COLUMNS
from valuation.portfolio.terms import (
    exit_date,
    has_two_lives,
    is_ending,
    issue_age,
    issue_date,
    matures_with_term,
    paid_up_date,
    premium_term,
    state,
    status,
    term,
    term_months,
)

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
    "paid_up_date_passed": "marked active and still paying, though its paid-up date has passed",
    "survivor_missing": "with a survivor's annuity and a death; only its guarantee is held, so "
    "check that the survivor's pension is in the extract",
    "cover_beside_exit": "in force beside a cover that has died, lapsed or been surrendered",
    "cash_value_repeated": "with the same cash value on several covers; each holds it",
    "premium_term_differs": "with a premium term that its months or end date do not give; the "
    "premium term is used",
    "cash_value_differs": "with a cash value that its product's table does not give; the "
    "extract's is used",
    "ceded_differs": "with a ceded share that its ceded amount does not give; the share is used",
}
SCHEMA = pl.Schema(
    dict.fromkeys(["policy_id", "kind", "currency", "product"], pl.String())
    | {"sum_assured": MONEY, "reserve": MONEY, "coverage": pl.String()}
)
_BITS = {kind: 1 << position for position, kind in enumerate(KINDS)}
doubts = pl.col("doubts")


def of_records(rows: pl.DataFrame, basis: Basis) -> pl.Series:
    """A bit for each kind that a cleaned row shows by itself."""
    multiple, frequency = pl.col("mortality_multiple"), pl.col("premium_frequency")
    survivor = (basis.products.trait("survivor") > 0).fill_null(False)
    held = {
        "single_with_instalments": (pl.col("premium_term_as_given") == 0)
        & (pl.col("frequency_as_given") > 1),
        "rating_high": multiple > 6,
        "rating_low": multiple <= 0.75,
        "second_life_unused": ~has_two_lives
        & ~survivor
        & (given("birth_date_2") | (pl.col("issue_age_2") > 0)),
        "term_past_life": issue_age + term > 121,
    }
    if ages := [
        _age_differs(n) for n in ("", "_2") if _both(rows, f"issue_age{n}", f"birth_date{n}")
    ]:
        held["age_differs"] = pl.any_horizontal(ages)
    if _both(rows, "term", "maturity_date") or _both(rows, "term_months", "maturity_date"):
        held["maturity_differs"] = ~matures_with_term()
    if any(_both(rows, "premium_term", other) for other in PREMIUM_TERM_COLUMNS[1:]):
        months = pl.col("premium_months_as_given")
        in_years = pl.min_horizontal(premium_term * 12, term_months)
        is_single = pl.col("is_single") & (months <= 12)
        held["premium_term_differs"] = given("premium_term") & (months != in_years) & ~is_single
    if rows["given_paid_up_date"].any():
        paying = (pl.col("months_run") < premium_term * 12 - 12).fill_null(True)
        has_passed = whole_months(issue_date, paid_up_date) < pl.col("months_run")
        held["paid_up_date_passed"] = (state == "paying") & has_passed & paying
    if _both(rows, "gross_premium", "instalment_premium"):
        yearly = pl.col("instalment_premium") * frequency
        # Instalments often carry a loading.
        agree = (yearly / pl.col("gross_premium")).is_between(0.98, 1.2)
        held["premiums_differ"] = ~agree & (yearly > 0) & (premium_term != 1)
    if rows["ceded_amount"].count():
        share, amount = pl.col("ceded_share_as_given"), pl.col("ceded_amount")
        differs = (share - amount / pl.col("sum_assured")).abs() > 0.005
        held["ceded_differs"] = differs & (share > 0) & (amount > 0)
    marked, reason = given("status") & ~is_ending, pl.col("exclusion")
    would_renew = basis.assumed("renewable") & ~is_ending
    left_out = {
        "active_past_term": (marked | would_renew) & reason.is_in(["maturity", "expiry"]),
        "active_not_issued": marked & (reason == "not_yet_issued"),
        "survivor_missing": survivor & ((reason == "death") | (state == "dead")),
    }
    if rows["given_status"].any():
        left_out["ended_early"] = (
            status.is_in(["maturity", "expiry"])
            & reason.is_in(["maturity", "expiry"])
            & (pl.col("months_run") < term_months - 1).fill_null(True)
            & (whole_months(issue_date, exit_date) < term_months - 1).fill_null(True)
        )
    return _bits(rows, {kind: in_force & found for kind, found in held.items()} | left_out)


def with_doubts_of_reserves(reserves: pl.DataFrame) -> pl.DataFrame:
    """Adds the kinds that show only beside the net premium and the reserve."""
    net, assured, cash, by_table, basic = (
        cents_of(pl.col(name)).cast(pl.Float64)
        for name in (
            "net_level_premium",
            "sum_assured",
            "extract_cash_value",
            "table_cash_value",
            "basic_reserve",
        )
    )
    rows, found = reserves, {"past_table": pl.col("past_table")}
    if rows["gross_premium"].count():
        rows = rows.with_columns(net=net, gross=pl.when("paying").then(first_premium()) * 100)
        net, gross = pl.col("net"), pl.col("gross")
        like_instalment = (gross < 0.7 * net) & (gross * pl.col("premium_frequency") >= 0.7 * net)
        found |= {
            "premium_like_instalment": like_instalment,
            "premium_low": (gross < 0.35 * net) & ~like_instalment,
            "premium_high": (net > 0) & (gross > 3 * net) & (gross > 0.2 * assured),
        }
    if rows["extract_cash_value"].count():
        found["cash_value_high"] = cash > 1.5 * pl.max_horizontal(assured, basic)
        allowed = pl.max_horizontal(0.05 * pl.max_horizontal(cash, by_table), 0.01 * assured)
        found["cash_value_differs"] = (cash > 0) & ((cash - by_table).abs() > allowed)
    return reserves.with_columns(rows["doubts"] | _bits(rows, found))


def of_covers(policies: pl.LazyFrame, reserves: pl.LazyFrame) -> pl.DataFrame:
    """The rows of the view for the kinds that show only between the covers of one policy."""
    cash = pl.col("cash_value")
    gone = pl.col("exclusion").is_in(["death", "lapse", "surrender"]) | (state == "dead")
    living = policies.filter(in_force & (state != "dead"))
    beside = living.join(policies.filter(gone).select("policy_id"), "policy_id", "semi")
    same = living.filter(cash > 0).group_by("policy_id", cash).len().filter(pl.col("len") > 1)
    found = {
        "cover_beside_exit": beside,
        "cash_value_repeated": living.join(same, ["policy_id", cash], "semi"),
    }
    key = ["policy_id", "coverage"]
    kinds = pl.concat(rows.select(*key, kind=pl.lit(kind)) for kind, rows in found.items())
    if (doubted := kinds.collect()).is_empty():
        return SCHEMA.to_frame()
    rows = reserves.join(doubted.lazy(), key, nulls_equal=True).select(SCHEMA.names()).cast(SCHEMA)
    return rows.collect().sort("kind", *key)


def listed(*frames: pl.DataFrame) -> pl.DataFrame:
    """The rows of the view, from policies with their bits. One that is left out has no reserve."""
    found = [SCHEMA.to_frame()]
    for frame in frames:
        bits = frame.select(doubts.bitwise_or()).item() or 0
        doubted = frame[[name for name in (*SCHEMA, "doubts") if name in frame]].filter(doubts > 0)
        for kind, bit in ((kind, bit) for kind, bit in _BITS.items() if bits & bit):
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
    everything, warnings = pl.concat(parts), list[str]()
    by_kind = everything.partition_by("kind", as_dict=True)
    for kind, text in KINDS.items():
        if (rows := by_kind.get((kind,))) is not None:
            stakes = rows.group_by("currency").agg(pl.sum("at_stake")).sort("currency").rows()
            at_stake = {"sums": amounts(stakes), "kind": kind}
            stake = (
                Message("Reserve at stake: {sums} (doubts: {kind}).", **at_stake)
                if rows["held"].any()
                else Message(
                    "No reserve is held. Sum assured at stake: {sums} (doubts: {kind}).", **at_stake
                )
            )
            count = policies(int(rows["policies"].sum()))
            warnings.append(joined([joined([count, Message(text)]), stake], ". "))
    return warnings


def _bits(rows: pl.DataFrame, found: Mapping[str, pl.Expr]) -> pl.Series:
    masks = rows.with_columns(**found)[list(found)]
    bits = pl.zeros(rows.height, pl.UInt32, eager=True)
    for mask in (mask for mask in masks if mask.any()):
        bits += mask.fill_null(False).cast(pl.UInt32) * _BITS[mask.name]
    return bits


def _both(rows: pl.DataFrame, one: str, other: str) -> bool:
    return bool((rows[f"given_{one}"] & rows[f"given_{other}"]).any())


def _age_differs(suffix: str) -> pl.Expr:
    """On none of the age bases: last, nearest or next birthday."""
    last = whole_months(pl.col(f"birth_date{suffix}"), issue_date) // 12
    return ~(pl.col(f"issue_age{suffix}") - last).is_between(0, 1)
