"""From Illustrative Examples on IFRS 17 (IFRS Foundation, with the 2020 amendments).

The source chains rounded figures, so each is allowed 1.5.
"""

from decimal import Decimal

import pytest

from valuation.ifrs17.roll_forward import Figures, Payments, Values, roll_forward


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
