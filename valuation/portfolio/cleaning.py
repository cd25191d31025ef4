"""From a block of cells to accepted policies and rejects. Every row ends as one or the other."""

from collections import Counter
from dataclasses import dataclass
from datetime import date

import polars as pl

from valuation.basis.keyed_table import TIME_KEYS
from valuation.basis.resolved import Basis
from valuation.common import limits
from valuation.common.frames import scattered
from valuation.common.money import MONEY, as_money, in_whole_cents
from valuation.common.vocabulary import AGE_BASES
from valuation.errors import ValuationError, suggestion
from valuation.files.cells import as_text, tidy
from valuation.net_premium.terms import on_original_terms
from valuation.policy.fields import COLUMNS, INPUTS, KEY, KEY_PREFIX, POLICIES, WORKED_OUT
from valuation.portfolio import doubts
from valuation.portfolio.amounts_for_some import amount_checks, with_amounts
from valuation.portfolio.ceding import with_treaties
from valuation.portfolio.checks import Check, all_checks, given, in_force, needs_deficiency_test
from valuation.portfolio.checks import worked_out as shared_test
from valuation.portfolio.columns import Layout, typed_name
from valuation.portfolio.conventions import Conventions, Evidence
from valuation.portfolio.field_reader import FieldReader
from valuation.portfolio.fund_checks import PREMIUM_COLUMNS, fund_checks
from valuation.portfolio.gpv_checks import gpv_checks, table_checks
from valuation.portfolio.hosts import host_checks, with_hosts
from valuation.portfolio.ifrs17_checks import ifrs17_checks
from valuation.portfolio.matching import Matcher, Rule
from valuation.portfolio.non_policies import TOTALLED
from valuation.portfolio.product_checks import product_checks
from valuation.portfolio.product_terms import with_fully_paid, with_premium_scales, with_products
from valuation.portfolio.reading import checks_of_text, typed
from valuation.portfolio.terms import (
    has_two_lives,
    is_pending,
    premiums_paid,
    state,
    with_ages_and_terms,
    with_exclusion,
)

REJECTS = pl.Schema(
    {"file": pl.String(), "line": pl.Int64()}
    | dict.fromkeys(["policy_id", "field", "value", "reason", "coverage"], pl.String())
)
KEY_SEPARATOR = "\x1f"
# Of business that is valued elsewhere, only these must be sound.
_ALWAYS_CHECKED = ("policy_id", "coverage", "sum_assured")


@dataclass(frozen=True)
class Cleaned:
    policies: pl.DataFrame
    worked_out: pl.DataFrame
    rejects: pl.DataFrame
    # A row for each row read: its line, key, currency, amounts and whether `rejected`.
    rows: pl.DataFrame
    evidence: Evidence
    conventions: Conventions
    # What only the reading can count, for `usage`.
    counts: Counter[tuple[str, ...]]

    @property
    def inputs(self) -> pl.DataFrame:
        return self.policies[[n for n in INPUTS if n in POLICIES]].hstack(self.worked_out)


