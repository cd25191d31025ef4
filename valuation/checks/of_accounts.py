"""Checks on the ledger, and on what the IFRS 17 accounts could not tell."""

import polars as pl

from valuation.checks.facts import Facts, Finding
from valuation.common.messages import Message
from valuation.common.text import amounts, policies
from valuation.ifrs17.ledger.amounts import PAYMENTS
from valuation.portfolio.doubts import EXAMPLES


def ledger_below_zero(facts: Facts) -> Finding | None:
    if not facts.history or (ledger := facts.history.amounts.get("ledger")) is None:
        return None
    totals = ledger.group_by("currency").agg(pl.col(list(PAYMENTS)).sum())
    sentences: list[str] = [
        Message("The ledger's {column} add up to less than 0.", column=name)
        for name in PAYMENTS
        if (totals[name] < 0).any()
    ]
    return Finding(sentences) if sentences else None


def ledger_unknown(facts: Facts) -> Finding | None:
    if not facts.accounts or (unknown := facts.accounts.unknown).is_empty():
        return None
    count = int(unknown["policies"].sum())
    sentences: list[str] = [
        Message(
            "The ledger has rows for {policies} that no IFRS 17 group has held, or that the treaty "
            "does not take. They are left out.",
            policies=policies(count),
        )
    ]
    totals = unknown.group_by("kind", "currency").agg(pl.sum("amount")).sort("kind", "currency")
    sentences += [
        Message(
            "Their {column} come to {sums}.", column=kind, sums=amounts(own.drop("kind").rows())
        )
        for (kind,), own in totals.partition_by("kind", as_dict=True).items()
    ]
    examples = unknown["examples"].explode().drop_nulls().sort().head(EXAMPLES).to_list()
    return Finding(sentences, min(count, facts.intake.counts["read"]), examples)


def undated_paid_up(facts: Facts) -> Finding | None:
    if not (facts.accounts and (count := facts.accounts.undated)):
        return None
    sentence = Message(
        "{policies} became paid up or waived with no paid_up_date or status_date, and no ledger "
        "gives their premiums. IFRS 17 takes them to have paid none in the period.",
        policies=policies(count),
    )
    return Finding([sentence], count)


def cancelled_late(facts: Facts) -> Finding | None:
    """Some systems use that word for any lapse."""
    if not (facts.accounts and (count := facts.accounts.cancelled_late)):
        return None
    sentence = Message(
        "The status cancelled is on {policies} that ran for over a year, so IFRS 17 takes every "
        "premium as refunded. If the code means a lapse, say so under [input.values.status].",
        policies=policies(count),
    )
    return Finding([sentence], count)


def funds_do_not_tie(facts: Facts) -> Finding | None:
    sentences: list[str] = [
        Message(
            "The funds of portfolio '{portfolio}' are {now}, but the opening ones and the ledger "
            "lead to {expected}.",
            portfolio=one.portfolio,
            now=amounts([(one.currency, one.by_extract)]),
            expected=amounts([(one.currency, one.by_ledger)]),
        )
        for one in (facts.accounts.untied if facts.accounts else ())
    ]
    return Finding(sentences) if sentences else None
