"""How alike entries are: the cosine of their weighted words, unless they name different places on the aircraft."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from analytics.arrays import Bools, Floats, Ints

# A pair's grade is twice the number of these that its cosine reaches, less one unless its symptoms agree.
_COSINES = np.array([0.3, 0.45, 0.6, 0.8])
_GRADES = np.arange(2 * len(_COSINES) + 1)
# The ways of being alike, as the least cosine and whether the symptom must agree. The closest comes last.
_WAYS = ((1, False), (1, True), (2, False), (2, True), (3, False), (4, False), (3, True))
IS_ALIKE = np.array(
    [(steps <= (_GRADES + 1) // 2) & ((_GRADES % 2 == 0) | (not in_symptom)) for steps, in_symptom in _WAYS]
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
        named_places = self.places.T[self.places[others].any(axis=0)]
        size = max(_PAIRS_AT_A_TIME // max(len(others), 1), 1)
        for start in range(0, len(rows), size):
            cosines = (self.words[rows[start : start + size]] @ columns).tocoo()
            is_alike = cosines.data >= _COSINES[0]
            row, other = cosines.row[is_alike] + start, cosines.col[is_alike]
            agrees = np.ones(len(row), dtype=bool)
            for place in named_places:
                agrees &= _agree(place[rows][row], place[others][other])
            row, other = row[agrees], other[agrees]
            steps = np.searchsorted(_COSINES, cosines.data[is_alike][agrees], side="right")
            yield row, other, 2 * steps - ~_agree(self.symptom[rows][row], self.symptom[others][other])


def _agree(own: Ints, theirs: Ints) -> Bools:
    return np.asarray((theirs == 0) | (theirs == own))


def in_each_way(row: Ints, grade: Ints, rows: int) -> Floats:
    """From pairs, how many each row has that are alike in each way (rows, ways)."""
    counts = np.bincount(row * len(_GRADES) + grade, minlength=rows * len(_GRADES)).reshape(rows, len(_GRADES))
    return np.asarray(counts.astype(float) @ IS_ALIKE.T)


def commonest(words: sparse.csr_array, most: int, sample: int = 600) -> Ints:
    """For each row, the row that stands for its complaint, or -1. The one with the most like it is taken first."""
    tried = np.unique(np.linspace(0, words.shape[0] - 1, sample).astype(int))
    is_like = sparse.csr_array((words[tried] @ words.T) >= _SAME_WORDING).astype(float)
    leaders = np.full(words.shape[0], -1)
    for _ in range(most):
        support = (is_like @ (leaders < 0).astype(float)) * (leaders[tried] < 0)
        if support.max() < 2:
            break
        best = int(support.argmax())
        members = is_like[[best]].indices
        leaders[members[leaders[members] < 0]] = tried[best]
    return leaders
