"""Life tables as other tools and people lay them out: each gives the same lives, or is refused with the reason."""

import contextlib
import json
import shlex
from collections import Counter

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from onwing.fitting.life_tables.codes import GivenCodes
from onwing.fitting.life_tables.roles import roles_named
from onwing.fitting.life_tables.whole_table import Hints, read_life_table
from tasks.runtime.errors import RefusedError
from tests.support import cli

# The units of each (lower, upper, entry).
EXACT = {(400, 400, 0): 1, (900, 900, 0): 2, (3000, None, 0): 2}
INSPECTED = {(0, 400, 0): 1, (400, 900, 0): 2, (1300, 1300, 0): 1, (3000, None, 0): 20}
LATE = {(400, 400, 0): 1, (900, 900, 100): 1, (3000, None, 250): 1}


def coded(header, failed, suspended, mark=","):
    """The lives of EXACT, a row for each unit."""
    rows = [(400, failed), (900, failed), (3000, suspended), (900, failed), (3000, suspended)]
    return "\n".join([header, *(f"{age}{mark}{code}" for age, code in rows)])


def counted(header, failed="F", suspended="S"):
    return f"{header}\n400,{failed},1\n900,{failed},2\n3000,{suspended},2"


def beside(text, header, *cells):
    return "\n".join(f"{row},{cell}" for row, cell in zip(text.split("\n"), [header, *cells], strict=True))


def read(path, text, flags=""):
    words = shlex.split(flags)
    values = {flag: [b for a, b in zip(words[::2], words[1::2], strict=True) if a == f"--{flag}"] for flag in FLAGS}
    codes = GivenCodes(values["failure-code"], values["suspension-code"])
    hints = Hints(roles_named(values["column"]), values["ignore"], None, codes, *values["decimal-mark"])
    if text is not None:
        path.write_text(text + "\n", "utf-8")
    return read_life_table(path, hints)


FLAGS = ("column", "ignore", "failure-code", "suspension-code", "decimal-mark")


def units(table):
    found = Counter()
    for lower, upper, entry, count, _ in table.rows.iter_rows():
        found[lower or 0, upper, entry] += count
    return found


