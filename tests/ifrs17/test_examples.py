"""From Illustrative Examples on IFRS 17 (IFRS Foundation, with the 2020 amendments).

The source chains rounded figures, so each is allowed 1.5.
"""

from collections import Counter
from decimal import Decimal

import pytest

from valuation.ifrs17.reinsurance import Treaty, Underlying, reinsurance_held
from valuation.ifrs17.roll_forward import Figures, Payments, Values, roll_forward, variable_fee


def three_years(premium, claim, ra, rate=0.05, invested=0, acquisition=0, year_2=None):
    """`year_2` is what that year pays, and the payment and `ra` that are then expected."""

    def exact(kind, *amounts):
        return kind(*(Decimal(f"{amount:.2f}") for amount in amounts))

    def values(claim, ra, years, before=0):
        annuity = sum((1 + rate) ** -year for year in range(1, years + 1))
        return exact(Values, claim * annuity + before, ra, (claim - invested) * annuity + ra)

    def payments(claim, year):
        first = (premium, acquisition) if year == 1 else (0, 0)
        return exact(Payments, *first, invested, claim - invested)

    results, figures = [], Figures(new=values(claim, ra, 3, acquisition - premium))
    figures = figures._replace(interest_on_new=sum(figures.new[:2]) * Decimal(rate))
    for year, left in (1, 2), (2, 1), (3, 0):
        ra *= left / (left + 1)
        expected, ahead, paid = payments(claim, year), values(claim, ra, left), claim
        if year == 2 and year_2:
            paid, claim, ra = year_2
        closing = values(claim, ra, left)
        figures = figures._replace(
            interest=Decimal(rate), expected=expected, left=ahead, actual=payments(paid, year),
            closing=closing, pv_locked=closing.pv, units=Decimal(1), future_units=Decimal(left),
        )  # fmt: skip
        results.append(found := roll_forward(figures))
        carried = (found[name] for name in ("csm", "loss_component", "acquisition_balance"))
        figures = Figures(*carried, opening=closing, ra_locked0=closing.ra)
    return results


# fmt: off
EXAMPLES = {
    "2A and 3A": (
        {"premium": 900, "claim": 200, "ra": 120, "invested": 100, "year_2": (150, 140, 30)},
        {"new_csm": [235, 0, 0], "csm_interest": [12, 8, 6], "csm_release": [82, 121, 126],
         "liability": [617, 283, 0], "revenue": [222, 261, 196], "finance": [39, 27, 13]},
    ),
    "2B and 3B": (
        {"premium": 900, "claim": 200, "ra": 120, "invested": 100, "year_2": (400, 450, 88)},
        {"loss_component": [0, 113, 0], "liability": [617, 517, 0], "revenue": [222, 140, 320],
         "service_expenses": [100, 413, 232], "loss_allocation": [0, 0, 118]},
    ),
    "7": (
        {"premium": 900, "claim": 200, "ra": 15, "rate": 0, "acquisition": 90},
        {"new_csm": [195, 0, 0], "revenue": [300] * 3, "service_expenses": [230] * 3,
         "acquisition_recovery": [30] * 3},
    ),
    "8": (
        {"premium": 800, "claim": 400, "ra": 240, "year_2": (400, 100, 80)},
        {"new_loss": [529, 0, 0], "loss_allocation": [191, 191, 0], "loss_change": [0, -183, 0],
         "csm_release": [0, 52, 54], "revenue": [289, 341, 233], "liability": [903, 225, 0]},
    ),
}
# fmt: on


@pytest.mark.parametrize("example", EXAMPLES)
def test_examples_of_the_iasb(example):
    inputs, printed = EXAMPLES[example]
    years = three_years(**inputs)
    found = {name: [float(year[name]) for year in years] for name in printed}
    assert found == {name: pytest.approx(figures, abs=1.5) for name, figures in printed.items()}


def exactly(kind, *amounts, **named):
    return kind(*map(Decimal, amounts), **{name: Decimal(one) for name, one in named.items()})


def as_printed(years, allowed=1.5, **printed):
    found = {name: [float(year[name]) for year in years] for name in printed}
    assert found == {name: pytest.approx(one, abs=allowed) for name, one in printed.items()}


