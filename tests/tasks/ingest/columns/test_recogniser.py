"""A column is known by the words of its header and by its values."""

import random
from collections import Counter

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.validation.header_trials import columns_in
from schemas.feeds.catalogue import FEEDS
from schemas.feeds.feed import Feed, Record, key, tail_column
from schemas.settings import ReadOptions
from schemas.table import Kind
from schemas.table import read as declared
from tasks.ingest.columns.terms import terms_of
from tasks.ingest.reader import read_tables
from tests.support import as_csv, read, refusal, values_of, xlsx

POOL = [
    [
        "Removal date",
        "P/N",
        "S/N",
        "Maintenance Type",
        "TSI (Flight Hours) at removal",
        "TSN (Flight Hours) at Removal",
    ],
    ["2024-01-05", "A", "S1", "Unscheduled", "5819", "9000.5"],
    ["2024-02-19", "A", "S2", "Scheduled", "1084.16", "1084.16"],
]


def recognition_of(content, **options):
    (outcome,) = read(content, **options)
    return outcome.recognition


def reading_of(content):
    """Each header that is used or proposed, with its column."""
    recognition = recognition_of(content)
    return {place.header: name for name, place in (recognition.places | dict(recognition.proposed)).items()}


@pytest.mark.parametrize(
    "header",
    [
        "TSI (Flight Hours) at removal",
        "Hour ageing Since Installation",
        "HRS_SINCE_INST",
        "timeSinceInstall",
        "Since installation, FH",
        "HOURSSINCEINSTALL",
        "Hours since instalation",
        "Stunden seit Einbau",
    ],
)
def test_a_header_is_read_as_words_in_any_order_and_spelling(header):
    rows = [["P/N", "S/N", "Removed", header], ["A", "S1", "2024-01-15", "5819.5"]]
    assert values_of(as_csv(rows), "hours_since_installation", "hours") == [(5819.5, None)]


def test_the_unit_outranks_the_word_time():
    content = (
        "PART_NUMBER,SERIAL_NUMBER,INSTALL_DT,REMOVAL_DT,TIME_SINCE_INSTALL_CYCLES\nV-1,S0,2024-01-01,2024-04-10,400\n"
    )
    assert values_of(content, "cycles_since_installation", "hours_since_installation") == [(400, None)]


def test_a_pool_keeps_its_scheduled_removals_apart():
    assert values_of(xlsx(POOL), "removal_type") == [("unscheduled",), ("scheduled",)]


def test_hours_since_new_are_not_the_age_since_repair():
    ages = values_of(xlsx(POOL), "hours", "hours_since_installation", "hours_since_new")
    assert ages == [(None, 5819, 9000.5), (None, 1084.16, 1084.16)]


@pytest.mark.parametrize(
    ("content", "reading"),
    [
        (
            "Date,Reg,ATA,Delay Code,Delay Time\n2026-11-03,EI-AAA,36,41,00:08\n2026-11-14,EI-AAA,32,46,02:30\n",
            {"Date": "date", "Reg": "tail", "ATA": "ata", "Delay Code": "delay_code", "Delay Time": "delay_minutes"},
        ),
        (
            "AC,REPORTED_DATE,DEFECT,DEFECT_DESCRIPTION\nEI-AAA,2026-11-03,100001,ENG 1 BLEED FAULT\n",
            {"AC": "tail", "REPORTED_DATE": "date", "DEFECT": "entry_id", "DEFECT_DESCRIPTION": "discrepancy"},
        ),
        (
            "AC,REPORTED_DATE,DEFECT\nEI-AAA,2026-11-03,ENG 1 BLEED FAULT\n",
            {"AC": "tail", "REPORTED_DATE": "date", "DEFECT": "discrepancy"},
        ),
        (
            "A/C Reg,A/C Type,Engine Type,In Operation Since\nEI-AAA,A320,CFM56-5B4,2019-01-01\n",
            {"A/C Reg": "tail", "A/C Type": "model", "Engine Type": "engine_model", "In Operation Since": "joined_on"},
        ),
        (
            "registration,date,total_time,problem,action\nN101ZZ,2024-03-14,5120.4,BRAKE SPONGY,BLED BRAKE\n",
            {"registration": "tail", "date": "date", "problem": "discrepancy", "action": "corrective_action"},
        ),
        (
            "Date,Reg,ATA,Delay Code\n2026-11-03,EI-AAA,36,41\n",
            {"Date": "date", "Reg": "tail", "ATA": "ata", "Delay Code": "delay_code"},
        ),
        (
            "REG,IOD,DTM,DCT\nEI-NAB,2026-11-03,45,BLEED FAULT\n",
            {"REG": "tail", "IOD": "date", "DTM": "delay_minutes", "DCT": "discrepancy"},
        ),
    ],
)
def test_nothing_is_used_or_proposed_against_its_values(content, reading):
    assert reading_of(content) == reading


