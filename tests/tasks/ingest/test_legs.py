"""Hours and cycles of single flights, from their clock times."""

import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import airportsdata
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from schemas.feeds.catalogue import FEEDS
from schemas.settings import ReadOptions
from tasks.ingest.cells.dates import parse_times
from tasks.ingest.completion.legs.airports import minutes_ahead_of_utc
from tasks.ingest.reader import read_tables, validate_table
from tests.support import notes_on, read, refusal, values_of, xlsx

HEAD = "tail,date,flight,origin,dest,wheels_off,wheels_on"


def flights(*legs, day="2024-03-14", head=HEAD):
    return "\n".join([head, *(f"N1,{day},{number},{leg}" for number, leg in enumerate(legs)), ""])


def minutes_of(content):
    return [round(60 * hours) for (hours,) in values_of(content, "flight_hours")]


def reason_in(content):
    (outcome,) = read(content)
    return outcome.validated.quarantine["reason"].item()


def after(earlier, content):
    """A file, read as the next of an export."""
    (first,) = read(earlier)
    (table,) = read_tables(content.encode(), list(FEEDS.values()), ReadOptions())
    return validate_table(table, ReadOptions(), first.conventions.shown).validated


@settings(max_examples=30)
@given(st.lists(st.times(), min_size=1), st.sampled_from(["{}", "{:04}", "{}.0"]))
def test_any_time_as_a_number_comes_back(times, form):
    text = pl.Series([form.format(100 * time.hour + time.minute) for time in times])
    assert parse_times(text, is_hhmm=True).to_list() == [f"{time:%H:%M}" for time in times]


def test_short_times_are_minutes_after_midnight():
    assert minutes_of(flights(",,905,1040", ",,2240,25", ",,40,215", ",,2300,0", ",,2400,5")) == [95, 105, 95, 60, 5]


def test_a_column_of_short_times_follows_its_neighbour_or_its_export():
    assert minutes_of(flights(",,2240,25")) == [105]
    assert after(flights(",,905,1040"), flights(",,5,50")).rows["flight_hours"].to_list() == [0.75]


def test_a_short_number_among_times_with_colons_is_no_time():
    content = "tail,date,ata,time\nN1,2025-03-13,32,09:05\nN1,2025-03-13,33,9\n"
    assert values_of(content, "time_of_day") == [("09:05",), (None,)]


def test_a_landing_that_a_workbook_holds_as_the_next_day():
    rows = [["tail", "date", "takeoff", "landing"], ["N1", "2024-03-14", 23 / 24, 25.5 / 24]]
    assert minutes_of(xlsx(rows, formats=[("C2", "h:mm"), ("D2", "h:mm")])) == [150]


@pytest.mark.parametrize(
    ("legs", "minutes"),
    [
        (["ORD,LGA,905,1150", "GRR,ORD,1410,1345", "ORD,LAX,1200,1350"], [105, 35, 230]),
        (["ORD,LGA,1405,1550", "GRR,ORD,1810,1845", "ORD,LAX,1700,2050"], [105, 35, 230]),
        (["KORD,KLGA,905,1150", "klga,kord,1300,1405"], [105, 125]),
        (["KORD,KLGA,1405,1550", "KLGA,KORD,1700,1905"], [105, 125]),
        (["SYD,LAX,1000,0530", "LAX,SYD,2230,0700"], [810, 870]),
        (["DXB,DEL,0400,0825", "DEL,DXB,1000,1150"], [175, 200]),
        (["ORD,DFW,905,1110"], [125]),
    ],
)
def test_the_flights_show_whether_their_clocks_are_local(legs, minutes):
    assert minutes_of(flights(*legs)) == minutes
    assert notes_on(flights(*legs)) == {}


@pytest.mark.parametrize(("day", "leg"), [("2024-03-10", "ORD,DFW,0100,0405"), ("2024-11-03", "ORD,DFW,0055,0200")])
def test_a_flight_through_the_change_of_clocks(day, leg):
    head = HEAD.replace("wheels_off", "wheels_off (local)")
    assert minutes_of(flights(leg, day=day, head=head)) == [125]


