"""`onwing map`, and the rules for one file or sheet that it writes."""

import re
import tomllib

import pytest

from tests.support import cli, reference, xlsx

LOG = "Reg,Date,Squawk,Colour\nG-ABCD,2025-03-13,Brake worn,red\n"
IN_DOUBT = "P/N,S/N,Installed,Zork\nA,S1,2023-01-15,2024-02-20\nA,S2,2023-03-15,\n"
REMOVALS = [["P/N", "S/N", "Removed", "TSI"], ["A", "S1", "2024-01-15", 100]]
CONTRACTS = [["Company", "Seats", "Ends"], ["X", 150, "2030-01-15"], ["Y", 180, "2031-01-15"]]
EVENTS = "Date,Reg,ATA,Event\n2025-03-13,N1,32,{}\n2025-03-14,N1,21,{}\n"


@pytest.fixture(autouse=True)
def _wide_terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "250")


def test_map_shows_each_column_with_its_values_and_the_reason(project):
    result = cli("map", project.put("log.csv", LOG).root)
    assert result.exit_code == 0
    assert "log.csv: logbook, 1 row" in result.stdout
    assert re.search(r"Squawk +discrepancy +Brake worn +its header says 'defect'", result.stdout)
    assert re.search(r"Colour +\(not loaded\) +red", result.stdout)


def test_map_stores_nothing(project):
    before = sorted(project.put("units.csv", IN_DOUBT).root.rglob("*"))
    assert cli("map", project.root).exit_code == 3
    assert sorted(project.root.rglob("*")) == before


def test_nightly_files_of_one_export_are_shown_once(project):
    output = cli("map", project.put("log_2025-03-13.csv", LOG).put("log_2025-03-14.csv", LOG).root).stdout
    assert output.count("Squawk") == 1
    assert "and 1 more like it" in output


@pytest.mark.parametrize(
    "settings",
    [
        "",
        '# Ours\ntitle = "Fleet"  # short\n\n[ingest]\n# Dates\ndate_order = "dmy"',
        '[[files]]  # old\nmatch = "x.csv"\nignore = true\n\n# Gaps\n[quality]\ngap_days = 7\n',
        'files = [{ match = "x.csv", ignore = true }]  # old\n',
        '# Ours\r\ntitle = "Fleet"\r\n',
    ],
)
def test_write_adds_the_proposals_and_keeps_the_comments(project, settings):
    project.put("units.csv", IN_DOUBT).configure(settings)
    assert cli("map", project.root, "--write").exit_code == 0
    written = (project.root / "onwing.toml").read_text()
    assert re.findall(r"#[^\r\n]*", written) == re.findall(r"#[^\r\n]*", settings)
    assert tomllib.loads(written) | {"files": None} == tomllib.loads(settings) | {"files": None}
    assert project.load().value("SELECT count(removed_on) FROM core.components") == 1


def test_writing_twice_adds_nothing(project):
    cli("map", project.put("units.csv", IN_DOUBT).root, "--write")
    once = (project.root / "onwing.toml").read_text()
    cli("map", project.root, "--write")
    assert (project.root / "onwing.toml").read_text() == once


def test_odd_names_stay_text_in_the_settings(project):
    project.put("u [1] 'x'.csv", IN_DOUBT.replace("Zork", '"Zo""rk\\ ]"'))
    assert cli("map", project.root, "--write").exit_code == 0
    assert project.load().value("SELECT count(removed_on) FROM core.components") == 1


def test_the_advice_ignores_one_sheet_and_not_its_workbook(project):
    project.put("pool.xlsx", xlsx(REMOVALS, CONTRACTS, titles=["Removals", "Contracts"]))
    advice = re.search(r"(?s)\[\[files\]\].*ignore = true", cli("map", project.root).stdout)[0]
    statuses = project.configure(advice).load().rows("SELECT part, status FROM audit.files ORDER BY part")
    assert statuses == [("Contracts", "ignored"), ("Removals", "loaded")]


def test_map_names_a_rule_whose_sheet_is_not_there(project):
    project.put("pool.xlsx", xlsx(REMOVALS, titles=["Removals"]))
    project.configure('[[files]]\nmatch = "pool.xlsx"\nsheet = "Store"\nignore = true\n')
    assert "names the sheet 'Store', which is not among: Removals" in cli("map", project.root).stdout


def test_two_files_mean_different_things_by_one_header(project):
    project.put("a.csv", EVENTS.format("7", "9")).put("b.csv", EVENTS.replace("N1", "N2").format("E-1007", "E-1009"))
    project.configure(
        '[[files]]\nmatch = "a.csv"\ncolumns = { Event = "interruption" }\n'
        'values.interruption = { 7 = "delay", 9 = "diversion" }\n'
        '[[files]]\nmatch = "b.csv"\ncolumns = { Event = "entry_id" }\n'
    )
    both = "(FROM core.interruptions UNION ALL BY NAME FROM core.logbook)"
    assert project.load().rows(f"SELECT interruption, entry_id FROM {both} ORDER BY tail, date") == [
        ("delay", None),
        ("diversion", None),
        (None, "E-1007"),
        (None, "E-1009"),
    ]


@pytest.mark.parametrize(
    ("where", "chapters"),
    [
        ('Event = "dly"', ["32"]),
        ('Event = ["DLY", "CNX"]', ["21", "32"]),
        ('Event = { other_than = "DLY" }', ["21"]),
        ("ata = 21", ["21"]),
    ],
)
def test_where_chooses_rows(project, where, chapters):
    project.put("a.csv", EVENTS.format("DLY", "CNX")).configure(f'[[files]]\nmatch = "*"\nwhere = {{ {where} }}\n')
    assert project.load().frame("SELECT ata FROM core.interruptions ORDER BY ata")["ata"].to_list() == chapters


def test_a_new_filter_takes_back_the_rows_that_it_leaves_out(project):
    project.put("a.csv", EVENTS.format("DLY", "CNX")).load()
    project.configure('[[files]]\nmatch = "*"\nwhere = { Event = "DLY" }\n')
    assert project.load().rows("SELECT ata FROM core.interruptions") == [("32",)]


def test_a_filter_on_a_column_that_is_not_there_is_refused(project):
    project.put("a.csv", EVENTS.format("DLY", "CNX")).configure('[[files]]\nmatch = "*"\nwhere = { Kind = "x" }\n')
    assert "choose its rows by 'Kind'" in cli("map", project.root).stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    ("workbook", "counts"),
    [
        # Of the 2,700 lines for A, one is a copy of another.
        ("pool-2020.xlsx", [(576, 25, 2699), (97, 4, 200), (1624, 0, 1737), (62, 0, 951)]),
        ("part-c-2018.xlsx", [(1274, 0, 2067)]),
    ],
)
def test_the_airbus_workbooks_load_with_no_settings(project, workbook, counts):
    project.put(workbook, reference(f"airbus-fhs/{workbook}")).load()
    assert counts == project.rows(
        "SELECT count(*) FILTER (removal_type = 'unscheduled'), count(*) FILTER (removal_type = 'scheduled'), "
        "count(*) FILTER (NOT is_removed) FROM core.components GROUP BY part_number ORDER BY part_number"
    )
