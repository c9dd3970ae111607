"""`onwing explore` as people start it, in a real browser."""

import socket
from datetime import timedelta

import pytest

from onwing.explorer import server
from tests.onwing.explorer.support import exploring
from tests.support import cli, watched
from tests.tasks.subjects.alerts.troubled_fleet import CURED, DOOR, RAISED, STUBBORN, alert_on, copy_of


def follow(page, link):
    with page.expect_navigation():
        link.first.click()
    page.wait_for_selector("body[data-ready]")
    assert page.evaluate("document.documentElement.scrollWidth") == page.viewport_size["width"], page.url


@pytest.mark.server
@pytest.mark.parametrize(("name", "width"), [("demo", 1360), ("real_sdrs", 390)])
def test_from_the_first_screen_to_an_alert_its_tail_a_part_and_a_records_line(browser, request, name, width):
    project = request.getfixturevalue(name)
    with exploring(project) as address, watched(browser, address, width) as page:
        follow(page, page.locator(".to-do li:visible:has(a[href^='/tails/']) h4 a"))
        assert "/alerts/" in page.url
        follow(page, page.locator("main a[href^='/tails/']"))
        assert page.locator("figure", has_text="Timeline").locator(".role-mark path").count() > 5
        follow(page, page.locator("main a[href^='/parts/']:not([href*='?'])"))
        part = page.locator("main h2").first.inner_text().removeprefix("Part ")
        with page.expect_download() as download:
            page.locator(".grid:has(td.place) a.download").first.click()
        assert part in download.value.path().read_text("utf-8-sig")
        follow(page, page.locator("td.place a"))
        file, line = (text.splitlines()[0] for text in page.locator("dd").all_inner_texts()[:2])
        lines = (project.root / "inbox" / file).read_text("cp1252", errors="replace").split("\n")
        assert part in lines[int(line) - 1]

        page.get_by_label("Search").fill(part)
        with page.expect_navigation():
            page.keyboard.press("Enter")
        assert page.locator("td a").first.inner_text() == part


@pytest.mark.server
def test_a_browser_assigns_notes_fixes_and_dismisses_and_all_survives_a_night_and_a_restart(
    browser, troubled, tmp_path
):
    project = copy_of(troubled, tmp_path / "fleet")
    spoiler, air_data, door = (alert_on(project, "repeat_defect", tail) for tail in (STUBBORN, CURED, DOOR))
    note, due = "<b>Seal</b> on order & 'soon'", str(RAISED + timedelta(1))

    def fill(page, address, alert_id, button, **fields):
        page.goto(f"{address}/alerts/{alert_id}")
        for name, value in fields.items():
            page.locator(f"[name={name}]").fill(value)
        with page.expect_navigation():
            page.get_by_role("button", name=button).click()

    def check(page, address):
        page.goto(address)
        to_do = page.locator(".to-do").text_content()
        assert f"Assigned to Flight controls, due {due}" in to_do
        assert "keeps coming back on EI-TAB" not in to_do
        assert "keeps coming back on EI-TAD" not in to_do
        for alert_id, words in ((spoiler, note), (air_data, "Replaced ADR 1"), (door, "Cosmetic")):
            page.goto(f"{address}/alerts/{alert_id}")
            assert words in page.locator(".listing", has_text="Its story").inner_text()
        return to_do

    with exploring(project) as address, watched(browser, address) as page:
        fill(page, address, spoiler, "Assign", assign="Flight controls", due=due)
        fill(page, address, spoiler, "Add note", note=note)
        fill(page, address, air_data, "Record fix", fixed="Replaced ADR 1")
        fill(page, address, door, "Dismiss", dismiss="Cosmetic")
        assert "overdue" not in check(page, address)
        project.run(RAISED + timedelta(2))
        check(page, address)
    with exploring(project) as address, watched(browser, address) as page:
        assert "overdue by 1 day" in check(page, address)
        page.get_by_role("link", name="What changed").click()
        assert note in page.locator(".grid", has_text="Changes of state").inner_text()
        fill(page, address, door, "Reopen")
        assert page.locator(".to-do h4").inner_text().startswith("Troubleshoot")


def test_it_says_why_it_cannot_start(project):
    result = cli("explore", project.root, "--port", 0)
    assert result.exit_code == 1
    assert "Run `onwing run` first" in result.output
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = cli("explore", project.root, "--port", taken.getsockname()[1])
    assert result.exit_code == 1
    assert "Choose another with --port" in result.output


def test_it_binds_to_loopback_unless_told_and_then_warns(project, monkeypatch):
    bound = []
    monkeypatch.setattr(server, "serve_explorer", lambda project, writers, *_: bound.append(writers.hosts.bound))
    warned = ["no login" in cli("explore", project.root, *options).stderr for options in ([], ["--host", "0.0.0.0"])]
    assert (bound, warned) == (["127.0.0.1", "0.0.0.0"], [False, True])
