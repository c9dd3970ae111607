"""Narratives: chronic defects, suggested codes, and common complaints and fixes."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from analytics.text.likeness import IS_ALIKE, SAME_COMPLAINT
from onwing.simulation import truth
from onwing.simulation.watched_fleet import CHAPTER_SHARES
from onwing.simulation.write_ups import draw_faults, write_up
from tasks.subjects.narratives.terms import wordings_of, words_of
from tests.support import AS_OF, playground
from tests.workbench import Workbench

pytestmark = pytest.mark.slow

CHRONIC = [
    (24, "21", "LH PRECOOLER LEAKING", "RESET"),
    (17, "36", "L/H PRECOLER LEAK", "ADJUSTED CLAMP"),
    (9, "75", "Crew reports no 1 precooler seeping", "NFF"),
    (2, None, "LEFT PRECOOLER LEAKS AGAIN", "REPLACED PRECOOLER IAW AMM"),
]


def entries_of(tail, rows):
    dated = [(tail, AS_OF - timedelta(days=ago), *rest) for ago, *rest in rows]
    schema = {"tail": pl.String, "date": pl.Date} | dict.fromkeys(
        ("ata", "discrepancy", "corrective_action"), pl.String
    )
    return pl.DataFrame(dated, schema, orient="row")


def background(count=6000):
    random = np.random.default_rng(5)
    chapters = pl.Series("ata", random.choice(list(CHAPTER_SHARES), count))
    days = [AS_OF - timedelta(days=int(ago)) for ago in random.integers(0, 360, count)]
    placed = pl.DataFrame(
        {"tail": [f"N{100 + tail}" for tail in random.integers(0, 30, count)], "date": days, "ata": chapters}
    )
    return placed.hstack(write_up(draw_faults(chapters, random), random))


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    sides = [
        (ago, "30", f"{side} WIPER STUCK", "CLEANED")
        for ago, side in ((20, "LH"), (15, "RH"), (9, "LEFT"), (3, "RIGHT"))
    ]
    planted = [
        entries_of("N101", CHRONIC),
        entries_of("N102", sides),
        entries_of("N103", [(ago, "53", "REPETITIVE INSPECTION OF DENT CARRIED OUT", None) for ago in range(0, 30, 3)]),
        entries_of("N104", [(40, "52", "WEATHER RADAR INOP", "REPLACED WEATHER RADAR")]),
        *[entries_of(f"N{110 + ago}", [(3 * ago, "25", "BEDBUGS IN CREW BUNK", "FUMIGATED")]) for ago in range(9)],
        *[
            entries_of(
                f"N{120 + tail}",
                [(200, "38", "POTABLE WATER PUMP INOP", "RESET"), (190, "38", "POTABLE WTR PMP FAIL", "REPLACED PUMP")],
            )
            for tail in range(8)
        ],
    ]
    removal = (
        f"part_number,serial_number,tail,removed_on,removal_type,hours\nPC-9,1,N101,{AS_OF - timedelta(days=2)},U,900\n"
    )
    project = playground(tmp_path_factory.mktemp("written")).put("log.csv", pl.concat([background(), *planted]))
    actions = f"action_id,date,description,tail,ata,owner\nA,{AS_OF},New precooler,N101,36,Line\n"
    project.put("removals.csv", removal).put("actions.csv", actions).run()
    return project


def test_a_fault_under_four_codes_is_one_alert_with_its_timeline(written):
    defect = written.one("FROM results.chronic_defects WHERE tail IN ('N101', 'N102', 'N103')")
    assert [defect[name] for name in ("tail", "entries", "position", "chapters", "parts_changed")] == [
        "N101",
        4,
        "left",
        "21, 36, 75",
        "PC-9",
    ]
    assert defect["fixes_tried"] == "reset; adjusted clamp; tested with no fault found; replaced precooler"
    records = "SELECT summary FROM results.alert_records JOIN results.alerts USING (alert_id) WHERE subject = 'N101' ORDER BY date"
    assert written.rows(records) == [(text,) for _, _, text, _ in CHRONIC]
    assert written.rows("SELECT owner, is_in_hand FROM results.alerts WHERE subject = 'N101'") == [("Line", True)]


def test_an_uncoded_entry_gets_a_suggestion_and_a_recorded_code_stays(written):
    codes = "results.narrative_codes JOIN core.logbook USING (record_key)"
    suggested = f"SELECT ata, recorded_ata, suggested_ata, is_likely_miscoded FROM {codes}"
    assert written.rows(f"{suggested} WHERE ata IS NULL") == [(None, None, "36", None)]
    assert written.rows(f"{suggested} WHERE ata = '52' AND discrepancy LIKE 'WEATHER%'") == [("52", "52", "34", True)]
    flagged = written.frame(f"SELECT discrepancy FROM {codes} WHERE is_likely_miscoded")["discrepancy"]
    planted = {CHRONIC[0][2], CHRONIC[2][2], "WEATHER RADAR INOP"}
    assert planted <= set(flagged)
    assert len(flagged) - len(planted) <= 6000 / 1000


def test_complaints_are_ranked_and_a_reset_is_seen_not_to_hold(written):
    assert written.rows("SELECT entries, tails FROM results.common_complaints WHERE ata = '38'") == [(16, 8)]
    fixes = "SELECT fix, judged, held FROM results.common_fixes WHERE ata = '38' ORDER BY fix"
    assert written.rows(fixes) == [("replaced pump", 8, 8), ("reset", 8, 0)]


def test_new_wording_is_noted_once(written):
    assert written.rows("SELECT complaint, tails, is_new FROM results.rising_wording") == [
        ("BEDBUGS IN CREW BUNK", 9, True)
    ]


def test_a_logbook_without_codes_loads_and_a_later_code_doubles_nothing(project):
    summary = project.put(
        "log.csv", "tail,date,discrepancy\nN1,2025-12-01,Smell in cabin\nN1,2025-12-02,<b>Brake</b> worn\n"
    ).run()
    assert project.rows("SELECT DISTINCT status, suggested_ata FROM results.narrative_codes") == [
        ("too_little_to_learn", None)
    ]
    assert any("too little to learn from" in finding.text for finding in summary.findings)
    project.put("later.csv", "tail,date,ata,discrepancy\nN1,2025-12-01,21,Smell in cabin\nN1,2025-12-03,,\n").load()
    assert project.rows("SELECT ata FROM core.logbook ORDER BY date") == [("21",), (None,)]
    assert "neither ata nor discrepancy" in project.value("SELECT reason FROM audit.quarantine")


@pytest.mark.parametrize("characters_learnt", [100, 1000])
def test_real_reports_are_coded_as_their_reporters_did(real_sdrs, characters_learnt):
    reports = real_sdrs.frame("""
        SELECT coalesce(tail, 'N1') AS tail, difficulty_date AS date, control_number AS entry_id, jasc_code AS ata, discrepancy,
            ata AS chapter, difficulty_date >= '2025-06-01' AS is_later FROM core.sdr ORDER BY entry_id
    """)
    length = pl.when("is_later").then(100).otherwise(characters_learnt)
    logbook = reports.select(
        "tail",
        "date",
        "entry_id",
        pl.col("discrepancy").str.slice(0, length),
        ata=pl.when(~pl.col("is_later")).then("ata"),
    )
    bench = Workbench(logbook=logbook).analyse("narrative_codes")
    suggested = bench.frame(
        "SELECT entry_id, c.* FROM results.narrative_codes c JOIN core.logbook USING (record_key) WHERE ata IS NULL"
    )
    scored = suggested.join(reports, on="entry_id").sort("confidence", "entry_id", descending=True, nulls_last=True)
    is_right = scored["suggested_ata"].eq_missing(scored["chapter"])
    print(
        f"right: {is_right.mean():.4f}; of the most confident four fifths: {is_right[: 4 * len(is_right) // 5].mean():.4f}"
    )
    assert len(is_right) == 2070
    assert is_right.mean() >= 0.89
    assert is_right[: 4 * len(is_right) // 5].mean() >= 0.97
    for fifth in scored.with_columns(is_right=is_right).iter_slices(414):
        assert fifth["confidence"].mean() == pytest.approx(fifth["is_right"].mean(), abs=0.05)
    sections = scored.drop_nulls("suggested_section")
    assert (sections["suggested_ata"] + sections["suggested_section"] == sections["ata"]).mean() >= 0.85


def test_the_simulated_chronic_fault_is_found_whole(airline):
    found = airline.one(
        f"FROM results.chronic_defects WHERE is_current AND wording LIKE '%{truth.CHRONIC_THING[-5:]}%'"
    )
    assert set(found["chapters"].split(", ")) >= set(truth.CHRONIC_CHAPTERS)


def test_a_chronic_defect_keeps_its_alert_as_its_entries_change(project):
    def alerts():
        return project.rows("SELECT alert_id, state, ata FROM results.alerts WHERE subject = 'N101'")

    def night(days_on, name, rows):
        project.put(name, entries_of("N101", rows)).run(AS_OF + timedelta(days=days_on))

    project.put("log.csv", background())
    night(0, "first.csv", CHRONIC)
    [(alert_id, state, ata)] = alerts()
    assert (state, ata) == ("new", "21")
    night(1, "late.csv", [(30, "36", "LH PRECOOLER LEAK", "RESET"), (0, "36", "LH PRECOOLER LEAK", "RESET")])
    assert alerts() == [(alert_id, "continuing", "36")]


@pytest.mark.parametrize(("other", "is_same"), [("BROKEN", True), ("LEAKING", False)])
def test_what_one_calls_cracked_the_next_may_call_broken(other, is_same):
    texts = pl.Series(["WIPER ARM CRACKED", f"WIPER ARM {other}"])
    wordings = wordings_of(texts, words_of(texts), pl.Series(["30", "30"]))
    ((_, _, grades),) = wordings.pairs(np.array([0]), np.array([1]))
    assert IS_ALIKE[SAME_COMPLAINT, grades].tolist() == [is_same]
