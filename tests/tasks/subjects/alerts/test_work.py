"""Assigning, fixing and dismissing alerts, through the journal and the actions feed."""

import getpass
import json
import subprocess
import sys
from datetime import date, timedelta

import numpy as np
import pytest

from tests.support import cli, playground, values_of
from tests.tasks.subjects.alerts.troubled_fleet import (
    CURED,
    DOOR,
    FRAIL,
    LAST_DAY,
    RAISED,
    STUBBORN,
    TAILS,
    alert_on,
    copy_of,
    fleet_feeds,
    listed,
    logbook,
    usual_entries,
    work,
)

pytestmark = pytest.mark.slow


def later(days):
    return RAISED + timedelta(days)


@pytest.fixture
def fleet(troubled, tmp_path):
    return copy_of(troubled, tmp_path / "fleet")


def test_an_assignment_shows_at_once_hides_nothing_and_comes_due(fleet):
    door, before = alert_on(fleet, "repeat_defect", DOOR), list(listed(fleet))
    work(fleet, door.upper(), "--assign", "Cabin & 'doors'", "--due", later(1), "--note", "Latch on order")
    assert list(listed(fleet)) == before
    assert listed(fleet)[door]["work"] == f"Assigned to Cabin & 'doors', due {later(1)}."

    fleet.run(later(3))
    item = fleet.one(f"FROM results.to_do WHERE alert_id = '{door}'")
    assert (item["owner"], item["due_on"], item["is_overdue"]) == ("Cabin & 'doors'", later(1), True)
    assert "overdue by 2 days" in item["work"]
    entries = fleet.rows("SELECT line, step, who FROM core.alert_journal")
    assert entries == [(line, step, getpass.getuser()) for line, step in enumerate(("assigned", "due", "note"), 1)]


def test_a_dismissed_fault_returns_only_with_another_entry(fleet):
    door = alert_on(fleet, "repeat_defect", DOOR)
    work(fleet, door, "--dismiss", "Cosmetic")
    assert door not in listed(fleet)
    assert door not in {alert["alert_id"] for alert in fleet.run(later(19)).alerts_to_announce}
    assert door not in listed(fleet)
    assert door in {alert["alert_id"] for alert in fleet.run(later(20)).alerts_to_announce}
    assert listed(fleet)[door]["work"] == f"Dismissed on {RAISED}, and back on new evidence: 1 more record."
    assert work(fleet, door, "--dismiss", "Still cosmetic")["is_in_hand"]
    assert work(fleet, door, "--reopen")["work_state"] == "open"


def test_a_dismissed_rise_does_not_return_on_the_usual_entries(project):
    random = np.random.default_rng(5)
    bad_month = usual_entries(random, date(2025, 10, 1), date(2025, 10, 31), a_day=3, delayed=0, chapters=(32,))
    project.put_feeds(fleet_feeds([*usual_entries(random, delayed=0), *bad_month])).run(date(2025, 10, 31))
    rise = alert_on(project, "rate", "NV A320")
    records = work(project, rise, "--dismiss", "A campaign of inspections")["records"]
    project.run(date(2025, 11, 20))
    assert work(project, rise)["records"] > records
    assert rise not in listed(project)
    again = usual_entries(random, date(2025, 11, 21), date(2025, 11, 30), a_day=3, delayed=0, chapters=(32,))
    project.put("more.csv", logbook(again, "M")).run(date(2025, 11, 30))
    assert "back on new evidence" in listed(project)[rise]["work"]


