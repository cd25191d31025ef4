"""A basis with its mortality tables loaded: everything that a valuation assumes."""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache, cached_property
from typing import Any

import numpy as np
import polars as pl

from valuation.actuarial.modified import METHODS
from valuation.actuarial.monthly import EARLY
from valuation.actuarial.reserve_kinds import FUND, OFF_TABLE, UNEARNED, ReserveKind, kind_of
from valuation.basis.entry import Entry, Expenses
from valuation.basis.gpv_entry import GpvEntry
from valuation.basis.ifrs17 import Ifrs17, Portfolio
from valuation.basis.keyed_table import ALWAYS_AT_HAND, KeyedTable
from valuation.basis.keys import KeyedFile, Match
from valuation.basis.model import BasisFile
from valuation.basis.sensitivity import Sensitivity
from valuation.basis.shelf import Products
from valuation.basis.transition import Balance
from valuation.basis.treaty import Treaty
from valuation.basis.yield_curve import Curve, flat
from valuation.common.frames import looked_up
from valuation.common.names import name_key
from valuation.common.text import sql_name
from valuation.common.vocabulary import EXCLUSIONS, EXITS, TIMINGS
from valuation.files.named import NamedFile
from valuation.mortality.by_entry import Mortality
from valuation.mortality.table import LoadedTable, MortalityTable
from valuation.policy.fields import KEY_PREFIX


