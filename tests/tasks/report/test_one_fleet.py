"""The report and the explorer with one fleet chosen, in a real browser."""

import re
from urllib.parse import urlencode

import pytest

from schemas.registrations import painted
from tests.onwing.explorer.support import exploring
from tests.support import watched

pytestmark = pytest.mark.server

FLEETS = [("demo", "SIMA", "SIM-900"), ("real_sdrs", "SWAA", "737-8")]
# Each card that is not labelled as for all fleets: its title, and all that it shows or offers but for lines so labelled.
UNLABELLED = """() => [...document.querySelectorAll("section:not(.away) .card")]
    .filter((card) => !card.querySelector(":scope > .for-all:not([hidden]), header > .for-all:not([hidden])"))
    .map((card) => {
        const copy = card.cloneNode(true);
        for (const mark of copy.querySelectorAll(".for-all:not([hidden])")) mark.closest("tr, li, dd")?.remove();
        for (const unseen of copy.querySelectorAll("[hidden], script")) unseen.remove();
        for (const piece of copy.querySelectorAll("*")) piece.append(" ", piece.getAttribute("aria-label") ?? "", " ");
        return [card.querySelector("h3")?.textContent, copy.textContent];
    })"""


def card(page, title):
    return page.locator(".card").filter(has=page.get_by_role("heading", name=title, exact=True, include_hidden=True))


def strangers(project, operator, model):
    """A pattern for the name of any other fleet, and for any tail that was never in this one."""
    is_own = f"(operator, model) = ('{operator}', '{model}')"
    fleets = project.rows(f"SELECT DISTINCT operator || ' ' || model FROM core.operator_periods WHERE NOT {is_own}")
    tails = project.rows(f"SELECT tail FROM core.operator_periods GROUP BY tail HAVING NOT bool_or({is_own})")
    names = [*(name for (name,) in fleets), *(painted(tail) for (tail,) in tails)]
    return re.compile(rf"\b(?:{'|'.join(map(re.escape, names))})(?![\w-])")


def leaks(page, others):
    cards = page.evaluate(UNLABELLED)
    return len(cards), {title: named[:3] for title, text in cards if (named := others.findall(text))}


@pytest.mark.parametrize(("name", "operator", "model"), FLEETS)
def test_no_section_of_the_report_shows_another_fleet_unlabelled(browser, request, name, operator, model):
    project = request.getfixturevalue(name)
    others, following = strangers(project, operator, model), 0
    with watched(browser, (project.root / "report.html").as_uri()) as page:
        assert leaks(page, others)[1]
        page.select_option("#fleet", f"{operator} {model}")
        for link in page.locator("nav a").all():
            link.click()
            page.locator(f"section{link.get_attribute('href')}:not(.away)").wait_for()
            cards, leaked = leaks(page, others)
            assert leaked == {}, link.inner_text()
            following += cards
        assert following > 20

        of_fleet = f"WHERE operator = '{operator}' AND model = '{model}'"
        page.get_by_role("link", name="Operational risk").first.click()
        bars = (
            card(page, "Expected loss per year")
            .locator(".mark-rect.role-mark path")
            .evaluate_all("bars => bars.map((bar) => bar.__data__.datum.cost_per_fleet_year)")
        )
        losses = project.rows(
            f"SELECT cost_per_fleet_year FROM results.operational_risk {of_fleet} AND rank > 0 ORDER BY rank LIMIT 15"
        )
        assert bars == pytest.approx([loss for (loss,) in losses], rel=1e-4)
        assert card(page, "Event tree").locator(".tree:visible").get_attribute("data-fleet") == f"{operator} {model}"


@pytest.mark.parametrize(("name", "operator", "model"), FLEETS)
def test_no_section_of_the_explorer_shows_another_fleet_unlabelled(browser, request, name, operator, model):
    project = request.getfixturevalue(name)
    others, following = strangers(project, operator, model), 0
    with exploring(project) as address, watched(browser, address) as page:
        with page.expect_navigation():
            page.select_option("#fleet", f"{operator} {model}")
        for target in [link.get_attribute("href") for link in page.locator("nav a").all()]:
            assert target.endswith(urlencode({"operator": operator, "model": model}))
            page.goto(address + target)
            page.wait_for_selector("body[data-ready]")
            cards, leaked = leaks(page, others)
            assert leaked == {}, target
            following += cards
        assert following > 20


