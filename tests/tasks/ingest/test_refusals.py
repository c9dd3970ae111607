"""What did not load stays visible after its file is overwritten, until it is mended or dismissed."""

from datetime import date

import pytest

from tests.support import cli

LOG = "tail,date,ata,discrepancy\n"
WITH_A_BAD_ROW = (
    "tail,date,ata,discrepancy,delay_minutes\nN1,2025-04-13,32,Brake worn,\nN1,2025-04-13,21,Smell in cabin,long\n"
)
NEXT_DAY = LOG + "N1,2025-04-14,33,Light out\n"
AMBIGUOUS = LOG + "N1,03/04/2025,32,Brake worn\n"
OPEN_ROWS = "SELECT count(*) FROM audit.quarantine WHERE is_open"
DAYS = "SELECT list(date ORDER BY date) FROM core.logbook"


def test_a_bad_row_stays_open_until_it_comes_again_mended(project):
    project.put("log.csv", WITH_A_BAD_ROW).load().put("log.csv", NEXT_DAY).load()
    assert project.value(OPEN_ROWS) == 1
    project.put("late.csv", LOG + "N1,2025-04-13,21,Smell in cabin\n").load()
    assert project.rows("SELECT is_open, closed_as FROM audit.quarantine") == [(False, "mended")]


def test_a_bad_correction_is_not_mended_by_the_record_that_it_was_to_correct(project):
    project.put("log.csv", LOG + "N1,2025-04-13,21,Smell in cabin\n").put("corrections/fix.csv", WITH_A_BAD_ROW)
    assert project.load().value(OPEN_ROWS) == 1


def test_a_bad_row_that_comes_every_night_is_open_once(project):
    project.put("log_0413.csv", WITH_A_BAD_ROW).put("log_0414.csv", WITH_A_BAD_ROW + "N1,2025-04-14,33,Light out,\n")
    assert project.load().rows("SELECT file FROM audit.quarantine WHERE is_open") == [("log_0414.csv",)]


@pytest.mark.slow
def test_a_bad_row_can_be_dismissed_and_taken_up_again(project):
    project.put("log.csv", WITH_A_BAD_ROW).load().put("log.csv", NEXT_DAY).load()
    assert cli("dismiss", project.root, "log.csv", "--line", 3).exit_code == 0
    assert project.value(OPEN_ROWS) == 0
    assert cli("dismiss", project.root, "log.csv", "--undo").exit_code == 0
    assert project.value(OPEN_ROWS) == 1

    result = cli("dismiss", project.root, "lgo.csv")
    assert (result.exit_code, "The nearest: log.csv" in result.output) == (2, True)


@pytest.mark.slow
def test_an_overwritten_refusal_stays_in_the_summary_until_it_is_dismissed(project):
    project.put("log.csv", AMBIGUOUS).load().put("log.csv", NEXT_DAY)
    assert "never" in cli("run", project.root).output
    ((_, _, said),) = project.warnings("never_loaded")
    assert "onwing dismiss log.csv --revision 1" in said
    assert cli("dismiss", project.root, "log.csv", "--revision", 1).exit_code == 0
    assert project.warnings("never_loaded") == []


@pytest.mark.slow
def test_an_overwritten_refusal_loads_once_a_setting_suits_it(project):
    project.put("log.csv", AMBIGUOUS).load().put("log.csv", NEXT_DAY).load()
    project.configure('[ingest]\ndate_order = "dmy"').load()
    assert project.value(DAYS).to_list() == [date(2025, 4, 3), date(2025, 4, 14)]
    assert project.warnings("never_loaded") == []


def test_an_overwritten_refusal_loads_once_its_source_shows_the_convention(project):
    project.put("log.csv", AMBIGUOUS).load().put("log.csv", LOG + "N1,14/04/2025,33,Light out\n").load()
    assert project.value(DAYS).to_list() == [date(2025, 4, 3), date(2025, 4, 14)]


def test_a_refused_file_that_is_sent_again_mended_needs_no_dismissal(project):
    project.put("log.csv", AMBIGUOUS).load().put("log.csv", LOG + "N1,2025-04-03,32,Brake worn\n").load()
    assert project.warnings("never_loaded") == []
    assert list(project.load().root.glob(".onwing/refused/*")) == []
