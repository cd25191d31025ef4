"""What each column of a file of rates holds, by its heading."""

import re

from valuation.common.names import name_key

_AGE = {"age", "x", "agex", "attainedage", "usia", "usiax", "umur", "umurx"}
_KEYS = {
    "sex": {"sex", "gender", "jeniskelamin", "kelamin", "jk"},
    "duration": {"duration", "durasi", "policyyear", "tahunpolis"},
    "issue_age": {"issueage", "ageatissue", "entryage", "ageatentry", "usiamasuk", "umurmasuk"},
}
SEX_WORDS = {
    "M": "male|males|men|m|pria|lakilaki|laki|l",
    "F": "female|females|women|f|wanita|perempuan|w|p",
    "": "",
}
_KINDS = {"qx": "qx|q|rate|mortality|mortalityrate|mortalita", "lx": "lx|survivors"}
# Actuaries write y for a woman's age.
_FEMALE = {"qy": "qx_F", "ly": "lx_F"}
_DERIVED = re.compile(
    rf"(?:{SEX_WORDS['M']}|{SEX_WORDS['F']})?(?:[pdelmtacnsr][xy]|mu[xy]?|v[xy]?)"
    rf"(?:{SEX_WORDS['M']}|{SEX_WORDS['F']})?"
)


def column_of(name: str) -> str | None:
    """A key such as age or duration; qx_ or lx_, with any sex; or select_ with its year."""
    key = name_key(name)
    if key.isdigit():
        return None
    if key in _AGE:
        return "age"
    if key in _FEMALE:
        return _FEMALE[key]
    if found := next((column for column, keys in _KEYS.items() if key in keys), None):
        return found
    if year := re.fullmatch("select([1-9][0-9]?)", key):
        return f"select_{year[1]}"
    for sex, words in SEX_WORDS.items():
        for kind, names in _KINDS.items():
            if re.fullmatch(f"({names})({words})|({words})({names})", key):
                return f"{kind}_{sex}"
        # A column headed by the sex alone holds rates; a single letter could be anything.
        if len(key) > 2 and re.fullmatch(words, key):
            return f"qx_{sex}"
    return None


def is_years_lived(name: str, header: list[str]) -> bool:
    """A full life table has Lx beside lx."""
    return any(
        letters in name and name.replace(letters, letters.lower()) in header
        for letters in ("Lx", "Ly")
    )


def is_derived(name: str) -> bool:
    """Such as px or ex, which follow from the rates."""
    return bool(_DERIVED.fullmatch(name_key(name)))