@pytest.mark.parametrize(
    ("header", "name", "value"),
    [("Total", "time_of_day", "5120.4"), ("Ref", "discrepancy", "100001"), ("Where", "delay_minutes", "Dublin")],
)
def test_a_mapping_that_the_values_contradict_is_refused(header, name, value):
    content = f"tail,date,ata,{header}\nN1,2025-03-13,32,{value}\n"
    message = refusal(content, columns={"logbook": {header: name}})
    assert f"the settings map '{header}' to {name}, but its values such as '{value}' are not" in message


@pytest.mark.parametrize(("header", "columns"), [("discrepancy", {}), ("Ref", {"logbook": {"Ref": "discrepancy"}})])
def test_a_column_that_is_named_outright_may_hold_codes(header, columns):
    assert values_of(f"tail,date,ata,{header}\nN1,2025-03-13,32,E12\n", "discrepancy", columns=columns) == [("E12",)]


def test_a_doubtful_column_that_would_change_what_rows_mean_is_asked_about():
    message = refusal("P/N,S/N,Installed,Zork\nA,S1,2023-01-15,2024-02-20\nA,S2,2023-03-15,\n")
    assert 'columns = { "Zork" = "removed_on" }' in message


@pytest.mark.parametrize("values", [("0.00", "1.00"), ("TRUE", "FALSE"), ("Y", "N"), ("falsch", "wahr")])
def test_yes_and_no_under_a_strange_header_mean_nothing(values):
    content = "tail,date,flight_hours,Zork\nN1,2025-01-13,2,{}\nN1,2025-01-14,3,{}\n".format(*values)
    assert list(reading_of(content)) == ["tail", "date", "flight_hours"]


def test_remarks_alone_make_no_logbook():
    content = "Date,Reg,Uplift kg,Comments\n2025-01-13,G-ABCD,4500,Truck late to stand\n"
    assert 'columns = { "Comments" = "discrepancy" }' in refusal(content)


def test_days_on_wing_are_not_hours():
    assert values_of(
        "Part,Serial,Removed,Time on wing (days)\nA,1001,2024-01-15,400\n", "hours_since_installation"
    ) == [(None,)]


@pytest.mark.parametrize(
    ("header", "figures", "name"),
    [("Hours", [5120.4, 5123.0, 5129.9], "total_hours"), ("Total FH", [288.4, 251.0, 301.5], "flight_hours")],
)
def test_the_run_of_a_tails_figures_tells_a_running_total(header, figures, name):
    rows = [
        ["Reg", "Month", header],
        *(["G-ABCD", f"2025-0{month}", figure] for month, figure in enumerate(figures, 1)),
    ]
    assert values_of(as_csv(rows), name) == [(figure,) for figure in figures]


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("STD,STA,Take Off,Landing", "12:15,15:10,12:30,15:00"),
        ("Airborne Time,Landing Time", "12:30,15:00"),
        ("Flight Time,Duration", "12:30,02:30"),
        ("Airborne Time", "02:30"),
        ("Take Off,Landing,Airborne Time", "12:30,15:00,02:30"),
    ],
)
def test_a_time_of_day_is_not_a_flights_hours(header, times):
    assert values_of(f"Reg,Date,Flight,{header}\nG-ABCD,2025-01-13,101,{times}\n", "flight_hours") == [(2.5,)]


def test_an_export_of_running_totals_stays_so_on_a_night_with_one_row(project):
    days = "".join(f"G-ABCD,2025-01-{day},{30000 + 7 * day},{20000 + 4 * day}\n" for day in range(13, 19))
    project.put("u_2025-01-18.csv", "Reg,Date,Hours,Cycles\n" + days).load()
    project.put("u_2025-01-19.csv", "Reg,Date,Hours,Cycles\nG-ABCD,2025-01-19,30133,20076\n").load()
    assert project.rows("SELECT count(total_hours), count(total_cycles), count(cycles) FROM core.utilization") == [
        (7, 7, 0)
    ]


def test_fractions_that_never_pass_59_are_minutes():
    days = "".join(f"G-ABCD,2025-01-{day:02},2.{2 * day:02}\n" for day in range(1, 26))
    assert values_of("Reg,Date,Air Time\n" + days, "flight_hours")[14] == (2.5,)


def test_a_short_file_has_minutes_after_the_point_if_its_export_has(project):
    days = "".join(f"G-ABCD,2025-01-{day:02},2.{2 * day:02}\n" for day in range(1, 26))
    project.put("u_2025-01-25.csv", "Reg,Date,Flight Hours\n" + days).load()
    project.put("u_2025-01-26.csv", "Reg,Date,Flight Hours\nG-ABCD,2025-01-26,2.30\n").load()
    assert project.value("SELECT flight_hours FROM core.utilization WHERE date = '2025-01-26'") == 2.5


def test_a_unit_in_the_settings_outranks_the_fractions():
    content = "P/N,S/N,TSI\n" + "".join(f"A,S{unit},100.{2 * unit:02}\n" for unit in range(1, 26))
    assert values_of(content, "hours_since_installation", units={"hours": "hours"})[14] == (100.3,)


