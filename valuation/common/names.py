"""The one way in which names are compared: headings, products, codes, keys and labels.

Case, spacing, accents and punctuation don't matter. What tells real names apart does: a plus or a
sign of comparison, a final minus, the minus of a number, and a decimal mark between digits.
"""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from difflib import SequenceMatcher
from functools import lru_cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import polars as pl

# The marks that count are swapped for these, which survive the removal of punctuation.
_POINT, _MINUS = "\u22c5", "\u2212"
_BETWEEN_DIGITS = (r"([0-9])[.,]([0-9])", rf"\1{_POINT}\2")
_PUNCTUATION = r"[\s!-*,-/:;=?@\[-`{-~\u00a0-\u00bf\u0300-\u036f\u2000-\u206f\u3000-\u3003\ufeff]"
_REWRITES = [
    # Twice, as neighbouring matches share a digit in 1.2.3.
    _BETWEEN_DIGITS,
    _BETWEEN_DIGITS,
    (r"^\s*-([0-9])", rf"{_MINUS}\1"),
    (r"-\s*$", _MINUS),
    (_PUNCTUATION, ""),
]
# Shorter names are codes, of which any two may differ by a letter.
_SHORTEST_WORD, _LONG_WORD = 4, 8


@lru_cache(maxsize=2**14)
def name_key(name: str) -> str:
    """Equal for two ways of writing one name. A name that is all punctuation is its own key."""
    key = unicodedata.normalize("NFKD", name).lower()
    for pattern, replacement in _REWRITES:
        key = re.sub(pattern, replacement, key)
    return key or name.strip()


def name_keys(names: "pl.Series") -> "pl.Series":
    """`name_key` of a whole column."""
    keys = names.str.normalize("NFKD").str.to_lowercase()
    for pattern, replacement in _REWRITES:
        keys = keys.str.replace_all(pattern, re.sub(r"\\(\d)", r"${\1}", replacement))
    return keys.zip_with((keys != "").fill_null(True), names.str.strip_chars())


def find_name(wanted: str, known: Iterable[str]) -> str | None:
    """The known name that is meant. One that is written in the very same way wins."""
    same = [name for name in known if name_key(name) == name_key(wanted)]
    return wanted if wanted in same else next(iter(same), None)


def renamed(names: "pl.Series", meanings: Mapping[str, str]) -> "pl.Series":
    """With each name that is one of the `meanings` replaced by what it means."""
    if not meanings:
        return names
    by_key = {name_key(name): meaning for name, meaning in meanings.items()}
    meant = name_keys(names).replace_strict(by_key, default=None, return_dtype=names.dtype)
    return names.replace_strict(meanings, default=meant).fill_null(names)


def is_misspelling(one: str, other: str) -> bool:
    """Whether two different names are probably one, after a slip of the hand or of an export."""
    if other.lower() == one.encode().decode("cp1252", "ignore").lower():
        # The name's UTF-8 has been read in the Western code page.
        return True
    first, second = name_key(one), name_key(other)
    if _numbers_in(first) != _numbers_in(second) or _family(one) == _family(other):
        # Term 10 and Term 15 are two products, and so are Plan A and Plan B.
        return False
    if first.lstrip("0") == second.lstrip("0"):
        return True
    if len(_plain_letters(one)) > 2 and _plain_letters(one) == _plain_letters(other):
        # A wrong code page spoils only the accented letters.
        return True
    if not _is_western(one) and _is_western(other) and _outline(one) == _outline(other):
        # A name in another alphabet, read in the Western code page, has every letter spoilt.
        return True
    longest = max(len(first), len(second))
    edits = sum(
        max(end - start, other_end - other_start)
        for kind, start, end, other_start, other_end in SequenceMatcher(
            None, first, second
        ).get_opcodes()
        if kind != "equal"
    )
    allowed = 2 if longest >= _LONG_WORD or sorted(first) == sorted(second) else 1
    return longest >= _SHORTEST_WORD and edits <= allowed


def _is_western(name: str) -> bool:
    return name.encode("cp1252", "ignore").decode("cp1252") == name


def _outline(name: str) -> bytes:
    return name.strip().lower().encode("ascii", "replace")


def _numbers_in(key: str) -> list[str]:
    return [digits.lstrip("0") for digits in re.findall("[0-9]+", key)]


def _family(name: str) -> str:
    """The name less its last word, if that is a lone letter or a Roman numeral."""
    return name_key(re.sub(r"(?i)[\s_-]+(?:[a-z]|[ivx]+)$", "", name.strip()))


def _plain_letters(name: str) -> str:
    return re.sub("[^a-z0-9]", "", name.lower())
