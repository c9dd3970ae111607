"""XML files of records are read as tables, or refused by name."""

from datetime import date
from xml.sax.saxutils import escape

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tasks.ingest import limits
from tests.support import notes_on, read, refusal, values_of

DAY = date(2025, 3, 13)


def tags(**values):
    return "".join(f"<{tag}>{value}</{tag}>" for tag, value in values.items())


def defect(ata, more="", **values):
    return f"<Defect>{tags(Date=DAY, ATA=ata, **values)}{more}</Defect>\n"


def log(*defects):
    return f'<?xml version="1.0" encoding="UTF-16"?>\n<Log>\n{"".join(defects)}</Log>\n'


PLAIN = log(defect(32, Tail="N1"), defect(33, Tail="N1"))
FORMS = {
    "elements": PLAIN,
    "utf-16": PLAIN.encode("utf-16"),
    "one line without a declaration": PLAIN.partition("\n")[2].replace("\n", ""),
    "a namespace": PLAIN.replace("<Log>", '<Log xmlns="urn:x">'),
    "a root that starts like a tag of HTML": PLAIN.partition("\n")[2].replace("Log>", "Headers>"),
    "attributes": log(*(f'<row tail="N1" date="{DAY}" ata="{ata}"/>' for ata in (32, 33))),
    "fields named by attribute": log(
        *(
            f'<row><field name="tail">N1</field><field name="date">{DAY}</field><field name="ata">{ata}</field></row>'
            for ata in (32, 33)
        )
    ),
    "segments": log(*(defect(ata, f"<Id>{tags(Tail='N1')}</Id>") for ata in (32, 33))),
    "the tail around its defects": log(f'<Aircraft tail="N1">{defect(32)}{defect(33)}</Aircraft><Aircraft tail="N2"/>'),
    "the date of the export on top": log(tags(Date="2026-01-01", Tail="N1"), defect(32), defect(33)),
    "escaped names": PLAIN.replace("Tail>", "Tail_x0020_Number>"),
    "a schema in front": PLAIN.replace(
        "<Log>",
        '<Log><s:schema xmlns:s="http://www.w3.org/2001/XMLSchema"><s:element name="a"/><s:element name="b"/></s:schema>',
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_repeated_elements_are_rows(form):
    assert values_of(FORMS[form], "tail", "date", "ata") == [("N1", DAY, "32"), ("N1", DAY, "33")]


def test_one_record_is_a_table():
    assert values_of(log(defect(32, Tail="N1")), "ata") == [("32",)]


def test_a_bad_record_is_named_by_its_line():
    (outcome,) = read(log(defect(32, Tail="N1"), defect(33, Tail="")))
    assert outcome.validated.quarantine["line"].to_list() == [4]


def test_a_list_inside_a_record_neither_doubles_nor_loses_it():
    parts = "<Part><Number>A</Number></Part><Part><Number>B</Number></Part>"
    content = log(defect(32, parts, Tail="N1"), defect(33, Tail="N1"))
    assert values_of(content, "ata", "part_number") == [("32", "A; B"), ("33", None)]
    assert "<Part Number> comes several times" in notes_on(content)["repeated_elements"]


def test_each_list_is_a_table():
    defects = defect(32, Discrepancy="TYRE CUT") + defect(33, Discrepancy="LIGHT OUT")
    fleet = [f"<Aircraft>{tags(Tail=tail, Model='A320')}{defects}</Aircraft>" for tail in ("N1", "N2")]
    assert [
        (outcome.part, outcome.recognition.feed.name, outcome.validated.rows.height) for outcome in read(log(*fleet))
    ] == [
        ("Aircraft", "aircraft", 2),
        ("Defect", "logbook", 4),
    ]


def test_a_unit_in_an_attribute_is_the_headers():
    content = log(f'<Day>{tags(Tail="N1", Date=DAY)}<FlightTime unit="min">90</FlightTime></Day>')
    assert values_of(content, "flight_hours") == [(1.5,)]


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (log(tags(Event=tags(QQA=1, QQB=2)) * 2), "(QQA, QQB) matches no feed"),
        (PLAIN[:-30], "line 4 is cut-off or damaged XML"),
        ('<!DOCTYPE a [\n<!ENTITY e "x">]><a><b>&e;</b></a>', "line 2 declares an XML entity"),
        ("<a>" * 51 + "</a>" * 51, "deeper than the limit of 50"),
        (log(*(f"<t{number}/>" for number in range(1001))), "over the limit of 1,000"),
    ],
    ids=["unknown tags", "cut off", "entities", "too deep", "too wide"],
)
def test_other_xml_is_refused(content, said):
    assert said in refusal(content)


def test_too_many_elements_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_XML_ELEMENTS", 5)
    assert "limit of 5 XML elements" in refusal(PLAIN)


def test_a_fault_tree_in_the_inbox_is_pointed_to_its_folder():
    (outcome,) = read('<?xml version="1.0"?><opsa-mef><model-data/></opsa-mef>')
    assert outcome.status == "ignored"
    assert "fault-trees" in outcome.message


def test_xhtml_is_a_web_page():
    rows = f"<tr><th>tail</th><th>date</th><th>ata</th></tr><tr><td>N1</td><td>{DAY}</td><td>32</td></tr>"
    assert values_of(f'<?xml version="1.0"?>\n<html><body><table>{rows}</table></body></html>', "ata") == [("32",)]


@settings(max_examples=20)
@given(st.lists(st.text("ab <>&\"'é\n", max_size=10).map("X{}X".format), min_size=1, max_size=4))
def test_any_texts_come_back(texts):
    content = log(*(defect(32, Tail="N1", Discrepancy=escape(text)) for text in texts))
    assert values_of(content, "discrepancy") == [(text,) for text in texts]


@settings(max_examples=30)
@given(st.integers(1, len(PLAIN) - 2))
def test_a_file_cut_anywhere_is_never_loaded(end):
    assert [outcome.status for outcome in read(PLAIN[:end])] != ["loaded"]
