"""Shows messages, figures and dates in a report's language, from its gettext catalogue."""

from datetime import date
from decimal import Decimal
from importlib.resources import files
from io import BytesIO
from typing import Any

from babel import Locale, dates, numbers
from babel.messages import mofile, pofile
from babel.support import NullTranslations, Translations

from valuation.common.messages import Figure, Message, has_words

_LOCALES = {"en": "en_GB", "id": "id_ID"}


class Language:
    def __init__(self, code: str) -> None:
        self.code, self._locale = code, Locale.parse(_LOCALES[code])
        # What the catalogue lacks is shown in English, and noted here.
        self.missed: list[str] = []
        self._translations, self._ids = NullTranslations(), set[str]()
        if code != "en":
            source, compiled = files("valuation.reports") / f"{code}.po", BytesIO()
            catalogue = pofile.read_po(BytesIO(source.read_bytes()))
            mofile.write_mo(compiled, catalogue)
            self._translations = Translations(BytesIO(compiled.getvalue()))
            self._ids = {one.id if isinstance(one.id, str) else one.id[0] for one in catalogue}
        marks = numbers.get_group_symbol(self._locale), numbers.get_decimal_symbol(self._locale)
        self._marks = str.maketrans(dict(zip(",.", marks, strict=True)))

    def say(self, text: str) -> str:
        """Text that is no message is an id with no arguments."""
        if self.code == "en" or not text:
            return str(text)
        if not isinstance(text, Message):
            return self._looked_up(text, None, 1)
        words = self._looked_up(text.id, text.plural, text.arguments.get("count"))
        return words.format(**{name: self._shown(one) for name, one in text.arguments.items()})

    def figure(self, value: Decimal | float | None, decimals: int = 2) -> str:
        """Negatives are in brackets. A float is a rate, and keeps its digits."""
        if value is None:
            return ""
        form = {int: ",", float: ",.10g"}.get(type(value), f",.{decimals}f")
        digits = self.digits(format(abs(value), form))
        return f"({digits})" if value < 0 else digits

    def digits(self, written: str) -> str:
        return written.translate(self._marks)

    def day(self, day: date) -> str:
        return dates.format_date(day, "long", self._locale)

    def short_day(self, day: date) -> str:
        return str(day) if self.code == "en" else dates.format_date(day, "dd/MM/y", self._locale)

    def _looked_up(self, id: str, plural: str | None, count: Any) -> str:
        if id not in self._ids and has_words(id):
            self.missed.append(id)
        translations = self._translations
        return translations.ngettext(id, plural, count) if plural else translations.gettext(id)

    def _shown(self, argument: Any) -> Any:
        match argument:
            case Message():
                return self.say(argument)
            case Figure():
                return self.digits(argument)
            case date():
                return self.day(argument)
            case int():
                return self.figure(argument)
        return argument
