"""Where a file has each column, and what is assumed for those that it lacks."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import partial

from valuation.basis.input_settings import InputSettings
from valuation.common.messages import Message
from valuation.common.text import sql_name
from valuation.errors import ValuationError, suggestion
from valuation.files.source import HeaderSearch, header_key
from valuation.policy import headings
from valuation.policy.fields import (
    COLUMNS,
    HEADING_KEYS,
    POLICIES,
    READ_COLUMNS,
    column_of,
    of_kind,
)

# Each is given by any one of its columns.
TERM_COLUMNS = ("term", "term_months", "maturity_date")
PREMIUM_TERM_COLUMNS = ("premium_term", "premium_term_months", "premium_end_date")
# A heading whose every word says one of these is read as it, if nothing else gives that term.
_BY_THEIR_WORDS = {
    "term_months": TERM_COLUMNS,
    **dict.fromkeys(PREMIUM_TERM_COLUMNS[1:], PREMIUM_TERM_COLUMNS),
}
# What is assumed when a file has none of these columns.
_DEFAULTS = {
    " ".join(TERM_COLUMNS): "cover for life",
    " ".join(PREMIUM_TERM_COLUMNS): "the whole term",
    "premium_frequency": "yearly",
    "gross_premium instalment_premium": "none",
    "lives": "single",
    "status": "active",
    "exit_date status_date": "any exit has already happened",
    "product": "none",
    "currency": "one currency",
    "mortality_multiple extra_mortality": "no rating",
    "cash_value": "none",
    "ceded_share": "nothing ceded",
}
# Those defaults that leave the liability as it is.
_HARMLESS = ("product", "ceded_share")
REQUIRED = [
    ["policy_id"],
    ["plan"],
    ["issue_date"],
    ["sex"],
    ["sum_assured"],
    ["issue_age", "birth_date"],
]
# The store's own columns in `policies`.
_RESERVED = {*POLICIES, "run_id", "valuation_date"}
_PREMIUMS = ("gross_premium", "instalment_premium")
_COUNTS = ("jumlahpolis", "jmlpolis", "npol", "nopols", "initpolsif", "numpols")
# The maturity date in some systems, and the next premium's in others.
_FALLS_DUE = re.compile("(tanggal|tgl)?(jatuhtempo|jthtempo|jt)(polis)?")


@dataclass(frozen=True)
class Layout:
    """The position in the file of each known column, and of each other one by its SQL name."""

    label: str
    header: list[str]
    known: dict[str, int]
    others: dict[str, int]
    # The kind that [input.extra] gives to any of the others.
    declared: Mapping[str, str] = field(default_factory=dict)
    serial_shift: int = 0

    @property
    def has_markers(self) -> bool:
        """A model point file starts its header with !, and each policy's row with *."""
        return self.header[:1] == ["!"]

    def position_of(self, name: str) -> int | None:
        """Of a column that a setting names: by our name for it, or by its heading."""
        by_heading = {header_key(heading): at for at, heading in enumerate(self.header)}
        return (self.others | self.known).get(sql_name(name), by_heading.get(header_key(name)))

    @property
    def undeclared(self) -> dict[str, int]:
        settled = {*self.known.values(), *(self.others[name] for name in self.declared)}
        settled |= {0} if self.has_markers else set()
        return {name: at for name, at in self.others.items() if at not in settled}

    @property
    def typed(self) -> list[tuple[str, str, int]]:
        """The name, kind and position of each extra column of numbers or dates."""
        return [(n, kind, self.others[n]) for n, kind in self.declared.items() if kind != "text"]

    @property
    def defaults(self) -> dict[str, str]:
        """The optional columns that are absent, with what is assumed for each."""
        absent = (names.split() for names in _DEFAULTS if not self.known.keys() & names.split())
        return {names[0]: _DEFAULTS[" ".join(names)] for names in absent}

    def unacknowledged(self, absent: Iterable[str]) -> list[str]:
        """The absent columns that change the liability, and that `absent` does not name."""
        named = {*absent, *_HARMLESS}
        groups = (names.split() for names in _DEFAULTS)
        return [names[0] for names in groups if names[0] in self.defaults and not named & {*names}]

    def unused(self, among: set[str]) -> list[str]:
        positions = {n: at for n, at in self.others.items() if at not in self.known.values()}
        return [self.header[at] or name for name, at in positions.items() if name in among]

    @property
    def notes(self) -> list[str]:
        renamed = [
            f"'{self.header[position]}' as {column}"
            for column, position in (self.others | self.known).items()
            if self.header[position] not in (column, "")
        ]
        return [f"{self.label}: read {', '.join(renamed)}."] if renamed else []

    @property
    def warnings(self) -> list[str]:
        """For columns that look like one which the file lacks, and so takes the default of."""
        doubts: list[str] = [
            Message(
                "{file}: '{name}' is read in years. If it is in months, write "
                '{column}_months = "{name}" under [input.columns].',
                file=self.label,
                name=self.header[at],
                column=column,
            )
            for column, at in self.known.items()
            if column in ("term", "premium_term") and headings.says_months(self.header[at])
        ]
        for name in (self.header[position] for position in self.undeclared.values()):
            hinted = (one for one in of_kind("for_some") if headings.hints_at(name, one))
            column, where = misspelt(name) or next(hinted, None), {"file": self.label, "name": name}
            if headings.meaning(name) == "policy_count" or header_key(name) in _COUNTS:
                doubts.append(
                    Message(
                        "{file}: '{name}' is not applied: each row is valued as one policy.",
                        **where,
                    )
                )
            elif headings.meaning(name) in _PREMIUMS and "gross_premium" in self.defaults:
                doubts.append(
                    Message(
                        "{file}: '{name}' is kept but not valued. Under [input.columns], write "
                        'gross_premium = "{name}" if it is a year\'s premium, or '
                        'instalment_premium = "{name}".',
                        **where,
                    )
                )
            elif column and column not in self.known:
                doubts.append(
                    Message(
                        "{file}: '{name}' is kept but not valued. If it is {column}, write "
                        '{column} = "{name}" under [input.columns].',
                        column=column,
                        **where,
                    )
                )
        return doubts