@dataclass(frozen=True)
class Basis:
    settings: BasisFile
    # By entry name. Each is closed: its last rate is 1.
    tables: Mapping[str, LoadedTable]
    content: bytes = b""
    # By [[gpv]] entry, sensitivity or portfolio, for those that name one.
    curves: Mapping[str, Curve] = field(default_factory=dict)
    # Those that it was loaded from, apart from its own. A run's copy needs none.
    files: Sequence[NamedFile] = ()
    # The company's own tables, by the identity of their setting.
    keyed: Mapping[str, KeyedTable] = field(default_factory=dict)
    # A sensitivity's, on the incidence of each [[basis]].
    incidence_multiple: float = 1.0
    # The IFRS 17 groups of the transition date.
    balances: Sequence[Balance] = ()
    # Equal for two ways of writing one product's name.
    product_key: Callable[[str], str] = name_key

    @property
    def entries(self) -> list[Entry]:
        return self.settings.basis

    def entry(self, name: str) -> Entry:
        return next(entry for entry in self.entries if entry.name == name)

    @cached_property
    def names(self) -> pl.Enum:
        return pl.Enum([entry.name for entry in self.entries])

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(note for table in self.tables.values() for note in table.notes))

    @property
    def matches(self) -> dict[str, list[Match]]:
        """By the section whose entries a policy is matched against."""
        settings = self.settings
        return {
            "[[basis]]": [one.match for one in self.entries],
            "[[exclude]]": [one.match for one in settings.exclude],
            "[[gpv]]": [one.match for one in self.gpv],
            "[[treaty]]": [one.match for one in self.treaties],
            "[[ifrs17.portfolio]]": [one.match for one in settings.portfolios],
        }

    @property
    def columns_named(self) -> set[str]:
        """The portfolio's columns that the basis refers to."""
        matches = (match for some in self.matches.values() for match in some)
        matched = {sql_name(key) for match in matches for key in match.columns}
        return matched | self.products.columns_named | self.table_keys.keys() | self.grouping

    @property
    def grouping(self) -> set[str]:
        """The columns that put a cover in its IFRS 17 group."""
        matched = {sql_name(key) for one in self.settings.portfolios for key in one.match.columns}
        return matched.union(*(one.columns for one in self.balances))

    @property
    def columns_used(self) -> set[str]:
        """Those, and the ones that the reports are grouped by."""
        return self.columns_named | set(map(sql_name, self.settings.reports.group_by))

    @cached_property
    def lifetime(self) -> int:
        """More years than anyone lives on any of the tables."""
        tables = (table for loaded in self.tables.values() for table in loaded.by_sex.values())
        return max((max(table.ultimate) for table in tables), default=0) + 2

    @cached_property
    def products(self) -> Products:
        return Products(self.settings.product, self.lifetime, self.product_key)

    @property
    def gpv(self) -> list[GpvEntry]:
        return self.settings.gpv

    @property
    def treaties(self) -> list[Treaty]:
        return self.settings.treaty

    def treaty_fact(self, fact: Callable[[Treaty], bool]) -> pl.Expr:
        """For each row's `treaty`; false for a row with none."""
        by_treaty = pl.Series(list(map(fact, self.treaties)), dtype=pl.Boolean)
        return looked_up(by_treaty, pl.col("treaty")).fill_null(False)

    @property
    def on_risk_premiums(self) -> pl.Expr:
        return self.treaty_fact(lambda treaty: treaty.terms == "risk_premium")

    def curve_of(self, entry: GpvEntry) -> Curve:
        return self.curves.get(entry.name) or flat(entry.interest or 0.0)

    def surrender_base(self, entry: GpvEntry, has_cash_values: bool) -> str | None:
        """What a product's surrender values are a share of, where any is worked out."""
        # IFRS 17 needs those that are paid, even where none was expected.
        if not (entry.has("lapse") or self.settings.ifrs17):
            return None
        if entry.surrender is None:
            return "cash_value" if has_cash_values else None
        return entry.surrender.of if entry.has("surrender.share") else None

    def surrender_of(self, on_extended_term: pl.Expr | bool = False) -> pl.Expr:
        """The same for each row. Extended term is plain term, but keeps a product's cash values."""
        bases = [self.surrender_base(entry, has) for entry in self.gpv for has in (False, True)]
        has = self.products.trait("has_cash_values") | on_extended_term
        return looked_up(pl.Series(bases, dtype=pl.String), 2 * pl.col("gpv") + has)

    def ifrs17_at(self, day: date) -> Ifrs17 | None:
        """A run before the transition date has none."""
        settings = self.settings.ifrs17
        return settings if settings and day >= settings.transition else None

    def portfolio(self, name: str) -> Portfolio | None:
        return next((one for one in self.settings.portfolios if one.name == name), None)

    @property
    def portfolios_left_out(self) -> list[str]:
        return [one.name for one in self.settings.portfolios if not one.measured]

    def treaty(self, name: str) -> Treaty | None:
        return next((one for one in self.treaties if one.name == name), None)

    @property
    def treaty_name(self) -> pl.Expr:
        names = pl.Series("treaty", [one.name for one in self.treaties], pl.String)
        return looked_up(names, pl.col("treaty"))

    def curve_of_portfolio(self, name: str) -> Curve | None:
        if not (portfolio := self.portfolio(name)):
            return None
        rate = portfolio.interest
        return self.curves.get(portfolio.curve_key) if rate is None else flat(rate)

    @cached_property
    def table_keys(self) -> dict[str, str]:
        """The keys of its tables that a policy must bring along, each with where it is headed."""
        return {
            key: table.headings[key]
            for table in self.keyed.values()
            for key in table.conditions
            if key not in ALWAYS_AT_HAND
        }

    @property
    def key_columns(self) -> list[str]:
        """Those keys' columns, in a frame of policies that are being valued."""
        return [KEY_PREFIX + key for key in self.table_keys]

    @cached_property
    def mortality(self) -> Mortality:
        tables = [self.tables[entry.name] for entry in self.entries]
        return Mortality(tables, np.array([[entry.mortality_multiple] for entry in self.entries]))

    @cached_property
    def gpv_mortality(self) -> Mortality:
        """With no multiples, which may differ from policy to policy."""
        return Mortality([self.tables[e.table_key] for e in self.gpv], np.ones((len(self.gpv), 1)))

    @cached_property
    def exclusions(self) -> pl.Enum:
        reasons = (rule.reason for rule in self.settings.exclude)
        return pl.Enum(list(dict.fromkeys([*EXCLUSIONS, *reasons])))

    @property
    def exits(self) -> list[str]:
        """The exclusions that end a policy, unless the basis has one as a reason of its own."""
        own = {rule.reason for rule in self.settings.exclude}
        return [name for name in EXITS if name not in own]

    @property
    def has_exact(self) -> bool:
        return any(entry.timing == "exact" for entry in self.entries)

    @property
    def has_off_table(self) -> bool:
        return self.settings.has_method(*OFF_TABLE)

    @property
    def has_funds(self) -> bool:
        return self.settings.has_method(FUND.name)

    @property
    def projects_funds(self) -> bool:
        return bool(self.gpv) and self.products.have("is_linked")

    @property
    def is_host(self) -> pl.Expr:
        """Whether each row is a unit-linked policy whose product says how its fund is charged."""
        return self.is_fund() & self.products.trait("is_linked").fill_null(False)

    @property
    def is_fund_rider(self) -> pl.Expr:
        return self.is_fund() & self.products.trait("is_fund_rider").fill_null(False)

    @property
    def is_projected(self) -> pl.Expr:
        """Whether a gross premium valuation projects each row by month."""
        return ~self.assumed("off_table") | self.is_host

    @property
    def carried_columns(self) -> list[str]:
        """What a policy brings to a projection, beside its fields."""
        return self.key_columns + (["riders"] if self.products.have("is_fund_rider") else [])

    @cached_property
    def assumptions(self) -> pl.DataFrame:
        """A row per entry, in the file's order, under the names that the formulas use."""
        return pl.DataFrame(
            [_assumptions(entry) for entry in self.entries],
            schema_overrides={
                "basis": self.names,
                "method": pl.Enum([*METHODS, *OFF_TABLE]),
                "timing": pl.Enum(TIMINGS),
                "zillmer_of": pl.Enum(["sum_assured", "single_premium", "premium_sum"]),
                **dict.fromkeys(["zillmer_limit", "new_jersey_limit"], pl.Int32),
                **dict.fromkeys(
                    ["zillmer_rate", "given_claim_factor", *Expenses.model_fields], pl.Float64
                ),
            },
        )

    def assumed(self, name: str) -> pl.Expr:
        """One assumption, for each row's `basis`."""
        return self._assumed(name)

    def is_fund(self, entry: str = "basis") -> pl.Expr:
        """Whether the entry named in that column holds a fund's value. False where none is."""
        return looked_up(self.assumptions["is_fund"], pl.col(entry).to_physical()).fill_null(False)

    def of_kind(self, fact: Callable[[ReserveKind], object], entry: str = "basis") -> pl.Expr:
        """One fact of the kind of reserve that the entry named in that column holds."""
        by_entry = pl.Series([fact(kind_of(one.method)) for one in self.entries])
        return looked_up(by_entry, pl.col(entry).to_physical())

    @cached_property
    def _assumed(self) -> Callable[[str], pl.Expr]:
        assumptions, entry = self.assumptions, pl.col("basis").to_physical()
        return cache(lambda name: looked_up(assumptions[name], entry))

    @property
    def renews(self) -> pl.Expr:
        """Whether each row's cover renews at the end of its term. An age is a final end."""
        return self.assumed("renewable") & ~pl.col("ends_at_age")

    def first_rate(self, sex: str, age: str) -> pl.Expr:
        return self.mortality.first_rate(pl.col("basis").to_physical(), sex, age)

    def with_reports(self, **changes: object) -> "Basis":
        reports = self.settings.reports.model_copy(update=changes)
        return replace(self, settings=self.settings.model_copy(update={"reports": reports}))

    def with_p_as(self, sex: str) -> "Basis":
        """For tables that have the sex P, and nothing else that shows what it means."""
        return replace(self, keyed={key: one.with_p_as(sex) for key, one in self.keyed.items()})

    def under(self, scenario: Sensitivity) -> "Basis":
        entries = [
            entry.model_copy(
                update={
                    "interest": scenario.interest_for(entry),
                    "mortality_multiple": entry.mortality_multiple * scenario.mortality_multiple,
                }
            )
            for entry in self.entries
        ]
        settings = self.settings.model_copy(update={"basis": entries})
        return replace(self, settings=settings, incidence_multiple=scenario.incidence_multiple)

    def fingerprint(self, name: str) -> str:
        """Equal for two entries that give every policy the same reserve."""
        rates = {sex: plain_rates(table) for sex, table in self.tables[name].by_sex.items()}
        assumed = _assumptions(self.entry(name)) | {"basis": self.entry(name).age_basis}
        # Incidence matters to some products alone, and has its own fingerprints.
        del assumed["has_incidence"]
        return hashlib.sha256(json.dumps([assumed, rates]).encode()).hexdigest()

    def product_fingerprints(self) -> pl.Series:
        """Equal for two definitions that give the same basic reserve."""
        ignored = {"name", "cash_value", "premium_scale", "fund", "from_fund"}
        texts = [
            one.model_dump_json(exclude=ignored) + self._values(one.scale)
            for one in self.products.all
        ]
        return pl.Series(texts).hash()

    def incidence_fingerprints(self) -> pl.Series:
        return pl.Series([self._values(entry.incidence) for entry in self.entries]).hash()

    def _values(self, rate: object) -> str:
        """A table's, and not its file's hash, which changes with any other sheet."""
        if not isinstance(rate, KeyedFile):
            return repr(rate)
        table = self.keyed[rate.identity]
        return repr([table.conditions, table.rules.rows(), table.cells.drop("cell").rows()])


