"""Turns a driver's error into one of ours, which has no password and says whether to try again."""

import re
from urllib.parse import quote, quote_plus

import sqlalchemy as sa

from valuation.errors import NotReady, ValuationError

# By SQLSTATE: the connection failed, or the server is going down or is full.
_NO_CONNECTION = ("08", "57P", "53300", "HYT")
# A wrong name or password, or no right to the database.
_REFUSED = ("28", "42")
# Several drivers give no SQLSTATE for a failed login.
_REFUSED_IN_WORDS = re.compile(
    "(?i)password|authenticat|access denied|login failed|logon denied|account is locked|pg_hba"
    "|role .* does not exist|not permitted|not allowed|ORA-(01017|28000|28001)"
)
# A database that is restored each night is absent for a while.
_BUSY = re.compile(
    "(?i)too many|connection slots|database (table )?is locked"
    "|unknown database|database .* does not exist"
)


def in_words(
    error: Exception, url: sa.URL, label: str, was_connected: bool, is_broken: bool
) -> ValuationError:
    """Only a connection that is lost or not made may pass. A wrong password would lock accounts."""
    cause = getattr(error, "orig", None) or error
    words, state = _without_secrets(" ".join(str(cause).split()), url), _sqlstate(cause)
    if isinstance(cause, ImportError | sa.exc.NoSuchModuleError):
        extra = 'Run `pip install ".[postgresql]"` in the checkout.'
        remedy = extra if url.get_backend_name() == "postgresql" else "Install its driver."
        return _final(f"The database's driver is missing ({words}). {remedy}")
    is_busy = bool(_BUSY.search(words)) and (
        not was_connected or url.get_backend_name() == "sqlite"
    )
    if not was_connected:
        asked_for_password = getattr(getattr(cause, "pgconn", None), "used_password", False)
        is_refused = (
            state.startswith(_REFUSED) or asked_for_password or _REFUSED_IN_WORDS.search(words)
        )
        if is_refused and not is_busy:
            return _final(f"The database for {label} refused the connection:", words)
        return NotReady(f"The database for {label} can't be reached:", words)
    is_lost = is_broken or getattr(error, "connection_invalidated", False)
    if is_lost or is_busy or state.startswith(_NO_CONNECTION):
        return NotReady(f"The database failed part-way through {label}:", words)
    return _final(f"The query in {label} failed:", words)


def _final(summary: str, detail: str = "") -> ValuationError:
    """A driver's own words may show a cell of a policy."""
    error = ValuationError(f"{summary} {detail}".strip())
    error.summary = summary
    return error


def _sqlstate(error: BaseException) -> str:
    """ODBC gives it as the first argument."""
    given = getattr(error, "sqlstate", None) or next(iter(error.args), "")
    return given if isinstance(given, str) and re.fullmatch("[0-9A-Z]{5}", given) else ""


def _without_secrets(words: str, url: sa.URL) -> str:
    in_query = (value for key, value in url.query.items() if re.search("(?i)pass|pwd|odbc", key))
    for secret in map(str, filter(None, [url.password, *in_query])):
        for form in secret, quote(secret, safe=""), quote_plus(secret):
            words = words.replace(form, "***")
    return words
