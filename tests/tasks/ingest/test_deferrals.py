"""Registers of deferrals are known by their headers' words, and logbooks are not taken for them."""

from datetime import date

import pytest

from tests.support import notes_on, read, refusal, values_of

_CELLS = {
    "tail": ("EI-AAA", "EI-AAB", "EI-AAC"),
    "deferral_id": ("250117", "250118", "250119"),
    "mel_item": ("36-11-01", "25-20-02A", "33-40-01"),
    "category": ("C", "D", "B"),
    "opened_on": ("2025-11-03", "2025-11-04", "2025-11-05"),
    "due_on": ("2025-11-13", "2026-03-04", "2025-11-08"),
    "closed_on": ("2025-11-20", "", "2025-11-06"),
    "extended": ("Y", "N", "N"),
    "extended_to": ("2025-11-23", "", ""),
    "entry_id": ("TL7001", "TL7002", "TL7003"),
    "description": ("BLEED FAULT", "SEAT BROKEN", "LANDING LIGHT OUT"),
    "ata": ("36", "25", "33"),
    "status": ("Closed", "Open", "Closed"),
    "action": ("VALVE REPLACED", "", "LAMP REPLACED"),
    "station": ("DUB", "LHR", "DUB"),
}
_REGISTERS = [
    "Deferral No=deferral_id,Reg=tail,MEL Ref=mel_item,Category=category,Date Raised=opened_on,Due Date=due_on,"
    "Date Cleared=closed_on,Extended=extended,Log Ref=entry_id,Description=description",
    "A/C=tail,ADD No=deferral_id,Date Opened=opened_on,Defect=description,MEL Item=mel_item,Cat=category,"
    "Expiry Date=due_on,Closed Date=closed_on,Rectification=action,Station=station,Tech Log Page=entry_id",
    "HIL #=deferral_id,Aircraft=tail,Deferred On=opened_on,ATA=ata,Discrepancy=description,Expires=due_on,Status=status",
    "AC=tail,DMI_NUMBER=deferral_id,MEL_NUMBER=mel_item,MEL_CATEGORY=category,DEFER_DATE=opened_on,DEFER_TO_DATE=due_on,"
    "RESOLVED_DATE=closed_on",
    "Tail=tail,MEL/CDL=mel_item,Repair Category=category,Open Date=opened_on,Close Date=closed_on",
    "Registration=tail,CDL Reference=mel_item,Date=opened_on,Details=description,Date Rectified=closed_on",
    "Ship=tail,NEF Control No=deferral_id,Date Deferred=opened_on,Item Description=description,Repair By=due_on",
    "Reg=tail,Raised=opened_on,Rectification Interval=category,Original Due Date=due_on,RIE=extended,"
    "Extended To=extended_to,Cleared=closed_on,Defect Description=description",
    "Reg=tail,Hold Item=deferral_id,Issue Date=opened_on,MEL=mel_item,Limit Date=due_on,New Due Date=extended_to,"
    "Closing Date=closed_on,Work Order=entry_id",
    "Kennzeichen=tail,Datum=opened_on,MEL=mel_item,Kategorie=category,Fällig am=due_on,Behoben am=closed_on",
    "Matrícula=tail,Fecha apertura=opened_on,Ref MEL=mel_item,Categoría=category,Vencimiento=due_on,Fecha cierre=closed_on",
    "tail=tail,opened_on=opened_on,due_on=due_on,closed_on=closed_on,category=category,mel_item=mel_item,"
    "extended=extended,entry_id=entry_id",
    "tail=tail,opened_on=opened_on,closed_on=closed_on",
    "tail=tail,opened_on=opened_on,category=category",
    "tail=tail,opened_on=opened_on,due_on=due_on",
]


@pytest.mark.parametrize("layout", _REGISTERS, ids=lambda layout: layout[:40])
def test_a_register_is_known_by_its_words(layout):
    headers, names = zip(*(column.split("=") for column in layout.split(",")), strict=True)
    lines = [headers, *zip(*(_CELLS[name] for name in names), strict=True)]
    (outcome,) = read("".join(",".join(line) + "\n" for line in lines))
    assert outcome.status == "loaded", outcome.message
    first = outcome.validated.rows.row(0, named=True)
    stored = [name for name in names if name not in ("tail", "status", "action", "station")]
    expected = {name: _CELLS[name][0] for name in stored} | ({"extended": "True"} if "extended" in names else {})
    assert {name: str(first.get(name)) for name in stored} == expected


