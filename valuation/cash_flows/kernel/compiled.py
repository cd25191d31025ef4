"""The kernel's inner loop, which Numba compiles to machine code. It knows only numbers.

Every value by month lies in one array, the `pool`. For the policy in hand a value is a `Value`:
a scale times a stretch of the pool, and 0 in any other month. So a level amount, or a flag that
holds for some years, costs no work by month. All compiled code is in this one file, as Numba's
cache notices a change to no other.
"""

import threading
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numba

from valuation.actuarial.monthly import Floats
from valuation.cash_flows.kernel.layout import (
    IN_FORCE,
    NO_FACTORS,
    NO_STEP,
    ONES,
    Adding,
    Code,
    Operation,
    Points,
)

Function = TypeVar("Function", bound=Callable[..., Any])
# Several months are worked at once only if sums may be taken in any order, no index can be
# negative, and no references are counted. So indexes are `unsigned`, and nothing is allocated.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
    # Numba has no public switch for the counting of references. It refuses an unknown option,
    # so every projection's test fails if this one goes.
    "_nrt": False,
    "no_cfunc_wrapper": True,
}
unsigned: Any = numba.uint64


def _compiled(function: Function) -> Function:
    try:
        dispatcher: Any = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        # There is no folder that the cache can be written to.
        return cast(Function, numba.njit(**_OPTIONS)(function))
    loading = threading.Lock()

    def loaded(*arguments: Any) -> Any:
        with loading:
            if not dispatcher.signatures:
                try:
                    dispatcher.compile(tuple(map(numba.typeof, arguments)))
                except Exception:
                    # A power cut can leave Numba's cache damaged, in any way. This empties it.
                    dispatcher.recompile()
        return dispatcher(*arguments)

    return cast(Function, loaded)


def _part(function: Function) -> Function:
    options: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


class Value(NamedTuple):
    """In month j from the date it is `scale * pool[at + j]`, from `first` until before `end`."""

    at: int
    scale: float
    first: int
    end: int


@_part
def _throughout(pool: Floats, value: Value, first: int, end: int, spare: int) -> Value:
    """The same, with any zeros in those months written out."""
    if value.first <= first and end <= value.end:
        return value
    opens = min(max(value.first, first), end)
    closes = max(min(value.end, end), opens)
    for j in range(unsigned(first), unsigned(opens)):
        pool[unsigned(spare) + j] = 0.0
    for j in range(unsigned(opens), unsigned(closes)):
        pool[unsigned(spare) + j] = pool[unsigned(value.at) + j]
    for j in range(unsigned(closes), unsigned(end)):
        pool[unsigned(spare) + j] = 0.0
    return Value(spare, value.scale, first, end)


@_part
def _product(pool: Floats, a: Value, b: Value, at: int) -> Value:
    first, end, scale = max(a.first, b.first), min(a.end, b.end), a.scale * b.scale
    if first >= end or a.at == ONES or b.at == ONES:
        return Value(b.at if a.at == ONES else a.at, scale, first, end)
    for j in range(unsigned(first), unsigned(end)):
        pool[unsigned(at) + j] = pool[unsigned(a.at) + j] * pool[unsigned(b.at) + j]
    return Value(at, scale, first, end)


@_part
def _combined(code: Code, operation: int, a: Value, b: Value, at: int) -> Value:
    """Each of these operations gives 0 of two zeros."""
    if a.first >= a.end or b.first >= b.end:
        alone = a if a.first < a.end else b
        if operation == Operation.ADD or alone.first >= alone.end:
            return alone
        first, end = alone.first, alone.end
    elif operation == Operation.COMPOUND:
        first, end = a.first, a.end
    else:
        first, end = min(a.first, b.first), max(a.end, b.end)
    is_level = a.at == ONES == b.at and a.first == b.first and a.end == b.end
    last, pool = first + 1 if is_level else end, code.pool
    a = _throughout(pool, a, first, last, code.spare[0])
    b = _throughout(pool, b, first, last, code.spare[1])
    x, y, result = unsigned(a.at), unsigned(b.at), unsigned(at)
    if operation == Operation.ADD:
        for j in range(unsigned(first), unsigned(last)):
            pool[result + j] = a.scale * pool[x + j] + b.scale * pool[y + j]
    elif operation == Operation.MAXIMUM:
        for j in range(unsigned(first), unsigned(last)):
            pool[result + j] = max(a.scale * pool[x + j], b.scale * pool[y + j])
    elif operation == Operation.GREATER:
        for j in range(unsigned(first), unsigned(last)):
            pool[result + j] = a.scale * pool[x + j] > b.scale * pool[y + j]
    else:
        for j in range(unsigned(first), unsigned(last)):
            pool[result + j] = 1.0 - (1.0 - a.scale * pool[x + j]) ** (b.scale * pool[y + j])
    if is_level:
        return Value(ONES, pool[at + first], first, end if pool[at + first] != 0 else first)
    return Value(at, 1.0, first, end)


