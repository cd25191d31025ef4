"""What must hold on any book, with the new features set so that their answer is known."""

import warnings

import numpy as np
import polars as pl
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import valuation
from valuation.actuarial.modified import METHODS

from support import YEAR_END, Office, write_rows

PRODUCTS = [
    {"death": 1, "maturity": 1},
    {"death": "decreasing"},
    {"death": [0.5, 1], "refund": {"death": 0.5, "maturity": 1}},
    {"death": 1, "survival": {"every": 4, "amount": 0.1}, "maturity": 0.7},
]
seeded = settings(max_examples=4, phases=[Phase.generate])
seeds = st.integers(0, 2**32)


def company(seed):
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    book = [
        {
            "policy_id": f"P{n}",
            "product": "X",
            "issue_date": str(np.datetime64(YEAR_END) - random.integers(3600)),
            "issue_age": int(random.integers(20, 55)),
            "sex": pick("M", "F"),
            "sum_assured": int(random.integers(10**7, 10**9)),
            "term": pick(12, 20),
            "premium_term": pick(1, 6, 12),
            "premium_frequency": pick(1, 4, 12),
            "gross_premium": int(random.integers(10**6, 10**7)),
            "status": pick("active", "active", "waiver"),
            "bonus": 0,
        }
        for n in range(12)
    ]
    shared = {"name": "all", "table": "tmi-2019"}
    entry = shared | {"interest": 0.05, "method": pick(*METHODS), "deficiency": True}
    entry |= {"timing": pick("interpolated", "mean", "terminal", "exact"), "floor_at_zero": False}
    entry["zillmer"] = {"rate": 0.02, "of": "premium_sum"}
    gpv = shared | {"interest": 0.06, "lapse": [0.1, 0.05], "commission": [0.3, 0.05]}
    gpv |= {"surrender": {"of": pick("net_reserve", "premiums"), "share": 0.8}}
    gpv |= {"expenses": {"per_policy": 1e5, "per_claim": 5e5, "inflation": 0.03}}
    return pl.DataFrame(book), {"name": "X"} | pick(*PRODUCTS), entry, gpv


def valued(book, product, entry, gpv):
    basis = {"basis": [entry], "product": [product], "gpv": [gpv]}
    with warnings.catch_warnings(action="ignore", category=valuation.ValuationWarning):
        net, gross = (
            f(book, basis, YEAR_END) for f in (valuation.value, valuation.gross_premium_value)
        )
    rows = net.hstack(gross.select(pl.selectors.decimal().name.prefix("gpv.")))
    return rows.select(pl.selectors.decimal().cast(pl.Float64))


def assert_close(found, expected, cents=1):
    assert found.to_numpy() == pytest.approx(expected.to_numpy(), abs=cents * 0.0101, nan_ok=True)


@seeded
@given(seeds)
def test_flat_scale_and_no_bonus_and_no_incidence_change_nothing(seed):
    book, product, entry, gpv = company(seed)
    plain = valued(book, product, entry, gpv)
    event = {"pays": 0.01, "ends": bool(seed % 2)}
    for more in {"premium_scale": [3, 3]}, {"bonus": "compound"}, {"event": event}:
        zeros = {"incidence": 0}, {"incidence": 0, "bonus_rate": 0}
        assert_close(valued(book, product | more, entry | zeros[0], gpv | zeros[1]), plain)


@seeded
@given(seeds)
def test_event_that_pays_the_death_benefit_is_mortality_at_the_sum(tmp_path_factory, seed):
    book, _, entry, gpv = company(seed)
    folder, ages = tmp_path_factory.mktemp("rates"), range(121)

    def table(name, rate):
        rows = [{"age": age, "qx": min(rate(age), 1) if age < 120 else 1} for age in ages]
        return str(write_rows(folder / f"{name}.csv", rows))

    deaths, events = (lambda age: 2e-4 * 1.07**age), (lambda age: 1e-3 * 1.03**age)
    apart = {"table": table("q", deaths), "incidence": {"file": table("i", events), "keys": "age"}}
    summed = {"table": table("both", lambda age: deaths(age) + events(age))}
    product = {"name": "X", "death": 1, "maturity": 0.5}
    entry |= {"method": "fpt"}
    with_event = product | {"event": {"pays": 1, "ends": True}}
    found = valued(book, with_event, entry | apart, gpv | apart)
    expected = valued(book, product, entry | summed, gpv | summed)

    found = found.with_columns(pl.col("gpv.pv_death") + pl.col("gpv.pv_event"))
    # The whole life yardsticks have the death rates alone.
    others = pl.exclude("gpv.pv_event", "illinois", "crvm", "canadian")
    assert_close(found.select(others), expected.select(others), cents=2)


@seeded
@given(seeds)
def test_full_quota_share_cedes_all_benefits_and_premiums(tmp_path_factory, seed):
    book, product, entry, gpv = company(seed)
    product |= [{"bonus": "simple"}, {"event": {"pays": 2, "ends": False}}][seed % 2]
    rates, office = {"incidence": 0.01}, Office(tmp_path_factory.mktemp("all"), whole=False)
    basis = {
        "basis": [entry | rates],
        "product": [product],
        "gpv": [gpv | rates | {"bonus_rate": 0.02}],
    }
    office.run(book, basis | {"treaty": [{"name": "all", "share": 1, "terms": "original"}]})
    differences = office.sql(
        """SELECT pv_recoveries - (pv_death + pv_event + pv_survival + pv_surrender) AS benefits,
            pv_reinsurance_premiums - pv_premiums AS premiums, pv_reinsurance_commission,
            ceded_reserve - reserves.reserve AS reserve
        FROM reinsurance JOIN gpv USING (policy_id) JOIN reserves USING (policy_id)"""
    ).cast(pl.Float64)
    assert differences.height == book.height
    assert np.abs(differences.to_numpy()).max() <= 0.0201
