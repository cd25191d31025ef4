"""The page in Chromium, opened from disk with the network off."""

import re
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest
from playwright.sync_api import sync_playwright

from valuation.store.runs import published

from support import policy, query

BROWSER = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
pytestmark = [
    pytest.mark.slow,
    pytest.mark.whole,
    pytest.mark.skipif(not BROWSER, reason="needs Chromium on the PATH"),
]


@pytest.fixture(scope="module")
def open_report():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=BROWSER)

        def opened(run):
            page, events = browser.new_context(offline=True).new_page(), []
            for event in ("request", "console", "pageerror", "dialog"):
                page.on(event, lambda happened: events.append(happened))
            page.goto((run.folder / "reports" / "valuation.html").as_uri())
            assert [event.url for event in events] == [page.url]
            return page

        yield opened
        browser.close()


def test_page_shows_its_totals_and_charts_offline(open_report, demo_store):
    page = open_report(published(demo_store)[-1])
    text = (
        "SELECT currency, sum(reserve) FROM reserves WHERE year(valuation_date) = 2025 GROUP BY 1"
    )
    (_, rupiah), (_, dollars) = sorted(query(demo_store, text).rows())
    held = [f"{rupiah / 10**6:,.1f}", f"{dollars:,}"]
    assert page.locator(".headline").all_inner_texts() == held
    assert page.locator("#by_product .total td:nth-child(5)").all_inner_texts() == held
    assert page.locator("#standards .total td:nth-child(3)").all_inner_texts() == held
    bars = page.locator("#run_off svg").first.locator("rect")
    assert bars.count() == 26
    assert bars.first.bounding_box()["height"] > bars.last.bounding_box()["height"] > 1


def test_page_fits_a_phone_and_a4(open_report, demo_store):
    page = open_report(published(demo_store)[-1])
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    page.emulate_media(media="print")
    # A4 less the margins, in CSS pixels.
    page.set_viewport_size({"width": 688, "height": 1000})
    assert page.evaluate("document.documentElement.scrollWidth") <= 688
    assert not page.locator("nav").is_visible()
    assert page.pdf().startswith(b"%PDF")


@pytest.mark.parametrize("language", ["en", "id"])
def test_first_page_has_the_total_and_prints_on_one_sheet(open_report, demo_store, cli, language):
    cli("report", "--store", demo_store, "--language", language, "--output", "reports")
    page = open_report(SimpleNamespace(folder=Path.cwd()))
    both = "provisions JOIN consolidated USING (valuation_date, currency)"
    text = f"SELECT sum(gross * rate) / 1e5 FROM {both} WHERE year(valuation_date) = 2025"
    digits = re.sub(r"\D", "", page.locator(".grand").inner_text())
    assert int(digits) == round(query(demo_store, text).item())
    page.evaluate("document.querySelector('main').remove()")
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(prefer_css_page_size=True))) == 1


def test_markup_in_a_product_name_is_shown_as_text(open_report, office):
    name = "<script>alert(1)</script><img src=x onerror=alert(1)>"
    page = open_report(office.run([policy(product=name)]))
    assert page.locator("#by_product td").first.inner_text() == name
    assert page.locator("script, img").count() == 0
