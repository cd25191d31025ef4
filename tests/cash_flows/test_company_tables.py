"""The company's own tables: what they mean, their faults, and how they reach the rest."""

import hashlib
from datetime import date
from decimal import Decimal

import polars as pl
import pytest

import valuation
from valuation.cash_flows.model import COLUMNS
from valuation.errors import ValuationError

from support import ROOT, YEAR_END, Office, basis_of, policy, with_gpv, write_workbook

pytestmark = pytest.mark.filterwarnings("ignore::valuation.ValuationWarning")
CASE = ROOT / "tests" / "published" / "company-tables"
OPENING = date(2024, 12, 31)
PAYING = policy(issue_date="2023-03-17", gross_premium=4e6, channel="agency", product="Dana")
LAPSES = [["channel", "1", "2-3", "4+"], ["agency", 20, 10, 5], ["*", 30, 15, 8]]
BY_CHANNEL = {"keys": ["channel"], "across": "policy_year", "per": 100}


def table(office, rows, sheet="Lapse", **how):
    path = write_workbook(office.folder / f"{sheet}.xlsx", {sheet: rows})
    return {"file": str(path), "sheet": sheet} | (how or BY_CHANNEL)


def gross(book, **entry):
    basis = with_gpv(**{"surrender": 0, "floor": "none"} | entry)
    return valuation.gross_premium_value(pl.DataFrame(book), basis, YEAR_END)["reserve"].to_list()


@pytest.mark.parametrize(
    ("rows", "how", "by_year"),
    [
        (LAPSES, {}, [0.2, 0.1, 0.1, 0.05]),
        (LAPSES, BY_CHANNEL | {"times": 2}, [0.4, 0.2, 0.2, 0.1]),
        ([LAPSES[0], LAPSES[2], LAPSES[1]], {}, [0.3, 0.15, 0.15, 0.08]),
        ([LAPSES[0], ["AGENCY", 20, "", ""], LAPSES[2]], {}, [0.2, 0.15, 0.15, 0.08]),
        ([LAPSES[0], ["agency", "20%", "10%", ""]], {}, [0.2, 0.1]),
        ([["age", "q"], ["0-37", 0.1], ["38+", 0.02]], {"keys": ["age"]}, [0.1, 0.1, 0.1, 0.02]),
        ([["Jenis Kelamin", "q"], ["P", 0.1], ["L", 0.3]], {"keys": ["sex"]}, [0.3]),
        ([LAPSES[0], ["\uff41gency", 20, 10, 5], LAPSES[2]], {}, [0.2, 0.1, 0.1, 0.05]),
        ([["Kanal", "q"], ["agency", 0.1]], {"keys": {"channel": "Kanal"}}, [0.1]),
    ],
)
def test_table_gives_what_its_list_would(office, rows, how, by_year):
    assert gross([PAYING], lapse=table(office, rows, **how)) == gross([PAYING], lapse=by_year)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([LAPSES[0], ["agency", 20, "", 5]], ["C2", "policy_year 3"]),
        ([*LAPSES, ["agency", 21, 10, 5]], ["B4"]),
        ([["branch", "1"], ["agency", 20]], ["channel"]),
        ([LAPSES[0], ["agency", 20, "ten", 5]], ["C2", "'ten'"]),
        ([LAPSES[0], ["agency", 20, 10, 500]], ["D2"]),
        ([LAPSES[0], ["agency", 20, 10, -5]], ["D2"]),
        ([LAPSES[0], ["", 20, 10, 5]], ["A2"]),
        ([LAPSES[0], ["bank", 20, 10, 5]], ["channel agency"]),
    ],
)
def test_fault_names_its_file_sheet_and_cell(office, rows, words):
    with pytest.raises(ValuationError) as raised:
        office.run([PAYING], with_gpv(lapse=table(office, rows), surrender=0))
    for word in "Lapse.xlsx", "'Lapse'", *words:
        assert word in str(raised.value)


def test_key_that_no_policy_has_is_refused(office):
    lapse = table(office, [["kanal", "q"], ["*", 0.1]], keys=["kanal"])
    with pytest.raises(ValuationError, match=r"(?s)Lapse\.xlsx.*A1"):
        office.run([PAYING], with_gpv(lapse=lapse, surrender=0))


