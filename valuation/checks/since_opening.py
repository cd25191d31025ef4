"""Checks on what has changed in the extract since the opening run."""

from collections.abc import Iterator

import polars as pl

from valuation.checks.facts import Facts, Finding, at_stake
from valuation.common.messages import Message
from valuation.common.money import total_of
from valuation.common.text import amounts, listed, policies
from valuation.events.pairs import Period, old
from valuation.policy.fields import EVENT_DATES, KEY, READ_COLUMNS
from valuation.portfolio.doubts import EXAMPLES

# Of the opening reserve: the most that alterations may come to.
_ALTERED = 0.02
# Funds that change by such a factor, and any other amounts by theirs, have changed their unit.
_FUND_FACTOR, _UNIT_FACTOR = 2, 50
_FILLED_BY_EVENTS = (*EVENT_DATES, "claim_amount")


def changes_in(histories: pl.DataFrame, lines: pl.DataFrame, period: Period) -> pl.DataFrame:
    """One partition's totals by `kind` and currency. `lines` are each cover's, as it is held."""
    event, change = pl.col("event"), pl.col("change_in_policies")
    gone = lines.filter(event == "vanished")
    # A cover that moves to another product leaves one total and joins another.
    altered = (
        lines.filter(change != 0, ~event.is_in(["vanished", "rejected"]))
        .group_by(*KEY, "currency", maintain_order=True)
        .agg(change.sum().abs())
        .filter(change != 0)
        .sort(change, descending=True)
    )
    found = {
        "opening": (lines, pl.col("opening").abs()),
        "vanished": (gone, pl.col("opening")),
        "altered": (altered, change),
    }
    if period.basis.has_funds and period.opening_basis.has_funds:
        is_fund = period.basis.is_fund() & period.opening_basis.is_fund("old_basis")
        funds = histories.filter("continues", "is_held", is_fund)
        found |= {"funds before": (funds, old("reserve")), "funds now": (funds, pl.col("reserve"))}
    return pl.concat(
        rows.group_by("currency")
        .agg(covers=pl.len(), amount=total_of(amount), examples=pl.col("policy_id").head(EXAMPLES))
        .with_columns(pl.col("currency").cast(pl.String), kind=pl.lit(kind))
        for kind, (rows, amount) in found.items()
    )


def vanished(facts: Facts) -> Finding | None:
    if (gone := _changes(facts, "vanished")).is_empty():
        return None
    count = int(gone["covers"].sum())
    sentence = Message(
        "{policies} vanished from the extract with no exit.", policies=policies(count)
    )
    return Finding([sentence, at_stake(gone["currency", "amount"].rows())], count, _examples(gone))


def altered(facts: Facts) -> Finding | None:
    changed = _beside(_changes(facts, "altered"), _changes(facts, "opening"))
    changed = changed.filter(pl.col("amount").cast(float) > _ALTERED * pl.col("before").cast(float))
    funds = _beside(_changes(facts, "funds now"), _changes(facts, "funds before"))
    growth = pl.col("amount").cast(float) / pl.col("before").cast(float)
    funds = funds.filter(
        (growth >= _FUND_FACTOR) | (growth <= 1 / _FUND_FACTOR), growth.is_not_nan()
    )
    sentences: list[str] = [
        Message(
            "Alterations to {policies} change their reserves by {change}, against an opening "
            "reserve of {before}.",
            policies=policies(count),
            change=amounts([(currency, amount)]),
            before=amounts([(currency, before)]),
        )
        for currency, count, amount, before in changed.drop("examples").iter_rows()
    ]
    sentences += [
        Message(
            "The funds of {policies} that go on have gone from {before} to {now}.",
            policies=policies(count),
            before=amounts([(currency, before)]),
            now=amounts([(currency, amount)]),
        )
        for currency, count, amount, before in funds.drop("examples").iter_rows()
    ]
    both, rescaled = pl.concat([changed, funds]), dict(_in_another_unit(facts))
    count = max([int(both["covers"].sum()), *rescaled.values()])
    return Finding([*sentences, *rescaled], count, _examples(both)) if count else None


def columns_lost(facts: Facts) -> Finding | None:
    now, absent, emptied = facts.intake.columns, [], []
    sheets = now["policy_id"]["sheets"]
    for name, before in facts.opening_columns.items():
        if name not in (*READ_COLUMNS, *facts.basis.columns_named):
            continue
        if name not in now or now[name]["sheets"] < min(before["sheets"], sheets):
            absent += [] if _has_another_way(name, before, facts) else [name]
        elif before["filled"] and not now[name]["filled"] and name not in _FILLED_BY_EVENTS:
            emptied.append(name)
    sentences: list[str] = []
    if absent:
        sentences.append(
            Message("The opening run read {names}, which is absent now.", names=listed(absent))
        )
    if emptied:
        sentences.append(
            Message(
                "The opening run had values in {names}, which is empty now.", names=listed(emptied)
            )
        )
    return Finding(sentences) if sentences else None


def _has_another_way(name: str, before: dict[str, float], facts: Facts) -> bool:
    """A run with no count of sheets is known only by its values, and not by its own columns."""
    return not before["sheets"] and any(one.gives(name) for one in facts.intake.extract.layouts)


def _in_another_unit(facts: Facts) -> Iterator[tuple[str, int]]:
    """For amounts that alter no policy's terms. Each sentence comes with its count of covers."""
    for name, before in facts.opening_columns.items():
        now = facts.intake.columns.get(name, {})
        means = sorted([before.get("mean", 0), now.get("mean", 0)])
        if 0 < means[0] * _UNIT_FACTOR < means[1]:
            sentence = Message(
                "The average {column} has gone from {before} to {now}.",
                column=name,
                before=round(before["mean"]),
                now=round(now["mean"]),
            )
            yield sentence, int(now["filled"])


def _changes(facts: Facts, kind: str) -> pl.DataFrame:
    schema = {"currency": pl.String(), "covers": pl.UInt32(), "amount": pl.Decimal(38, 2)}
    blank = pl.DataFrame(schema={**schema, "examples": pl.List(pl.String), "kind": pl.String()})
    rows = pl.concat([blank, *(facts.history.changes if facts.history else ())]).filter(kind=kind)
    totals = pl.sum("covers", "amount"), pl.col("examples").explode().head(EXAMPLES)
    return rows.group_by("currency").agg(*totals).sort("currency")


def _beside(now: pl.DataFrame, before: pl.DataFrame) -> pl.DataFrame:
    earlier = before.select("currency", before="amount")
    both = now.join(earlier, "currency", "left", nulls_equal=True, maintain_order="left")
    return both.with_columns(pl.col("before").fill_null(0))


def _examples(rows: pl.DataFrame) -> list[str]:
    return rows["examples"].explode().head(EXAMPLES).to_list()
