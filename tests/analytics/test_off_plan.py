import numpy as np
import pytest

from analytics.off_plan import Months, flown_since_removals, stretch_off_plan


@pytest.mark.parametrize("seed", range(5))
def test_the_ages_give_the_flying_since_each_removal_exactly(seed):
    """Positions that all fly alike, on one odometer that reads 10,000 today."""
    readings = np.random.default_rng(seed).exponential(2500, (30, 20)).cumsum(axis=1)
    has_come_off = readings < 10_000
    ages = np.diff(readings, prepend=0)[has_come_off]
    on_wing = 10_000 - np.where(has_come_off, readings, 0).max(axis=1)
    latest_first = np.argsort(-readings[has_come_off])
    since = flown_since_removals(on_wing, ages[latest_first])
    assert since == pytest.approx(10_000 - readings[has_come_off][latest_first])


def months_of(seed, removals=1.0, flying=1.0):
    random, is_odd = np.random.default_rng(seed), np.arange(72) >= 64
    seen = random.poisson(20 * np.where(is_odd, removals, 1)).astype(float)
    return Months(seen, np.full(72, 1000.0), 1000 * np.where(is_odd, flying, 1) * random.uniform(0.7, 1.3, 72))


@pytest.mark.parametrize("share", [0.1, 0.4, 2.0])
def test_a_stretch_is_found_with_its_share(share):
    stretches = [stretch_off_plan(months_of(seed, share, share)) for seed in range(30)]
    assert np.median([stretch.first for stretch in stretches]) == 64
    assert np.mean([stretch.share for stretch in stretches]) == pytest.approx(share, rel=0.1)


@pytest.mark.parametrize(("removals", "flying"), [(1, 1), (0.2, 1), (3, 1), (1, 0.2), (1, 4)])
def test_one_witness_alone_is_not_enough(removals, flying):
    assert sum(stretch_off_plan(months_of(seed, removals, flying)) is not None for seed in range(100)) <= 2
