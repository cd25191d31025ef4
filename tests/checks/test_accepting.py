"""What an acceptance lets through, and where it is shown."""

import re
from datetime import date

import polars as pl
import pytest

from valuation.checks.register import CHECKS
from valuation.common.names import name_key, name_keys
from valuation.errors import ValuationError

from support import ROOT, YEAR_END, basis_of, policy, quietly_valued

BOOK = [policy(f"P{n}") for n in range(10)]
UNISSUED = [*BOOK[1:], policy("new", status="active", issue_date="2026-02-01")]


def accepted(check, **limits):
    return basis_of(accept=[{"check": check, "reason": "Looked into", **limits}])


def test_manual_lists_every_check_and_marks_the_dated_ones():
    page = (ROOT / "docs" / "checks.md").read_text("utf-8").split("## Checks on the files")[1]
    listed = re.findall(r"(?m)^\| `(\w+)` \| (\*Dated)?", page)
    assert sorted(listed) == sorted((c.name, "*Dated" * (c.limit == "date")) for c in CHECKS)


@pytest.mark.parametrize(
    ("entry", "said"),
    [
        ({"check": "vanished", "up_to": 0.1, "reason": " "}, "reason"),
        ({"check": "vanishd", "up_to": 0.1}, "Did you mean 'vanished'"),
        ({"check": "vanished"}, "up_to.*is required"),
        ({"check": "vanished", "up_to": 12}, "up_to"),
        ({"check": "same_curve", "up_to": 1}, "date.*is required"),
        ({"check": "same_curve", "up_to": 1, "date": YEAR_END}, "has no meaning"),
    ],
)
def test_faulty_acceptance_is_refused(entry, said):
    with pytest.raises(ValuationError, match=said):
        quietly_valued(BOOK, basis_of(accept=[{"reason": "Looked into"} | entry]))


def test_error_ends_with_the_lines_to_paste():
    with pytest.raises(ValuationError) as caught:
        quietly_valued(UNISSUED, basis_of(accept=[]))
    lines = '[[accept]]\ncheck = "active_not_issued"\nup_to = 0.2\nreason = ""'
    assert str(caught.value).endswith(lines)


def test_acceptance_reaches_only_as_far_as_its_share_and_its_date():
    assert quietly_valued(UNISSUED, accepted("active_not_issued", up_to=0.1)).height == 9
    with pytest.raises(ValuationError, match="That is 10%, and the basis accepts 9%"):
        quietly_valued(UNISSUED, accepted("active_not_issued", up_to=0.09))
    with pytest.raises(ValuationError, match="1 check failed"):
        quietly_valued(UNISSUED, accepted("active_not_issued", up_to=1, date=date(2024, 12, 31)))


def test_share_that_vanishes_is_for_each_year(office):
    office.run(BOOK, as_at=date(2023, 12, 31))
    with pytest.raises(ValuationError, match="vanished"):
        office.run(BOOK[2:], accepted("vanished", up_to=0.1), date(2024, 12, 31))
    assert office.run(BOOK[2:], accepted("vanished", up_to=0.1)).manifest.accepted[0].covers == 2


@pytest.mark.whole
def test_acceptance_is_shown_to_the_signer(office, cli):
    run = office.run(UNISSUED, accepted("active_not_issued", up_to=0.1))
    rows = office.sql('SELECT "check", reason, covers FROM accepted').rows()
    assert rows == [("active_not_issued", "Looked into", 1)]
    assert "Reason: Looked into" in (run.folder / "reports" / "valuation.html").read_text("utf-8")
    signed = cli("sign", "--date", YEAR_END, "--by", "Actuary", "--store", office.store)
    assert "Reason: Looked into" in signed.out + signed.err
    assert office.store.stat().st_mode & 0o007 == 0


def test_what_if_goes_ahead_and_check_does_not(office, cli):
    run = office.run(UNISSUED, basis_of(accept=[]), what_if="trial")
    assert run.manifest.warnings[0].startswith("Not accepted (active_not_issued)")
    assert cli("check", *office.arguments(UNISSUED, basis_of(accept=[]))).status == 1


@pytest.mark.parametrize(
    ("making", "book"),
    [(["init", "."], "portfolio.csv"), (["generate", 3000, "-o", "book.csv"], "book.csv")],
)
def test_bundled_books_need_no_acceptance_and_get_no_warning(cli, making, book):
    assert cli(*making).status == 0
    done = cli("check", book, "--basis", "basis.toml", "--date", YEAR_END)
    assert (done.status, "Warning" in done.err, "Accepted" in done.out) == (0, False, False)


def test_names_are_compared_in_one_way():
    same = ["Dana Plus", "DANA_PLUS", " dana-plus", "Dana. Plus", "Dana\u00a0Plus"]
    apart = ["Dana", "Dana+", "Dana-", "Dana 1.5", "Dana 15", "Düren", "-", "保险"]
    assert len(set(map(name_key, same))) == 1
    assert len(set(map(name_key, apart))) == len(apart)
    assert name_keys(pl.Series(same + apart)).to_list() == list(map(name_key, same + apart))
