"""The IFRS 17 tables: each in total, and by portfolio or by treaty."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import polars as pl

from valuation.common.messages import Message, joined
from valuation.common.text import amounts
from valuation.common.vocabulary import NOT_MEASURED, SHORT_COVER
from valuation.ifrs17.disclosures.register import DISCLOSURES, PROFIT_TOTALS
from valuation.ifrs17.groups import CLASSES
from valuation.reports.queries import Queries
from valuation.reports.report import Report
from valuation.reports.subject import Subject

_NEGATIVE = Message(
    "Some revenue is negative: a loss component that is larger than the group's remaining claims "
    "and expenses takes more than all of them out of revenue, and out of expenses too."
)
_INCOME = Message("Income is positive. There is no investment income here.")
_LEFT_OUT = Message("What is not measured is in no other line, and is shown at its provisions.")
_ASSET = Message("An asset is positive.")
_RELEASE = Message("Today's CSM by future coverage units, with no interest (109).")
_INFERRED = Message("What is from the extracts alone is inferred, with expenses as assumed.")
_STATEMENTS, _CSM, _HELD = "IFRS 17: Statements", "IFRS 17: CSM", "IFRS 17: Reinsurance"
_RECONCILIATIONS, _PAYMENTS = "IFRS 17: Reconciliations", "IFRS 17: Actual payments"
_line = pl.col("line")


class _Shown(NamedTuple):
    title: str
    sheet: str
    note: str = ""
    total_lines: tuple[str, ...] = ()


# fmt: off
_TABLES = {
    "profit": _Shown(Message("Profit or loss"), _STATEMENTS, _INCOME, PROFIT_TOTALS),
    "revenue": _Shown(Message("Revenue"), _STATEMENTS,
        Message("Paragraph 106."), ("insurance_revenue",)),
    "coverage": _Shown(Message("Coverage and claims"), _RECONCILIATIONS,
        Message("The liability for remaining coverage and for incurred claims (100, 103, 105).")),
    "components": _Shown(Message("Components"), _RECONCILIATIONS,
        Message("The same liability, by what it is measured from (101, 104, 105).")),
    "csm_release": _Shown(Message("CSM release"), _CSM, _RELEASE),
    "new_contracts": _Shown(Message("New contracts"), _CSM,
        Message("At issue, on locked-in curves (107, 108)."), ("increase_in_liability",)),
    "sources": _Shown(Message("Actual payments"), _PAYMENTS, _INFERRED),
    "reinsurance_coverage": _Shown(Message("Reinsurance coverage and claims"), _HELD, _ASSET),
    "reinsurance_components": _Shown(Message("Reinsurance components"), _HELD, _ASSET),
    "reinsurance_allocation": _Shown(Message("Allocation of reinsurance premiums"), _HELD,
        total_lines=("reinsurance_allocation",)),
    "reinsurance_csm_release": _Shown(Message("Reinsurance CSM release"), _HELD, _RELEASE),
    "reinsurance_new_contracts": _Shown(Message("New reinsurance"), _HELD, _ASSET,
        ("losses_recovered",)),
    "reinsurance_sources": _Shown(Message("Actual reinsurance payments"), _HELD, _INFERRED),
}
# fmt: on
_CSM_STEPS = [
    "opening",
    "new_contracts",
    "finance",
    "changes_in_estimates",
    "csm_release",
    "closing",
]  # fmt: skip
_RESULTS = ["revenue", "service_expenses", "finance"]
_RESULTS_OF_TREATIES = ["reinsurance_allocation", "reinsurance_recovered", "reinsurance_finance"]


def ifrs17_reports(queries: Queries) -> Iterator[Report]:
    subject = queries.subject
    if not (settings := subject.basis.ifrs17_at(subject.run.date)):
        return
    groups, lines = queries.rows("ifrs17_groups"), queries.rows("ifrs17_lines")
    position = queries.result_of("SELECT * EXCLUDE (valuation_date) FROM ifrs17_position")
    left_out = position.filter(_line.str.ends_with(NOT_MEASURED))
    yield _result(lines, left_out, has_period=subject.run.date > settings.transition)
    yield _groups(groups, "ifrs17_groups", Message("Groups"), "IFRS 17: Groups", subject)
    if lines["treaty"].count():
        held = queries.rows("ifrs17_reinsurance_groups")
        yield _groups(
            held, "ifrs17_reinsurance_groups", Message("Reinsurance held"), _HELD, subject
        )
    yield from _position(position, bool(left_out.height))
    yield from _csm_movement(lines)

    idle = [] if SHORT_COVER in groups["class"] else ["short_cover", "short_cover_result"]
    if not any(map(settings.has_oci, settings.portfolio)):
        idle += ["other_comprehensive_income", "comprehensive_income"]
    for name, shown in _TABLES.items():
        if name == "profit" and NOT_MEASURED in left_out["line"]:
            note = Message(
                "It leaves out {sums} of provisions, which are not measured.", sums=_gross(left_out)
            )
            shown = shown._replace(note=joined([shown.note, note]))
        yield from _disclosure(name, shown, lines.filter(~_line.is_in(idle).fill_null(False)), idle)
    if subject.settings.currency and len({*position["currency"], subject.settings.currency}) > 1:
        yield from _consolidated(queries, idle)
    yield from _payments(queries, lines)


def _gross(left_out: pl.DataFrame) -> str:
    return amounts(_totals(left_out.filter(line=NOT_MEASURED), "currency").rows())


def _totals(rows: pl.DataFrame, *by: str) -> pl.DataFrame:
    return rows.group_by(by).agg(pl.sum("amount")).sort(by)


def _result(lines: pl.DataFrame, left_out: pl.DataFrame, has_period: bool) -> Report:
    """For the first page: the period's result, and the balances that it leaves."""
    is_result = _line.is_in(["insurance_revenue", "service_result", "profit"])
    balances = lines.filter(pl.col("treaty").is_null(), line="closing")
    parts = [
        lines.filter(is_result, disclosure="profit"),
        balances.filter(part="csm").with_columns(position=100, line="part"),
        balances.filter(part="loss_component").with_columns(position=101, line="part"),
        left_out.with_columns(pl.col("position") + 200),
    ]
    rows = pl.concat(
        [one["currency", "position", "line", "amount"] for one in parts], how="vertical_relaxed"
    )
    note = joined(filter(None, [has_period and _INCOME, left_out.height and _LEFT_OUT]))
    rows = _totals(rows, "currency", "position", "line").drop("position")
    return Report("ifrs17_result", "IFRS 17", rows, note, worded=("line",), total_lines=("profit",))


