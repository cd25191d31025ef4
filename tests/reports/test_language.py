"""The Indonesian reports leave nothing in English, and change no user's text."""

import pytest

from valuation.basis.loading import load_basis, saved_basis
from valuation.basis.wording import conditions, in_words
from valuation.engine.histories import EVENTS
from valuation.gpv import wording as gpv_wording
from valuation.portfolio.doubts import KINDS
from valuation.products import wording as product_wording
from valuation.reports.language import Language
from valuation.reports.subject import Subject, grouped_by
from valuation.reports.writing import write_reports
from valuation.store.runs import published

from support import ROOT, basis_of, policy


def missed_in(store, folder):
    *_, run = runs = published(store)
    subject = Subject(run, runs, saved_basis(run.folder), grouped_by(run.manifest), "id")
    write_reports(subject, folder, folder)
    return subject.language.missed


def test_demo_is_all_translated(demo_store, tmp_path):
    assert missed_in(demo_store, tmp_path) == []


def test_run_with_much_to_decide_is_all_translated(office, tmp_path):
    book = [
        policy(mortality_multiple=9, premium=1, status="active"),
        policy("P2", sum_assured=-1),
        policy("P3", status="claim_pending"),
    ]
    basis = basis_of({"deficiency": True}, {"name": "idle"})
    run = office.run(book, basis, max_rejects=1, what_if="trial")
    assert len(run.manifest.warnings) == 4
    assert missed_in(office.store, tmp_path) == []


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("tests/published/*/basis.toml")), ids=lambda path: path.parent.name
)
def test_every_basis_can_be_put_in_words(path):
    basis, language = load_basis(path), Language("id")
    for entry in basis.entries:
        language.say(conditions(entry.match))
        language.say(in_words(entry, "TMI"))
    for text in [
        *map(gpv_wording.in_words, basis.gpv),
        *map(product_wording.in_words, basis.products.defined),
    ]:
        assert language.say(text) != text
    assert language.missed == []


def test_every_doubt_and_event_has_its_words():
    language = Language("id")
    for text in KINDS.values():
        assert language.say(f"1,200 policies {text}.").startswith("1.200 polis ")
    for event in EVENTS[1:]:
        language.say(event.replace("_", " ").capitalize())
    assert language.missed == []


def test_figures_and_dates_are_local_and_names_are_not():
    said = Language("id").say(
        "Excluded as 'Link 1,5.0', to be valued elsewhere: 1,200 rows, with a sum assured of "
        "IDR 1,000.50 and USD 2.00. There is no movement, as the store has no run for 2024-12-31."
    )
    assert said == (
        "Dikecualikan sebagai 'Link 1,5.0', untuk dinilai terpisah: 1.200 baris, dengan uang "
        "pertanggungan IDR 1.000,50 dan USD 2,00. Tidak ada mutasi, karena belum ada proses untuk "
        "31 Desember 2024."
    )
