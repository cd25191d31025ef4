"""The kernel gives what the plain projection gives, on any products, tables and dates."""

import os
from datetime import date, timedelta
from unittest import mock

import numpy as np
import polars as pl
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from valuation.basis.loading import load_basis
from valuation.cash_flows import plain, reinsurance
from valuation.cash_flows.assumptions import assumptions_of
from valuation.cash_flows.inputs import Inputs
from valuation.cash_flows.kernel import chunks, model_points, projection
from valuation.cash_flows.model import EXITS, MODEL, Model, Payment
from valuation.net_premium.book import Book
from valuation.portfolio.checks import in_force

from support import YEAR_END, basis_of, cleaned, write_rows

TINY = {"CHUNK_MONTHS": 700, "CHUNK_POLICIES": 3, "CHUNK_GROUPS": 2}
CHANNELS = ["agency", "bank", "direct"]
pytestmark = pytest.mark.filterwarnings("ignore::valuation.ValuationWarning")


class Company:
    """Makes up a shelf, its tables and a book."""

    def __init__(self, folder, seed):
        self.folder, self.random, self.files = folder, np.random.default_rng(seed), 0

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def share(self, most=1.0):
        return round(float(self.random.uniform(0.05, 1) * most), 5)

    def table(self, most, across=None, from_0=False):
        across = across or self.pick("policy_year", "age")
        bands = {"policy_year": ["0-1", "2", "3-6", "7+"], "age": ["0-39", "40-51", "52+"]}[across]
        if across == "policy_year" and not from_0:
            bands = ["1", *bands[1:]]
        rows = [
            {"channel": channel, "issue_age": ages} | {band: self.share(most) for band in bands}
            for channel, ages in [("agency", "0-35"), ("bank", "*"), ("*", "*")]
        ]
        self.files += 1
        path = write_rows(self.folder / f"{self.files}.csv", rows)
        return {"file": str(path), "keys": ["channel", "issue_age"], "across": across, "per": 1}

    def rate(self, most):
        return self.pick(self.share(most), [self.share(most) for _ in range(3)], self.table(most))

    def product(self, name):
        stages = {"every": 3, "amount": self.share(0.2)}
        scale = self.pick([1, 1, 2.5], {"growth": 0.05}, self.table(9))
        bonus = self.pick("simple", "compound")
        event = {"pays": self.share(2), "ends": self.pick(True, False)}
        return {"name": name} | self.pick({}, {"premium_scale": scale}) | self.pick(
            {"death": self.pick(1, [0, 1]), "maturity": 1, "bonus": bonus},
            {"death": self.pick(0, 1), "event": event},
            {"death": 1, "maturity": self.share()},
            {"death": self.pick(1, "decreasing", {"loan": 0.09}, {"growth": 0.03}, [0.5, 1])},
            {"death": 1, "survival": stages, "maturity": 1, "certain": self.pick(True, False)},
            {"death": 1, "refund": {"death": self.share(), "maturity": self.share()}},
            {"annuity": {"frequency": self.pick(1, 4, 12),
                "deferred": 10, "arrears": self.pick(True, False)}
                | self.pick({}, {"survivor": 0.6}, {"guaranteed": 5})},
        )  # fmt: skip

    def entry(self, name, **match):
        margins = {"mortality": self.share(0.3), "lapse": -self.share(0.3), "interest": -0.004}
        return {
            "name": name,
            "match": match,
            "table": self.pick("tmi-2019", "tmi-2011"),
            "mortality_multiple": self.rate(2),
            "interest": self.share(0.1),
            "lapse": self.rate(0.3),
            "surrender": {
                "of": self.pick("sum_assured", "premiums", "net_reserve", "cash_value"),
                "share": self.pick(self.rate(1), [0, 0, 1]),
            },
            "commission": self.rate(0.5),
            "expenses": {
                **{name: self.rate(9e4) for name in ("per_policy", "per_claim")},
                **{name: self.rate(0.02) for name in ("premium", "sum_assured")},
                "inflation": self.pick(0, 0.03),
                "frequency": self.pick(1, 12),
            },
            "claims": self.pick("start_of_month", "mid_month", "end_of_month", "end_of_year"),
            "fractional": self.pick("udd", "constant_force"),
            "margins": margins | {"expenses": 0.1, "incidence": 0.2},
            "bonus_rate": self.rate(0.04),
            "incidence": self.rate(0.05),
        }

    def treaty(self, channel):
        risk = {"terms": "risk_premium", "rates": self.rate(0.02)}
        return (
            {"name": channel, "match": {"channel": channel}, "commission": self.rate(0.5)}
            | self.pick({"share": self.share()}, {"retention": 5e7, "limit": 6e8})
            | self.pick({"terms": "original"}, risk, risk | {"at_risk": "benefit"})
        )

    def policy(self, number, product, as_at):
        annuity, term = product.get("annuity", {}), self.pick(12, 15, 30)
        needs_term = product.keys() & {"maturity", "refund"} or product.get("death", 1) != 1
        lives = (
            "joint_life"
            if annuity.get("survivor")
            else self.pick("single", "single", "last_survivor")
        )
        lives = lives if annuity.get("survivor") or not annuity else "single"
        lives = "single" if "event" in product else lives
        # Some share a date and an age, and so their rows of rates.
        days = self.pick(0, 400, 400, int(self.random.integers(3600)))
        stopped = days > 400 and self.pick(True, False)
        return {
            "policy_id": f"P{number}",
            "product": product["name"],
            "channel": self.pick(*CHANNELS),
            "issue_date": as_at - timedelta(days),
            "issue_age": self.pick(30, 30, 44, 58),
            "sex": self.pick("M", "F"),
            "sum_assured": int(self.random.integers(10**6, 10**9)),
            "term": term if needs_term else None,
            "premium_term": 1 if annuity.get("survivor") else self.pick(1, 5, 10),
            "premium_frequency": self.pick(1, 2, 4, 12),
            "gross_premium": int(self.random.integers(10**5, 10**7)),
            "mortality_multiple": self.pick(1.0, 1.0, 1.5),
            "bonus": self.pick(0, 3e6) if "bonus" in product else None,
            "status": self.pick("paid_up", "waiver") if stopped else "active",
            "paid_up_date": as_at - timedelta(30) if stopped else None,
            "lives": "single" if annuity else lives,
            "sex_2": "F" if lives != "single" else None,
            "issue_age_2": 33 if lives != "single" else None,
        }

    def book(self, as_at, changes=({"sum_assured": 7e7},), copied=2):
        """Each change is made to a copy of its first few policies."""
        products = [self.product(name) for name in "ABC"]
        for product in products:
            stages = {"stages": self.pick("before", "after")} if "survival" in product else {}
            product["cash_value"] = self.table(0.8, "policy_year", from_0=True) | stages
        entries = [self.entry("first", product="A"), self.entry("rest")]
        by_month = any("annuity" in one or "loan" in str(one["death"]) for one in products)
        by_month |= self.pick(True, False, False)
        timing = {"method": "net", "timing": "exact" if by_month else "interpolated"}
        treaties = list(map(self.treaty, CHANNELS[:2]))
        timing["incidence"] = self.rate(0.05)
        basis = load_basis(basis_of(timing, product=products, gpv=entries, treaty=treaties))
        rows = [self.policy(n, self.pick(*products), as_at) for n in range(8)]
        copies = [row | change for change in changes for row in rows[:copied]]
        rows += [row | {"policy_id": f"Q{n}"} for n, row in enumerate(copies)]
        policies = cleaned(pl.DataFrame(rows, infer_schema_length=None), basis, as_at)
        return Book.of(policies.filter(in_force), basis)


