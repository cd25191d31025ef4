"""What the gross premium valuation, and the company's tables, need of a policy in force."""

from collections.abc import Iterator

import polars as pl

from valuation.basis.rates import gpv_rate
from valuation.basis.resolved import Basis
from valuation.cash_flows.assumptions import entry_fact
from valuation.cash_flows.needs import lacks
from valuation.common.alike import alike_rows
from valuation.common.frames import placed_at
from valuation.mortality.by_entry import Mortality
from valuation.net_premium.terms import on_original_terms
from valuation.policy.premium_dates import last_premium
from valuation.portfolio.checks import Check, in_force, only, sound_covers, table_limits, worked_out
from valuation.portfolio.product_checks import outlived, uncounted
from valuation.portfolio.terms import state, term

_entry, _gross = pl.col("gpv"), pl.col("gross_premium")
_valued = in_force & pl.col("basis").is_not_null()


def gpv_checks(policies: pl.DataFrame, basis: Basis) -> Iterator[Check]:
    if basis.gpv:
        yield Check("basis", _valued & _entry.is_null(), "no [[gpv]] entry matches the policy")
        matched = _valued & _entry.is_not_null()
        can_project = entry_fact([entry.can_project for entry in basis.gpv])
        projected = worked_out(policies, matched & basis.is_projected)
        reason = "the [[gpv]] entry needs a table and a curve, as the policy is to be projected"
        yield Check("basis", projected & ~can_project, reason)
        yield from only(projected & can_project, _lives(policies, basis))
        yield from only(
            projected & ~basis.is_fund() & (state != "dead"), _payments(policies, basis)
        )
        if any(entry.loss_ratio is not None for entry in basis.gpv):
            rates = gpv_rate("loss_ratio", basis).rates(policies)
            is_endless_loss = (
                pl.lit(rates.in_year(policies["months_run"] // 12) > 1) & term.is_null()
            )
            reason = "is needed, to count the instalments that a loss ratio above 1 falls on"
            yield Check("term", matched & basis.assumed("is_unearned") & is_endless_loss, reason)


def table_checks(policies: pl.DataFrame, basis: Basis) -> Iterator[Check]:
    """Each names the table and its keys. The fault's value is the policy's own keys."""
    if not (basis.keyed or basis.products.have_cash_values):
        return
    known = policies.with_row_index("line_at").filter(sound_covers(basis))
    for setting, table, lacking in lacks(known, basis):
        keys = placed_at(
            lacking[["keys"]], known["line_at"][lacking["at"]], policies.height
        ).to_series()
        reason = f"has no value in {table.title} for the policy's {', '.join(table.key_names)}"
        is_empty = keys.str.contains("(empty at ", literal=True)
        yield Check(setting, pl.lit(~is_empty), reason, keys)
        remedy = '; fill the cell, or give the table empty = "zero" or empty = "repeat"'
        yield Check(setting, pl.lit(is_empty), reason + remedy, keys)


def _lives(policies: pl.DataFrame, basis: Basis) -> Iterator[Check]:
    mortality = basis.gpv_mortality
    yield from table_limits(mortality, _entry, "its [[gpv]] entry's")
    second = [("_2", pl.col("uses_second_life"))] if policies["sex_2"].count() else []
    for suffix, insured in ("", pl.lit(True)), *second:
        if mortality.have_rates_at(policies[f"issue_age{suffix}"]):
            continue
        # An age that is outside the table of the [[basis]] is a fault already.
        is_sound = pl.col(f"first_rate{suffix}").is_not_null() | basis.is_host
        known = insured & is_sound & pl.col(f"issue_age{suffix}").is_not_null()
        known &= mortality.has_sex(_entry, f"sex{suffix}")
        outside = mortality.first_rate(_entry, f"sex{suffix}", f"issue_age{suffix}").is_null()
        yield Check(
            f"issue_age{suffix}", known & outside, "is outside the table of its [[gpv]] entry"
        )
    if basis.products.defined:
        matched = policies.with_columns(_entry.fill_null(0))
        multiples = gpv_rate("mortality_multiple", basis).rates(matched)
        keys = pl.DataFrame({"entry": matched["gpv"], "row": multiples.row})
        first, source = alike_rows(keys)
        entries, rows = keys[first]
        rated = Mortality(
            [mortality.tables[at] for at in entries], multiples.by_year[rows.to_numpy()]
        )
        reason = "has the policy outlive the table of its [[gpv]] entry"
        yield from outlived(policies, basis, rated, pl.lit(source), reason) if len(first) else ()


def _payments(policies: pl.DataFrame, basis: Basis) -> Iterator[Check]:
    to_come = (state == "paying") & (pl.col("months_run") < last_premium()).fill_null(True)
    of_premiums = basis.surrender_of().eq_missing("premiums")
    if policies["gross_premium"].has_nulls():
        lacking = _gross.is_null() & (to_come | of_premiums)
        yield Check("gross_premium", lacking, "is needed for the gross premium valuation")
    yield uncounted(of_premiums)
    for key, trait, what in (
        ("bonus_rate", "has_bonus", "bonuses"),
        ("incidence", "has_event", "an event"),
    ):
        if basis.products.have(trait):
            lacking = entry_fact([getattr(entry, key) is None for entry in basis.gpv])
            uses = basis.products.trait(trait) & (on_original_terms | (key == "incidence"))
            yield Check("product", uses & lacking, f"has {what}, so its [[gpv]] entry needs {key}")
    by_table = [bool(entry.surrender and entry.surrender.of == "cash_value") for entry in basis.gpv]
    if any(by_table):
        yield Check(
            "product",
            entry_fact(by_table) & ~basis.products.with_cash_values(policies),
            "has no cash_value, which the surrender values of its [[gpv]] entry are a share of",
        )
    yield from _unstated_surrender(policies, basis)


def _unstated_surrender(policies: pl.DataFrame, basis: Basis) -> Iterator[Check]:
    """A product with cash values pays those. Any other that saves would forfeit all in silence."""
    trait, remedy = basis.products.trait, "for such a product, if only as surrender = 0"
    unstated = entry_fact([entry.surrender is None for entry in basis.gpv])
    unstated &= ~trait("has_cash_values")
    if any(entry.has("lapse") and entry.surrender is None for entry in basis.gpv):
        lapses = gpv_rate("lapse", basis).rates(policies)
        has_lapses = pl.Series(lapses.by_year.max(axis=1) > 0)[lapses.row]
        reason = f"the [[gpv]] entry has lapses, and must state surrender {remedy}"
        yield Check("basis", unstated & has_lapses & (trait("saves") | term.is_null()), reason)
        unstated &= ~pl.lit(has_lapses)
    if basis.settings.ifrs17:
        # An annuity that pays nothing on death has no investment component to tell apart.
        repays = trait("saves") & (trait("pays_on_death") | ~trait("is_annuity"))
        reason = f"under IFRS 17 the [[gpv]] entry must state surrender {remedy}"
        yield Check("basis", unstated & repays, reason)