READ = [
    # Weibull++
    ("State F or S,State End Time\nF,400\nF,900\nF,900\nS,3000\nS,3000", "", EXACT),
    ("Number in State,State F or S,Time to F or S (hr),Subset ID 1\n1,F,400,A\n2,F,900,A\n2,S,3000,B", "", EXACT),
    (
        "Number in State,Last Inspected (hr),State F or S,State End Time (hr),Subset ID\n"
        "1,0,F,400,\n2,400,F,900,\n1,1300,F,1300,\n20,3000,S,3000,",
        "",
        INSPECTED,
    ),
    ("# in State,Last Inspected,State,State End Time\n1,0,F,400\n2,400,F,900\n1,,F,1300\n20,0,S,3000", "", INSPECTED),
    # Minitab
    (coded("Months,Censor", "F", "C"), "", EXACT),
    (coded("C1\tC2-T\nHours\tCensor", "F", "C", "\t"), "", EXACT),
    (coded("Hours,Censor", 1, 0), "--suspension-code 0", EXACT),
    (counted("Time,Cens,Freq", "Exact", "Censored"), "", EXACT),
    ("Start,End,Frequency\n*,400,1\n400,900,2\n1300,1300,1\n3000,*,20", "", INSPECTED),
    (
        "Temp80,Cens80,Temp100,Cens100\n400,1,5,1\n900,1,6,0\n900,1,7,1\n3000,0,8,1\n3000,0,9,1\n,,10,1",
        "--column time=Temp80 --column event=Cens80 --failure-code 1 --ignore Temp100 --ignore Cens100",
        EXACT,
    ),
    # JMP
    (counted("Time,Censor,Freq", 0, 1), "--suspension-code 1", EXACT),
    (counted("Time,Censor,Weight", "Failed", "Censored"), "", EXACT),
    ("Time Left,Time Right,Count\n.,400,1\n400,900,2\n1300,1300,1\n3000,.,20", "", INSPECTED),
    # R
    (coded("time,status", 1, 0), "", EXACT),
    (coded("time,status", 2, 1), "", EXACT),
    (coded("futime,fustat", "TRUE", "FALSE"), "", EXACT),
    (coded("time,event", "T", "F"), "", EXACT),
    ('"","time","status","sex"\n"1",400,1,1\n"2",900,1,2\n"3",900,1,1\n"4",3000,0,2\n"5",3000,0,2', "", EXACT),
    ('"time" "status"\n"1" 400 1\n"2" 900 1\n"3" 900 1\n"4" 3000 0\n"5" 3000 0', "", EXACT),
    ("time,time2,n\nNA,400,1\n400,900,2\n1300,1300,1\n3000,NA,20", "", INSPECTED),
    ("left,right,count\n0,400,1\n400,900,2\n1300,1300,1\n3000,Inf,20", "", INSPECTED),
    ("start,stop,event\n0,400,1\n100,900,1\n250,3000,0", "", LATE),
    # Python's libraries
    (coded("T,E", "1.0", "0.0"), "", EXACT),
    (coded("duration,observed", "True", "False"), "", EXACT),
    ("failures,right_censored\n400,3000\n900,3000\n900,", "", EXACT),
    ("x,c,n\n400,0,1\n900,0,2\n3000,1,2", "--suspension-code 1", EXACT),
    # By hand
    ("time\n400\n900\n900\n3000+\n3 000 +", "", EXACT),
    ("Flight hours\n400\n900\n900\n>3000\n3000*", "", EXACT),
    ("Serial,TSN\nA1,400\nA2,900\nA3,900\nA4,3000 (S)\nA5,3000+", "", EXACT),
    ("time\n<400\n900\n3000+", "", {(0, 400, 0): 1, (900, 900, 0): 1, (3000, None, 0): 1}),
    (coded("time,status", "Left censored", "Right censored"), "", {(0, 400, 0): 1, (0, 900, 0): 2, (3000, None, 0): 2}),
    ("Failure times,Suspension times\n400,\n900,3000\n900,3000", "", EXACT),
    ("Hours,Failures,Suspensions\n400,1,0\n900,2,\n3000,0,2\nTotal,3,2", "", EXACT),
    ("Age,No. failed,No. censored\n400,1,0\n900,2,0\n3000,0,2", "", EXACT),
    ("time,failed,censored\n400,1,0\n900,1,0\n900,1,0\n3000,0,1\n3000,0,1", "", EXACT),
    ("lower,upper,event,count\n0,400,F,1\n400,900,F,2\n1300,1300,F,1\n3000,3000,S,20", "", INSPECTED),
    ("lower,upper,count\n,400,1\n400,900,2\n1300,1300,1\n3000,*,20", "", INSPECTED),
    ("time,lower,upper,count\n,,400,1\n,400,900,2\n1300,,,1\n,3000,,20", "", INSPECTED),
    ("entry,duration,event\n0,400,1\n100,800,1\n250,2750,0", "--column watched=duration", LATE),
    ("Start,End,Failed\n0,400,1\n100,900,1\n250,3000,0", "--column entry=Start", LATE),
    ("Age at entry,Age at exit,Failed?\n,400,yes\n100,900,yes\n250,3000,no", "", LATE),
    (coded("time,", "F", "S"), "", EXACT),
    (coded("Laufzeit;Zustand", "f", "s", ";"), "", EXACT),
    (coded("Pump life data\n\nhours,F/S", "F", "S"), "", EXACT),
    (coded("Time,Removal\n(hours),", "Unscheduled", "Scheduled"), "", EXACT),
    (coded("time,suspended", 0, 1), "", EXACT),
    (coded("time,censored", "No", "Yes"), "", EXACT),
    (coded("time,mode", "Wear", "Censored"), "--column event=mode --suspension-code censored", EXACT),
    (coded("time,event", "", "S"), "--failure-code ''", EXACT),
    (coded("time,event", 1, -1), "--failure-code 1", EXACT),
    ("time\n2025.5\n1999.12", "", {(2025.5, 2025.5, 0): 1, (1999.12, 1999.12, 0): 1}),
    ("time;event\n1.400;1\n900,5;0", "", {(1400, 1400, 0): 1, (900.5, None, 0): 1}),
    ("time;event\n1.400;1\n900;0", "--decimal-mark ,", {(1400, 1400, 0): 1, (900, None, 0): 1}),
    (beside(coded("time,event", 1, 0), "Anzahl", 1, 1, 1, 1, 1), "", EXACT),
    (beside(coded("time,event", 1, 0), "Temperature", 80, 80, 90, 90, 90), "", EXACT),
    (beside(coded("time,event", 1, 0), "Failure mode", "Wear", "S", "Censored", "Wear", ""), "", EXACT),
    (beside(coded("time,event", 1, 0), "karno", 80, 80, 90, 90, 90), "--ignore others", EXACT),
    (beside(coded("time,event", 1, 0), "side", "Left", "Right", "Left", "Left", "Right"), "", EXACT),
    (beside(coded("time,event", 1, 0), "sex", *"FFFFF"), "", EXACT),
    (beside(coded("time,event", 1, 0), "No.", *"12345"), "", EXACT),
    (beside(coded("time,event", 1, 0), "high", *"01001"), "", EXACT),
    (beside(coded("time,event", 1, 0), "end", *["2025-01-31"] * 5), "", EXACT),
    (beside(coded("futime,fustat", 1, 0), "age", 61, 70, 55, 48, 66), "", EXACT),
    ("start,stop,event,age\n0,400,1,61\n100,900,1,70\n250,3000,0,55", "", LATE),
    (counted("time,event,count").replace(",2", ",\uff12"), "", EXACT),
    (beside(coded("time,event", 1, 0), "hours left", 5, 6, 7, 8, 9), "", EXACT),
    (beside(coded("time,event", 1, 0), "hours since last inspection", 5, 6, 7, 8, 9), "", EXACT),
    # Headings that explain their codes
    ("Hours (+ = still running)\n400\n900\n900\n3000+\n3000+", "", EXACT),
    (coded("time,event_0_is_failure", 0, 1), "", EXACT),
    (coded("time,event (1=censored)", 0, 1), "", EXACT),
    (coded('time,"Status (0 = failed, 1 = suspended)"', 0, 1), "", EXACT),
    (coded("time,event [0=failure 1=still running]", 0, 1), "", EXACT),
    (coded("time,event: 1 for a suspension", 0, 1), "", EXACT),
    (coded("time,Censor (1=yes)", 0, 1), "", EXACT),
    (coded("time,Censor (0=yes)", 1, 0), "", EXACT),
    (coded("time,censored=1", 0, 1), "", EXACT),
    (coded("time,event (failure=2; suspension=1)", 2, 1), "", EXACT),
    (coded("time,status (1=failed)", 1, 2), "", EXACT),
    (coded("time,event (1=not failed)", 0, 1), "", EXACT),
    (coded("time,1=fail/0=susp", 1, 0), "", EXACT),
    (coded("time,event (0/1)", 1, 0), "", EXACT),
    (coded("# 1 = censored\ntime,event", 0, 1), "", EXACT),
    (coded("time,event\n(h),(1=censored)", 0, 1), "", EXACT),
]


