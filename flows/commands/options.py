"""Options that several commands share."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..output import Format

if TYPE_CHECKING:
    from valuation.files.source import FileOptions

DEFAULT_STORE = Path("valuation-store")


def day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date written as 2025-12-31.") from None


def a_date(help: str, name: str = "--date") -> Any:
    return typer.Option(name, parser=day, metavar="YYYY-MM-DD", help=help)


def language(code: str) -> str:
    if code not in ("en", "id"):
        raise typer.BadParameter("choose en or id.")
    return code


Language = Annotated[
    str | None, typer.Option(parser=language, metavar="en|id", help="By default, the basis's.")
]
Files = Annotated[
    list[Path], typer.Argument(help="Policy files: CSV, Excel, Parquet, gzip, or a .sql query.")
]
Basis = Annotated[Path, typer.Option("--basis", help="The basis, a TOML file.")]
Date = Annotated[date, a_date("The valuation date.")]
AsAt = Annotated[date | None, a_date("By default, the last.")]
Opening = Annotated[
    str | None,
    typer.Option(
        metavar="DATE|RUN_ID|year-end|none",
        help="What the movement opens from. By default, the latest earlier date.",
    ),
]
Sheet = Annotated[list[str] | None, typer.Option(help="The workbook's sheet.")]
Encoding = Annotated[str | None, typer.Option(help="If the file can't show it.")]
Store = Annotated[Path, typer.Option(help="The folder of results.")]
RunId = Annotated[str | None, typer.Option("--run", help="A run's id, even a superseded one's.")]
Direct = Annotated[bool, typer.Option("--direct", help="Run the same steps without Prefect.")]
MaxRejects = Annotated[
    int, typer.Option(min=0, help="Publish even if up to this many rows are rejected.")
]
Rejects = Annotated[
    Path | None,
    typer.Option(help="Where a refused run lists its faults. By default, beside the store."),
]
Dask = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS|local", help="Value the partitions on a Dask cluster."),
]
Output = Annotated[Path | None, typer.Option("--output", "-o", help="Write to this file.")]
OutputFormat = Annotated[
    Format | None, typer.Option("--format", help="By default a table, or as the file's name says.")
]
Table = Annotated[str, typer.Option(help="A bundled table, soa:ID, or a file of rates.")]
Interest = Annotated[float, typer.Option(help="The annual rate: 0.06 for 6%.")]
Claims = Annotated[
    str, typer.Option(help="end_of_year, mid_year, immediate, continuous, or a factor.")
]
LastAge = Annotated[int | None, typer.Option(help="Close the table at this age.")]


def claims_setting(text: str) -> str | float:
    try:
        return float(text)
    except ValueError:
        return text


def file_options(sheets: list[str] | None, encoding: str | None) -> "FileOptions":
    from valuation.basis.keys import known_encoding
    from valuation.files.source import FileOptions

    try:
        encoding = encoding and known_encoding(encoding)
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint="--encoding") from None
    return FileOptions(encoding, None, tuple(sheets or ()), "this command's options")


def check_output(target: Path | None, store: Path = DEFAULT_STORE, *inputs: Path) -> None:
    from valuation.files import outputs
    from valuation.store.runs import inputs_of

    outputs.check_output(target, store, inputs, inputs_of(store))
