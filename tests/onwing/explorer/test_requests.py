"""Awkward names and text, odd requests, and nights that come while the explorer runs."""

import re
import shutil
from datetime import date
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from onwing.explorer import search
from onwing.explorer.hosts import Hosts
from tests.onwing.explorer.support import Explorer
from tests.support import as_csv, flying, playground

MARKUP = '<img src=x onerror="alert(1)"> {{7*7}}'
PARTS = ["A/B 12", "50% OFF?#&", "..", "O'RING\\", MARKUP, "/LEAD//TRAIL/", "ÄÖ-1", "A%2FB 12"]
TEXTS = ["=1+1 LEAK", "100% flow_low", "Pack trip", "TRIP of the PACK", "it's a \\ slash", MARKUP, "Öl läuft aus"]


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    project = playground(tmp_path_factory.mktemp("awkward") / "it's a [project]")
    stays = [(part, "S/N 1", "N1", "2025-01-01", "2025-03-01", "U", 500) for part in PARTS]
    stays += [
        (part, f"{part}-{n}", "N2", "2025-01-01", "2025-03-01", "U", 90 * n) for part in ("OLD", "NEW") for n in (1, 2)
    ]
    stays += [(part, f"{part}-9", "N2", "2025-03-01", "", "", 2000) for part in ("OLD", "NEW")]
    project.put(
        "stays.csv", as_csv([("pn", "sn", "tail", "installed_on", "removed_on", "removal_type", "hours"), *stays])
    )
    project.put("list.csv", "part_number,interchangeable_with,quantity_per_aircraft\nNEW,OLD,1\n")
    entries = [
        ("N1" if day < 4 else "N7", date(2025, 1 if day < 4 else 9, day), 21, text) for day, text in enumerate(TEXTS, 1)
    ]
    project.put("log.csv", as_csv([("tail", "date", "ata", "discrepancy"), *entries]))
    roster = "tail,model,serial_number,joined_on,retired_on\nN1,B737,123,,\nN7,B737,123,,\n"
    roster += "N55,B737,400,,2024-12-31\nN55,B737,900,2025-01-01,\n"
    project.put("roster.csv", roster)
    project.put("checks.csv", "tail,check_type,started_on\nN55,C,2023-05-01\nN55,D,2024-05-01\nN55,C,2025-05-01\n")
    project.put("early.csv", flying(date(2025, 1, 1), date(2025, 6, 30), ["N1"]))
    project.put("late.csv", flying(date(2025, 7, 1), date(2025, 12, 31), ["N7"]))
    project.run()
    return project


@pytest.fixture(scope="module")
def explorer(awkward):
    return Explorer(awkward)


@pytest.mark.parametrize("part", PARTS)
def test_any_part_number_has_a_page_and_stays_text(explorer, part):
    page = explorer.page(explorer.page("/parts").link(part))
    assert page.says(f"Part {part}")
    assert "img" not in page.tags
    unit = explorer.page(page.link("S/N 1"))
    (stay,) = unit.tables["Installations and removals"].rows
    line = PARTS.index(part) + 2
    assert (stay["Part"], stay["File and line"]) == (part, f"line {line} stays.csv")
    record = explorer.page(unit.link(f"line {line}"))
    assert record.says(f"Line{line}")
    assert record.says(part)
    assert "img" not in record.tags


def test_a_slash_may_be_typed_as_it_is_and_a_name_loosely(explorer):
    for typed, title in [
        ("parts/A/B 12", "Part A/B 12"),
        ("parts/old", "Part OLD"),
        ("tails/n-7", "Tail N7"),
        ("tails/7", "Tail N7"),
        ("systems/ATA 21", "ATA 21"),
    ]:
        assert explorer.page(f"/{typed}").says(title)


def test_an_aircrafts_page_has_its_earlier_registration_and_a_parts_its_equals(explorer):
    for tail in ("N1", "N7"):
        page = explorer.page(f"/tails/{tail}")
        assert page.says("registered as N7 and earlier as N1")
        assert len(page.tables["Logbook entries"].rows) == len(TEXTS)
    for part in ("OLD", "NEW"):
        page = explorer.page(f"/parts/{part}")
        assert page.tables["Lives"].rows[0]["Failures"] == "4"
        assert len(page.tables["Installations and removals"].rows) == 6
    installed = explorer.page("/tails/N2").tables["Installed, and its risk"].rows
    assert [unit["Off in 90 days"].split()[0][-1] for unit in installed] == ["%", "%"]


def test_the_aircraft_of_a_reissued_registration_have_a_page_each(explorer):
    for tail, other, checks in (("N55", "N55-400", 1), ("N55-400", "N55", 2)):
        page = explorer.page(f"/tails/{tail}")
        assert len(page.tables["Checks"].rows) == checks
        assert page.says("Until 2024-12-31, N55 was serial number 400")
        assert page.link(other) == f"/tails/{other}"


def test_an_unknown_name_gets_suggestions(explorer):
    assert explorer.page("/parts/AB 13", 404).link("A/B 12") == "/parts/A%2FB%2012"
    assert explorer.page("/parts/A-B1-2", 404).link("A/B 12") == "/parts/A%2FB%2012"
    assert explorer.page("/engines/N7", 404).link("N7") == "/tails/N7"
    assert explorer.page("/parts/OLD", 404, serial="OLD-3").link("Serial OLD-1")
    assert explorer.page("/alerts/rate-0", 404).says("for as long as history is")
    for address in (
        "/tails/' OR 1=1 --",
        "/tasks/%00",
        "/systems/%20",
        "/records/logbook/x",
        "/records/x;",
        "/sections/x",
        "/x/y",
    ):
        assert explorer.page(address, 404).link("Overview") == "/"
    assert "img" not in explorer.page(f"/tails/{MARKUP}", 404).tags