@pytest.mark.parametrize(("text", "flags", "lives"), READ, ids=lambda value: str(value)[:30])
def test_a_layout_is_read(tmp_path, text, flags, lives):
    assert units(read(tmp_path / "lives.csv", text, flags)) == lives


REFUSED = [
    (coded("time,event", 1, -1), "", "has '-1' on line 4"),
    (coded("time,event", 1, 2), "", "has '2' on line 4"),
    (coded("time,event", "F", "U"), "", "has 'U' on line 4"),
    (coded("time,event", "C", "S"), "", "has 'C' on line 2"),
    (coded("time,event", 1, ""), "", "line 4: column 'event' is empty"),
    (coded("time,Censor", 0, 1), "", "as in JMP"),
    (coded("time,censored", 0, 1), "", "--suspension-code"),
    (coded("time,event (reversed)", 0, 1), "", "says 'reversed' of its codes"),
    (coded("time,event (1=removed)", 0, 1), "", "not understood"),
    (coded("time,event (censored)", 0, 1), "", "not understood"),
    (coded("time,event (1=censored)", 0, 1), "--failure-code 1", "otherwise than by your flags"),
    (coded("Suspensions are coded 1\ntime,event", 0, 1), "", "may be explained above the header"),
    (coded("time,event", "F", "S"), "--failure-code X", "has no 'x'"),
    (coded("time,no failure", 0, 1), "", "could hold counts or codes"),
    (coded("time,failures", 1, 0), "", "could hold counts or codes"),
    (coded("time,not failed", 0, 1), "", "could mark suspensions"),
    (coded("time,", 1, 0), "", "unnamed column 2 could mark suspensions"),
    (coded("time,remark", "", "still on test"), "", "--ignore remark"),
    (coded("time,mode", "Wear", "Censored"), "", "--column event=mode"),
    ("time\n400\n900", "--failure-code 1", "no column of codes"),
    ("Hours (censored at 3000)\n400\n3000", "", "speaks of censoring"),
    (counted("time,event,Anzahl"), "", "'Anzahl' could hold counts"),
    (counted("time,event,"), "", "unnamed column 3 could hold counts"),
    (counted("time,event,count (thousands)"), "", "says 'thousands' of its counts"),
    (beside(coded("time,event", 1, 0), "weight", 70, 82, 64, 90, 77), "", "could hold counts"),
    (beside(counted("time,event,count"), "freq", 5, 6, 7), "", "'freq' could hold counts"),
    (beside(coded("time,event", 1, 0), "censored", 1, 1, 0, 1, 0), "", "line 2: column 'censored' has '1'"),
    (beside(coded("time,event", 1, 0), "cause", "Wear", "Suspended", "", "Wear", ""), "", "line 3: column 'cause'"),
    (beside(coded("time,event", 1, 0), "left censored", 1, 0, 0, 0, 0), "", "speaks of censoring"),
    ("lower,upper,flag\n0,400,1\n3000,3000,0", "", "could mark suspensions"),
    ("time,event\n400,1\n-4,1", "", "line 3: column 'time' has '-4'"),
    ("time\n400\n+3000", "", "line 3: column 'time' has '+3000'"),
    ("time\n400\nabout 900", "", "line 3: column 'time' has 'about 900'"),
    ("time,event\n400,1\n,0", "", "line 3: column 'time' is empty"),
    ("time,event\n400,1\n900,0,20", "", "line 3: it has 3 cells"),
    ("time,event\n400,1\n3000+,1", "", "that marks a suspension, but its code does not"),
    ("time,event,count\n400,1,2.5", "", "a whole number"),
    ("time,event,count\n400,1,*", "", "a whole number"),
    ("time,event\n1.400,1\n900,0", "", "--decimal-mark"),
    ("lower,upper\n900,400", "", "lower age is above"),
    ("lower,upper,event\n400,900,S", "", "a suspension has one age"),
    ("lower,upper,event\n400,,F", "", "a failure needs an upper age"),
    ("Start,End,Failed\n0,400,1\n100,900,1\n250,3000,0", "", "--column entry=Start"),
    ("start,time,event\n0,400,1\n100,900,1", "", "--column lower=start"),
    ("entry,duration,event\n500,400,1", "", "--column watched=duration"),
    ("entry_hours,cycles,event\n5,400,1", "", "is in hours, but column 'cycles' is in cycles"),
    ("hours,cycles,event\n400,300,1", "", "could both be the time"),
    ("Betriebszeit,failures,suspensions\n400,2,5\n900,3,20", "", "--column time=Betriebszeit"),
    ("Week,Failures,Suspensions\n1,4,5\n2,7,20\n3,9,2", "", "--column time=Week"),
    ("Month,Failures\n1,4\n2,7\n3,9", "", "column 'Month'"),
    (coded("time,side", "Left", "Right"), "", "could mark suspensions"),
    (coded("time,event 0 failure", 0, 1), "", "not understood"),
    (coded("time,failure if 0", 0, 1), "", "not understood"),
    (counted("time,event,No. of aircraft"), "", "could hold counts"),
    (beside(coded("time,event", 1, 0), "", "", "", "x20", "", ""), "", "could hold counts"),
    ("Failure time,event,age\n400,1,61", "", "could both be the time"),
    ("start,end,duration,event\n5,405,400,1", "", "could both be the time"),
    ("lower,upper (9999 = still running)\n0,400\n3000,9999", "", "of its ages, which was not understood"),
    ("time (* = failed)\n400*\n3000", "", "of its ages, which was not understood"),
    ("lower,upper,in use\n0,400,no\n3000,3000,yes", "", "could mark suspensions"),
    ("time,failures,count\n400,2,20\n900,3,18", "", "cannot go with"),
    ("3000+\n400\n900", "", "line 1 holds values"),
    ("400,F\n900,S", "", "line 1 holds values"),
    ("3000\ntime\n400", "", "stands above its header"),
    ("time,event\n400,1\nhours,state\n900,S", "", "several tables"),
    ("a,b\n1,2\n5,7", "", "--column time=NAME"),
    ("time,event", "", "no rows"),
    ("time,event\n400,1", "--column count=n", "it has no column 'n'"),
]


