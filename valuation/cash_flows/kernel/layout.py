"""The arrays that the compiled loop works on. They are apart from it, as it is slow to load."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from valuation.actuarial.monthly import Floats, Whole

# The pool starts with a row of ones.
ONES = 0
# Who a sum is paid to. The exits follow, from 1.
IN_FORCE = 0
# For a total by month that does not inflate.
NO_FACTORS = -1
NO_STEP = -1


class Operation(IntEnum):
    # The first three read what is given, and the others work on earlier steps.
    CONSTANT = 0
    BY_MONTH = 1
    BY_YEAR = 2
    MULTIPLY = 3
    ADD = 4
    MAXIMUM = 5
    GREATER = 6
    COMPOUND = 7
    # A balance that each month takes from the one before. Its five steps are in `Code.balances`.
    CARRY = 8


class Adding(IntEnum):
    """What a sum adds its payments to."""

    VALUE = 0
    MONTHS = 1
    # A policy's present values by month, of which the largest running total is wanted.
    PEAK = 2


def _wholes(*names: str) -> list[tuple[str, Any]]:
    return [(name, np.int64) for name in names]


# A `Value` of the compiled loop's, as a record.
_VALUE = [*_wholes("at"), ("scale", np.float64), *_wholes("first", "end")]
VALUE = np.dtype(_VALUE)
# `a` and `b` are earlier steps. Or else `a` says what is read, and any step `b` gives the month
# that its rows start in. It has `room` in the pool, and holds its value for the policy in hand.
STEP = np.dtype([*_wholes("operation", "a", "b", "room"), *_VALUE])
# One payment under one set of `exits`, from its `first` month, weighted by one set of `factors`.
# If `counts` is a step, it goes to those who have left so far, in the months that the step flags.
SUM = np.dtype(_wholes("exits", "to", "counts", "amount", "first", "factors", "output", "adding"))


class Code(NamedTuple):
    """The model's formulas for a chunk of policies."""

    steps: Any
    # By what a step reads, and policy: its constant, or which of the `rows` it has.
    constants: Floats
    row_of: Whole
    rows: Any
    pool: Floats
    spare: tuple[int, int, int, int]
    # By set of exits: the step that gives each one's rate, and then NO_STEP.
    exits: Whole
    sums: Any
    # By balance: the steps of its start, and of the slope and the level of each of its two lines.
    balances: Whole
    # The outputs that are peaks.
    peaks: Whole


class Points(NamedTuple):
    # By policy: its current month from issue, its months to project, and its share of the first.
    month: Whole
    months: Whole
    phi: Floats
    group: Whole
    timing: Whole
    # By timing, number, near or far, and month from the date.
    factors: Floats