def plain_rates(table: MortalityTable) -> dict[str, Any]:
    return {"ultimate": table.ultimate, "select": table.select}


def _assumptions(entry: Entry) -> dict[str, Any]:
    named_claims = isinstance(entry.claims, str)
    return {
        "basis": entry.name,
        "interest": float(entry.interest),
        "method": entry.method,
        "claims": entry.claims if named_claims else "factor",
        "given_claim_factor": None if named_claims else float(entry.claims),
        "continuous_premiums": entry.premiums == "continuous",
        "timing": entry.timing,
        "basis_multiple": float(entry.mortality_multiple),
        "floor_at_zero": entry.floor_at_zero,
        "deficiency": entry.deficiency,
        "constant_force": entry.fractional == "constant_force",
        "early": EARLY.get(str(entry.claims), 0.0),
        "end_of_year": entry.claims == "end_of_year",
        "off_table": entry.method in OFF_TABLE,
        "is_unearned": entry.method == UNEARNED.name,
        "is_fund": entry.method == FUND.name,
        "renewable": entry.renewable,
        "zillmer_rate": entry.zillmer and entry.zillmer.rate,
        "zillmer_of": entry.zillmer and entry.zillmer.of,
        "zillmer_limit": entry.zillmer and entry.zillmer.years,
        "new_jersey_limit": entry.new_jersey.years,
        "new_jersey_capped": entry.new_jersey.capped,
        "has_incidence": entry.incidence is not None,
        "has_expenses": entry.expenses is not None,
        **{name: getattr(entry.expenses, name, None) for name in Expenses.model_fields},
    }
