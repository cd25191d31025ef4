"""Nothing that a fund's figures need is guessed."""

import polars as pl
import pytest

import valuation

from fund_books import fund_basis, host, rider, valued
from support import ENTRY, YEAR_END, policy, write_rows

ON_A_TABLE = [ENTRY | {"match": {"plan": "endowment"}}, {"name": "funds", "method": "fund"}]


def with_riders_entry(entry):
    basis = fund_basis()
    return basis | {
        "gpv": [{"name": "riders", "match": {"product": "hospital"}} | entry, basis["gpv"][1]]
    }


@pytest.mark.parametrize(
    ("covers", "basis", "words"),
    [
        ([host(fund_value=None), host("U2")], fund_basis(), "fund_value is needed"),
        ([host(gross_premium=None), host("U2")], fund_basis(), "gross_premium is needed"),
        ([host(issue_age=None), host("U2")], fund_basis(), "issue_age is empty"),
        ([host(sex=None), host("U2")], fund_basis(), "sex is empty"),
        ([host(issue_age=140)], fund_basis(gpv={"table": "tmi-2019"}), "outside the table"),
        ([host(regular_top_up=100)], fund_basis(), "needs fund.top_up_allocation"),
        ([host(), rider("U2")], fund_basis(), "no accepted cover of its policy has a `fund`"),
        ([host(), host(coverage="b"), rider()], fund_basis(), "more than one cover"),
        ([host(currency="IDR"), rider(currency="USD")], fund_basis(), "in another currency"),
        ([host(), *(rider(coverage=str(n)) for n in range(31))], fund_basis(), "over 30 riders"),
        ([host(), rider()], with_riders_entry({}), "needs loss_ratio"),
        ([host()], fund_basis(basis=[ENTRY, ON_A_TABLE[1]]), 'needs method = "fund"'),
        (
            [host(currency="IDR"), host("U2", currency="USD")],
            fund_basis({"policy_fee": 10}),
            "fund.policy_fee is an amount of one currency",
        ),
        (
            [host()],
            fund_basis(treaty=[{"name": "re", "terms": "original", "share": 0.5}]),
            "is on original terms, and meets 1 policy with a fund",
        ),
        (
            [policy(gross_premium=5e6, status="cuti premi")],
            fund_basis(basis=ON_A_TABLE),
            "is a premium holiday",
        ),
        (
            [policy(gross_premium=5e6)],
            fund_basis(gpv={"floor": "zeroised"}, basis=ON_A_TABLE),
            "only for funds",
        ),
        ([host()], fund_basis({"allocation": 95}), "Did you mean 0.95"),
        ([host()], fund_basis({"cost_of_insurance": 2.5}), "must lie between 0 and 1"),
        ([host()], fund_basis(product=[{"name": "link", "fund": {"death": "sum"}}]), "allocation"),
        ([host(product="other")], fund_basis(accept=[]), "fund_not_projected"),
    ],
)
def test_is_refused_with_its_cause(covers, basis, words):
    with pytest.raises(valuation.ValuationError, match=words.replace("(", r"\(")):
        valued(covers, basis)


def test_table_that_lacks_a_riders_rate_is_named(tmp_path):
    rates = write_rows(tmp_path / "rates.csv", [{"age": "50+", "rate": 0.1}])
    basis = fund_basis()
    basis["product"][1]["from_fund"] = {"file": str(rates), "keys": ["age"]}
    with pytest.raises(valuation.RejectedRows, match=r"from_fund has no value in rates\.csv"):
        valued([host(), rider()], basis)


def test_riders_premium_and_fund_are_not_read():
    plain, noisy = (
        valued([host(gross_premium="1200"), one], fund_basis())
        for one in (rider(), rider(gross_premium="UDR", fund_value=5))
    )
    assert noisy == plain


def test_rider_in_another_file_follows_its_host(office):
    hosts = write_rows(office.folder / "hosts.csv", [host(), host("U2", status="lapse")])
    others = [rider("U2", status="active"), rider(), rider("U3")]
    files = [write_rows(office.folder / "riders.csv", others), hosts]
    office.run(files, fund_basis(accept=[]), max_rejects=1)
    assert office.sql("SELECT policy_id FROM rejects").item() == "U3"
    assert office.sql("SELECT reason FROM excluded").to_series().to_list() == ["lapse"] * 2
    assert office.sql("SELECT pv_charges, reserve FROM gpv ORDER BY 1").rows() == [
        (480, 1240),
        (None, 0),
    ]


def test_net_premium_measure_needs_only_the_fund():
    basis = {name: part for name, part in fund_basis().items() if name != "gpv"}
    covers = pl.DataFrame([host(issue_age=None), rider()])
    assert valuation.value(covers, basis, YEAR_END)["reserve"].to_list() == [1000, 0]
