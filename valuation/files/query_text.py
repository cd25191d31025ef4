"""Finds where a user's query has {date}, and refuses anything but one query that reads.

The text is only looked at: the database gets it as it was written.
"""

import re

from valuation.errors import ValuationError

_DATE = r"(?:\bdate\s*)?'\{date\}'|\{date\}"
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


def between_dates(text: str, backend: str, label: str) -> list[str]:
    """The query, less a closing semicolon, cut at each {date}."""
    code, dates = _code_of(text, backend, label)
    first, _, rest = code.partition(";")
    if not first.strip() or rest.strip("; \t\r\n"):
        raise ValuationError(f"{label} must hold exactly one query.")
    writing = _WRITING_IN_MSSQL if backend == "mssql" else _WRITING
    if not re.match(r"(?i)[\s(]*(select|with)\b", first) or re.search(
        rf"(?i)\b({writing})\b", first
    ):
        raise ValuationError(f"{label} must be one SELECT or WITH query, as it may only read.")
    edges = [0, *(edge for span in dates for edge in span), len(first)]
    return [text[start:end] for start, end in zip(edges[::2], edges[1::2], strict=True)]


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
        elif found["quoted"] and "{date}" in found[0]:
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
