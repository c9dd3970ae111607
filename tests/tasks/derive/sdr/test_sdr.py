"""SDRs: the three forms, supplements, events and odometer slips."""

import csv
import io
import re
import shutil
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics.odometer import find_slips
from schemas import codes
from schemas.settings import ReadOptions
from tasks.derive.sdr.series import model_series
from tasks.ingest import pieces
from tests.support import Playground, as_csv, assert_same_tables, playground, reference, rows_of, sdr_rows
from tests.workbench import Workbench

NARRATIVE = "GAP <0.5 IN <BR> <SPAN X=1>AT 90° \u2013 R&R </P> &AMP; DONE"


def test_the_three_forms_give_the_same_report():
    report = {"discrepancy": NARRATIVE, "airframe_hours": 66576, "receiving_district_office": "02", "jasc_code": "0520"}
    header, row = sdr_rows(report | {"crack_length": "1.000"})
    cells = "".join(f"<td style='x'>{cell}</td>" for cell in row)
    web = f"<table>\r\n<thead><tr>{''.join(f'<th>{name}</th>' for name in header)}</tr></thead>\r\n<tr>\r\n{cells}</tr></table>"
    web = web.encode().replace("\u2013".encode(), b"\x96")
    lost = {"airframe_hours": "66576.0", "receiving_district_office": "2", "jasc_code": "520", "crack_length": "1.0"}
    yearly = {"difficulty_date": "05/13/2025", "submitted_at": "2025-05-20T09:09:33.557-05:00", "crack_length": 1}
    first, *others = [
        rows_of(form).drop("line") for form in (web, as_csv(sdr_rows(report | lost)), as_csv(sdr_rows(report | yearly)))
    ]
    assert all(first.equals(other) for other in others)
    assert first.select("discrepancy", "tail", "submitted_at", "ata_name").row(0) == (
        NARRATIVE,
        "N101TS",
        datetime(2025, 5, 20, 9, 9, 33),
        "Time limits and checks",
    )


def test_the_faas_month_first_dates_ignore_a_project_wide_setting():
    rows = rows_of(as_csv(sdr_rows({"difficulty_date": "01/02/2025", "submitted_at": ""})), date_order="dmy")
    assert rows["difficulty_date"].item().month == 1


def test_codes_become_words_and_unknown_ones_are_kept():
    rows = rows_of(
        as_csv(
            sdr_rows(
                {"precautionary_procedure_a": "E", "precautionary_procedure_c": "A", "stage_of_operation_code": "ZZ"}
            )
        )
    )
    assert rows.select("precautionary_procedures", "is_unscheduled_landing", "stage_of_operation").row(0) == (
        "engine shutdown; unscheduled landing",
        True,
        "code ZZ",
    )


@pytest.mark.parametrize("slot", "abcd")
def test_each_procedure_slot_counts(slot):
    report = {"precautionary_procedure_a": "K", f"precautionary_procedure_{slot}": "A", "stage_of_operation_code": "CR"}
    bench = Workbench(sdr=as_csv(sdr_rows(report)))
    assert bench.value("SELECT is_unscheduled_landing FROM core.sdr_events") is True


@pytest.mark.parametrize(
    ("name", "meanings"),
    [
        ("precautionary_procedure", codes.PRECAUTIONARY_PROCEDURES),
        ("stage_of_operation", codes.STAGES),
        ("nature_of_condition", codes.NATURES_OF_CONDITION),
        ("how_discovered", codes.HOW_DISCOVERED),
    ],
)
def test_every_code_of_the_faas_has_a_meaning(name, meanings):
    with reference(f"sdr-codes/{name}.csv").open() as listed:
        assert {row["code"] for row in csv.DictReader(listed)} <= meanings.keys()


@pytest.mark.parametrize(
    ("series", "model_codes"),
    [
        ("737-900ER", ["737924ER", "737990ER", "7379GPER", "B737-924ER"]),
        ("737-800", ["737823", "7378H4", "737823W"]),
        ("767-300ER", ["767323ER", "767332ER"]),
        ("A321-200N", ["A321271N", "A321271NX", "A321253NX"]),
        ("EMB145LR", ["EMB145LR"]),
    ],
)
def test_model_codes_with_suffixes_fall_into_one_series(series, model_codes):
    assert {model_series(code) for code in model_codes} == {series}


