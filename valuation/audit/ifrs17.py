"""How an IFRS 17 group went from its opening balances to its closing ones."""

from collections.abc import Iterator
from decimal import Decimal

from valuation.audit.ifrs17_steps import CLOSING_BALANCES, STEPS, Step
from valuation.audit.sections import Section, number
from valuation.basis.gpv_in_words import curve_in_words
from valuation.common.text import amount
from valuation.common.vocabulary import NOT_MEASURED
from valuation.errors import ValuationError, suggestion
from valuation.ifrs17.groups import Group, months_between, saved_groups
from valuation.ifrs17.models import Row
from valuation.store.records import Records, scan
from valuation.store.run import Run

_TITLES = {
    "general": "the general model",
    "paa": "the premium allocation approach",
    "variable_fee": "the variable fee approach",
}


def group_name(row: Row) -> str:
    return Group(row["portfolio"], row["cohort"], row["class"]).name


def cover_section(row: Row) -> Section:
    if row["class"] == NOT_MEASURED:
        return Section("IFRS 17", [("portfolio", f"{row['portfolio']}, which is not measured")])
    lines = [("group", group_name(row) + (", which it joined as new" if row["is_new"] else ""))]
    lines += [(name, amount(row[name])) for name in ("pv", "ra") if row[name] is not None]
    return Section("IFRS 17 (`explain --group` has the group's accounts)", lines)


def explain_group(run: Run, name: str) -> list[Section]:
    """As in savings/2025/profitable. Its first parts alone give every group that they fit.

    Each is followed by what the treaties hold of it.
    """
    run.check_present()
    if not run.parts("ifrs17"):
        raise ValuationError(f"The run for {run.date} has no IFRS 17.")
    tables = (part for table in ("ifrs17", "ifrs17_reinsurance") for part in run.parts(table))
    rows = [row for part in tables for row in scan(part).collect().to_dicts()]
    if not (chosen := [row for row in rows if f"{group_name(row)}/".startswith(f"{name}/")]):
        hint = suggestion(name, dict.fromkeys(map(group_name, rows)))
        raise ValuationError(f"The run for {run.date} has no group '{name}'. {hint}")
    groups = saved_groups(run.folder)
    chosen.sort(key=group_name)
    return [section for row in chosen for section in _group(run, row, groups[row["group"]])]


def _group(run: Run, row: Row, group: Group) -> Iterator[Section]:
    treaty = row.get("treaty")
    model = group.model(Records.of(run).basis, of_treaty=bool(treaty))
    about = [("Run", run.id), ("Covers", f"{row['covers']:,}"), ("Currency", row["currency"])]
    about.append(("Measured by", _TITLES[model]))
    if group.curve and model == "general":
        about.append(("Locked in", f"{curve_in_words(group.curve)}, from {group.origin}"))
    title = f"Treaty '{treaty}' on group" if treaty else "Group"
    yield Section(f"{title} {group.name} at {run.date}", [line for line in about if line[1]])
    if not treaty:
        row["default"] = None
    if not (row["oci"] or row["accumulated_oci"]):
        row["oci"] = row["accumulated_oci"] = None
    if row["finance"] is not None and (opening := run.manifest.opening_date):
        if model == "general":
            row["interest"] = group.interest(run.date, months_between(opening, run.date))
        yield from (_step(title, step, row) for title, step in STEPS[model, bool(treaty)].items())
    yield _step("Closing balances", CLOSING_BALANCES, row)


def _step(title: str, step: Step, row: Row) -> Section:
    def shown(value: Decimal | float) -> str:
        return amount(value) if isinstance(value, Decimal) else number(round(value, 8))

    own = {name: shown(row[name]) for name in step if row.get(name) is not None}
    width = max(map(len, own.values()), default=0)
    return Section(
        title, [(step[name][0], text.rjust(width), step[name][1]) for name, text in own.items()]
    )