def test_check_finds_every_fault_in_one_pass(office, cli):
    lapse = table(office, [LAPSES[0], ["agency", "x", 10, 500]])
    commission = table(office, [["channel", "1"], ["bank", 5]], "Komisi")
    basis = with_gpv(lapse=lapse, commission=commission, surrender=0)
    done = cli("check", *office.arguments([PAYING], basis)[:-2])
    assert done.status != 0
    for words in "B2", "D2", "Komisi.xlsx", "channel agency":
        assert words in done.err


def test_policy_needs_nothing_before_its_year_or_beyond_its_term(office):
    lapse = table(office, [["channel", "1-2", "3-20", "21", "22"], ["agency", "", 10, "", 1]])
    assert gross([PAYING], lapse=lapse) == gross([PAYING], lapse=0.1)


def test_like_copies_all_but_the_name_and_match_and_replaces_a_key_whole():
    first = with_gpv(expenses={"per_policy": 9e4, "premium": 0.1}, commission=0.2, floor="none")
    first["gpv"][0]["match"] = {"channel": "bank"}
    first["gpv"].append({"name": "rest", "like": "current", "expenses": {"premium": 0.05}})
    (found,) = valuation.gross_premium_value(pl.DataFrame([PAYING]), first, YEAR_END)["reserve"]
    assert [found] == gross([PAYING], expenses={"premium": 0.05}, commission=0.2)


def test_margin_either_way_takes_the_greater_for_each_cover(office, cli):
    book = [PAYING | {"gross_premium": 1e6}, PAYING | {"policy_id": "P2", "gross_premium": 2e7}]
    down, up = (gross(book, lapse=0.1, margins={"lapse": one}) for one in (-0.2, 0.2))
    assert (down[0] > up[0]) != (down[1] > up[1])
    either = {"lapse": 0.1, "margins": {"lapse": [-0.2, 0.2]}}
    assert gross(book, **either) == list(map(max, down, up))
    office.run(book, with_gpv(**either, surrender=0))
    assert (
        "lapse 20.00%, which give the greatest" in cli("explain", "P2", "--store", office.store).out
    )


def with_cash_values(office, **product):
    rows = [["issue_age", "term", "2", "3", "4-19"], ["30-39", 20, 100, 200, 300]]
    how = {"keys": ["issue_age", "term"], "across": "policy_year", "per": 1000}
    dana = {
        "name": "Dana",
        "death": 1,
        "maturity": 1,
        "cash_value": table(office, rows, "NT", **how),
    }
    return basis_of(product=[dana | product])


def test_cash_value_is_the_tables_unless_the_extract_gives_one(office, cli):
    dana = {key: value for key, value in PAYING.items() if key != "plan"}
    dana["issue_date"] = "2023-07-01"
    book = [
        dana | {"cash_value": 0},
        dana | {"policy_id": "P2", "cash_value": 3e7},
        dana | {"policy_id": "P3", "status": "paid_up", "premium_term": 2},
    ]
    run = office.run(book, with_cash_values(office), through=2026)
    rows = office.sql("SELECT cash_value, reserve, net FROM reserves ORDER BY policy_id").rows()

    halfway = float(rows[0][0])
    assert halfway == round(1e8 * (0.1 + 0.1 * 184 / 365), 2)
    assert [row[:2] for row in rows[:2]] == [(rows[0][0],) * 2, (3e7, 3e7)]
    assert rows[2][0] == rows[2][2]
    assert office.sql("SELECT policy_id, kind FROM doubts").rows() == [("P2", "cash_value_differs")]
    assert "1 policy with a cash value of 0 in the extract" in " ".join(run.manifest.notes)
    later = office.sql("SELECT reserve FROM projection WHERE policy_id = 'P1'").item()
    assert float(later) == pytest.approx(halfway + 1e7)
    (office.folder / "NT.xlsx").unlink()
    shown = cli("explain", "P1", "--store", office.store).out
    assert ("0.1, from cell C2" in shown, "WARNING" in shown) == (True, False)


def test_stages_must_say_which_side_the_table_is_on(office):
    basis = with_cash_values(office, survival={"years": {"5": 0.1}})
    with pytest.raises(ValuationError, match="stages"):
        office.run([PAYING], basis)


