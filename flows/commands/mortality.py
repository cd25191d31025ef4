"""`tables list`, `show` and `commutation`."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from valuation.files.named import Folder
from valuation.files.outputs import replacing

from ..output import Format, format_for, write_rows
from ..terminal import Columns, inform, say
from . import options

if TYPE_CHECKING:
    import polars as pl

app = typer.Typer(help="Mortality and commutation tables.", no_args_is_help=True)
Name = Annotated[str, typer.Argument(help="A bundled table, soa:ID, or a file of rates.")]


@app.command("list")
def list_tables() -> None:
    """The bundled mortality tables."""
    from valuation.mortality.sources import BUNDLED

    rows = ([name, title, source] for name, (title, source) in BUNDLED.items())
    Columns(["name", "title", "source"], [False] * 3).print(rows)
    say("\nThe TMI rates were checked against public copies, not the publisher's own edition.")


@app.command()
def show(
    name: Name,
    form: options.OutputFormat = None,
    output: options.Output = None,
) -> None:
    """A table's death rates by age. A select table also gives each issue age's select rates."""
    import polars as pl

    from valuation.mortality.sources import SEX_NAMES, load_table

    options.check_output(output, options.DEFAULT_STORE, Path(name))
    loaded = load_table(name, Folder(Path()))
    inform(warnings=loaded.odd_rates)
    tables = list(loaded.by_sex.values())
    ages = sorted({age for table in tables for age in [*table.ultimate, *table.select]})
    columns = {f"qx_{SEX_NAMES[sex]}": table.ultimate for sex, table in loaded.by_sex.items()}
    select = tables[0].select
    for year in range(max(map(len, select.values()), default=0)):
        columns[f"select_{year + 1}"] = {x: q[year] for x, q in select.items() if year < len(q)}
    rates = {heading: [by_age.get(age) for age in ages] for heading, by_age in columns.items()}
    _write(pl.DataFrame({"age": ages, **rates}), form, output, None)


@app.command()
def commutation(
    name: Name,
    sex: Annotated[str, typer.Option(help="M or F.")],
    interest: options.Interest,
    years: Annotated[
        int | None,
        typer.Option(help="Add temporary and deferred annuities and endowments for this term."),
    ] = None,
    issue_age: Annotated[
        int | None, typer.Option(help="Start here; a select table needs it.")
    ] = None,
    claims: options.Claims = "end_of_year",
    last_age: options.LastAge = None,
    form: options.OutputFormat = None,
    output: options.Output = None,
) -> None:
    """lx, dx, Dx, Nx, Cx and Mx by age, with Ax, Px and the annuities due and immediate."""
    from valuation.api import commutation_table

    options.check_output(output, options.DEFAULT_STORE, Path(name))
    with warnings.catch_warnings(record=True, action="always") as caught:
        table = commutation_table(
            name,
            sex,
            interest,
            years=years,
            issue_age=issue_age,
            claims=options.claims_setting(claims),
            last_age=last_age,
        )
    inform(warnings=[str(warning.message) for warning in caught or []])
    _write(table, form, output, 10)


def _write(
    table: "pl.DataFrame", form: Format | None, output: Path | None, digits: int | None
) -> None:
    form = format_for(form, output)
    if form != Format.parquet:
        rows = table.rows()
        if form == Format.table and digits:
            rows = [(age, *(float(f"{x:.{digits}g}") for x in values)) for age, *values in rows]
        write_rows(table.columns, iter([rows]), form, output)
    else:
        assert output is not None
        with replacing(output) as draft:
            table.write_parquet(draft)
