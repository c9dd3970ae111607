"""A record's lines stay true when its file is overwritten, and a stay has all of its own."""

import re

import pytest

from tests.onwing.explorer.support import Explorer

pytestmark = pytest.mark.slow

LOG = "tail,date,entry_id,ata,discrepancy\n"


def test_a_line_of_an_overwritten_file_comes_with_its_revision(project):
    project.put(
        "log.csv", f"{LOG}N1,2025-03-13,L1001,21,Pack\nN1,2025-03-13,L1002,21,Fan\nN1,never,L1003,21,Duct\n"
    ).load()
    summary = project.put("log.csv", f"{LOG}N1,2025-03-14,L1004,32,Brake\n").run()
    assert [problem.where for problem in summary.quarantined] == ["log.csv, revision 1, line 4"]
    explorer = Explorer(project)
    page = explorer.page("/tails/N1")
    places = [row["File and line"] for row in page.tables["Logbook entries"].rows]
    assert places == ["line 2 log.csv", "line 2 log.csv, revision 1", "line 3 log.csv, revision 1"]
    assert explorer.page(page.link("line 3")).says("log.csv, revision 1")


def test_a_stay_that_began_in_anothers_removal_has_its_lines(project):
    swaps = "P/N Off,S/N Off,P/N On,S/N On,Tail,Removal Date\nP,A,P,B,N1,2025-01-13\nP,B,P,C,N1,2025-03-13\n"
    project.put("swaps.csv", swaps).run()
    explorer = Explorer(project)
    for serial, lines in (("B", ["2", "3"]), ("C", ["3"])):
        page = explorer.page(f"/parts/P?serial={serial}")
        assert page.tables["Installations and removals"].rows[0]["File and line"] == "line 3 swaps.csv"
        record = explorer.page(page.link("line 3"))
        assert re.findall(r"Line\s*(\d+)", record.text) == lines