@_part
def _by_month(pool: Floats, by_year: Value, month: int, at: int) -> Value:
    """`month` is the current one, from issue."""
    for year in range((month + by_year.first) // 12, (month + by_year.end + 11) // 12):
        amount, anniversary = pool[unsigned(by_year.at + year)], at + 12 * year - month
        for j in range(12):
            pool[unsigned(anniversary + j)] = amount
    return Value(at, 1.0, by_year.first, by_year.end)


@_part
def _value(code: Code, step: int) -> Value:
    one = code.steps[unsigned(step)]
    return Value(one.at, one.scale, one.first, one.end)


@_part
def _carried(code: Code, balance: int, months: int, at: int) -> Value:
    """As `Vectors.carried` says."""
    pool, steps = code.pool, code.balances
    slope = _throughout(pool, _value(code, steps[balance, 1]), 0, months, code.spare[0])
    level = _throughout(pool, _value(code, steps[balance, 2]), 0, months, code.spare[1])
    slope_2 = _throughout(pool, _value(code, steps[balance, 3]), 0, months, code.spare[2])
    level_2 = _throughout(pool, _value(code, steps[balance, 4]), 0, months, code.spare[3])
    now = _value(code, steps[balance, 0]).scale
    for j in range(unsigned(months)):
        pool[unsigned(at) + j] = now
        first = _in_month(pool, slope, j) * now + _in_month(pool, level, j)
        second = _in_month(pool, slope_2, j) * now + _in_month(pool, level_2, j)
        now = max(min(first, second), 0.0)
    return Value(at, 1.0, 0, months)


@_part
def _in_month(pool: Floats, value: Value, j: int) -> float:
    return value.scale * float(pool[unsigned(value.at) + j])


@_part
def _evaluate(code: Code, point: int, month: int, months: int) -> None:
    """Works out every step of the formulas, for one policy."""
    for step in code.steps:
        if step.operation == Operation.CONSTANT:
            amount = code.constants[unsigned(step.a), unsigned(point)]
            found = Value(ONES, amount, max(-month, 0), months if amount != 0 else 0)
        elif step.operation == Operation.BY_MONTH or step.operation == Operation.BY_YEAR:
            row = code.rows[unsigned(code.row_of[unsigned(step.a), unsigned(point)])]
            period = 12 if step.operation == Operation.BY_YEAR else 1
            now = month if step.b == NO_STEP else month - int(_value(code, step.b).scale)
            first, end = max(row.first * period - now, 0), min(row.end * period - now, months)
            if row.at == ONES or first >= end:
                found = Value(ONES, row.scale, first, end)
            elif period == 1:
                found = Value(row.at + now, 1.0, first, end)
            else:
                found = _by_month(code.pool, Value(row.at, 1.0, first, end), now, step.room)
        elif step.operation == Operation.CARRY:
            found = _carried(code, step.a, months, step.room)
        elif step.operation == Operation.MULTIPLY:
            found = _product(code.pool, _value(code, step.a), _value(code, step.b), step.room)
        else:
            a, b = _value(code, step.a), _value(code, step.b)
            found = _combined(code, step.operation, a, b, step.room)
        step.at, step.scale, step.first, step.end = found


@_part
def _follow(code: Code, rates: int, months: int, phi: float, numbers: Floats) -> None:
    """The numbers in force at each month's start, and leaving each way within it."""
    pool, exits = code.pool, 0
    while code.exits[rates, exits] != NO_STEP:
        exits += 1
    # First as shares of those at the month's start: those who go, and those who stay.
    for j in range(unsigned(months)):
        numbers[IN_FORCE, j] = 1.0
    for way in range(exits):
        rate = _throughout(pool, _value(code, code.exits[rates, way]), 0, months, code.spare[0])
        before = numbers[IN_FORCE, 0]
        for j in range(unsigned(months)):
            gone = numbers[IN_FORCE, j] * rate.scale * pool[unsigned(rate.at) + j]
            numbers[way + 1, j], numbers[IN_FORCE, j] = gone, numbers[IN_FORCE, j] - gone
        gone = before * (1.0 - (1.0 - rate.scale * pool[rate.at]) ** phi)
        numbers[way + 1, 0], numbers[IN_FORCE, 0] = gone, before - gone
    # Two months at a time, as each product must wait for the one before.
    staying = 1.0
    for j in range(unsigned(0), unsigned(months), unsigned(2)):
        first, second = numbers[IN_FORCE, j], numbers[IN_FORCE, j + unsigned(1)]
        numbers[IN_FORCE, j], numbers[IN_FORCE, j + unsigned(1)] = staying, staying * first
        staying *= first * second
    for way in range(exits):
        for j in range(unsigned(months)):
            numbers[way + 1, j] *= numbers[IN_FORCE, j]


@_part
def _left_so_far(code: Code, counts: Value, way: int, end: int, numbers: Floats) -> int:
    """Puts their numbers in the last row, and returns which that is."""
    counts = _throughout(code.pool, counts, 0, end, code.spare[0])
    total, row = 0.0, len(numbers) - 1
    for j in range(unsigned(end)):
        numbers[row, j] = total
        total += numbers[way, j] * counts.scale * code.pool[unsigned(counts.at) + j]
    return row


@_part
def _peak(paths: Floats, output: int, months: int) -> float:
    """The largest running total, or 0. It leaves the months empty for the next policy."""
    total = largest = 0.0
    for j in range(unsigned(months)):
        total += paths[output, j]
        largest, paths[output, j] = max(largest, total), 0.0
    return largest


@_compiled
def add_up(
    code: Code, points: Points, numbers: Floats, paths: Floats, values: Floats, totals: Floats
) -> None:
    """Adds each sum to `values`, by output and policy; or to `totals`, by group and month too.

    `numbers` is room for those in force, those who leave each way, and those who have left.
    `paths` is room for each output's present values by month, and starts empty.
    """
    pool, factors = code.pool, points.factors
    for point in range(len(points.month)):
        months, phi, followed = points.months[point], points.phi[point], -1
        timing, group = points.timing[point], points.group[point]
        _evaluate(code, point, points.month[point], months)
        for one in code.sums:
            amount, to, row, output = _value(code, one.amount), one.to, one.factors, one.output
            first, end, at = max(amount.first, one.first), amount.end, unsigned(amount.at)
            if first >= end:
                continue
            if one.exits != followed:
                followed = one.exits
                _follow(code, followed, months, phi, numbers)
            if one.counts >= 0:
                to = _left_so_far(code, _value(code, one.counts), to, end, numbers)
            if row == NO_FACTORS:
                for j in range(unsigned(first), unsigned(end)):
                    totals[group, output, j] += amount.scale * pool[at + j] * numbers[to, j]
            elif one.adding == Adding.MONTHS:
                for j in range(unsigned(first), unsigned(end)):
                    near, far = factors[timing, row, 0, j], factors[timing, row, 1, j]
                    paid = amount.scale * pool[at + j] * numbers[to, j]
                    totals[group, output, j] += paid * (near + phi * (far - near))
            elif one.adding == Adding.PEAK:
                for j in range(unsigned(first), unsigned(end)):
                    near, far = factors[timing, row, 0, j], factors[timing, row, 1, j]
                    paid = amount.scale * pool[at + j] * numbers[to, j]
                    paths[output, j] += paid * (near + phi * (far - near))
            else:
                value = 0.0
                for j in range(unsigned(first), unsigned(end)):
                    near, far = factors[timing, row, 0, j], factors[timing, row, 1, j]
                    value += pool[at + j] * numbers[to, j] * (near + phi * (far - near))
                values[output, point] += amount.scale * value
        for output in code.peaks:
            values[output, point] = _peak(paths, output, months)


@_compiled
def put_in_pool(given: Floats, rows: Any, pool: Floats, free: int) -> int:
    """Notes each row as a `Value` by column. Returns where the pool is still `free`."""
    for n in range(len(given)):
        row, first, end = rows[n], 0, given.shape[1]
        while end > 0 and given[n, end - 1] == 0:
            end -= 1
        while first < end and given[n, first] == 0:
            first += 1
        same = first
        while same < end and given[n, same] == given[n, first]:
            same += 1
        row.at, row.scale, row.first, row.end = ONES, given[n, first], first, end
        if same < end:
            row.at, free = free - first, free + end - first
            for j in range(unsigned(first), unsigned(end)):
                pool[unsigned(row.at) + j] = given[n, j]
    return free
