"""Survival curves and commutation columns, by insured status and duration.

Each expression is for a frame with a row per status and duration, in that order. A status's
last row is the first duration that nobody survives to.
"""

from dataclasses import dataclass

import polars as pl

duration = pl.col("duration")
q = pl.col("q")
p = 1 - q
i = pl.col("interest")
v = 1 / (1 + i)
delta = i.log1p()
mu = -(-q).log1p()


def rated(rate: pl.Expr, multiple: pl.Expr) -> pl.Expr:
    """The rate under a mortality multiple. A table's closing rate stays 1."""
    return pl.when(rate == 1).then(1.0).otherwise((multiple * rate).clip(upper_bound=1.0))


def survival(curve: str) -> pl.Expr:
    """The chance of surviving to each duration, along the rows that share a `curve`."""
    return p.shift(1, fill_value=1.0).cum_prod().over(curve)


def joint_life(first: pl.Expr, second: pl.Expr) -> pl.Expr:
    """Survival of both of two independent lives."""
    return first * second


def last_survivor(first: pl.Expr, second: pl.Expr) -> pl.Expr:
    """Survival of either life, treated as one status: the Frasier method."""
    return first + second - first * second


def rate_from_survival(alive: pl.Expr) -> pl.Expr:
    # No window is needed: a curve ends in a zero, whose rate is 1 whatever row comes next.
    return pl.when(alive > 0).then((1 - alive.shift(-1) / alive).clip(0.0, 1.0)).otherwise(1.0)


def continuous_pay() -> pl.Expr:
    """The value of paying 1 continuously through a year, under a constant force."""
    force = delta + mu
    # 1 - v p = 1 - exp(-force), which cancels to nothing when the force is near zero.
    series = 1 - force / 2 + force**2 / 6 - force**3 / 24
    return (
        pl.when(q == 1)
        .then(0.0)
        .when(force.abs() < 1e-3)
        .then(series)
        .otherwise((1 - v * p) / force)
    )


def continuous_claim() -> pl.Expr:
    """The value of 1 paid at the moment of death within a year, under a constant force."""
    return pl.when(q == 1).then(1.0).otherwise(mu * continuous_pay())


def claim_factor(claims: pl.Expr, given: pl.Expr) -> pl.Expr:
    """What paying a claim before the end of the year adds to its value."""
    return (
        pl.when(claims == "mid_year")
        .then((1 + i).sqrt())
        .when(claims == "immediate")
        .then(continuous_accumulation())
        .otherwise(given.fill_null(1.0))
    )


def continuous_accumulation() -> pl.Expr:
    """i / delta: what 1 paid evenly through a year has grown to at its end."""
    return pl.when(i == 0).then(1.0).otherwise(i / delta)


def discrete_claim(factor: pl.Expr) -> pl.Expr:
    return factor * v * q


def discounted(alive: pl.Expr) -> pl.Expr:
    """D[t] = v^t * survival to t."""
    return (-delta * duration).exp() * alive


def tail_sum(flow: pl.Expr, curve: str) -> pl.Expr:
    """The sum over j >= t of D[j] * flow[j]: N for `pay`, M for `claim`."""
    return (pl.col("D") * flow).cum_sum(reverse=True).over(curve)


@dataclass(frozen=True)
class At:
    """A duration, and the commutation values looked up at it, as columns of a frame."""

    name: str

    @property
    def t(self) -> pl.Expr:
        return pl.col(self.name)

    @property
    def D(self) -> pl.Expr:
        return self.column("D")

    @property
    def N(self) -> pl.Expr:
        return self.column("N")

    @property
    def M(self) -> pl.Expr:
        return self.column("M")

    @property
    def g(self) -> pl.Expr:
        """The premium of the year that starts then, over the first year's."""
        return self.column("g")

    def column(self, symbol: str) -> pl.Expr:
        return pl.col(self.label(symbol))

    def label(self, symbol: str) -> str:
        return f"{symbol}_{self.name}"


ISSUE = At("issue")
YEAR_1 = At("year_1")
YEAR_20 = At("year_20")
TERM = At("n")
PREMIUM_TERM = At("m")
# The anniversaries on either side of a valuation date.
LAST = At("t")
NEXT = At("t_next")

# The term of whole life cover, and of premiums for life.
UNBOUNDED = 9999
