"""Posts the ledger's rows that name no policy to the slices that they are for."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import polars as pl

from valuation.basis.treaty import Treaty
from valuation.common.messages import Message
from valuation.common.names import find_name, name_key
from valuation.common.vocabulary import NOT_MEASURED
from valuation.errors import ValuationError, suggestion
from valuation.ifrs17.ledger.amounts import AMOUNTS, PAYMENTS, given_by_policy
from valuation.ifrs17.ledger.ceded import following
from valuation.ifrs17.roll_forward import ZERO, shared
from valuation.ifrs17.slices import SCHEMA, SLICE, TOTAL_AMOUNT

# With its group's labels and `model`, and the place that each amount was `posted` from.
Slice = dict[str, Any]


class Posting:
    """It changes the slices that it is given."""

    def __init__(
        self, slices: list[Slice], ledger: pl.DataFrame, treaties: dict[str, Treaty]
    ) -> None:
        self.notes: list[str] = []
        # By currency and amount: what is for business that is not measured.
        self.left_out = defaultdict[tuple[str | None, str], Decimal](Decimal)
        self._treaties, by_policy = treaties, given_by_policy(ledger)
        self._matching = defaultdict[tuple[Any, ...], list[Slice]](list)
        for one in slices:
            is_ceded = bool(one["treaty"])
            one["posted"] = {
                n: at for n, at in by_policy.items() if AMOUNTS[n].is_ceded == is_ceded
            }
            for product in {one["product"] and name_key(one["product"]), None}:
                for year in one["issue_year"], None:
                    self._matching[is_ceded, one["currency"], product, year].append(one)

        rows = ledger.filter(~pl.col("by_policy")).to_dicts()
        direct = [one for one in slices if not one["treaty"]]
        implied = pl.DataFrame(direct, SCHEMA)
        self._post_all(rows, is_ceded=False)
        given = [name for name in PAYMENTS if name not in by_policy]
        given += [name for name in by_policy if AMOUNTS[name].is_ceded]
        self._follow([one for one in slices if one["treaty"]], implied, direct, given)
        self._post_all(rows, is_ceded=True)

    def _follow(
        self, ceded: list[Slice], implied: pl.DataFrame, direct: list[Slice], given: list[str]
    ) -> None:
        terms = [self._treaties[one["treaty"]].terms == "original" for one in ceded]
        rows = pl.DataFrame(ceded, SCHEMA).with_columns(
            on_original=pl.Series(terms, dtype=pl.Boolean)
        )
        keys = [name for name in SLICE if name != "treaty"]
        changed = following(rows, implied, pl.DataFrame(direct, SCHEMA), keys, given)
        in_cents = changed.select(
            (pl.all() * 100).round().cast(pl.Int128).reinterpret(dtype=TOTAL_AMOUNT)
        )
        for one, amounts in zip(ceded, in_cents.iter_rows(named=True), strict=False):
            one.update(amounts)

    def _post_all(self, rows: list[dict[str, Any]], is_ceded: bool) -> None:
        for name in (name for name, one in AMOUNTS.items() if one.is_ceded == is_ceded):
            for row in (row for row in rows if row[name] is not None):
                if matched := self._measured(row, name):
                    self.notes += _post(row, name, matched)
                elif matched is not None and row[name]:
                    raise _unshared(row["place"], name)

    def _measured(self, row: dict[str, Any], name: str) -> list[Slice] | None:
        """The slices that a row's amount is for. None if they are left out on purpose."""
        is_ceded, product = AMOUNTS[name].is_ceded, row["product"] and name_key(row["product"])
        matched = self._matching[is_ceded, row["currency"], product, row["issue_year"]]
        is_left_out = False
        if row["treaty"] and is_ceded:
            if not (treaty := find_name(row["treaty"], self._treaties)):
                hint = suggestion(row["treaty"], self._treaties)
                raise ValuationError(f"{row['place']}: '{row['treaty']}' is no [[treaty]]. {hint}")
            matched = [one for one in matched if one["treaty"] == treaty]
            is_left_out = not self._treaties[treaty].measured
        elif row["treaty"]:
            raise ValuationError(
                f"{row['place']}: it has a treaty, so give its {name} another row."
            )
        others = [one for one in matched if one["class"] == NOT_MEASURED]
        if name == "fund_return" and len(others) < len(matched):
            matched = [one for one in matched if one["model"] == "variable_fee" or one in others]
        if others and len(others) < len(matched):
            raise ValuationError(
                f"{row['place']}: its {name} would be in part for business that has measured = "
                f"false, such as product '{others[0]['product'] or ''}'. Give them by "
                + ("treaty and product." if is_ceded else "product.")
            )
        if others or is_left_out:
            self.left_out[row["currency"], name] += row[name]
            return None
        return matched


def _post(row: dict[str, Any], name: str, matched: list[Slice]) -> Iterator[str]:
    place, amount, (columns, *_, shared_by) = row["place"], row[name], AMOUNTS[name]
    if earlier := next((one["posted"][name] for one in matched if name in one["posted"]), None):
        raise ValuationError(
            f"{place}: some of its covers have their {name} from {earlier} too. Give each cover's "
            "in one row."
        )
    targets = [(one, column) for one in matched for column in columns]
    weights = [sum((one[by] for by in shared_by or [column]), ZERO) for one, column in targets]
    if not sum(weights):
        for one, column in targets:
            one[column] = ZERO
        targets = [(one, columns[0]) for one in matched]
        weights = [one["units"] + one["rider_units"] for one in matched]
        weights = weights if sum(weights) else [one["newly_claimed"] for one in matched]
    elif name in PAYMENTS and name != "premiums" and _has_idle_short_cover(matched, name):
        if name == "claims":
            raise ValuationError(
                f"{place}: its claims are for short cover and other covers together. Give each "
                "product of short cover a row of its own."
            )
        yield Message(
            "{place}: short cover gets none of its {column}, as other covers share the row.",
            place=place,
            column=name,
        )
    if amount and not sum(weights):
        raise _unshared(place, name)
    if amount < 0 and name in PAYMENTS:
        yield Message(
            "{place}: {column} is below 0, and is taken as a refund.", place=place, column=name
        )
    parts = shared(amount, weights) if sum(weights) else ()
    for (one, column), part in zip(targets, parts, strict=False):
        one[column] = part
    for one in matched:
        one["posted"][name] = place


def _unshared(place: str, name: str) -> ValuationError:
    return ValuationError(
        f"{place}: its {name} can't be shared, as no cover that IFRS 17 measures in this period, "
        "and that can have any, has its currency, product and issue year. Correct the row, or "
        "remove it."
    )


def _has_idle_short_cover(matched: list[Slice], name: str) -> bool:
    return any(one["model"] == "paa" and not one[name] for one in matched)
