"""Two small fleets whose figures can be counted by hand, with records before, in and after November 2026."""

from datetime import date, timedelta

import pytest

from tests.support import as_csv, playground

TODAY = date(2026, 12, 14)
MODELS = {"EI-NAA": "A320-214", "EI-NAB": "A320-214", "EI-LWA": "A330-243"}
REMARK = '=1+1 <script>alert(1)</script> #panic("x") $a$ *b* Żółć Ωμέγα Двигатель'


def _records():
    days = [date(2025, 1, 1) + timedelta(days) for days in range((TODAY - date(2025, 1, 1)).days + 1)]
    flying = [(tail, day, *((10, 5) if "NA" in tail else (12, 2))) for tail in MODELS for day in days]
    # Each month each aircraft has four pilot reports on chapter 21, two by maintenance on 32, and a delay of 40 minutes.
    kinds = {2: "pilot", 6: "maintenance", 10: "pilot", 14: "pilot", 21: "maintenance", 27: "pilot"}
    logbook = [
        (f"{tail[-3:]}{day:%y%m%d}", tail, day, 21 if kinds[day.day] == "pilot" else 32, kinds[day.day])
        for tail in MODELS
        for day in days
        if day.day in kinds
    ]
    delays = [
        (tail, day, "delay", 40, "yes", 21, "no", "", "PACK FAULT") for tail in MODELS for day in days if day.day == 10
    ]
    delays += [
        ("EI-NAA", "2026-11-03", "delay", 90, "no", 53, "no", "", "BIRD STRIKE"),
        ("EI-NAA", "2026-11-04", "delay", 10, "yes", 32, "no", "", REMARK),
        ("EI-NAB", "2026-11-30", "cancellation", "", "yes", 32, "no", "", "BRAKE LEAK"),
        ("EI-LWA", "2026-11-28", "diversion", "", "yes", 72, "yes", "yes", "OIL LOSS"),
        ("EI-LWA", "2026-12-01", "turn_back", "", "yes", 27, "no", "yes", "DECEMBER FLAPS"),
    ]
    deferrals = [
        ("EI-NAA", day, day + timedelta(10), day + timedelta(4), "C", "21-51-01") for day in days if day.day == 2
    ] + [
        ("EI-NAB", "2026-11-10", "2026-11-20", "2026-12-02", "C", "21-52-01"),
        ("EI-NAB", "2026-11-27", "2026-12-07", "", "C", "21-53-01"),
        ("EI-NAB", "2026-11-21", "2026-12-01", "2026-11-30", "C", "32-41-01"),
        ("EI-NAB", "2026-12-06", "2026-12-16", "", "C", "32-42-01"),
        ("EI-LWA", "2026-11-27", "2027-03-27", "", "D", "21-61-01"),
    ]
    tables = {
        "aircraft": ("tail model engines", [(tail, model, 2) for tail, model in MODELS.items()]),
        "utilization": ("tail date flight_hours cycles", flying),
        "logbook": ("entry_id tail date ata reported_by", logbook),
        "interruptions": (
            "tail date interruption delay_minutes chargeable ata engine_shutdown etops description",
            delays,
        ),
        "deferrals": ("tail opened_on due_on closed_on category mel_item", deferrals),
        "targets": (
            "metric model ata alert_level target valid_from",
            [
                ("dispatch_reliability", "A320", "", "", 99.5, "2026-01-01"),
                ("pilot_reports_per_1000_hours", "A320", 21, 9, "", "2026-01-01"),
                ("pilot_reports_per_1000_hours", "A320", 21, 77, "", "2026-12-01"),
            ],
        ),
        "actions": (
            "action_id date description model ata",
            [
                ("CA-1", "2026-03-02", "Clean the packs", "A320", 21),
                ("CA-2", "2026-04-02", "Change the wide-body brakes", "A330", 32),
                ("CA-3", "2026-12-02", "A DECEMBER action", "A320", 32),
            ],
        ),
    }
    return {feed: as_csv([header.split(), *rows]) for feed, (header, rows) in tables.items()}


@pytest.fixture(scope="session")
def two_fleets(tmp_path_factory):
    project = playground(tmp_path_factory.mktemp("two-fleets")).put_feeds(_records())
    assert project.run(TODAY).status == "ok"
    return project


@pytest.fixture(scope="session")
def remark():
    return REMARK