def clean(
    cells: pl.DataFrame,
    layout: Layout,
    basis: Basis,
    as_at: date,
    conventions: Conventions | None = None,
    duplicates: pl.Series | None = None,
    strays: pl.DataFrame | None = None,
) -> Cleaned:
    """With no `conventions`, the block is read by those that its own rows suggest."""
    reader = FieldReader(cells, layout, basis.settings.input)
    needs_currency = "currency" in (conventions or {})
    rows, conventions = typed(reader, conventions)
    reader.note("currency", "given", rows["currency"].is_not_null(), "currency")
    needs_currency = needs_currency or bool(reader.evidence.kinds("currency"))
    others = {name: tidy(cells[f"c{at}"], [""]) for name, at in layout.others.items()}
    rows = with_products(rows, reader, basis.products, as_at)
    rows = _with_terms(_matched(rows, Matcher(rows, others, layout.label), basis), basis, as_at)
    rows = with_hosts(rows, strays, basis)
    rules = [Rule(f"Gpv entry '{entry.name}'", entry.match) for entry in basis.settings.gpv]
    rows = rows.with_columns(gpv=Matcher(rows, others, layout.label).first_match(rules))
    keys = _table_keys(rows, others, layout, basis)
    rows, conventions = with_amounts(rows.with_columns(keys), reader, conventions, basis)
    rows, ceding = with_treaties(rows, Matcher(rows, others, layout.label), basis)
    rows = with_premium_scales(rows, basis)
    checks = [
        *amount_checks(rows, basis),
        *gpv_checks(rows, basis),
        *table_checks(rows, basis),
        *ifrs17_checks(Matcher(rows, others, layout.label), basis, as_at),
        *all_checks(rows, basis, as_at),
        *product_checks(rows, basis),
        *fund_checks(rows, basis),
        *host_checks(rows),
        *checks_of_text(reader, rows),
    ]
    if basis.products.have("is_fund_rider"):
        premium_is_read = shared_test(rows, ~basis.is_fund_rider)
        checks = [
            check._replace(fails=check.fails & premium_is_read)
            if check.field in PREMIUM_COLUMNS
            else check
            for check in checks
        ]
    if needs_currency:
        conventions = conventions | {"currency": "given"}
        reason = "is empty, though other rows have one; [input.fixed] gives one to a whole file"
        checks.append(Check("currency", ~given("currency") & (in_force | is_pending), reason))
    if basis.settings.exclude:
        ours = pl.col("left_to_others").is_null()
        checks = [
            check if _always_applies(check) else check._replace(fails=check.fails & ours)
            for check in checks
        ]
    if duplicates is not None:
        repeated = cover_key(rows).is_in(duplicates.implode())
        checks.append(Check("policy_id", pl.lit(repeated), "is on more than one row"))
    rejects = _faults(rows, checks, reader)

    rows = rows.with_columns(doubts=doubts.of_records(rows, basis))
    rows = _with_money(rows, ["sum_assured", "cash_value"], reader).with_columns(
        pl.when("uses_second_life").then(pl.col("sex_2", "birth_date_2", "issue_age_2")),
        file=pl.lit(layout.label, pl.Enum([layout.label])),
        rejected=pl.col("line").is_in(rejects["line"].implode()),
    )
    # A column with no heading and no content is only a closing separator.
    kept = {
        name: column
        for name, column in others.items()
        if layout.header[layout.others[name]] or column.null_count() < column.len()
    }
    policies = rows.select(POLICIES).hstack(
        [column.alias(name) for name, column in kept.items()]
        + [rows[typed_name(name, kind)] for name, kind, _ in layout.typed]
    )
    worked_out = rows[[*WORKED_OUT, *basis.key_columns]]
    return Cleaned(
        policies.filter(~rows["rejected"]) if rejects.height else policies,
        worked_out.filter(~rows["rejected"]) if rejects.height else worked_out,
        rejects,
        rows.select("file", "line", *KEY, "currency", *TOTALLED, "rejected"),
        reader.evidence,
        conventions,
        ceding + _filled(rows, others, layout, basis) + _to_test(rows, basis),
    )


def cover_key(rows: pl.DataFrame) -> pl.Series:
    """One text for each policy's id with its coverage."""
    if not rows["coverage"].count():
        return rows["policy_id"]
    both = pl.concat_str(KEY, separator=KEY_SEPARATOR)
    return rows.select(pl.coalesce(both, "policy_id")).to_series()


def _filled(
    rows: pl.DataFrame, others: dict[str, pl.Series], layout: Layout, basis: Basis
) -> Counter[tuple[str, ...]]:
    """How many rows fill each column that is read; and what shows the unit of some amounts."""
    found: Counter[tuple[str, ...]] = Counter()
    for name in layout.columns_read(basis.columns_named):
        is_field = f"given_{name}" in rows
        found["filled", name] = (
            int(rows[f"given_{name}"].sum()) if is_field else others[name].count()
        )
    for name in (name for name in ("cash_value", "bonus") if found["filled", name]):
        amounts = rows[name].cast(pl.Float64)
        found["above 0", name], found["sum", name] = int((amounts > 0).sum()), int(amounts.sum())
    return found


def _to_test(rows: pl.DataFrame, basis: Basis) -> Counter[tuple[str, ...]]:
    """By entry: the covers that need a gross premium for a deficiency, and those that have one."""
    found: Counter[tuple[str, ...]] = Counter()
    if any(entry.deficiency for entry in basis.entries):
        needing = rows.select(
            "basis", "gross_premium", needs=in_force & needs_deficiency_test(basis)
        )
        by_entry = (
            needing.filter("needs").group_by("basis").agg(pl.len(), pl.count("gross_premium"))
        )
        for name, count, having in by_entry.iter_rows():
            found["need a premium", name], found["have a premium", name] = count, having
    return found


def _table_keys(
    rows: pl.DataFrame, others: dict[str, pl.Series], layout: Layout, basis: Basis
) -> list[pl.Series]:
    """The further columns that the company's tables are keyed by."""
    typed = [typed_name(name, kind) for name, kind, _ in layout.typed]
    known = {name: rows[name] for name in (*COLUMNS, *typed)} | others
    if unknown := [key for key in basis.table_keys if key not in known]:
        raise ValuationError(
            "\n".join(
                f"{basis.table_keys[key]}: the key {key} is no column of {layout.label}. "
                + suggestion(key, [*known, "issue_year", *TIME_KEYS])
                for key in unknown
            )
        )
    keys = (known[key].alias(KEY_PREFIX + key) for key in basis.table_keys)
    return [key.cast(pl.String) if key.dtype == pl.Enum else key for key in keys]