def test_going_back_keeps_the_menu_and_the_page_on_one_fleet(browser, demo):
    def shown(page):
        page.wait_for_selector("body[data-ready]")
        return page.input_value("#fleet"), page.locator(".fleet-row:visible h3").all_inner_texts()

    with exploring(demo) as address, watched(browser, address) as page:
        with page.expect_navigation():
            page.select_option("#fleet", "SIMA SIM-900")
        with page.expect_navigation():
            page.locator(".to-do h4 a[href^='/alerts/']").first.click()
        page.go_back()
        assert shown(page) == ("SIMA SIM-900", ["SIMA SIM-900"])
        page.go_back()
        page.wait_for_function("document.getElementById('fleet').value === ''")
        assert len(shown(page)[1]) == 3


def test_a_fleets_table_is_cut_and_counted_after_it_is_chosen(browser, demo):
    fleet, runs = "SIMA SIM-900", demo.value("SELECT count(*) FROM results.repeat_defects WHERE model = 'SIM-900'")
    assert demo.value("SELECT count(*) FROM results.repeat_defects") > 200 >= runs
    with watched(browser, (demo.root / "report.html").as_uri()) as page:
        page.select_option("#fleet", fleet)
        page.get_by_role("link", name="Systems").first.click()
        table = card(page, "Repeat defects")
        table.get_by_role("button", name="Defects").click()
        assert table.locator("tbody tr:visible").count() == runs
        assert table.locator(".extent").inner_text() == f"{runs} rows"


def test_a_fleet_with_no_alerts_is_said_to_have_none(browser, real_sdrs):
    with watched(browser, (real_sdrs.root / "report.html").as_uri()) as page:
        page.select_option("#fleet", "SWAA 737-8")
        assert "Nothing is on the list for SWAA 737-8 alone." in page.locator(".to-do").inner_text()
        page.get_by_role("link", name="Alerts").first.click()
        alerts = card(page, "All alerts")
        assert alerts.locator(".none").inner_text() == "SWAA 737-8 has no alerts of its own."
        assert "for all fleets" in alerts.locator("tbody tr:visible").inner_text()  # the stopped feed


def test_in_print_the_cover_names_the_fleet_and_its_period_and_all_is_legible(browser, real_sdrs):
    with watched(browser, (real_sdrs.root / "report.html").as_uri(), width=700) as page:
        page.select_option("#fleet", "SWAA 737-8")
        page.emulate_media(media="print")
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        fleet, period = page.locator(".cover .subject").inner_text().splitlines()
        assert fleet == "SWAA 737-8"
        assert re.fullmatch(r"Records from \d+ January 2025 to \d+ July 2025", period)
        assert (
            page.locator("td").evaluate_all(
                "cells => Math.min(...cells.map((one) => parseFloat(getComputedStyle(one).fontSize)))"
            )
            * 0.75
            > 8.5
        )
        assert page.evaluate("document.documentElement.scrollWidth") == 700
        page.wait_for_timeout(500)
        collisions = page.locator(".role-axis-label").evaluate_all("""axes => axes.flatMap((axis) => {
            const labels = [...axis.children].filter((one) => one.getAttribute("opacity") !== "0");
            const boxes = labels.map((one) => one.getBoundingClientRect());
            const runsInto = (box, before) => box.width && Math.abs(box.top - before.top) < 1 && box.left < before.right;
            return boxes.slice(1).filter((box, place) => runsInto(box, boxes[place]));
        })""")
        assert collisions == []


def test_the_link_to_a_tasks_proposal_is_in_sight_on_a_laptop(browser, demo):
    with watched(browser, (demo.root / "report.html").as_uri(), width=1280) as page:
        page.get_by_role("link", name="Task intervals").first.click()
        table = card(page, "What the evidence supports")
        link = table.get_by_role("link", name="open").first.bounding_box()
        assert link["x"] + link["width"] < 1280
        assert table.locator(".scroll").evaluate("box => box.scrollWidth - box.clientWidth") == 0


def test_the_menu_goes_by_the_readers_job(browser, demo):
    with watched(browser, (demo.root / "report.html").as_uri()) as page:
        groups = page.locator("nav h2").all_text_contents()
        assert groups == [
            "Today",
            "Watch the fleet",
            "Find the cause",
            "Plan ahead",
            "Check the figures",
            "As published",
        ]
        published = page.locator("nav h2:last-of-type ~ a").evaluate_all(
            "links => links.map((link) => link.hash.slice(1))"
        )
        for title in ("The published hypotheses", "Marginal fits, as published", "Intervals by the published method"):
            assert card(page, title).evaluate("card => card.closest('section').id") in published
