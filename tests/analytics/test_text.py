"""Words, places and likeness, by hand and by property."""

import itertools

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from analytics.text.likeness import IS_ALIKE, SAME_COMPLAINT, Wordings, unit_rows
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


@pytest.mark.slow
@given(
    st.lists(
        st.none() | st.text(max_size=40) | st.sampled_from(["LH PACK TRIP", "REPLACED", "#1 "]), min_size=1, max_size=6
    )
)
def test_any_text_is_read_and_likeness_is_mutual_where_places_agree(texts):
    entries, _ = parsed(*texts)
    assert len(fixes_of(entries["fix"])) == len(texts)
    pairs = alike_pairs(*texts, way=0)
    assert all((one, one) in pairs for one, _ in pairs)


@given(st.integers(0, 2**32), st.lists(st.sampled_from([0, 1, 2, 4, 1200]), min_size=5, max_size=5))
def test_pairs_are_those_that_comparing_every_two_entries_gives(seed, places_of_each_kind):
    random, count = np.random.default_rng(seed), 25
    words = unit_rows(sparse.csr_array(random.random((count, 6)) * (random.random((count, 6)) < 0.4)))
    places = np.column_stack([random.choice([0, 0, most // 2, most], count) for most in places_of_each_kind])
    symptom = random.integers(0, 3, count)
    rows, others = random.permutation(count)[:20], random.permutation(count)[:20]
    cosines = (words @ words.T).toarray()
    expected = set()
    for (row, one), (column, other) in itertools.product(enumerate(rows), enumerate(others)):
        steps = sum(cosines[one, other] >= step for step in (0.3, 0.45, 0.6, 0.8))
        if steps and all(theirs in (0, own) for own, theirs in zip(places[one], places[other], strict=True)):
            expected.add((row, column, 2 * steps - (symptom[other] not in (0, symptom[one]))))
    batches = Wordings(words, places, symptom).pairs(rows, others)
    assert {pair for batch in batches for pair in zip(*batch, strict=True)} == expected