@pytest.mark.parametrize(("said", "minutes"), [("UTC", 165), ("Z", 165), ("local", 105), ("LT", 105)])
def test_a_header_names_the_clock(said, minutes):
    head = f"tail,date,flight,From,To,Takeoff ({said}),Landing ({said})"
    assert minutes_of(flights("ORD,LGA,905,1150", head=head)) == [minutes]


@pytest.mark.parametrize(
    "leg",
    [
        ",,09:05-05:00,11:50-04:00",
        ",,1405Z,1550Z",
        "ORD,LGA,0905L,1150L",
        ",,2024-03-14T09:05:00-0500,2024-03-14T15:50:00Z",
    ],
)
def test_cells_name_their_clock(leg):
    assert minutes_of(flights(leg)) == [105]
    assert notes_on(flights(leg)).keys() <= {"unknown_columns"}


def test_the_way_back_shows_a_turboprop_on_one_clock():
    assert minutes_of(flights("ORD,LGA,1405,1650", "LGA,ORD,1730,2035")) == [165, 185]


def test_a_lone_flight_is_read_by_its_distance_with_a_warning():
    assert minutes_of(flights("ORD,LGA,905,1150")) == [105]
    assert "165 if they are on one clock" in notes_on(flights("ORD,LGA,905,1150"))["clock_assumed"]


def test_a_flight_that_fits_both_ways_follows_its_export_or_is_refused():
    either = flights("ORD,LGA,905,1215")
    assert "(UTC) or (local)" in refusal(either)
    assert after(flights("GRR,ORD,1410,1345"), either).rows["flight_hours"].to_list() == [pytest.approx(130 / 60)]


@pytest.mark.parametrize("leg", [",,1410,1345", "ORD,DFW,1410,1345", "ORD,DFW,1410,1420"])
def test_an_impossible_leg_is_quarantined(leg):
    assert "which cannot be" in reason_in(flights("ORD,DFW,905,1110", leg))


def test_a_time_that_cannot_be_read_is_named():
    assert "landed_at '1175' is not a time of day" in reason_in(flights(",,905,1110", ",,1000,1175"))


def test_a_local_time_at_an_unknown_airport_is_quarantined():
    assert "time zone of QQQQ" in reason_in(flights("GRR,ORD,1410,1345", "ORD,QQQQ,1500,1600"))


def test_station_codes_that_are_not_those_airports_are_passed_over():
    content = flights("AAA,BBB,700,900", "BBB,AAA,1000,1200", "AAA,BBB,1300,1500")
    assert minutes_of(content) == [120] * 3
    assert "one clock" in notes_on(content)["hours_from_times"]


# Minutes in the air, out and back.
ROUTES = {("DEN", "LAX"): (125, 110), ("LHR", "CDG"): (45, 48), ("JFK", "LHR"): (375, 440), ("ATL", "BNA"): (38, 40),
          ("SEA", "ANC"): (200, 180), ("MAD", "LIS"): (55, 52), ("PHX", "DFW"): (112, 130), ("SIN", "BKK"): (120, 122)}  # fmt: skip


@pytest.mark.parametrize("is_local", [True, False])
@pytest.mark.parametrize("route", ROUTES)
def test_a_year_of_flights_against_zoneinfo(route, is_local):
    draw, airports = random.Random(1), airportsdata.load("IATA")
    zones = [ZoneInfo(airports[code]["tz"]) if is_local else UTC for code in route]
    lines, flown = [HEAD], []
    for number in range(60):
        way = number % 2
        off = datetime(2024, 1, 1, tzinfo=UTC) + timedelta(minutes=draw.randrange(525_600))
        flown.append(round(ROUTES[route][way] * draw.uniform(0.9, 1.2)))
        off, on = off.astimezone(zones[way]), (off + timedelta(minutes=flown[-1])).astimezone(zones[1 - way])
        if any(time.replace(fold=0).utcoffset() != time.replace(fold=1).utcoffset() for time in (off, on)):
            flown.pop()  # in the hour that comes twice, the clocks cannot tell
            continue
        lines.append(f"N1,{off:%F},{number},{route[way]},{route[1 - way]},{int(f'{off:%H%M}')},{int(f'{on:%H%M}')}")
    assert minutes_of("\n".join([*lines, ""])) == flown