def _logbook(header, usual, deferred):
    rows = [
        f"EI-AAA,{9000 + n},2025-11-{1 + n:02},21,PACK FAULT,{deferred if n % 4 == 0 else usual}\n" for n in range(12)
    ]
    return f"Reg,Defect No,Date Raised,ATA,Description,{header}\n" + "".join(rows)


@pytest.mark.parametrize(
    ("header", "usual", "deferred"),
    [
        ("MEL,Status,Resolved Date", ",CLOSED,2025-11-20", "C,OPEN,"),
        ("Deferral No,MEL Ref,MEL Cat,Due Date,Date Cleared", ",,,,2025-11-20", "M17,21-52-01,C,2025-11-30,"),
        ("Deferred,Due Date,Closed Date", "N,2025-11-30,2025-11-20", "Y,2025-11-30,"),
        ("Category,Due Date,Closed Date", "Pilot,2025-11-30,2025-11-20", "Cabin,2025-11-30,"),
        ("Category,Closed Date", "A,2025-11-20", "B,"),
        ("MEL Ref,Due Date,Closed Date", "N/A,-,2025-11-20", "21-52-01,2025-11-30,"),
    ],
)
def test_a_logbook_with_a_deferrals_columns_stays_a_logbook(header, usual, deferred):
    assert len(values_of(_logbook(header, usual, deferred), "discrepancy")) == 12


def test_a_logbook_of_one_deferred_defect_stays_a_logbook():
    content = (
        "DEFECT_TYPE,DEFECT,AC,REPORTED_DATE,CHAPTER,DEFECT_DESCRIPTION,RESOLUTION_DESCRIPTION,MEL,STATUS,RESOLVED_DATE\n"
        "PILOT,100017,EI-AAA,11/13/2025,36,BLEED FAULT,VALVE REPLACED,C,CLOSED,11/20/2025\n"
    )
    assert values_of(content, "discrepancy", "deferred") == [("BLEED FAULT", True)]


def test_a_status_closes_extends_or_deletes_an_item():
    rows = "".join(f"N1,D{n},2025-11-03,{status}\n" for n, status in enumerate(("Open", "Extended", "Cleared", "Void")))
    assert values_of("Reg,Deferral No,Date Deferred,Status\n" + rows, "is_closed", "extended", "is_deleted") == [
        (False, None, None),
        (False, True, None),
        (True, None, None),
        (None, None, True),
    ]


def test_the_chapter_follows_from_the_mel_item():
    content = "Reg,MEL Ref,Date Raised,Due Date\nN1,MEL 36-11-01A,2025-11-03,2025-11-13\n"
    assert values_of(content, "ata") == [("36",)]


@pytest.mark.parametrize(
    ("opened", "due", "expected"),
    [("02/11/2025", "12/11/2025", date(2025, 11, 2)), ("02/01/2025", "02/11/2025", date(2025, 2, 1))],
)
def test_the_repair_interval_settles_day_and_month(opened, due, expected):
    content = f"Reg,MEL Ref,Category,Date Raised,Due Date\nN1,36-11-01,C,{opened},{due}\n"
    assert values_of(content, "opened_on") == [(expected,)]
    assert notes_on(content) == {}


def test_dates_that_nothing_settles_are_refused():
    assert "date_order" in refusal("Reg,MEL Ref,Category,Date Raised,Due Date\nN1,36-11-01,A,02/11/2025,07/11/2025\n")


def test_an_item_closed_before_it_was_opened_is_quarantined():
    (outcome,) = read(
        "Reg,MEL Ref,Date Raised,Date Cleared\nN1,36-11-01,2025-11-13,2025-11-03\nN1,21-11-01,2025-11-13,\n"
    )
    assert outcome.validated.quarantine["reason"].str.contains("closed_on is before opened_on").to_list() == [True]
