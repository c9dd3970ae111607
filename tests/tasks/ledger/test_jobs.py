"""The rows of one file: which are one record, and what that record then says."""

import pytest

from tests.support import as_csv, sdr_rows, values_of, xlsx

JOBS = "tail,date,entry_id,ata,discrepancy,corrective_action\n"
DAYS_OF_WORK = [
    f"N1,2024-12-{day},WO9001,57,Bracket corroded,{work}\n"
    for day, work in ((16, "Opened up"), (17, "Drilled out"), (18, "Primed"), (19, "Riveted"), (20, "Closed"))
]
THE_JOB = [("2024-12-16", "Bracket corroded", "Opened up\nDrilled out\nPrimed\nRiveted\nClosed")]
ENTRIES = "SELECT date::VARCHAR, discrepancy, corrective_action FROM core.logbook ORDER BY ALL"
SHEET = [
    ["Entry No", "Tail", "Date", "ATA", "Defect"],
    ["L-10021", "N1", "2025-03-03", "32", "Brake drags"],
    ["L-10022", "N2", "2025-03-04", "32", "Door light stays on"],
    [None, None, None, None, "after retraction"],
    ["L-10023", "N3", "2025-03-05", "29", "Fluid on pump"],
]
TEXTS = [("Brake drags",), ("Door light stays on after retraction",), ("Fluid on pump",)]


@pytest.mark.parametrize("step", [1, -1], ids=["in order", "reversed"])
def test_the_lines_of_a_job_are_one_defect_with_all_its_actions(project, step):
    project.put("log.csv", JOBS + "".join(DAYS_OF_WORK[::step])).load()
    assert project.rows(ENTRIES) == THE_JOB
    assert project.rows("SELECT rows_read, rows_loaded FROM audit.files") == [(5, 5)]
    assert project.rows("SELECT kind FROM audit.warnings") == []


def test_a_job_whose_lines_come_day_by_day_is_the_same_defect(project):
    for day, line in enumerate(DAYS_OF_WORK, 16):
        project.put(f"log_2024-12-{day}.csv", JOBS + line)
    assert project.load().rows(ENTRIES) == THE_JOB


def test_a_delta_that_only_moves_the_day_corrects_it(project):
    project.put("log_1216.csv", JOBS + DAYS_OF_WORK[0]).put(
        "log_1220.csv", JOBS + DAYS_OF_WORK[0].replace("-16", "-18")
    )
    assert project.load().rows(ENTRIES) == [("2024-12-18", "Bracket corroded", "Opened up")]


def test_a_job_keeps_the_delay_of_whichever_line_has_it(project):
    lines = "N1,2025-03-13,L1001,21,Pack,Checked,none,0\nN1,2025-03-14,L1001,21,Pack,Replaced,delay,40\n"
    project.put("log.csv", JOBS.replace("\n", ",interruption,delay_minutes\n") + lines).load()
    assert project.rows("SELECT interruption, delay_minutes FROM core.logbook") == [("delay", 40)]


@pytest.mark.parametrize("feed", ["logbook", "interruptions"])
def test_two_delays_that_name_one_entry_both_count(project, feed):
    lines = "N1,2025-03-13,L1001,21,delay,30\nN1,2025-03-15,L1001,21,delay,30\n"
    project.configure(f'[[files]]\nmatch = "*"\nfeed = "{feed}"\n')
    project.put("delays.csv", "tail,date,entry_id,ata,interruption,delay_minutes\n" + lines).load()
    assert project.value("SELECT sum(delay_minutes) FROM core.flight_interruptions") == 60


@pytest.mark.parametrize(
    "content",
    [
        "workorder,tail,date,ata,problem\n7001,N1,2024-03-14,7230,Baffle split\n7002,N1,2024-03-14,7200,Tube loose\n",
        "item,entry_id,tail,date,ata,defect\n1,L1001,N1,2024-03-14,32,Tyre cut\n2,L1001,N1,2024-03-14,32,Brake worn\n",
        "entry_id,tail,date,ata,defect\nL1001,N1,2024-03-14,32,Tyre cut\nL1001,N1,2024-03-14,21,Pack fault\n",
    ],
    ids=["cells that are not loaded", "items of a page", "chapters"],
)
def test_every_cell_tells_defects_apart(project, content):
    assert project.put("log.csv", content).load().value("SELECT count(*) FROM core.logbook") == 2


@pytest.mark.parametrize(
    "content",
    [as_csv(SHEET), xlsx(SHEET), xlsx(SHEET, merged=["A3:A4", "B3:B4", "C3:C4", "D3:D4"])],
    ids=["csv", "blank", "merged"],
)
def test_a_text_that_runs_on_is_one_text(content):
    assert values_of(content, "discrepancy") == TEXTS


def test_a_tails_defects_under_merged_cells_stay_apart():
    sheet = [["Tail", "Date", "Defect"], ["N1", "2025-03-13", "Brake drags"], [None, None, "Pack fault"]]
    assert values_of(xlsx(sheet, merged=["A2:A3", "B2:B3"]), "discrepancy") == [("Brake drags",), ("Pack fault",)]


@pytest.mark.parametrize("is_repeated", [False, True], ids=["blank cells", "repeated cells"])
def test_a_report_keeps_both_lines_of_its_narrative(project, is_repeated):
    header, first = sdr_rows({"discrepancy": "SMOKE IN CABIN."})
    second = [("REPLACED PACK." if cell == "SMOKE IN CABIN." else cell * is_repeated) for cell in first]
    project.put("sdr.csv", as_csv([header, first, second])).load()
    assert project.value("SELECT discrepancy FROM core.sdr").split() == ["SMOKE", "IN", "CABIN.", "REPLACED", "PACK."]


@pytest.mark.parametrize("step", [1, -1], ids=["in order", "reversed"])
def test_no_line_of_a_conflict_wins_by_its_place(project, step):
    rows = ["P,1,N1,1,2024-01-15,2025-03-13,U,950\n", "P,1,N1,1,2024-01-15,2025-03-13,S,900\n"]
    head = "part_number,serial_number,tail,position,installed_on,removed_on,removal_type,hours\n"
    project.put("c.csv", head + "".join(rows[::step])).load()
    assert project.rows("SELECT removal_type, hours, is_failure FROM core.components") == [(None, 900, True)]
    assert [(line, said[:6]) for _, line, said in project.warnings("conflicting_versions")] == [(2, "line 3")]


@pytest.mark.parametrize("step", [1, -1], ids=["in order", "reversed"])
def test_a_yearly_roster_gives_each_tail_its_latest_row(project, step):
    models = {2021: "A320-2", 2022: "A-320-200", 2023: "A320-200"}
    rows = [[year, f"N10{number}ZZ", model] for year, model in models.items() for number in range(8)]
    project.put("fleet.csv", as_csv([["YEAR", "TAIL_NUMBER", "MODEL"], *rows[::step]])).load()
    assert project.rows("SELECT model, count(*) FROM core.aircraft GROUP BY ALL") == [("A320-200", 8)]
    assert project.rows("SELECT kind FROM audit.warnings") == []