# A seed can't be made simpler, so a failure is not shrunk.
@settings(
    max_examples=int(os.environ.get("KERNEL_BOOKS", "5")),
    deadline=None,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)
@given(
    seed=st.integers(0, 2**32),
    as_at=st.dates(date(2023, 1, 1), date(2026, 12, 31)),
    tiny=st.booleans(),
    shares=st.booleans(),
)
def test_kernel_is_the_plain_projection(tmp_path_factory, seed, as_at, tiny, shares):
    book = Company(tmp_path_factory.mktemp("tables"), seed).book(as_at)
    inputs, entry, count = Inputs.of(book, as_at), book.tabular["gpv"], book.tabular.height
    base = assumptions_of(book.basis)
    measures = [
        projection.Measure(base, with_months=True),
        projection.Measure([one.with_margins() for one in base], with_months=True),
        projection.Measure(base, with_months=True, model=reinsurance.MODEL),
    ]
    group = pl.Series(np.arange(count) % 8 % 3, dtype=pl.UInt32)
    # A reinsurer's sum at risk would keep most legs out of model points.
    batches = [measures[:2], measures[2:]] if shares else [measures]

    with (
        mock.patch.multiple(chunks, **TINY if tiny else {"CHUNK_GROUPS": 64}),
        mock.patch.object(model_points, "_LEGS_TO_A_POINT", 1 if shares else np.inf),
    ):
        results = [
            one for some in batches for one in projection.project(inputs, some, entry, group)
        ]

    for measure, found in zip(measures, results, strict=True):
        model, totalled = measure.model, measure.model.totalled
        by_policy = [
            plain.project(inputs, n, measure.assumptions[entry[n]], model).with_columns(
                group=group[n]
            )
            for n in range(count)
        ]
        expected = [[rows[f"pv_{name}"].sum() for name in model.columns] for rows in by_policy]
        # In cents.
        assert found.values[0].to_numpy() == pytest.approx(np.array(expected), rel=1e-11, abs=0.01)
        key = ["group", "month"]
        both = [
            pl.concat(by_policy).select(pl.col(key).cast(pl.Int64), *totalled),
            found.months.select(pl.col(key).cast(pl.Int64), -pl.col(totalled)),
        ]
        differences = pl.concat(both).group_by(key).sum()[totalled].to_numpy()
        assert np.abs(differences).max() < 0.01


