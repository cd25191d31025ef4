"""Everything that a study's page and workbook show."""

import hashlib
from collections.abc import Iterator, Sequence
from functools import cached_property

import polars as pl

from valuation.common.messages import Figure, Message, joined
from valuation.reports.report import Report
from valuation.store.run import Run
from valuation.studies.plan import Grouping, Plan
from valuation.studies.results import by_asked, results, several_currencies
from valuation.studies.tally import Found

_TITLES = {
    "death": Message("Deaths"),
    "lapse": Message("Lapses"),
    "event": Message("Insured events"),
}
_OWN_COLUMNS = {
    "currency": Message("By currency"),
    "product": Message("By product"),
    "plan": Message("By plan"),
    "policy_year": Message("By policy year"),
    "calendar_year": Message("By calendar year"),
    "issue_year": Message("By issue year"),
    "age": Message("By age"),
    "sex": Message("By sex"),
}
# Each measure is shown times so many, under its own heading.
_SHOWN = {
    "rate": (1000, "rate_per_thousand"),
    "ratio": (100, "percent_of_expected"),
    "low": (100, "low"),
    "high": (100, "high"),
    "ratio_amount": (100, "percent_by_amount"),
    "credibility": (100, "percent_credibility"),
}
_DATED = {
    "undated": Message("Exits with no date, placed midway between two runs"),
    "vanished": Message("Covers that vanished, taken as surrendered midway between two runs"),
    "expired": Message("Covers that vanished once their term had ended, taken as expired"),
}


class StudyReport:
    title = Message("Experience study")
    method = Message(
        "Exposure is in years, by the annual method. Low and high are the ends of Byar's 95% "
        "interval, by count. Credibility is full at 1,082 exits."
    )

    def __init__(self, plan: Plan, found: Found, runs: Sequence[Run], basis_name: str) -> None:
        self.plan, self.cells, self._dated = plan, found.cells, found.dated
        self._runs, self._basis_name = runs, basis_name
        self.entity = plan.basis.settings.reports.entity
        self.period = Message("From {start} to {end}", start=plan.start, end=plan.end)
        self.totals = results(self.cells, [])
        self.titles = {name: _TITLES[name] for name in self.totals["decrement"]}

    @cached_property
    def rows(self) -> pl.DataFrame:
        """Those of experience.csv."""
        return results(self.cells, by_asked(self.cells, self.plan))

    @property
    def notes(self) -> list[str]:
        """What the study rests on."""
        return [
            Message("Runs: {runs}.", runs=", ".join(run.id for run in self._runs)),
            Message(
                "Expected figures are on {file} (SHA-256 {hash}), with no margins.",
                file=self._basis_name,
                hash=hashlib.sha256(self.plan.basis.content).hexdigest()[:12],
            ),
            *self.cautions,
        ]

    @property
    def cautions(self) -> Iterator[str]:
        yield Message("The last months may lack exits that have yet to be reported.")
        if self.plan.start <= (day := self._runs[0].date):
            yield Message(
                "The extract of {day} is taken to have every exit since the study's start.", day=day
            )
        if not self.plan.basis.gpv:
            yield Message("The basis has no [[gpv]] entry, so lapses have no expected figure.")
        for how in (how for how in _DATED if self._dated[how]):
            yield Message("{what}: {count}.", what=_DATED[how], count=self._dated[how])

    def cards(self) -> Iterator[tuple[str, str, list[tuple[str, str]]]]:
        """For each decrement: its title, its result in a few words, and its totals."""

        def shown(value: float, form: str) -> str:
            return joined([Figure(format(value, form))])

        for row in self.totals.iter_rows(named=True):
            lines: list[tuple[str, str]] = [(Message("Actual"), shown(row["actual"], ","))]
            headline = Message("{rate} per 1,000", rate=shown(1000 * row["rate"], ",.2f"))
            if row["ratio"] is not None:
                low, high = (shown(row[end], ".0%") for end in ("low", "high"))
                headline = Message("{ratio} of expected", ratio=shown(row["ratio"], ".0%"))
                lines += [
                    (Message("Expected"), shown(row["expected"], ",.1f")),
                    (Message("95% interval"), Message("{low} to {high}", low=low, high=high)),
                ]
            lines.append((Message("Years of exposure"), shown(row["exposure"], ",.0f")))
            yield _TITLES[row["decrement"]], headline, lines

    @cached_property
    def tables(self) -> dict[str, list[Report]]:
        """By decrement: one for each of the study's columns, and one by calendar year."""
        by = {
            one.name: one for one in (Grouping("calendar_year"), *by_asked(self.cells, self.plan))
        }
        found: dict[str, list[Report]] = {name: [] for name in self.titles}
        for grouping in sorted(by.values(), key=lambda one: one.name == "calendar_year"):
            rows = self._readable(results(self.cells, [grouping]), [grouping.name])
            title = _OWN_COLUMNS.get(grouping.name) or Message("By {column}", column=grouping.name)
            for (name,), own in rows.partition_by("decrement", as_dict=True).items():
                empty = [one.name for one in own[:, 2:] if not one.count()]
                found[name].append(
                    Report(f"by_{grouping.name}", title, own.drop(empty), per="decrement")
                )
        return found

    @property
    def in_full(self) -> Report:
        names = [one.name for one in by_asked(self.cells, self.plan)]
        rows = self._readable(self.rows, names).with_columns(self.rows["suggested"])
        return Report(
            "experience", Message("All cells"), rows, per="decrement", worded=("decrement",)
        )

    def _readable(self, rows: pl.DataFrame, names: list[str]) -> pl.DataFrame:
        def to_two_places(figure: pl.Expr) -> pl.Expr:
            return figure.round(2).cast(pl.Decimal(38, 2), strict=False)

        adds_currencies = several_currencies(self.cells) and "currency" not in names
        return rows.select(
            "decrement",
            pl.col(names).cast(pl.String),
            to_two_places(pl.col("exposure")),
            "actual",
            to_two_places(pl.col("expected")),
            *(
                to_two_places(pl.col(name) * times).alias(heading)
                for name, (times, heading) in _SHOWN.items()
                if not (adds_currencies and name == "ratio_amount")
            ),
        )
