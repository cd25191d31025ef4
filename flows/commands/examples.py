"""`demo`, `init` and `generate`: synthetic data to try things on."""

import datetime
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from valuation.errors import ValuationError
from valuation.files.outputs import replacing
from valuation.files.source import DATABASE_VARIABLE, FileOptions

from ..terminal import inform, say
from . import options
from .filling import fill
from .valuing import print_headline, print_summary

_PROJECTED_YEARS = 25
_DATES = [datetime.date(year, 12, 31) for year in (2024, 2025)]
_EXTRACTS = [f"synthetic-{day}.csv" for day in _DATES]
_FORM, _MAP = "form.xlsx", "form.toml"
# What the demo's basis names, and its form.
_BESIDE = [
    "assumptions.xlsx", "other-2024-12-31.csv", "other-2025-12-31.csv", "transition.csv",
    "ledger-2025-12-31.csv", _FORM, _MAP,
]  # fmt: skip


def demo(store: options.Store = options.DEFAULT_STORE, direct: options.Direct = False) -> None:
    """Value the bundled synthetic book at two year-ends, and fill a form from it."""
    from valuation.pipeline.request import Request
    from valuation.store.runs import published
    from valuation.synthetic.book import EXTRACT_DATE

    from ..launch import launcher

    opening = _DATES[0]
    if any(run.manifest.inputs[0]["file"] not in _EXTRACTS for run in published(store)):
        raise ValuationError(
            f"{store} holds other valuations, which the demo's would supersede. "
            "Name another folder with --store."
        )
    with TemporaryDirectory() as folder:
        basis = Path(folder, "basis.toml")
        extracts = _write_demo(basis)
        through = EXTRACT_DATE.year + _PROJECTED_YEARS
        first = Request([extracts[opening]], basis, opening, store)
        second = Request([extracts[EXTRACT_DATE]], basis, EXTRACT_DATE, store, through=through)
        with launcher(first, direct) as carry_out:
            print_headline(carry_out(first), published(store))
            print_summary(carry_out(second))
            say()
        filled = store / f"filled-{_FORM}"
        fill(Path(folder, _FORM), Path(folder, _MAP), filled, store=store, draft=True)
        say()
    place = "" if store == options.DEFAULT_STORE else f' --store "{store}"'
    say("The book is synthetic. Open valuation.html, or try:")
    query = "SELECT currency, product, sum(reserve) FROM reserves GROUP BY ALL"
    say(f'  valuation sql "{query}" --date {EXTRACT_DATE}{place}')
    say(f"  valuation explain SYN00000001{place}")
    say(f"  valuation explain --group savings/2025{place}")
    say(f"  valuation study --by product{place}")
    say(
        "`valuation init DIR --demo` gives you its basis, its workbook of assumptions and its form."
    )


def _write_demo(basis: Path) -> dict[datetime.date, Path]:
    """Returns the extracts, which it puts beside the basis."""
    import polars as pl

    from valuation.synthetic.book import EXTRACT_DATE
    from valuation.synthetic.other_products import with_other_products
    from valuation.synthetic.whole_shelf import whole_shelf_on

    plain = _bundled(f"synthetic-{EXTRACT_DATE}.csv")
    book = with_other_products(pl.read_csv(plain, try_parse_dates=True, infer_schema_length=None))
    extracts = dict(zip(_DATES, map(basis.with_name, _EXTRACTS), strict=True))
    for day, extract in extracts.items():
        whole_shelf_on(book, day).write_csv(extract)
    for name in _BESIDE:
        basis.with_name(name).write_bytes(_bundled(name))
    basis.write_bytes(_bundled("demo.toml") + _bundled("basis.toml"))
    return extracts


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    extract: Annotated[
        Path | None, typer.Option("--from", help="Draft the basis's [input] from this extract.")
    ] = None,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    date: Annotated[datetime.date | None, options.a_date("For a query's {date}.")] = None,
    demo: Annotated[
        bool, typer.Option("--demo", help="Write the demo's book, basis and workbook of tables.")
    ] = False,
) -> None:
    """Write a commented basis to start from: for a small portfolio, or for your own extract."""
    basis = folder / "basis.toml"
    targets = [basis] if extract else [folder / "portfolio.csv", basis]
    if demo and extract:
        raise typer.BadParameter("can't go with --from.", param_hint="--demo")
    written = [basis, *(folder / name for name in (*_EXTRACTS, *_BESIDE))] if demo else targets
    if existing := [str(target) for target in written if target.exists()]:
        raise ValuationError(f"Nothing was written, so as not to replace {' and '.join(existing)}.")
    if extract:
        year_end = datetime.date(datetime.date.today().year - 1, 12, 31)
        settings = options.file_options(sheet, encoding)
        _draft(extract, basis, replace(settings, database=DATABASE_VARIABLE, day=date or year_end))
        return
    folder.mkdir(parents=True, exist_ok=True)
    if demo:
        say(f"Wrote the demo's synthetic extracts, basis and form to {folder}. To value them:")
        for day, path in _write_demo(basis).items():
            say(f'  valuation run "{path}" --basis "{basis}" --date {day}')
        return
    for target in targets:
        target.write_bytes(_bundled(f"starter-{target.name}"))
    _say_how_to_run(folder / "portfolio.csv", basis, _DATES[-1])


def _draft(extract: Path, basis: Path, settings: FileOptions) -> None:
    from valuation.portfolio.drafting import CHECK, draft_input
    from valuation.portfolio.survey import survey

    drafted = draft_input(survey(extract, settings), settings)
    basis.parent.mkdir(parents=True, exist_ok=True)
    basis.write_bytes(_bundled("drafted-basis.toml") + drafted.encode())
    say(f"Wrote {basis}. Settle its lines marked {CHECK}, and then, with your own date:")
    say(f'  valuation check "{extract}" --basis "{basis}" --date 2025-12-31')


def generate(
    count: Annotated[int, typer.Argument(min=1, help="How many policies.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="A .csv, .csv.gz or .parquet.")],
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same book.")] = 0,
    date: Annotated[datetime.date | None, options.a_date("As at a date before 2025-12-31.")] = None,
) -> None:
    """Write a synthetic book, with a basis beside it."""
    options.check_output(output)
    if output.suffix.lower() in (".xlsx", ".xls", ".toml"):
        raise typer.BadParameter("name a .csv, .csv.gz or .parquet file.", param_hint="--output")
    from valuation.synthetic.book import EXTRACT_DATE, write_book

    if (date := date or EXTRACT_DATE) > EXTRACT_DATE:
        raise typer.BadParameter(f"the book ends at {EXTRACT_DATE}.", param_hint="--date")

    with replacing(output) as draft:
        write_book(count, seed, draft, output.suffix.lower(), date)
    content, basis = _bundled("basis.toml"), output.with_name("basis.toml")
    if basis.exists() and basis.read_bytes() != content:
        inform([f"{basis} is another basis, and was left alone."])
        basis = output.with_name(f"{output.name.partition('.')[0]}-basis.toml")
    if not basis.exists():
        basis.write_bytes(content)
    _say_how_to_run(output, basis, date)


def _say_how_to_run(portfolio: Path, basis: Path, day: datetime.date) -> None:
    say(f"Wrote {portfolio} (synthetic) and {basis}. To value them:")
    say(f'  valuation run "{portfolio}" --basis "{basis}" --date {day}')


def _bundled(name: str) -> bytes:
    return (files("valuation.data") / name).read_bytes()
