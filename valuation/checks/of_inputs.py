"""Checks on the files and the basis of one run."""

from collections.abc import Iterator

import polars as pl

from valuation.basis.resolved import Basis
from valuation.checks.facts import Facts, Finding, touching
from valuation.common.messages import Message
from valuation.common.names import is_misspelling, name_key
from valuation.common.text import sql_name
from valuation.portfolio.usage import details

_SHOWN = 5


def incomplete_file(facts: Facts) -> Finding | None:
    opening = facts.opening
    empty = facts.intake.empty_sheets
    if opening and len(empty) <= opening.manifest.empty_sheets:
        empty = []
    sentences = [Message("{file} has a header and no policies.", file=name) for name in empty]
    return Finding([*facts.intake.gaps, *sentences]) if facts.intake.gaps or empty else None


def unused_name(facts: Facts) -> Finding | None:
    sentences, strays = list[str](), dict[str, list[str]]()
    for place, column, names in _names(facts.basis):
        values = details(facts.intake.tally, "value", column)
        named, present = set(map(name_key, names)), set(map(name_key, values))
        unnamed = [value for value in values if name_key(value) not in named]
        for name in (name for name in dict.fromkeys(names) if name_key(name) not in present):
            for value in (value for value in unnamed if is_misspelling(name, value)):
                strays.setdefault(column, []).append(value)
                sentences.append(
                    Message(
                        "{place} names the {column} '{name}', which no policy has, and not "
                        "'{value}', which some have.",
                        place=place,
                        column=column,
                        name=name,
                        value=value,
                    )
                )
    if not sentences:
        return None
    is_stray = (pl.col(column).cast(pl.String).is_in(values) for column, values in strays.items())
    chosen = pl.any_horizontal(is_stray)
    return touching(sentences[:_SHOWN], (part.filter(chosen) for part in facts.covers([*strays])))


def odd_rate(facts: Facts) -> Finding | None:
    basis, tally = facts.basis, facts.intake.tally
    used = [one.name for one in basis.entries if tally["matched", one.name]]
    used += [one.table_key for one in basis.gpv if tally["gpv", one.name]]
    distinct = {id(basis.tables[key]): basis.tables[key] for key in used}
    odd = {place: table.odd_rates for place, table in distinct.items()}
    if not (keys := [key for key in used if odd[id(basis.tables[key])]]):
        return None
    in_gpv = [place for place, one in enumerate(basis.gpv) if one.table_key in keys]
    chosen = pl.col("basis").cast(pl.String).is_in(keys) | pl.col("gpv").is_in(in_gpv)
    sentences = list(dict.fromkeys(sentence for some in odd.values() for sentence in some))
    parts = (part.filter(chosen) for part in facts.covers(["basis", "gpv"]))
    return touching(sentences[:_SHOWN], parts)


def _names(basis: Basis) -> Iterator[tuple[str, str, list[str]]]:
    """Each part of the basis that picks policies by a column, with the values that it names."""
    yield "[[product]]", "product", [name for one in basis.products.defined for name in one.name]
    for section, matches in basis.matches.items():
        by_column: dict[str, list[str]] = {}
        for key, values in (pair for match in matches for pair in match.columns.items()):
            by_column.setdefault(sql_name(key), []).extend(map(str, values))
        yield from ((section, column, values) for column, values in by_column.items())
    for table in basis.keyed.values():
        for key, conditions in table.conditions.items():
            yield table.title, key, [one.text for one in conditions if one.text]
