"""How an IFRS 17 group went from its opening balances to its closing ones."""

from collections.abc import Iterator
from decimal import Decimal

from valuation.audit.sections import Section, number
from valuation.basis.gpv_in_words import curve_in_words
from valuation.common.text import amount
from valuation.errors import ValuationError, suggestion
from valuation.ifrs17.groups import Group, months_between, saved_groups
from valuation.ifrs17.models import BALANCES, Row, figures, has_oci, model_of
from valuation.ifrs17.payments import KINDS
from valuation.ifrs17.roll_forward import roll_forward
from valuation.store.records import Records, scan
from valuation.store.run import Run

_RATIOS = ("interest", "r", "share")
_FUTURE = "investment_components + acquisition - premiums"
# fmt: off
_STEPS = {
    "Opening balances": {
        "pv0": "", "ra0": "", "ra_locked0": "locked in", "base0": "service and ra, locked in",
        "csm0": "", "loss_component0": "", "acquisition_balance0": "", "accumulated_oci0": "",
    },
    "Projections": {
        "pv_new": "new covers at issue, locked in", "ra_new": "", "base_new": "",
        "pv_exp": "expected at the closing date, locked in", "ra_exp": "", "base_exp": "",
        "pv_locked": "covers held now, locked in",
        **{f"expected_{kind}": "" for kind in KINDS},
        **dict.fromkeys(KINDS, "actual"),
        "risk_release": "ra_locked0 + ra_new - ra_exp",
        "future_service_change": "pv_locked - pv_exp + ra - ra0 - ra_new + risk_release + actual "
        f"less expected ({_FUTURE})",
    },
    "1. New covers": {
        "csm1": "M = csm0 - loss_component0 - pv_new - ra_new, if above 0",
        "lc1": "-M, if above 0", "new_csm": "csm1 - csm0", "new_loss": "lc1 - loss_component0",
    },
    "2. Interest on the CSM": {
        "interest": "on 1 for the period, locked in",
        "interest_on_new": "on each new cover's pv_new + ra_new, since its issue",
        "csm_interest": "(csm0 - loss_component0) interest - interest_on_new, if csm1 is above 0",
    },
    "3. The loss component's share": {
        "r": "lc1 / (base0 + base_new)",
        "loss_allocation": "r (expected_service + risk_release), and any loss left with no units",
        "lc2": "r base_exp", "loss_interest": "lc2 - lc1 + r (expected_service + risk_release)",
    },
    "4. Changes that relate to future service": {
        "csm2": "M = csm1 + csm_interest - lc2 - future_service_change, if above 0",
        "csm_adjustment": "csm2 - csm1 - csm_interest", "loss_change": "(-M, if above 0) - lc2",
    },
    "5. Release": {
        "units": "of the period", "future_units": "", "share": "units / (units + future_units)",
        "csm_release": "share csm2",
        "acquisition_recovery": "share (acquisition_balance0 + acquisition)",
    },
    "Results": {
        "revenue": "expected_service + risk_release + csm_release + acquisition_recovery - "
        "loss_allocation",
        "service_expenses": "service + acquisition_recovery + new_loss + loss_change - "
        "loss_allocation",
        "finance": "csm_interest + pv - pv0 - pv_new - pv_locked + pv_exp + expected_service + "
        f"expected ({_FUTURE})",
        "oci": "accumulated_oci - accumulated_oci0, which is part of finance",
    },
}
_SHORT = {
    "liability0": "at the opening date", "loss_component0": "", "premiums": "", "acquisition": "",
    "service": "claims and expenses", "loss_change": "loss_component - loss_component0",
    "revenue": "premiums, less the rise in liability - loss_component",
    "service_expenses": "service + acquisition + loss_change",
}
# fmt: on


def group_name(row: Row) -> str:
    return Group(row["portfolio"], row["cohort"], row["class"]).name


def cover_section(row: Row) -> Section:
    lines = [("group", group_name(row) + ", which it joined as new" * row["is_new"])]
    lines += [(name, amount(row[name])) for name in ("pv", "ra") if row[name] is not None]
    return Section("IFRS 17 (`explain --group` has the group's accounts)", lines)


def explain_group(run: Run, name: str) -> list[Section]:
    """As in savings/2025/profitable. Its first parts alone give every group that they fit."""
    run.check_present()
    if not (parts := run.parts("ifrs17")):
        raise ValuationError(f"The run for {run.date} has no IFRS 17.")
    rows, groups = scan(parts).collect().to_dicts(), saved_groups(run.folder)
    if not (chosen := [row for row in rows if f"{group_name(row)}/".startswith(f"{name}/")]):
        hint = suggestion(name, map(group_name, rows))
        raise ValuationError(f"The run for {run.date} has no group '{name}'. {hint}")
    return [section for row in chosen for section in _group(run, row, groups[row["group"]])]


def _group(run: Run, row: Row, group: Group) -> Iterator[Section]:
    about = [("Run", run.id), ("Covers", f"{row['covers']:,}"), ("Currency", row["currency"])]
    if group.curve:
        about.append(("Locked in", f"{curve_in_words(group.curve)}, from {group.origin}"))
    yield Section(f"Group {group.name} at {run.date}", [line for line in about if line[1]])
    if row["revenue"] is not None and not model_of(group.class_name).has_components:
        yield _step("The period, by the premium allocation approach", _SHORT, row)
    elif row["revenue"] is not None and (opening := run.manifest.opening_date):
        interest = Decimal(group.interest(run.date, months_between(opening, run.date)))
        again = roll_forward(figures(row, interest), has_oci(Records.of(run).basis))
        known = again | row | {"interest": interest}
        yield from (_step(title, lines, known) for title, lines in _STEPS.items())
        if differing := {name: "stored" for name in again if again[name] != known[name]}:
            yield _step("WARNING: these steps do not reach the stored run", differing, row)
    held = (name for name in BALANCES if row[name] is not None)
    yield _step("Closing balances", dict.fromkeys(held, ""), row)


def _step(title: str, lines: dict[str, str], known: Row) -> Section:
    shown = {n: number(float(known[n])) if n in _RATIOS else amount(known[n]) for n in lines}
    width = max(map(len, shown.values()))
    return Section(title, [(name, shown[name].rjust(width), how) for name, how in lines.items()])
