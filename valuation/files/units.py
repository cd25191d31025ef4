"""The unit that a heading gives its column, as in "Lapse (%)" or "qx per 1000"."""

import re

_PER_THOUSAND = r"\u2030|per\s*mil(?:le|l)?|per\s*(?:thousand|seribu)"
_PER_CENT = r"%|per\s*cent(?:age)?|persen(?:tase)?|pct"
_POWER_OF_TEN = r"10{2,6}|10{0,2}(?:[.,]000){1,2}"
_UNIT = re.compile(
    rf"(?i)[(\[]?\s*(?:(?<![a-z])(?:in|dalam)\s+)?(?:"
    rf"(?<![a-z])(?P<thousand>{_PER_THOUSAND})(?![a-z])|(?<![a-z])(?P<cent>{_PER_CENT})(?![a-z])"
    r"|(?P<sign>[%\u2030])|(?<![a-z])(?P<points>bps|basis\s*points?)(?![a-z])"
    rf"|(?:(?<![a-z])per|/)\s*(?:rp\.?|\$)?\s*(?P<per>{_POWER_OF_TEN})(?![0-9])"
    rf"|(?<=qx)\s*[x*]\s*(?P<after>{_POWER_OF_TEN})(?![0-9])"
    rf"|^(?P<before>{_POWER_OF_TEN})\s*[x*]?\s*(?=q)"
    r")\s*[)\]]?"
)


def unit_in(heading: str) -> int | None:
    """What the column's values are to be divided by, if the heading says."""
    if not (found := _UNIT.search(heading.replace("_", " "))):
        return None
    if digits := found["per"] or found["after"] or found["before"]:
        return int(re.sub("[.,]", "", digits))
    if found["points"]:
        return 10_000
    return 100 if found["cent"] or found["sign"] == "%" else 1000


def without_unit(heading: str) -> str:
    """A heading that is nothing but a unit stays as it is."""
    return _UNIT.sub(" ", heading.replace("_", " ")).strip() or heading


def says_thousands(heading: str) -> bool:
    """Or millions, or billions: as in "Sum assured (Rp '000)" or "UP (juta)"."""
    words = "ribu|ribuan|juta|jutaan|jt|mill?iar|milyar|thousands?|millions?|billions?|mio|mn|000s?"
    return bool(re.search(rf"(?i)(?<![a-z0-9])(?:{words})(?![a-z0-9])", heading))
