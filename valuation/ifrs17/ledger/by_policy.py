"""Posts the ledger's rows that name a policy to its covers. All amounts are in cents."""

from collections.abc import Collection
from typing import NamedTuple

import polars as pl

from valuation.common.frames import placed_at
from valuation.common.text import policies
from valuation.errors import ValuationError
from valuation.ifrs17.ledger.amounts import AMOUNTS
from valuation.ifrs17.ledger.ceded import following
from valuation.ifrs17.slices import POSTED, SLICE, WEIGHTS
from valuation.policy.fields import KEY

_kind, _cents, _left_out = pl.col("kind"), pl.col("cents"), pl.col("is_left_out")
_SAME_COVER = [*KEY, *(name for name in SLICE if name != "treaty")]


class Posted(NamedTuple):
    # The covers that are measured, with their payments.
    covers: pl.DataFrame
    # The entries that went to none of them, and whether each `is_left_out` on purpose.
    strays: pl.DataFrame


def post_by_policy(covers: pl.DataFrame, entries: pl.DataFrame, given: Collection[str]) -> Posted:
    """`covers` and `entries` are all those of some policies, and `given` are the entries' kinds.

    A cover has its `order` in the extract, and whether it `is_left_out` and `on_original` terms.
    An entry has its `kind`, its `cents`, and whether its file `names_covers`.
    """
    covers = covers.group_by(*KEY, *SLICE, "is_left_out", "on_original").agg(
        pl.col(*POSTED, *WEIGHTS).sum(), pl.min("order")
    )
    covers = covers.sort("order", "group", "treaty", nulls_last=True).with_row_index("cover")
    entries = entries.with_row_index("entry")
    pairs = _with_covers(entries, covers, given)
    parts = _shared(pairs.filter(~_left_out)).group_by("cover", "kind").agg(pl.sum("part"))
    posted = covers
    for name in given:
        own = parts.filter(kind=name)
        part = placed_at(own[["part"]], own["cover"], covers.height).to_series().fill_null(0)
        posted = posted.with_columns(_replaced(name, pl.lit(part)))
    is_direct = covers["treaty"].is_null()
    ceded = posted.filter(~is_direct)
    direct = covers.filter(is_direct), posted.filter(is_direct)
    ceded = ceded.with_columns(following(ceded, *direct, _SAME_COVER, given))
    measured = pl.concat([direct[1], ceded]).filter(~_left_out)

    # A policy that is left out may have no row for its treaty.
    by_policy = covers.group_by("policy_id").agg(_left_out.all(), own=pl.col("currency").max())
    strays = entries.join(pairs.filter(~_left_out), "entry", "anti").join(
        by_policy, "policy_id", "left"
    )
    has_cover = pl.col("entry").is_in(pairs["entry"].implode())
    return Posted(
        measured,
        strays.with_columns(_left_out.fill_null(False) | has_cover, pl.coalesce("currency", "own")),
    )


def _with_covers(
    entries: pl.DataFrame, covers: pl.DataFrame, given: Collection[str]
) -> pl.DataFrame:
    """A row for each cover that an entry is for, with what the extracts imply for it."""
    weights = {
        name: pl.sum_horizontal(AMOUNTS[name].shared_by or AMOUNTS[name].replaces) for name in given
    }
    own = covers.select("cover", *KEY, "treaty", "currency", _left_out, **weights)
    is_ceded = _kind.is_in([name for name, one in AMOUNTS.items() if one.is_ceded])
    treaty, is_exact = pl.col("treaty_own"), pl.col("is_exact")
    takes_it = treaty.is_not_null() & (pl.col("treaty") == treaty).fill_null(True)
    pairs = (
        entries.join(own, "policy_id", suffix="_own", maintain_order="left_right")
        .filter(pl.when(is_ceded).then(takes_it).otherwise(treaty.is_null()))
        .with_columns(
            is_exact=pl.col("names_covers") & pl.col("coverage").eq_missing(pl.col("coverage_own")),
            implied=pl.coalesce(pl.when(_kind == name).then(name) for name in given),
        )
        .filter(is_exact | ~is_exact.any().over("entry"))
    )
    if (pairs["currency"] != pairs["currency_own"]).any():
        wrong = pairs.filter(pl.col("currency") != pl.col("currency_own")).row(0, named=True)
        raise ValuationError(
            f"The ledger has {wrong['kind']} in {wrong['currency']} for a policy in "
            f"{wrong['currency_own']}. Give each amount in its policy's own currency."
        )
    is_mixed = (_left_out.any() & ~_left_out.all()).over("entry") & (_cents != 0)
    if pairs["is_left_out"].any() and (mixed := pairs.filter(is_mixed)).height:
        raise ValuationError(
            f"The ledger gives {mixed['kind'][0]} for {policies(mixed['policy_id'].n_unique())} "
            "as a whole, of which some covers are measured and some are excluded or not measured. "
            "Give those rows a coverage."
        )
    return pairs


def _shared(pairs: pl.DataFrame) -> pl.DataFrame:
    """Each cover's `part`. What the extracts imply stays as it is, if that is the whole amount."""
    implied, weight, running = pl.col("implied"), pl.col("weight"), pl.col("running")
    is_first = pl.col("entry").is_first_distinct()
    size = pl.when((implied != 0).any().over("entry")).then(implied.abs()).otherwise(is_first)
    pairs = pairs.select("entry", "cover", "kind", "cents", implied, weight=size).with_columns(
        running=weight.cum_sum().over("entry"),
        each=((_cents - implied.sum()) / weight.sum()).over("entry"),
    )
    more = (pl.col("each") * running).round() - (pl.col("each") * (running - weight)).round()
    return pairs.with_columns(part=implied + more)


def _replaced(name: str, amount: pl.Expr) -> list[pl.Expr]:
    """The amount is split among its columns as the extracts imply, or else goes to the first."""
    first, *others = columns = AMOUNTS[name].replaces
    total = pl.sum_horizontal(columns)
    parts = {
        one: pl.when(total != 0).then(amount * pl.col(one) / total).otherwise(0).round()
        for one in others
    }
    parts[first] = amount - pl.sum_horizontal(0, *parts.values())
    applies = pl.col("treaty").is_not_null() == AMOUNTS[name].is_ceded
    return [pl.when(applies).then(part).otherwise(one).alias(one) for one, part in parts.items()]