def test_changed_table_is_a_change_of_assumptions_and_the_old_file_is_not_needed(office):
    entry = {"surrender": 0, "floor": "none"}
    office.run([PAYING], with_gpv(lapse=table(office, LAPSES), **entry), OPENING)
    (before,) = gross([PAYING], lapse=table(office, LAPSES))
    changed = table(office, [LAPSES[0], ["agency", 20, 10, 9]])
    office.run([PAYING], with_gpv(lapse=changed, **entry))

    lines = dict(office.sql("SELECT line, amount FROM gpv_movement").rows())
    assert lines["change_of_other_assumptions"] == lines["closing"] - before != 0
    assert lines["change_of_curve"] == lines["change_in_policies"] == 0
    assert abs(lines["unexplained"]) <= Decimal("0.05")


@pytest.fixture(scope="module")
def valued(tmp_path_factory):
    office = Office(tmp_path_factory.mktemp("tables"))
    for path in CASE.glob("*.csv"):
        (office.folder / path.name).write_bytes(path.read_bytes())
    (basis := office.folder / "company.toml").write_text(
        (CASE / "basis.toml").read_text()
        + '[[sensitivity]]\nname = "deaths"\nmortality_multiple = 1.2\n'
        + '[[sensitivity]]\nname = "curve"\n'
        + 'curve = { file = "curves.csv", term = "years", rate = "par", kind = "par", '
        "per = 90 }\n" + '[reports]\ngroup_by = ["channel", "issue_year"]\n'
    )
    office.result = office.run(CASE / "portfolio.csv", basis, partition_rows=10)
    return office


def test_months_add_up_to_the_years_and_start_from_the_book(valued):
    months = valued.sql("FROM gpv_months WHERE NOT with_margins")
    years = valued.sql("FROM gpv_cash_flows")
    for column in COLUMNS:
        assert abs(months[column].sum() - years[column].sum()) <= Decimal("0.005") * months.height
    key = ["product", "channel", "issue_year"]
    book = valued.sql(
        "SELECT product, channel, year(issue_date) AS issue_year, count(*)::DOUBLE AS in_force, "
        "sum(sum_assured) FROM policies WHERE exclusion IS NULL AND status <> 'death' GROUP BY ALL"
    )
    start = months.filter(month=0).select(*key, "in_force", "sum_assured_in_force")
    assert sorted(start.filter(pl.col("in_force") > 0).rows()) == sorted(book.rows())
    with_margins = valued.sql("SELECT sum(expenses) FROM gpv_months WHERE with_margins").item()
    assert with_margins > months["expenses"].sum()


def test_adverse_lets_no_annuity_offset_an_assurance(valued):
    rows = valued.sql(
        "SELECT product, scenario, reserve - first(reserve) OVER (PARTITION BY product ORDER BY "
        "position) AS change, adverse FROM sensitivities_by_product WHERE method = 'gpv'"
    )
    deaths = {row[0]: row[2:] for row in rows.filter(scenario="deaths").rows()}
    assert deaths["pension"][0] < 0 == deaths["pension"][1]
    assert deaths["protection"][0] == deaths["protection"][1] > 0
    assert rows.filter(scenario="curve")["change"].abs().min() > 0
    assert (rows["adverse"] >= rows["change"]).all()
    total = "SELECT scenario, method, sum(reserve) FROM {} GROUP BY ALL ORDER BY ALL"
    assert valued.sql(total.format("sensitivities_by_product")).equals(
        valued.sql(total.format("sensitivities"))
    )


def test_reports_and_inputs_show_a_table_by_name_and_hash(valued):
    digest = hashlib.sha256((CASE / "lapses.csv").read_bytes()).hexdigest()
    page = (valued.result.folder / "reports" / "valuation.html").read_text("utf-8")
    assert f"<td>table lapses.csv (SHA-256 {digest[:12]})</td>" in page
    assert digest in [source["sha256"] for source in valued.result.manifest.inputs]


def test_explain_reaches_every_stored_figure_and_names_the_cells(valued, cli):
    shown = [
        cli("explain", name, "--store", valued.store).out
        for name in valued.sql("SELECT min(policy_id) FROM gpv GROUP BY product").to_series()
    ]
    assert all("lapse, from lapses.csv" in one and "WARNING" not in one for one in shown)


def test_demo_can_be_copied_and_run(cli, tmp_path):
    assert cli("init", "mine", "--demo").status == 0
    assert (tmp_path / "mine" / "assumptions.xlsx").exists()
    words = ["mine/synthetic-2025-12-31.csv", "--basis", "mine/basis.toml", "--date", "2025-12-31"]
    assert cli("check", *words).status == 0
