"""One policy's reserve step by step. Each figure comes from the formula that the run used."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import polars as pl

from valuation.actuarial import modified, net_level, timing
from valuation.actuarial.commutation import (
    ISSUE,
    LAST,
    NEXT,
    PREMIUM_TERM,
    UNBOUNDED,
    YEAR_1,
    YEAR_20,
)
from valuation.actuarial.modified import OWN
from valuation.engine.reserves import Priced, terminal_reserves, unfloored
from valuation.text import amount
from valuation.vocabulary import METHOD_TITLES, METHODS

_RULES = {
    "zillmer": "the basis's rate on its base",
    "fpt": "PT(m)",
    "illinois": "CAP if high premium, else PT(m)",
    "new_jersey": "PT(k), or as Illinois if capped and high premium",
    "crvm": "min(PT(m), CAP)",
}
_TIMINGS = {
    "interpolated": "(1 - s) V[t] + s V[t+1] + u pi",
    "mean": "(V[t] + pi + V[t+1]) / 2",
    "terminal": "V[t+1] where s = 1, else V[t]",
}
_BENEFITS = {
    "whole_life": "M[t] / D[t]",
    "term": "(M[t] - M[n]) / D[t]",
    "endowment": "(M[t] - M[n] + D[n]) / D[t]",
    "pure_endowment": "D[n] / D[t]",
}
Line = tuple[str, ...]


@dataclass(frozen=True)
class Section:
    title: str
    lines: Sequence[Line]


class _Policy:
    """A valued policy beside its cell, which evaluates formulas to text."""

    def __init__(self, priced: Priced, valued: pl.DataFrame) -> None:
        self.frame = valued.hstack(priced.cells.drop(valued.columns, strict=False))

    def __getitem__(self, formula: pl.Expr | str) -> Any:
        return self.frame.select(formula).item()

    def shown(self, formula: pl.Expr | str) -> str:
        return _number(self[formula])


def derivation(
    priced: Priced, valued: pl.DataFrame, record: dict[str, Any], held: dict[str, Decimal]
) -> list[Section]:
    policy = _Policy(priced, valued)
    own = METHOD_TITLES[policy["method"]]
    return [
        Section("Position in the policy year", list(_position(policy))),
        Section("Commutation values, with D = 1 at issue", list(_commutation(policy, priced))),
        Section("Net level premium and reserve, per unit", list(_net_level(policy))),
        Section("Allowances, per unit", list(_allowances(policy))),
        *(
            Section(
                f"{METHOD_TITLES[method]}, per unit", list(_method(policy, method, held[method]))
            )
            for method in METHODS
            if held[method] is not None
        ),
        Section(f"Liability held, by {own}", list(_liability(policy, record, held))),
    ]


def _number(value: float) -> str:
    # Fifteen digits carry a cent through any sum assured that is accepted.
    return f"{value:z.15g}"


def _years(value: int) -> str:
    return "for life" if value == UNBOUNDED else str(value)


def _position(policy: _Policy) -> Iterator[Line]:
    start, end, as_at = policy["last_anniversary"], policy["next_anniversary"], policy["as_at"]
    days, instalment = (end - start).days, policy["next_instalment"]
    yield "n, m", f"term {_years(policy['n'])}; premium term {_years(policy['m'])}"
    yield "t", f"{policy['t']} anniversaries passed: the policy year runs from {start} to {end}"
    yield "s", f"{(as_at - start).days + 1} / {days} = {policy.shown('s')}, the year gone"
    yield "u", f"{(instalment - as_at).days - 1} / {days} = {policy.shown('u')}, to {instalment}"
    unearned = "; with continuous premiums, pi counts as 0" if policy["continuous_premiums"] else ""
    yield "Timing", f"{policy['timing']}: {_TIMINGS[policy['timing']]}{unearned}"


def _commutation(policy: _Policy, priced: Priced) -> Iterator[Line]:
    named = [
        "issue",
        "year_1",
        "year_20",
        "t",
        "t_next",
        "n",
        "m",
        *(f"{m}_years" for m in METHODS),
    ]
    yield "Duration", "D", "N", "M"
    for duration in sorted({policy[name] for name in named}):
        row = priced.curves.columns.row(min(duration, policy["horizon"]), named=True)
        yield _years(duration), *(_number(row[symbol]) for symbol in "DNM")


def _net_level(policy: _Policy) -> Iterator[Line]:
    past_table = ". Nobody survives to where D is 0: cover there is worth its sum, with no premium"
    formulas = f"A(t) = {_BENEFITS[policy['plan']]}; a(t, k) = (N[t] - N[k]) / D[t]"
    yield "Formulas", formulas + (past_table if policy[NEXT.D] == 0 else "")
    yield "A(0)", policy.shown(net_level.benefits(ISSUE))
    yield "a(0, m)", policy.shown(net_level.annuity_from_issue(PREMIUM_TERM))
    yield "P", f"{'A(0) / a(0, m)' if policy['m'] else 'paid up'} = {policy.shown('net_premium')}"
    for name, at in ("V[t]", LAST), ("V[t+1]", NEXT):
        cover, premiums = net_level.benefits(at), net_level.annuity(at, PREMIUM_TERM)
        yield (
            name,
            (
                f"A - P a = {policy.shown(cover)} - P x {policy.shown(premiums)}"
                f" = {policy.shown(net_level.prospective(at))}"
            ),
        )


def _allowances(policy: _Policy) -> Iterator[Line]:
    if policy["m"] < 2:
        yield "E", "0 under every method, as there are no renewal premiums to repay it"
        return
    yield "Formula", "PT(k) = max(0, V[1] a(0, k) / a(1, k))"
    yield "V[1]", policy.shown(net_level.prospective(YEAR_1))
    yield "PT(m)", policy.shown(modified.preliminary_term(PREMIUM_TERM))
    high = "high premium" if policy[modified.is_high_premium()] else "not high premium"
    twenty = policy.shown(modified.twenty_pay_life_premium())
    yield "20-pay life P", f"M[0] / a(0, {policy[YEAR_20.t]}) = {twenty}, so the policy is {high}"
    yield "CAP", f"PT(20) of that policy = {policy.shown(modified.cap())}"
    if policy["gross_rate"] is not None:
        source = "from the basis's expenses" if policy["gross_premium"] is None else "from the file"
        yield "G", f"{policy.shown('gross_rate')}, {source}"


def _method(policy: _Policy, method: str, stored: Decimal) -> Iterator[Line]:
    period, (opening, closing) = modified.period(method), terminal_reserves(method)
    if method != "net" and policy["m"] > 1:
        yield "E", f"{_RULES.get(method, 'allowance')} = {policy.shown(modified.allowance(method))}"
        annuity = policy.shown(net_level.annuity_from_issue(period))
        yield "k", f"{_years(policy[period.t])}, with a(0, k) = {annuity}"
        yield "beta", f"P + E / a(0, k) = {policy.shown(modified.renewal_premium(method))}"
        pay = policy.shown(ISSUE.column("pay"))
        yield "alpha", f"beta - E / {pay} = {policy.shown(modified.first_year_premium(method))}"
        first = "V - E a(t, k) / a(0, k)" if policy["t"] else "at issue"
        yield "V[t]", f"{first} = {policy.shown(opening)}"
        yield "V[t+1]", f"V - E a(t+1, k) / a(0, k) = {policy.shown(closing)}"
    yield "At the date", _weighted(policy, opening, closing, modified.premium(method, LAST))
    reserve = policy[unfloored(method)]
    floor = ", floored at zero" if reserve < 0 and policy["floor_at_zero"] else ""
    yield (
        "Reserve",
        f"{amount(policy['sum_assured'])} x {_number(reserve)}{floor} = {amount(stored)}",
    )


def _weighted(policy: _Policy, opening: pl.Expr, closing: pl.Expr, premium: pl.Expr) -> str:
    terms = [(1 - timing.elapsed, opening), (timing.elapsed, closing), (timing.unearned, premium)]
    products = " + ".join(f"{policy.shown(w)} x {policy.shown(value)}" for w, value in terms)
    return f"{products} = {policy.shown(timing.at_date(opening, closing, premium))}"


def _liability(policy: _Policy, record: dict[str, Any], held: dict[str, Decimal]) -> Iterator[Line]:
    premium = modified.premium(OWN, LAST)
    for name in ("net_level_premium", "first_year_premium", "renewal_premium", "basic_reserve"):
        yield name, amount(held[name])
    if policy["deficiency"] and policy["gross_rate"] is not None:
        shortfalls = timing.future_shortfalls(LAST), timing.future_shortfalls(NEXT)
        timed = _weighted(policy, *shortfalls, -timing.shortfall(premium))
        yield (
            "Shortfalls",
            (
                f"max(0, pi - G) with G = {policy.shown('gross_rate')}, valued at t and t+1 "
                f"and timed as a reserve: {timed}"
            ),
        )
    yield "deficiency_reserve", amount(held["deficiency_reserve"])
    cash = record["cash_value"]
    excess = "" if cash is None else f"max(0, {amount(cash)} - basic - deficiency) = "
    yield "cash_value_excess", f"{excess}{amount(held['cash_value_excess'])}"
    yield "reserve", f"basic + deficiency + cash value excess = {amount(held['reserve'])}"
    yield "ceded_reserve", f"reserve x {record['ceded_share']} = {amount(held['ceded_reserve'])}"
    if held["net_deferred_premium"]:
        yield (
            "net_deferred_premium",
            (
                f"sum assured x {policy.shown(premium)} x {policy.shown('deferred')}"
                f" = {amount(held['net_deferred_premium'])}, not deducted"
            ),
        )
