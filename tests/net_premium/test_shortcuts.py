"""Each quick way gives what the plain way would."""

import math
from decimal import ROUND_HALF_UP, Decimal
from unittest import mock

import polars as pl
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from valuation.actuarial.modified import METHODS
from valuation.basis.loading import load_basis
from valuation.common.money import MONEY, as_money, in_whole_cents
from valuation.errors import ValuationError
from valuation.files.cells import tidy
from valuation.net_premium.book import Book
from valuation.net_premium.pricing import unit
from valuation.net_premium.reserves import amounts_of, unfloored
from valuation.portfolio.checks import in_force
from valuation.synthetic.other_products import with_other_products
from valuation.synthetic.whole_shelf import whole_shelf_on

from support import ROOT, YEAR_END, basis_of, cleaned, policy, quietly_valued

EDGES = [0.0, 0.5, -0.5, 2.5, math.nextafter(0.5, 0), math.nextafter(-1.5, 0), 2.0**52 + 1]
amounts = st.none() | st.sampled_from(EDGES) | st.floats(-9e16, 9e16)
# A long column takes another way than a short one.
many = st.sampled_from([1, 1000])


@example([(one, -one) for one in EDGES], 3, 1)
@given(st.lists(st.tuples(amounts, amounts), max_size=20), st.integers(0, 20), many)
def test_cents_become_the_same_decimals_in_any_chunks(rows, cut, many):
    whole = pl.DataFrame(rows, {"a": pl.Float64, "b": pl.Float64}, orient="row")
    frame = pl.concat([whole[:cut], whole[cut:]], rechunk=False).with_columns(again="a")

    def exact(cents):
        return None if cents is None else Decimal(cents).to_integral_value(ROUND_HALF_UP) / 100

    with mock.patch("valuation.common.money._MANY", many):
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


@given(st.lists(st.none() | st.text("a+ \t\u00a0\u2003é", max_size=15), max_size=5), many)
def test_only_text_with_no_space_skips_being_stripped(cells, many):
    with mock.patch("valuation.files.cells._MANY", many):
        found = tidy(pl.Series("c1", cells, pl.String), ["", "a", "a+"])
    stripped = [(cell or "").strip() for cell in cells]
    assert found.to_list() == [None if one in ("", "a", "a+") else one for one in stripped]
    assert found.name == "c1"


@pytest.mark.parametrize("late", ["term", "Term"])
def test_code_that_first_appears_late_is_read(late):
    rows = [policy(str(n), plan=late if n == 250 else "endowment") for n in range(300)]
    assert quietly_valued(rows)["plan"].to_list() == [row["plan"].lower() for row in rows]


def test_each_method_is_the_reserve_that_explain_derives(tmp_path):
    data = ROOT / "data"
    plain = pl.read_csv(
        data / "synthetic-2025-12-31.csv", try_parse_dates=True, infer_schema_length=None
    )
    whole_shelf_on(with_other_products(plain), YEAR_END).write_csv(tmp_path / "book.csv")
    for name in "assumptions.xlsx", "transition.csv":
        (tmp_path / name).write_bytes((data / name).read_bytes())
    (tmp_path / "basis.toml").write_text(
        (data / "demo.toml").read_text() + (data / "basis.toml").read_text()
    )
    basis = load_basis(tmp_path / "basis.toml")
    policies = cleaned(tmp_path / "book.csv", basis)
    valued = Book.of(policies.filter(in_force), basis).priced.at(YEAR_END)

    found = amounts_of(valued.with_columns(floor_at_zero=False, table_cash_value=None))

    assert valued["timing"].n_unique() > 1
    for method in METHODS:
        derived = valued.select(unit * unfloored(method) / 100).to_series()
        assert found[method].is_null().equals(derived.is_null())
        assert (found[method] / 100 - derived).abs().max() < 0.0051
