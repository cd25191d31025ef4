import polars as pl
from hypothesis import given
from hypothesis import strategies as st

from valuation.common.alike import alike_rows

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