def test_a_safety_alert_cannot_be_dismissed_and_no_fix_hides_it(fleet):
    engine = alert_on(fleet, "engine_limit", "DUE")
    result = cli("alert", fleet.root, engine, "--dismiss", "We know", "--note", "Lost with it")
    assert result.exit_code == 2
    assert "cannot be dismissed while its condition holds" in result.output
    assert not (fleet.root / "journal.jsonl").exists()
    work(fleet, engine, "--fixed", "Slot booked")
    assert listed(fleet)[engine]["work"].endswith("The alert still holds.")


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--fixed", "a", "--dismiss", "b"], "Choose one of"),
        (["--reopen"], "nothing to reopen"),
        (["--assign", "  "], "The owner is empty"),
        (["--note", "x" * 4001], "over the limit of 4,000"),
        (["--fixed", "a", "--on", "2031-01-01"], "cannot take effect after"),
        (["--due", "next week"], "%Y-%m-%d"),
    ],
)
def test_an_order_that_makes_no_sense_is_refused(fleet, options, said):
    result = cli("alert", fleet.root, alert_on(fleet, "repeat_defect", DOOR), *options)
    assert result.exit_code == 2
    assert said in result.output
    assert not (fleet.root / "journal.jsonl").exists()


def test_a_mistyped_id_gets_the_right_one(troubled):
    door = alert_on(troubled, "repeat_defect", DOOR)
    result = cli("alert", troubled.root, door[:-1])
    assert result.exit_code == 2
    assert f"Is it {door}?" in result.output


_WRITER = """
import sys
from onwing.cli.main import app
for number in range(10):
    app(["alert", *sys.argv[1:3], "--note", f"{sys.argv[3]}{number} " + "x" * 3000], standalone_mode=False)
"""


def test_two_writers_at_once_lose_nothing(fleet):
    door = alert_on(fleet, "repeat_defect", DOOR)
    writers = [
        subprocess.Popen([sys.executable, "-c", _WRITER, fleet.root, door, name], stdout=subprocess.DEVNULL)
        for name in "ab"
    ]
    fleet.run(later(1))
    assert [writer.wait(120) for writer in writers] == [0, 0]
    notes = [step["text"][:2] for step in work(fleet, door)["story"] if step["step"] == "note"]
    assert sorted(notes) == [f"{name}{number}" for name in "ab" for number in range(10)]


def test_a_damaged_journal_names_its_line_and_loses_no_other(fleet):
    door, journal = alert_on(fleet, "repeat_defect", DOOR), fleet.root / "journal.jsonl"
    note = '=1+1, "quoted"\nzweite Zeile \u2028 \u00fc'
    work(fleet, door, "--note", note)
    journal.write_bytes(b"\xef\xbb\xbf" + journal.read_bytes().replace(b"\n", b"\r\n") + b'{"entry_id": "J-cut')
    work(fleet, door, "--assign", "Cabin")
    (problem,) = fleet.run(later(1)).refused
    assert problem.where == "journal.jsonl, line 2"
    assert "mend or delete that line" in problem.message
    journal.unlink()
    assert fleet.run(later(2)).status == "ok"
    assert fleet.rows("SELECT text, line FROM core.alert_journal") == [(note, None), ("Cabin", None)]


def test_an_open_action_assigns_its_alert_and_only_its_closing_is_a_fix(project):
    random = np.random.default_rng(6)
    more = usual_entries(random, date(2025, 10, 1), a_day=3, chapters=(32,))
    project.put_feeds(fleet_feeds([*usual_entries(random), *more]))
    header, action = (
        "action_id,date,description,model,ata,owner,status,due_date",
        "A1,2025-12-08,Looking,A320,32,Systems",
    )
    project.put("actions.csv", f"{header}\n{action},open,2025-12-15\n").run(date(2025, 12, 8))
    rise = alert_on(project, "rate", "NV A320")
    assert listed(project)[rise]["work"] == "Assigned to Systems, due 2025-12-15."
    assert project.value("SELECT count(*) FROM results.action_effects") == 0
    project.put("actions.csv", f"{header},date closed\n{action},Closed,2025-12-15,2025-12-12\n").run(date(2025, 12, 16))
    assert rise not in listed(project)
    assert project.rows("SELECT action_date, verdict FROM results.action_effects") == [
        (date(2025, 12, 12), "too_early")
    ]


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("action_id,date,description,tail,ata", "EI-TAA,25", {"tail": "EITAA", "status": None}),
        ("Action No,Date Raised,Action,Fleet,Status,Due Date", "A320,In Progress,2025-01-20", {"status": "open"}),
        (
            "CAR No,Raised,Title,Registration,Status,Completed",
            "EI-TAA,Closed,2025-01-20",
            {"closed_on": date(2025, 1, 20)},
        ),
    ],
)
def test_a_register_of_actions_is_read_as_one(header, cells, expected):
    assert values_of(f"{header}\nCA-1,2024-12-20,Replaced the seals,{cells}\n", "action_id", *expected) == [
        ("CA-1", *expected.values())
    ]


