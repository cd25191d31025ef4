"""Amounts are rounded as Excel rounds, and what is no amount never is."""

import math
from decimal import ROUND_HALF_UP, Decimal

import polars as pl
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from valuation.basis.loading import load_basis
from valuation.common.money import MONEY, as_money, in_whole_cents
from valuation.errors import ValuationError
from valuation.net_premium.book import Book
from valuation.net_premium.reserves import amounts_of

from support import YEAR_END, basis_of, cleaned, policy

EDGES = [0.0, 0.5, -0.5, 2.5, math.nextafter(0.5, 0), math.nextafter(-1.5, 0), 2.0**52 + 1]
amounts = st.none() | st.sampled_from(EDGES) | st.floats(-9e16, 9e16)


@example([(one, -one) for one in EDGES], 3)
@given(st.lists(st.tuples(amounts, amounts), max_size=20), st.integers(0, 20))
def test_cents_become_the_same_decimals_in_any_chunks(rows, cut):
    whole = pl.DataFrame(rows, {"a": pl.Float64, "b": pl.Float64}, orient="row")
    frame = pl.concat([whole[:cut], whole[cut:]], rechunk=False).with_columns(again="a")

    def exact(cents):
        return None if cents is None else Decimal(cents).to_integral_value(ROUND_HALF_UP) / 100

    money = as_money(in_whole_cents(frame), frame.columns)
    assert money.schema == dict.fromkeys(frame.columns, MONEY)
    assert money.rows() == [tuple(map(exact, row)) for row in frame.rows()]


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf, 1e17, -1e19])
def test_what_is_no_amount_is_never_rounded(bad):
    with pytest.raises(OverflowError):
        in_whole_cents(pl.DataFrame({"sound": [1.0, 2.0, 1.0], "unsound": [1.0, bad, 1.0]}))


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf, 1e17])
def test_a_reserve_that_is_no_amount_names_its_policy(bad):
    basis = load_basis(basis_of())
    frame = pl.DataFrame([policy(policy_id=name) for name in "AB"])
    policies = cleaned(frame, basis)
    valued = Book.of(policies, basis).priced.at(YEAR_END)
    with pytest.raises(ValuationError, match="Policy B has no finite reserve"):
        amounts_of(valued.with_columns(rest=pl.Series([0.0, bad])))
