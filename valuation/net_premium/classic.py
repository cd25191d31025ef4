"""The textbook commutation table by age, with the values that are read from it."""

import polars as pl

from valuation.actuarial.commutation import discounted, duration, v
from valuation.basis.resolved import Basis
from valuation.errors import ValuationError
from valuation.mortality.sources import SEX_NAMES
from valuation.net_premium.life_tables import commutation, typed_statuses

RADIX = 100_000


def classic_table(
    basis: Basis, sex: str, issue_age: int | None = None, years: int | None = None
) -> pl.DataFrame:
    """On the basis's first entry, from `issue_age` or else from the table's first age."""
    entry = basis.entries[0]
    loaded = basis.tables[entry.name]
    if sex not in loaded.by_sex:
        raise ValuationError(f"{loaded.title} has no {SEX_NAMES[sex]} rates.")
    ages = loaded.by_sex[sex].issue_ages
    if issue_age is None and loaded.by_sex[sex].select:
        raise ValuationError(f"{loaded.title} is a select table, so it needs an issue age.")
    first_age = ages.start if issue_age is None else issue_age
    if first_age not in ages:
        raise ValuationError(f"{loaded.title} covers issue ages {ages[0]} to {ages[-1]}.")
    life = {"basis": entry.name, "lives": "single", "sex": sex, "issue_age": first_age}
    others = {"status_id": 0, "sex_2": None, "issue_age_2": None, "mortality_multiple": 1.0}
    others["instalments"] = 1
    status = typed_statuses(pl.DataFrame([life | others]), basis)
    D, N, M, q = (pl.col(symbol) for symbol in "DNMq")
    scale, alive = RADIX * v**first_age, RADIX * D / discounted(pl.lit(1.0))
    columns = {
        "age": duration + first_age,
        "qx": q,
        "lx": alive,
        "dx": alive * q,
        "Dx": scale * D,
        "Nx": scale * N,
        "Cx": scale * D * pl.col("claim"),
        "Mx": scale * M,
        "Ax": M / D,
        "Px": M / N,
        "annuity_due": N / D,
        "annuity_immediate": N / D - 1,
    }
    if years is not None:
        later_D, later_N, later_M = (c.shift(-years, fill_value=0.0) for c in (D, N, M))
        columns |= {
            "pure_endowment": later_D / D,
            "temporary_annuity_due": (N - later_N) / D,
            "temporary_annuity_immediate": (N - later_N + later_D) / D - 1,
            "deferred_annuity_due": later_N / D,
            "deferred_annuity_immediate": (later_N - later_D) / D,
            "term_insurance": (M - later_M) / D,
            "endowment_insurance": (M - later_M + later_D) / D,
        }
    curve = commutation(status, basis)[1].with_columns(interest=float(entry.interest))
    return curve.filter(D > 0).select(**columns)
