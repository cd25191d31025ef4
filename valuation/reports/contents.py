"""Which reports a run has, in order. Each is one query of sql/reports."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import polars as pl

from valuation.basis.entry_in_words import standard
from valuation.common.database import statement
from valuation.common.messages import Message, joined
from valuation.reports.appendix import appendix
from valuation.reports.ifrs17 import ifrs17_reports
from valuation.reports.report import DIMENSIONS, Report
from valuation.reports.subject import Subject
from valuation.reports.summary import MEASURES
from valuation.store.records import Records
from valuation.store.views import VIEWS, Views

# In these, the column `policies` counts a rider as well as its policy.
_COUNTING_COVERS = ("methods", "events", "policy_roll", "sensitivities", "exclusions", "run_off")
# A report has these columns only where the run has such figures.
_OPTIONAL = [
    "opening_reserve", "opening_gross", "gpv_reserve", "opening_gpv_reserve",
    "translated_gpv_reserve", "coverage", "future_bonuses", "opening_ceded", "change_in_ceded",
    "gross_at_opening", "net_at_opening",
]  # fmt: skip


class Contents:
    def __init__(self, views: Views, subject: Subject) -> None:
        self.views, self.subject, self.manifest = views, subject, subject.manifest
        self.has_riders = any(
            total.get("covers", total["policies"]) != total["policies"]
            for total in self.manifest.totals
        )
        views.connection.execute(views.with_sources(statement("reports/both_dates")))
        views.connection.execute(views.with_sources(statement("reports/provisions_at_both_dates")))

    def query(self, name: str, **variables: str | bool) -> pl.DataFrame:
        connection = self.views.connection
        self.views.create(view for view in VIEWS if view == variables.get("disclosure"))
        for variable, value in variables.items():
            connection.execute(f"SET VARIABLE {variable} = ?", [value])
        rows = pl.DataFrame(connection.sql(self.views.with_sources(statement(f"reports/{name}"))))
        return rows.drop(n for n in rows.columns[2:] if n in _OPTIONAL and not rows[n].count())

    def gather(self) -> list[Report]:
        """Less those that the run has nothing for."""
        parts = [
            self._first_page(), self._consolidated(), self._gross_premium(), self._net_premium(),
            self._movements(), ifrs17_reports(self.query, self.subject), self._outlook(),
            self._left_out(), appendix(self.subject), self._data(),
        ]  # fmt: skip
        return [
            replace(report, counts_covers=self.has_riders and report.name in _COUNTING_COVERS)
            for part in parts
            for report in part
        ]

    def _report(self, name: str, title: str, note: str = "", **look: Any) -> Report:
        return Report(name, title, self.query(name), note, **look)

    def _first_page(self) -> Iterator[Report]:
        look: dict[str, Any] = {"totalled": True, "place": "first page"}
        own = self.query("given")["kind"].to_list()
        yield self._report("total", "Provisions", worded=("kind",), own_words=own, **look)
        yield self._report("largest_products", "Largest products", **look)
        measure = joined([Message(MEASURES[self.subject.settings.liability])])
        note = Message("Reserves are on this measure: {measure}.", measure=measure)
        look = {"worded": ("kind", "source"), "own_words": own, "wide": ("measure",)}
        yield self._report("provisions", "Provisions by product", note, totalled=True, **look)
        if own:
            yield self._report("given", "Worked out elsewhere", totalled=True)
        yield self._report("liability", "Net premium reserve", place="csv")

    def _data(self) -> Iterator[Report]:
        note = "Read = valued + excluded + rejected. Excluded rows are valid but not valued here."
        look: dict[str, Any] = {"worded": ("outcome",), "place": "appendix"}
        yield self._report("reconciliation", "Rows and sums assured", note, **look)
        yield self._report("bases", "Bases", place="csv")
        inputs = pl.DataFrame([*self.manifest.inputs, self.manifest.basis])
        yield Report("inputs", "Inputs", inputs.select("file", "sha256", "bytes"), place="appendix")

    def _consolidated(self) -> Iterator[Report]:
        if self.subject.settings.currency:
            yield self._report(
                "consolidated",
                "In one currency",
                "Each currency at the rate of the valuation date.",
                totalled=True,
                unsummed=("rate", "reserve", "gpv_reserve"),
                per="reporting_currency",
            )

    def _gross_premium(self) -> Iterator[Report]:
        if not self.subject.basis.gpv:
            return
        yield self._report(
            "gpv_by_product",
            "Gross premium by product",
            "The shortfall is what a product's gross premium reserve has over its net premium "
            "reserve.",
            totalled=True,
            has_memos=True,
        )
        note = "Present values are without margins."
        basis, has_events = self.subject.basis, self.subject.basis.products.have("has_event")
        parts = self.query("gpv_parts", has_events=has_events)
        yield Report(
            "gpv_parts", "Parts of the gross premium reserve", parts, note, worded=("line",)
        )
        yield Report(
            "gpv_cash_flows",
            "Expected cash flows",
            self.query("gpv_cash_flows").drop([] if has_events else "event"),
            "Without margins or discount. Year 1 is the first twelve months.",
            totalled=True,
            wide=("expenses", "commission", "death", "event", "survival", "surrender"),
            page_rows=10,
        )
        ceded = self._report(
            "reinsurance",
            "Reinsurance by treaty",
            "The gross premium reserve of each treaty's covers. What is ceded is the asset.",
            totalled=True,
        )
        if basis.treaties or (ceded.rows["ceded"] != 0).any():
            yield ceded

    def _net_premium(self) -> Iterator[Report]:
        yield Report(
            "standards",
            "By valuation standard",
            self._standards(),
            "Net premium reserves by mortality, interest, method, age basis and years of issue.",
            totalled=True,
            spoken=("description",),
            has_memos=True,
        )
        other = ("gpv_reserve", "opening_gpv_reserve")
        wide = ("net", *(("ceded", "opening_reserve") if self.subject.leads_with_gpv else other))
        for column in dict.fromkeys([*DIMENSIONS, *self.subject.group_by]):
            query = "by_dimension" if column in DIMENSIONS else "by_column"
            rows = self.query(query, grouped_by=column, has_riders=self.has_riders)
            rows = rows if self.has_riders else rows.drop(rows.columns[-1])
            words = column.replace("_", " ")
            taken = column in [*rows.drop(rows.columns[1]).columns, *_OPTIONAL[:-1]]
            yield Report(
                f"by_{column}",
                Message("By " + words)
                if column in DIMENSIONS
                else Message("By {column}", column=words),
                rows.rename({rows.columns[1]: f"{column}_group" if taken else column}),
                totalled=True,
                worded=("plan",),
                wide=wide,
            )
        yield self._report(
            "liabilities", "Liabilities in full", totalled=True, worded=("plan",), place="detail"
        )
        yield self._report(
            "methods",
            "Methods side by side",
            "Basic reserves, as if each method applied throughout, and what each releases against "
            "net level. Zillmer covers only the policies whose basis has a Zillmer rate.",
            worded=("method",),
        )
        if self.subject.basis.products.have("has_bonus"):
            note = (
                "Declared bonuses are part of the net premium reserve. Future bonuses are part of "
                "the best estimate, which has both."
            )
            yield self._report("bonuses", "Bonuses", note, totalled=True)

    def _standards(self) -> pl.DataFrame:
        """Each is described by its name, which may be the opening run's, and its years of issue."""
        rows, opening = self.query("standards"), self.subject.opening
        bases = [self.subject.basis, *([Records.of(opening).basis] if opening else [])]
        names = [standard(one, b.tables[one.name].title) for b in bases for one in b.entries]
        known = dict(zip(names, names, strict=True))
        self.subject.language.learn(
            joined([known[name], years])
            for name, years in rows["name", "years"].iter_rows()
            if name in known and years
        )
        self.subject.language.learn(names)
        return rows.drop("name", "years")

    def _movements(self) -> Iterator[Report]:
        if not (opening := self.manifest.opening_run_id):
            return
        day = self.manifest.opening_date
        opened = Message("Since {day}, opening from run {run}.", day=day, run=opening)
        since = joined(filter(None, [opened, self.subject.stale]))

        def moved(name: str, title: str, measure: str, query: str = "", **look: Any) -> Report:
            rows = self.query(query or name, measure=measure)
            note = joined([Message(MEASURES[measure]), since], ". ")
            return Report(name, title, rows, note, worded=("line", "event", "measure"), **look)

        yield moved("movement", "Movement", "net_premium")
        yield moved("movement_by_product", "Movement by product", "net_premium", place="detail")
        later = [
            moved("events", "Events", "net_premium", totalled=True),
            moved("movement_by_event", "Movement by event", "net_premium"),
            moved("ceded_movement", "Ceded movement", "net_premium", totalled=True),
            moved("gpv_movement", "Gross premium movement", "gpv", "movement"),
            moved(
                "gpv_movement_by_product",
                "Gross movement by product",
                "gpv",
                "movement_by_product",
                place="detail",
            ),
            *(
                moved(name, title, measure, "consolidated_movement", per="reporting_currency")
                for name, title, measure in (
                    ("consolidated_movement", "Movement in one currency", "net_premium"),
                    ("consolidated_gpv_movement", "Gross movement in one currency", "gpv"),
                )
            ),
        ]
        yield from (report for report in later if report.rows.height)
        yield self._report("policy_roll", "Policies rolled forward", since, worded=("line",))
        note = "In force at the opening date, and now in no file, with no exit."
        yield self._report("vanished", "Vanished policies", note, totalled=True)

    def _outlook(self) -> Iterator[Report]:
        note = "The reserves held, and then each method's basic reserve, under each scenario."
        scenarios = self._report(
            "sensitivities", "Sensitivities", note, worded=("method", "scenario")
        )
        if names := [scenario.name for scenario in self.subject.basis.settings.sensitivity]:
            yield replace(scenarios, own_words=names)
            yield self._report(
                "sensitivities_by_product",
                "Sensitivities by product",
                "Adverse adds up the increases alone, cover by cover.",
                worded=("method", "scenario"),
                own_words=names,
                place="detail",
            )
        if self.manifest.through:
            floor = "Later reserves have no cash value floor."
            if self.subject.basis.products.have_cash_values:
                floor = "Later reserves are floored only at guaranteed cash values."
            yield self._report(
                "run_off",
                "Expected run-off",
                joined(
                    [
                        Message(
                            "Net premium reserves of today's policies at later year-ends. "
                            "Expected figures allow for deaths on the valuation mortality, and not "
                            "for lapses."
                        ),
                        Message(floor),
                    ]
                ),
            )

    def _left_out(self) -> Iterator[Report]:
        own = [rule.reason for rule in self.subject.basis.settings.exclude]
        yield self._report(
            "exclusions", "Not in force", totalled=True, worded=("reason",), own_words=own
        )
        if self.manifest.counts["rejected"]:
            rejects = self._report(
                "rejects", "Rejects", "A row for each fault.", spoken=("reason",)
            )
            faults = rejects.rows["field", "reason"].unique().iter_rows()
            self.subject.language.learn(_about(field, reason) for field, reason in faults)
            yield rejects
        if self.subject.with_policies:
            rows = self.query("policies", leads_with_gpv=self.subject.leads_with_gpv)
            yield Report("policies", "Policies", rows, totalled=True, place="detail")


def _about(field: str, reason: str) -> str:
    """A reject's reason is its field's name, which stays as it is, and then an id."""
    fault = reason.removeprefix(f"{field} ")
    escaped = fault.replace("{", "{{").replace("}", "}}")
    return reason if fault == reason else joined([field, Message(escaped)])
