"""`[input] strict`: the basis must account for every column, whether a file has it or lacks it."""

import json
from collections.abc import Collection

from valuation.basis.resolved import Basis
from valuation.errors import ValuationError
from valuation.portfolio.columns import Layout


def check_strictly(layout: Layout, basis: Basis, kept: Collection[str]) -> None:
    """`kept` are the file's other columns, less any with neither a heading nor a value."""
    settings = basis.settings.input
    if not settings.strict:
        return
    remedies = []
    if unused := [name for name in layout.undeclared if name in {*kept} - basis.columns_used]:
        headings = (layout.header[layout.others[name]] or name for name in unused)
        remedies += [
            "These columns are not used. Map each under [input.columns], or declare it:",
            "    [input.extra]",
            *(f'    {json.dumps(heading, ensure_ascii=False)} = "text"' for heading in headings),
        ]
    if absent := layout.unacknowledged(settings.absent):
        defaults = ", ".join(f"{column} ({layout.defaults[column]})" for column in absent)
        remedies += [
            f"These are absent, and would be assumed: {defaults}. If that is right, say so:",
            "    [input]",
            f"    absent = {json.dumps([*settings.absent, *absent])}",
        ]
    if remedies:
        raise ValuationError(
            "\n".join([f"{layout.label} does not meet [input] strict.", *remedies])
        )
