"""Finds where a user's query has {date}, and refuses anything but one query that reads.

The text is only looked at: the database gets it as it was written.
"""

import re
from collections.abc import Mapping
from datetime import date

from valuation.errors import ValuationError

# Its text, cut at each day that is bound in it.
Query = list[str | date]
_DATE = r"(?:\bdate\s*)?'\{(?:date|from)\}'|\{(?:date|from)\}"
_PLAIN, _ESCAPED = r"'[^']*'|\"[^\"]*\"", r"'(?:[^'\\]|\\.)*'"
_MYSQL = rf"{_ESCAPED}|\"(?:[^\"\\]|\\.)*\"|`[^`]*`"
# How each kind of database quotes text and names.
_QUOTED = {
    "postgresql": rf"\be{_ESCAPED}|{_PLAIN}|(?<!\w)\$(?P<tag>\w*)\$.*?\$(?P=tag)\$",
    "sqlite": rf"{_PLAIN}|`[^`]*`|\[[^\]]*\]",
    "mssql": rf"{_PLAIN}|\[(?:[^\]]|\]\])*\]",
    "mysql": _MYSQL,
    "mariadb": _MYSQL,
    "oracle": rf"\bn?q'(?:\[.*?\]|\(.*?\)|\{{.*?\}}|<.*?>|(?P<tag>.).*?(?P=tag))'|{_PLAIN}",
}
_NESTED_COMMENTS = ("postgresql", "mssql")
# MySQL carries out what is in /*! */, so only its opening is a comment.
_MYSQL_COMMENTS = r"/\*m?![0-9]*|\#[^\n]*|--(?:\s[^\n]*|$)"
# SELECT ... INTO writes a table or a file. SQL Server has no read-only session, and needs no
# semicolon between statements.
_WRITING = "into"
_WRITING_IN_MSSQL = "into|insert|update|delete|merge|drop|alter|create|truncate|exec|execute|grant"


def with_dates(text: str, backend: str, label: str, days: Mapping[str, date | None]) -> Query:
    """The query, less a closing semicolon, with a day for each {date} and {from}."""
    code, dates = _code_of(text, backend, label)
    first, _, rest = code.partition(";")
    if not first.strip() or rest.strip("; \t\r\n"):
        raise ValuationError(f"{label} must hold exactly one query.")
    writing = _WRITING_IN_MSSQL if backend == "mssql" else _WRITING
    if not re.match(r"(?i)[\s(]*(select|with)\b", first) or re.search(
        rf"(?i)\b({writing})\b", first
    ):
        raise ValuationError(f"{label} must be one SELECT or WITH query, as it may only read.")
    query: Query = []
    at = 0
    for start, end in dates:
        if not (day := days["from" if "{from}" in text[start:end].lower() else "date"]):
            raise ValuationError(f"{label}: {{from}} is only for a ledger's query.")
        query, at = [*query, text[at:start], day], end
    return [*query, text[at : len(first)]]


def _code_of(text: str, backend: str, label: str) -> tuple[str, list[tuple[int, int]]]:
    """The text with its comments and quotations blanked out; and where each {date} is."""
    comment = _MYSQL_COMMENTS if backend in ("mysql", "mariadb") else r"--[^\n]*"
    token = re.compile(
        rf"(?is)(?P<date>{_DATE})|(?P<comment>{comment})|(?P<block>/\*)"
        rf"|(?P<quoted>{_QUOTED.get(backend, _PLAIN)})"
    )
    code, dates = "", []
    while found := token.search(text, len(code)):
        start, end = found.span()
        if found["block"]:
            end = _end_of_comment(text, end, backend in _NESTED_COMMENTS)
        elif found["date"]:
            dates.append((start, end))
        elif found["quoted"] and re.search(r"\{(date|from)\}", found[0]):
            raise ValuationError(
                f"{label}: {{date}} is a parameter, so it can't be part of a text."
            )
        blank = " " if found["block"] or found["comment"] else "?"
        code += text[len(code) : start] + blank * (end - start)
    return code + text[len(code) :], dates


def _end_of_comment(text: str, start: int, nests: bool) -> int:
    depth = 1
    for mark in re.compile(r"/\*|\*/" if nests else r"\*/").finditer(text, start):
        depth += 1 if mark[0] == "/*" else -1
        if not depth:
            return mark.end()
    return len(text)