def test_example_9_of_the_variable_fee_approach():
    """It prints 16,757 for year 2's present value, but all its later figures need 16,456."""
    given = [
        (15_413, 13, 1500, 162, 8, 100, 197),
        (16_456, 5, 1281, 171, 0, 99, 98),
        (0, 0, 1677, 18_080, 0, 98, 0),
    ]
    years, figures = [], Figures(new=exactly(Values, -820, 25))
    for pv, ra, earned, invested, service, units, to_come in given:
        closing, premiums = exactly(Values, pv, ra), 15_000 * (not years)
        figures = figures._replace(
            closing=closing, left=closing, fund_return=Decimal(earned), units=Decimal(units),
            future_units=Decimal(to_come), expected=exactly(Payments, service=service),
            actual=exactly(Payments, premiums, 0, invested, service),
        )  # fmt: skip
        years.append(variable_fee(figures))
        figures = Figures(years[-1]["csm"], opening=closing, ra_locked0=closing.ra)

    as_printed(
        years, new_csm=[795, 0, 0], csm_release=[300, 331, 381], csm=[592, 328, 0],
        revenue=[320, 339, 386],
    )  # fmt: skip


@pytest.mark.parametrize(("premium", "csm"), [(260, -28), (300, 12)])
def test_example_11_of_reinsurance_at_its_start(premium, csm):
    new = exactly(Values, 270 - premium, 18)
    figures = Figures(new=new, left=new, closing=new, pv_locked=new.pv, future_units=Decimal(1))
    as_printed([reinsurance_held(figures, Treaty(), Underlying())], 0, new_csm=[csm], asset=[0])


@pytest.mark.parametrize(
    ("rise", "csm", "asset", "recovered"), [(50, 10, 115, 0), (160, -5, 133, 18)]
)
def test_examples_12a_and_12b_of_a_change_in_estimates(rise, csm, asset, recovered):
    def changed(csm, pv, by):
        before, now = exactly(Values, pv, 0, pv), exactly(Values, pv + by, 0, pv + by)
        figures = Figures(Decimal(csm), opening=before, left=before, closing=now)
        return figures._replace(pv_locked=now.pv, future_units=Decimal(1))

    group = roll_forward(changed(100, 300, rise))
    underlying = Underlying(*(group.get(name, 0) for name in Underlying._fields))
    held = reinsurance_held(changed(25, 90, rise * 3 // 10), Treaty(q=Decimal("0.3")), underlying)
    as_printed([held], 0, csm=[csm], asset=[asset], recovery_change=[recovered])


def even_years(premium, claim):
    """Three, with one premium. At the end of the second, the last claim rises by 10%."""
    last, opening = claim * Decimal("1.1"), Values()
    for paid, left, closing, to_come in (
        (claim, 2 * claim, 2 * claim, 2),
        (claim, claim, last, 1),
        (last, 0, 0, 0),
    ):
        is_first = to_come == 2
        payments, now = (
            exactly(Payments, premium * is_first, service=paid),
            exactly(Values, closing, 0, closing),
        )
        yield Figures(
            opening=opening, expected=payments, actual=payments, closing=now, pv_locked=now.pv,
            new=exactly(Values, 3 * claim - premium, 0, 3 * claim) if is_first else Values(),
            left=exactly(Values, left, 0, left), units=Decimal(1), future_units=Decimal(to_come),
        )  # fmt: skip
        opening = now


def test_example_12c_of_reinsurance_of_an_onerous_group():
    """Each of the two groups rounds to the cent."""
    share, totals = Decimal("0.3"), [Counter() for _ in range(3)]
    for premium, claim, ceded_premium in (900, 200, 215), (210, 100, 100):
        group, held = Counter(), Counter()
        years = even_years(premium, claim), even_years(ceded_premium, claim * share)
        for total, direct, ceded in zip(totals, *years, strict=True):
            before = {"csm0": group["csm"], "loss_component0": group["loss_component"]}
            group = roll_forward(direct._replace(**before)) | before
            underlying = Underlying(*(group.get(name, 0) for name in Underlying._fields))
            treaty = Treaty(held["loss_recovery"], q_new=share, q=share)
            held = reinsurance_held(ceded._replace(csm0=held["csm"]), treaty, underlying)
            total.update(held)

    as_printed(
        totals, 0.02, new_recovery=[27, 0, 0], new_csm=[72, 0, 0], csm=[48, 21, 0],
        loss_recovery=[18, 12, 0], asset=[228, 120, 0], allocation=[105, 102, 108],
        recovered=[108, 84, 87],
    )  # fmt: skip
