"""Finds a policy in a stored run, and says how it was valued or why it was not."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl

from valuation.actuarial.calendar import age_at_issue
from valuation.audit import payments
from valuation.audit.company_tables import cash_value_sections, own_rate_sections
from valuation.audit.derivation import derivation, off_table_derivation
from valuation.audit.gross_premium import gpv_sections, reinsurance_sections
from valuation.audit.ifrs17 import cover_section
from valuation.audit.sections import Section, table
from valuation.basis import entry_in_words
from valuation.basis.product_in_words import in_words
from valuation.basis.resolved import Basis
from valuation.common.money import as_money
from valuation.common.text import amount
from valuation.common.vocabulary import ENDINGS
from valuation.errors import ValuationError
from valuation.movement.net_premium_lines import CEDED, LINES
from valuation.net_premium.book import Book
from valuation.net_premium.reserves import AMOUNTS, IN_CENTS, in_period
from valuation.policy.fields import COLUMNS, INPUTS
from valuation.portfolio.doubt_kinds import WORDS
from valuation.portfolio.matching import Matcher, Rule
from valuation.store.records import Records, scan
from valuation.store.run import Run
from valuation.store.upgrade.rows import has_covers

_NOT_IN_FORCE = {
    "not_yet_issued": "it was issued after the valuation date",
    "maturity": "it has matured",
    "expiry": "its cover has expired",
    "death": "it ended by death",
    "surrender": "it was surrendered",
    "lapse": "it lapsed",
    "claimed": "it ended by a claim on its event",
}


def explain(
    run: Run, policy_id: str, coverage: str | None = None, by_month: bool = False
) -> list[Section]:
    """For each of the policy's covers, or for the one named."""
    run.check_present()
    sections: list[Section] = []
    records = Records.of(run)
    basis = records.basis
    # Reading them by partition would pass over the check of their files.
    run.parts("worked_out")
    run.parts("riders")
    for part, row in _places(run.parts("policies"), policy_id):
        inputs = records.policies(part, [*INPUTS, *basis.carried_columns], slice(row, row + 1))
        if coverage in (None, inputs["coverage"][0] or ""):
            policy = records.table("policies", part)[row : row + 1].collect()
            sections += _cover(run, basis, policy, inputs, by_month)
    faults = stored_rows(run, "rejects", policy_id, coverage)
    sections += [_rejection(run, policy_id, faults)] if faults.height else []
    if (moved := stored_rows(run, "policy_movement", policy_id, coverage)).height:
        moved = as_money(moved, [name for name in (*LINES, *CEDED) if name in moved])
        sections += [_movement(run, one) for one in moved.to_dicts()]
    if not sections:
        cover = "" if coverage is None else f", coverage '{coverage}',"
        raise ValuationError(
            f"Policy '{policy_id}'{cover} is not in the run for {run.date}. Its id must be exact, "
            "leading zeros included; --date chooses another date."
        )
    return sections


def stored_rows(run: Run, name: str, policy_id: str, coverage: str | None) -> pl.DataFrame:
    """A policy's rows in one of the run's tables. An empty `coverage` is the cover with none."""
    parts = run.parts(name)
    found = (scan(parts[part]).slice(row, 1).collect() for part, row in _places(parts, policy_id))
    rows = [row.with_columns(pl.selectors.enum().cast(pl.String)) for row in found]
    whole = pl.concat([*rows, pl.DataFrame(schema={"coverage": pl.String})], how="diagonal")
    if coverage is None or not has_covers(run.manifest.format_version):
        return whole
    return whole.filter(pl.col("coverage").fill_null("") == coverage)


def _places(parts: list[Path], policy_id: str) -> list[tuple[int, int]]:
    # The ids alone are searched first, which spares decoding every other column.
    ids = (scan(part).select("policy_id").with_row_index() for part in parts)
    searches = pl.collect_all(
        found.filter(policy_id=pl.lit(policy_id)).select("index") for found in ids
    )
    return [(part, row) for part, rows in enumerate(searches) for row in rows["index"]]


