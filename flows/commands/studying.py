"""`study`: the deaths and lapses of a store, against those that a basis expects."""

from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

from typer import Option

from ..terminal import inform, progress, say
from . import options


def study(
    store: options.Store = options.DEFAULT_STORE,
    start: Annotated[
        date | None, options.a_date("By default, the day after the first run.", "--from")
    ] = None,
    end: Annotated[date | None, options.a_date("By default, the last run's date.", "--to")] = None,
    census: Annotated[
        bool, Option("--census", help="The first extract holds every exit since --from.")
    ] = False,
    by: Annotated[
        list[str] | None,
        Option(
            metavar="COLUMN[:WIDTH]",
            help="Repeat it for more. By default, product and policy_year.",
        ),
    ] = None,
    basis: Annotated[
        Path | None, Option(help="The expected rates. By default, the last run's basis.")
    ] = None,
    language: options.Language = None,
    output: Annotated[
        Path, Option("--output", "-o", metavar="DIR", help="The folder to write.")
    ] = Path("study"),
) -> None:
    """Compare the deaths and lapses that happened with those expected, and suggest new tables."""
    from valuation.files.outputs import replacing_set
    from valuation.pipeline.runner import Runner
    from valuation.pipeline.studying import carry_out, plan_study
    from valuation.reports.language import Language
    from valuation.reports.study import StudyReport
    from valuation.reports.study_files import ASSUMPTIONS, PAGE, study_files_in, write_study
    from valuation.studies.suggestions import not_keys, suggestions

    asked = plan_study(store, start, end, by or (), basis, census)
    plan, earlier = asked.plan, study_files_in(output)
    for path in (output / PAGE, *earlier):
        options.check_output(path, store, *(file.path for file in plan.basis.files))
    with progress() as shown:
        found = carry_out(asked, Runner(shown))
    report = StudyReport(plan, found, asked.runs, asked.basis_name)
    unkeyed = not_keys(found.cells, plan)
    tables = [] if unkeyed else list(suggestions(found.cells, found.today, plan))
    # A basis finds its files from its own folder, which may be any.
    lines = [one.line((output / ASSUMPTIONS).resolve().as_posix()) for one in tables]
    spoken = Language(language or plan.basis.settings.reports.language)
    with TemporaryDirectory() as scratch, replacing_set(output, earlier) as drafts:
        write_study(report, tables, lines, spoken, drafts, Path(scratch))

    say(f"{report.title}. {report.period}.")
    for title, headline, figures in report.cards():
        details = "; ".join(f"{label.lower()} {value}" for label, value in figures)
        say(f"{title}: {headline} ({details})")
    inform(notes=report.cautions)
    say(f"\nOpen {output / PAGE}")
    if lines:
        say("To try its tables, put these lines in each [[gpv]] entry, in place of its own:")
        for line in lines:
            say(line)
    elif unkeyed:
        say(f"There is no {ASSUMPTIONS}, as {unkeyed[0]} can't be the key of a table.")
