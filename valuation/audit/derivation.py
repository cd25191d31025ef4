"""One policy's reserve step by step. Each figure comes from the formula that the run used."""

from collections.abc import Iterator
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
from valuation.actuarial.modified import METHODS, OWN
from valuation.audit.sections import Line, Section, number
from valuation.common.text import amount
from valuation.net_premium.pricing import Priced
from valuation.net_premium.reserves import terminal_reserves, unfloored

_TIMINGS = {
    "interpolated": "(1 - s) V[t] + s V[t+1] + u pi",
    "mean": "(V[t] + pi + V[t+1]) / 2",
    "terminal": "V[t+1] where s = 1, else V[t]",
    "exact": "E V[t+1] - a pi + R, with E, a and R for the rest of the year by months",
}


class _Policy:
    """A valued policy beside its premium class, which evaluates formulas to text."""

    def __init__(self, priced: Priced, valued: pl.DataFrame) -> None:
        self.frame = valued.hstack(priced.with_classes().drop(valued.columns, strict=False))
        self.has_streams = bool(priced.streams.legs)

    def __getitem__(self, formula: pl.Expr | str) -> Any:
        return self.frame.select(formula).item()

    def shown(self, formula: pl.Expr | str) -> str:
        return number(self[formula])


def derivation(
    priced: Priced, valued: pl.DataFrame, record: dict[str, Any], held: dict[str, Decimal]
) -> list[Section]:
    policy = _Policy(priced, valued)
    own = METHODS[policy["method"]].title
    return [
        Section("Position in the policy year", list(_position(policy))),
        Section("Commutation values, with D = 1 at issue", list(_commutation(policy, priced))),
        Section("Net level premium and reserve, per unit", list(_net_level(policy))),
        Section("Allowances, per unit", list(_allowances(policy))),
        *(
            Section(
                f"{METHODS[method].title}, per unit", list(_method(policy, method, held[method]))
            )
            for method in METHODS
            if held.get(method) is not None
        ),
        Section(f"Liability held, by {own}", list(_liability(policy, record, held))),
    ]


def _years(value: int) -> str:
    return "for life" if value == UNBOUNDED else str(value)


def _position(policy: _Policy) -> Iterator[Line]:
    start, end, as_at = policy["last_anniversary"], policy["next_anniversary"], policy["as_at"]
    days, instalment = (end - start).days, policy["next_instalment"]
    yield "n, m", f"term {_years(policy['n'])}; premium term {_years(policy['m'])}"
    yield "t", f"{policy['t']} anniversaries passed: the policy year runs from {start} to {end}"
    if policy["timing"] == "exact":
        months, phi = policy["months"], policy.shown("phi")
        yield "k, phi", f"{months} months passed, and {phi} of this one to run"
        yield "E", f"{policy.shown('elapsed')}, for 1 at the next anniversary if alive"
        yield "a", f"{policy.shown(-timing.unearned)}, for the instalments before it"
        yield "R", f"{policy.shown('rest')}, for the benefits before it"
    yield "s", f"{(as_at - start).days + 1} / {days} = {policy.shown('s')}, the year gone"
    yield "u", f"{(instalment - as_at).days - 1} / {days} = {policy.shown('u')}, to {instalment}"
    unearned = "; with continuous premiums, pi counts as 0" if policy["continuous_premiums"] else ""
    yield "Timing", f"{policy['timing']}: {_TIMINGS[policy['timing']]}{unearned}"


def _commutation(policy: _Policy, priced: Priced) -> Iterator[Line]:
    named = ["issue", "year_1", "year_20", "t", "t_next", "n", "m"]
    named += [modified.period(method).name for method in METHODS]
    yield "Duration", "D", "N", "M"
    for duration in sorted({policy[name] for name in named}):
        row = priced.life_tables.columns.row(
            policy["start"] + min(duration, policy["horizon"]), named=True
        )
        yield _years(duration), *(number(row[symbol]) for symbol in "DNM")


def _benefits(policy: _Policy) -> str:
    death, maturity = policy["level_death"], policy["level_maturity"]
    on_death = "M[t]" if policy["n"] == UNBOUNDED else "M[t] - M[n]"
    parts = {
        on_death if death == 1 else f"{death:g} ({on_death})": death,
        "D[n]" if maturity == 1 else f"{maturity:g} D[n]": maturity,
        "the sum over j >= t of D[j] (b[j] claim[j] + sb[j])": policy.has_streams,
    }
    return f"({' + '.join(part for part, applies in parts.items() if applies)}) / D[t]"


