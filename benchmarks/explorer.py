"""How long the explorer's pages take for 1,000 aircraft, over HTTP, each asked for once."""

import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from statistics import median
from urllib.parse import quote

import httpx

import onwing
from benchmarks.inboxes import LAST_DAY, apart, write_large_fleet, write_real_rate_fleet
from benchmarks.processes import measured, resident_bytes

_TARGET_MS, _EACH = 300, 10
_NAMES = {
    "tails": "SELECT tail FROM core.logbook",
    "parts": "SELECT part_number FROM core.components",
    "engines": "SELECT engine_serial FROM core.shop_visits",
    "systems": "SELECT ata FROM core.logbook",
    "tasks": "SELECT task FROM core.task_results",
    "alerts": "SELECT alert_id FROM results.alerts",
    "records/logbook": "SELECT record_key FROM core.logbook",
}
_SEARCHES = ("valve", "pack inop", "N12", "sim-brake", "0001234", "replaced", "no such words", "door", "hyd leak", "36")


def _addresses(folder: Path, first_screen: str) -> dict[str, list[str]]:
    """Of each kind, the things with the most records, which are the slowest, and as many picked by hash."""
    pages = {
        "first screen": ["/"],
        "sections": list(dict.fromkeys(re.findall(r'href="(/sections/\w+)"', first_screen))),
        "lists": ["/tails", "/parts", "/engines", "/records/logbook"],
        "search": [f"/search?q={quote(words)}" for words in _SEARCHES],
    }
    for kind, query in _NAMES.items():
        names = onwing.query(
            folder,
            f"""
            SELECT name FROM ({query}) t(name) WHERE name IS NOT NULL GROUP BY name
            QUALIFY least(row_number() OVER (ORDER BY count(*) DESC, name), row_number() OVER (ORDER BY hash(name))) <= {_EACH // 2}
            ORDER BY name
            """,
        )["name"]
        pages[kind] = [f"/{kind}/{quote(name, safe='')}" for name in names]
    pages["turned and sorted"] = [
        f"{page}?logbook-entries-sort=discrepancy&logbook-entries-page=20" for page in pages["systems"]
    ]
    return {kind: addresses for kind, addresses in pages.items() if addresses}


@contextmanager
def _explorer(folder: Path) -> Iterator[tuple[httpx.Client, int]]:
    command = [sys.executable, "-m", "onwing", "explore", str(folder), "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = re.findall(r"http://\S+", server.stdout.readline())[0]
            with httpx.Client(base_url=address, trust_env=False, timeout=60) as client:
                yield client, server.pid
        finally:
            server.terminate()


def time_pages(folder: Path) -> None:
    started = time.perf_counter()
    with _explorer(folder) as (client, pid):

        def milliseconds(address: str) -> float:
            return 1000 * client.get(address).raise_for_status().elapsed.total_seconds()

        print(f"  ready in {time.perf_counter() - started:.1f} s")
        baseline = median(milliseconds("/static/page.css") for _ in range(20))
        print(f"  a static file: {baseline:.1f} ms")
        for kind, addresses in _addresses(folder, client.get("/sections/alerts").text).items():
            times = [milliseconds(address) for address in addresses]
            verdict = "met" if max(times) < _TARGET_MS else "MISSED"
            print(
                f"  {kind}, {len(times)} pages: median {median(times):.0f} ms ({median(times) / baseline:.0f} times that), "
                f"slowest {max(times):.0f}; target {_TARGET_MS}: {verdict}.",
                flush=True,
            )
        whole = [milliseconds(f"/search?q={quote(words)}&all=yes") for words in _SEARCHES]
        print(f"  a search of all the records, on request: median {median(whole):.0f} ms, slowest {max(whole):.0f}")
        print(f"  memory: {resident_bytes(pid) / 1e9:.2f} GB")


def run() -> None:
    def at_real_rates(folder: Path) -> None:
        apart(partial(write_real_rate_fleet, folder, 10))

    for fleet, write in (
        ("1,000 aircraft", write_large_fleet),
        ("1,000 aircraft at real logbook rates", at_real_rates),
    ):
        with tempfile.TemporaryDirectory() as scratch:
            write(Path(scratch))
            measured("-m", "onwing", "run", scratch, "--as-of", LAST_DAY)
            print(f"The explorer on {fleet}:")
            time_pages(Path(scratch))
