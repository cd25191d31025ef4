from datetime import date

import pytest

from valuation import ValuationError
from valuation.basis.loading import load_basis, save_basis, saved_basis

from support import ROOT, basis_of, policy, quietly_valued, write_basis


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"interest": 5.5}, "key 'interest': 5.5 means 550%. Did you mean 0.055?"),
        ({"interest": "5%"}, "key 'interest': '5%' must be a number"),
        ({"intrest": 0.05}, "unknown key 'intrest'. Did you mean 'interest'?"),
        ({"method": "ilinois"}, "key 'method': 'ilinois' is not known. Did you mean 'illinois'?"),
        ({"method": "zillmer"}, "needs a rate"),
        ({"zillmer": {"rate": 3}}, "key 'zillmer.rate': 3 means 300%"),
        ({"zillmer": {"rate": 0.03, "year": 3}}, "Did you mean 'years'?"),
        ({"table": "tmi-2091"}, "Did you mean 'tmi-2019'?"),
        ({"table": {"law": "makeham", "a": 0.001}}, "takes exactly: a, b, c"),
        ({"table": {"male": "tmi-2011"}}, "key 'table.female': is required"),
        ({"claims": "midyear"}, "Did you mean 'mid_year'?"),
        ({"last_age": 10**9}, "key 'last_age'"),
        ({"match": {"product": []}}, "needs a value"),
    ],
)
def test_error_names_the_entry_and_the_key(tmp_path, change, words):
    path = write_basis(tmp_path / "b.toml", basis_of({}, {"name": "second"} | change))
    with pytest.raises(ValuationError) as raised:
        load_basis(path)
    assert "b.toml, basis entry 2 ('second')" in str(raised.value)
    assert words in str(raised.value)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "at least one entry"),
        ("[basis]\nname='a'", "double brackets"),
        ("a = ", "not valid TOML"),
    ],
)
def test_file_that_is_no_basis(tmp_path, text, words):
    (tmp_path / "b.toml").write_text(text)
    with pytest.raises(ValuationError, match=words):
        load_basis(tmp_path / "b.toml")


def test_names_must_differ():
    with pytest.raises(ValuationError, match="'all' is already taken"):
        load_basis(basis_of({}, {}))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_saved_by_notepad_and_copied_into_a_run(tmp_path, encoding):
    original = ROOT / "data" / "starter-basis.toml"
    (tmp_path / "b.toml").write_text(original.read_text(), encoding, newline="\r\n")
    save_basis(load_basis(tmp_path / "b.toml"), tmp_path)
    assert saved_basis(tmp_path).fingerprint("savings") == load_basis(original).fingerprint(
        "savings"
    )


def test_policy_takes_the_first_entry_that_matches():
    window = {"issued_from": date(2015, 3, 17), "issued_to": date(2015, 3, 18)}
    basis = basis_of(
        {"name": "branch", "match": {"Kode Cabang": [7, "B"], "sex": "Wanita"}},
        {"name": "aged", "match": {"issue_age": 45}, "age_basis": "next"},
        {"name": "window", "match": window},
        {"name": "rest"},
    )
    rows = [
        policy("1", sex="F", kode_cabang="7"),
        policy("2", issue_age=None, birth_date="1971-01-01"),
        policy("3", kode_cabang="7"),
        policy("4", issue_date="2015-03-18"),
        policy("5", issue_date="2015-03-19"),
    ]
    assert quietly_valued(rows, basis)["basis"].to_list() == [
        "branch",
        "aged",
        "window",
        "window",
        "rest",
    ]


@pytest.mark.parametrize(
    ("match", "words"),
    [({"prodcut": "A"}, "Did you mean 'product'"), ({"plan": "endowmnt"}, "'endowment'")],
)
def test_match_that_could_never_hold_is_an_error(match, words):
    with pytest.raises(ValuationError, match=words):
        quietly_valued([policy()], basis_of({"match": match}, {"name": "rest"}))