def _groups(rows: pl.DataFrame, name: str, title: str, sheet: str, subject: Subject) -> Report:
    notes = [Message("The balance is for remaining coverage, and includes its part for losses.")]
    is_held = "treaty" in rows
    of_period = _RESULTS_OF_TREATIES if is_held else _RESULTS
    if rows[of_period[0]].count():
        notes.insert(0, Message("The period is from {day}.", day=subject.manifest.opening_date))
    else:
        rows = rows.drop(of_period)
    if "revenue" in rows and (rows["revenue"] < 0).any():
        notes.append(_NEGATIVE)
    return Report(
        name,
        _titled(title),
        rows,
        joined(notes),
        sheet=sheet,
        totalled=True,
        worded=("class",),
        own_words=set(rows["class"]) - {*CLASSES, SHORT_COVER, "transition"},
        wide=("pv", "ra", *of_period[1:], *(["covers"] if is_held else [])),
    )


def _position(rows: pl.DataFrame, has_left_out: bool) -> Iterator[Report]:
    if rows.is_empty():
        return
    note = Message("Each portfolio, and each treaty, is an asset or a liability as a whole (78).")
    total = Report(
        "ifrs17_position",
        _titled(Message("Balance sheet")),
        _totals(rows, "currency", "position", "line").drop("position"),
        joined([note, _LEFT_OUT]) if has_left_out else note,
        sheet=_STATEMENTS,
        worded=("line",),
    )
    names = ["currency", "line", "portfolio", *(["treaty"] if rows["treaty"].count() else [])]
    in_full = rows.sort("currency", "position", *names[2:]).select(*names, pl.selectors.decimal())
    yield from _with_parts(total, "portfolio", in_full)


