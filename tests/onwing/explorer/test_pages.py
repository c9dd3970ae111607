"""The explorer's pages, on the demo and on the real SDRs."""

import csv
import json
import re

import polars as pl
import pytest

from onwing.explorer.downloads import as_csv
from onwing.explorer.paging import Paging
from tasks.report.rows import Order
from tests.onwing.explorer.support import Explorer, crawl
from tests.support import Playground, unpack_release


@pytest.fixture(scope="module")
def explorer(demo):
    return Explorer(demo)


def test_every_link_leads_to_a_page_and_every_table_sorts_and_downloads(explorer, monkeypatch):
    grids, fill = {}, Paging.table

    def noting(paging, grid, db):
        table = fill(paging, grid, db)
        if table.rows:
            grids[grid.title, grid.source] = grid
        return table

    monkeypatch.setattr(Paging, "table", noting)
    pages = crawl(explorer, most_of_a_kind=1)
    kinds = {address.split("/")[1] for address in pages}
    assert kinds >= {"sections", "tails", "parts", "engines", "systems", "tasks", "alerts", "records"}
    assert [address for address, page in pages.items() if re.search(r"\b(None|nan)\b", page.text)] == []
    night = explorer.published.latest()
    with night.reading() as db:
        for grid in grids.values():
            assert all(grid.rows.page(db, Order(column.sorts_by, True), 0, 1) for column in grid.columns), grid.title
            assert pl.read_csv(b"".join(as_csv(night, grid, Order())), infer_schema=False).height == grid.rows.count(db)


def test_a_tail_has_its_timeline_what_is_installed_and_its_frailty(explorer, demo):
    page = explorer.page("/tails/N127SA")
    index = demo.value(
        "SELECT frailty_index FROM results.tail_frailty WHERE tail = 'N127SA' AND event = 'unscheduled_landing'"
    )
    assert page.says(f"Frailty index {index:.1f}")
    (chart,) = re.findall(r'<script type="application/json">(.*?)</script>', page.response.text)
    rows = json.loads(chart)["rows"]
    assert {row["lane"] for row in rows} >= {"Flying", "Checks", "Logbook entries", "Unscheduled removals"}
    entries = sum(int(row["said"].split()[0]) for row in rows if row["lane"] == "Logbook entries")
    assert entries == (demo.root / "inbox/logbook.csv").read_text().count("N127SA")
    installed = explorer.download(page.tables["Installed, and its risk"].links["CSV"])
    on_wing = demo.rows(
        "SELECT part_number, serial_number FROM core.components WHERE tail = 'N127SA' AND NOT is_removed"
    )
    assert sorted((unit["part_number"], unit["serial_number"]) for unit in installed) == sorted(on_wing)
    assert 0 < float(installed[0]["removal_probability"]) < 1


def test_a_part_has_its_advice_its_track_record_and_each_units_history(explorer):
    page = explorer.page("/parts/SIM-ADC")
    assert {"Removal rates", "Forecast", "Track record", "Causes", "Units"} <= set(page.tables)
    assert page.says("Weibull probability plot")
    assert page.says("Take unit SIM-ADC ROGUE-1 out of the pool")
    stays = explorer.page(page.link("ROGUE-1")).tables["Installations and removals"].rows
    assert [stay["Tail"].split()[0] for stay in stays] == ["N103SA", "N102SA", "N101SA", "N100SA"]


def test_the_names_in_findings_are_links(explorer):
    page = explorer.page("/sections/findings")
    assert [page.link(name) for name in ("SIM-BRAKE", "SIM-26-002", "ATA 21")] == [
        "/parts/SIM-BRAKE",
        "/tasks/SIM-26-002",
        "/systems/21",
    ]


def test_a_task_links_to_its_proposal_and_no_other_file_is_served(explorer):
    assert "Interval proposal" in explorer.ask(explorer.page("/tasks/SIM-26-002").link("open")).text
    for address in ("/proposals/..%2Fonwing.toml", "/proposals/%2E%2E", "/onwing.toml", "/static/..%2Flayout.html"):
        explorer.page(address, 404)


def test_pages_hold_each_row_once_in_the_order_asked_with_its_true_line(explorer, demo):
    table = explorer.page("/tails/N147SA").tables["Logbook entries"]
    table = explorer.page(table.links["System"]).tables["Logbook entries"]
    table = explorer.page(table.links["System"]).tables["Logbook entries"]
    downloaded, rows = explorer.download(table.links["CSV"]), list(table.rows)
    while "Next" in table.links:
        table = explorer.page(table.links["Next"]).tables["Logbook entries"]
        rows += table.rows
    with (demo.root / "inbox/logbook.csv").open(newline="") as file:
        given = {line: entry for line, entry in enumerate(csv.DictReader(file), 2) if entry["tail"] == "N147SA"}
    lines = [int(re.fullmatch(r"line (\d+) logbook.csv", row["File and line"])[1]) for row in rows]
    assert len(lines) > 20
    assert sorted(lines) == list(given)
    assert [int(row["line"]) for row in downloaded] == lines
    assert [row["discrepancy"] for row in downloaded] == [given[line]["discrepancy"] for line in lines]
    assert [row["ata"] for row in downloaded] == sorted((row["ata"] for row in downloaded), reverse=True)


def test_the_real_sdrs_have_pages_as_far_as_their_data_go(real_sdrs):
    explorer = Explorer(real_sdrs)
    pages = crawl(explorer, most_of_a_kind=1)
    assert {address.split("/")[1] for address in pages} >= {"tails", "parts", "engines", "systems", "alerts", "records"}
    assert "/sections/engines" not in pages
    assert "/tasks" not in pages


@pytest.mark.slow
def test_a_warehouse_of_format_1_is_explored_as_it_is(tmp_path):
    unpack_release(tmp_path, 1)
    before = (tmp_path / "warehouse.duckdb").read_bytes()
    pages = crawl(Explorer(Playground(tmp_path)), most_of_a_kind=1)
    records = [page for address, page in pages.items() if re.match("/records/(components|logbook)/", address)]
    assert [page.says("Where it came from") for page in records] == [True, True]
    assert (tmp_path / "warehouse.duckdb").read_bytes() == before
