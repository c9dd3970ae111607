"""Whether a rate fell after a corrective action. Arrays are (actions, months), with each action in the month `ACTED`.

An action follows bad months, and after bad months a rate falls by itself. So the months just before it are never its
baseline. That is made of the two years before those, by season, or of their end if the rate had already risen to stay.
"""

from dataclasses import dataclass

import numpy as np

from analytics.arrays import Bools, Floats, Texts
from analytics.baseline import Baseline, fit_baseline
from analytics.rate_watch import rise_p_value

_BASELINE, _BAD_MONTHS, AFTER = 24, 3, 12
ACTED = _BASELINE + _BAD_MONTHS
MONTHS = ACTED + 1 + AFTER
_FEWEST_AFTER = 2
# It is looked at anew each month, so one look takes less than the usual risk.
_FELL, _TRULY_ROSE, _CLEAR = 0.02, 0.001, 0.05
_LASTING_RISES = (3, 6, 9, 12)
# A fall to this share of the rate is the least that counts as having worked.
WORTHWHILE = 0.75


@dataclass(frozen=True)
class Effects:
    """`expected` is what the months after would have had at the rate before, and is as sure as `worth` events."""

    verdict: Texts
    months_after: Floats
    observed: Floats
    exposure: Floats
    expected: Floats
    worth: Floats
    ratio: Floats
    ratio_lower: Floats
    ratio_upper: Floats
    p_value: Floats
    rate_just_before: Floats
    dispersion: Floats


def _months(first: int, stop: int) -> Bools:
    return (np.arange(MONTHS) >= first) & (np.arange(MONTHS) < stop)


@np.errstate(divide="ignore", invalid="ignore")
def effects_of(counts: Floats, exposure: Floats) -> Effects:
    is_after, is_bad = _months(ACTED + 1, MONTHS), _months(_BASELINE, ACTED + 1)
    baseline, level, worth_of_level = _rate_before(counts, exposure)
    after, bad = (baseline.expect(exposure * months) for months in (is_after, is_bad))
    observed, in_bad_months = ((counts * (exposure > 0))[:, months].sum(axis=1) for months in (is_after, is_bad))
    expected, worth = level * after.count, np.fmin(worth_of_level, after.worth)

    def rise(recent: Floats, of_recent: Floats, earlier: Floats, of_earlier: Floats) -> Floats:
        return rise_p_value(recent, of_recent, earlier, of_earlier, baseline.dispersion, baseline.degrees)

    p_value = rise(worth, worth, observed, expected)
    # With no earlier events there is no expectation, and the flying itself must stand in for one.
    flown = {
        name: exposure[:, months].sum(axis=1)
        for name, months in (("after", is_after), ("bad", is_bad), ("before", _months(0, _BASELINE)))
    }
    has_events = baseline.events > 0
    of_bad, of_after = (
        np.where(has_events, level * bad.count, flown["bad"]),
        np.where(has_events, expected, flown["after"]),
    )
    of_before = np.where(has_events, worth, flown["before"])
    had_risen = rise(in_bad_months, of_bad, worth, of_before) < _TRULY_ROSE
    has_come_down = rise(in_bad_months, of_bad, observed, of_after) < _FELL
    is_still_high = rise(observed, of_after, worth, of_before) < _CLEAR

    factor = baseline.factor_of_bounds(1 / (observed + 0.5) + 1 / worth)
    lower, upper = np.where(observed > 0, observed / expected / factor, 0.0), (observed + 0.5) / expected * factor
    months_after = (exposure[:, is_after] > 0).sum(axis=1)
    verdict = np.select(
        [
            (months_after < _FEWEST_AFTER) | np.isnan(worth),
            p_value < _FELL,
            had_risen & has_come_down & ~is_still_high,
            (lower > WORTHWHILE) | is_still_high | (months_after >= AFTER),
        ],
        ["too_early", "worked", "back_to_normal", "did_not_work"],
        "too_early",
    )
    return Effects(
        verdict.astype(object),
        months_after,
        observed,
        flown["after"],
        expected,
        worth,
        observed / expected,
        lower,
        upper,
        p_value,
        in_bad_months / flown["bad"],
        baseline.dispersion,
    )


def _rate_before(counts: Floats, exposure: Floats) -> tuple[Baseline, Floats, Floats]:
    """A baseline, the multiple of it that the rate stood at before the bad months, and the events behind that multiple."""
    used = np.tile(_months(0, _BASELINE), (len(counts), 1))
    level, worth, surest = np.ones(len(counts)), np.full(len(counts), np.nan), np.full(len(counts), _TRULY_ROSE)
    for months in _LASTING_RISES:
        is_risen = _months(_BASELINE - months, _BASELINE)
        earlier = fit_baseline(counts, exposure, np.broadcast_to(_months(0, _BASELINE - months), counts.shape))
        expected, observed = earlier.expect(exposure * is_risen), (counts * (exposure > 0))[:, is_risen].sum(axis=1)
        p_value = rise_p_value(
            observed, expected.count, expected.worth, expected.worth, earlier.dispersion, earlier.degrees
        )
        # A rise that had not lasted into the bad months is no level to fall from.
        bad = _months(_BASELINE, ACTED)
        has_lasted = counts[:, bad].sum(axis=1) / earlier.expect(exposure * bad).count > np.sqrt(
            observed / expected.count
        )
        is_surer = (p_value < surest) & has_lasted
        level, worth = np.where(is_surer, observed / expected.count, level), np.where(is_surer, observed, worth)
        surest, used[is_surer] = np.where(is_surer, p_value, surest), _months(0, _BASELINE - months)
    return fit_baseline(counts, exposure, used), level, worth