@pytest.mark.parametrize(("text", "flags", "said"), REFUSED, ids=lambda value: value[:30])
def test_what_reads_two_ways_is_refused(tmp_path, text, flags, said):
    with pytest.raises(RefusedError) as refusal:
        read(tmp_path / "lives.csv", text, flags)
    assert said in str(refusal.value)


def test_a_workbook_is_read_unless_another_sheet_has_numbers(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Pump test"], [], ["Time (h)", "Failed", "Qty"], [400, True, 1], [900.0, True, 2], [3000, False, 2]]:
        book.active.append(row)
    book.create_sheet("Notes").append(["Run by the shop"])
    book.save(tmp_path / "lives.xlsx")
    assert units(read(tmp_path / "lives.xlsx", None)) == EXACT
    book["Notes"].append([3500])
    book.save(tmp_path / "lives.xlsx")
    with pytest.raises(RefusedError, match="several tables"):
        read(tmp_path / "lives.xlsx", None)


def test_the_command_says_what_it_read_and_from_where(tmp_path):
    (path := tmp_path / "lives.csv").write_text(counted("Time,Censor,Freq", 0, 1))
    refusal = cli("fit", path)
    assert refusal.exit_code == 1
    assert "lives.csv: column 'Censor'" in refusal.output
    assert cli("fit", path, "--suspension-code", 1).stdout.startswith(
        "Read 3 failures and 2 suspensions, from column 'Censor' (0 = failed, 1 = suspended). Ages: column 'Time'. "
        "Counts: column 'Freq'."
    )
    path.write_text("entry,duration,event\n0,400,1\n100,900,1\n250,250,1\n")
    found = json.loads(cli("fit", path, "--json").stdout)
    assert found["columns"] == {"time": "duration", "entry": "entry", "event": "event"}
    assert "--column watched=duration" in found["remarks"][0]
    assert "1 failure and 0 suspensions, as on line 4" in found["remarks"][1]


HEADINGS = [
    "time",
    "event",
    "count",
    "lower",
    "upper",
    "entry",
    "start",
    "end",
    "Censor",
    "failures",
    "suspensions",
    "n",
]
CELLS = ["", "0", "1", "2", "20", "400", "3000+", "<50", "*", "F", "S", "-1", "1.5", "inf", "left"]


@given(st.lists(st.sampled_from([*HEADINGS, ""]), min_size=1, max_size=4).filter(any), st.data())
@pytest.mark.slow
def test_any_table_is_refused_or_accounts_for_every_row(tmp_path_factory, header, data):
    row = st.lists(st.sampled_from(CELLS), min_size=len(header), max_size=len(header))
    rows = data.draw(st.lists(row, min_size=1, max_size=3))
    with contextlib.suppress(RefusedError):
        table = read(tmp_path_factory.mktemp("any") / "lives.csv", "\n".join(map(",".join, [header, *rows])))
        for lower, upper, entry, count, _ in table.rows.iter_rows():
            assert max(lower or 0, entry) <= (lower if upper is None else upper)
            assert count >= 0
        if not {"failures", "suspensions"} & table.columns.keys():
            assert table.rows.height == sum(map(any, rows))
