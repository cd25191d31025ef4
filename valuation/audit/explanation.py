"""Finds a policy in a stored run, and says how it was valued or why it was not."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl

from valuation.actuarial.calendar import age_at_issue
from valuation.audit.derivation import Section, derivation
from valuation.basis import wording
from valuation.basis.resolved import Basis, saved_basis
from valuation.engine.curves import Curves, distinct_statuses, typed_statuses
from valuation.engine.reserves import AMOUNTS, price, reserve_rows
from valuation.errors import ValuationError
from valuation.portfolio.columns import COLUMNS
from valuation.portfolio.matching import Matcher
from valuation.store.runs import Run
from valuation.text import amount
from valuation.vocabulary import PLANS

_NOT_IN_FORCE = {
    "not_yet_issued": "it was issued after the valuation date",
    "maturity": "it has matured",
    "expiry": "its cover has expired",
    "death": "it ended by death",
    "surrender": "it was surrendered",
    "lapse": "it lapsed",
}


def explain(run: Run, policy_id: str) -> list[Section]:
    run.check_present()
    found = _rows(run.folder / "policies", policy_id)
    if found is None:
        return [_rejection(run, policy_id)]
    part, stored_policy = found
    basis = saved_basis(run.folder)
    policy = typed_statuses(stored_policy, basis).cast({"plan": pl.Enum(PLANS)})
    record = policy.row(0, named=True)
    sections = [_record(run, record), _matching(policy, basis)]
    if reason := record["exclusion"]:
        when = (
            f" on {record['exit_date']}"
            if record["exit_date"] and reason == record["status"]
            else ""
        )
        why = f"Excluded ({reason}): {_NOT_IN_FORCE[reason]}{when}, so it holds no reserve."
        return [*sections, Section("Not in force", [("Result", why)])]
    priced = price(policy.with_columns(doubts=0), _stored_curves(run, policy, basis), basis)
    valued = priced.at(run.date)
    stored = _scan(run.folder / "reserves" / part.name).filter(policy_id=pl.lit(policy_id))
    held = stored.select(AMOUNTS).collect().row(0, named=True)
    sections += derivation(priced, valued, record, held)
    again = reserve_rows(valued, run.date).select(AMOUNTS).row(0, named=True)
    if differences := [
        (n, f"{again[n]} now, {held[n]} stored") for n in held if again[n] != held[n]
    ]:
        sections.append(
            Section("WARNING: this derivation does not reach the stored run", differences)
        )
    return sections


def _scan(source: Path | list[Path]) -> pl.LazyFrame:
    return pl.scan_parquet(source, glob=False, hive_partitioning=False)


def _parts(folder: Path) -> list[Path]:
    return sorted(folder.glob("*.parquet"))


def _rows(folder: Path, policy_id: str) -> tuple[Path, pl.DataFrame] | None:
    # The ids alone are searched first, which spares decoding every other column.
    parts = _parts(folder)
    ids = (_scan(part).select("policy_id").with_row_index() for part in parts)
    searches = [found.filter(policy_id=pl.lit(policy_id)).select("index") for found in ids]
    for part, rows in zip(parts, pl.collect_all(searches), strict=True):
        if rows.height:
            return part, _scan(part).slice(rows.item(), 1).collect()
    return None


def _stored_curves(run: Run, policy: pl.DataFrame, basis: Basis) -> Curves:
    wanted = distinct_statuses(policy)
    for part in _parts(run.folder / "statuses"):
        statuses = typed_statuses(_scan(part).collect(), basis)
        status = statuses.join(wanted, wanted.columns, "semi", nulls_equal=True)
        if status.height:
            columns = _scan(run.folder / "commutation" / part.name)
            return Curves.of(status, columns.filter(status_id=status["status_id"][0]).collect())
    raise ValuationError(f"Run {run.id} is damaged. Check it with `valuation runs --verify`.")


def _rejection(run: Run, policy_id: str) -> Section:
    faults = _scan(_parts(run.folder / "rejects")).filter(policy_id=pl.lit(policy_id)).collect()
    if faults.is_empty():
        raise ValuationError(
            f"Policy '{policy_id}' is not in the run for {run.date}. Its id must be exact, "
            "leading zeros included; --date chooses another date."
        )
    return Section(
        f"Policy {policy_id} was rejected at {run.date}, and is in no total",
        [
            (
                f"{f['file']}, line {f['line']}",
                f["reason"] + (f": {f['value']!r}" if f["value"] else ""),
            )
            for f in faults.iter_rows(named=True)
        ],
    )


def _record(run: Run, record: dict[str, Any]) -> Section:
    lines = [("Run", run.id), ("Source", f"{record['file']}, line {record['line']}")]
    for name in COLUMNS[1:]:
        if (value := record[name]) is not None:
            lines.append(
                (name, amount(value) if name in ("sum_assured", "cash_value") else str(value))
            )
    return Section(f"Policy {record['policy_id']} at {run.date}", lines)


def _matching(policy: pl.DataFrame, basis: Basis) -> Section:
    name = policy["basis"][0]
    entry = basis.entry(name)
    description = wording.in_words(entry, basis.tables[name].title)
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
        if entry.name == chosen:
            yield entry.name, f"matches: {wording.conditions(entry.match)}"
            return
        failed = [key for key, met in matcher.conditions(entry).items() if not met[0]]
        needs = wording.conditions(entry.match)
        yield entry.name, f"does not match on {', '.join(failed) or 'age'} (it is for {needs})"
