"""`demo`, `init` and `generate`: synthetic data to try things on."""

import datetime
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from valuation.errors import ValuationError
from valuation.files.outputs import replacing

from ..terminal import inform, say
from . import options
from .valuing import print_summary

_PROJECTED_YEARS = 25
_ASSUMPTIONS = "assumptions.xlsx"


def demo(store: options.Store = options.DEFAULT_STORE, direct: options.Direct = False) -> None:
    """Value the bundled synthetic book at two year-ends."""
    from valuation.pipeline.request import Request
    from valuation.store.runs import published
    from valuation.synthetic.book import EXTRACT_DATE

    from ..launch import launcher

    opening = datetime.date(EXTRACT_DATE.year - 1, 12, 31)
    names = {day: f"synthetic-{day}.csv" for day in (opening, EXTRACT_DATE)}
    if any(run.manifest.inputs[0]["file"] not in names.values() for run in published(store)):
        raise ValuationError(
            f"{store} holds other valuations, which the demo's would supersede. "
            "Name another folder with --store."
        )
    with TemporaryDirectory() as folder:
        extracts = {day: Path(folder, name) for day, name in names.items()}
        basis = Path(folder, "basis.toml")
        _write_demo(extracts, basis)
        through = EXTRACT_DATE.year + _PROJECTED_YEARS
        first = Request([extracts[opening]], basis, opening, store)
        second = Request([extracts[EXTRACT_DATE]], basis, EXTRACT_DATE, store, through=through)
        with launcher(first, direct) as carry_out:
            for request in (first, second):
                print_summary(carry_out(request))
                say()
    place = "" if store == options.DEFAULT_STORE else f' --store "{store}"'
    say("The book is synthetic. Open valuation.html, or try:")
    say(
        f'  valuation sql "SELECT currency, product, sum(reserve) FROM reserves WHERE '
        f"valuation_date = '{EXTRACT_DATE}' GROUP BY ALL\"{place}"
    )
    say(f"  valuation explain SYN00000001{place}")
    say("`valuation init DIR --demo` gives you its basis and its workbook of assumptions.")


def _write_demo(extracts: dict[datetime.date, Path], basis: Path) -> None:
    import polars as pl

    from valuation.synthetic.book import EXTRACT_DATE
    from valuation.synthetic.other_products import with_other_products
    from valuation.synthetic.whole_shelf import whole_shelf_on

    plain = _bundled(f"synthetic-{EXTRACT_DATE}.csv")
    book = with_other_products(pl.read_csv(plain, try_parse_dates=True, infer_schema_length=None))
    for day, extract in extracts.items():
        whole_shelf_on(book, day).write_csv(extract)
    basis.with_name(_ASSUMPTIONS).write_bytes(_bundled(_ASSUMPTIONS))
    basis.write_bytes(_bundled("demo.toml") + _bundled("basis.toml"))


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    extract: Annotated[
        Path | None, typer.Option("--from", help="Draft the basis's [input] from this extract.")
    ] = None,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    demo: Annotated[
        bool, typer.Option("--demo", help="Write the demo's book, basis and workbook of tables.")
    ] = False,
) -> None:
    """Write a commented basis to start from: for a small portfolio, or for your own extract."""
    basis = folder / "basis.toml"
    targets = [basis] if extract else [folder / "portfolio.csv", basis]
    if demo and extract:
        raise typer.BadParameter("can't go with --from.", param_hint="--demo")
    written = [*targets, folder / _ASSUMPTIONS] if demo else targets
    if existing := [str(target) for target in written if target.exists()]:
        raise ValuationError(f"Nothing was written, so as not to replace {' and '.join(existing)}.")
    if extract:
        _draft(extract, basis, sheet, encoding)
        return
    folder.mkdir(parents=True, exist_ok=True)
    if demo:
        from valuation.synthetic.book import EXTRACT_DATE

        _write_demo({EXTRACT_DATE: targets[0]}, basis)
    else:
        for target in targets:
            target.write_bytes(_bundled(f"starter-{target.name}"))
    _say_how_to_run(*targets)


def _draft(extract: Path, basis: Path, sheets: list[str] | None, encoding: str | None) -> None:
    from valuation.portfolio.drafting import CHECK, draft_input
    from valuation.portfolio.survey import survey

    settings = options.file_options(sheets, encoding)
    drafted = draft_input(survey(extract, settings), settings)
    basis.parent.mkdir(parents=True, exist_ok=True)
    basis.write_bytes(_bundled("drafted-basis.toml") + drafted.encode())
    say(f"Wrote {basis}. Settle its lines marked {CHECK}, and then, with your own date:")
    say(f'  valuation check "{extract}" --basis "{basis}" --date 2025-12-31')


def generate(
    count: Annotated[int, typer.Argument(min=1, help="How many policies.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="A .csv, .csv.gz or .parquet.")],
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same book.")] = 0,
) -> None:
    """Write a synthetic book, with a basis beside it."""
    options.check_output(output)
    if output.suffix.lower() in (".xlsx", ".xls", ".toml"):
        raise typer.BadParameter("name a .csv, .csv.gz or .parquet file.", param_hint="--output")
    from valuation.synthetic.book import write_book

    with replacing(output) as draft:
        write_book(count, seed, draft, output.suffix.lower())
    content, basis = _bundled("basis.toml"), output.with_name("basis.toml")
    if basis.exists() and basis.read_bytes() != content:
        inform([f"{basis} is another basis, and was left alone."])
        basis = output.with_name(f"{output.name.partition('.')[0]}-basis.toml")
    if not basis.exists():
        basis.write_bytes(content)
    _say_how_to_run(output, basis)


def _say_how_to_run(portfolio: Path, basis: Path) -> None:
    say(f"Wrote {portfolio} (synthetic) and {basis}. To value them:")
    say(f'  valuation run "{portfolio}" --basis "{basis}" --date 2025-12-31')


def _bundled(name: str) -> bytes:
    return (files("valuation.data") / name).read_bytes()
