"""The Indonesian reports leave nothing in English, and change no user's text."""

import html
from string import Formatter

import pytest
from babel.messages.extract import extract_from_dir
from babel.messages.pofile import read_po

from valuation.basis import gpv_in_words, product_in_words
from valuation.basis.entry_in_words import conditions, in_words
from valuation.basis.loading import load_basis, saved_basis
from valuation.common.messages import has_words
from valuation.events.histories import EVENTS
from valuation.portfolio.doubt_kinds import WORDS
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
        policy(mortality_multiple=9, status="active"),
        policy("P2", sum_assured=-1),
        policy("P3", status="claim_pending"),
        policy("P4", status="active", issue_date="2026-01-01", gross_premium=4e6),
        policy("P5", gross_premium=4e6),
    ]
    basis = basis_of({"deficiency": True}, {"name": "idle"}, accept=[])
    run = office.run(book, basis, max_rejects=1, what_if="trial")
    assert len(run.manifest.warnings) == 3
    assert missed_in(office.store, tmp_path) == []


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("tests/published/*/basis.toml")), ids=lambda path: path.parent.name
)
def test_every_basis_can_be_put_in_words(path):
    basis, language = load_basis(path), Language("id")
    for entry in basis.entries:
        language.say(conditions(entry.match))
        language.say(in_words(entry, basis))
    for text in [
        *(gpv_in_words.in_words(entry, basis) for entry in basis.gpv),
        *(product_in_words.in_words(product, basis) for product in basis.products.defined),
    ]:
        assert language.say(text) != text
    assert language.missed == []


def test_every_doubt_and_event_has_its_words():
    language = Language("id")
    for text in WORDS.values():
        assert language.say(text) != text
    for event in EVENTS[1:]:
        language.say(event.replace("_", " ").capitalize())
    assert language.missed == []


def test_every_message_in_the_source_is_in_the_catalogue_with_its_arguments():
    with (ROOT / "valuation" / "reports" / "id.po").open("rb") as file:
        catalogue = read_po(file)
    found = extract_from_dir(ROOT / "valuation", keywords={"Message": (1,)})
    ids = {id for _, _, id, *_ in found if has_words(id)} - {"By "}

    def arguments(text):
        return {name for _, name, *_ in Formatter().parse(text) if name}

    assert len(ids) > 100
    assert [id for id in ids if id not in catalogue] == []
    for entry in list(catalogue)[1:]:
        id, said = (one[0] if entry.pluralizable else one for one in (entry.id, entry.string))
        assert said and arguments(said) == arguments(id), id


def test_figures_and_dates_are_local_and_names_are_not(office, tmp_path):
    book = [
        policy(branch="Medan, Kota 1.5"),
        policy("P2", product="Link 1,5.0", sum_assured=1000.5),
    ]
    basis = basis_of(
        {"match": {"branch": ["Medan, Kota 1.5", "Solo or Yogya"]}},
        exclude=[{"match": {"product": "Link 1,5.0"}, "reason": "Link 1,5.0"}],
    )
    office.run(book, basis, opening="year-end")

    assert missed_in(office.store, tmp_path) == []
    page = html.unescape((tmp_path / "valuation.html").read_text("utf-8"))
    assert "dengan branch Medan, Kota 1.5 atau Solo or Yogya" in page
    assert "sebagai 'Link 1,5.0', untuk dinilai terpisah: 1 baris, dengan uang" in page
    assert "uang pertanggungan 1.000,50." in page
    assert "belum ada proses untuk 31 Desember 2024." in page