@pytest.mark.parametrize(
    "query",
    ["sort=1;DROP TABLE x", 'sort="', "sort=-record_key", "page=-1", "page=9999", "page=²", f"page={'9' * 5000}"],
)
def test_a_request_cannot_choose_sql_and_an_odd_page_gives_a_real_one(explorer, query):
    def rows(query):
        return explorer.page(f"/records/logbook?logbook-entries-{query}").tables["Logbook entries"].rows

    assert rows(query) == rows("page=1")


@settings(max_examples=25)
@given(
    st.lists(
        st.sampled_from(
            ["pack", "TRIP", "leak", "0%", "100%", "w_l", "w_low", "flow_low", "%", "_", "\\", "'", "ÖL", "k_t", "<img"]
        ),
        min_size=1,
        max_size=2,
    )
)
@example(["pack", "TRIP"])
def test_a_search_finds_the_entries_with_all_its_words(explorer, words):
    page = explorer.page("/search", q=" ".join(words))
    found = page.tables["Logbook entries"].rows if "Logbook entries" in page.tables else []
    wanted = [re.findall(r"[^\W_]+|.", word.lower()) for word in words]
    pieces = {text: re.findall(r"[^\W_]+|.", text.lower()) for text in TEXTS}
    expected = [
        text
        for text, own in pieces.items()
        if all(any(own[at : at + len(run)] == run for at in range(len(own))) for run in wanted)
    ]
    assert sorted(row["Entry, and what was done"] for row in found) == sorted(expected)


@settings(max_examples=15)
@given(st.text(max_size=12))
def test_no_search_breaks_the_page(explorer, text):
    assert "img" not in explorer.page("/search", q=text + MARKUP).tags


def test_a_search_finds_names_and_phrases_and_has_a_limit(explorer):
    assert explorer.page("/search", q="old 2").link("Serial OLD-2") == "/parts/OLD?serial=OLD-2"
    assert explorer.page("/parts/NEW", serial="OLD-2").says("Unit OLD-2")
    assert explorer.page("/search", q="n7").tables["Names"].rows[0]["Name"] == "N7"
    assert len(explorer.page("/search", q='"pack trip"').tables["Logbook entries"].rows) == 1
    assert explorer.page("/search", q="zebra").says("Nothing has all those words.")
    assert explorer.page("/search", q="a " * 9).says("up to 8 words")


def test_a_large_logbook_is_searched_whole_on_request_and_says_so(awkward, monkeypatch):
    monkeypatch.setattr(search, "SEARCHED_AT_FIRST", 4)
    explorer = Explorer(awkward)
    page = explorer.page("/search", q="pack")
    assert page.says("Records before 2025-09-04")
    assert len(page.tables["Logbook entries"].rows) == 1
    whole = explorer.page(page.link("Search all the records"))
    assert not whole.says("Not searched yet")
    assert len(explorer.download(whole.tables["Logbook entries"].links["CSV"])) == 2


def test_a_download_has_the_searchs_rows_and_runs_no_formula(explorer):
    table = explorer.page("/search", q="leak").tables["Logbook entries"]
    assert [(row["discrepancy"], row["file"], row["line"]) for row in explorer.download(table.links["CSV"])] == [
        ("'=1+1 LEAK", "log.csv", "2")
    ]


def test_it_only_reads_and_only_under_its_own_name(explorer):
    assert explorer.ask("/", "POST").status_code == 405
    for address in ("/", "/static/page.js", "/records/logbook?csv=logbook-entries"):
        refused = explorer.ask(address, headers={"Host": "rebound.example"})
        assert refused.status_code == 400
        assert "--allow-host" in refused.text
    assert "script-src 'self'" in explorer.ask("/").headers["content-security-policy"]


@pytest.mark.parametrize(
    ("hosts", "allowed", "refused"),
    [
        (
            Hosts(),
            ["localhost:1", "LOCALHOST", "127.0.0.1:4300", "[::1]:80"],
            ["", "192.0.2.1", "localhost.example", "127.0.0.1.example", "localhost:1@a.example"],
        ),
        (Hosts("0.0.0.0"), ["192.0.2.1:4300", "localhost"], ["hangar.example"]),
        (
            Hosts("192.0.2.1", ("Hangar.example",)),
            ["192.0.2.1", "hangar.example:443"],
            ["192.0.2.2", "a.hangar.example"],
        ),
    ],
)
def test_which_hosts_are_answered(hosts, allowed, refused):
    assert [header for header in allowed + refused if hosts.allow(header)] == allowed


@pytest.mark.slow
def test_a_new_night_is_picked_up_and_the_old_file_let_go(awkward, tmp_path):
    project = playground(Path(shutil.copytree(awkward.root, tmp_path / "copy")))
    explorer = Explorer(project)
    explorer.page("/tails/N8", 404)
    with explorer.published.latest().reading() as db:  # a request that is under way
        run_id = project.put("more.csv", "tail,date,ata\nN8,2025-12-30,32\n").run().run_id
        assert explorer.page("/tails/N8").says(run_id)
        assert db.execute("SELECT count(*) FROM core.logbook").fetchall() == [(len(TEXTS),)]
    del db
    held = [str(link.readlink()) for link in Path("/proc/self/fd").glob("*") if link.is_symlink()]
    assert [file for file in held if file.startswith(str(project.root))] == [str(project.root / "warehouse.duckdb")]

    (project.root / "warehouse.duckdb").rename(tmp_path / "away")
    assert explorer.page("/", 503).says("Run `onwing run` first")
    (project.root / "warehouse.duckdb").write_text("not a database")
    assert explorer.page("/", 503).says("is damaged")
    (tmp_path / "away").rename(project.root / "warehouse.duckdb")
    explorer.page("/tails/N8")