def test_every_airports_zone_is_known():
    zones = pl.Series(sorted({airport["tz"] for airport in airportsdata.load().values()}))
    assert not minutes_ahead_of_utc(zones, pl.Series([datetime(2025, 1, 1)] * len(zones))).has_nulls()


def test_a_flight_that_was_flown_is_one_cycle():
    content = "tail,date,flight,flight_hours\nN1,2025-03-13,1,2.5\nN1,2025-03-13,2,0\nN1,2025-02,,250\n"
    assert values_of(content, "cycles") == [(1,), (0,), (None,)]


def test_days_get_no_cycles_and_given_cycles_stay():
    assert values_of("tail,date,flight_hours\nN1,2025-03-13,5\n", "cycles") == [(None,)]
    assert values_of("tail,date,flight,hours,cycles\nN1,2025-03-13,1,2,3\nN1,2025-03-13,2,2,\n", "cycles") == [
        (3,),
        (None,),
    ]


BTS = "Tail_Number,FlightDate,Flight_Number_Reporting_Airline,Origin,Dest,WheelsOff,WheelsOn,AirTime," + ",".join(
    f"Div{stop}{field}" for stop in (1, 2) for field in ("Airport", "WheelsOn", "WheelsOff", "TailNum")
)
ORDINARY = "ORD,LGA,0905,1150,105.00,,,,,,,,"


@pytest.mark.parametrize(
    ("diverted", "hours", "cycles"),
    [
        ("ORD,LGA,1400,1830,,PIT,1600,1730,N1,,,,", 2, 2),
        ("ORD,LGA,1400,,,PIT,1600,,,,,,", 1, 1),
        ("ORD,LGA,1400,,,ORD,1430,,,,,,", 0.5, 1),
        ("ORD,LGA,2100,0900,,PIT,2300,0800,N1,,,,", 2, 2),
        ("ORD,LGA,1400,2000,,PIT,1600,1700,N1,PHL,1745,1930,N1", 2.25, 3),
        ("ORD,LGA,1400,1830,,PIT,1600,1730,N2,,,,", 1, 1),
    ],
)
def test_a_diverted_flight_has_its_time_in_the_air_and_its_landings(diverted, hours, cycles):
    assert values_of(flights(ORDINARY, diverted, head=BTS), "flight_hours", "cycles") == [(1.75, 1), (hours, cycles)]


def test_the_other_flights_show_the_clock_of_a_diversion():
    ordinary = ["AAA,BBB,0715,0915,120.00,,,,,,,,"] * 3
    assert minutes_of(flights(*ordinary, "AAA,BBB,0715,0915,,,0810,0840,N1,,,,", head=BTS))[-1] == 90


def test_an_on_time_file_gives_hours_and_cycles_as_it_is():
    content = (
        "Year,Month,FlightDate,Tail_Number,Flight_Number_Reporting_Airline,Origin,Dest,WheelsOff,WheelsOn,Cancelled,"
        "CancellationCode,Diverted,AirTime,DivAirportLandings,Div1WheelsOn,Div1WheelsOff\n"
        "2025,1,2025-01-13,N1,110,ORD,LGA,0905,1150,0.00,,0.00,105.00,0,,\n"
        "2025,1,2025-01-14,N1,110,ORD,LGA,,,1.00,B,0.00,,0,,\n"
        "2025,1,2025-01-15,N1,110,ORD,LGA,1400,1830,0.00,,1.00,,1,1600,1730\n"
    )
    assert values_of(content, "flight_hours", "cycles", "is_deleted") == [(1.75, 1, None), (2, 2, None)]
