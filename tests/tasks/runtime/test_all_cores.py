"""A long column is shared among the cores, and must come back as a short one would: whole, and in order."""

import re

import numpy as np
import polars as pl
import pytest

from tasks.runtime.all_cores import matches, places_among

WORDS = ["N1", " N1", "N2 ", "", "Zürich", None]


@pytest.fixture(params=[0, 50, 350_000])
def column(request):
    """In several chunks, as a CSV reader leaves it."""
    cells = pl.Series(WORDS).gather(np.random.default_rng(1).integers(0, len(WORDS), request.param))
    return pl.concat([cells[:7], cells[7:]], rechunk=False)


def test_each_cell_is_matched_in_its_place(column):
    pattern = r"^\s|\s$|ü"
    expected = {word: None if word is None else bool(re.search(pattern, word)) for word in WORDS}
    assert matches(column, pattern).to_list() == [expected[cell] for cell in column]


@pytest.mark.parametrize("known", [["Zürich", "", "N1"], []])
def test_each_cell_finds_its_place_or_none(column, known):
    expected = {word: place for place, word in enumerate(known)}
    assert places_among(pl.Series(known, dtype=pl.String), column).to_list() == [expected.get(cell) for cell in column]
