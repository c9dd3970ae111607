"""Reading the targets feed."""

import pytest

from schemas.metrics import METRICS
from tests.support import as_csv, read, values_of


def table(metric, level, **more):
    return as_csv([("metric", "alert_level", *more), (metric, level, *more.values())])


def test_each_metric_is_known_by_its_own_name():
    rows = [(name, 99 if metric.higher_is_better else 0.5) for name, metric in METRICS.items()]
    assert values_of(as_csv([("metric", "alert_level"), *rows]), "metric", "alert_level") == rows


@pytest.mark.parametrize(
    ("written", "level", "metric", "value"),
    [
        *(("TDR", level, "dispatch_reliability", 99.2) for level in ("99.2", "99.2%", "0.992", "99,2 %", "99.200")),
        ("Technical Dispatch Reliability (%)", "100", "dispatch_reliability", 100),
        ("PIREP rate", "4", "pilot_reports_per_1000_hours", 4),
        ("PIREPs per 100 FH", "0.4", "pilot_reports_per_1000_hours", 4),
        ("PIREP rate per 100 departures", "4", "pilot_reports_per_100_departures", 4),
        ("MAREPs/1,000 cycles", "40", "maintenance_reports_per_100_departures", 4),
        ("IFSD rate", "0.02", "shutdowns_per_1000_engine_hours", 0.02),
        ("UER rate", "0.1", "unscheduled_removals_per_1000_engine_hours", 0.1),
        ("MTBUR (FH)", "9,000", "mtbur", 9000),
        ("Delay rate", "0.8%", "delays_per_100_departures", 0.8),
        ("Delays", "12", "delays", 12),
        ("Open MELs per A/C", "1.5", "open_per_aircraft", 1.5),
        *(("share_deferred", level, "share_deferred", 0.2) for level in ("20", "20%", "0.2")),
    ],
)
def test_a_figure_is_stored_under_its_own_name_and_unit(written, level, metric, value):
    assert values_of(table(written, level), "metric", "alert_level") == [(metric, value)]


def test_a_boards_own_headers():
    text = (
        "KPI;A/C Type;ATA Chapter;Unit;UCL;Goal;World Fleet Average;Effective Date\n"
        "PIREPs (3-month average);A320;All;per 100 departures;1,5;1,2;1,3;15.02.2026\n"
    )
    (row,) = values_of(text, "metric", "model", "ata", "window_months", "alert_level", "target", "world_fleet")
    assert row == ("pilot_reports_per_100_departures", "A320", None, 3, 1.5, 1.2, 1.3)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (table("MTBF", 9000), "is not one of dispatch_reliability, reports_per_1000_hours"),
        (table("pilot_reports", 9), "is not one of"),
        (table("IFSD per 1000 flight hours", 0.04), "is not one of"),
        (table("TDR", "0.8%"), "write it like 99.2"),
        (table("TDR", "992"), "write it like 99.2"),
        (table("MTBUR", "9.000"), "too few hours"),
        (table("PIREP rate", "1,250"), "decimal mark"),
        (table("PIREP rate", "4%"), "is a percentage"),
        (table("PIREP rate", 4, ata="3X"), "is not an ATA code"),
        (table("PIREP rate", 4, ata="32-41"), "not given by ATA section"),
        (table("PIREP rate", 4, part_number="P"), "not given by part"),
        (table("IFSD rate", 0.02, ata=72), "not given by chapter"),
        (table("TDR", 99, window_months=6), "make it 1 or 3 or 12"),
    ],
)
def test_a_row_that_could_be_misread_is_quarantined(text, reason):
    (outcome,) = read(text, max_bad_share=1)
    assert reason in outcome.validated.quarantine["reason"].item()


def test_a_parts_list_with_a_world_fleet_mtbur_stays_the_parts_feeds():
    text = "P/N,QPA,Guaranteed MTBUR,World Fleet MTBUR\nP1,2,9000,7600\n"
    assert values_of(text, "oem_mtbur_hours", "world_fleet_mtbur_hours") == [(9000, 7600)]