def together_and_apart(book, model):
    """Checks that model points change no figure. Returns whether the legs shared them."""
    inputs, entry = Inputs.of(book, YEAR_END), book.tabular["gpv"]
    measures = [projection.Measure(assumptions_of(book.basis), with_months=True, model=model)]
    points = model_points.ModelPoints
    with mock.patch.object(points, "by_leg", autospec=True, side_effect=points.by_leg) as by_leg:
        (together,) = projection.project(inputs, measures, entry, entry)
    with mock.patch.object(model_points, "_LEGS_TO_A_POINT", np.inf):
        (apart,) = projection.project(inputs, measures, entry, entry)

    assert together.values[0].to_numpy() == pytest.approx(apart.values[0].to_numpy(), rel=1e-12)
    key = ["group", "month"]
    totals = [one.months.group_by(key).sum().sort(key).to_numpy() for one in (together, apart)]
    # In cents. A survivor's legs nearly cancel, which leaves few exact digits.
    assert np.allclose(*totals, rtol=1e-12, atol=1e-8)
    return by_leg.called


def book_with_copies(folder, seed):
    changes = [{"sum_assured": 7e7}, {"gross_premium": 5e5}, {}, {"channel": "agency"}]
    return Company(folder, seed).book(YEAR_END, changes, copied=8)


@pytest.mark.parametrize(("seed", "model"), [(2, MODEL), (8, MODEL), (16, reinsurance.MODEL)])
def test_legs_of_a_model_point_have_the_values_that_they_have_apart(tmp_path, seed, model):
    assert together_and_apart(book_with_copies(tmp_path, seed), model)


@pytest.mark.parametrize(
    ("amount", "is_shared"),
    [
        (lambda p, a: p.sum_assured * p.first_premium * 1e-9 - p.instalment + 5, True),
        (lambda p, a: np.maximum(p.sum_assured * (p.at_term - 0.5), 0), True),
        (lambda p, a: p.sum_assured * p.pays_premiums > 0, True),
        (lambda p, a: np.minimum(p.sum_assured, 1e10), False),
        (lambda p, a: np.maximum(p.sum_assured - 50 * p.first_premium, 0), False),
        (lambda p, a: np.maximum(p.constant(pl.col("sum_assured") - 1e8), 0), False),
        (lambda p, a: p.before(pl.col("sum_assured") // 10**7), False),
    ],
)
def test_a_payment_out_of_proportion_to_the_amounts_is_projected_for_each_leg(
    copies, amount, is_shared
):
    model = Model({"death": EXITS["death"]}, [Payment("paid", "death", "claim", amount)])
    assert together_and_apart(copies, model) == is_shared


@pytest.fixture(scope="module")
def copies(tmp_path_factory):
    return book_with_copies(tmp_path_factory.mktemp("tables"), 0)


def test_what_the_kernel_cannot_do_is_an_error(copies):
    running_total = Payment("paid", "death", "claim", lambda p, a: np.add.accumulate(p.instalment))
    with pytest.raises(TypeError, match=r"no add\.accumulate"):
        together_and_apart(copies, Model({"death": EXITS["death"]}, [running_total]))
