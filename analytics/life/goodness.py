"""Whether a fitted law describes the data."""

import numpy as np
from scipy.special import chdtrc, exprel, xlogy

from analytics.arrays import Floats, Segments
from analytics.life.compound import LifeLaw
from analytics.life.distributions import Law
from analytics.life.lives import Lives
from analytics.life.mle import fit_lives

POOR_FIT = 0.01
_MAX_BANDS = 10
_FAILURES_PER_BAND = 5
_FEWEST_BANDS = 3
# Ages count as rounded where failures have no more distinct ages than this share of their number.
_MOST_DISTINCT = 0.6
# Rounding moves half the failures of one age across a band's edge. Against the band's own noise, fewer ties than this are nothing.
_TIES_THAT_MATTER = 0.3
# Ways to round, in steps: how far below the age written a failure may lie, and the least age that is not written as 0.
# They are to the nearest, the same but never to 0, up, and down.
_ROUNDINGS = ((0.5, 0.5), (0.5, 0.0), (1.0, 0.0), (0.0, 1.0))


def goodness_of_fit(ordered: Lives, law: LifeLaw) -> Floats:
    """The p-value of failures observed against expected in up to ten age bands (after Akritas 1988).

    `ordered` is `Lives.in_order()`. NaN with under 15 failures, or interval-censored ones. The records do not say how
    rounded ages were rounded, so these get the p-value of the way that suits them best.
    """
    is_testable = (ordered.total(ordered.is_interval) == 0) & law.is_known
    p_values, step = _p_values(ordered, law), _rounding_step(ordered)
    rounded = np.flatnonzero(is_testable & (step > 0) & np.isfinite(p_values))
    if len(rounded):
        lives = ordered.take(rounded)
        for below, least in _ROUNDINGS:
            spans = _unrounded(lives, step[rounded], below, least)
            refitted = (
                fit_lives(spans, law.distribution, near=law[rounded]).law if isinstance(law, Law) else law[rounded]
            )
            p_values[rounded] = np.fmax(p_values[rounded], _p_values(spans, refitted))
    return np.where(is_testable, p_values, np.nan)


def _rounding_step(ordered: Lives) -> Floats:
    """Per group, the usual gap between failure ages if many are tied, and else 0."""
    group, age = ordered.group[ordered.is_exact], ordered.lower[ordered.is_exact]
    is_gap = (np.diff(group) == 0) & (np.diff(age) > 0)
    gap_group, gaps = group[1:][is_gap], np.diff(age)[is_gap]
    counts = Segments.of(gap_group, ordered.groups)
    per_age = ordered.failures / (counts.sizes + 1)
    matters = per_age >= _TIES_THAT_MATTER * np.sqrt(ordered.failures / _MAX_BANDS)
    is_rounded = (counts.sizes > 0) & (per_age >= 1 / _MOST_DISTINCT) & matters
    step = np.zeros(ordered.groups)
    if is_rounded.any():
        step[is_rounded] = gaps[np.lexsort((gaps, gap_group))][(counts.starts + (counts.sizes - 1) // 2)[is_rounded]]
    return step


def _unrounded(lives: Lives, step: Floats, below: float, least: float) -> Lives:
    """Each failure as the span of ages that would be written as its own."""
    step, failed = step[lives.group], lives.is_exact
    lower = np.where(failed, lives.lower - below * step, lives.lower)
    upper = np.where(failed, lower + step, np.inf)
    lower = np.where(failed & (lives.lower < 1.01 * step), np.minimum(lower, least * step), lower)
    entry = np.maximum(lives.entry, least * step)
    return Lives.between(
        lower, upper, entry=entry, count=lives.count, group=lives.group, groups=lives.groups
    ).in_order()


@np.errstate(all="ignore")
def _p_values(ordered: Lives, law: LifeLaw) -> Floats:
    """A group's failures are exact, or lie in spans that do not overlap."""
    bands = np.minimum(ordered.failures // _FAILURES_PER_BAND, _MAX_BANDS)
    per_row = law[ordered.group]
    at_exit = at_end = per_row.cumulative_hazard(ordered.lower)
    if ordered.is_interval.any():
        at_end = np.where(ordered.is_interval, per_row.cumulative_hazard(ordered.upper), at_exit)
        at_exit = at_exit + 1 - 1 / exprel(at_end - at_exit)  # the hazard expected, given a failure in the span
    late, failing = np.flatnonzero(ordered.entry > 0), np.flatnonzero(~ordered.is_suspension)
    segments, of_late, of_failing = (
        Segments.of(ordered.group[rows], ordered.groups) for rows in (np.s_[:], late, failing)
    )
    at_entry, entered = per_row[late].cumulative_hazard(ordered.entry[late]), ordered.count[late]
    failed, failed_at, failure_ends = ordered.count[failing], at_exit[failing], at_end[failing]
    failed_so_far = of_failing.cumsum(failed)

    deviance, filled = np.zeros(ordered.groups), np.zeros(ordered.groups)
    seen, due = np.zeros(ordered.groups), np.zeros(ordered.groups)
    for band in range(1, _MAX_BANDS + 1):
        reached = failed_so_far >= of_failing.on_rows(ordered.failures * band / bands)
        edge = of_failing.reduce(np.minimum, np.where(reached, failure_ends, np.inf), np.inf)
        edge = np.where(band < bands, edge, np.inf)
        observed = of_failing.sum(failed * (failed_at <= of_failing.on_rows(edge))) - seen
        from_new = segments.sum(ordered.count * np.minimum(at_exit, segments.on_rows(edge)))
        expected = from_new - of_late.sum(entered * np.minimum(at_entry, of_late.on_rows(edge))) - due
        deviance += np.where(
            observed > 0, 2 * (xlogy(observed, observed / expected) - observed + expected), 2 * expected
        )
        seen, due, filled = seen + observed, due + expected, filled + (observed > 0)
    # The statistic lies between chi-squared on bands - parameters and on bands. One fewer is close for two parameters.
    spent = 1 if isinstance(law, Law) else len(law.distribution.parameters) - 2
    return np.where(filled >= _FEWEST_BANDS, chdtrc(np.maximum(filled - spent, 1), np.maximum(deviance, 0)), np.nan)
