"""Decides a file's date order, decimal mark and sex codes from the evidence of all its rows."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations

import polars as pl

from valuation.basis.input_settings import InputSettings
from valuation.files.dates import DATE_ORDERS
from valuation.files.numbers import DECIMAL_MARKS

# P is perempuan (female) beside L, and pria (male) beside W.
SEX_CODES = ("L/P", "P/W")
QUESTIONS: dict[str, Sequence[str]] = {
    "date_order": DATE_ORDERS,
    "decimal_mark": DECIMAL_MARKS,
    "sex_codes": SEX_CODES,
}
_IN_WORDS = {
    "dmy": "dates are day first",
    "mdy": "dates are month first",
    "ymd": "dates are year first",
    ".": "the decimal mark is a point",
    ",": "the decimal mark is a comma",
    "L/P": "sex P is perempuan (female)",
    "P/W": "sex P is pria (male)",
}
SET_SEX_P = 'Set P = "F" or P = "M" under [input.values.sex] in the basis file.'
_HOW_TO_SET = {
    "date_order": 'Set date_order = "dmy", "mdy" or "ymd" under [input] in the basis file.',
    "decimal_mark": 'Set decimal_mark = "." or "," under [input] in the basis file.',
}
# The answer to each question that the values raise; and whether a `currency` is "given".
Conventions = dict[str, str]


@dataclass
class Evidence:
    """What rows show. Each value is the first example, such as "'28/10/2009' on line 3"."""

    against: dict[str, str] = field(default_factory=dict)
    differ: dict[tuple[str, str], str] = field(default_factory=dict)
    seen: dict[tuple[str, str], str] = field(default_factory=dict)

    @classmethod
    def of_all(cls, parts: Iterable["Evidence"]) -> "Evidence":
        whole = cls()
        for part in parts:
            whole.against = part.against | whole.against
            whole.differ = part.differ | whole.differ
            whole.seen = part.seen | whole.seen
        return whole

    def weigh(
        self, readings: Mapping[str, pl.Series], example: Callable[[pl.Series], str | None]
    ) -> None:
        """Notes the values that rule out a reading, and those that two readings disagree on."""
        readable = pl.DataFrame(dict(readings)).select(pl.any_horizontal(pl.all().is_not_null()))
        for name, read in readings.items():
            if (fails := read.is_null() & readable.to_series()).any():
                self.against.setdefault(name, example(fails) or "")
        for a, b in combinations(readings, 2):
            if (differs := (readings[a] != readings[b]).fill_null(False)).any():
                self.differ.setdefault((a, b), example(differs) or "")

    def kinds(self, fact: str) -> dict[str, str]:
        return {kind: example for (name, kind), example in self.seen.items() if name == fact}

    def raises(self, question: str) -> bool:
        options = QUESTIONS[question]
        if question == "sex_codes":
            return "p" in self.kinds("sex")
        return any(name in options for name in [*self.against, *(a for a, _ in self.differ)])

    def possible(self, question: str) -> list[str]:
        options = [option for option in QUESTIONS[question] if option not in self.against]
        if question == "decimal_mark" and len(options) > 1:
            # A rate such as 0,25 can show that 250.000 is grouped, but never that it is 250.
            in_rates, in_amounts = self.kinds("mark in rates"), self.kinds("mark in amounts")
            if len(in_rates) == 1 and not in_rates.keys() & in_amounts.keys():
                return list(in_rates)
        return options


def given_conventions(settings: InputSettings) -> Conventions:
    given = {"date_order": settings.date_order, "decimal_mark": settings.decimal_mark}
    return {question: answer for question, answer in given.items() if answer}


def best_guess(evidence: Evidence, given: Conventions) -> Conventions:
    """For reading a block before the whole file has been seen. It is read again if wrong."""
    return {
        question: given.get(question) or next(iter(evidence.possible(question)), options[0])
        for question, options in QUESTIONS.items()
        if evidence.raises(question)
    }


def of_file(evidence: Evidence, settings: InputSettings) -> Conventions:
    guessed = best_guess(evidence, given_conventions(settings))
    return {question: guessed[question] for question in _HOW_TO_SET if question in guessed}


def of_extract(evidence: Evidence) -> Conventions:
    """Those that all of its files share."""
    found = {"currency": "given"} if evidence.kinds("currency") else {}
    return found | {q: one for q, one in best_guess(evidence, {}).items() if q not in _HOW_TO_SET}


def were_wrong(guessed: Conventions, settled: Conventions) -> bool:
    agree = guessed.items() <= settled.items()
    return not agree or guessed.get("currency") != settled.get("currency")


def faults_of_file(evidence: Evidence, settings: InputSettings) -> Iterator[str]:
    """What its own rows can't settle, each with the setting that would."""
    given = given_conventions(settings)
    for question in (question for question in _HOW_TO_SET if question not in given):
        if doubt := doubt_about(evidence, question):
            yield f"{doubt} {_HOW_TO_SET[question]}"
        elif example := evidence.kinds("three decimals").get(
            of_file(evidence, settings).get(question, "")
        ):
            yield (
                f"the amount {example} could be in thousands, or have three decimals. "
                + _HOW_TO_SET[question]
            )
    for column, example in evidence.kinds("short year").items():
        yield (
            f"{column} has two-digit years, such as {example}. Set two_digit_years_from "
            "under [input] in the basis file: 1930 reads them as 1930 to 2029."
        )
    for column in evidence.kinds("six digits").keys() & evidence.kinds("five digits").keys():
        yield (
            f"{column} {evidence.seen['five digits', column]} could be an Excel serial "
            "or a date that has lost its leading zero. Export the dates with four-digit years."
        )
    for column, example in evidence.kinds("utc instant").items():
        yield (
            f"{column} holds UTC times, such as {example}, whose date depends on where "
            'you are. Set time_zone = "Asia/Jakarta", or your own, under [input] in the basis file.'
        )
    for product, example in evidence.kinds("long loan").items():
        if ("loan in years", product) not in evidence.seen:
            yield (
                f"the terms of the loan '{product}' look like months, as all are "
                f"multiples of 6 and some, such as {example}, are over 30. Under [input.columns] "
                "in the basis file, name their column as term_months."
            )


