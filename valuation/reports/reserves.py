"""The reports on the reserves at the date, on each measure."""

from collections.abc import Iterator

import polars as pl

from valuation.basis.entry_in_words import standard
from valuation.cash_flows.gross_premium import unused_columns
from valuation.cash_flows.model import FLOWS, net_outgo
from valuation.common.messages import Message, joined
from valuation.reports.presentation import code_of
from valuation.reports.queries import OPTIONAL, Queries
from valuation.reports.report import DIMENSIONS, Report
from valuation.store.records import Records

_NET, _GROSS = "Net premium reserves", "Gross premium reserves"


def reserve_reports(queries: Queries) -> Iterator[Report]:
    subject, basis = queries.subject, queries.subject.basis
    yield from _net_premium(queries)
    if basis.gpv:
        yield from _gross_premium(queries)
    if basis.products.have("has_bonus"):
        note = (
            "Declared bonuses are part of the net premium reserve. Future bonuses are part of "
            "the best estimate, which has both."
        )
        sheet = _GROSS if subject.leads_with_gpv else _NET
        yield queries.report("bonuses", "Bonuses", note, sheet=sheet, totalled=True)
    for column in dict.fromkeys([*DIMENSIONS, *subject.group_by]):
        yield _by(column, queries)
    if subject.with_policies:
        rows = queries.rows("policies", leads_with_gpv=subject.leads_with_gpv)
        yield Report("policies", "Policies", rows, sheet="Policies", on_page=None, totalled=True)


def _net_premium(queries: Queries) -> Iterator[Report]:
    yield queries.report("liability", "Net premium reserve")
    yield queries.report("liabilities", "Liabilities in full")
    yield _standards(queries)
    yield Report(
        "methods",
        "Methods side by side",
        queries.rows("methods", methods=queries.subject.settings.methods),
        "Basic reserves, as if each method applied throughout, and what each releases against "
        "net level. Zillmer covers only the policies whose basis has a Zillmer rate.",
        sheet=_NET,
        worded=("method",),
    )


def _standards(queries: Queries) -> Report:
    """Each is described by one entry that has it, of either run, and by its years of issue."""
    subject, rows, described = queries.subject, queries.rows("standards"), list[str]()
    for name, is_now, years, description in rows["entry", "is_now", "years", "description"].rows():
        basis = (
            subject.basis if is_now or not subject.opening else Records.of(subject.opening).basis
        )
        entry = next((one for one in basis.entries if one.name == name), None)
        words = standard(entry, basis.tables[name].title) if entry else Message(description)
        described.append(joined([words, years]) if years else words)
    return Report(
        "standards",
        "By valuation standard",
        rows.drop("entry", "is_now", "years"),
        "Net premium reserves by mortality, interest, method, age basis and years of issue.",
        sheet=_NET,
        totalled=True,
        messages={"description": described},
        has_memos=True,
    )


def _by(column: str, queries: Queries) -> Report:
    subject, words, is_usual = queries.subject, column.replace("_", " "), column in DIMENSIONS
    rows = queries.rows(
        "by_dimension" if is_usual else "by_column",
        grouped_by=column,
        has_riders=subject.has_riders,
    )
    rows = rows if subject.has_riders else rows.drop(rows.columns[-1])
    is_taken = column in [*rows.drop(rows.columns[1]).columns, *OPTIONAL]
    net, gross = ("reserve", "ceded", "opening_reserve"), ("gpv_reserve", "opening_gpv_reserve")
    return Report(
        f"by_{column}",
        Message("By " + words) if is_usual else Message("By {column}", column=words),
        rows.rename({rows.columns[1]: f"{column}_group" if is_taken else column}),
        sheet="Analyses",
        totalled=True,
        worded=("plan",),
        # The page has room for only the measure that is held.
        wide=("net", *(net if subject.leads_with_gpv else gross)),
    )


def _gross_premium(queries: Queries) -> Iterator[Report]:
    basis = queries.subject.basis
    yield queries.report(
        "gpv_by_product",
        "Gross premium by product",
        "The shortfall is what a product's gross premium reserve has over its net premium reserve.",
        sheet=_GROSS,
        totalled=True,
        has_memos=True,
    )
    yield _parts(queries)
    yield _cash_flows(queries)
    ceded = queries.report(
        "reinsurance",
        "Reinsurance by treaty",
        "The gross premium reserve of each treaty's covers. What is ceded is the asset.",
        sheet="Reinsurance by treaty",
        totalled=True,
    )
    if basis.treaties or (ceded.rows["ceded"] != 0).any():
        yield ceded


def _parts(queries: Queries) -> Report:
    """What goes out, less what comes in; the covers that are not projected; and the margins."""
    totals, unused = queries.rows("gpv_parts"), unused_columns(queries.subject.basis)
    values = {
        code_of(flow.label): pl.col(f"pv_{flow.column}") * (-1 if flow.is_income else 1)
        for flow in sorted(FLOWS, key=lambda flow: flow.is_income)
        if flow.column not in unused
    }
    lines = totals.select("currency", **values).hstack(
        totals.select(pl.exclude("currency", "^pv_.*$"))
    )
    rows = lines.unpivot(index="currency", variable_name="line", value_name="amount")
    return Report(
        "gpv_parts",
        "Parts of the gross premium reserve",
        rows.drop_nulls("amount").sort("currency", nulls_last=True, maintain_order=True),
        "Present values are without margins.",
        sheet=_GROSS,
        worded=("line",),
    )


def _cash_flows(queries: Queries) -> Report:
    rows = queries.rows("gpv_cash_flows")
    outgo = [flow for flow in FLOWS if not flow.is_income]
    rows = rows.with_columns(
        benefits=pl.sum_horizontal(flow.column for flow in outgo if not flow.is_cost),
        costs=pl.sum_horizontal(flow.column for flow in outgo if flow.is_cost),
        net_outgo=net_outgo(rows.drop("currency", "year")),
    )
    return Report(
        "gpv_cash_flows",
        "Expected cash flows",
        rows.select(pl.exclude("event", "charges"), "event", "charges").drop(
            unused_columns(queries.subject.basis), strict=False
        ),
        "Without margins or discount. Year 1 is the first twelve months.",
        sheet="Expected cash flows",
        totalled=True,
        wide=tuple(flow.column for flow in outgo),
        page_rows=10,
    )
