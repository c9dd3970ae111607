"""Words, places and likeness, by hand and by property."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics.text.likeness import IS_ALIKE, SAME_COMPLAINT
from analytics.text.spelling import corrections
from tasks.subjects.narratives.fixes import fixes_of
from tasks.subjects.narratives.terms import is_routine, with_complaint_and_fix, wordings_of, words_of


def parsed(*texts):
    entries = with_complaint_and_fix(
        pl.DataFrame({"text": texts, "action": None}, dict.fromkeys(("text", "action"), pl.String))
    )
    return entries, words_of(entries["complaint"])


def alike_pairs(*texts, way=SAME_COMPLAINT):
    entries, words = parsed(*texts)
    rows = np.arange(len(texts))
    batches = wordings_of(entries["complaint"], words, pl.Series([None] * len(texts), dtype=pl.String)).pairs(
        rows, rows
    )
    return {
        (int(one), int(other))
        for batch in batches
        for one, other, grade in zip(*batch, strict=True)
        if IS_ALIKE[way, grade]
    }


def test_short_forms_slips_and_filler_come_to_the_same_words():
    _, words = parsed(
        "Crew reports L/H hyd pmp U/S again", "LEFT HYDRALIC PUMPS NOT WORKING", "no 1 hydraulic pump inop"
    )
    assert words.group_by("row").agg("word")["word"].to_list() == [["HYDRAULIC", "PUMP", "FAIL"]] * 3


def test_a_slip_goes_to_a_far_commoner_word_only():
    assert corrections({"PRECOOLER": 40, "PRECOLER": 1, "PRECOOELR": 2, "SLAT": 30, "SEAT": 90}) == dict.fromkeys(
        ("PRECOLER", "PRECOOELR"), "PRECOOLER"
    )


@pytest.mark.parametrize(
    ("one", "same", "other"),
    [
        ("LH PACK TRIP", "#1 PACK TRIPPED", "R/H PACK TRIP"),
        ("CAPT WINDOW HEAT INOP", "LEFT WDW HEAT FAIL", "F/O WINDOW HEAT INOP"),
        ("SEAT 12A RECLINE BROKEN", "12A SEAT RECLINE DAMAGED", "SEAT 21C RECLINE BROKEN"),
        ("FWD GALLEY OVEN INOP", "FORWARD GLY OVEN U/S", "AFT GALLEY OVEN INOP"),
        ("NO 3 BRAKE HOT", "BRAKE 3 OVERHEAT", "NO 4 BRAKE HOT"),
        ("HYD SYS A LEAK", "SYSTEM A HYDRAULIC LEAKING", "HYD SYS B LEAK"),
    ],
)
def test_places_tell_faults_apart(one, same, other):
    assert alike_pairs(one, same, other) == {(0, 0), (0, 1), (1, 0), (1, 1), (2, 2)}


def test_an_entry_with_no_side_joins_either_and_brings_neither():
    assert alike_pairs("PACK TRIP", "LH PACK TRIP", "RH PACK TRIP") == {(0, 0), (1, 0), (1, 1), (2, 0), (2, 2)}


def test_work_done_is_routine_unless_it_found_something():
    texts = (
        "DAILY CHECK C/W",
        "ENG 1 OIL UPLIFT 2 QTS",
        "NIL DEFECTS",
        "ON DAILY CHECK FOUND STRUT LEAKING",
        "APU NO START",
    )
    assert is_routine(*parsed(*texts)).to_list() == [True, True, True, False, False]


def test_a_report_is_parted_into_its_complaint_and_its_fix():
    entries, _ = parsed(
        "AIRCRAFT WAS GROUNDED: LEFT PACK TRIPPED IN CLIMB. REMOVED AND REPLACED PACK FLOW CTL VLV PER AMM 21-51. OPS CHECK GOOD.",
        "WX RADAR BLANK IN CRUISE. BITE TEST GOOD, NFF.",
        "TRAY TABLE LOOSE",
    )
    assert entries["complaint"].str.strip_chars(" .").to_list() == [
        "LEFT PACK TRIPPED IN CLIMB",
        "WX RADAR BLANK IN CRUISE",
        "TRAY TABLE LOOSE",
    ]
    assert fixes_of(entries["fix"]).to_list() == ["replaced flow control valve", "tested with no fault found", None]


@given(
    st.lists(
        st.none() | st.text(max_size=40) | st.sampled_from(["LH PACK TRIP", "REPLACED", "#1 "]), min_size=1, max_size=6
    )
)
def test_any_text_is_read_and_likeness_is_mutual_where_places_agree(texts):
    entries, _ = parsed(*texts)
    assert len(fixes_of(entries["fix"])) == len(texts)
    assert all((one, one) in alike_pairs(*texts, way=0) for one, _ in alike_pairs(*texts, way=0))
