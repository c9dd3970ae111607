"""`onwing explore` as people start it, in a real browser."""

import re
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager

import pytest

from onwing.explorer import server
from tests.support import cli, watched


@contextmanager
def exploring(project):
    command = [sys.executable, "-m", "onwing", "explore", project.root, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield re.search(r"http://127\.0\.0\.1:\d+", process.stdout.readline())[0]
        finally:
            process.send_signal(signal.SIGINT)
            said = process.communicate(timeout=30)
    assert (process.returncode, said) == (130, ("", ""))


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
        part = page.locator("h2").first.inner_text().removeprefix("Part ")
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
