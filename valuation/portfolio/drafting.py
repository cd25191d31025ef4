"""Writes a survey of an extract as the [input] tables of a basis file."""

import json
from collections.abc import Iterator

from valuation.common.text import printable
from valuation.files.source import FileOptions
from valuation.policy import codes
from valuation.policy.fields import READ_COLUMNS
from valuation.portfolio.columns import REQUIRED
from valuation.portfolio.survey import Survey

CHECK = "CHECK"


def draft_input(found: Survey, options: FileOptions) -> str:
    """A guess is marked. What can't be guessed is left as a comment, so a run stops at it."""
    lines = ["[input]"]
    if options.sheets:
        lines.append(f"sheet = {_quoted(list(options.sheets))}")
    if options.encoding:
        lines.append(f"encoding = {_quoted(options.encoding)}")
    lines += ["strict = true", *_absent(found)]
    lines += [f"# {CHECK} {_one_line(question)}" for question in found.questions]
    return "\n".join([*lines, *_columns(found), *_codes(found), *_extras(found), ""])


def _absent(found: Survey) -> Iterator[str]:
    yield "# Not in the extract, so this is assumed. If a column does give one, map it below."
    yield "absent = ["
    for column in found.layout.unacknowledged([]):
        yield f"{f'    {_quoted(column)},':<44} # {CHECK}: {found.layout.defaults[column]}"
    yield "]"


def _columns(found: Survey) -> Iterator[str]:
    known = found.layout.known
    yield "\n[input.columns]"
    for names in REQUIRED:
        if not known.keys() & names:
            yield f'# {names[0]} = "?"   # {CHECK}: required, and not found'
    for column in (column for column in READ_COLUMNS if column in known):
        mark = f"{CHECK}: " if column in found.guessed else ""
        setting = f"{column} = {_heading(found, known[column])}"
        yield f"{setting:<44} # {mark}{_samples(found, known[column])}"


def _codes(found: Survey) -> Iterator[str]:
    for column in (column for column in codes.CODED if column in found.layout.known):
        if unknown := found.unknown_codes(column):
            yield f"\n[input.values.{column}]   # {', '.join(codes.meanings(column))}"
        for code, guess in unknown.items():
            setting = f"{_quoted(code)} = {_quoted(guess or '?')}"
            yield f"{setting if guess else '# ' + setting:<44} # {CHECK}"


def _extras(found: Survey) -> Iterator[str]:
    yield "\n# Not valued, and kept in `policies`. Move one to [input.columns] if it should be."
    yield "[input.extra]"
    settings = {
        _heading(found, at): at
        for at, values in found.values.items()
        if at not in found.layout.known.values() and (values or found.layout.header[at])
    }
    for heading, at in settings.items():
        setting = f"{heading} = {_quoted(found.kinds.get(at, 'text'))}"
        yield f"{setting:<44} # {CHECK}: {_samples(found, at)}"


def _heading(found: Survey, position: int) -> str:
    return _quoted(found.layout.header[position] or f"column_{position + 1}")


def _samples(found: Survey, position: int) -> str:
    return _one_line(" | ".join(value[:24] for value in found.values[position][:4])) or "empty"


def _one_line(text: str) -> str:
    return printable(" ".join(text.split()))


def _quoted(value: str | list[str]) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
