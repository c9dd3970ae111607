import time

import pytest

from tasks.ingest import fetch
from tests.support import as_csv, cli, loopback, sdr_rows

pytestmark = pytest.mark.server

BODY = as_csv(sdr_rows({}, {})).encode()


@pytest.fixture(autouse=True)
def _no_waiting(monkeypatch):
    monkeypatch.setattr(fetch, "FIRST_WAIT_SECONDS", 0)


def download(project, address, *years):
    return cli("fetch-sdr", project.root, "--url", address + "/SDR-{year}.csv", "--timeout", 0.5, "--year", *years)


def inbox(project):
    return {path.name: path.read_bytes() for path in (project.root / "inbox").rglob("*") if path.is_file()}


def test_years_arrive_and_load(project):
    with loopback(lambda request, _: request.reply(200, BODY)) as (address, seen):
        assert download(project, address, 2023, 2024, "--year", 2025).exit_code == 0
    assert [path for path, _ in seen] == ["/SDR-2023.csv", "/SDR-2024.csv", "/SDR-2025.csv"]
    assert project.run().rows_loaded == 2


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