def _net_level(policy: _Policy) -> Iterator[Line]:
    past_table = ". Nobody survives to where D is 0: cover there is worth its sum, with no premium"
    formulas = f"A(t) = {_benefits(policy)}; a(t, k) = (N[t] - N[k]) / D[t]"
    yield "Formulas", formulas + (past_table if policy[NEXT.D] == 0 else "")
    if policy["state"] == "dead":
        yield "After a death", "only the certain payments are left, with interest and no mortality"
    elif survivor := policy["survivor"]:
        yield "Survivor", f"A includes {survivor:g} x (second life's annuity - joint life's)"
    if policy[LAST.column("due")]:
        yield "sb[t]", f"{policy.shown(LAST.column('due'))}, paid: the year opens from V[t] - sb[t]"
    if policy["event_pays"]:
        how = "D and M are at q + i" if policy["event_ends"] else "it ends nothing"
        yield "Event", f"b[j] claim[j] includes {policy['event_pays']:g} at the incidence i; {how}"
    if policy["scale_row"]:
        yield "g[t]", f"{policy.shown(LAST.g)}, this year's premium over the first's; N includes g"
    yield "A(0)", policy.shown(net_level.benefits(ISSUE))
    yield "a(0, m)", policy.shown(net_level.annuity_from_issue(PREMIUM_TERM))
    formula = "A(0) / a(0, m)" if policy["m"] else "no premiums"
    yield "P", f"{formula} = {policy.shown('net_premium')}"
    for name, at in ("V[t]", LAST), ("V[t+1]", NEXT):
        cover, reserve = map(policy.shown, [net_level.benefits(at), net_level.prospective(at)])
        premiums = policy.shown(net_level.annuity(at, PREMIUM_TERM))
        yield name, f"A - P a = {cover} - P x {premiums} = {reserve}"


def _allowances(policy: _Policy) -> Iterator[Line]:
    if policy["m"] < 2:
        yield "E", "0 under every method, as there are no renewal premiums to repay it"
        return
    yield "Formula", "PT(k) = max(0, V[1] a(0, k) / a(1, k))"
    yield "V[1]", policy.shown(net_level.prospective(YEAR_1))
    yield "PT(m)", policy.shown(modified.preliminary_term(PREMIUM_TERM))
    if policy["level"] != 1:
        level = policy.shown("level")
        yield "level", f"{level}, the average death benefit, which scales the next two"
    high = "high premium" if policy[modified.is_high_premium()] else "not high premium"
    twenty = policy.shown("twenty_pay_premium")
    yield "20-pay life P", f"M[0] / a(0, {policy[YEAR_20.t]}) = {twenty}, so the policy is {high}"
    yield "CAP", f"PT(20) of that policy = {policy.shown(modified.cap())}"
    if policy["gross_rate"] is not None:
        source = "from the basis's expenses" if policy["gross_premium"] is None else "from the file"
        if policy["scale_now"] != 1:
            source += f", over {policy.shown('scale_now')} for year 1"
        yield "G", f"{policy.shown('gross_rate')}, {source}"


def _method(policy: _Policy, method: str, stored: Decimal) -> Iterator[Line]:
    period, (opening, closing) = modified.period(method), terminal_reserves(method)
    if method != "net" and policy["m"] > 1:
        yield "E", f"{METHODS[method].rule} = {policy.shown(modified.allowance(method))}"
        annuity = policy.shown(net_level.annuity_from_issue(period))
        yield "k", f"{_years(policy[period.t])}, with a(0, k) = {annuity}"
        yield "beta", f"P + E / a(0, k) = {policy.shown(modified.renewal_premium(method))}"
        pay = policy.shown(ISSUE.column("pay"))
        yield "alpha", f"beta - E / {pay} = {policy.shown(modified.first_year_premium(method))}"
        first = "V - E a(t, k) / a(0, k)" if policy["t"] else "at issue"
        yield "V[t]", f"{first} = {policy.shown(opening)}"
        yield "V[t+1]", f"V - E a(t+1, k) / a(0, k) = {policy.shown(closing)}"
    premium = modified.premium(method, LAST)
    yield "At the date", _weighted(policy, opening, closing, premium, pl.col("rest"))
    reserve = policy[unfloored(method)]
    if policy["bonus_per_unit"]:
        yield "With its bonus", f"plus B Ab / S = {policy.shown('bonus_per_unit')}"
    lowest = f"{policy.shown('floor')}, the cover that is paid for" if policy["floor"] else "zero"
    product = f"{amount(policy['sum_assured'])} x {number(reserve)}"
    if reserve < policy["floor"] and policy["floor_at_zero"]:
        product += f", floored at {lowest}"
    yield "Reserve", f"{product} = {amount(stored)}"


