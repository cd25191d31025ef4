"""Holds the totals in a run's manifest, which the commands print, to those of its files."""

from collections.abc import Iterator
from decimal import Decimal, InvalidOperation
from typing import Any

from valuation.common.database import connect, statement
from valuation.common.text import amount
from valuation.store.run import Run
from valuation.store.views import Views

# By the manifest's list of totals: the query that gives it.
_QUERIES = {
    "totals": "totals",
    "provisions": "provision_totals",
    "kinds": "kind_totals",
    "ifrs17": "ifrs17_totals",
}


def misstatements(run: Run) -> Iterator[str]:
    manifest = run.manifest
    with connect() as connection:
        views = Views.of_runs(connection, [run], [run.id])

        def rows(query: str) -> list[dict[str, Any]]:
            result = connection.execute(views.with_sources(query))
            names = [column[0] for column in result.description]
            return [dict(zip(names, row, strict=True)) for row in result.fetchall()]

        for name, query in _QUERIES.items():
            stated, found = getattr(manifest, name), rows(statement(f"marts/{query}"))
            # Without its kinds, a summary only says less.
            if name == "kinds" and not stated:
                continue
            if len(stated) != len(found) or not all(map(_agrees, stated, found)):
                yield f"its {name} are not those of its files"
        translated = {
            row["measure"]: f"{row['reporting_currency']} {amount(row['total'])}"
            for row in rows(statement("marts/translated"))
        }
        if manifest.consolidated != translated:
            yield "its totals in one currency are not those of its files"
        (stored,) = rows("FROM stored.run")
        described = {f"rows_{outcome}": count for outcome, count in manifest.counts.items()}
        described |= {
            n: getattr(manifest, n) for n in ("valuation_date", "opening_run_id", "what_if")
        }
        yield from (
            f"its {n} is not that of its files" for n in described if described[n] != stored[n]
        )
        if {row["measure"] for row in rows("FROM stored.provisions")} - {manifest.liability}:
            yield "its measure is not that of its files"


def _agrees(stated: dict[str, Any], found: dict[str, Any]) -> bool:
    """In the currency and in every amount that the manifest has."""
    amounts = [
        name for name, value in found.items() if isinstance(value, Decimal) and name in stated
    ]
    try:
        are_equal = all(Decimal(stated[name]) == found[name] for name in amounts)
    except (InvalidOperation, TypeError):
        return False
    return are_equal and stated.get("currency") == found["currency"]
