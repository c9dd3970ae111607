import time

import pytest

from tasks.runtime.cancellation import Cancellation
from tests.support import as_csv, cli, loopback, sdr_rows

pytestmark = pytest.mark.server

BODY = as_csv(sdr_rows({}, {})).encode()


def download(project, address, *years):
    return cli("fetch-sdr", project.root, "--url", address + "/SDR-{year}.csv", "--timeout", 0.5, "--year", *years)


def inbox(project):
    return {path.name: path.read_bytes() for path in (project.root / "inbox").rglob("*") if path.is_file()}


def test_years_arrive_and_load(project):
    with loopback(lambda request, _: request.reply(200, BODY)) as (address, seen):
        assert download(project, address, 2023, 2024, "--year", 2025).exit_code == 0
    assert [path for path, _ in seen] == ["/SDR-2023.csv", "/SDR-2024.csv", "/SDR-2025.csv"]
    assert project.load().value("SELECT sum(rows_loaded) FROM audit.files") == 2


def test_transient_faults_are_retried(project):
    faults = [
        lambda request: request.reply(503),
        lambda request: request.reply(200, BODY[:50], len(BODY)),
        lambda _: time.sleep(1),
    ]
    with loopback(lambda request, n: faults[n - 1](request) if n <= 3 else request.reply(200, BODY)) as (address, _):
        assert download(project, address, 2025).exit_code == 0
    assert inbox(project) == {"SDR-2025.csv": BODY}


@pytest.mark.parametrize(
    ("reply", "attempts"),
    [
        ((404,), 1),
        ((403,), 1),
        ((200, b"<html>Down for maintenance"), 1),
        ((500,), 4),
        ((200, BODY[:-9], len(BODY)), 4),
    ],
    ids=["404", "403", "error page", "500", "cut off"],
)
def test_a_failed_download_leaves_the_earlier_file_and_no_part(project, reply, attempts):
    project.put("faa/SDR-2025.csv", b"earlier")
    with loopback(lambda request, _: request.reply(*reply)) as (address, seen):
        assert download(project, address, 2025).exit_code == 1
    assert (len(seen), inbox(project)) == (attempts, {"SDR-2025.csv": b"earlier"})
    assert not list((project.root / ".onwing").iterdir())


def test_an_impossible_year_asks_nothing(project):
    with loopback(lambda request, _: request.reply(200, BODY)) as (address, seen):
        assert (download(project, address, 1980).exit_code, seen) == (2, [])


def test_a_wait_that_the_server_asks_for_is_kept(project, monkeypatch):
    waits = []
    monkeypatch.setattr(Cancellation, "sleep", lambda _, seconds: waits.append(seconds))
    with loopback(lambda request, n: request.reply(429 if n == 1 else 200, BODY, retry_after=45)) as (address, _):
        assert download(project, address, 2025).exit_code == 0
    assert waits == [45]


def test_a_server_that_asks_for_a_day_is_asked_nothing_more(project):
    with loopback(lambda request, _: request.reply(429, retry_after=86_400)) as (address, seen):
        result = download(project, address, 2024, 2025)
    assert (result.exit_code, len(seen), "86,400 s" in result.stderr) == (1, 1, True)


def test_a_download_ends_at_its_time_limit(project):
    project.configure("[run]\ndownload_time_limit_minutes = 0.005")
    with loopback(lambda request, _: request.reply(503, retry_after=500)) as (address, _):
        result = download(project, address, 2025)
    assert (result.exit_code, "run.download_time_limit_minutes" in result.stderr, inbox(project)) == (1, True, {})
