"""The reports: each is one query of sql/reports, which the workbook, page and CSVs all share."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from valuation.database import statement
from valuation.store.manifest import Manifest
from valuation.store.views import VIEWS, Views

_DIMENSIONS = ("product", "plan", "issue_year")


@dataclass(frozen=True)
class Report:
    name: str
    title: str
    rows: pl.DataFrame
    note: str = ""
    # Whether its figures add up to a total for each currency.
    totalled: bool = False
    # The columns that hold the product's own words, which are spelt out for reading.
    worded: tuple[str, ...] = ()
    # Too long or too fine for the page; it is in the workbook and the CSVs.
    detail: bool = False


def gather(views: Views, manifest: Manifest, group_by: Sequence[str]) -> list[Report]:
    connection = views.connection
    views.create([view for view in VIEWS if view not in ("schedule", "commutation")])

    def query(name: str, grouped_by: str = "") -> pl.DataFrame:
        connection.execute("SET VARIABLE grouped_by = ?", [grouped_by])
        return pl.DataFrame(connection.sql(statement(f"reports/{name}")))

    def groupings() -> Iterator[Report]:
        for column in dict.fromkeys([*_DIMENSIONS, *group_by]):
            rows = query("by_dimension" if column in _DIMENSIONS else "by_column", column)
            heading = f"{column}_group" if column in rows.drop(rows.columns[1]) else column
            yield Report(
                f"by_{column}",
                f"By {column.replace('_', ' ')}",
                rows.rename({rows.columns[1]: heading}),
                totalled=True,
                worded=("plan",),
            )

    reports = [
        Report("liability", "Liability held", query("liability")),
        Report(
            "reconciliation",
            "Rows and sums assured",
            query("reconciliation"),
            "Read = valued + excluded + rejected. Excluded rows are valid but not in force.",
            worded=("outcome",),
        ),
        Report("bases", "Bases", query("bases"), "A policy takes the first that applies to it."),
        Report("inputs", "Inputs", pl.DataFrame([*manifest.inputs, manifest.basis])),
        Report(
            "standards",
            "By valuation standard",
            query("standards"),
            "Mortality, interest, method, age basis and years of issue.",
            totalled=True,
        ),
        *groupings(),
        Report(
            "liabilities", "Liabilities in full", query("liabilities"), "", True, ("plan",), True
        ),
        Report(
            "methods",
            "Methods side by side",
            query("methods"),
            "Basic reserves, as if each method applied throughout, and what each releases against "
            "net level. Zillmer covers only the policies whose basis has a Zillmer rate.",
            worded=("method",),
        ),
    ]
    if manifest.opening_run_id:
        since = f"Since {manifest.opening_run_id[:10]}, opening from run {manifest.opening_run_id}."
        by_product = query("movement_by_product")
        reports += [
            Report("movement", "Movement", query("movement"), since, worded=("line",)),
            Report(
                "movement_by_product",
                "Movement by product",
                by_product,
                since,
                False,
                ("line",),
                True,
            ),
            Report(
                "policy_roll",
                "Policies rolled forward",
                query("policy_roll"),
                since,
                worded=("line",),
            ),
            Report(
                "vanished",
                "Vanished policies",
                query("vanished"),
                "In force at the opening date, and now in no file, with no exit.",
                totalled=True,
            ),
        ]
    if (scenarios := query("sensitivities"))["scenario"].n_unique() > 1:
        note = "The liability held, and then each method's basic reserve, under each scenario."
        reports.append(
            Report("sensitivities", "Sensitivities", scenarios, note, worded=("method",))
        )
    if manifest.through:
        note = (
            "Today's policies at later year-ends. Expected figures allow for deaths on the "
            "valuation mortality, and not for lapses. Later reserves have no cash value floor."
        )
        reports.append(Report("run_off", "Expected run-off", query("run_off"), note))
    reports.append(Report("exclusions", "Not in force", query("exclusions"), "", True, ("reason",)))
    if manifest.counts["rejected"]:
        reports.append(Report("rejects", "Rejects", query("rejects"), "A row for each fault."))
    return reports