@pytest.fixture(scope="module")
def followed(troubled, tmp_path_factory):
    """Each trouble is answered on its first night. `seen` has the list on the next, and the project is a year on."""
    project = copy_of(troubled, tmp_path_factory.mktemp("followed") / "fleet")
    subjects = {
        "frail_tail": [FRAIL],
        "repeat_defect": [CURED, STUBBORN, DOOR],
        "rogue_unit": ["PUMP ROGUE"],
        "engine_limit": ["DUE"],
    }
    project.ids = ids = {subject: alert_on(project, kind, subject) for kind, own in subjects.items() for subject in own}
    rows = [
        f"CARPET,{RAISED},Replaced worn cabin carpet,,{FRAIL},",
        f"CARPET-25,{RAISED},Replaced worn cabin carpet,,{FRAIL},25",
        f"CARPET-2,{RAISED},Replaced worn cabin carpet,,{STUBBORN},",
        f"ADR,{RAISED},Replaced ADR 1,,{CURED},34",
        f"ENGINE,{RAISED},Engine changed,{ids['DUE']},,",
        f"TYPO,{RAISED},Lubricated,{ids[DOOR][:-1]},,",
    ]
    project.put("actions.csv", "\n".join(["action_id,date,description,alert_id,tail,ata", *rows, ""])).run(later(1))
    project.seen = listed(project)
    for subject in (FRAIL, STUBBORN, "PUMP ROGUE"):
        work(project, ids[subject], "--fixed", f"Done to {subject}")
    work(project, ids[DOOR], "--assign", "Cabin")
    project.run(later(12))
    project.then = listed(project)
    project.put(
        "shop_visits.csv",
        f"esn,model,tail,listed_on,hours,cycles,cycles_remaining\nDUE,M,{TAILS[5]},{LAST_DAY},0,0,9000\n",
    )
    project.run(LAST_DAY)
    project.configure("[metrics]\nlate_report_days = 0").run(LAST_DAY)
    return project


def verdict(project, subject):
    return project.value(f"SELECT verdict FROM results.action_effects WHERE alert_id = '{project.ids[subject]}'")


def test_work_on_a_tail_answers_none_of_its_alerts(followed):
    assert followed.seen[followed.ids[FRAIL]]["work"] == ""
    assert followed.seen[followed.ids[STUBBORN]]["work"] == ""
    assert followed.ids[CURED] not in followed.seen


def test_a_frail_tail_with_no_landing_for_a_year_is_cured_on_its_page_and_on_the_list(followed):
    assert verdict(followed, FRAIL) == "worked"
    assert work(followed, followed.ids[FRAIL])["state"] == "continuing"
    assert followed.ids[FRAIL] not in listed(followed)


def test_a_scrapped_unit_has_worked(followed):
    assert verdict(followed, "PUMP ROGUE") == "worked"


def test_a_cured_fault_is_not_judged_on_its_chapters_other_defects(followed):
    assert (
        followed.value(f"SELECT count(*) FROM core.logbook WHERE tail = 'EITAB' AND ata = '34' AND date > '{RAISED}'")
        > 3
    )
    assert verdict(followed, CURED) == "worked"


def test_a_fault_that_comes_back_after_its_fix_is_on_the_list_again(followed):
    assert (
        f"has not cured it. It did not work: the fault came back on {later(9)}."
        in followed.then[followed.ids[STUBBORN]]["work"]
    )
    assert verdict(followed, STUBBORN) == "did_not_work"


