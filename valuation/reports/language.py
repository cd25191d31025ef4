"""Puts the product's English into a report's language, and writes its figures and dates.

A run stores its sentences in English, so that its reports can be written again in any language.
A catalogue is therefore keyed by English, with blanks: {} is kept as it is, as users' names must
be; {|} is such names with "or" between; {#} is a figure or a date; and {~} is a phrase that the
catalogue has too.
"""

import re
import tomllib
from datetime import date
from decimal import Decimal
from importlib.resources import files
from typing import NamedTuple

_BLANKS = {"{}": "(.+?)", "{~}": "(.+?)", "{|}": "([^,]+)", "{#}": r"(-?\d(?:[\d.,%/ e-]*[\d%])?)"}
_BLANK = re.compile(r"(\{[~#|]?\})")
_SWAPPED = str.maketrans(".,", ",.")


class _Template(NamedTuple):
    pattern: re.Pattern[str]
    blanks: list[str]
    translation: str


class Language:
    def __init__(self, code: str) -> None:
        self.code = code
        # What the catalogue lacks is shown in English, and noted here.
        self.missed: list[str] = []
        self._words: dict[str, str] = {}
        if code != "en":
            catalogue = files("valuation.reports") / f"{code}.toml"
            self._words = tomllib.loads(catalogue.read_text("utf-8"))
        with_blanks = (english for english in self._words if _BLANK.search(english))
        # The one with most words of its own is tried first.
        ranked = sorted(with_blanks, key=lambda english: -len(_BLANK.sub("", english)))
        self._templates = [_template(english, self._words[english]) for english in ranked]
        self._said: dict[str, str | None] = {}

    def say(self, text: str) -> str:
        """A heading, a phrase, or several sentences."""
        if not (self._words and text):
            return text
        if (said := self._sentences(text)) is None:
            self.missed.append(text)
        return said or text

    def figure(self, value: Decimal | float | None, decimals: int = 2) -> str:
        """Negatives are in brackets. A float is a rate, and keeps its digits."""
        if value is None:
            return ""
        form = {int: ",", float: ",.10g"}.get(type(value), f",.{decimals}f")
        digits = self.digits(format(abs(value), form))
        return f"({digits})" if value < 0 else digits

    def digits(self, written: str) -> str:
        if self.code == "en":
            return written
        return re.sub(r"\d[\d.,]*\d", lambda found: found[0].translate(_SWAPPED), written)

    def day(self, day: date) -> str:
        return f"{day.day} {self.say(_MONTHS[day.month - 1])} {day.year}"

    def short_day(self, day: date) -> str:
        return str(day) if self.code == "en" else f"{day:%d/%m/%Y}"

    def _sentences(self, text: str) -> str | None:
        for gap in re.finditer(r"(?<=\.) ", text):
            first = self._phrase(text[: gap.start()])
            if first and (rest := self._sentences(text[gap.end() :])):
                return f"{first} {rest}"
        return self._phrase(text)

    def _phrase(self, text: str) -> str | None:
        if text not in self._said:
            self._said[text] = self._words.get(text) or self._by_template(text)
        return self._said[text]

    def _by_template(self, text: str) -> str | None:
        for template in self._templates:
            if found := template.pattern.fullmatch(text):
                filled = list(map(self._filled, template.blanks, found.groups()))
                if None not in filled:
                    return template.translation.format(*filled)
        return None

    def _filled(self, blank: str, text: str) -> str | None:
        if blank == "{#}":
            return re.sub(
                r"\d{4}-\d\d-\d\d",
                lambda found: self.day(date.fromisoformat(found[0])),
                self.digits(text),
            )
        if blank == "{|}":
            return text.replace(" or ", f" {self._words['or']} ")
        return self._phrase(text) if blank == "{~}" else text


def _template(english: str, translation: str) -> _Template:
    pieces = _BLANK.split(english)
    pattern = "".join(_BLANKS.get(piece, re.escape(piece)) for piece in pieces)
    return _Template(re.compile(pattern, re.DOTALL), pieces[1::2], translation)


_MONTHS = [
    "January", "February", "March", "April", "May", "June", "July", "August", "September",
    "October", "November", "December",
]  # fmt: skip
