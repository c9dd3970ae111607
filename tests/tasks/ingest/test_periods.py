"""What a row of flying covers, and flying that is laid out for people."""

from datetime import date

import pytest

from tests.support import as_csv, notes_on, read, refusal, values_of, xlsx

HEAD = "tail,date,flight_hours,cycles\n"
MONTHS = [(date(2025, 1, 31), 250, "month"), (date(2025, 2, 28), 240, "month")]
LAYOUTS = {
    "months as columns": "tail,Jan-25,Feb-25\nN1,250,240\n",
    "with the tail last": "Jan-25,Feb-25,tail\n250,240,N1\n",
    "with a total and a gap": "tail,2025-01,2025-02,2025-03,Total\nN1,250,240,,490\n",
    "with the year in a column": "tail,year,Jan,Feb\nN1,2025,250,240\n",
    "with a row per measure": "tail,measure,Jan-25,Feb-25\nN1,Hours,250,240\nN1,Cycles,100,90\n",
    "in a workbook": xlsx([["Reg", "January 2025", "February 2025"], ["N1", 250, 240]]),
    "year and month": "tail,year,month,hours,cycles\nN1,2025,1,250,100\nN1,2025,2,240,90\n",
    "year and month by name": "tail,year,month,hours\nN1,2025,Jan,250\nN1,2025,February,240\n",
    "last days of months": HEAD + "N1,2025-01-31,250,100\nN1,2025-02-28,240,90\n",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_monthly_flying_in_any_layout(layout):
    assert values_of(LAYOUTS[layout], "date", "flight_hours", "period") == MONTHS


def test_months_of_cycles_are_not_read_as_hours():
    assert "rather than flight hours" in refusal("Cycles by month\ntail,Jan-25,Feb-25\nN1,250,240\n")
    assert "no year" in refusal("tail,Jan,Feb\nN1,250,240\n")


@pytest.mark.parametrize(
    ("takeoff", "landing", "hours"), [("08:00", "10:30", 2.5), ("23:15", "01:00", 1.75), ("0800", "0945", 1.75)]
)
def test_hours_from_take_off_and_landing(takeoff, landing, hours):
    content = f"tail,date,flight,takeoff,landing\nN1,2025-03-13,XX1,{takeoff},{landing}\n"
    assert values_of(content, "flight_hours", "cycles", "period") == [(hours, 1, "flight")]
    assert "one clock" in notes_on(content)["hours_from_times"]


def test_the_day_of_a_flight_may_stand_in_its_take_off_time():
    content = "Reg,Takeoff Time,Landing Time\nN1,2025-04-13 23:00,2025-04-14 01:15\n"
    assert values_of(content, "date", "flight_hours") == [(date(2025, 4, 13), 2.25)]


def test_months_and_days_in_one_file_are_read_by_row():
    content = HEAD + "N1,2025-02,250,100\nN1,2025-03-13,5,2\nN1,2025-03-14,6,2\n"
    assert values_of(content, "flight_hours", "period") == [(250, "month"), (5, "day"), (6, "day")]


@pytest.mark.parametrize(
    "content",
    [
        "tail,date,flight_hours\nN1,2025-04-13 08:00,1.5\nN1,2025-04-13 11:00,1.5\n",
        HEAD + "N2,2025-04-13,1.5,1\nN2,2025-04-13,1.2,1\nN2,2025-04-13,1.4,2\n",
    ],
)
def test_several_rows_of_a_day_are_legs(content):
    assert set(values_of(content, "period")) == {("flight",)}


def test_rows_that_may_be_legs_or_corrections_are_not_guessed_at():
    assert "utilization_period" in refusal(HEAD + "N1,2025-04-13,5,2\nN1,2025-04-13,6,3\n")


@pytest.mark.parametrize("day", ["2025-04-14", "2025-04-30"])
def test_a_day_in_minutes_is_no_month(day):
    content = f"tail,date,Flight Time,cycles\nN1,{day},510,4\nN2,{day},480,4\n"
    said = refusal(content)
    assert "Flight Time (min)" in said
    assert "month" not in said
    assert values_of(content, "flight_hours", units={"flight_hours": "minutes"}) == [(8.5,), (8,)]


def test_daily_rows_are_not_made_months_by_a_setting():
    rows = [["N1", date(2024, 1, day), 95] for day in range(1, 9)]
    (outcome,) = read(as_csv([["tail", "date", "flight_hours"], *rows]), utilization_period="month")
    assert (outcome.status, "remove that setting" in outcome.message) == ("refused", True)