def _csm_movement(lines: pl.DataFrame) -> Iterator[Report]:
    rows = lines.filter(_line.is_in(_CSM_STEPS), disclosure="components", part="csm")
    rows = _totals(rows.with_columns(_line.cast(pl.Enum(_CSM_STEPS))), "currency", "line")
    if "opening" in rows["line"]:
        moves = rows.filter((pl.col("amount") != 0).any().over("currency"))
        moves = moves.with_columns(_line.cast(pl.String))
        yield Report(
            "ifrs17_csm", _titled(Message("CSM movement")), moves, sheet=_CSM, worded=("line",)
        )


def _disclosure(name: str, shown: _Shown, lines: pl.DataFrame, idle: list[str]) -> Iterator[Report]:
    if (lines := lines.filter(disclosure=pl.lit(name))).is_empty():
        return
    amount, is_by_year = pl.col("amount"), name not in DISCLOSURES
    columns = ["amount"] if is_by_year else DISCLOSURES[name].columns
    figures = {one: amount.filter(part=pl.lit(one)).sum() for one in columns if one not in idle}
    figures |= {"total": amount.sum()} if len(columns) > 1 else {}

    def table(*by: str) -> pl.DataFrame:
        rows = lines.group_by(*by, "position", "line").agg(**figures).sort(*by, "position")
        return (
            rows.drop("line").rename({"position": "year"}) if is_by_year else rows.drop("position")
        )

    look: dict[str, Any] = (
        {"totalled": True, "page_rows": 10} if is_by_year else {"worded": ("line",)}
    )
    # The page has no room to show all of reinsurance at once.
    look |= {"on_page": "folded"} if shown.sheet == _HELD and name != "reinsurance_coverage" else {}
    total = Report(
        f"ifrs17_{name}",
        _titled(shown.title),
        table("currency"),
        shown.note,
        sheet=shown.sheet,
        total_lines=shown.total_lines,
        **look,
    )
    part = "treaty" if shown.sheet == _HELD else "portfolio"
    yield from _with_parts(total, part, table("currency", part))


def _with_parts(total: Report, part: str, rows: pl.DataFrame) -> Iterator[Report]:
    yield total
    title = Message("{title} by portfolio", title=total.title)
    if part == "treaty":
        title = Message("{title} by treaty", title=total.title)
    on_page: Any = None if total.on_page == "folded" else "folded"
    name = f"{total.name}_by_{part}"
    yield replace(total, name=name, title=title, rows=rows, on_page=on_page, page_rows=200)


def _consolidated(queries: Queries, idle: list[str]) -> Iterator[Report]:
    rows = queries.result_of("FROM ifrs17_consolidated ORDER BY position").filter(
        ~_line.is_in(idle)
    )
    for statement, title, note in (
        ("position", Message("Balance sheet in one currency"), Message("At the closing rates.")),
        (
            "profit",
            Message("Profit or loss in one currency"),
            Message(
                "At the mean of the opening and closing rates. Exchange differences stand apart."
            ),
        ),
    ):
        if (own := rows.filter(statement=pl.lit(statement))["currency", "line", "amount"]).height:
            yield Report(
                f"ifrs17_consolidated_{statement}",
                _titled(title),
                own,
                note,
                sheet=_STATEMENTS,
                worded=("line",),
                total_lines=PROFIT_TOTALS,
            )


def _payments(queries: Queries, lines: pl.DataFrame) -> Iterator[Report]:
    if (left_out := lines.filter(disclosure="left_out")).height:
        yield Report(
            "ifrs17_left_out",
            _titled(Message("Left out of the ledger")),
            _totals(left_out, "currency", "position", "line").drop("position"),
            Message("These amounts are for business that is excluded or not measured."),
            sheet=_PAYMENTS,
            worded=("line",),
        )
    if (journal := queries.rows("ifrs17_journal")).height:
        idle = [name for name in ("treaty", "code") if not journal[name].count()]
        yield Report(
            "ifrs17_journal",
            _titled(Message("Journal")),
            journal.drop(idle),
            Message("These entries take the opening balance sheet to the closing one."),
            sheet="IFRS 17: Journal",
            totalled=True,
            worded=("entry", "account"),
            on_page=None,
        )


def _titled(title: str) -> str:
    return Message("IFRS 17: {title}", title=title)
