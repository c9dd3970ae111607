from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from analytics.odd_blocks import level, odd_blocks, rate, share

SHAPE = (30, 48)


def cells(law, random, factor):
    """Sums and weights whose mean is `factor` times the usual."""
    weights = random.poisson(12, SHAPE).astype(float)
    if law is share:
        return random.binomial(weights.astype(int), 0.2 * factor).astype(float), weights
    if law is rate:
        return random.poisson(weights * factor).astype(float), weights
    return random.normal(weights * factor, np.sqrt(weights)), weights


@pytest.mark.parametrize("law", [share, rate, level])
def test_chance_makes_no_block(law):
    random = np.random.default_rng(1)
    assert [block for _ in range(100) for block in odd_blocks(*cells(law, random, np.ones(SHAPE)), law)] == []


@pytest.mark.parametrize("law", [share, rate, level])
@pytest.mark.parametrize(
    ("rows", "first", "last"), [(range(30), 40, 47), ((2, 11, 29), 0, 47), ((1, 5, 6, 20), 10, 17), ((7,), 20, 35)]
)
def test_a_planted_block_is_found_exactly(law, rows, first, last):
    factor = np.ones(SHAPE)
    factor[list(rows), first : last + 1] = 4
    (block,) = odd_blocks(*cells(law, np.random.default_rng(2), factor), law)
    assert (block.cells == (factor > 1)).all()


def test_the_usual_mean_is_that_outside_every_block():
    factor = np.ones(SHAPE)
    factor[:, :6], factor[:5, 30:] = 0, 0.2
    blocks = odd_blocks(*cells(rate, np.random.default_rng(3), factor), rate, is_high=False)
    assert [(block.first, round(block.usual, 1)) for block in blocks] == [(0, 1.0), (30, 1.0)]


def test_against_a_given_mean_the_whole_may_be_odd():
    (block,) = odd_blocks(*cells(share, np.random.default_rng(4), np.ones(SHAPE)), share, against=0.05)
    assert block.cells.all()


@pytest.mark.parametrize("seed", range(5))
def test_the_block_is_the_likeliest_of_all_by_enumeration(seed):
    random, chance = np.random.default_rng(seed), np.full((5, 6), 0.2)
    chance[random.choice(5, 2, replace=False), 2:5] = 0.6
    hits = random.binomial(40, chance)

    def likelihood(inside):
        return sum(stats.binom.logpmf(hits[side], 40, hits[side].mean() / 40).sum() for side in (inside, ~inside))

    blocks = [
        np.outer(np.isin(range(5), rows), np.isin(range(6), range(start, end)))
        for count in range(1, 5)
        for rows in combinations(range(5), count)
        for start, end in combinations(range(7), 2)
    ]
    found = odd_blocks(hits.astype(float), np.full(hits.shape, 40.0), share)[0]
    assert (found.cells == max(blocks, key=likelihood)).all()
