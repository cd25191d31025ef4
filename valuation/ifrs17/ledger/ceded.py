"""What a ledger does not give of a treaty follows what it gives of the same covers."""

from collections.abc import Collection, Sequence

import polars as pl

from valuation.ifrs17.ledger.amounts import PAYMENTS

# Each amount of direct business, and the treaty's amount that would be given in its place.
_FOLLOWED = {
    "premiums": "ceded_premiums",
    **dict.fromkeys(["claims", "maturities", "surrenders"], "recoveries"),
}


def following(
    ceded: pl.DataFrame,
    implied: pl.DataFrame,
    posted: pl.DataFrame,
    keys: Sequence[str],
    given: Collection[str],
) -> pl.DataFrame:
    """The columns of `ceded` that change, unrounded. Each row is `on_original` terms or not.

    `implied` and `posted` are the same direct rows, before and after the amounts that are `given`.
    """
    names = [name for name, own in _FOLLOWED.items() if name in given and own not in given]
    direct = implied.select(*keys, whole_units=pl.col("units").cast(pl.Float64))
    changes = []
    for name in names:
        first, *_ = columns = PAYMENTS[name].replaces
        total = pl.sum_horizontal(pl.col(columns).cast(pl.Float64))
        direct = direct.with_columns(
            *implied.select(total.alias(f"{name} before")),
            *posted.select(total.alias(f"{name} now")),
        )
        before, now = (pl.col(f"{name} {when}").fill_null(0) for when in ("before", "now"))
        scale = pl.when(before != 0).then(now / before).otherwise(1)
        # Where the extracts imply nothing, the treaty takes its share of the coverage.
        share = (pl.col("units").cast(pl.Float64) / pl.col("whole_units")).fill_nan(0).fill_null(0)
        added = now * share * ((before == 0) & (pl.col("on_original") | (name == "claims")))
        changes += [
            pl.col(one).cast(pl.Float64) * scale + added * (one == first) for one in columns
        ]
    both = ceded.join(direct, keys, "left", nulls_equal=True, maintain_order="left")
    return both.select(changes)
