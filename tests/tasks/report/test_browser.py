"""The report in a real browser."""

import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

from tests.support import as_csv, sdr_rows

pytestmark = pytest.mark.server

MARKUP = "</script><img src=x onerror=window.hit=1><b>BOLD</b> {{7*7}} <!--"


@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("ONWING_CHROMIUM") or shutil.which("chromium")
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on PATH or in ONWING_CHROMIUM")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-background-networking"])


@contextmanager
def opened(browser, project, width=1360):
    page, complaints = browser.new_page(viewport={"width": width, "height": 800}, offline=True), []
    address = (project.root / "report.html").as_uri()
    page.on("console", lambda message: message.type in ("error", "warning") and complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(error))
    page.on("request", lambda request: request.url.startswith(("data:", "file:")) or complaints.append(request.url))
    page.goto(address)
    page.wait_for_selector("body[data-ready]")
    yield page
    page.close()
    assert complaints == []


@pytest.mark.parametrize(("name", "charts"), [("demo", 12), ("real_sdrs", 6)])
def test_charts_are_drawn_and_tables_sort_and_filter(browser, request, name, charts):
    project = request.getfixturevalue(name)
    assert (project.root / "report.html").stat().st_size < 10_000_000
    with opened(browser, project) as page:
        figures = page.locator("figure").all()
        assert len(figures) >= charts
        for figure in figures:
            assert figure.locator("svg .role-mark path").count() > 1, figure.locator("h3").inner_text()

        table = page.locator(".grid", has_text="Most reported parts")

        def shown(column):
            return table.locator(f"tbody tr:not([hidden]) td:nth-child({column})").all_inner_texts()

        for is_descending in (False, True):
            table.get_by_role("button", name="Events").click()
            assert list(map(int, shown(4))) == sorted(map(int, shown(4)), reverse=is_descending)
        everything = len(shown(1))
        table.locator("input").fill("skin")
        assert 0 < len(shown(1)) < everything
        assert all("SKIN" in text for text in shown(1))
        fleet = shown(2)[0]
        page.select_option("#fleet", fleet)
        assert set(shown(2)) == {fleet}
        assert page.locator("figure", has_text="SDR trend").locator("select").input_value() == fleet


def test_the_first_screen_the_phone_and_the_printer(browser, demo):
    with opened(browser, demo) as page:
        assert [card.bounding_box()["y"] < 500 for card in page.locator(".brief").all()] == [True] * 4
        plot = page.locator("figure", has_text="Weibull probability plot")
        plot.locator("select").select_option("ELECTRIC-ALTIMETER (hours)")
        plot.get_by_text("Rank regression").wait_for()
        plot.locator(".mark-symbol.role-mark path").nth(20).hover()
        assert "Failed, %" in page.locator("#vg-tooltip-element").inner_text()
        assert page.pdf().startswith(b"%PDF")
    with opened(browser, demo, width=390) as page:
        assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_markup_shows_as_text_and_empty_sections_name_their_feed(browser, project):
    project.put(
        "sdr.csv", as_csv(sdr_rows({"discrepancy": MARKUP, "part_name": MARKUP, "precautionary_procedure_a": "A"}))
    )
    project.put(
        "parts.csv", as_csv([("pn", "sn", "removal_type", "hours"), *[(MARKUP, age, "U", age) for age in (5, 9, 30)]])
    )
    project.configure(f"title = '{MARKUP}'").run()
    with opened(browser, project) as page:
        assert (
            page.locator(".grid", has_text="Latest unscheduled landings").locator("td.wide").inner_text().strip()
            == MARKUP
        )
        assert (
            page.locator("figure", has_text="Weibull probability plot").locator("option").inner_text()
            == f"{MARKUP} (hours)"
        )
        assert (page.locator("img").count(), page.evaluate("window.hit")) == (0, None)
        assert "needs the shop_visits feed" in page.locator("#engines").inner_text()