def _matched(rows: pl.DataFrame, matcher: Matcher, basis: Basis) -> pl.DataFrame:
    """Adds the basis entry or, for business that is valued elsewhere, the reason in its place."""
    rules = basis.settings.exclude
    reasons = pl.Series([rule.reason for rule in rules], dtype=basis.exclusions)
    rule = matcher.first_match([Rule(f"Exclusion '{r.reason}'", r.match, "nearest") for r in rules])
    entry = matcher.first_match(list(map(Rule.of, basis.entries)))
    return rows.with_columns(
        left_to_others=reasons.gather(rule) if rules else pl.lit(None, basis.exclusions),
        basis=basis.assumptions["basis"].gather(entry.set(rule.is_not_null(), None)),
    )


def _with_terms(rows: pl.DataFrame, basis: Basis, as_at: date) -> pl.DataFrame:
    age_bases = pl.Series([entry.age_basis for entry in basis.entries], dtype=pl.Enum(AGE_BASES))
    rows = with_ages_and_terms(rows, age_bases.gather(rows["basis"].to_physical()))
    rows = with_fully_paid(_with_yearly_premium(with_exclusion(rows, basis, as_at)), basis)
    # A survivor's life is needed while the policy is valued on it, and kept for the movement after.
    second_rate = pl.lit(None, pl.Float64)
    if rows["sex_2"].count():
        second_rate = basis.first_rate("sex_2", "issue_age_2")
    needed = pl.col("exclusion").is_null() & (state != "dead")
    survivor = (basis.products.trait("survivor") > 0) & (needed | second_rate.is_not_null())
    stopped = ~rows.select(on_original_terms).to_series()
    return rows.with_columns(
        scattered(rows.filter(stopped).select(premiums_paid=premiums_paid(as_at)), stopped),
        first_rate=basis.first_rate("sex", "issue_age"),
        first_rate_2=second_rate,
        uses_second_life=has_two_lives | survivor.fill_null(False),
    )


def _with_money(rows: pl.DataFrame, columns: list[str], reader: FieldReader) -> pl.DataFrame:
    """Notes any amount that had part of a cent."""
    given = [name for name in columns if rows[name].count()]
    usable = (pl.when(pl.col(c).is_between(0, limits.AMOUNT)).then(pl.col(c) * 100) for c in given)
    exact = rows.select(usable)
    for column in (rounded := in_whole_cents(exact)):
        reader.note("rounded", column.name, (column - exact[column.name]).abs() > 0.4, column.name)
    absent = {name: pl.lit(None, MONEY) for name in columns if name not in given}
    return rows.with_columns(*as_money(rounded, given), **absent)


def _always_applies(check: Check) -> bool:
    may_be_empty = check.field == "sum_assured" and check.reason == "is empty"
    return check.field in _ALWAYS_CHECKED and not may_be_empty


def _with_yearly_premium(rows: pl.DataFrame) -> pl.DataFrame:
    """Cover of a year or less keeps its frequency. Otherwise one whole year's premium is single."""
    once = (pl.col("premium_term") == 1) & pl.col("term").ne_missing(1)
    once &= pl.col("premium_term_months").is_null()
    unpaid = pl.col("premium_term_as_given") == 0
    instalments = pl.when(once | unpaid).then(1).otherwise("premium_frequency")
    return rows.with_columns(
        pl.coalesce("gross_premium", pl.col("instalment_premium") * instalments),
        premium_frequency=pl.when(unpaid).then(1).otherwise("premium_frequency"),
        is_single=(once | unpaid | pl.col("single_premium")).fill_null(False),
        frequency_as_given="premium_frequency",
    )


def _faults(rows: pl.DataFrame, checks: list[Check], reader: FieldReader) -> pl.DataFrame:
    failed = rows.with_columns(
        check.fails.alias(f"check_{number}") for number, check in enumerate(checks)
    )[:, rows.width :].get_columns()
    found = []
    width = len(reader.layout.header)
    if (counts := reader.cells.get_column("cell_count", default=None)) is not None:
        # The cells of such a row may have shifted, so its other faults would only mislead.
        failed = [mask & (counts == width) for mask in failed]
        for mask, word in (counts < width, "fewer"), (counts > width, "more"):
            reason = f"has {word} cells than the header's {width}"
            found.append(_fault_rows(rows, mask, "row", counts, reason))
    for check, mask in zip(checks, failed, strict=True):
        if mask.any():
            at = reader.layout.others.get(check.field)
            is_extra = at is not None and check.field not in reader.positions
            value = reader.cells[f"c{at}"] if is_extra else reader.raw(check.field)
            value = value if check.values is None else check.values
            found.append(_fault_rows(rows, mask, check.field, value, check.reason))
    if not found:
        return REJECTS.to_frame()
    faults = pl.concat(found).sort("line", maintain_order=True)
    return faults.with_columns(file=pl.lit(reader.layout.label)).select(REJECTS.names())


def _fault_rows(
    rows: pl.DataFrame, mask: pl.Series, field: str, values: pl.Series, reason: str
) -> pl.DataFrame:
    return (
        rows.select("line", *KEY)
        .filter(mask)
        .with_columns(
            field=pl.lit(field),
            value=as_text(values.filter(mask)).str.head(200),
            reason=pl.lit(reason if field == "basis" else f"{field} {reason}"),
        )
    )
