"""Writes a survey of an extract as the [input] tables of a basis file.

Only what has one meaning is a setting. A guess is a comment, so a run stops until it is chosen.
"""

from collections.abc import Iterator

from valuation.common.text import printable, quoted
from valuation.files.source import FileOptions
from valuation.policy import codes
from valuation.policy.fields import READ_COLUMNS
from valuation.policy.headings import POLICY_COUNT
from valuation.portfolio.columns import REQUIRED
from valuation.portfolio.survey import Survey
from valuation.portfolio.unknown_columns import CAUTIONS, shown

CHECK = "CHECK"
_WIDTH = 44
_NO_COUNT = "a count is not applied: each row is one policy; "


def draft_input(found: Survey, options: FileOptions) -> str:
    lines = ["[input]"]
    if options.sheets:
        lines.append(f"sheet = {quoted(list(options.sheets))}")
    if options.encoding:
        lines.append(f"encoding = {quoted(options.encoding)}")
    lines += [f"# {CHECK} {' '.join(question.split())}" for question in found.questions]
    for part in _columns, _fixed, _codes, _extras, _absent, _funds:
        lines += part(found)
    return printable("\n".join([*lines, ""]))


def _columns(found: Survey) -> Iterator[str]:
    known = found.layout.known
    yield "\n[input.columns]"
    for column in (column for column in READ_COLUMNS if column in known):
        # A line for a rating would also say that ratings below 1 are meant.
        if column != "mortality_multiple":
            yield _line(
                f"{column} = {_heading(found, known[column])}", _samples(found, known[column])
            )
    for at, meanings in found.guesses.items():
        for column in (column for column in meanings if column != POLICY_COUNT):
            remark = "; ".join(filter(None, [CAUTIONS.get(column), _samples(found, at)]))
            yield _choice(f"{column} = {_heading(found, at)}", remark)


def _fixed(found: Survey) -> Iterator[str]:
    likely = {*found.likely, *(["plan"] if "product" in found.likely else [])}
    if lacking := [names[0] for names in REQUIRED if not likely & {*names}]:
        yield "\n# No column was found for these. Name one above, or give every row one value here."
        yield "[input.fixed]"
    for column in lacking:
        options = ", ".join(codes.meanings(column)) if column in codes.CODED else "required"
        yield _choice(f'{column} = "?"', options)


def _codes(found: Survey) -> Iterator[str]:
    likely = found.likely
    likely |= {"plan": likely["product"]} if "plan" not in likely and "product" in likely else {}
    for column in (column for column in codes.CODED if column in likely):
        if unknown := found.unknown_codes(column, likely[column]):
            options = ", ".join(codes.meanings(column))
            or_define = "; or else define a [[product]]" if column == "plan" else ""
            yield f"\n[input.values.{column}]   # {options}{or_define}"
        for code, guess in unknown.items():
            remark = codes.TWO_MEANINGS.get(codes.code_key(code), "")
            yield _choice(f"{quoted(code)} = {quoted(guess or '?')}", remark)


def _extras(found: Survey) -> Iterator[str]:
    if found.guesses:
        yield "\n# Each of these columns needs one line: above if it is to be valued, or else here."
        yield "[input.extra]"
    for at, meanings in found.guesses.items():
        caution = _NO_COUNT if POLICY_COUNT in meanings else ""
        setting = f"{_heading(found, at)} = {quoted(found.kind_of(at))}"
        yield _choice(setting, caution + _samples(found, at))


def _absent(found: Survey) -> Iterator[str]:
    if absent := found.layout.unacknowledged([]):
        yield "\n# Unless a column is named for it above, each of these takes its default:"
        yield from (f"#   {column}: {found.layout.defaults[column]}" for column in absent)


def _funds(found: Survey) -> Iterator[str]:
    if "fund_value" in found.likely:
        yield f"\n# {CHECK} The extract has funds. Give each unit-linked product its charges, and"
        yield '# before any other [[basis]], one with method = "fund". See docs/unit-linked.md.'
        yield "# [[product]]"
        for key in "name", "fund.death", "fund.allocation", "fund.cost_of_insurance":
            yield f"# {key} = ?"


def _line(setting: str, remark: str) -> str:
    return f"{setting:<{_WIDTH}} # {remark}"


def _choice(setting: str, remark: str) -> str:
    return _line(f"# {setting}", f"{CHECK}: {remark}" if remark else CHECK)


def _heading(found: Survey, position: int) -> str:
    return quoted(found.layout.header[position] or f"column_{position + 1}")


def _samples(found: Survey, position: int) -> str:
    return shown(found.values[position]) or "empty"
