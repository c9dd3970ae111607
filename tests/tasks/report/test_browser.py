"""The report in a real browser."""

from datetime import date

import pytest

from tests.support import as_csv, flying, sdr_rows, watched

pytestmark = pytest.mark.server

MARKUP = "</script><img src=x onerror=window.hit=1><b>BOLD</b> {{7*7}} <!--"


def opened(browser, project, width=1360):
    return watched(browser, (project.root / "report.html").as_uri(), width)


def go_to(page, title):
    page.locator("nav").get_by_text(title, exact=True).click()
    page.locator("section:visible > h2", has_text=title).wait_for(state="attached")


@pytest.mark.parametrize(("name", "charts"), [("demo", 12), ("real_sdrs", 6)])
def test_charts_are_drawn_and_tables_sort_and_filter(browser, request, name, charts):
    project = request.getfixturevalue(name)
    assert (project.root / "report.html").stat().st_size < 10_000_000
    with opened(browser, project) as page:
        figures = page.locator("figure").all()
        assert len(figures) >= charts
        for figure in figures:
            assert figure.locator("svg .role-mark path").count() > 1, figure.locator("h3").text_content()
        assert [section.get_attribute("id") for section in page.locator("section:not(:has(.card))").all()] == []

        go_to(page, "SDRs")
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
        assert page.locator("figure", has_text="SDR trend").locator("header small").inner_text() == fleet
        go_to(page, "Overview")
        assert page.locator(".fleet-row:visible h3").all_inner_texts() == [fleet]


def test_the_first_screen_the_phone_and_the_printer(browser, demo):
    with opened(browser, demo) as page:
        assert page.locator("section:visible").count() == 1
        assert page.locator(".fleet-row:visible").count() == 3
        assert all(row.locator("svg path").count() == 3 for row in page.locator(".fleet-row").all())
        third = page.locator(".to-do li").nth(2).bounding_box()
        assert third["y"] + third["height"] < 800
        assert "Weibull" not in page.locator("main").inner_text()

        page.locator(".to-do summary").click()
        page.get_by_text("Replace SIM-HYD-PUMP at").click()
        plot = page.locator("figure", has_text="Weibull probability plot")
        plot.locator("select").select_option("ELECTRIC-ALTIMETER (hours)")
        plot.get_by_text("Rank regression").wait_for()
        plot.locator(".mark-symbol.role-mark path").nth(20).hover()
        assert "Failed, %" in page.locator("#vg-tooltip-element").inner_text()
        assert [section.get_attribute("id") for section in page.locator("section:visible").all()] == ["components"]

        assert page.pdf().startswith(b"%PDF")
        page.emulate_media(media="print")
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        assert page.locator("section:visible").count() == page.locator("nav a").count() > 12
        dispatch = page.locator("figure", has_text="Dispatch reliability")
        assert dispatch.locator("svg:visible").count() == 3
        assert page.get_by_text("Reviewed by").is_visible()
    with opened(browser, demo, width=390) as page:
        for title in page.locator("nav a").all_inner_texts():
            go_to(page, title)
            assert page.evaluate("document.documentElement.scrollWidth") == 390, title


def test_markup_shows_as_text_and_missing_feeds_are_named_once(browser, project):
    project.put(
        "sdr.csv", as_csv(sdr_rows({"discrepancy": MARKUP, "part_name": MARKUP, "precautionary_procedure_a": "A"}))
    )
    project.put(
        "parts.csv", as_csv([("pn", "sn", "removal_type", "hours"), *[(MARKUP, age, "U", age) for age in (5, 9, 30)]])
    )
    project.configure(f"title = '{MARKUP}'").run()
    with opened(browser, project) as page:
        assert page.locator("main").text_content().count("shop_visits") == 1
        assert page.locator("#engines").count() == 0
        landings = page.locator(".grid", has_text="Latest unscheduled landings")
        assert landings.locator("td.wide").text_content().strip() == MARKUP
        plot = page.locator("figure", has_text="Weibull probability plot")
        assert plot.locator("header small").text_content() == f"{MARKUP} (hours)"
        assert (page.locator("img").count(), page.evaluate("window.hit")) == (0, None)


def test_no_line_bridges_months_without_records(browser, project):
    days = [date(year, month, day) for year in (2023, 2025) for month in range(1, 13) for day in range(1, 29, 2)]
    project.put("flying.csv", flying(date(2023, 1, 1), date(2025, 12, 31), tails=("N1", "N2")))
    project.put("log.csv", as_csv([("tail", "date", "ata"), *[(f"N{1 + day.day % 4 // 2}", day, 21) for day in days]]))
    project.run()
    with opened(browser, project) as page:
        go_to(page, "Fleet trends")
        chart = page.locator("figure", has_text="Logbook reports")
        spans = chart.locator(".mark-line.role-mark path, .mark-area.role-mark path").evaluate_all(
            "paths => paths.map(path => path.getBBox()).map(box => [box.x, box.x + box.width])"
        )
        middle = max(end for _, end in spans) / 2
        assert {end < middle for _, end in spans} == {True, False}
        assert [span for span in spans if span[0] < middle < span[1]] == []
