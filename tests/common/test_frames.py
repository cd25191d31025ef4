import math

import polars as pl
from hypothesis import given
from hypothesis import strategies as st

from valuation.common.frames import alike_rows, gathered, looked_up, totals_by

SCHEMA = {
    "small": pl.Int32,
    "wide": pl.Int32,
    "rate": pl.Float64,
    "flag": pl.Boolean,
    "word": pl.Enum(["a", "b"]),
}
VALUES = [[-1, 0, 1], [0, 12_000, 2**30], [0.0, 0.05, 1.5], [False, True], ["a", "b"]]
frames = st.lists(st.tuples(*(st.sampled_from([None, *one]) for one in VALUES)), max_size=30).map(
    lambda rows: pl.DataFrame(rows, SCHEMA, orient="row")
)


@given(frames)
def test_rows_are_alike_only_when_every_value_is_the_same(frame):
    first, of_row = alike_rows(frame)
    distinct = frame.with_row_index().unique(list(SCHEMA), keep="first").sort(list(SCHEMA))
    assert first.to_list() == distinct["index"].to_list()
    assert frame[first][of_row].equals(frame)


@given(frames.filter(len), st.sampled_from(list(SCHEMA)))
def test_a_table_of_one_value_or_a_few_flags_is_looked_up_like_any_other(frame, name):
    places = pl.DataFrame({"place": [None, *reversed(range(frame.height))]})
    found = places.select(looked_up(frame[name], pl.col("place"))).to_series()
    assert found.equals(frame[name].gather(places["place"]), check_dtypes=True, check_names=True)


@given(frames)
def test_totals_of_one_group_are_like_those_of_several(frame):
    keys, totals = ["flag", "word"], [pl.len(), pl.sum("small")]
    expected = frame.group_by(keys).agg(totals).sort(keys)
    assert totals_by(frame, keys, *totals).sort(keys).equals(expected)


@given(frames.filter(len))
def test_rows_are_gathered_from_a_column_of_one_value_as_from_any_other(frame):
    frame = frame.with_columns(again="rate", wider=pl.col("small").cast(pl.Int64))
    rows = pl.Series([frame.height - 1, 0, 0], dtype=pl.UInt32)
    found = gathered(frame, rows)
    assert found.schema == frame.schema
    assert found.equals(frame[rows])


def test_a_nan_among_equal_values_is_gathered():
    frame = pl.DataFrame({"rate": [1.0, math.nan, 1.0]})
    assert gathered(frame, pl.Series([1, 0]))["rate"].is_nan().to_list() == [True, False]
