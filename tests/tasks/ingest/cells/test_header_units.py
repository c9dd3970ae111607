"""A unit in a header is understood, or the file is refused for it."""

from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import as_csv, read, refusal, values_of


def flying(header, *cells):
    return as_csv([["tail", "date", header], *[[f"N{n}", "2025-04-13", cell] for n, cell in enumerate(cells, 1)]])


@pytest.mark.parametrize(
    ("header", "cell", "hours"),
    [
        ("Flight Hours (hh.mm)", "2.30", 2.5),
        ("Flight Hours (hh.mm)", "2.3", 2.5),
        ("Flight Hours [HH,MM]", "2,45", 2.75),
        ("Flight Time (HHMM)", "0015", 0.25),
        ("Flight Time (hhmm)", "130", 1.5),
        ("Flight Time (min.)", "20", 1 / 3),
        ("Flight time in minutes", "90", 1.5),
        ("flight_time_mins", "90", 1.5),
        ("Flight Time (hrs.)", "1.5", 1.5),
        ("Flight Time (sec)", "5400", 1.5),
        ("Flight Time (tenths)", "15", 1.5),
        ("Flight Time (hh:mm)", "1:30", 1.5),
    ],
)
def test_flying_in_any_unit(header, cell, hours):
    assert values_of(flying(header, cell), "flight_hours") == [(pytest.approx(hours),)]


@pytest.mark.parametrize(
    ("header", "cell"),
    [("Delay (hrs.)", "1.5"), ("Delay (hhmm)", "0130"), ("Delay (hh.mm)", "1.30"), ("Delay hours", "1.5")],
)
def test_delays_in_any_unit(header, cell):
    assert values_of(f"tail,date,ata,{header}\nN1,2025-03-13,32,{cell}\n", "delay_minutes") == [(90,)]


@pytest.mark.parametrize(
    ("content", "hours"),
    [
        ("FlightDate,Tail_Number,Flight_Number,AirTime\n2024-01-01,N100ZZ,100,90\n", 1.5),
        ("FL_DATE,TAIL_NUM,AIR_TIME\n2024-01-01,N100ZZ,21\n", 0.35),
        ("date,tail,Air Time\n2024-01-01,N100ZZ,7\n", 7),
    ],
)
def test_air_time_is_in_minutes_where_it_is_the_bureaus(content, hours):
    assert values_of(content, "flight_hours") == [(hours,)]


@pytest.mark.parametrize("units", [",,min,", ",,min,count", "-,dd.mm.yyyy,[min],[-]", "text,date,(minutes),FC"])
def test_a_row_of_units_under_the_header(units):
    content = f"tail,date,flight_hours,cycles\n{units}\nN1,13.04.2025,15,1\n"
    assert values_of(content, "flight_hours", "cycles") == [(0.25, 1)]


def test_such_a_row_may_give_the_date_order_or_a_unit_that_is_not_understood():
    assert values_of("tail,date,ata\n,dd.mm.yyyy,\nN1,03.04.2025,32\n", "date") == [(date(2025, 4, 3),)]
    assert "furlongs" in refusal("tail,date,ata,delay\n,,,(furlongs)\nN1,2025-03-13,32,1.5\n")


def test_an_age_in_minutes():
    assert values_of("part_number,serial_number,TSI (in minutes)\nP,1,74070\n", "hours_since_installation") == [
        (1234.5,)
    ]
    assert values_of("pn,sn,TSI\nP,1,74070\n", "hours_since_installation", units={"hours": "minutes"}) == [(1234.5,)]


@pytest.mark.parametrize("unit", ["industrial units", "days", "x1000"])
def test_a_unit_that_is_not_understood_is_named(unit):
    assert unit in refusal(flying(f"Flight Time ({unit})", "2"))


def test_the_advice_for_such_a_unit_works():
    content = flying("Flight Time (perc)", "90")
    assert "units = " in refusal(content)
    assert values_of(content, "flight_hours", units={"flight_hours": "minutes"}) == [(1.5,)]


@pytest.mark.parametrize(("header", "good", "bad"), [("FH (hh.mm)", "2.30", "2.75"), ("FH (hhmm)", "0230", "0275")])
def test_sixty_minutes_or_more_are_no_clock_time(header, good, bad):
    (outcome,) = read(flying(header, good, good, bad))
    assert outcome.validated.quarantine["line"].to_list() == [4]


WRITERS = {
    "hh.mm": "{}.{:02}".format,
    "HHMM": "{:02}{:02}".format,
    "hh:mm": "{}:{:02}".format,
    "min.": lambda hours, minutes: 60 * hours + minutes,
}


@settings(max_examples=20)
@given(st.sampled_from(list(WRITERS)), st.lists(st.integers(1, 1439), min_size=1, max_size=6))
def test_any_duration_reads_back(unit, durations):
    content = flying(f"Flight Time ({unit})", *(WRITERS[unit](*divmod(minutes, 60)) for minutes in durations))
    assert [round(hours * 60) for (hours,) in values_of(content, "flight_hours")] == durations