def _cover(
    run: Run, basis: Basis, policy: pl.DataFrame, inputs: pl.DataFrame, by_month: bool
) -> Iterator[Section]:
    record = policy.row(0, named=True)
    key = record["policy_id"], inputs["coverage"][0] or ""
    yield _record(run, record)
    if record["basis"]:
        yield _matching(policy, basis)
    if reason := record["exclusion"]:
        cause = _NOT_IN_FORCE.get(reason, "the basis leaves it to be valued elsewhere")
        if record["exit_date"] and reason == ENDINGS.get(record["status"]):
            cause += f" on {record['exit_date']}"
        result = f"Excluded ({reason}): {cause}, so it holds no reserve."
        yield Section("Not in force", [("Result", result)])
    else:
        stored = Records.of(run).as_current("reserves", stored_rows(run, "reserves", *key).lazy())
        in_cents = stored.collect()
        (held,) = as_money(in_cents, [name for name in IN_CENTS if name in in_cents]).to_dicts()
        book = Book.of(inputs, basis)
        yield from _valuation(run, book, record, held)
        yield from cash_value_sections(book, run.date)
        for gpv in stored_rows(run, "gpv", *key).iter_rows(named=True):
            yield from gpv_sections(book, run.date, gpv, by_month)
        for ceded in stored_rows(run, "reinsurance", *key).iter_rows(named=True):
            yield from reinsurance_sections(book, run.date, ceded, by_month)
    for claim in stored_rows(run, "claims_pending", *key).iter_rows(named=True):
        how = "an estimate" if claim["is_estimate"] else "its claim_amount, or else its benefit"
        lines = [("gross", f"{amount(claim['gross'])}, {how}"), ("ceded", amount(claim["ceded"]))]
        yield Section("Pending claim, held in provisions", lines)
    for grouped in stored_rows(run, "ifrs17_covers", *key).iter_rows(named=True):
        if grouped["group"] is not None:
            yield cover_section(grouped)
    if (doubts := stored_rows(run, "doubts", *key)).height:
        yield Section("Doubts", [(kind, f"A policy {WORDS[kind]}.") for kind in doubts["kind"]])


def _valuation(
    run: Run, book: Book, record: dict[str, Any], held: dict[str, Any]
) -> Iterator[Section]:
    basis, priced = book.basis, book.priced
    if book.off_table.height:
        if book.off_table.select(basis.is_host | basis.is_fund_rider).item():
            product = basis.products.all[book.off_table["definition"][0]]
            yield Section("Product", [(record["product"], in_words(product, basis))])
        placed = in_period(book.off_table, basis, pl.lit(run.date))
        yield off_table_derivation(placed.row(0, named=True), record, held)
    else:
        product = basis.products.all[priced.policies["definition"][0]]
        if product in basis.products.defined:
            yield Section("Product", [(record["product"], in_words(product, basis))])
            yield table(payments.NOTE, payments.payments_by_year(priced, basis))
        yield from own_rate_sections(book)
        yield from derivation(priced, priced.at(run.date), record, held)
    again = book.reserves(run.date).row(0, named=True)
    if differences := [
        (n, f"{again[n]} now, {held[n]} stored")
        for n in AMOUNTS
        if held.get(n) is not None and again[n] != held[n]
    ]:
        yield Section("WARNING: this derivation does not reach the stored run", differences)


def _movement(run: Run, moved: dict[str, Any]) -> Section:
    where = ", ".join(filter(None, [moved["coverage"], moved["product"], moved["currency"]]))
    title = f"Movement since {run.manifest.opening_date}" + (f" ({where})" if where else "")
    shown = [n for n in [*LINES, *CEDED] if moved.get(n) or n in ("opening", "closing")]
    return Section(
        title, [("event", moved["event"]), *((n, amount(moved[n])) for n in shown)], True
    )


def _rejection(run: Run, policy_id: str, faults: pl.DataFrame) -> Section:
    lines = [
        (f"{file}, line {line}", f"{reason}: {value!r}" if value else reason)
        for file, line, reason, value in faults["file", "line", "reason", "value"].rows()
    ]
    return Section(f"Policy {policy_id} was rejected at {run.date}, and is in no total", lines)


def _record(run: Run, record: dict[str, Any]) -> Section:
    lines = [("Run", run.id), ("Source", f"{record['file']}, line {record['line']}")]
    for name in COLUMNS[1:]:
        if (value := record.get(name)) is not None:
            lines.append(
                (name, amount(value) if name in ("sum_assured", "cash_value") else str(value))
            )
    return Section(f"Policy {record['policy_id']} at {run.date}", lines)


def _matching(policy: pl.DataFrame, basis: Basis) -> Section:
    name = policy["basis"][0]
    entry = basis.entry(name)
    description = entry_in_words.in_words(entry, basis)
    lines = [*_entries_tried(policy, basis, name), ("Assumptions", description)]
    for age, birth in ("issue_age", "birth_date"), ("issue_age_2", "birth_date_2"):
        if (years := policy[age][0]) is not None:
            by_birth = age_at_issue(pl.col(birth), pl.col("issue_date"), entry.age_basis)
            agrees = policy.select(by_birth).item() == years
            source = (
                f"age {entry.age_basis} birthday at issue" if agrees else "as the file gives it"
            )
            lines.append((age, f"{years}, {source}"))
    return Section(f"Basis: {name}", lines)


def _entries_tried(policy: pl.DataFrame, basis: Basis, chosen: str) -> Iterator[tuple[str, str]]:
    matcher = Matcher(policy, {column.name: column for column in policy}, "The run")
    for entry in basis.entries:
        needs = entry_in_words.conditions(entry.match)
        if entry.name == chosen:
            yield entry.name, f"matches: {needs}"
            return
        met = matcher.conditions(Rule(entry.name, entry.match))
        failed = ", ".join(key for key in met if not met[key][0]) or "age or spelling"
        yield entry.name, f"does not match on {failed} (it is for {needs})"