def faults_of_extract(evidence: Evidence, settings: InputSettings) -> Iterator[str]:
    if evidence.raises("sex_codes") and len(evidence.possible("sex_codes")) != 1:
        cause = "no L or W" if evidence.possible("sex_codes") else "both L and W"
        yield (
            f"The sex {evidence.seen['sex', 'p']} could be perempuan (female) or pria (male), as "
            f"the extract has {cause} beside it. {SET_SEX_P}"
        )
    ratings = evidence.kinds("rating")
    if [*ratings] == ["below 1"] and "mortality_multiple" not in settings.headings:
        yield (
            f"The ratings, such as {ratings['below 1']}, are all below 1. They could be extra "
            "mortality, or multiples. Under [input.columns] in the basis file, name their column "
            "as extra_mortality or as mortality_multiple."
        )
    signs = evidence.kinds("sign with no currency")
    if len({"$" if sign == "USD" else sign for sign in signs}) > 1:
        yield (
            f"Amounts are in different currencies ({' and '.join(signs.values())}), "
            "which can't be added. Give the portfolio a currency column."
        )


def inferences(evidence: Evidence, conventions: Conventions, settings: InputSettings) -> list[str]:
    sentences, given = [], given_conventions(settings)
    for question in (question for question in conventions if question in QUESTIONS):
        answer = conventions[question]
        proofs = [evidence.against.get(o) for o in QUESTIONS[question] if o != answer]
        proof = next(filter(None, proofs), None)
        if question in given or proof or not doubt_about(evidence, question):
            reason = ", as set" if question in given else f", as {proof} shows" if proof else ""
            sentences.append(f"{_IN_WORDS[answer]}{reason}.")
    return sentences


def notes(evidence: Evidence) -> Iterator[str]:
    yield from (f"{column} holds Excel serials." for column in evidence.kinds("five digits"))
    for column, example in evidence.kinds("rounded").items():
        yield f"{column} is rounded to cents, as for {example}."


def doubt_about(evidence: Evidence, question: str) -> str | None:
    if not evidence.raises(question):
        return None
    possible = evidence.possible(question)
    if question == "sex_codes":
        return None if len(possible) == 1 else "nothing shows what the sex P means."
    if not possible:
        examples = dict.fromkeys(evidence.against[option] for option in QUESTIONS[question][:2])
        return f"no one {question.replace('_', ' ')} fits both {' and '.join(examples)}."
    for pair in combinations(possible, 2):
        if pair in evidence.differ:
            first, second = (_IN_WORDS[option] for option in pair)
            return f"nothing shows whether {first} or {second}, as in {evidence.differ[pair]}."
    return None
