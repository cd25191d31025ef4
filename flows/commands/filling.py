"""`fill`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from ..terminal import Columns, inform, say
from . import options


def fill(
    form: Annotated[Path, typer.Argument(help="Your workbook, which is left as it is.")],
    map_file: Annotated[Path, Option("--map", help="Which query fills which cells: a TOML file.")],
    output: Annotated[Path, Option("--output", "-o", help="The filled copy.")],
    as_at: options.AsAt = None,
    store: options.Store = options.DEFAULT_STORE,
    run_id: options.RunId = None,
    draft: Annotated[
        bool, Option("--draft", help="Take a run that is unsigned, stale or a what-if.")
    ] = False,
) -> None:
    """Fill a form of your own from the results, and keep the rest of it as it was."""
    options.check_output(output, store, form, map_file)
    if output.suffix.lower() != form.suffix.lower():
        raise typer.BadParameter(f"end it in {form.suffix}, as the form.", param_hint="--output")
    from valuation.forms.filling import fill_form

    filled = fill_form(form, map_file, store, as_at, run_id, output, draft)
    inform(warnings=filled.warnings)
    Columns(["Cells", "Filled with"], [False, False]).print(map(list, filled.placed))
    signed = f", signed by {filled.run.signature.by}" if filled.run.signature else ""
    say(f"Wrote {output}, from run {filled.run.id}{signed}.")