def header_search(settings: InputSettings) -> HeaderSearch:
    given = {header_key(name): name for name in settings.extra}
    given |= {header_key(name): column for column, name in _by_column(settings.columns).items()}
    return HeaderSearch(
        partial(_recognise, given),
        2,
        "policy_id, plan, issue_date, sex, sum_assured, and issue_age or birth_date; "
        "name other headings under [input.columns] in the basis file",
    )


def find_layout(
    header: list[str], label: str, settings: InputSettings, serial_shift: int = 0
) -> Layout:
    keys = [header_key(name or f"column_{at + 1}") for at, name in enumerate(header)]
    extra = {header_key(name): kind for name, kind in settings.extra.items()}
    known = {}
    for column, name in _by_column(settings.columns).items():
        if found := [at for at, key in enumerate(keys) if key == header_key(name)]:
            exact = [at for at in found if header[at] == name]
            known[column] = _only(exact or found, header, label, column)
        elif column not in map(column_of, header):
            raise ValuationError(
                f"{label} has no column '{name}', which [input.columns] names for {column}. "
                + suggestion(name, filter(None, header))
            )
    free = [at for at, key in enumerate(keys) if at not in known.values() and key not in extra]
    for column in (column for column in READ_COLUMNS if column not in known):
        found = [at for at in free if column_of(header[at]) == column]
        exact = [at for at in found if keys[at] == header_key(column)]
        if found:
            known[column] = _only(exact or found, header, label, column)
    for column, alternatives in _BY_THEIR_WORDS.items():
        found = [at for at in free if at not in known.values()]
        found = [at for at in found if headings.meaning(header[at]) == column]
        if found and not known.keys() & alternatives:
            known[column] = _only(found, header, label, column)
    unclear = [header[at] for at in free if falls_due(header[at])]
    if unclear and not known.keys() & TERM_COLUMNS:
        raise ValuationError(
            f"{label}: '{unclear[0]}' could be the maturity date, or the date that the next "
            f"premium is due. In the basis file, either map it:\n    [input.columns]\n"
            f'    maturity_date = "{unclear[0]}"\n  or keep it as a plain extra column:\n'
            f'    [input.extra]\n    "{unclear[0]}" = "date"'
        )
    if "plan" not in known and "product" in known:
        known["plan"] = known["product"]
    if missing := [" or ".join(names) for names in REQUIRED if not known.keys() & names]:
        raise ValuationError(
            f"{label} has no column for: {'; '.join(missing)}. Its columns are: "
            f"{', '.join(filter(None, header))}. Name one under [input.columns] in the basis "
            f'file, as in {missing[0].split()[0]} = "Heading". `valuation init DIR --from '
            "FILE` drafts those lines."
        )
    others: dict[str, int] = {}
    for position, heading in enumerate(header):
        if position not in (at for column, at in known.items() if column in COLUMNS):
            name = sql_name(heading) or f"column_{position + 1}"
            name += "_input" if name in _RESERVED else ""
            while name in others:
                name += f"_{position + 1}"
            others[name] = position
    declared = {name: extra[keys[at]] for name, at in others.items() if keys[at] in extra}
    for name, kind in declared.items():
        if kind != "text" and typed_name(name, kind) in {*others, *READ_COLUMNS}:
            raise ValuationError(
                f"{label}: the {kind}s of '{header[others[name]]}' would be named "
                f"{typed_name(name, kind)}, which is taken. Keep it as text."
            )
    layout = Layout(label, header, known, others, declared, serial_shift)
    _check_named(layout, settings)
    return layout


