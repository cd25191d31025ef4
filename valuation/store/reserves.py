"""How a policy's reserves are stored: in cents, with what the methods share stored once.

Most amounts are kept as their excess over another, which is small or 0. The reserve and its ceded
part are not kept at all. Polars and SQL both put the amounts together again from these lists.
"""

import polars as pl

from valuation.actuarial.modified import METHODS
from valuation.common.money import whole
from valuation.net_premium.reserves import PARTS, PREMIUMS, RESERVES

# The amount of the policy's own method, which is 0 for an unearned premium.
_OWN = "own_method"
_NEAREST = {"new_jersey": "fpt", "crvm": "fpt", "illinois": "crvm", "canadian": "fpt"}
# Each amount, after the one that it is stored as an excess over.
_OVER: dict[str, str | None] = {
    "net": None,
    **dict.fromkeys((name for name in METHODS if name not in ("net", *_NEAREST)), "net"),
    **_NEAREST,
    "basic_reserve": _OWN,
    "unfloored": "basic_reserve",
    PREMIUMS[0]: None,
    **dict.fromkeys(PREMIUMS[1:], PREMIUMS[0]),
    **dict.fromkeys([*PARTS[1:], "net_deferred_premium", "cash_value"]),
}
STORED = [f"{name}_over_{base}" if base else f"{name}_cents" for name, base in _OVER.items()]
AMOUNTS = [*_OVER, "reserve", "ceded_reserve"]
_LABELS = [name for name in RESERVES if name not in (*AMOUNTS, "bonus_reserve")]
_LABELS += ["issue_year", "ceded_share"]


def _base(name: str | None) -> pl.Expr:
    if name != _OWN:
        return pl.col(name) if name else pl.lit(0, pl.Int64)
    return pl.coalesce(*(pl.when(pl.col("method") == one).then(one) for one in METHODS), 0)


def packed(in_cents: pl.DataFrame) -> pl.DataFrame:
    excesses = (pl.col(name) - _base(base) for name, base in _OVER.items())
    scaled = pl.when(pl.col("scale_now") != 1).then("gross_rate")
    return in_cents.rename({"reserve_share": "ceded_share"}).select(
        *_LABELS,
        "class_id",
        **dict(zip(STORED, excesses, strict=True)),
        bonus_reserve_cents="bonus_reserve",
        **{"gross_rate": scaled} if (in_cents["scale_now"] != 1).any() else {},
    )


def unpacked(stored: pl.LazyFrame) -> pl.LazyFrame:
    """With the amounts in cents."""
    for column, (name, base) in zip(STORED, _OVER.items(), strict=True):
        stored = stored.with_columns((pl.col(column) + _base(base)).alias(name))
    stored = stored.drop(STORED).rename({"bonus_reserve_cents": "bonus_reserve"}, strict=False)
    stored = stored.with_columns(reserve=pl.sum_horizontal(PARTS))
    return stored.with_columns(ceded_reserve=whole(pl.col("reserve") * pl.col("ceded_share")))


def unpacking_query() -> str:
    """Formats 1 and 2 stored each amount as it is shown."""
    own = " ".join(f"WHEN '{name}' THEN {name}_in_cents" for name in METHODS)
    bases = {None: "0", _OWN: f"coalesce(CASE method {own} END, 0)"}
    in_cents = [
        f"{column} + {bases.get(base, f'{base}_in_cents')} AS {name}_in_cents"
        for column, (name, base) in zip(STORED, _OVER.items(), strict=True)
    ] + [
        f"{' + '.join(f'{part}_in_cents' for part in PARTS)} AS reserve_in_cents",
        "round(reserve_in_cents * ceded_share)::BIGINT AS ceded_reserve_in_cents",
    ]
    shown = (f"coalesce(as_money({name}_in_cents), {name}) AS {name}" for name in AMOUNTS)
    return f"""
        SELECT run_id, {", ".join([*_LABELS, *shown])}, gross_rate,
            as_money(coalesce(bonus_reserve_cents, 0)) AS bonus_reserve,
            coalesce(class_id, cell_id) AS class_id
        FROM (SELECT *, {", ".join(in_cents)} FROM stored.reserves)
    """
