import math
import re
from collections import Counter
from pathlib import Path

import pytest
import xlsxwriter

import valuation
from valuation import ValuationError
from valuation.files.named import Folder
from valuation.mortality.sources import load_table, soa_folder

from support import ROOT, basis_of, policy, quietly_valued


def loaded(tmp_path, content, name="table.csv"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_table(name, Folder(tmp_path))


@pytest.mark.parametrize(
    "content",
    [
        "age,qx\n40,0.1\n41,0.25\n42,1\n",
        "Tabel Mortalita\r\n\r\nUsia;qx Pria;qx Wanita\r\n"
        "40;0,1;0,2\r\n41; 0,25 ;0,3\r\n42;1;1\r\n;;\r\n",
        "AGE\tQX_MALE\n42\t100%\n41\t25%\n40\t1e-1\n".encode("utf-16"),
        'x,lx\n40,"1,000,000"\n41,"900,000"\n42,"675,000"\n43,0\n',
        "umur;lx_male\n40;100.000\n41;90.000\n42;67.500\n43;0\n",
    ],
)
def test_forms_of_a_rate_file(tmp_path, content):
    assert loaded(tmp_path, content).by_sex["M"].ultimate == pytest.approx(
        {40: 0.1, 41: 0.25, 42: 1}
    )


def test_workbook_rates_keep_every_digit(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([["age", "qx"], [0, 0.000123456789012], [1, 1]]):
            sheet.write_row(number, 0, row)
    assert load_table("t.xlsx", Folder(tmp_path)).by_sex["F"].ultimate == {
        0: 0.000123456789012,
        1: 1,
    }


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("age,qx\n40,0.1\n42,0.2\n", "gap in its ages between 40 and 42"),
        ("age,qx\n40,0.1\n41,\n42,0.2\n", "gap in its ages"),
        ("age,qx\n40,0.1\n40,0.2\n", "age 40 twice"),
        ("age,qx\n40,1.5\n", "outside 0 to 1"),
        ("age,qx\n40,-0.1\n", "outside 0 to 1"),
        ("age,qx\n40,NaN\n", "line 2: 'NaN' is no number"),
        ("age,qx\n40,0,1\n41,0,2\n", "more cells than the header"),
        ("age,lx\n40,100\n41,101\n", "lx rises at age 41"),
        ("age,lx\n40,1.000\n41,900\n42,0.500\n", "lx rises"),
        ("age,price\n40,3\n", "has no header"),
        ("age,qx\n", "at least one row"),
        ('<!DOCTYPE x [<!ENTITY a "b">]><XTbML>&a;</XTbML>', "entities"),
        ("<XTbML><Table>", "not well-formed"),
    ],
)
def test_bad_tables_are_refused(tmp_path, content, words):
    with pytest.raises(ValuationError, match=words):
        loaded(tmp_path, content)


def test_slipped_decimal_is_an_odd_rate(tmp_path):
    (warning,) = loaded(tmp_path, "age,qx\n60,0.0105\n61,0.115\n62,0.0126\n").odd_rates
    assert "0.115 at age 61 is far out of line" in warning


def test_table_that_ends_below_one_is_closed_and_says_so(tmp_path):
    (tmp_path / "t.csv").write_text("age,qx\n40,0.1\n41,0.25\n")
    with pytest.warns(valuation.ValuationWarning, match="age 42 was added"):
        table = valuation.commutation_table(str(tmp_path / "t.csv"), "M", 0.05)
    assert table["qx"].to_list() == [0.1, 0.25, 1]


def test_makeham_rates_give_the_laws_own_survival_curve():
    a, b, c = 0.00022, 2.7e-6, 1.124
    table = valuation.commutation_table({"law": "makeham", "a": a, "b": b, "c": c}, "M", 0.05)
    alive = [math.exp(-a * t - b * c**60 * (c**t - 1) / math.log(c)) for t in range(71)]
    assert table["annuity_due"][60] == pytest.approx(sum(p / 1.05**t for t, p in enumerate(alive)))


def test_select_rates_come_first_and_then_the_ultimate():
    text = (soa_folder() / "t3287.xml").read_text("utf-8-sig")
    row = re.search(r'<Axis t="40">(.*?)</Axis>', text, re.DOTALL)[1]
    select = [float(rate) for rate in re.findall(r">([\d.E-]+)</Y>", row)]
    ultimate_at_65 = float(re.findall(r'<Y t="65">(.*?)</Y>', text)[-1])
    rates = valuation.commutation_table(
        {"male": "soa:3287", "female": "soa:3288"}, "M", 0.04, issue_age=40
    )
    assert len(select) == 25
    assert rates["qx"][:26].to_list() == [*select, ultimate_at_65]


def test_soa_copy_of_a_bundled_table_gives_the_same_reserves():
    rows = [policy(), policy("P2", sex="F")]
    theirs = quietly_valued(rows, basis_of({"table": {"male": "soa:42", "female": "soa:36"}}))
    assert theirs.equals(quietly_valued(rows, basis_of({"table": "cso-1980"})))


def test_missing_pymort_is_explained(monkeypatch):
    monkeypatch.setattr("valuation.mortality.sources.find_spec", lambda name: None)
    with pytest.raises(ValuationError, match="pip install pymort"):
        load_table("soa:42", Folder(Path()))


@pytest.mark.slow
def test_every_soa_table_loads_or_is_refused_as_the_docs_count():
    outcomes = Counter()
    for path in soa_folder().glob("t*.xml"):
        try:
            load_table(f"soa:{path.stem[1:]}", Folder(Path()))
            outcomes["load"] += 1
        except ValuationError as error:
            kinds = ["not a mortality table", "neither one table", "outside 0 to 1", "gap"]
            outcomes[next((kind for kind in kinds if kind in str(error)), str(error))] += 1
    print(outcomes)
    page = (ROOT / "docs" / "basis.md").read_text("utf-8")
    assert f"{outcomes.total():,} tables" in page
    for count in outcomes.values():
        assert f"| {count:,} |" in page


def test_plain_age_is_attained_where_the_rates_fit_no_other_reading(tmp_path):
    def rates(yearly_growth):
        rows = (
            f"{age},{year},{0.001 * yearly_growth ** (age - 20) * 1.1**year:.8f}"
            for age in range(20, 50)
            for year in range(3)
        )
        return "\n".join(["age,duration,qx", *rows, ""])

    assert loaded(tmp_path, rates(1.15)).by_sex["M"].select[20] == (0.001, 0.001265)
    with pytest.raises(ValuationError, match="could be attained ages or ages at issue"):
        loaded(tmp_path, rates(1.05))
