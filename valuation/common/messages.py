"""Sentences that reports may show in another language. Each is an id with arguments.

The id is the English, with a name in braces for each argument. A message is also its own English
text, so that it can be printed, stored and compared as any other.
"""

from collections.abc import Iterable
from datetime import date
from string import Formatter
from typing import Any, Self


class Figure(str):
    """Digits as English writes them, which another language may group and point differently."""


class Message(str):
    """An argument is a message, a Figure, a count or a date. Any other is a name, and stays."""

    id: str
    # The id for a `count` other than one.
    plural: str | None
    arguments: dict[str, Any]

    def __new__(cls, id: str, plural: str | None = None, /, **arguments: Any) -> Self:
        shown = {name: f"{one:,}" if type(one) is int else one for name, one in arguments.items()}
        english = plural if plural and arguments["count"] != 1 else id
        message = super().__new__(cls, english.format(**shown))
        message.id, message.plural, message.arguments = id, plural, arguments
        return message

    def __getnewargs_ex__(self) -> tuple[tuple[str, str | None], dict[str, Any]]:
        return (self.id, self.plural), self.arguments


def joined(parts: Iterable[Any], between: str = " ") -> Message:
    """With punctuation between them, which needs no translation."""
    arguments = {f"_{place}": part for place, part in enumerate(parts)}
    return Message(between.join(f"{{{name}}}" for name in arguments), **arguments)


def has_words(id: str) -> bool:
    """Whether there is anything in it to translate."""
    return any(letter.isalpha() for text, *_ in Formatter().parse(id) for letter in text)


def all_of(parts: Iterable[str]) -> str:
    return joined([word for part in parts for word in (Message("and"), part)][1:])


def any_of(parts: Iterable[str]) -> str:
    return joined([word for part in parts for word in (Message("or"), part)][1:])


def as_plain(part: Any) -> Any:
    """A message, or one of its arguments, for JSON."""
    if isinstance(part, Message):
        arguments = {name: as_plain(one) for name, one in part.arguments.items()}
        return {"id": part.id, "plural": part.plural, "arguments": arguments}
    if isinstance(part, Figure | date):
        return {"figure" if isinstance(part, Figure) else "date": str(part)}
    return part if type(part) is int else str(part)


def from_plain(saved: Any) -> Any:
    match saved:
        case {"id": id, "plural": plural, "arguments": arguments}:
            return Message(id, plural, **{name: from_plain(one) for name, one in arguments.items()})
        case {"figure": digits}:
            return Figure(digits)
        case {"date": day}:
            return date.fromisoformat(day)
    return saved