def _check_named(layout: Layout, settings: InputSettings) -> None:
    for name in settings.absent:
        if name not in READ_COLUMNS:
            hint = suggestion(name, READ_COLUMNS)
            raise ValuationError(f"[input] absent names '{name}', which is not known. {hint}")
    for key, names in ("percent", settings.percent), ("zero_is_empty", settings.zero_is_empty):
        for name in names:
            if layout.position_of(name) is None and name not in READ_COLUMNS:
                hint = suggestion(name, [*layout.known, *layout.others])
                raise ValuationError(
                    f"{layout.label} has no column '{name}', which [input] {key} names. {hint}"
                )
    rates = {*layout.others.values(), *(layout.known.get(name) for name in of_kind("rate")), None}
    for name in (name for name in settings.percent if layout.position_of(name) not in rates):
        raise ValuationError(f"[input] percent names '{name}', which is no rate.")


def typed_name(name: str, kind: str) -> str:
    """Where an extra column's numbers or dates go. Its own name keeps the text."""
    return f"{name}_{kind}"


def misspelt(heading: str) -> str | None:
    """The column whose name the heading nearly is."""
    close = get_close_matches(header_key(heading), HEADING_KEYS, n=1, cutoff=0.88)
    return column_of(close[0]) if close else "term" if header_key(heading) == "tenor" else None


def falls_due(heading: str) -> bool:
    return bool(_FALLS_DUE.fullmatch(header_key(heading)))


def _recognise(given: Mapping[str, str], name: str) -> str | None:
    return given.get(header_key(name)) or column_of(name)


def _by_column(named: Mapping[str, str]) -> dict[str, str]:
    """[input.columns] may be written either way round."""
    by_column: dict[str, str] = {}
    for key, value in named.items():
        if key not in READ_COLUMNS and value not in READ_COLUMNS:
            raise ValuationError(
                f"[input.columns] has an unknown key '{key}'. {suggestion(key, READ_COLUMNS)}"
            )
        # A column that came later may be the heading in a basis that is older.
        is_heading = key in of_kind("for_some") and value in READ_COLUMNS
        by_column |= {key: value} if key in READ_COLUMNS and not is_heading else {value: key}
    return by_column


def _only(positions: list[int], header: list[str], label: str, column: str) -> int:
    if len(positions) > 1:
        names = " and ".join(f"'{header[position]}'" for position in positions)
        raise ValuationError(
            f"{label} has more than one column for {column}: {names}. "
            "Remove one, or choose under [input.columns] in the basis file."
        )
    return positions[0]
