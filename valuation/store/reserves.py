"""How a policy's reserves are stored: in cents, with what the methods share stored once.

Most amounts are kept as their excess over another, which is small or 0. The reserve and its ceded
part are not kept at all. Polars and SQL both put the amounts together again from these lists.
"""

import polars as pl

from valuation.actuarial.modified import METHODS
from valuation.common.money import whole
from valuation.net_premium.reserves import PARTS, PREMIUMS, RESERVES

# The amount of the policy's own method, which is 0 for an unearned premium.
OWN = "own_method"
_NEAREST = {"new_jersey": "fpt", "crvm": "fpt", "illinois": "crvm", "canadian": "fpt"}
# Each amount, after the one that it is stored as an excess over.
OVER: dict[str, str | None] = {
    "net": None,
    **dict.fromkeys((name for name in METHODS if name not in ("net", *_NEAREST)), "net"),
    **_NEAREST,
    "basic_reserve": OWN,
    "unfloored": "basic_reserve",
    PREMIUMS[0]: None,
    **dict.fromkeys(PREMIUMS[1:], PREMIUMS[0]),
    **dict.fromkeys([*PARTS[1:], "net_deferred_premium", "cash_value"]),
}
STORED = [f"{name}_over_{base}" if base else f"{name}_cents" for name, base in OVER.items()]
AMOUNTS = [*OVER, "reserve", "ceded_reserve"]
_LABELS = [name for name in RESERVES if name not in (*AMOUNTS, "bonus_reserve")]
_LABELS += ["issue_year", "ceded_share"]


def _base(name: str | None) -> pl.Expr:
    if name != OWN:
        return pl.col(name) if name else pl.lit(0, pl.Int64)
    return pl.coalesce(*(pl.when(pl.col("method") == one).then(one) for one in METHODS), 0)


def excesses() -> dict[str, pl.Expr]:
    """The stored columns, from the amounts in cents."""
    amounts = (pl.col(name) - _base(base) for name, base in OVER.items())
    return dict(zip(STORED, amounts, strict=True))


def packed(in_cents: pl.DataFrame) -> pl.DataFrame:
    scaled = pl.when(pl.col("scale_now") != 1).then("gross_rate")
    return in_cents.rename({"reserve_share": "ceded_share"}).select(
        *_LABELS,
        "class_id",
        **excesses(),
        bonus_reserve_cents="bonus_reserve",
        **{"gross_rate": scaled} if (in_cents["scale_now"] != 1).any() else {},
    )


def unpacked(stored: pl.LazyFrame) -> pl.LazyFrame:
    """With the amounts in cents."""
    for column, (name, base) in zip(STORED, OVER.items(), strict=True):
        stored = stored.with_columns((pl.col(column) + _base(base)).alias(name))
    stored = stored.drop(STORED).rename({"bonus_reserve_cents": "bonus_reserve"})
    stored = stored.with_columns(reserve=pl.sum_horizontal(PARTS))
    return stored.with_columns(ceded_reserve=whole(pl.col("reserve") * pl.col("ceded_share")))


def base_in_sql(base: str | None) -> str:
    """What an amount is stored as an excess over, from columns named like `net_in_cents`."""
    if base != OWN:
        return f"{base}_in_cents" if base else "0"
    own = " ".join(f"WHEN '{name}' THEN {name}_in_cents" for name in METHODS)
    return f"coalesce(CASE method {own} END, 0)"


def unpacking_query() -> str:
    """It reads the stored rows as `written`."""
    in_cents = [
        f"{column} + {base_in_sql(base)} AS {name}_in_cents"
        for column, (name, base) in zip(STORED, OVER.items(), strict=True)
    ] + [
        f"{' + '.join(f'{part}_in_cents' for part in PARTS)} AS reserve_in_cents",
        "round(reserve_in_cents * ceded_share)::BIGINT AS ceded_reserve_in_cents",
    ]
    shown = (f"as_money({name}_in_cents) AS {name}" for name in AMOUNTS)
    return f"""
        SELECT run_id, {", ".join([*_LABELS, *shown])}, gross_rate, class_id,
            as_money(bonus_reserve_cents) AS bonus_reserve
        FROM (SELECT *, {", ".join(in_cents)} FROM written)
    """
