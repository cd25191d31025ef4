"""The monthly model: a year's rate by months, and what the rest of a policy year is worth.

Month k runs from monthiversary k to k + 1. At a date, `phi` is the share of its month still to
run. These work on arrays, as a recursion over months is not a column expression.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Whole = NDArray[np.int64]
Flags = NDArray[np.bool_]
# By `claims`: the weight on the discount at the start of the month. The rest is on that at its end.
EARLY = {"start_of_month": 1.0, "mid_month": 0.5, "immediate": 0.5}


def death_rate(q: Floats, month: Whole | int, constant_force: Flags | bool) -> Floats:
    """For a month of the policy year, from 0, among those alive at its start."""
    uniform = q / (12 - month * q)
    return (
        np.where(constant_force, compounded(q, 1 / 12), uniform)
        if np.any(constant_force)
        else uniform
    )


def compounded(rate: Floats, periods: Floats | float) -> Floats:
    """A period's rate of exit, over part of that period."""
    return 1.0 - (1.0 - rate) ** periods


class Year(NamedTuple):
    """The assumptions for one policy year. Each array has an item for each row valued."""

    q: Floats
    interest: Floats
    constant_force: Flags
    early: Floats
    end_of_year: Flags


class Cover(NamedTuple):
    """A year's payments. The first three have a row for each month."""

    death: Floats
    # What a death leaves to be paid later, valued at the end of its month.
    left: Floats
    due: Floats
    # The value at the next anniversary, just before its payments.
    closing: Floats
    # By month, for each life at its start: the expected claims on an event that ends nothing.
    event: Floats | None = None


class Rest(NamedTuple):
    """From a date to the year's end: value + interest - cost - paid = closing."""

    value: Floats
    interest: Floats
    cost: Floats
    paid: Floats


def rest_of_year(year: Year, cover: Cover, month: Whole, phi: Floats, lines: bool = False) -> Rest:
    """From within `month`, or from -1: before the anniversary's payments. `lines` fills it all."""
    rest = Rest(cover.closing, *np.zeros((3, len(month))))
    latest = month.max(initial=-1)
    for r, earlier in _backwards(year, cover, lines):
        if r > latest:
            rest = earlier
        elif lines:
            rest = Rest(*np.where(r > month, earlier, rest))
        else:
            rest = rest._replace(value=np.where(r > month, earlier.value, rest.value))
    if latest < 0:
        return rest
    v, current = (1 + year.interest) ** (-1 / 12), np.maximum(month, 0)
    rate = compounded(death_rate(year.q, current, year.constant_force), phi)
    # Discount factors run in a straight line between whole months.
    to_end = 1 - phi + phi * v

    def now(by_month: Floats) -> Floats:
        found: Floats = np.broadcast_to(by_month, (12, len(v)))[current, np.arange(len(v))]
        return found

    event = None if cover.event is None else phi * now(cover.event)
    # What fell due at the start of this month has been paid.
    month_cover = Cover(now(cover.death), now(cover.left), np.zeros(1), rest.value, event)
    timed = np.where(year.end_of_year, to_end * v ** (11 - current), _in_month(year, to_end))
    return _back(rest, month_cover, rate, (to_end, timed), lines)


def month_ends(year: Year, cover: Cover) -> Floats:
    """By month: the value at its end, just before the next monthiversary's payments."""
    starts = [rest.value for _, rest in _backwards(year, cover, False)]
    return np.array([*starts[-2::-1], cover.closing])


def _backwards(year: Year, cover: Cover, lines: bool) -> Iterator[tuple[int, Rest]]:
    """Each month from the last, with the rest of the year from just before its payments."""
    wait = v = (1 + year.interest) ** (-1 / 12)
    by_force = compounded(year.q, 1 / 12) if year.constant_force.any() else None
    rest, in_month = Rest(cover.closing, *np.zeros((3, len(v)))), _in_month(year, v)
    any_wait = year.end_of_year.any()
    for r in range(11, -1, -1):
        rate = death_rate(year.q, r, False)
        rate = rate if by_force is None else np.where(year.constant_force, by_force, rate)
        event = None if cover.event is None else cover.event[r]
        month = Cover(cover.death[r], cover.left[r], cover.due[r], rest.value, event)
        timed = np.where(year.end_of_year, wait, in_month) if any_wait else in_month
        rest, wait = _back(rest, month, rate, (v, timed), lines), wait * v
        yield r, rest


def _in_month(year: Year, to_end: Floats) -> Floats:
    """The discount on a claim that is paid in the month of death."""
    return to_end + year.early * (1 - to_end)


def _back(
    rest: Rest, month: Cover, rate: Floats, discounts: tuple[Floats, Floats], lines: bool
) -> Rest:
    """One month back. The discounts are to its end, and to the payment of its claims."""
    to_end, timed = discounts
    strain = rate * (month.death * timed + to_end * (month.left - month.closing))
    if month.event is not None:
        strain = strain + month.event * timed
    value = to_end * month.closing + strain
    if not lines:
        return rest._replace(value=value + month.due)
    interest, cost = value * (1 / to_end - 1), strain / to_end
    return Rest(
        value + month.due, rest.interest + interest, rest.cost + cost, rest.paid + month.due
    )