def test_plain_hours_give_way_to_hours_since_the_visit():
    content = "ESN,Engine Type,Removed,Hours,Cycles,TSLSV,CSLSV\n7001,CFM56-7B,2024-01-15,48000,30000,12000,7000\n"
    assert values_of(content, "hours", "cycles") == [(12000, 7000)]


def test_daily_hours_by_assembly_are_not_engine_runs():
    (outcome,) = read("A/C,Date,Assembly,Serial,Hours,Cycles\nN1,2025-01-13,ENG1,7001,8.5,4\n")
    assert outcome.recognition.feed.name != "shop_visits"


def test_a_plain_start_is_only_proposed_as_an_aircrafts_joining():
    recognition = recognition_of("Reg,Type,Date In\nG-ABCD,737-800,2025-01-13\n", feed="aircraft")
    assert recognition.proposals == {"Date In": "joined_on"}


def test_repair_orders_are_not_units_on_wing():
    message = refusal("RO Number,P/N,S/N,Date Out,Date In\nR1,A,S1,2024-01-15,2024-03-20\n")
    assert "only its column 'Date In' makes it look like the components feed" in message


def test_a_day_before_the_installation_is_not_proposed_as_the_removal():
    assert "Zork" not in reading_of("P/N,S/N,Installed,Zork\nA,S1,2023-01-15,2019-02-20\nA,S2,2023-03-15,2020-04-20\n")


def test_tails_on_record_show_a_column_whose_header_says_nothing(project):
    project.put("fleet.csv", "tail,model\nQ7,A320\nZULU,A320\nX-RAY,A320\n").load()
    project.put("log.csv", "Bird,Date,Squawk\nZULU,2025-03-13,Brake worn\nX-RAY,2025-03-14,Light out\n").load()
    assert project.rows("SELECT tail FROM core.logbook ORDER BY date") == [("ZULU",), ("XRAY",)]


def test_serials_elsewhere_in_the_inbox_show_a_column(project):
    project.put("a.csv", "P/N,Thing,Removed,Shop finding\nA,KX-11,2025-02-20,Seal worn\nA,KX-12,2025-02-21,NFF\n")
    project.put("b.csv", "P/N,S/N,Removed,TSI\nA,KX-11,2025-02-20,100\nA,KX-12,2025-02-21,200\n").load()
    assert project.rows("SELECT serial_number FROM core.shop_findings ORDER BY 1") == [("KX-11",), ("KX-12",)]


def test_a_source_keeps_its_reading_when_a_later_file_shows_too_little(project):
    head = "P/N,S/N,Removed,Type,TSI\n"
    project.put("r_2025-02.csv", head + "A,S1,2025-02-20,Scheduled,100\nA,S2,2025-02-21,Unscheduled,200\n").load()
    project.put("r_2025-03.csv", head + "A,S3,2025-03-20,S,300\n").load()
    assert project.value("SELECT removal_type FROM core.components WHERE serial_number = 'S3'") == "scheduled"


def test_a_new_feed_is_recognised_from_its_declaration(monkeypatch):
    class Washes(Record):
        __table__ = "core.washes"
        tail: str = tail_column()
        started_on: pl.Date = declared(Kind.DATE, "First day.", "start", nullable=False)
        lubricant: str = declared(Kind.TEXT, "What was used.", nullable=False)

    feed = Feed("washes", Washes, key("tail", "started_on"), "tail and started_on", ("started_on",))
    monkeypatch.setitem(FEEDS, "washes", feed)
    (table,) = read_tables(
        b"GREASE,Began (UTC),A/C Regn\nBlue,2025-03-13,G-ABCD\n", list(FEEDS.values()), ReadOptions()
    )
    assert {name: place.index for name, place in table.recognition.places.items()} == {
        "lubricant": 0,
        "started_on": 1,
        "tail": 2,
    }


@settings(max_examples=25)
@given(st.integers(), st.sampled_from([str.upper, str.lower, str.title]), st.sampled_from([" ", "_", "  ", "-"]))
def test_order_case_and_separators_change_nothing(seed, cased, separator):
    order = random.Random(seed).sample(range(len(POOL[0])), len(POOL[0]))
    header = [cased(cell).replace(" ", separator) for cell in POOL[0]]
    shuffled = [[row[index] for index in order] for row in (header, *POOL[1:])]
    columns = FEEDS["components"].stored
    assert values_of(as_csv(shuffled), *columns) == values_of(as_csv(POOL), *columns)


@settings(max_examples=200)
@given(st.text(max_size=60))
def test_a_word_is_found_beside_any_text(text):
    assert "cycles" in terms_of(f"cycles; 1 {text}").all


def test_the_tuning_tables_stay_read():
    outcomes = Counter(column.outcome for column in columns_in("tuning"))
    assert outcomes["right"] > 0.95 * outcomes.total()
    assert outcomes["wrong"] < 0.01 * outcomes.total()