def test_a_report_submitted_before_it_happened_is_doubted(project):
    project.put("sdr.csv", as_csv(sdr_rows({}, {"difficulty_date": "6/13/2025"}))).load()
    assert [line for _, line, _ in project.warnings("submitted_before_it_happened")] == [3]


def test_supplements_link_and_reports_fold_into_events():
    landing = {"precautionary_procedure_a": "A", "stage_of_operation_code": "CL", "jasc_code": "2100"}
    later = {"submitted_at": "6/1/2025 8:00:00"}
    reports = sdr_rows(
        landing | {"discrepancy": "**SUPPLEMENTAL REPORT WILL BE SUBMITTED**"},
        later | {"discrepancy": "**SUPPLEMENTAL REPORT FOR (TEST0001): FIXED", "jasc_code": "3610", "tail": "102TS"},
        {"tail": "102TS", "discrepancy": "SEE ALSO TEST0001", "submitted_at": "5/14/2025 8:00:00"},
        landing | {"tail": "103TS"},
        landing | later | {"tail": "103TS", "control_number": "TEST0004S"},
        {"tail": "", "discrepancy": "SUPPLEMENTAL REPORT FOR (TEST9999)"},
        {"tail": ""},
    )
    bench = Workbench(sdr=as_csv(reports)).analyse("sdr_trends")
    assert bench.rows("SELECT control_number, superseded_by FROM core.sdr WHERE superseded_by NOTNULL ORDER BY 1") == [
        ("TEST0001", "TEST0002"),
        ("TEST0004", "TEST0004S"),
    ]
    assert bench.rows("SELECT tail, kind, ata, reports FROM core.sdr_events ORDER BY ALL") == [
        ("N102TS", "unscheduled_landing", "36", 3),
        ("N103TS", "unscheduled_landing", "21", 2),
        (None, "maintenance", "25", 1),
        (None, "maintenance", "25", 1),
    ]
    assert bench.rows("SELECT sum(reports), sum(events), sum(unscheduled_landings) FROM results.sdr_monthly") == [
        (7, 4, 2)
    ]


@given(st.lists(st.integers(1, 30), min_size=5, max_size=60), st.data())
def test_one_wrong_digit_is_the_only_slip(gaps, data):
    day = np.cumsum(gaps).astype(float)
    reading = 50_000 + 9 * day
    wrong = data.draw(st.integers(0, len(day) - 1))
    reading[wrong] *= data.draw(st.sampled_from([10, 0.1]))
    assert np.flatnonzero(find_slips(np.zeros(len(day), dtype=int), day, reading, 24)).tolist() == [wrong]


def test_two_readings_that_disagree_are_both_doubted():
    assert find_slips(np.array([0, 0, 1]), np.array([0.0, 30, 31]), np.array([5000.0, 500, 9]), 24).tolist() == [
        True,
        True,
        False,
    ]


NARRATIVES = "SELECT control_number, discrepancy FROM core.sdr"
COUNTS = "SELECT count(*), count(*) FILTER (is_unscheduled_landing) FROM core.sdr"


def narratives_in(name):
    """Read another way: by the csv module, or as the first and last cells of each line of the web export."""
    data = reference(f"sdr/{name}").read_bytes()
    if name.endswith(".csv"):
        return {row[0]: row[-1].strip() for row in list(csv.reader(io.StringIO(data.decode(), newline="")))[1:]}
    text = data.decode(errors="surrogateescape").replace("\udc96", "\u2013").replace("\udca0", "\xa0")
    rows = [row.split("text-align:left;'>") for row in text.split("</td></tr>")[:-1]]
    return {row[1].partition("<")[0]: row[-1].replace("\r\n", "\n").strip() for row in rows}


