"""Programme metrics, worked by hand."""

from datetime import date

import pytest

from tests.support import as_csv, flying
from tests.workbench import Workbench


def test_metrics_by_hand():
    entries = [
        ("tail", "date", "ata", "entry_id", "reported_by", "interruption", "delay_minutes", "engine_shutdown"),
        ("N1", "2025-01-05", 21, 1, "pilot", "delay", 20, "no"),
        ("N1", "2025-01-05", 32, 2, "pilot", "delay", 45, "no"),
        ("N1", "2025-01-09", 32, 3, "maintenance", "delay", 15, "no"),
        ("N2", "2025-01-20", 21, 4, "pilot", "cancellation", "", "no"),
        ("N2", "2025-03-02", 72, 5, "pilot", "diversion", "", "yes"),
        ("N2", "2025-04-03", 21, 6, "maintenance", "none", "", "no"),
    ]
    bench = Workbench(
        logbook=as_csv(entries),
        utilization=flying(date(2025, 1, 1), date(2025, 4, 4), ("N1", "N2")),
        aircraft="tail,model,engines\nN1,M,2\nN2,M,2\n",
    ).analyse("metrics")

    def metric(names, month, window=1, ata="all"):
        where = f"ata = '{ata}' AND month(month) = {month} AND window_months = {window}"
        return bench.rows(f"SELECT {names} FROM results.fleet_metrics WHERE {where}")[0]

    rates = "pilot_reports_per_1000_hours, pilot_reports_per_100_departures, maintenance_reports_per_1000_hours, dispatch_reliability"
    assert metric(rates, 1) == pytest.approx((3000 / 620, 300 / 248, 1000 / 620, 100 * (1 - 2 / 248)))
    assert metric(f"{rates}, status", 2) == (0, 0, 0, None, "no_records")
    assert metric("reports, dispatch_reliability, status", 3, ata="32") == (0, 100, "ok")
    assert metric(rates, 3, window=3) == pytest.approx((4000 / 1800, 400 / 720, 1000 / 1800, 100 * (1 - 2 / 720)))
    assert metric("reports, delays, cancellations", 1, ata="32") == (2, 1, 0)
    assert metric("shutdowns_per_1000_engine_hours, is_partial", 3, window=12) == (pytest.approx(1000 / 3600), True)
    assert [metric("is_partial, is_provisional", month) for month in (2, 3, 4)] == [
        (False, False),
        (False, True),
        (True, True),
    ]


def test_a_logbook_without_interruptions_is_not_perfectly_reliable():
    january = flying(date(2025, 1, 1), date(2025, 1, 31))
    bench = Workbench(logbook="tail,date,ata\nN1,2025-01-05,21\n", utilization=january).analyse("metrics")
    assert bench.rows("SELECT DISTINCT reports, dispatch_reliability, pilot_reports FROM results.fleet_metrics") == [
        (1, None, None)
    ]
