"""Narrowing the explorer's tables, and downloading them."""

import csv
import os
import re
import shutil
import subprocess
from datetime import date

import pytest

from onwing.explorer import downloads
from schemas.feeds.catalogue import FEEDS
from tests.onwing.explorer.support import Explorer
from tests.support import as_csv, flying, playground

SERIALS = ["00003610", "1E5", "12-10", "=1+1", "123456789012345678"]


@pytest.fixture(scope="module")
def explorer(demo):
    return Explorer(demo)


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    """N2 goes from one operator to the other at the end of June."""
    project = playground(tmp_path_factory.mktemp("small"))
    roster = "tail,model,operator,joined_on,retired_on\nEI-AAB,A320-214,NV,,\nN2,B737,NV,,2025-06-30\nN2,B737,XY,2025-07-01,\n"
    entries = [
        (tail, date(2025, month, 15), ata) for tail in ("EI-AAB", "N2") for month in range(1, 13) for ata in (21, 32)
    ]
    stays = [("P", serial, "N2", "2025-01-01", f"2025-0{place}-09", "U") for place, serial in enumerate(SERIALS, 2)]
    project.put("roster.csv", roster).put("flying.csv", flying(date(2025, 1, 1), date(2025, 12, 31), ["EI-AAB", "N2"]))
    project.put("log.csv", as_csv([("tail", "date", "ata"), *entries]))
    project.put("stays.csv", as_csv([("pn", "sn", "tail", "installed_on", "removed_on", "removal_type"), *stays])).run()
    return Explorer(project)


def entries(explorer, **query):
    return explorer.download(explorer.page("/records/logbook", **query).tables["Logbook entries"].links["CSV"])


@pytest.mark.parametrize(
    ("query", "count"),
    [
        ({}, 48),
        ({"operator": "nv"}, 36),
        ({"operator": "XY", "model": "b737"}, 12),
        ({"model": "A320"}, 24),
        ({"tail": "ei-aab"}, 24),
        ({"tail": "n2", "ata": "32-10-00"}, 12),
        ({"from": "2025-11-15"}, 8),
        ({"from": "2025-02", "to": "2025-03", "ata": "ATA 21"}, 4),
    ],
)
def test_filters_take_what_the_input_takes(small, query, count):
    assert len(entries(small, **query)) == count


def test_a_download_has_each_records_fleet_of_the_day_and_a_name_that_says_what_it_holds(small):
    fleets = {(row["date"], row["operator"], row["model"]) for row in entries(small, tail="N2", ata="21")}
    assert {("2025-06-15", "NV", "B737"), ("2025-07-15", "XY", "B737")} <= fleets
    response = small.ask("/records/logbook?csv=logbook-entries&operator=xy&ata=3210&from=2025-08")
    name = "logbook-entries_XY-B737_ATA-32_from-2025-08-01_as-of-2025-12-31.csv"
    assert response.headers["content-disposition"] == f'attachment; filename="{name}"'
    assert "logbook-entries_N2_" in small.ask("/tails/N2?csv=logbook-entries").headers["content-disposition"]


@pytest.mark.parametrize(
    ("query", "said"),
    [
        ({"from": "03/04/2025"}, "is no date"),
        ({"from": "2025-05-01", "to": "2025-04-01"}, "Swap the two dates"),
        ({"ata": "gear"}, "no ATA code"),
        ({"tail": "N999"}, "No tail N999"),
        ({"operator": "' OR true --"}, "No fleet is"),
    ],
)
def test_a_filter_that_cannot_be_applied_shows_no_rows_and_says_why(small, query, said):
    page = small.page("/records/logbook", 400, **query)
    assert page.says(said)
    assert page.tables == {}
    assert small.ask("/records/logbook", params=query | {"csv": "logbook-entries"}).status_code == 400


def test_a_table_that_a_filter_empties_or_cannot_narrow_says_so(small):
    assert small.page("/records/logbook", tail="N2", ata="49").says("None for N2, ATA 49.")
    assert small.page("/records/utilization", ata="32").says("Not narrowed by ATA")
    assert not small.page("/records/logbook", ata="32").says("Not narrowed")


def test_every_feed_has_the_controls_and_heeds_a_tail_if_it_has_tails(explorer, demo):
    with_tails = 0
    for feed in (name for name, one in FEEDS.items() if demo.value(f"SELECT count(*) FROM {one.table.__table__}")):
        page = explorer.page(f"/records/{feed}", tail="n105sa")
        assert set(re.findall(r'name="(\w+)"', page.response.text)) >= {
            "operator",
            "model",
            "tail",
            "ata",
            "from",
            "to",
        }
        for table in page.tables.values():
            rows = explorer.download(table.links["CSV"])
            with_tails += "tail" in rows[0]
            assert (
                {row["tail"] for row in rows} == {"N105SA"} if "tail" in rows[0] else page.says("Not narrowed by tail")
            )
            assert "tail" not in rows[0] or {(row["operator"], row["model"]) for row in rows} == {
                demo.rows("SELECT operator, model FROM core.fleet WHERE tail = 'N105SA'")[0]
            }, feed
    assert with_tails >= 8


def test_real_sdrs_go_by_their_fleets_name_and_not_the_faas_series(real_sdrs):
    explorer = Explorer(real_sdrs)
    rows = explorer.download("/records/sdr?csv=sdrs&operator=SWAA&model=737-8")
    assert (
        len(rows)
        == real_sdrs.value("SELECT count(*) FROM core.sdr WHERE operator = 'SWAA' AND model_series = '737-8'")
        > 50
    )


def test_filters_stay_through_paging_sorting_and_a_search(explorer):
    table = explorer.page("/search", q="valve", ata="36", model="SIM-300").tables["Logbook entries"]
    for link in ("Next", "Date"):
        rows = explorer.page(table.links[link]).tables["Logbook entries"].rows
        assert {row["System"] for row in rows} == {"36 Pneumatic"}


def test_an_alert_lists_all_its_records(explorer, demo):
    alert_id, records = demo.rows("SELECT alert_id, records FROM results.alerts ORDER BY records DESC LIMIT 1")[0]
    page = explorer.page(f"/alerts/{alert_id}")
    assert len(explorer.download(page.tables["Records behind it"].links["CSV"])) >= records > 25


@pytest.mark.slow
def test_serials_are_as_written_when_libreoffice_opens_the_workbook(small, tmp_path):
    if not (office := shutil.which("soffice")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("LibreOffice's soffice is not on PATH")
    table = small.page("/records/components").tables["Installations and removals"]
    (tmp_path / "stays.xlsx").write_bytes(small.ask(table.links["Excel"]).content)
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    subprocess.run(
        [office, profile, "--headless", "--convert-to", "csv", "stays.xlsx"], cwd=tmp_path, check=True, timeout=180
    )
    with (tmp_path / "stays.csv").open(newline="") as opened:
        rows = list(csv.DictReader(opened))
    assert {row["serial_number"]: row["removed_on"] for row in rows if row["serial_number"]} == {
        serial: f"2025-0{place}-09" for place, serial in enumerate(SERIALS, 2)
    }


def test_a_workbook_past_its_limit_is_refused(small, monkeypatch):
    monkeypatch.setattr(downloads, "MOST_WORKBOOK_ROWS", 47)
    response = small.ask("/records/logbook?xlsx=logbook-entries")
    assert response.status_code == 400
    assert "Narrow the table" in response.text
