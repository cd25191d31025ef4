"""Where a file has each column, and what is assumed for those that it lacks."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial

from valuation.basis.input_settings import InputSettings
from valuation.common.names import name_key
from valuation.common.text import quoted, sql_name
from valuation.errors import ValuationError, suggestion
from valuation.files.source import HeaderSearch
from valuation.files.units import says_thousands
from valuation.policy import headings
from valuation.policy.fields import (
    COLUMNS,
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
# The columns that give the same thing in other ways.
ALTERNATIVES = [
    *(names.split() for names in _DEFAULTS),
    ["issue_age", "birth_date"],
    ["issue_age_2", "birth_date_2"],
    ["ceded_share", "ceded_amount"],
]
# Each row has its own, so they can't be under [input.fixed].
_NEVER_FIXED = ("policy_id", "issue_date", "sum_assured")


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
    # What [input.fixed] gives to every row, for columns that the file lacks.
    fixed: Mapping[str, str] = field(default_factory=dict)

    def gives(self, column: str) -> bool:
        """Whether it has that column, or another in its place."""
        ways = {column}.union(*(names for names in ALTERNATIVES if column in names))
        return bool(ways & {*self.known, *self.fixed})

    def heading_of(self, name: str) -> str:
        """Of one of the `others`, as a setting would name it."""
        return self.header[self.others[name]] or name

    def columns_read(self, named: set[str]) -> list[str]:
        """The fields that it has, and those of its other columns that the basis has `named`."""
        own = (name for name in self.others if name in named)
        return list(dict.fromkeys([*self.known, *self.fixed, *own]))

    @property
    def has_markers(self) -> bool:
        """A model point file starts its header with !, and each policy's row with *."""
        return self.header[:1] == ["!"]

    def position_of(self, name: str) -> int | None:
        """Of a column that a setting names: by our name for it, or by its heading."""
        by_heading = {name_key(heading): at for at, heading in enumerate(self.header)}
        return (self.others | self.known).get(sql_name(name), by_heading.get(name_key(name)))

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
        absent = (
            names.split()
            for names in _DEFAULTS
            if not {*self.known, *self.fixed} & {*names.split()}
        )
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
    def faults(self) -> Iterator[str]:
        """For each heading that gives another unit than its column is read in."""
        for column, at in self.known.items():
            heading = self.header[at]
            if column in ("term", "premium_term") and headings.says_months(heading):
                yield (
                    f"{self.label}: '{heading}' says months, but {column} is in years. Under "
                    f"[input.columns], write {column}_months = {quoted(heading)} in its place."
                )
            elif column in of_kind("amount", "for_some") and says_thousands(heading):
                yield (
                    f"{self.label}: '{heading}' says thousands or millions, but {column} is read "
                    "in whole units. Export the amounts in full, under a heading with no scale."
                )


def header_search(settings: InputSettings) -> HeaderSearch:
    given = {name_key(name): name for name in settings.extra}
    given |= {name_key(one): column for column, names in settings.headings.items() for one in names}
    return HeaderSearch(
        partial(_recognise, given),
        2,
        "policy_id, plan, issue_date, sex, sum_assured, and issue_age or birth_date; "
        "name other headings under [input.columns] in the basis file",
    )


def find_layout(
    header: list[str], label: str, settings: InputSettings, serial_shift: int = 0
) -> Layout:
    _check_settings(settings)
    keys = [name_key(name or f"column_{at + 1}") for at, name in enumerate(header)]
    extra = {name_key(name): kind for name, kind in settings.extra.items()}
    known = {}
    for column, names in settings.headings.items():
        if found := [at for at, key in enumerate(keys) if key in map(name_key, names)]:
            exact = [at for at in found if header[at] in names]
            known[column] = _only(exact or found, header, label, column)
        elif len(names) == 1 and column not in (*map(column_of, header), *settings.fixed):
            raise ValuationError(
                f"{label} has no column '{names[0]}', which [input.columns] names for {column}. "
                + suggestion(names[0], filter(None, header))
            )
    free = [at for at, key in enumerate(keys) if at not in known.values() and key not in extra]
    for column in (column for column in READ_COLUMNS if column not in known):
        found = [at for at in free if column_of(header[at]) == column]
        exact = [at for at in found if keys[at] == name_key(column)]
        if found:
            known[column] = _only(exact or found, header, label, column)
    for column, alternatives in _BY_THEIR_WORDS.items():
        found = [at for at in free if at not in known.values()]
        found = [at for at in found if headings.meaning(header[at]) == column]
        if found and not known.keys() & alternatives:
            known[column] = _only(found, header, label, column)
    fixed = {column: value for column, value in settings.fixed.items() if column not in known}
    if "plan" not in {*known, *fixed}:
        known |= {"plan": known["product"]} if "product" in known else {}
        fixed |= {"plan": fixed["product"]} if "product" in fixed else {}
    if missing := [names for names in REQUIRED if not {*known, *fixed} & {*names}]:
        raise _lacking(missing, [header[at] for at in free if at not in known.values()], label)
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
    layout = Layout(label, header, known, others, declared, serial_shift, fixed)
    _check_named(layout, settings)
    return layout


def _lacking(missing: list[list[str]], unknown: list[str], label: str) -> ValuationError:
    lines = []
    for names in missing:
        likely = ((c, one) for one in unknown for c in headings.likely_columns(one) if c in names)
        column, heading = next(likely, (names[0], "Heading"))
        lines.append(f"    {column} = {quoted(heading)}")
    return ValuationError(
        f"{label} has no column for: {'; '.join(' or '.join(names) for names in missing)}. Its "
        f"other columns are: {', '.join(filter(None, unknown)) or 'none'}. Name each in the basis, "
        "or give every row one value under [input.fixed]. `valuation init DIR --from FILE` drafts "
        "those lines.\n    [input.columns]\n" + "\n".join(lines)
    )


def _check_settings(settings: InputSettings) -> None:
    for place, names, known in (
        ("[input.columns] has an unknown key", settings.headings, READ_COLUMNS),
        ("[input] absent names an unknown column", settings.absent, READ_COLUMNS),
        ("[input.fixed] can't have", settings.fixed, sorted({*READ_COLUMNS} - {*_NEVER_FIXED})),
    ):
        for name in (name for name in names if name not in known):
            raise ValuationError(f"{place} '{name}'. {suggestion(name, known)}")


def _check_named(layout: Layout, settings: InputSettings) -> None:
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


def _recognise(given: Mapping[str, str], name: str) -> str | None:
    return given.get(name_key(name)) or column_of(name)


def _only(positions: list[int], header: list[str], label: str, column: str) -> int:
    if len(positions) > 1:
        names = " and ".join(f"'{header[position]}'" for position in positions)
        raise ValuationError(
            f"{label} has more than one column for {column}: {names}. "
            "Remove one, or choose under [input.columns] in the basis file."
        )
    return positions[0]