def test_the_real_files_together(real_sdrs, tmp_path):
    assert real_sdrs.rows(COUNTS) == [(7220, 370)]
    assert real_sdrs.rows("SELECT count(DISTINCT tail), count(*) FILTER (ata = '53') FROM core.sdr") == [(1183, 2796)]
    assert real_sdrs.value("SELECT sum(unscheduled_landings) FROM results.sdr_monthly") == 267
    assert real_sdrs.rows("SELECT sum(rows_read), sum(rows_loaded), sum(rows_duplicate) FROM audit.files") == [
        (9034, 7220, 1814)
    ]
    slips = "SELECT DISTINCT airframe_hours FROM core.sdr WHERE is_odometer_slip AND tail IN ('N804SY', 'N808SY') ORDER BY 1"
    assert real_sdrs.rows(slips) == [(67,), (69951,), (730731,)]
    assert real_sdrs.value("SELECT bool_and(is_estimated) FROM results.exposure")
    assert real_sdrs.value("SELECT bool_and(is_estimated) FROM results.sdr_rates WHERE status = 'ok'")
    assert real_sdrs.value("SELECT max(flight_hours / days) FROM results.exposure WHERE days > 27") < 24
    assert real_sdrs.rows("SELECT min(month)::VARCHAR, max(month)::VARCHAR FROM results.exposure") == [
        ("2025-01-01", "2025-07-01")
    ]

    again = Playground(shutil.copytree(real_sdrs.root, tmp_path / "again"))
    again.load()
    assert_same_tables(again.tables("core"), real_sdrs.tables("core"))


@pytest.mark.parametrize(
    ("name", "reports", "landings", "events"),
    [
        ("web-query-2025-05.xls", 901, 60, 47),
        ("web-query-2025-06.xls", 913, 57, 38),
        ("resaved-2025-jan-jul.csv", 7220, 370, 267),
    ],
)
@pytest.mark.slow
def test_each_real_file_alone_keeps_its_counts_and_narratives(tmp_path, name, reports, landings, events):
    alone = playground(tmp_path).put(name, reference(f"sdr/{name}")).load()
    assert alone.rows(COUNTS) == [(reports, landings)]
    assert alone.value("SELECT count(*) FROM core.sdr_events WHERE is_unscheduled_landing") == events
    assert dict(alone.rows(NARRATIVES)) == narratives_in(name)


@pytest.mark.slow
def test_a_single_month_of_real_reports_makes_a_whole_night(project):
    assert project.put("may.xls", reference("sdr/web-query-2025-05.xls")).run().exit_code == 0


def test_no_narrative_is_shorter_for_having_come_twice(real_sdrs):
    kept = dict(real_sdrs.rows(NARRATIVES))
    for path in reference("sdr").iterdir():
        for number, narrative in narratives_in(path.name).items():
            assert len(re.sub("[^!-~]", "", kept[number])) >= len(re.sub("[^!-~]", "", narrative))


@pytest.mark.slow
def test_a_large_file_read_in_pieces_equals_one_read_whole(tmp_path, monkeypatch):
    reports = [
        {"discrepancy": f"LINE ONE\r\nLINE, TWO {index}", "tail": index} if index % 3 else {} for index in range(1, 120)
    ]
    reports[100] = {"difficulty_date": "never"}
    whole, cut = (
        playground(tmp_path / name).put("a.csv", as_csv(sdr_rows(*reports), lineterminator="\r\n")) for name in "ab"
    )
    whole.load()
    monkeypatch.setattr(pieces, "PIECE_BYTES", 3000)
    assert len(pieces.stretches_of((cut.root / "inbox/a.csv").read_bytes(), ReadOptions())) > 5
    cut.load()
    assert_same_tables(cut.tables("core"), whole.tables("core"))
    for audit in (
        "FROM audit.records ORDER BY line",
        "FROM audit.quarantine",
        "SELECT rows_read, rows_loaded FROM audit.files",
    ):
        assert cut.rows(audit) == whole.rows(audit)


def test_the_real_maxes_are_those_of_their_batches(real_sdrs):
    """American's were built as serials 44446 to 44512, and from 67989. Sun Country writes 7378, and has none."""
    americans = """
        SELECT DISTINCT f.model, s.model_series, aircraft_serial_number::INT > 44000 FROM core.fleet f JOIN core.sdr s USING (tail)
        WHERE f.operator = 'AALA' ORDER BY 1
    """
    assert real_sdrs.rows(americans) == [("737-8", "737-8", True), ("737-800", "737-800", False)]
    assert real_sdrs.rows("SELECT DISTINCT model FROM core.fleet WHERE operator IN ('SCNA', '4TXA')") == [("737-800",)]
    assert (
        real_sdrs.value(
            "SELECT count(*) FROM core.sdr WHERE operator = 'SWAA' AND (model = '7378') <> (model_series = '737-8')"
        )
        == 0
    )
    assert any("N839SY" in reason for _, _, reason in real_sdrs.warnings("model_in_doubt"))
    assert real_sdrs.rows("FROM core.reissues") == []
