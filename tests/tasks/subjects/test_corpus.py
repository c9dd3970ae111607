"""The narratives read the same defects that the rates count."""

from tasks.facts.events import in_service_events
from tasks.subjects.narratives.corpus import load_corpus
from tests.support import as_csv, sdr_rows
from tests.workbench import Workbench


def test_a_landing_that_the_logbook_has_under_another_chapter_is_read_once():
    logbook = "entry_id,tail,date,ata,interruption,discrepancy\n1001,N1,2025-05-13,29,diversion,HYDRAULIC LEAK\n"
    in_flight = {"tail": "N1", "stage_of_operation_code": "CL", "jasc_code": "3210", "discrepancy": "GEAR STUCK DOWN"}
    landing, later = {"precautionary_procedure_a": "A"}, {"difficulty_date": "2025-05-18"}
    bench = Workbench(logbook=logbook, sdr=as_csv(sdr_rows(in_flight | landing, in_flight | later)))
    with bench.inputs() as inputs:
        read, counted = load_corpus(inputs).entries, in_service_events(inputs, "is_defect")
    assert read["record_key"].to_list() == counted["record_key"].to_list() == ["N1|1001", "TEST0002"]
