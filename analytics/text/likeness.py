"""How alike entries are: the cosine of their weighted words, unless they name different places on the aircraft."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from analytics.arrays import Floats, Ints

# A pair's grade is twice the number of these that its cosine reaches, less one unless its symptoms agree.
_COSINES = np.array([0.3, 0.45, 0.6, 0.8])
GRADES = np.arange(2 * len(_COSINES) + 1)
# The ways of being alike, as the least cosine and whether the symptom must agree. The closest comes last.
_WAYS = ((1, False), (1, True), (2, False), (2, True), (3, False), (4, False), (3, True))
IS_ALIKE = np.array(
    [(steps <= (GRADES + 1) // 2) & ((GRADES % 2 == 0) | (not in_symptom)) for steps, in_symptom in _WAYS]
)
SAME_COMPLAINT = len(_WAYS) - 1
_SAME_WORDING, _SLIGHT = 0.7, 0.12
_PAIRS_AT_A_TIME = 4_000_000


def without_slight_terms(matrix: sparse.csr_array) -> sparse.csr_array:
    """Rows of length 1. Terms that hardly move a cosine go, since most of the work of comparing would be theirs."""
    rows = unit_rows(matrix)
    rows.data[rows.data < _SLIGHT] = 0
    rows.eliminate_zeros()
    return unit_rows(rows)


def unit_rows(matrix: sparse.csr_array) -> sparse.csr_array:
    lengths = np.sqrt(matrix.multiply(matrix).sum(axis=1))
    return sparse.csr_array(sparse.diags_array(1 / np.maximum(lengths, 1e-12)) @ matrix)


@dataclass(frozen=True)
class Wordings:
    """`words` has a row of length 1 for each entry. `places` (entries, kinds) is 0 where one names no side, say.

    `symptom` is likewise 0 where it names none that is known.
    """

    words: sparse.csr_array
    places: Ints
    symptom: Ints

    def pairs(self, rows: Ints, others: Ints) -> Iterator[tuple[Ints, Ints, Ints]]:
        """In batches: positions in `rows` and in `others`, and the grade of each pair that is alike.

        The other entry may leave out a place that the first names, but may not add one. So an entry with no side never
        brings a left and a right together.
        """
        columns = sparse.csr_array(self.words[others].T)
        places, named_bits = self._packed_places
        own_places, their_places, their_named_bits = places[rows], places[others], named_bits[others]
        own_symptom, their_symptom = self.symptom[rows], self.symptom[others]
        size = max(_PAIRS_AT_A_TIME // max(len(others), 1), 1)
        for start in range(0, len(rows), size):
            row, other, cosine = _at_least(self.words[rows[start : start + size]] @ columns, _COSINES[0])
            row += start
            agreeing = np.flatnonzero((own_places[row] & their_named_bits[other]) == their_places[other])
            row, other, cosine = row[agreeing], other[agreeing], cosine[agreeing]
            steps = np.sum([cosine >= step for step in _COSINES], axis=0, dtype=np.int8)
            symptom = their_symptom[other]
            has_another_symptom = (symptom != 0) & (symptom != own_symptom[row])
            yield row, other, (2 * steps - has_another_symptom).astype(np.int64)

    @cached_property
    def first_alike(self) -> Ints:
        """For each entry, the first with the same words, places and symptom. Logbooks repeat themselves a great deal."""
        return _first_equal(np.column_stack([self.first_with_its_words, self._packed_places[0], self.symptom]))

    @cached_property
    def first_with_its_words(self) -> Ints:
        # Two random sums of a row's weights tell rows apart, but for a chance of about one in 2 ** 100.
        marks = self.words @ np.random.default_rng(0).random((self.words.shape[1], 2))
        return _first_equal(marks)

    @cached_property
    def _packed_places(self) -> tuple[Ints, Ints]:
        """Each entry's places side by side in one number, and the bits of the kinds that it names.

        One comparison of a pair then does for all kinds.
        """
        packed, named_bits = np.zeros((2, len(self.places)), dtype=np.int64)
        for place in self.places.T:
            width = int(place.max(initial=0)).bit_length()
            packed = (packed << width) | place
            named_bits = (named_bits << width) | np.where(place > 0, 2**width - 1, 0)
        return packed, named_bits


def _first_equal(rows: Ints | Floats) -> Ints:
    """For each row, the first that has the same value in every column."""
    _, first, place = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    return first[place.ravel()]


def _at_least(cosines: sparse.csr_array, least: float) -> tuple[Ints, Ints, Floats]:
    """Row, column and value. SciPy's own comparison would first sort every row, which takes longer than the product."""
    kept = np.flatnonzero(cosines.data >= least)
    kept_a_row = np.diff(np.searchsorted(kept, cosines.indptr))
    row = np.repeat(np.arange(len(kept_a_row)), kept_a_row)
    return row, cosines.indices[kept].astype(np.int64), cosines.data[kept]


def in_each_way(row: Ints, grade: Ints, rows: int) -> Floats:
    """From pairs, how many each row has that are alike in each way (rows, ways)."""
    counts = np.bincount(row * len(GRADES) + grade, minlength=rows * len(GRADES)).reshape(rows, len(GRADES))
    return np.asarray(counts.astype(float) @ IS_ALIKE.T)


def commonest(wordings: Wordings, rows: Ints, most: int, sample: int = 600) -> Ints:
    """For each of the rows, the place of the one that stands for its complaint, or -1.

    The one with the most like it is taken first.
    """
    distinct, own, count = np.unique(wordings.first_with_its_words[rows], return_inverse=True, return_counts=True)
    tried = np.unique(np.linspace(0, len(rows) - 1, sample).astype(int))
    row, other, _ = _at_least(wordings.words[rows[tried]] @ wordings.words[distinct].T, _SAME_WORDING)
    row_starts = np.searchsorted(row, np.arange(len(tried) + 1))
    is_like = sparse.csr_array((np.ones(len(row)), other, row_starts), shape=(len(tried), len(distinct)))
    leaders = np.full(len(distinct), -1)
    for _ in range(most):
        support = (is_like @ (count * (leaders < 0)).astype(float)) * (leaders[own[tried]] < 0)
        if support.max() < 2:
            break
        best = int(support.argmax())
        members = other[row_starts[best] : row_starts[best + 1]]
        leaders[members[leaders[members] < 0]] = tried[best]
    return leaders[own]