def _weighted(
    policy: _Policy,
    opening: pl.Expr,
    closing: pl.Expr,
    premium: pl.Expr,
    rest: pl.Expr | None = None,
) -> str:
    terms = [
        (timing.opening_weight(), opening),
        (timing.elapsed, closing),
        (timing.unearned, premium),
    ]
    products = " + ".join(f"{policy.shown(w)} x {policy.shown(value)}" for w, value in terms)
    total = timing.at_date(opening, closing, premium)
    if rest is not None and policy["timing"] == "exact":
        products, total = f"{products} + {policy.shown(rest)}", total + rest
    return f"{products} = {policy.shown(total)}"


def _liability(policy: _Policy, record: dict[str, Any], held: dict[str, Decimal]) -> Iterator[Line]:
    premium = modified.premium(OWN, LAST)
    for name in ("net_level_premium", "first_year_premium", "renewal_premium", "basic_reserve"):
        yield name, amount(held[name])
    if policy["bonus"] is not None:
        declared, value = amount(policy["bonus"]), policy.shown("bonus_value")
        yield "bonus_reserve", f"B Ab = {declared} x {value} = {amount(held['bonus_reserve'])}"
    if policy["deficiency"] and policy["gross_rate"] is not None:
        shortfalls = timing.future_shortfalls(LAST), timing.future_shortfalls(NEXT)
        timed = _weighted(policy, *shortfalls, -timing.shortfall_now(premium))
        formula = f"max(0, pi - G) with G = {policy.shown('gross_rate')}"
        yield "Shortfalls", f"{formula}, valued at t and t+1 and timed as a reserve: {timed}"
    yield "deficiency_reserve", amount(held["deficiency_reserve"])
    yield from _held(record, held)
    if deferred := held["net_deferred_premium"]:
        product = f"sum assured x {policy.shown(premium)} x {policy.shown('deferred')}"
        yield "net_deferred_premium", f"{product} = {amount(deferred)}, not deducted"


def off_table_derivation(
    placed: dict[str, Any], record: dict[str, Any], held: dict[str, Decimal]
) -> Section:
    if placed["fund_value"] is not None:
        fund = "basic_reserve", f"the extract's fund_value, {amount(held['basic_reserve'])}"
        return Section("Liability held, as the fund", [fund, *_held(record, held)])
    start, end = placed["period_start"], placed["period_end"]
    instalment, days = placed["gross_premium"] / placed["frequency"], (end - start).days
    share = f"{round(placed['unearned'] * days)} / {days}"
    lines = [
        ("Instalment", f"{amount(instalment)}, which pays from {start} until {end}"),
        ("basic_reserve", f"{amount(instalment)} x {share} days = {amount(held['basic_reserve'])}"),
    ]
    return Section("Liability held, as the unearned premium", [*lines, *_held(record, held)])


def _held(record: dict[str, Any], held: dict[str, Decimal]) -> Iterator[Line]:
    cash = held.get("cash_value", record["cash_value"])
    excess = "" if cash is None else f"max(0, {amount(cash)} - basic - deficiency) = "
    yield "cash_value_excess", f"{excess}{amount(held['cash_value_excess'])}"
    yield "reserve", f"basic + deficiency + cash value excess = {amount(held['reserve'])}"
    if held["ceded_share"] == (share := record["ceded_share"]):
        yield "ceded_reserve", f"reserve x {share} = {amount(held['ceded_reserve'])}"
    else:
        yield "ceded_reserve", "0.00, as its treaty is on risk premiums"
