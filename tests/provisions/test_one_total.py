"""The view `provisions`: its ties, pending claims by hand, and amounts from elsewhere."""

import shutil
from datetime import date
from decimal import Decimal

import pytest

from valuation.errors import NotReady, ValuationError

from support import ROOT, basis_of, policy, query, with_gpv, write_workbook

SUM, HALF_WAY = 100_000_000, date(2025, 7, 1)
OTHER = {"reports": {"other": "other-{date}.csv"}}


def totals(store, text, day="2025-12-31"):
    rows = query(store, f"{text} WHERE valuation_date = '{day}' GROUP BY ALL ORDER BY ALL").rows()
    return [row for row in rows if any(row[2:])]


def by_product(view, gross="gross", ceded="ceded"):
    return f"SELECT currency, product, sum({gross}), sum({ceded}) FROM {view}"


RESERVES = "(FROM provisions WHERE source = 'valued' AND kind <> 'claims_pending')"
GPV = """(
    SELECT g.*, coalesce(r.asset, 0) AS asset FROM gpv g LEFT JOIN reinsurance r
    ON (g.valuation_date, g.policy_id, coalesce(g.coverage, ''))
        = (r.valuation_date, r.policy_id, coalesce(r.coverage, ''))
)"""
TIES = {
    "net_premium": by_product("reserves", "reserve", "ceded_reserve"),
    "gpv": by_product(GPV, "reserve", "asset"),
}


@pytest.mark.parametrize("measure", TIES)
def test_demo_ties_to_the_cent_on_each_measure(demo_store, office, cli, measure):
    folder, day = office.folder / "book", date(2024, 12, 31)
    if measure == "net_premium":
        office.store = demo_store
    else:
        cli("init", "book", "--demo")
        text = (folder / "basis.toml").read_text()
        text = text.replace("[reports]", f'[reports]\nliability = "{measure}"')
        (folder / "basis.toml").write_text(text)
        office.run(folder / f"synthetic-{day}.csv", folder / "basis.toml", day)

    def of(text):
        return totals(office.store, text, day)

    assert of(by_product(RESERVES)) == of(TIES[measure])
    claims = of(by_product("(FROM provisions WHERE kind = 'claims_pending')"))
    assert claims == of(by_product("claims_pending")) != []
    kinds = set(office.sql("SELECT kind FROM provisions WHERE source = 'valued'")["kind"])
    assert kinds >= {"policy_reserve", "unearned_premium", "fund", "claims_pending"}
    assert office.sql("FROM provisions WHERE net <> gross - ceded").is_empty()
    assert office.sql("SELECT DISTINCT measure FROM provisions").item() == measure


def test_unexpired_risk_is_a_kind_of_its_own(office):
    short = policy(plan="term", term=1, issue_date="2025-01-01", gross_premium=1000)
    basis = with_gpv(loss_ratio=1.5) | basis_of({"method": "unearned_premium"})
    office.run([short | {"ceded_share": 0.2}], basis | {"reports": {"liability": "gpv"}}, HALF_WAY)
    unearned = Decimal(1000 * 183 / 365).quantize(Decimal("0.01"))
    rows = dict(office.sql("SELECT kind, gross FROM provisions").rows())
    assert rows == {
        "unearned_premium": unearned,
        "unexpired_risk": pytest.approx(unearned / 2, abs=Decimal("0.01")),
    }


FALLING = {"death": [1, 0.8, 0.6, 0.4, 0.2]}
CLAIM = {"product": "X", "plan": None, "issue_date": "2022-03-17", "term": 5}


@pytest.mark.parametrize(
    ("product", "changes", "owed"),
    [
        (FALLING, {"exit_date": "2025-03-16"}, 0.6 * SUM),
        (FALLING, {"exit_date": "2025-03-17"}, 0.4 * SUM),
        (FALLING, {}, 0.4 * SUM),
        (FALLING, {"issue_date": "2019-03-17"}, 0.2 * SUM),
        ({"death": 1, "refund": {"death": 1}}, {"gross_premium": 1000}, SUM + 4000),
        ({"death": 1, "bonus": "simple"}, {"bonus": 7000}, SUM + 7000),
    ],
)
def test_pending_claim_is_the_benefit_of_its_month(office, product, changes, owed):
    row = policy(**CLAIM, status="claim_pending", ceded_share=0.25) | changes
    office.run([row], basis_of(product=[{"name": "X"} | product]))
    assert office.sql("SELECT kind, gross, ceded FROM provisions").rows() == [
        ("claims_pending", owed, owed / 4)
    ]


def test_given_amounts_are_added_kept_and_hashed(office):
    sheet = [
        ["Jenis", "Produk", "Mata Uang", "Jumlah", "Reasuransi"],
        ["ibnr", "Kredit", "IDR", 1250.5, 400],
        ["ibnr", "Kredit", "Rp", 100],
        ["catastrophe", "", "USD", -7],
    ]
    file = write_workbook(office.folder / "other-2025-12-31.xlsx", {"Lain": sheet})
    run = office.run([policy(currency="IDR")], basis_of(reports={"other": "other-{date}.xlsx"}))

    text = "SELECT currency, product, kind, gross, net FROM provisions WHERE source = 'given'"
    assert sorted(office.sql(text).rows()) == [
        ("IDR", "Kredit", "ibnr", 1350.5, 950.5),
        ("USD", None, "catastrophe", -7, -7),
    ]
    assert file.name in [one["file"] for one in run.manifest.inputs]
    assert "given-file.xlsx" in run.manifest.files
    assert (run.folder / "given-file.xlsx").read_bytes() == file.read_bytes()


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("kind,currency,amount\nfund,IDR,1", "line 2.*'fund' is one that the run works out"),
        ("kind,currency,amount\nibnr,IDR,", "line 2.*amount is empty"),
        ("kind,currency,amount\nibnr,IDR,lots", "'lots' is not a number"),
        ("kind,currency,amount\nibnr,IDR,1.250", "which is the decimal mark"),
        ("kind,currency,amount\nibnr,IDR,1\nTotal,IDR,2", "line 3"),
        ("kind,currency,amount,cedd\nibnr,IDR,1,1", "'cedd' is not known.*ceded"),
        ("kind,amount\nibnr,1", "currency is needed"),
        ("kind,currency\nibnr,IDR", "has no column amount"),
    ],
)
def test_fault_in_the_given_amounts_is_named(office, text, said):
    (office.folder / "other-2025-12-31.csv").write_text(text + "\n")
    with pytest.raises(ValuationError, match=said):
        office.run([policy(currency="IDR")], basis_of(**OTHER))
    assert not list(office.store.glob("runs/*"))


def test_missing_file_is_waited_for(office):
    with pytest.raises(NotReady, match=r"other-2025-12-31\.csv, which the basis names"):
        office.run([policy()], basis_of(**OTHER))


@pytest.mark.parametrize("version", [1, 2, 3])
def test_earlier_runs_show_their_reserves(office, version):
    shutil.copytree(ROOT / "tests" / "store" / f"format-{version}" / "store", office.store)
    measure = office.sql("SELECT DISTINCT measure FROM provisions").item()
    held = totals(office.store, by_product("provisions"))
    assert held == totals(office.store, TIES[measure]) != []
