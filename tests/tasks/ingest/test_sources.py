"""Which files are one export, in what order they were made, and the conventions that they share."""

from datetime import date, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from schemas.settings import SourceOptions
from tasks.ingest.inbox.sources import in_order, source_of

STAMPS = ["%Y-%m-%d", "%Y%m%d", "%d.%m.%Y", "%m-%d-%Y", "%d%b%Y", "%d-%b-%y", "%y%m%d", "%m%d", "%Y-%m-%dT0230"]
FLYING = "tail,date,flight_hours,cycles\n"
DAYS_FLOWN = "SELECT date, flight_hours FROM core.utilization ORDER BY ALL"


@given(st.sampled_from(STAMPS), st.dates(date(2021, 1, 1), date(2029, 1, 1)), st.lists(st.integers(1, 9), min_size=1))
def test_dated_names_are_one_source_in_the_order_of_their_dates(stamp, first, gaps):
    days = [first + timedelta(sum(gaps[:count])) for count in range(min(len(gaps), 12) + 1)]
    names = [f"amos/Parts_{day:{stamp}}.csv" for day in days]
    assert {source_of(name, SourceOptions()) for name in names} == {"amos/parts_*.csv"}
    assert in_order(dict(reversed(list(zip(names, days, strict=True)))), {}) == names


@pytest.mark.parametrize(
    "names",
    [
        ("util_737.csv", "util_320.csv"),
        ("SDR-2024.csv", "SDR-2025.csv"),
        ("a/u.csv", "b/u.csv"),
        ("N101.csv", "N102.csv"),
        ("system1.csv", "system2.csv"),
    ],
)
def test_parts_of_a_fleet_or_of_a_history_are_not_one_source(names):
    assert len({source_of(name, SourceOptions()) for name in names}) == 2


@pytest.mark.slow
def test_a_delta_is_read_as_the_file_that_it_overwrote(project):
    for row in ("31/03/2025,5", "03/04/2025,6", "04/04/2025,7"):
        project.put("util.csv", f"{FLYING}N1,{row},2\n").load()
    assert project.rows(DAYS_FLOWN) == [(date(2025, 3, 31), 5), (date(2025, 4, 3), 6), (date(2025, 4, 4), 7)]


SETTLED = {"u_0331.csv": FLYING + "N1,31/03/2025,5,2\n"}
SLIVER = {"u_0403.csv": FLYING + "N1,03/04/2025,6,2\n"}


@pytest.mark.parametrize("nights", [[SETTLED | SLIVER], [SLIVER, SETTLED]], ids=["one run", "sliver first"])
def test_dated_files_share_their_conventions_whenever_they_come(project, nights):
    for files in nights:
        for name, content in files.items():
            project.put(name, content)
        project.load()
    assert project.rows(DAYS_FLOWN) == [(date(2025, 3, 31), 5), (date(2025, 4, 3), 6)]
    assert project.value("SELECT count(*) FROM audit.files WHERE status = 'refused'") == 0


def test_another_export_lends_no_conventions(project):
    project.put("paris.csv", SETTLED["u_0331.csv"]).put("dallas.csv", SLIVER["u_0403.csv"]).load()
    assert project.rows("SELECT file FROM audit.files WHERE status = 'refused'") == [("dallas.csv",)]


def test_a_sliver_takes_its_sources_period_and_unit(project):
    legs = "tail,date,Flight Time (min),cycles\nN1,2025-04-13,300,1\nN1,2025-04-13,240,1\n"
    project.put("legs_0413.csv", legs).put("legs_0414.csv", "tail,date,Flight Time,cycles\nN1,2025-04-13,18,1\n").load()
    assert project.rows("SELECT period, sum(flight_hours) FROM core.utilization GROUP BY ALL") == [("flight", 9.3)]


def test_a_sliver_takes_its_sources_decimal_mark(project):
    head = "part_number;serial_number;hours\n"
    project.put("c_0413.csv", head + "P;1;1.234,5\n").put("c_0414.csv", head + "P;2;1.250\n").load()
    assert project.rows("SELECT hours FROM core.components ORDER BY ALL") == [(1234.5,), (1250,)]