def test_an_engines_alert_is_followed_until_it_clears(followed):
    assert followed.seen[followed.ids["DUE"]]["work"].endswith("The alert still holds.")
    assert verdict(followed, "DUE") == "worked"


def test_only_a_mistyped_id_gets_a_warning(followed):
    ((file, line, reason),) = followed.warnings("alert_unknown")
    assert (file, line) == ("actions.csv", 7)
    assert reason.endswith(f"is it {followed.ids[DOOR]}?")


def test_assigned_work_outlasts_its_alert(followed):
    assert listed(followed)[followed.ids[DOOR]]["action"] == "Finish the work on the repeat defect alert on EI-TAD"


def test_a_cleared_alert_keeps_its_records_and_story_until_history_ends(followed, tmp_path):
    project, cured = copy_of(followed, tmp_path / "fleet"), followed.ids[CURED]
    assert project.value(f"SELECT count(*) FROM results.alert_records WHERE alert_id = '{cured}' AND line > 1") == 5
    assert [step["step"] for step in work(project, cured)["story"]] == ["raised", "fixed", "cleared"]
    project.run(LAST_DAY + timedelta(5))
    project.configure("[history]\nretention_days = 3").run(LAST_DAY + timedelta(6))
    kept = " UNION ".join(f"SELECT alert_id FROM results.{name}" for name in ("alerts", "alert_records", "alert_story"))
    assert (cured,) not in project.rows(kept)
    assert verdict(followed, CURED) == project.value(
        "SELECT verdict FROM results.action_effects WHERE action_id = 'ADR'"
    )


def test_what_changed_since_friday(tmp_path):
    friday, saturday, sunday, monday = (date(2025, 12, 12) + timedelta(day) for day in range(4))
    fault = "left spoiler actuator leaking"
    entries = usual_entries(np.random.default_rng(7), last=monday)
    entries += [
        (DOOR, friday - timedelta(back), 25, "aft lavatory latch sticking", "", "") for back in (1, 4, 8, 11, 15)
    ]
    entries += [(STUBBORN, saturday - timedelta(back), 27, fault, "", "") for back in (0, 3)]
    entries += [(FRAIL, sunday, 29, "hydraulic pressure lost", "diversion", "")]
    project = playground(tmp_path).put_feeds(fleet_feeds(entries, monday))
    project.run(friday)
    door = alert_on(project, "repeat_defect", DOOR)
    october = project.value(
        "SELECT cancellations FROM results.fleet_metrics WHERE month = '2025-10-01' AND ata = 'all' AND window_months = 1"
    )
    late = [(STUBBORN, saturday - timedelta(back), 27, fault, "", "") for back in (1, 5, 7)]
    project.put("late.csv", logbook([*late, (CURED, date(2025, 10, 9), 21, "no go", "cancellation", "")], "L")).run(
        saturday
    )
    project.run(monday)
    work(project, door, "--assign", "Cabin")

    changes = project.status("--since", friday)["changes"]
    assert [(event["date"], event["tail"]) for event in changes["events"]] == [(str(sunday), "EITAA")]
    assert [(alert["date"], alert["tail"]) for alert in changes["alerts"]] == [(str(saturday), "EITAC")]
    assert [(step["alert_id"], step["step"]) for step in changes["state_changes"]] == [(door, "assigned")]
    restated = f"NV A320 cancellations for October 2025: was {october}, and is now {october + 1}."
    assert restated in [figure["text"] for figure in changes["restated_figures"]]
    assert "late.csv restated logbook for 2025-10" in changes["restated_records"][0]["text"]
    assert restated in cli("status", project.root, "--since", friday).stdout

    since_monday = project.status("--since", monday)["changes"]
    assert since_monday["alerts"] == since_monday["restated_figures"] == []
    assert json.dumps(since_monday["events"]).count("EITAA") == 1  # Sunday's, which Monday's night first knew of
