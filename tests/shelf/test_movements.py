"""A year in which bonuses are declared, premiums rise on their scale, and funds move."""

from datetime import date

import polars as pl
import pytest

from support import YEAR_END, policy

OPENING = date(2024, 12, 31)
PRODUCTS = [
    {"name": "profits", "death": 1, "maturity": 1, "bonus": "compound"},
    {"name": "rising", "death": 1, "refund": {"maturity": 0.5}, "premium_scale": {"growth": 0.1}},
    {"name": "illness", "death": 1, "event": {"pays": 1.5, "ends": True}},
    {"name": "hospital", "event": {"pays": 0.001, "ends": False}},
]
GPV = {"name": "all", "table": "tmi-2019", "interest": 0.06, "lapse": 0.05, "bonus_rate": 0.02}
GPV |= {"incidence": 0.004, "surrender": {"of": "net_reserve", "share": 0.9}}


def basis(timing="interpolated", **changes):
    entry = {"name": "all", "table": "tmi-2019", "interest": 0.05, "method": "crvm"}
    funds = {"name": "funds", "match": {"product": "link"}, "method": "fund"}
    entries = [funds, entry | {"timing": timing, "incidence": [0.003, 0.004, 0.006]} | changes]
    return {"basis": entries, "product": PRODUCTS, "gpv": [GPV]}


def book(year, declared=0.02):
    def cover(name, product, **changes):
        row = policy(name, product=product, plan=None, premium_frequency=4)
        return row | {"gross_premium": 4e6} | changes

    now = year == 2025
    bonus = 1e7 + now * declared * 1.1e8
    left = {"exit_date": "2025-08-09"} if now else {"status": "active"}
    rows = [
        cover("B", "profits", bonus=bonus),
        cover("B died", "profits", bonus=None if now else 1e7, **{"status": "death"} | left),
        cover("B matured", "profits", bonus=bonus, term=10),
        cover("R", "rising", gross_premium=round(1e6 * 1.1 ** (year - 2015))),
        cover("I", "illness"),
        cover("I claimed", "illness", **{"status": "claimed"} | left),
        cover("H", "hospital"),
        cover("F", "link", fund_value=5e6 + now * 7e5),
        cover("F gone", "link", fund_value=1e6, **{"status": "surrender"} | left),
    ]
    new = {"issue_date": "2025-02-01"}
    return rows + now * [
        cover("B new", "profits", bonus=0, **new),
        cover("R new", "rising", **new),
        cover("F new", "link", fund_value=3e5, **new),
    ]


def lines(office, view):
    rows = office.sql(f"SELECT product, line, amount::DOUBLE FROM {view}").rows()
    return {(product, line): amount for product, line, amount in rows}


@pytest.mark.parametrize("timing", ["interpolated", "mean", "terminal", "exact"])
def test_all_is_explained_and_nothing_is_altered(office, timing):
    for day in OPENING, YEAR_END:
        office.run(book(day.year), basis(timing), day)
    net, gross = lines(office, "movement"), lines(office, "gpv_movement")

    for moved in net, gross:
        for product in "profits", "rising", "illness", "hospital", "link":
            assert (
                abs(moved[product, "unexplained"]) <= 1e-4 * abs(moved[product, "opening"]) + 0.05
            )
            assert moved[product, "change_in_policies"] == 0
        assert moved["link", "change_in_funds"] == 7e5 - 1e6 + 3e5
    events = dict(office.sql("SELECT policy_id, event FROM policy_movement").rows())
    assert [events[name] for name in ("B", "R", "F", "I claimed")] == [*["none"] * 3, "claimed"]
    held = office.sql(f"FROM reserves WHERE policy_id = 'B' AND valuation_date = '{YEAR_END}'")
    declared = float(held["bonus_reserve"][0]) * 2.2 / 12.2
    assert net["profits", "bonuses_declared"] == pytest.approx(declared, abs=0.01)
    # It was declared as expected.
    assert gross["profits", "bonuses_declared"] == pytest.approx(0, abs=0.02)
    rolled = office.sql("SELECT sum(policies) FROM policy_roll WHERE line = 'claimed'")
    assert rolled.item() == -1


def test_what_departs_from_the_terms_is_shown_apart(office):
    office.run(book(2024), basis(), OPENING)
    closing = {row["policy_id"]: row for row in book(2025, declared=0.03)}
    closing["R"]["gross_premium"] += 10_000
    closing["I"] |= {"status": "waiver", "paid_up_date": "2025-05-01"}
    office.run(list(closing.values()), basis(incidence=0.01))

    moved = office.sql("FROM policy_movement").with_columns(pl.selectors.decimal().cast(float))
    rows = {row["policy_id"]: row for row in moved.iter_rows(named=True)}
    assert (rows["R"]["event"], rows["I"]["event"]) == ("altered", "waived")
    assert [name for name, row in rows.items() if row["change_in_basis"]] == ["I", "I claimed", "H"]
    assert moved["unexplained"].abs().max() < 0.05
    assert lines(office, "gpv_movement")["profits", "bonuses_declared"] > 100_000


@pytest.mark.whole
def test_basis_without_them_never_hears_of_them(office, cli):
    plain = {
        "basis": basis()["basis"][1:],
        "gpv": [{"name": "a", "table": "tmi-2019", "interest": 0.06}],
    }
    del plain["basis"][0]["incidence"]
    for day in OPENING, YEAR_END:
        run = office.run([policy(gross_premium=4e6)], plain, day)
    reports = (path for path in (run.folder / "reports").iterdir() if path.suffix != ".xlsx")
    said = "".join(path.read_text("utf-8") for path in reports)
    said += cli("explain", "P1", "--store", office.store).out
    for word in "bonus", "treaty", "fund", "incidence", "pv_event", "event_benefits", "waive":
        assert word not in said.lower().replace("refund", "")
